"""A scenario's area: its grid, the cells inside it, and which positions lie within."""

from __future__ import annotations

import dataclasses
import functools
import math
import threading
from pathlib import Path

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from deimos.content import Floats, Raster
from deimos.findings import OptionNeeded
from deimos.importing import ImportedTable, imported
from deimos.limits import MAX_CELLS
from deimos.plausibility import crs_remedies
from deimos.projection import parse_crs, project, project_shapes
from deimos.sampling import cell_numbers, grid_transform, resampler
from deimos.scenario import Scenario
from deimos.sources import Source
from deimos.stored_rows import map_rows
from life_engine.base.errors import UserError
from life_engine.base.scenario import Grid


def require_crs(content: Raster | ImportedTable, crs: CRS | None) -> None:
    """Raise OptionNeeded if the scenario has a `crs` but the dataset `content` names none."""
    if crs and content.crs is None:
        bounds = content.bounds if isinstance(content, Raster) else content.description.bounds
        message = f'{content.name} names no CRS. Give it one, as in crs = "EPSG:4326" for degrees.'
        raise OptionNeeded("crs", message, *crs_remedies(bounds))


def _polygons(table: ImportedTable, crs: CRS | None) -> NDArray[np.object_]:
    _, places = map_rows(table.stem)
    shapes = shapely.from_wkb(places["wkb"].drop_null().to_pylist() if "wkb" in places.column_names else [])
    if table.crs and crs and table.crs.is_geographic and crs.is_projected:
        shapes = shapely.segmentize(shapes, 0.05)  # a long straight edge is a curve on the map
    moved = project_shapes(shapes, table.crs, crs)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise UserError(f"{table.name} does not fit the scenario's CRS. Check the CRS of both.")
    parts = shapely.get_parts(shapely.make_valid(moved))
    areas: NDArray[np.object_] = parts[shapely.get_dimensions(parts) == 2]
    return areas


