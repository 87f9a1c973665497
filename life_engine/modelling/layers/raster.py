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
    """A read-only raster with one number for each of the scenario's cells. A cell can also have no data.

    `values`, `total` and `cells` are for the code of a model or layer. Agents can call the other methods too, for any
    position.

    Example:
        class Hiker(Agent):
            height: float = 0.0

            def step(self, world: Hills) -> None:
                self.height = world.elevation.at(self.x, self.y, default=0.0)

        class Hills(Model):
            elevation: RasterLayer = published(unit="m")
            hikers: AgentLayer[Hiker] = agents()
    """

    _kind = "raster"
    _slot_count = gis.GRID_SLOTS
    _is_reloaded = False  # True if the cells are replaced between ticks, so that a reader must not keep them

    def at(self, x: float, y: float, default: float = math.nan) -> float:
        """The value of the cell at `x`, `y`, or `default` where there is no data and outside the bounds.

        On a torus, the position is first wrapped round.
        """
        return gis.raster_at(self._block, x, y, default)

    @property
    def values(self) -> NDArray[np.float64]:
        """All cells as `values[row, column]`, north row first, with NaN for no data. For the code of a model or layer.

        It is not a copy. Only that of a DynamicRaster can be written to.
        """
        self._world.require_model_code("use all cells of")
        return self._cells

    @for_model_code
    def total(self) -> float:
        """The sum of all cells that have data. For the code of a model or layer."""
        return float(np.nansum(self.values))

    @for_model_code
    def cells(self, width: int = 64) -> Cells:
        """The raster as the value of an indicator, averaged down to at most `width` cells across.

        Cells with no data are left out of the averages. The result may have at most 262,144 cells. For the code of a
        model or layer.
        """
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

    def _has_gaps(self) -> bool:
        """Whether any cell has no data."""
        return bool(np.isnan(self._cells).any())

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
