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

from deimos.content import Floats, Raster, frame_by_frame
from deimos.findings import Finding, OptionNeeded, remedy, warning
from deimos.importing import ImportedTable, imported
from deimos.limits import MAX_CELLS
from deimos.options import ReadOptions
from deimos.plausibility import crs_remedies
from deimos.projection import longest_straight_edge, parse_crs, project, project_bounds, project_shapes
from deimos.sampling import cell_numbers, grid_transform, resampler
from deimos.scenario import Scenario
from deimos.sources import Source
from deimos.stored_rows import map_rows
from life_engine.base.errors import UserError
from life_engine.base.scenario import Grid

_TRACED_CELLS = 8000


def require_crs(content: Raster | ImportedTable, crs: CRS | None) -> None:
    """Raise OptionNeeded if the scenario has a `crs` but the dataset `content` names none."""
    if crs and content.crs is None:
        bounds = content.bounds if isinstance(content, Raster) else content.description.bounds
        message = f'{content.name} names no CRS. Give it one, as in crs = "EPSG:4326" for degrees.'
        raise OptionNeeded("crs", message, *crs_remedies(bounds))


def _polygons(table: ImportedTable, crs: CRS | None, cell_size: float) -> NDArray[np.object_]:
    _, places = map_rows(table.stem)
    shapes = shapely.from_wkb(places["wkb"].drop_null().to_pylist() if "wkb" in places.column_names else [])
    if table.crs and crs and table.crs.is_geographic and crs.is_projected:
        moved = project_shapes(shapely.segmentize(shapes, 0.05), table.crs, crs)  # stored runs have this outline
    else:
        bounds = table.description.bounds and project_bounds(table.description.bounds, table.crs, crs)
        edge = longest_straight_edge(table.crs, crs, bounds, cell_size) if bounds else math.inf
        moved = project_shapes(shapes, table.crs, crs, edge)
    if not np.isfinite(shapely.get_coordinates(moved)).all():
        raise UserError(f"{table.name} does not fit the scenario's CRS. Check the CRS of both.")
    parts = shapely.get_parts(shapely.make_valid(moved))
    areas: NDArray[np.object_] = parts[shapely.get_dimensions(parts) == 2]
    return areas


def _zero_warning(known: NDArray[np.bool_], zero: NDArray[np.bool_]) -> list[Finding]:
    """Zeros that reach the rim are the usual outside. Those within other cells may be the inside, or a part of it."""
    reaches_rim = zero[[0, -1]].any() or zero[:, [0, -1]].any()
    if reaches_rim and known[[0, -1]].all():
        return []
    message = f'{zero.sum():,} of its cells are 0, and count as outside. If they are inside, set inside to 0 or "data".'
    remedies = remedy("All cells with data are inside", inside="data"), remedy("Only those are inside", inside=0)
    return [warning("inside", message, *remedies, remedy("They are outside", inside="nonzero"))]


