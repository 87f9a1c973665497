"""Reads a run's indicators over time. They are cached, so while a run goes only its new chunks are read.

`results` are those of one run, and `name` is an indicator's. `place` is an index into the ticks of a series.
"""

from __future__ import annotations

import threading
from collections import OrderedDict
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from deimos.scenario import Bounds
from exploration.experiments.statistics import RunningMean
from life_engine.base.errors import UserError, did_you_mean
from life_engine.results.manifest import StoredIndicator
from life_engine.results.reader import Results
from services.results.scanning import DAMAGED, Floats, reading

_KEPT_BYTES = 256 << 20
_kept: OrderedDict[Path, pa.Table] = OrderedDict()
_lock = threading.Lock()


class NoValueYet(UserError):
    """An indicator exists, but has not been due or stored so far."""


def _rows(results: Results) -> pa.Table:
    with _lock:
        if (rows := _kept.get(results.folder)) is not None:
            _kept.move_to_end(results.folder)
    if rows is None:
        rows = results.indicators()
    elif (last := rows["tick"][-1].as_py()) < results.manifest.tick:
        rows = pa.concat_tables([rows, results.indicators(last + 1)])
    else:
        return rows
    if not rows.num_rows:
        raise UserError(DAMAGED)
    if rows["tick"].num_chunks > 8:
        rows = rows.combine_chunks()
    with _lock:
        _kept[results.folder] = rows
        while sum(each.nbytes for each in _kept.values()) > _KEPT_BYTES:
            _kept.popitem(last=False)
    return rows


@dataclass(frozen=True)
class Series:
    """An indicator at the ticks when it was due."""

    indicator: StoredIndicator
    ticks: NDArray[np.int64]
    times: NDArray[np.datetime64]
    values: pa.ChunkedArray

    def place_of(self, tick: int | None) -> int:
        """The index of the last value up to `tick`, or else of the first. None gives that of the latest."""
        return len(self.ticks) - 1 if tick is None else max(0, int(np.searchsorted(self.ticks, tick, "right")) - 1)

    def numbers(self) -> Floats:
        """All values as floats, for an indicator that is a number."""
        with reading():
            return np.asarray(self.values.cast(pa.float64(), safe=False).to_numpy(), np.float64)

    def histogram(self, place: int) -> tuple[Floats, Floats]:
        """The edges and counts of one value, for an indicator that is a histogram."""
        with reading():
            stored = self.values[place].as_py()
            edges, counts = (np.array(stored[part], np.float64) for part in ("edges", "counts"))
            if edges.shape != (len(counts) + 1,) or counts.ndim != 1:
                raise UserError(DAMAGED)
        return edges, counts

    def cells(self, place: int) -> Floats:
        """The cells of one value with the north row first, for an indicator that is a grid."""
        with reading():
            stored = self.values[place]
            values = np.asarray(stored["values"].values.to_numpy(zero_copy_only=False), np.float64)
            if not values.size:
                raise UserError(DAMAGED)
            return values.reshape(stored["height"].as_py(), stored["width"].as_py())


@dataclass(frozen=True)
class RasterSeries(Series):
    """A stored raster as a series. Its cells stay on disk until those of one tick are asked for."""

    results: Results

    def cells(self, place: int) -> Floats:
        return self.results.cells(self.indicator.name, int(self.ticks[place]))


def _raster_series(results: Results, indicator: StoredIndicator) -> Series:
    if not (stored := results.manifest.stored_ticks(results.raster(indicator.name))):
        raise NoValueYet(f'"{indicator.name}" has no value yet.')
    with reading():
        rows, ticks = _rows(results), np.array(stored, np.int64)
        places = np.searchsorted(rows["tick"].to_numpy(), ticks).clip(max=rows.num_rows - 1)
        times = rows["time"].to_numpy().astype("datetime64[ms]")[places]
    return RasterSeries(indicator, ticks, times, pa.chunked_array([pa.nulls(len(ticks))]), results)


