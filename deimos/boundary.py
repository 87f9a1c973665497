"""A scenario's area: its grid, the cells inside it, and which positions lie within."""

from __future__ import annotations

import math

import numpy as np
import rasterio.features
import rasterio.warp
import shapely
from numpy.typing import NDArray
from pyproj import CRS
from rasterio import Affine

from deimos.content import Content, Raster
from deimos.projection import Coordinates, project
from deimos.scenario import Scenario
from life_engine.errors import UserError
from life_engine.scenario import Grid

MAX_CELLS = 500_000_000
_PLANE = 'LOCAL_CS["plane",UNIT["metre",1]]'


class Area:
    """A raster boundary is its cells with data other than 0. A vector boundary is its polygons."""

    def __init__(self, scenario: Scenario, crs: CRS | None, boundary: Content | None) -> None:
        self.crs, self._boundary = crs, boundary
        if boundary is None:
            assert scenario.bounds
            self.grid = Grid(*scenario.bounds, scenario.cell_size)
            return
        if isinstance(boundary, Raster):
            inside = np.pad(np.nan_to_num(boundary.values) != 0, 1)
            enclosed = inside[:-2, 1:-1] & inside[2:, 1:-1] & inside[1:-1, :-2] & inside[1:-1, 2:]
            rows, columns = np.nonzero(inside[1:-1, 1:-1] & ~enclosed)
            corners = [boundary.transform * (columns + right, rows + down) for right in (0, 1) for down in (0, 1)]
            x, y = np.concatenate(corners, axis=1)
            x, y = project(x, y, boundary.crs, crs)
        else:
            shapes = np.empty(0, object) if boundary.geometries is None else boundary.geometries
            polygons = shapely.make_valid(shapes[shapely.get_dimensions(shapes) == 2])
            self._polygon = shapely.union_all(project_shapes(polygons, boundary.crs, crs))
            x, y = shapely.get_coordinates(self._polygon).T
        if not len(x):
            raise UserError(f"{boundary.name} cannot be a boundary: it has no polygon, and no cell other than 0.")
        if not (np.isfinite(x).all() and np.isfinite(y).all()):
            raise UserError(f"{boundary.name} does not fit the scenario's CRS. Check the CRS of both.")
        size = scenario.cell_size
        low, high = (math.floor(x.min() / size), math.floor(y.min() / size)), (x.max() / size, y.max() / size)
        self.grid = Grid(low[0] * size, low[1] * size, math.ceil(high[0]) * size, math.ceil(high[1]) * size, size)

    @property
    def transform(self) -> Affine:
        return Affine(self.grid.cell_size, 0, self.grid.xmin, 0, -self.grid.cell_size, self.grid.ymax)

    def _shape(self) -> tuple[int, int]:
        if self.grid.width * self.grid.height > MAX_CELLS:
            cells = f"{self.grid.width:,} x {self.grid.height:,}"
            raise UserError(f"The scenario has {cells} cells, more than {MAX_CELLS:,}. Choose larger cells.")
        return self.grid.height, self.grid.width

    def resample(self, raster: Raster, method: str) -> NDArray[np.float64]:
        """A raster on the scenario's grid. With "nearest", a cell takes the value under its centre."""
        cells = np.full(self._shape(), np.nan)
        source, target = (raster.crs.to_wkt(), self.crs.to_wkt()) if raster.crs and self.crs else (_PLANE, _PLANE)
        if method == "nearest":  # GDAL's warper approximates the projection, and misses by a cell here and there
            x = self.grid.xmin + (np.arange(self.grid.width) + 0.5) * self.grid.cell_size
            for first in range(0, len(cells), 256):
                y = self.grid.ymax - (np.arange(first, min(first + 256, len(cells))) + 0.5) * self.grid.cell_size
                cells[first : first + 256] = _sample(raster, *project(*np.meshgrid(x, y), self.crs, raster.crs))
            return cells
        rasterio.warp.reproject(
            raster.values,
            cells,
            src_transform=raster.transform,
            src_crs=source,
            src_nodata=np.nan,
            dst_transform=self.transform,
            dst_crs=target,
            dst_nodata=np.nan,
            resampling=rasterio.warp.Resampling[method],
        )
        return cells

    def mask(self) -> NDArray[np.bool_] | None:
        """The cells whose centres lie within the boundary. None where that is all of them."""
        if self._boundary is None:
            return None
        if isinstance(self._boundary, Raster):
            inside: NDArray[np.bool_] = np.nan_to_num(self.resample(self._boundary, "nearest")) != 0
        else:
            inside = rasterio.features.geometry_mask([self._polygon], self._shape(), self.transform, invert=True)
        if not inside.any():
            raise UserError(f"No cell's centre lies within {self._boundary.name}. Choose smaller cells.")
        return inside

    def contains(self, x: Coordinates, y: Coordinates) -> NDArray[np.bool_]:
        """Tested against the boundary as it was given, so that the answer does not depend on the cell size."""
        grid = self.grid
        within: NDArray[np.bool_] = (x >= grid.xmin) & (x <= grid.xmax) & (y >= grid.ymin) & (y <= grid.ymax)
        if isinstance(self._boundary, Raster):
            within &= np.nan_to_num(_sample(self._boundary, *project(x, y, self.crs, self._boundary.crs))) != 0
        elif self._boundary is not None:
            within &= shapely.intersects_xy(self._polygon, x, y)
        return within


def _sample(raster: Raster, x: Coordinates, y: Coordinates) -> NDArray[np.float64]:
    with np.errstate(invalid="ignore"):
        columns, rows = ~raster.transform * (x, y)
    height, width = raster.values.shape
    within = (columns >= 0) & (columns < width) & (rows >= 0) & (rows < height)
    values = np.full(x.shape, np.nan)
    values[within] = raster.values[rows[within].astype(np.int64), columns[within].astype(np.int64)]
    return values


def project_shapes(shapes: NDArray[np.object_], source: CRS | None, target: CRS | None) -> NDArray[np.object_]:
    moved: NDArray[np.object_] = shapely.transform(
        shapes, lambda x, y: project(x, y, source, target), interleaved=False
    )
    return moved
