"""Scatters a number of agents over a scenario, evenly or by a density grid."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import UserError
from life_engine.base.scenario import Grid


class Scatter:
    """Random positions on a grid.

    Agents are numbered from south to north, so each rank starts with about the agents that it will own.
    """

    def __init__(
        self, count: int, grid: Grid, density: NDArray[np.float64 | np.bool_] | None, generator: np.random.Generator
    ) -> None:
        """Decide how many agents each cell gets.

        Args:
            count: The number of agents.
            grid: The scenario's grid.
            density: A weight for each cell, with rows from the north. None scatters evenly.
            generator: Draws the counts. It must be seeded alike on every rank.

        Raises:
            UserError: If a weight is negative or infinite, or none is above 0.
        """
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
        counts = generator.multinomial(count, weights / weights.sum())
        self._cells, self._ends = self._cells[counts > 0], np.cumsum(counts[counts > 0])

    def _rectangles(self, cells: NDArray[np.int32]) -> tuple[NDArray[np.float64], ...]:
        """Return the west, north, width and height of `cells`. The bounds may cut the last row and column."""
        rows, columns = np.divmod(cells, self._columns)
        grid = self._grid
        west, north = grid.xmin + columns * self._width, grid.ymax - rows * grid.cell_size
        return west, north, np.minimum(self._width, grid.xmax - west), np.minimum(grid.cell_size, north - grid.ymin)

    def positions(self, start: int, stop: int, generator: np.random.Generator) -> dict[str, NDArray[np.float64]]:
        """Draw "x" and "y" from `generator` for the agents from `start` up to `stop`, each within its cell."""
        first, last = self._ends.searchsorted([start, stop - 1], side="right")
        counts = np.diff(np.minimum(self._ends[first : last + 1], stop), prepend=start)
        west, north, width, height = (each.repeat(counts) for each in self._rectangles(self._cells[first : last + 1]))
        across, down = generator.random((2, stop - start))
        return {"x": west + across * width, "y": north - down * height}


class PolygonScatter:
    """Draws points evenly within polygons, through their triangles, so that no draw is ever rejected."""

    def __init__(self, shapes: NDArray[np.object_], grid: Grid) -> None:
        """Clip `shapes` to the bounds of `grid`, and triangulate them. `has_area` says which of them are left."""
        import shapely

        clipped = shapely.intersection(shapes, shapely.box(*grid.bounds))
        parts, owners = shapely.get_parts(clipped, return_index=True)
        is_area = shapely.area(parts) > 0
        triangles, of_part = shapely.get_parts(
            shapely.constrained_delaunay_triangles(parts[is_area]), return_index=True
        )
        self._grid, self._corners = grid, shapely.get_coordinates(triangles).reshape(-1, 4, 2)[:, :3]
        self._sums = np.concatenate([[0], np.cumsum(shapely.area(triangles))])
        self._firsts = owners[is_area][of_part].searchsorted(np.arange(len(shapes) + 1))
        self.has_area: NDArray[np.bool_] = np.diff(self._firsts) > 0

    def positions(self, shapes: NDArray[np.intp], generator: np.random.Generator) -> dict[str, NDArray[np.float64]]:
        """Draw one point from `generator` in each polygon whose number is in `shapes`. Each must have an area."""
        first, stop = self._firsts[shapes], self._firsts[shapes + 1]
        share, u, v = generator.random((3, len(shapes)))
        drawn = self._sums[first] + share * (self._sums[stop] - self._sums[first])
        a, b, c = self._corners[np.clip(self._sums.searchsorted(drawn, "right") - 1, first, stop - 1)].transpose(
            1, 2, 0
        )
        u, v = np.where(u + v > 1, (1 - u, 1 - v), (u, v))
        x, y = a + u * (b - a) + v * (c - a)
        return kept_inside(x, y, self._grid)


class ShapeScatter:
    """Deals agents out to the points of multi-point `shapes` in turn. With `along_lines`, it spreads them on lines."""

    def __init__(self, shapes: NDArray[np.object_], *, along_lines: bool) -> None:
        import shapely

        dimensions, self._shapes = shapely.get_dimensions(shapes), shapes.copy()
        self._points, owners = shapely.get_coordinates(shapes[dimensions == 0], return_index=True)
        self._firsts = np.flatnonzero(dimensions == 0)[owners].searchsorted(np.arange(len(shapes) + 1))
        self._is_line = (dimensions == 1) & along_lines
        for number in np.flatnonzero(
            self._is_line & (shapely.get_type_id(shapes) == shapely.GeometryType.GEOMETRYCOLLECTION)
        ):
            parts = shapely.get_parts(shapely.get_parts(shapes[number]))  # a cut line may touch the boundary elsewhere
            self._shapes[number] = shapely.multilinestrings(parts[shapely.get_dimensions(parts) == 1])

    def move(
        self,
        x: NDArray[np.float64],
        y: NDArray[np.float64],
        shapes: NDArray[np.intp],
        start: int,
        generator: np.random.Generator,
    ) -> None:
        """Set `x` and `y` in place, for the agents from `start` on whose `shapes` are such. `generator` draws."""
        import shapely

        first, counts = self._firsts[shapes], np.diff(self._firsts)[shapes]
        several = np.flatnonzero(counts > 1)
        x[several], y[several] = self._points[first[several] + (start + several) % counts[several]].T
        on_line = np.flatnonzero(self._is_line[shapes])
        drawn = shapely.line_interpolate_point(
            self._shapes[shapes[on_line]], generator.random(len(on_line)), normalized=True
        )
        x[on_line], y[on_line] = shapely.get_coordinates(drawn).T


def kept_inside(x: NDArray[np.float64], y: NDArray[np.float64], grid: Grid) -> dict[str, NDArray[np.float64]]:
    """Return the positions `x` and `y` as columns, clipped to the bounds of `grid`."""
    return {"x": np.clip(x, grid.xmin, grid.xmax), "y": np.clip(y, grid.ymin, grid.ymax)}