class Area:
    """A scenario's area. A raster boundary is its cells with data other than 0. A vector boundary is its polygons.

    All coordinates, such as `x` and `y`, are in the scenario's CRS.

    Attributes:
        crs: The scenario's CRS, or None for a plain plane.
        grid: The scenario's cells. Around a boundary, its edges are multiples of the cell size.
    """

    def __init__(self, scenario: Scenario, boundary: Source | None, store: Path) -> None:
        """Find the area of `scenario`. Raises UserError if the boundary is unreadable, empty or too large.

        `boundary` is the dataset that the scenario names as its boundary, or None if it names none. `store` is the
        folder of imported tables.
        """
        self.crs = parse_crs(scenario.crs) if scenario.crs else None
        self._name = boundary.path.name if boundary else "The polygon"
        self._polygon: shapely.Geometry | None = None
        self._raster: Raster | None = None
        self._geos = threading.Lock()  # a prepared geometry builds its index on first use
        if scenario.bounds:
            self.grid = self._checked(Grid(*scenario.bounds, scenario.cell_size))
            return
        if boundary is None:
            self._polygon = shapely.make_valid(
                shapely.Polygon(scenario.polygon), method="structure", keep_collapsed=False
            )
        else:
            with imported(boundary, store) as content:
                if isinstance(content, Raster) or content.description.kind == "vector":
                    require_crs(content, self.crs)
                if isinstance(content, Raster):
                    self._keep(content)
                else:
                    self._polygon = shapely.union_all(_polygons(content, self.crs))
        x, y = self._edge_corners() if self._raster else shapely.get_coordinates(self._polygon).T
        if not len(x):
            raise UserError(f"{self._name} cannot be a boundary: it has no area, and no cell other than 0.")
        size = scenario.cell_size
        if not (np.isfinite(x / size).all() and np.isfinite(y / size).all()):
            raise UserError(f"{self._name} does not fit the scenario's CRS. Check the CRS of both.")
        low = [math.floor(each.min() / size + 1e-9) * size for each in (x, y)]
        high = [math.ceil(each.max() / size - 1e-9) * size for each in (x, y)]
        self.grid = self._checked(Grid(low[0], low[1], high[0], high[1], size))
        shapely.prepare(self._polygon)

    @staticmethod
    def _checked(grid: Grid) -> Grid:
        if not max(grid.xmax - grid.xmin, grid.ymax - grid.ymin) / grid.cell_size < 2**31:
            raise UserError(f"The scenario is more than {2**31:,} cells across. Choose larger cells.")
        return grid

    def _keep(self, raster: Raster) -> None:
        if raster.width * raster.height > MAX_CELLS:
            raise UserError(f"{raster.name} has more than {MAX_CELLS:,} cells. Use a polygon as the boundary.")
        inside = self._inside = np.concatenate([np.nan_to_num(strip) != 0 for strip in raster.strips(raster.frames[0])])
        self._raster = dataclasses.replace(raster, times=None, window=lambda _, rows, columns: inside[rows, columns])

    def _edge_corners(self) -> tuple[Floats, Floats]:
        assert self._raster
        inside = np.pad(self._inside, 1)
        enclosed = inside[:-2, 1:-1] & inside[2:, 1:-1] & inside[1:-1, :-2] & inside[1:-1, 2:]
        rows, columns = np.nonzero(self._inside & ~enclosed)
        matrix, ones = np.reshape(tuple(self._raster.transform)[:6], (2, 3)), np.ones(len(rows))
        corners = [matrix @ np.array([columns + right, rows + down, ones]) for right in (0, 1) for down in (0, 1)]
        x, y = np.concatenate(corners, axis=1)
        return project(x, y, self._raster.crs, self.crs)

    def check_cells(self) -> None:
        """Raise UserError if the grid has too many cells to be held in memory."""
        if self.grid.width * self.grid.height > MAX_CELLS:
            cells = f"{self.grid.width:,} x {self.grid.height:,}"
            raise UserError(f"The scenario has {cells} cells, more than {MAX_CELLS:,}. Choose larger cells.")

    def cells_within(self, grid: Grid) -> NDArray[np.bool_] | None:
        """Which cells of `grid` have their centres within the boundary. None if the scenario has only bounds."""
        if self._raster:
            inside: NDArray[np.bool_] = resampler(self._raster, grid, self.crs, "nearest")(0) == 1
        elif self._polygon is not None:
            import rasterio.features

            shape = grid.height, grid.width
            inside = rasterio.features.geometry_mask([self._polygon], shape, grid_transform(grid), invert=True)
        else:
            return None
        return inside

    @functools.cached_property
    def mask(self) -> NDArray[np.bool_] | None:
        """`cells_within` for the scenario's own grid. Raises UserError if there are too many cells, or none inside."""
        if self._raster or self._polygon is not None:
            self.check_cells()
        if (inside := self.cells_within(self.grid)) is not None and not inside.any():
            raise UserError(f"No cell's centre lies within {self._name}. Choose smaller cells.")
        return inside

    def in_bounds(self, x: Floats, y: Floats) -> NDArray[np.bool_]:
        """Which positions lie within the grid's rectangle, or on its edge."""
        return (x >= self.grid.xmin) & (x <= self.grid.xmax) & (y >= self.grid.ymin) & (y <= self.grid.ymax)

    def contains(self, x: Floats, y: Floats) -> NDArray[np.bool_]:
        """Which positions lie within the boundary as it was given. The answer does not depend on the cell size."""
        within = self.in_bounds(x, y)
        if self._raster:
            cells = cell_numbers(self._raster, *project(x, y, self.crs, self._raster.crs))
            within &= (cells >= 0) & self._inside.ravel()[cells]
        elif self._polygon is not None:
            with self._geos:
                within &= shapely.intersects_xy(self._polygon, x, y)
        return within

    def touches(self, shapes: NDArray[np.object_]) -> NDArray[np.bool_]:
        """Which of the Shapely `shapes` intersect the boundary, as `shape` gives it."""
        with self._geos:
            touching: NDArray[np.bool_] = shapely.intersects(self._prepared_shape, shapes)
        return touching

    @functools.cached_property
    def _prepared_shape(self) -> shapely.Geometry:
        shapely.prepare(shape := self.shape())
        return shape

    def shape(self) -> shapely.Geometry:
        """The boundary as a geometry, for a map. A raster boundary is traced from at most about 1,000 cells across."""
        if self._raster is None:
            return shapely.box(*self.grid.bounds) if self._polygon is None else self._polygon
        import rasterio.features
        from affine import Affine

        step = math.ceil(max(self._inside.shape) / 1000)
        cells = np.ascontiguousarray(self._inside[step // 2 :: step, step // 2 :: step])
        traced = rasterio.features.shapes(
            cells.view(np.uint8), cells, transform=self._raster.transform @ Affine.scale(step)
        )
        shapes = np.array([shapely.geometry.shape(each) for each, _ in traced], object)
        return shapely.multipolygons(project_shapes(shapes, self._raster.crs, self.crs))
