"""The messages that a mapped raster or time series gives an inlet, at the inlet's own scale."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from life_engine.base.inputs import GridStack, Inputs, Readings
from life_engine.base.series import Series
from life_engine.coupling.conduits.regridding import Floats, Regridding
from life_engine.coupling.description.scales import End


def feed(end: End, data: Any, inputs: Inputs) -> Iterator[Floats]:
    """Return the messages for the inlet `end`, one for each of its periods. They may be read-only views.

    `data` is one number for all places and times, a raster on the scenario's grid, Readings or a GridStack. `inputs`
    gives the scenario's grid and clock.
    """
    if isinstance(data, Readings | GridStack):
        return map(_placing(end, data), (_in_time if data.ends is None else _over_periods)(end, data, inputs))
    if np.ndim(data) and end.grid and end.grid != inputs.grid:
        data = Regridding(inputs.grid, end.grid, amounts="cell" in end.port.per)(data)
    return itertools.repeat(np.broadcast_to(data, end.port.shape), end.messages)


def _over_periods(end: End, data: Readings | GridStack, inputs: Inputs) -> Iterator[Floats]:
    """Yield the mean or total for each of the inlet's periods, of readings that are those of periods themselves."""
    series, start = Series(data), np.datetime64(inputs.clock.start, "us")
    edges = (start + np.timedelta64(round(number * end.period * 10**6), "us") for number in range(end.messages + 1))
    return itertools.starmap(series.over, itertools.pairwise(edges))


def _in_time(end: End, data: Readings | GridStack, inputs: Inputs) -> Iterator[Floats]:
    """Yield the mean of each period's readings, as a TimeSeriesLayer does. With none, hold or interpolate."""
    times = (data.times - np.datetime64(inputs.clock.start)) / np.timedelta64(1, "s")
    known = ~np.isnan(data.values)
    stations = (
        [(times[has], data.values[has, n]) for n, has in enumerate(known.T)] if isinstance(data, Readings) else []
    )

    def between(when: Floats, values: Floats, start: float, middle: float) -> Any:
        if not len(when):
            return np.nan
        before = max(int(when.searchsorted(start)) - 1, 0)
        if data.in_time == "hold" or before + 1 == len(when) or middle < when[before]:
            return np.asarray(values[before], np.float64)
        share = (middle - when[before]) / (when[before + 1] - when[before])
        earlier, later = values[before : before + 2].astype(np.float64)
        return earlier + share * np.nan_to_num(later - earlier)

    for number in range(end.messages):
        start, stop = float(number * end.period), float((number + 1) * end.period)
        within, middle = slice(*times.searchsorted([start, stop])), (start + stop) / 2
        counts = known[within].sum(axis=0)
        with np.errstate(invalid="ignore"):
            values = data.values[within].astype(np.float64).sum(axis=0, where=known[within]) / counts
        if stations:
            for station in np.flatnonzero(counts == 0):
                values[station] = between(*stations[station], start, middle)
        elif within.start == within.stop:
            values = between(times, data.values, start, middle)
        yield values


def _placing(end: End, data: Readings | GridStack) -> Callable[[Floats], Floats]:
    """Return a function from the values of stations or of a stack's cells to a message for the inlet.

    It samples them at the centres of the inlet's cells, or at the scenario's centre if the inlet takes one number.
    """
    grid = end.grid or end.scale.grid
    x, y = np.array((grid.xmin + grid.xmax) / 2), np.array((grid.ymin + grid.ymax) / 2)
    if end.port.shape:
        across, down = ((np.arange(count) + 0.5) * grid.cell_size for count in (grid.width, grid.height))
        x, y = np.meshgrid(np.minimum(grid.xmin + across, grid.xmax), np.maximum(grid.ymax - down, grid.ymin))
    if isinstance(data, GridStack):
        own = data.grid
        rows = ((own.ymax - y) // own.cell_size).astype(np.intp).clip(0, own.height - 1)
        columns = ((x - own.xmin) // own.cell_size).astype(np.intp).clip(0, own.width - 1)
        inside = (own.xmin <= x) & (x <= own.xmax) & (own.ymin <= y) & (y <= own.ymax)
        return lambda values: np.where(inside, values[rows, columns], np.nan)
    reporting = np.flatnonzero(~np.isnan(data.values).all(axis=0))
    places = np.zeros((1, 2)) if data.stations is None else data.stations[reporting]
    squares = (x[..., None] - places[:, 0]) ** 2 + (y[..., None] - places[:, 1]) ** 2
    if data.in_space == "nearest":
        nearest = reporting[squares.argmin(axis=-1)]
        return lambda values: values[nearest]
    weights = 1 / np.maximum(squares, 1e-30)
    weights /= weights.sum(axis=-1, keepdims=True)
    return lambda values: weights @ values[reporting]
