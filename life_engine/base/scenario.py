"""A scenario's space and time, as the engine sees them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta
from typing import NamedTuple

import numpy as np
from dateutil.relativedelta import relativedelta
from numpy.typing import NDArray

from life_engine.base.durations import MONTHS, SECONDS, parts_of
from life_engine.base.errors import UserError


class Box(NamedTuple):
    """A rectangle in the scenario's coordinates. A side may lie at infinity."""

    xmin: float
    ymin: float
    xmax: float
    ymax: float


@dataclass(frozen=True)
class Grid:
    """A rectangle of square cells, counted from its north-west corner as in a raster file."""

    xmin: float
    ymin: float
    xmax: float
    ymax: float
    cell_size: float

    @property
    def width(self) -> int:
        """The number of columns. The last may reach beyond the eastern bound."""
        return max(1, math.ceil((self.xmax - self.xmin) / self.cell_size - 1e-9))

    @property
    def height(self) -> int:
        """The number of rows. The last may reach beyond the southern bound."""
        return max(1, math.ceil((self.ymax - self.ymin) / self.cell_size - 1e-9))

    @property
    def bounds(self) -> tuple[float, float, float, float]:
        """The rectangle as (xmin, ymin, xmax, ymax)."""
        return self.xmin, self.ymin, self.xmax, self.ymax


@dataclass(frozen=True)
class Clock:
    """Calendar time. A step is a fixed duration, or whole months that follow the calendar."""

    start: datetime
    ticks: int
    step_milliseconds: int = 86_400_000
    step_months: int = 0

    @classmethod
    def between(cls, start: datetime, end: datetime, step: str) -> Clock:
        """The clock with as many whole steps as fit between `start` and `end`. `step` is a duration such as "1d".

        Raises:
            UserError: The step cannot be read, is not whole milliseconds or months, or does not fit even once.
        """
        try:
            count, unit = parts_of(step, [*SECONDS, *MONTHS])
        except ValueError as error:
            raise UserError(f"The step {error}.") from None
        exact = count * 1000 * SECONDS.get(unit, 0), count * MONTHS.get(unit, 0)
        milliseconds, months = map(int, exact)
        if any(part.denominator != 1 for part in exact):
            raise UserError(f'The step "{step}" must be a whole number of {"months" if exact[1] else "milliseconds"}.')
        if months:
            span = relativedelta(end, start)
            ticks = (span.years * 12 + span.months) // months
        else:
            ticks = (end - start) // timedelta(milliseconds=1) // milliseconds
        if ticks < 1:
            raise UserError(f"No step of {step} fits between {start} and {end}. Move the end or shorten the step.")
        return cls(start, ticks, milliseconds, months)

    def time(self, tick: int) -> datetime:
        """The time at which `tick` ticks are complete."""
        if self.step_months:
            return self.start + relativedelta(months=tick * self.step_months)
        return self.start + timedelta(milliseconds=tick * self.step_milliseconds)

    def times(self, ticks: Sequence[int]) -> NDArray[np.datetime64]:
        """The `time` of each of `ticks`, in milliseconds."""
        if self.step_months:
            return np.array([self.time(tick) for tick in ticks], "datetime64[ms]")
        return np.datetime64(self.start, "ms") + np.array(ticks, np.int64) * np.timedelta64(
            self.step_milliseconds, "ms"
        )
