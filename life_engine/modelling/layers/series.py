"""A layer of readings over time, from one station, many, or a stack of grids."""

from __future__ import annotations

from dataclasses import replace
from datetime import datetime

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import GridStack, Readings
from life_engine.base.schema import DataLayerSchema
from life_engine.base.series import Series
from life_engine.kernels import gis
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.data import DataLayer, describe_grid
from life_engine.modelling.layers.segment_tree import SegmentTree, point_segments


class TimeSeriesLayer(DataLayer):
    """Readings over time, from one station, from many, or from a stack of grids.

    The value of a station or cell in a tick is the mean of its readings in that tick. For a tick with no reading, the
    SimConfig chooses: either the latest earlier reading holds, or a straight line between the readings on both sides
    gives the value at the middle of the tick. The first reading holds before it, and the last one after it.

    Readings that are the means of periods, such as months, count by how much of the tick each covers. Those that are
    totals, such as hourly rain, are summed over the tick, or shared out among the ticks of their period.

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

    def _has_gaps(self) -> bool:
        """Whether any cell has no data in this tick."""
        return self._stack is not None and bool(np.isnan(self._cells).any())

    def _uniform(self, value: float) -> Readings:
        return Readings(np.zeros(1, "datetime64[s]"), np.full((1, 1), float(value)))

    def _load(self, data: Readings | GridStack) -> None:
        self._stack = data if isinstance(data, GridStack) else None
        if isinstance(data, GridStack):
            if data.values.shape != (len(data.times), data.grid.height, data.grid.width) or not len(data.times):
                raise ValueError(f"the stack has {data.values.shape} values, which does not fit its times and grid")
            self._series, self._block.ints[gis.STACK] = Series(data), self._raster
            return
        reporting = ~np.isnan(data.values).all(axis=0)
        if not reporting.any():
            raise ValueError("it has no readings")
        ends = data.ends[:, reporting] if data.ends is not None and data.ends.shape == data.values.shape else data.ends
        self._series = Series(replace(data, values=data.values[:, reporting], ends=ends))
        self._places = np.ascontiguousarray(
            np.zeros((1, 2)) if data.stations is None else data.stations[reporting], np.float64
        )
        self._stations = np.arange(len(self._places))
        self._tree = SegmentTree(self._block, point_segments(self._places, self._stations), np.zeros(len(self._places)))
        self._block.ints[gis.STATIONS] = self._places.ctypes.data if data.in_space == "inverse_distance" else 0

    def _enter(self, start: datetime, end: datetime) -> None:
        values = self._series.over(np.datetime64(start, "us"), np.datetime64(end, "us"))
        if self._stack is None:
            self._tree.values[:] = values
        else:
            self._cells = np.ascontiguousarray(values, np.float64)
            describe_grid(self._raster, self._stack.grid, self._cells.ctypes.data, wraps=False)
