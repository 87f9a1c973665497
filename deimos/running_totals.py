"""Turns a running total, such as the rain since midnight, into the amount between one reading and the next."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from deimos.content import Floats, Times
from deimos.options import Restarts
from deimos.periods import MILLISECOND, CalendarUnit, floored

_UNITS: dict[Restarts, CalendarUnit] = {"year": "Y", "month": "M", "day": "D"}
_NOISE = 1e-3  # of the largest value. Packed values are rounded, so a total that stands still may fall a little


def _falls(values: Floats, before: Floats, noise: float) -> NDArray[np.bool_]:
    return values < before - noise


def _rule_in(ends: Times, sample: Floats, noise: float) -> Restarts | None:
    """The calendar period at whose starts alone the values fall, if they mostly do, and never just stay as they are."""
    before, after = sample[:-1], sample[1:]
    falls, could_fall, moves = np.any([_falls(after, before, noise), before > noise, abs(after - before) > 0], axis=2)
    stays = could_fall & ~moves
    for rule, unit in _UNITS.items() if falls.any() else ():
        is_first = np.diff(floored(ends - MILLISECOND, unit)).astype(bool)
        fits = is_first[falls].all() and not stays[is_first].any() and is_first.sum() * 2 <= len(ends)
        if fits and falls.sum() * 2 >= could_fall[is_first].sum():
            return rule
    return None


@dataclass(frozen=True)
class RunningTotal:
    """When a running total starts from 0 again.

    Attributes:
        origins: For each reading, the moment from which it counts. None if only the values show that.
        noise: Without origins, a total has started again wherever it falls by more than this.
        restarts: The rule that gave the origins, if one did.
    """

    origins: Times | None
    noise: float = np.inf
    restarts: Restarts | None = None

    @classmethod
    def of(cls, ends: Times, sample: Floats, restarts: Restarts | None) -> RunningTotal:
        """The rule for readings that count up to `ends`, which are in the data's own time zone.

        Without `restarts`, it is found from the `sample`, which has a row of values for each reading. If they fall only
        when a day, month or year begins, and mostly do, they start again at each, also where no fall shows it.
        """
        noise = _NOISE * float(np.fmax.reduce(abs(sample), axis=None, initial=0))
        restarts = restarts or _rule_in(ends, sample, noise)
        if restarts is None or restarts == "never":
            return cls(None, np.inf if restarts else noise, restarts)
        return cls(floored(ends - MILLISECOND, _UNITS[restarts]), restarts=restarts)

    def starts(self, ends: Times) -> Times:
        """When the periods with these `ends` begin. It is NaT for a first reading that has no origin."""
        before: Times = np.concatenate([np.array(["NaT"], ends.dtype), ends[:-1]])
        return before if self.origins is None else np.fmax(before, self.origins)

    def amounts(self, positions: NDArray[np.intp], values: Floats, before: Floats) -> Floats:
        """The amounts of the readings at `positions`, from their `values` and those of the readings `before` them."""
        if self.origins is None:
            return np.where(_falls(values, before, self.noise), values, values - before)
        is_first = (positions == 0) | (self.origins[positions] != self.origins[positions - 1])
        return np.where(is_first.reshape(-1, *[1] * (values.ndim - 1)), values, values - before)