class Area:
    """A scenario's area: the polygons of a vector boundary, or the cells of a raster that its option `inside` names.

    All coordinates, such as `x` and `y`, are in the scenario's CRS.

    Attributes:
        crs: The scenario's CRS, or None for a plain plane.
        grid: The scenario's cells. Around a boundary, its edges lie whole cells from the scenario's origin.
        findings: Doubts about which cells of a raster boundary are inside.
        raster: A raster boundary, with 1 for the cells inside. Otherwise None.
    """

    def __init__(self, scenario: Scenario, boundary: Source | None, store: Path) -> None:
        """Find the area of `scenario`. Raises UserError if the boundary is unreadable, empty or too large.

        `boundary` is the dataset that the scenario names as its boundary, or None if it names none. `store` is the
        folder of imported tables.
        """
        self.crs = parse_crs(scenario.crs) if scenario.crs else None
        self._name = boundary.path.name if boundary else "The polygon"
        self._polygon: shapely.Geometry | None = None
        self.raster: Raster | None = None
        self.findings: list[Finding] = []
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
                    self._keep(content, boundary.options)
                else:
                    self._polygon = shapely.union_all(_polygons(content, self.crs, scenario.cell_size))
        x, y = self._edge_corners() if self.raster else shapely.get_coordinates(self._polygon).T
        if not len(x):
            raise UserError(f"{self._name} cannot be a boundary: it has no area, and no cell that counts as inside.")
        size, slack = scenario.cell_size, 1e-6 if scenario.origin else 1e-9
        if not (np.isfinite(x / size).all() and np.isfinite(y / size).all()):
            raise UserError(f"{self._name} does not fit the scenario's CRS. Check the CRS of both.")
        axes = list(zip((x, y), scenario.origin or (0, 0), strict=True))
        low = [origin + math.floor((each.min() - origin) / size + slack) * size for each, origin in axes]
        high = [origin + math.ceil((each.max() - origin) / size - slack) * size for each, origin in axes]
        self.grid = self._checked(Grid(low[0], low[1], high[0], high[1], size))
        shapely.prepare(self._polygon)

    @staticmethod
    def _checked(grid: Grid) -> Grid:
        if not max(grid.xmax - grid.xmin, grid.ymax - grid.ymin) / grid.cell_size < 2**31:
            raise UserError(f"The scenario is more than {2**31:,} cells across. Choose larger cells.")
        return grid

    def _keep(self, raster: Raster, options: ReadOptions) -> None:
        if raster.width * raster.height > MAX_CELLS:
            raise UserError(f"{raster.name} has more than {MAX_CELLS:,} cells. Use a polygon as the boundary.")
        if raster.uneven:
            raise UserError(f"{raster.name} has cells of differing size. Use a polygon as the boundary.")
        value = options.inside if isinstance(options.inside, float) else 0
        strips = (raster.window(raster.frames[0], rows, slice(0, raster.width)) for rows in raster.strips())
        known, equal = np.concatenate([(each == each, each == value) for each in strips], axis=1)
        inside = equal if isinstance(options.inside, float) else known & ~equal
        if options.inside == "data" or (options.inside is None and not inside.any()):
            inside = known
        elif options.inside is None and equal.any():
            self.findings += _zero_warning(known, equal)
        self._inside = inside
        cells = frame_by_frame(lambda _, rows, columns: inside[rows, columns].astype(np.float64))
        self.raster = dataclasses.replace(raster, timeline=None, cells=cells)

    def _edge_corners(self) -> tuple[Floats, Floats]:
        assert self.raster
        inside = np.pad(self._inside, 1)
        enclosed = inside[:-2, 1:-1] & inside[2:, 1:-1] & inside[1:-1, :-2] & inside[1:-1, 2:]
        rows, columns = np.nonzero(self._inside & ~enclosed)
        matrix, ones = np.reshape(tuple(self.raster.transform)[:6], (2, 3)), np.ones(len(rows))
        corners = [matrix @ np.array([columns + right, rows + down, ones]) for right in (0, 1) for down in (0, 1)]
        x, y = np.concatenate(corners, axis=1)
        return project(x, y, self.raster.crs, self.crs)

    def check_cells(self) -> None:
        """Raise UserError if the grid has too many cells to be held in memory."""
        if self.grid.width * self.grid.height > MAX_CELLS:
            cells = f"{self.grid.width:,} x {self.grid.height:,}"
            raise UserError(f"The scenario has {cells} cells, more than {MAX_CELLS:,}. Choose larger cells.")

    def cells_within(self, grid: Grid) -> NDArray[np.bool_] | None:
        """Which cells of `grid` have their centres within the boundary. None if the scenario has only bounds."""
        if self.raster:
            inside: NDArray[np.bool_] = resampler(self.raster, grid, self.crs, "nearest")([0])[0] == 1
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
        if self.raster or self._polygon is not None:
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
        if self.raster:
            cells = cell_numbers(self.raster, *project(x, y, self.crs, self.raster.crs))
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

    def covers(self, shapes: NDArray[np.object_]) -> NDArray[np.bool_]:
        """Which of the Shapely `shapes` lie wholly within the boundary, as `shape` gives it."""
        with self._geos:
            covered: NDArray[np.bool_] = shapely.covers(self._prepared_shape, shapes)
        return covered

    def cut(self, shapes: NDArray[np.object_]) -> NDArray[np.object_]:
        """The parts of the Shapely `shapes` that lie within the boundary, as `shape` gives it."""
        with self._geos:
            parts: NDArray[np.object_] = shapely.intersection(shapes, self._prepared_shape)
        return parts

    @functools.cached_property
    def _prepared_shape(self) -> shapely.Geometry:
        shape = self.shape(_TRACED_CELLS)
        shapely.prepare(shape := shape if shape.is_valid else shapely.make_valid(shape, method="structure"))
        return shape

    def shape(self, cells_across: int = 1000) -> shapely.Geometry:
        """The boundary as a geometry. A raster boundary is traced from at most about so many `cells_across`."""
        if self.raster is None:
            return shapely.box(*self.grid.bounds) if self._polygon is None else self._polygon
        import rasterio.features
        from affine import Affine

        step = math.ceil(max(self._inside.shape) / cells_across)
        cells = np.ascontiguousarray(self._inside[step // 2 :: step, step // 2 :: step])
        traced = rasterio.features.shapes(
            cells.view(np.uint8), cells, transform=self.raster.transform @ Affine.scale(step)
        )
        shapes = np.array([shapely.geometry.shape(each) for each, _ in traced], object)
        edge = longest_straight_edge(self.raster.crs, self.crs, self.grid.bounds, self.grid.cell_size)
        return shapely.multipolygons(project_shapes(shapes, self.raster.crs, self.crs, edge))
