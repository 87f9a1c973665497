"""What a time series gives for a stretch of time, such as a tick."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import GridStack, Readings

Floats = NDArray[np.float64]
_MICROSECOND = np.timedelta64(1, "us")


class Series:
    """Answers for the stations or cells of `data`. Raises ValueError if its arrays do not fit each other."""

    def __init__(self, data: Readings | GridStack) -> None:
        self._values, self._in_time, self._is_total = data.values, data.in_time, data.is_total
        self._starts = self._middles = data.times.astype("datetime64[us]")
        self._is_stack = isinstance(data, GridStack)
        self._ends: NDArray[np.datetime64] | None = None
        if data.ends is None and (data.is_total or data.in_time == "zero"):
            raise ValueError('totals, and in_time = "zero", need the ends of the readings\' periods')
        if data.ends is not None:
            ends = data.ends.astype("datetime64[us]")
            if ends.shape not in (self._starts.shape, data.values.shape[: 1 if self._is_stack else 2]):
                raise ValueError(f"the series has {ends.shape} ends, which does not fit its times")
            self._ends = ends.reshape(len(ends), -1)
            if not (self._ends > self._starts[:, None]).all():
                raise ValueError("a reading's period must end after it begins")
            latest = self._ends.max(axis=1)
            self._reached, self._middles = np.maximum.accumulate(latest), self._starts + (latest - self._starts) / 2
        if not self._is_stack:
            self._index_readings()

    def _index_readings(self) -> None:
        """For each time and station, find the nearest reading on either side, or the one there is."""
        known = ~np.isnan(self._values)
        numbers = np.arange(len(known), dtype=np.int32)[:, None]
        self._earlier = np.maximum.accumulate(np.where(known, numbers, known.argmax(axis=0)), axis=0)
        if self._in_time == "linear":
            self._later = np.minimum.accumulate(np.where(known, numbers, self._earlier[-1])[::-1], axis=0)[::-1]

    def over(self, start: np.datetime64, end: np.datetime64) -> Floats:
        """The value of each station or cell from `start` up to `end`. It may be a view of the data."""
        stop = int(self._starts.searchsorted(end))
        first = int(
            self._starts.searchsorted(start) if self._ends is None else self._reached.searchsorted(start, "right")
        )
        if self._is_stack and first >= stop:
            return self._in_a_gap(first, stop, start, end)
        if self._is_stack and first + 1 == stop and not self._is_total and self._in_time != "zero":
            return np.asarray(self._values[first], np.float64)
        values, has_readings = self._combined(slice(first, stop), start, end)
        if self._is_stack or has_readings.all():
            return values
        return np.where(has_readings, values, self._in_a_gap(first, stop, start, end))

    def _combined(self, rows: slice, start: np.datetime64, end: np.datetime64) -> tuple[Floats, NDArray[np.bool_]]:
        """The mean or total of the readings in `rows`, which is NaN where there are none, and where there are any."""
        values = np.asarray(self._values[rows], np.float64)
        known = ~np.isnan(values)
        if self._ends is None:
            total, divisor = self._sum(values, known), known.sum(axis=0)
        else:
            shape = (len(values), 1, 1) if self._is_stack else self._ends[rows].shape
            starts, ends, tick = self._starts[rows, None], self._ends[rows], (end - start) / _MICROSECOND
            overlap = np.maximum((np.minimum(ends, end) - np.maximum(starts, start)) / _MICROSECOND, 0).reshape(shape)
            known &= overlap > 0
            covered = (overlap * known).sum(axis=0)
            if self._in_time == "zero":
                covered = np.where(covered > 0, np.maximum(covered, tick), 0)
            if self._is_total:  # a part of the tick that no reading covers is given the rate of the rest
                weights, divisor = (
                    overlap / ((ends - starts) / _MICROSECOND).reshape(shape),
                    np.minimum(covered / tick, 1),
                )
            else:  # periods of one length get a weight of exactly 1, and so the plain mean
                longest = overlap.max(initial=1)
                weights, divisor = overlap / longest, covered / longest
            total = self._sum(values * weights, known)
        with np.errstate(invalid="ignore"):
            return total / divisor, divisor > 0

    def _sum(self, values: Floats, known: NDArray[np.bool_]) -> Floats:
        """The two ways round differently, and stored results depend on each."""
        total: Floats = np.nansum(values, axis=0) if self._is_stack else values.sum(axis=0, where=known)
        return total

    def _in_a_gap(self, first: int, stop: int, start: np.datetime64, end: np.datetime64) -> Floats:
        """The values for a tick with no reading, which lies after the row `first` - 1 and before the row `stop`."""
        before: Any = max(first - 1, 0)
        after: Any = min(stop, len(self._starts) - 1)
        if not self._is_stack:
            before, after = self._earlier[before], self._later[after] if self._in_time == "linear" else after
        values = self._scaled(before, end - start)
        if self._in_time == "linear":
            span = np.maximum(self._middles[after] - self._middles[before], _MICROSECOND)
            share = np.clip((start + (end - start) / 2 - self._middles[before]) / span, 0.0, 1.0)
            return np.asarray(values + share * np.nan_to_num(self._scaled(after, end - start) - values))
        return np.where(np.isnan(values), np.nan, 0.0) if self._in_time == "zero" else values

    def _scaled(self, row: Any, tick: np.timedelta64) -> Floats:
        """The readings in `row`, which is one for each station. A total is scaled to a period as long as `tick`."""
        stations = np.arange(self._values.shape[1])
        values = np.asarray(self._values[row] if self._is_stack else self._values[row, stations], np.float64)
        if self._ends is None or not self._is_total:
            return values
        ends = self._ends[row, stations if self._ends.shape[1] > 1 else 0]
        return np.asarray(values * (tick / (ends - self._starts[row])))
