"""A GIS layer with one value for each of the scenario's cells."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from life_engine.base.indicators import Cells
from life_engine.distribution import summaries
from life_engine.kernels import gis, shapes
from life_engine.modelling.layers.data import describe_grid
from life_engine.modelling.layers.shapes import ShapeQueries
from life_engine.modelling.queries import for_model_code


class RasterLayer(ShapeQueries):
    """A raster on the scenario's grid."""

    _kind = "raster"
    _slot_count = gis.GRID_SLOTS
    _is_reloaded = False  # between ticks, so that a reader may not keep its cells

    def at(self, x: float, y: float, default: float = math.nan) -> float:
        """The value of the position's cell, or `default` where there is no data."""
        return gis.raster_at(self._block, x, y, default)

    @property
    def values(self) -> NDArray[np.float64]:
        """All cells, north row first, with NaN for no data. For the code of a model or layer."""
        self._world.require_model_code("use all cells of")
        return self._cells

    @for_model_code
    def total(self) -> float:
        """The sum of all cells that have data. For the code of a model or layer."""
        return float(np.nansum(self.values))

    @for_model_code
    def cells(self, width: int = 64) -> Cells:
        """The raster as an indicator, averaged down to at most `width` cells across."""
        grid, known = self._world.grid, ~np.isnan(self.values)
        width = min(width, grid.width)
        height = min(summaries.grid_height(grid, width), grid.height)
        rows, columns = np.arange(height) * grid.height // height, np.arange(width) * grid.width // width
        sums, counts = (
            np.add.reduceat(np.add.reduceat(each, rows, 0, np.float64), columns, 1).ravel().tolist()
            for each in (np.where(known, self._cells, 0.0), known)
        )
        return Cells(width, height, tuple(total / n if n else None for total, n in zip(sums, counts, strict=True)))

    def _measure(self, count: int, shape: int) -> shapes.Running:
        return shapes.over_raster(self._block, self._corners, count, shape)

    def _uniform(self, value: float) -> NDArray[np.float64]:
        cells = np.full((self._world.grid.height, self._world.grid.width), float(value))
        return cells if self._world.mask is None else np.where(self._world.mask, cells, np.nan)

    def _load(self, data: NDArray[np.float64]) -> None:
        grid = self._world.grid
        if np.shape(data) != (grid.height, grid.width):
            raise ValueError(f"the raster has {np.shape(data)} cells, the scenario {(grid.height, grid.width)}")
        self._cells = np.ascontiguousarray(data, np.float64).view()
        self._cells.flags.writeable = False
        describe_grid(self._block, grid, self._cells.ctypes.data, wraps=self._world.wraps)
