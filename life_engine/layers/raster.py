"""A GIS layer with one value for each of the scenario's cells."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from life_engine.compiler.native import gis
from life_engine.layers.data import DataLayer, describe_grid
from life_engine.scenario import Grid


class RasterLayer(DataLayer):
    """A raster on the scenario's grid."""

    _kind = "raster"
    _slot_count = gis.GRID_SLOTS

    def at(self, x: float, y: float, default: float = math.nan) -> float:
        """The value of the position's cell, or `default` where there is no data."""
        return gis.raster_at(self._block, x, y, default)

    def _load(self, data: NDArray[np.float64], grid: Grid) -> None:
        if np.shape(data) != (grid.height, grid.width):
            raise ValueError(f"the raster has {np.shape(data)} cells, the scenario {(grid.height, grid.width)}")
        self._cells = np.ascontiguousarray(data, np.float64)
        describe_grid(self._block, grid, self._cells.ctypes.data)
