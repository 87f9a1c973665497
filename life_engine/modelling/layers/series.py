"""A layer of readings over time, from one station, many, or a stack of grids."""

from __future__ import annotations

from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import GridStack, Readings
from life_engine.base.schema import DataLayerSchema
from life_engine.kernels import gis
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.data import DataLayer, describe_grid
from life_engine.modelling.layers.segment_tree import SegmentTree, point_segments


class TimeSeriesLayer(DataLayer):
    """Readings over time, from one station, from many, or from a stack of grids.

    The value of a station or cell in a tick is the mean of its readings in that tick. For a tick with no reading, the
    SimConfig chooses: either the latest earlier reading holds, or a straight line between the readings on both sides
    gives the value at the middle of the tick. The first reading holds before it, and the last one after it.

    Example:
        class Crop(Agent):
            water: float = 0.0

            def step(self, world: Field) -> None:
                self.water += world.rain.at(self.x, self.y)

        class Field(Model):
            rain: TimeSeriesLayer = published(unit="mm")
            crops: AgentLayer[Crop] = agents()
    """

    _kind = "series"
    _slot_count = gis.SERIES_SLOTS

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`."""
        super().__init__(world, declared)
        self._raster = world.slots.block(gis.GRID_SLOTS)

    def at(self, x: float, y: float) -> float:
        """The value at `x`, `y` in this tick. Both agents and the model's code can ask for it.

        With stations, the SimConfig chooses between the value of the nearest one, and the mean of all, weighted by
        inverse squared distance. With grids, it is the value of the cell, or NaN outside them and for no data.
        """
        return gis.series_at(self._block, x, y)

    def _over_cells(self) -> NDArray[np.float64]:
        """The value at the centre of each of the scenario's cells, or the one value that all have."""
        grid = self._world.grid
        values = np.empty(1 if self._stack is None and len(self._stations) == 1 else grid.width * grid.height)
        gis.series_over_cells(self._block, self._world.model._block, values)
        return values

    def _uniform(self, value: float) -> Readings:
        return Readings(np.zeros(1, "datetime64[s]"), np.full((1, 1), float(value)))

    def _load(self, data: Readings | GridStack) -> None:
        self._times, self._linear = data.times.astype("datetime64[us]"), data.in_time == "linear"
        self._stack = data if isinstance(data, GridStack) else None
        if isinstance(data, GridStack):
            if data.values.shape != (len(data.times), data.grid.height, data.grid.width) or not len(data.times):
                raise ValueError(f"the stack has {data.values.shape} values, which does not fit its times and grid")
            self._block.ints[gis.STACK] = self._raster
            return
        known = ~np.isnan(data.values)
        reporting = known.any(axis=0)
        if not reporting.any():
            raise ValueError("it has no readings")
        self._values, self._known = data.values[:, reporting], known[:, reporting]
        numbers, last = np.arange(len(self._times), dtype=np.int32)[:, None], len(self._times) - 1
        self._earlier = np.maximum.accumulate(np.where(self._known, numbers, self._known.argmax(axis=0)), axis=0)
        if self._linear:
            self._later = np.minimum.accumulate(np.where(self._known, numbers, self._earlier[last])[::-1], axis=0)[::-1]
        self._places = np.ascontiguousarray(
            np.zeros((1, 2)) if data.stations is None else data.stations[reporting], np.float64
        )
        self._stations = np.arange(len(self._places))
        self._tree = SegmentTree(self._block, point_segments(self._places, self._stations), np.zeros(len(self._places)))
        self._block.ints[gis.STATIONS] = self._places.ctypes.data if data.in_space == "inverse_distance" else 0

    def _enter(self, start: datetime, end: datetime) -> None:
        first, stop = self._times.searchsorted(np.array([start, end], "datetime64[us]"))
        before, after = max(first - 1, 0), min(stop, len(self._times) - 1)
        middle = np.datetime64(start + (end - start) / 2, "us")
        if self._stack is not None:
            self._enter_stack(self._stack, slice(first, stop), before, after, middle)
            return
        current, earlier = self._tree.values, self._earlier[before]
        current[:] = self._values[earlier, self._stations]
        if self._linear:
            later = self._later[after]
            current += self._share(earlier, later, middle) * (self._values[later, self._stations] - current)
        known = self._known[first:stop]
        counts = known.sum(axis=0)
        np.divide(self._values[first:stop].sum(axis=0, where=known), counts, out=current, where=counts > 0)

    def _share(self, earlier: Any, later: Any, moment: np.datetime64) -> NDArray[np.float64]:
        """How far `moment` lies between the readings with the indexes `earlier` and `later`, from 0 to 1."""
        span = np.maximum(self._times[later] - self._times[earlier], np.timedelta64(1, "us"))
        share: NDArray[np.float64] = np.clip((moment - self._times[earlier]) / span, 0.0, 1.0)
        return share

    def _enter_stack(self, stack: GridStack, within: slice, before: int, after: int, middle: np.datetime64) -> None:
        grids = stack.values[within]
        cells = grids[0] if len(grids) else stack.values[before]
        if len(grids) > 1:
            with np.errstate(invalid="ignore"):
                cells = np.nansum(grids, axis=0) / (~np.isnan(grids)).sum(axis=0)
        elif self._linear and not len(grids):
            cells = cells + self._share(before, after, middle) * np.nan_to_num(stack.values[after] - cells)
        self._cells = np.ascontiguousarray(cells, np.float64)
        describe_grid(self._raster, stack.grid, self._cells.ctypes.data, wraps=False)