def indicator_named(results: Results, name: str) -> StoredIndicator:
    """The indicator's entry in the manifest. Raises UserError if the run has none of that name."""
    known = {indicator.name: indicator for indicator in results.manifest.shown}
    if name not in known:
        raise UserError(f'The run has no indicator "{name}".{did_you_mean(name, known)}')
    return known[name]


def series(results: Results, name: str) -> Series:
    """The indicator's values so far. Raises UserError if it does not exist or has no value yet."""
    indicator = indicator_named(results, name)
    if any(raster.name == name for raster in results.manifest.rasters):
        return _raster_series(results, indicator)
    with reading():
        due = _rows(results).select(["tick", "time", name])
        due = due.filter(pc.and_(due.column(2).is_valid(), pc.less_equal(due.column(0), results.manifest.tick)))
        if not due.num_rows:
            raise NoValueYet(f'"{name}" has no value yet.')
        ticks, times = due.column(0).to_numpy().astype(np.int64), due.column(1).to_numpy().astype("datetime64[ms]")
    return Series(indicator, ticks, times, due.column(2))


def extent_of(results: Results, name: str, shape: tuple[int, ...]) -> Bounds:
    """The bounds that a grid with `shape` rows and columns covers. Whole cells may reach beyond the scenario's."""
    west, _, _, north = bounds = results.manifest.bounds
    size = indicator_named(results, name).cell_size
    return (west, north - shape[0] * size, west + shape[1] * size, north) if size else bounds


def number_series(results: Results, name: str) -> Series:
    """The same as `series`, but it also raises UserError if the indicator is a histogram or a grid."""
    found = series(results, name)
    if found.indicator.histogram or found.indicator.grid:
        raise UserError(f'"{name}" is not a number. Show it as a histogram or a heat map.')
    return found


class Spread(NamedTuple):
    """The count, lowest, mean and highest at each time, of the replicates that have a value then.

    `margin` is how far the mean's 95 % interval reaches to either side, and NaN where there is only one value.
    """

    times: NDArray[np.datetime64]
    counts: NDArray[np.int64]
    low: Floats
    mean: Floats
    high: Floats
    margin: Floats


def spread_of(members: Sequence[Series]) -> Spread:
    """The spread of the replicates' series `members`, at every time that one of them has. NaN is left out."""
    times = np.unique(np.concatenate([member.times for member in members]))
    (low, high), total, counts = np.full((2, len(times)), np.nan), np.zeros(len(times)), np.zeros(len(times), np.int64)
    running = RunningMean(len(times))
    with np.errstate(all="ignore"):
        for member in members:
            places, values = np.searchsorted(times, member.times), member.numbers()
            low[places], high[places] = np.fmin(low[places], values), np.fmax(high[places], values)
            total[places] += np.where(np.isnan(values), 0, values)
            counts[places] += ~np.isnan(values)
            if len(members) > 1:
                (spread := np.full(len(times), np.nan))[places] = values
                running.add(spread)
        return Spread(times, counts, low, total / counts, high, running.margin)


def tick_at(results: Results, time: datetime) -> int:
    """The last tick whose simulated time is not after `time`, or else the first."""
    with reading():
        rows = _rows(results)
        place = int(np.searchsorted(rows["time"].to_numpy(), np.datetime64(time), "right")) - 1
        return min(int(rows["tick"][max(0, place)].as_py()), results.manifest.tick)


def time_of(results: Results, tick: int) -> datetime:
    """The simulated time of `tick`, or that of the nearest stored tick if it lies outside them."""
    with reading():
        rows = _rows(results)
        place = int(np.searchsorted(rows["tick"].to_numpy(), min(tick, results.manifest.tick)))
        moment = rows["time"][min(place, rows.num_rows - 1)].as_py()
    if not isinstance(moment, datetime):
        raise UserError(DAMAGED)
    return moment
