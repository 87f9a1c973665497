"""Reads a raster's values at positions, and brings a raster to a scenario's grid.

Positions `x` and `y` are in the CRS of the `raster`. `grid` is the scenario's grid, and `crs` is its CRS.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from deimos.content import Floats, Raster
from deimos.parallel import in_order
from deimos.projection import project, project_outline
from life_engine.base.scenario import Grid

_PLANE = 'LOCAL_CS["plane",UNIT["metre",1]]'
_STRIP_CELLS = 1 << 20
_WINDOW_CELLS = 1 << 24
_ON_EDGE = 1e-9  # of a cell: a position this near an edge is on it, whatever rounding did


def grid_transform(grid: Grid) -> Affine:
    """The transform from a grid's columns and rows to coordinates. Row 0 is in the north."""
    return Affine(grid.cell_size, 0, grid.xmin, 0, -grid.cell_size, grid.ymax)


def pixels(raster: Raster, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The positions as columns and rows, with fractions. A raster from 0 to 360 degrees also holds the west."""
    with np.errstate(invalid="ignore"):
        if raster.crs and raster.crs.is_geographic and raster.bounds[2] > 181:
            x = np.where(x < raster.bounds[0], x + 360, x)
        columns, rows = ~raster.transform @ (x, y)
    return columns + _ON_EDGE, rows + _ON_EDGE


def cell_numbers(raster: Raster, x: Floats, y: Floats) -> NDArray[np.int64]:
    """The number of the cell at each position, counted row by row, or -1 outside the raster."""
    columns, rows = pixels(raster, x, y)
    within = (columns >= 0) & (columns < raster.width) & (rows >= 0) & (rows < raster.height)
    with np.errstate(invalid="ignore"):
        return np.where(within, rows.astype(np.int64) * raster.width + columns.astype(np.int64), -1)


def values_at(raster: Raster, frame: int, cells: NDArray[np.int64]) -> Floats:
    """The values of `frame` in the numbered `cells`, with NaN for -1. Only windows that hold those cells are read."""
    values, within = np.full(cells.shape, np.nan), cells >= 0
    if not within.any():
        return values
    rows, columns = np.divmod(cells[within], raster.width)
    left, right, top, bottom = int(columns.min()), int(columns.max()) + 1, int(rows.min()), int(rows.max()) + 1
    found, step = np.empty(len(rows)), max(1, _WINDOW_CELLS // (right - left))
    for first in range(top, bottom, step):
        here = slice(None) if bottom - top <= step else (rows >= first) & (rows < first + step)
        if len(rows[here]):
            window = raster.window(frame, slice(first, min(first + step, bottom)), slice(left, right))
            found[here] = window[rows[here] - first, columns[here] - left]
    values[within] = found
    return values


def _cells_under(raster: Raster, grid: Grid, crs: CRS | None, rows: range) -> NDArray[np.int64]:
    x = grid.xmin + (np.arange(grid.width) + 0.5) * grid.cell_size
    y = grid.ymax - (np.arange(rows.start, rows.stop) + 0.5) * grid.cell_size
    across, down = np.meshgrid(x, y)
    return cell_numbers(raster, *project(across, down, crs, raster.crs))


def resampler(raster: Raster, grid: Grid, crs: CRS | None, method: str) -> Callable[[int], Floats]:
    """A function that takes a frame's number and gives its values on the grid, with NaN for no data.

    `method` is a value of `ReadOptions.resampling`. With "nearest", a cell takes the value under its centre.
    """
    if method != "nearest":
        return functools.partial(_warp, raster, grid, crs, method)
    step = max(1, _STRIP_CELLS // grid.width)
    strips = [range(first, min(first + step, grid.height)) for first in range(0, grid.height, step)]
    locate = functools.partial(_cells_under, raster, grid, crs)  # GDAL's warper approximates, and misses some cells
    kept = list(in_order(locate, strips)) if raster.times is not None else None

    def nearest(frame: int) -> Floats:
        cells = np.empty((grid.height, grid.width))
        for rows, numbers in zip(strips, kept or in_order(locate, strips), strict=True):
            cells[rows.start : rows.stop] = values_at(raster, frame, numbers)
        return cells

    return nearest


def _warp(raster: Raster, grid: Grid, crs: CRS | None, method: str, frame: int) -> Floats:
    """Resample with GDAL in tiles, each from the window beneath it, so that a large raster is never held whole."""
    import rasterio.warp

    cells = np.full((grid.height, grid.width), np.nan)
    source, target = (raster.crs.to_wkt(), crs.to_wkt()) if raster.crs and crs else (_PLANE, _PLANE)
    finer = max(1.0, grid.cell_size / cell_size_in(raster, grid, crs))
    side, margin = max(16, int(2048 / finer)), math.ceil(finer) + 2
    for top in range(0, grid.height, side):
        for left in range(0, grid.width, side):
            tile = np.full((min(side, grid.height - top), min(side, grid.width - left)), np.nan)
            corner = grid_transform(grid) @ Affine.translation(left, top)
            (xmin, ymax), (xmax, ymin) = corner @ (0, 0), corner @ tile.shape[::-1]
            columns, rows = pixels(raster, *project_outline((xmin, ymin, xmax, ymax), crs, raster.crs).T)
            across, down = _span(columns, margin, raster.width), _span(rows, margin, raster.height)
            if across.start < across.stop and down.start < down.stop:
                rasterio.warp.reproject(
                    raster.window(frame, down, across),
                    tile,
                    src_transform=raster.transform @ Affine.translation(across.start, down.start),
                    src_crs=source,
                    src_nodata=np.nan,
                    dst_transform=corner,
                    dst_crs=target,
                    dst_nodata=np.nan,
                    resampling=rasterio.warp.Resampling[method],
                )
                cells[top : top + side, left : left + side] = tile
    return cells


def _span(positions: Floats, margin: int, size: int) -> slice:
    if not len(positions):
        return slice(0, 0)
    return slice(max(0, int(positions.min()) - margin), min(size, int(positions.max()) + margin))


def cell_size_in(raster: Raster, grid: Grid, crs: CRS | None) -> float:
    """The side of a square as large as one of the raster's cells, at the scenario's centre and in its units."""
    x, y = (grid.xmin + grid.xmax) / 2, (grid.ymin + grid.ymax) / 2
    size = grid.cell_size
    moved_x, moved_y = project(np.array([x, x + size, x]), np.array([y, y, y + size]), crs, raster.crs)
    with np.errstate(invalid="ignore"):
        (ax, bx), (ay, by) = moved_x[1:] - moved_x[0], moved_y[1:] - moved_y[0]
        area = abs(ax * by - ay * bx)
    return size * math.sqrt(abs(raster.transform.determinant) / area) if 0 < area < math.inf else size
