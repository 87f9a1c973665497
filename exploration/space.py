"""A study's parameter space, and its map to the unit cube in which algorithms work."""

from __future__ import annotations

import json
import math
from collections.abc import Mapping
from decimal import Decimal
from typing import Annotated, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from pydantic import AfterValidator, Field, JsonValue, StringConstraints, model_validator

from deimos.records import Record
from life_engine.base.errors import UserError, did_you_mean

Key = Annotated[str, StringConstraints(min_length=1, max_length=100, pattern=r"^[^\x00-\x1f]*$")]
Value = bool | Annotated[int, Field(gt=-(2**63), lt=2**63)] | float | Key
Point = dict[str, Value]
Floats = NDArray[np.float64]
_LARGEST = 2.0**53


def _storable(values: dict[str, JsonValue]) -> dict[str, JsonValue]:
    try:
        json.dumps(values, allow_nan=False, ensure_ascii=False).encode()
    except ValueError:
        raise ValueError("this holds a number that is not finite, or a character that is not text") from None
    return values


AnyValues = Annotated[dict[Key, JsonValue], AfterValidator(_storable)]


def _decimal(number: float) -> Decimal:
    """Return `number` as it was written, so that 2e-5 and a step of 2e-7 give exactly 2.02e-5."""
    return Decimal(repr(number))


class Range(Record):
    """The values that a parameter may take: either from `low` to `high`, both included, or a list of `values`."""

    low: float | None = Field(None, gt=-_LARGEST, lt=_LARGEST)
    high: float | None = Field(None, gt=-_LARGEST, lt=_LARGEST)
    step: float | None = Field(None, gt=0, description="Left out: any number between")
    log: bool = Field(False, description="Spread evenly over the logarithm")
    values: list[Value] | None = Field(None, max_length=10_000)

    @model_validator(mode="after")
    def _is_not_empty(self) -> Self:
        if self.values is not None:
            if (self.low, self.high, self.step, self.log) != (None, None, None, False):
                raise ValueError("give either values, or low and high")
            if not self.values or len(set(self.values)) < len(self.values):
                raise ValueError("the range is empty, or has a value twice. List each value once")
        elif self.low is None or self.high is None:
            raise ValueError("give the low and the high end of the range, or a list of values")
        elif self.low >= self.high:
            raise ValueError(f"the range is empty: it must go up, but goes from {self.low:g} to {self.high:g}")
        elif self.log and self.low <= 0:
            raise ValueError("a logarithmic range must lie above 0")
        elif self.step and not 1 < (self.count or 0) < _LARGEST:
            raise ValueError(f"a step of {self.step:g} does not suit the range from {self.low:g} to {self.high:g}")
        return self

    @property
    def ends(self) -> tuple[float, float]:
        """The pair of `low` and `high`. A range that lists its values has none."""
        assert self.low is not None
        assert self.high is not None
        return self.low, self.high

    @property
    def count(self) -> int | None:
        """The number of its values, or None if it is continuous."""
        if self.values is not None:
            return len(self.values)
        low, high = map(_decimal, self.ends)
        return int((high - low) / _decimal(self.step)) + 1 if self.step else None

    @property
    def is_whole(self) -> bool:
        """Whether `low` and `step` are whole numbers, so that its values are integers."""
        return self.step is not None and self.step.is_integer() and self.ends[0].is_integer()

    def _nth(self, index: int) -> Value:
        if self.values is not None:
            return self.values[index]
        exact = _decimal(self.ends[0]) + index * _decimal(self.step or 0.0)
        return int(exact) if self.is_whole else float(exact)

    def at(self, unit: float) -> Value:
        """Return the value at the position `unit`, from 0 to 1.

        Discrete values have equal shares, unless they are logarithmic.
        """
        count = self.count
        if count and not self.log:
            return self._nth(min(max(int(unit * count), 0), count - 1))
        low, high = self.ends
        value = math.exp(math.log(low) * (1 - unit) + math.log(high) * unit) if self.log else low + unit * (high - low)
        if count and self.step:
            return self._nth(min(max(round((value - low) / self.step), 0), count - 1))
        return min(max(float(f"{value:.15g}"), low), high)

    def unit(self, value: Value) -> float:
        """Return the position of `value`, from 0 to 1. This is the inverse of `at`."""
        if self.values is not None:
            return (self.values.index(value) + 0.5) / len(self.values)
        (low, high), number = self.ends, float(value)
        if self.log:
            return (math.log(number) - math.log(low)) / (math.log(high) - math.log(low))
        return ((number - low) / self.step + 0.5) / (self.count or 1) if self.step else (number - low) / (high - low)

    def levels(self, otherwise: int) -> list[Value]:
        """Return all values of a discrete range, or `otherwise` values from end to end of a continuous one."""
        if count := self.count:
            return [self._nth(index) for index in range(count)]
        return [self.at(unit) for unit in np.linspace(0, 1, otherwise).tolist()]

    def checked(self, value: object) -> Value:
        """Return `value` as it is stored, so that 2 and 2.0 are the same point.

        Raise `UserError` if it is outside the range.
        """
        if self.values is not None:
            for each in self.values:
                if each == value:
                    return each
            raise UserError(f"{value!r:.60} is not one of its values")
        low, high = self.ends
        if not isinstance(value, int | float) or not low <= value <= high:
            raise UserError(f"{value!r:.60} is not a number from {low:g} to {high:g}")
        if self.is_whole and value != int(value):
            raise UserError(f"{value!r} is not a whole number")
        return int(value) if self.is_whole else float(value)


class Space:
    """The ranges of a study's parameters. Their order is that of the axes of the unit cube."""

    def __init__(self, ranges: Mapping[str, Range]) -> None:
        """Make the space of these `ranges`, by parameter name."""
        self.ranges = dict(ranges)
        self.names = list(ranges)

    def __len__(self) -> int:
        return len(self.ranges)

    def points(self, units: ArrayLike) -> list[Point]:
        """Return a point for each row of `units`, which are positions from 0 to 1."""
        rows = np.asarray(units, np.float64).reshape(-1, len(self)).tolist()
        return [{name: self.ranges[name].at(unit) for name, unit in zip(self.names, row, strict=True)} for row in rows]

    def units(self, points: list[Point]) -> Floats:
        """Return a row of positions from 0 to 1 for each of `points`."""
        rows = [[each.unit(point[name]) for name, each in self.ranges.items()] for point in points]
        return np.array(rows, np.float64).reshape(-1, len(self))

    def grid_size(self, levels: int) -> int:
        """Count the points of a full grid, in which each continuous range has `levels` values."""
        return math.prod(each.count or levels for each in self.ranges.values())

    def checked(self, point: Mapping[str, object]) -> Point:
        """Return `point` as it is stored. Raise `UserError` unless it has exactly these parameters, each in range."""
        if unknown := point.keys() - self.ranges.keys():
            name = next(iter(unknown))
            raise UserError(f'The study has no parameter "{name}".{did_you_mean(str(name), self.names)}')
        checked = {}
        for name, allowed in self.ranges.items():
            if name not in point:
                raise UserError(f'A point has no value for "{name}". Give each of: {", ".join(self.names)}.')
            given = point[name]
            try:
                checked[name] = allowed.checked(given.item() if isinstance(given, np.generic) else given)
            except UserError as error:
                raise UserError(f'A point lies outside the range of "{name}": {error.message}.') from None
        return checked
