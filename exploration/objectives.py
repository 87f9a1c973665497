"""Objectives: how an evaluation's indicators become one number, and a point's replicates one result."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Annotated, Any, Literal, Self

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field, model_validator

from deimos.options import Label, ReadOptions
from deimos.records import Record
from exploration.space import Floats, Key
from life_engine.base.errors import UserError

Tick = Annotated[int, Field(ge=0, lt=2**31)]
_MOST_TICKS = 10_000_000
_STATISTICS: dict[str, Callable[[Floats], Any]] = {
    "last": lambda values: values[-1],
    "mean": np.mean,
    "median": np.median,
    "min": np.min,
    "max": np.max,
    "sum": np.sum,
    "deviation": lambda values: np.std(values, ddof=1) if len(values) > 1 else math.nan,
}


class Series(BaseModel):
    """An indicator's values at tick 0, once in `every` ticks, and at the last tick. Null means not a number."""

    every: Tick = Field(1, ge=1)
    last_tick: Tick = 0
    values: list[float | None] = Field(min_length=1)

    def at(self, ticks: NDArray[np.int64]) -> Floats:
        """Return the values at `ticks`.

        Each holds until the next, and the last one for ever, since a model may end its run early.
        """
        values = np.array(self.values, np.float64)
        return values[np.where(ticks >= self.last_tick, -1, np.minimum(ticks // self.every, len(values) - 1))]


class Observed(Record):
    """A time series: `ticks` and `values`, or a dataset from which they are read when the study is made."""

    dataset: Label | None = Field(None, description="Its id, or in a study's file its path")
    time: Label | None = Field(None, description="Its column of times, or of tick numbers")
    value: Label | None = Field(None, description="Its column of values")
    options: ReadOptions | None = Field(None, description="How to read the file")
    ticks: list[Tick] = Field([], max_length=100_000)
    values: list[float] = Field([], max_length=100_000)
    outside: int | None = Field(
        None, ge=0, description="Set when the dataset is read: how many of its values lie outside the run's period"
    )

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len(self.ticks) != len(self.values) or not (self.ticks or (self.dataset and self.time and self.value)):
            raise ValueError("give a dataset with its columns of times and of values, or as many ticks as values")
        return self


class Objective(Record):
    """A number that a study measures at each point: a statistic of an indicator, combined over the replicates."""

    indicator: Key
    statistic: Literal["last", "mean", "min", "max", "sum"] = Field("last", description="Over a run's ticks")
    change_every: Tick | None = Field(None, ge=1, description="Take its increase in each period of so many ticks")
    first_tick: Tick = 0
    last_tick: Tick | None = Field(None, description="Left out: the scenario's end")
    observed: Observed | None = Field(None, description="Take the root mean square distance to it, not a statistic")
    replicates: Literal["mean", "median", "min", "max", "deviation"] = Field("mean", description="Over a point's runs")
    target: float | None = Field(None, description="Take the distance to this number")
    goal: Literal["minimise", "maximise"] = "minimise"
    above: float | None = Field(None, description="A point is viable only above this")
    below: float | None = Field(None, description="A point is viable only below this")

    @model_validator(mode="after")
    def _can_be_met(self) -> Self:
        if self.above is not None and self.below is not None and self.above >= self.below:
            raise ValueError(f"nothing is both above {self.above:g} and below {self.below:g}")
        if self.observed and (self.statistic, self.first_tick, self.last_tick) != ("last", 0, None):
            raise ValueError("an observed series brings its own ticks. Remove statistic, first_tick and last_tick")
        return self

    @property
    def has_limit(self) -> bool:
        """Whether `above` or `below` is set, so that this objective decides whether a point is viable."""
        return self.above is not None or self.below is not None

    @property
    def course_name(self) -> str:
        """What `course` gives, in words."""
        if not self.change_every:
            return self.indicator
        return f"increase of {self.indicator} in {self.change_every:,} tick{'s' * (self.change_every > 1)}"

    def label(self, name: str) -> str:
        """What to call a point's value of the objective `name`, so that no distance is taken for the indicator."""
        if "distance" in name.casefold() and name != self.indicator:
            return name
        if self.target is not None:
            return f"{name} (distance to {self.target:,.10g})"
        return f"{name} (distance to observed)" if self.observed else name

    def name_for_a_run(self, name: str) -> str:
        """What to call one run's value of the objective `name`. Only a point has a distance or a deviation."""
        if self.target is not None and name == f"distance of {self.indicator}":
            return f"{self.indicator} (before taking the distance)"
        if self.replicates == "deviation" and name == f"deviation of {self.indicator}":
            return f"{self.indicator} (before taking the deviation)"
        return name

    def check_ticks(self, ticks: int) -> None:
        """Raise `UserError` unless a run of this many `ticks` has all the ticks that the objective needs."""
        last = ticks if self.last_tick is None else self.last_tick
        if (latest := max(last, self.first_tick, *(self.observed.ticks if self.observed else ()))) > ticks:
            raise UserError(f"it needs tick {latest:,}, but a run ends at tick {ticks:,}.")
        if self.first_tick + (self.change_every or 0) > last:
            raise UserError(f"no whole period lies between tick {self.first_tick:,} and tick {last:,}.")

    def course(self, series: Series, ticks: NDArray[np.int64]) -> Floats:
        """Return `series` at `ticks` or, with `change_every`, its increase in the period up to each of them."""
        values = series.at(ticks)
        return values - series.at(np.maximum(ticks - self.change_every, 0)) if self.change_every else values

    def measure(self, series: Series, ticks: int) -> float | None:
        """Reduce the `series` of one run to a number, or to None if the result is not finite.

        `ticks` is the length of a run that does not end early. Raises `UserError` if the objective does not fit it.
        """
        self.check_ticks(ticks)
        last = ticks if self.last_tick is None else self.last_tick
        with np.errstate(all="ignore"):
            if self.observed:
                errors = self.course(series, np.array(self.observed.ticks)) - self.observed.values
                return finite(np.sqrt(np.mean(errors**2)))
            first, every = self.first_tick + (self.change_every or 0), self.change_every or series.every
            span = range(first, last + 1, every)[-1 if self.statistic == "last" else 0 :]
            if len(span) > _MOST_TICKS:
                raise UserError(f"it spans more than {_MOST_TICKS:,} values. Let it end at an earlier tick.")
            moments = np.arange(span.start, span.stop, every)
            moments = moments if self.change_every or span[-1] == last else np.append(moments, last)
            return finite(_STATISTICS[self.statistic](self.course(series, moments)))

    def combine(self, replicates: Sequence[float]) -> float | None:
        """Combine the measures of a point's `replicates`.

        Return None if there are none, or the result is not finite.
        """
        if not replicates:
            return None
        with np.errstate(all="ignore"):
            value = _STATISTICS[self.replicates](np.array(replicates))
            return finite(value if self.target is None else abs(value - self.target))

    def holds(self, value: float) -> bool:
        """Whether `value` lies strictly within the limits."""
        return (self.above is None or value > self.above) and (self.below is None or value < self.below)

    def excess(self, value: float) -> float:
        """Return by how much `value` misses the limits, or 0 if it keeps them."""
        return max(0 if self.above is None else self.above - value, 0 if self.below is None else value - self.below, 0)


def finite(value: float) -> float | None:
    """Return `value` as a float, or None if it is NaN or infinite."""
    return float(value) if math.isfinite(value) else None


def is_viable(judged: Iterable[tuple[Objective, float | None]]) -> bool | None:
    """Whether every objective in `judged`, paired with its value, keeps its limits.

    The answer is None if no objective has a limit, or if one with a limit has no value.
    """
    verdicts = [None if value is None else objective.holds(value) for objective, value in judged if objective.has_limit]
    return None if not verdicts or None in verdicts else all(verdicts)
