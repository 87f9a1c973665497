"""Scatters a number of agents over a scenario, evenly or by a density grid."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.errors import UserError
from life_engine.scenario import Grid


class Scatter:
    """Agents are numbered from south to north, so each rank starts with about the agents that it will own."""

    def __init__(
        self, count: int, grid: Grid, density: NDArray[np.float64 | np.bool_] | None, generator: np.random.Generator
    ) -> None:
        self._grid = grid
        if density is None:  # one column of strips, so that a fine grid costs nothing
            density, self._columns, self._width = np.ones((grid.height, 1)), 1, grid.xmax - grid.xmin
        else:
            self._columns, self._width = grid.width, grid.cell_size
        if (density < 0).any() or np.isinf(density).any():
            raise UserError("the density has negative or infinite values. Declare them as nodata.")
        self._cells = np.flatnonzero(density > 0)[::-1].astype(np.int32)
        if not len(self._cells):
            raise UserError("the density is above 0 nowhere inside the scenario.")
        _, _, width, height = self._rectangles(self._cells)
        weights = density.ravel()[self._cells] * width * height
        self._ends = np.cumsum(generator.multinomial(count, weights / weights.sum()))

    def _rectangles(self, cells: NDArray[np.int32]) -> tuple[NDArray[np.float64], ...]:
        """West, north, width and height. The last row and column may be cut by the bounds."""
        rows, columns = np.divmod(cells, self._columns)
        grid = self._grid
        west, north = grid.xmin + columns * self._width, grid.ymax - rows * grid.cell_size
        return west, north, np.minimum(self._width, grid.xmax - west), np.minimum(grid.cell_size, north - grid.ymin)

    def positions(self, start: int, stop: int, generator: np.random.Generator) -> dict[str, NDArray[np.float64]]:
        cells = self._cells[self._ends.searchsorted(np.arange(start, stop), side="right")]
        west, north, width, height = self._rectangles(cells)
        across, down = generator.random((2, stop - start))
        return {"x": west + across * width, "y": north - down * height}
