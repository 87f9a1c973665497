"""Reads a raster's values at positions, and brings a raster to a scenario's grid.

Positions `x` and `y` are in the CRS of the `raster`. `grid` is the scenario's grid, and `crs` is its CRS.
"""

from __future__ import annotations

import functools
import itertools
import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np
from affine import Affine
from numpy.typing import NDArray
from pyproj import CRS

from deimos.content import Cells, Floats, Raster
from deimos.findings import OptionNeeded, remedy
from deimos.parallel import in_order
from deimos.projection import project, project_outline
from life_engine.base.scenario import Grid

Resampler = Callable[[Sequence[int]], Cells]
_PLANE = 'LOCAL_CS["plane",UNIT["metre",1]]'
_STRIP_CELLS = 1 << 20
_WINDOW_CELLS = 1 << 24
_TILE_SIDE = 2048  # the raster's cells
_ON_EDGE = 1e-9  # of a cell: a position this near an edge is on it, whatever rounding did


def grid_transform(grid: Grid) -> Affine:
    """The transform from a grid's columns and rows to coordinates. Row 0 is in the north."""
    return Affine(grid.cell_size, 0, grid.xmin, 0, -grid.cell_size, grid.ymax)


def _in_degrees(raster: Raster) -> bool:
    return bool(raster.crs and raster.crs.is_geographic)


def _columns_around(raster: Raster) -> int | None:
    """How many of the raster's columns go once around the Earth. None if it is not that wide."""
    around = 360 / raster.transform.a if _in_degrees(raster) and raster.transform.a > 0 else math.inf
    is_global = not raster.transform.b and around < raster.width + 0.05 and abs(around - round(around)) < 0.05
    return round(around) if is_global else None


def pixels(raster: Raster, x: Floats, y: Floats) -> tuple[Floats, Floats]:
    """The positions as columns and rows, with fractions. A longitude is found in whichever turn the raster has it."""
    with np.errstate(invalid="ignore"):
        if _in_degrees(raster):
            west, _, east, _ = raster.bounds
            x = np.where((x < west - _ON_EDGE) | (x >= east), (x - west) % 360 + west, x)
        columns, rows = raster.uneven.pixels(x, y) if raster.uneven else ~raster.transform @ (x, y)
        if around := _columns_around(raster):  # rounded coordinates may leave a hair's breadth at the seam
            columns = np.where(columns + _ON_EDGE >= raster.width, np.maximum(columns - around, 0), columns)
    return columns + _ON_EDGE, rows + _ON_EDGE


def cell_numbers(raster: Raster, x: Floats, y: Floats) -> NDArray[np.int64]:
    """The number of the cell at each position, counted row by row, or -1 outside the raster."""
    columns, rows = pixels(raster, x, y)
    within = (columns >= 0) & (columns < raster.width) & (rows >= 0) & (rows < raster.height)
    with np.errstate(invalid="ignore"):
        return np.where(within, rows.astype(np.int64) * raster.width + columns.astype(np.int64), -1)


def _in_parts(frames: Sequence[int], cells: int) -> Iterator[slice]:
    """Cuts `frames` so that a window of so many `cells` can be held for all of a part."""
    step = max(1, _WINDOW_CELLS // cells)
    return (slice(first, first + step) for first in range(0, len(frames), step))


class _Picker:
    """Reads the numbered `cells` of a raster's frames, with NaN for -1. Only windows that hold those cells are read."""

    def __init__(self, raster: Raster, cells: NDArray[np.int64]) -> None:
        self._raster, self._shape = raster, cells.shape
        self._windows: list[tuple[slice, slice, NDArray[np.intp] | slice, NDArray[np.int64]]] = []
        if not len(within := np.flatnonzero(cells >= 0)):
            return
        rows, columns = np.divmod(cells.ravel()[within], raster.width)
        left, right, top, bottom = int(columns.min()), int(columns.max()) + 1, int(rows.min()), int(rows.max()) + 1
        step = max(1, _WINDOW_CELLS // (right - left))
        for first in range(top, bottom, step):
            here = slice(None) if bottom - top <= step else (rows >= first) & (rows < first + step)
            if len(targets := within[here]):
                sources = (rows[here] - first) * (right - left) + columns[here] - left
                window = slice(first, min(first + step, bottom)), slice(left, right)
                self._windows.append((*window, slice(None) if len(targets) == cells.size else targets, sources))

    def __call__(self, frames: Sequence[int]) -> Cells:
        values = np.empty(
            (len(frames), math.prod(self._shape)), np.float32 if self._raster.fits_32_bits else np.float64
        )
        if not (len(self._windows) == 1 and isinstance(self._windows[0][2], slice)):
            values.fill(np.nan)
        for rows, columns, targets, sources in self._windows:
            for part in _in_parts(frames, size := (rows.stop - rows.start) * (columns.stop - columns.start)):
                window = self._raster.cells(frames[part], rows, columns).reshape(-1, size)
                values[part, targets] = window.take(sources, axis=1, mode="clip")
        return values.reshape(-1, *self._shape)


def _centres(raster: Raster, grid: Grid, crs: CRS | None, rows: range) -> tuple[Floats, Floats]:
    x = grid.xmin + (np.arange(grid.width) + 0.5) * grid.cell_size
    y = grid.ymax - (np.arange(rows.start, rows.stop) + 0.5) * grid.cell_size
    across, down = np.meshgrid(x, y)
    return project(across, down, crs, raster.crs)


def resampler(raster: Raster, grid: Grid, crs: CRS | None, method: str) -> Resampler:
    """A function that takes frames' numbers and gives their values on the grid, with NaN for no data.

    `method` is a value of `ReadOptions.resampling`. With "nearest", a cell takes the value under its centre. Raises
    OptionNeeded if the raster's cells are uneven, and the method needs their areas.
    """
    if method != "nearest" and raster.uneven:
        return _interpolator(raster, grid, crs, method)
    if method != "nearest":
        return functools.partial(_warp, raster, grid, crs, method)
    step = max(1, _STRIP_CELLS // grid.width)
    strips = [range(first, min(first + step, grid.height)) for first in range(0, grid.height, step)]

    def locate(rows: range) -> NDArray[np.int64]:  # GDAL's warper approximates, and misses some cells
        return cell_numbers(raster, *_centres(raster, grid, crs, rows))

    if raster.timeline is not None:
        return _Picker(raster, np.concatenate(list(in_order(locate, strips))))

    def nearest(frames: Sequence[int]) -> Floats:
        cells = np.empty((len(frames), grid.height, grid.width))
        for rows, numbers in zip(strips, in_order(locate, strips), strict=True):
            cells[:, rows.start : rows.stop] = _Picker(raster, numbers)(frames)
        return cells

    return nearest


def _interpolator(raster: Raster, grid: Grid, crs: CRS | None, method: str) -> Resampler:
    """Bilinear interpolation on an uneven grid. As in GDAL, a neighbour without data is left out."""
    if method != "bilinear":
        message = f'{raster.name} has cells of differing size, so it cannot be resampled by "{method}".'
        remedies = (
            remedy("Take the nearest", resampling="nearest", counts=None),
            remedy("Interpolate", resampling="bilinear", counts=None),
        )
        raise OptionNeeded("resampling", f'{message} Use "nearest" or "bilinear", or regrid it.', *remedies)
    x, y = _centres(raster, grid, crs, range(grid.height))
    own, around = cell_numbers(raster, x, y), _columns_around(raster)
    (left, across), (top, down) = (np.divmod(np.nan_to_num(each) - 0.5, 1) for each in pixels(raster, x, y))
    columns = np.stack([left, left + 1] * 2).astype(np.int64)
    columns = columns % around if around else columns.clip(0, raster.width - 1)
    rows = np.stack([top, top, top + 1, top + 1]).astype(np.int64).clip(0, raster.height - 1)
    pick = _Picker(raster, np.where(own < 0, -1, np.concatenate([[own], rows * raster.width + columns])))
    weights = np.stack([(1 - across) * (1 - down), across * (1 - down), (1 - across) * down, across * down])

    def interpolate(frames: Sequence[int]) -> Floats:
        values = pick(frames)
        with np.errstate(invalid="ignore"):
            means = np.nansum(values[:, 1:] * weights, axis=1) / (~np.isnan(values[:, 1:]) * weights).sum(axis=1)
        return np.where(np.isnan(values[:, 0]), np.nan, means)

    return interpolate


def _beneath(
    raster: Raster, crs: CRS | None, corner: Affine, shape: tuple[int, ...], margin: int
) -> tuple[slice, slice]:
    """The raster's rows and columns beneath a tile. They are counted on beyond its edges, and through any seam."""
    (xmin, ymax), (xmax, ymin) = corner @ (0, 0), corner @ (shape[1], shape[0])
    x, y = project_outline((xmin, ymin, xmax, ymax), crs, raster.crs).T
    if not len(x):
        return slice(0, 0), slice(0, 0)
    if _in_degrees(raster):
        x = np.unwrap(x, period=360)
        if abs(x[-1] - x[0]) > 180:  # the outline goes around a pole
            x, y = np.array([-180.0, 180.0]), np.array([abs(y).min(), 90]) * np.sign(y[0])
    with np.errstate(invalid="ignore"):
        columns, rows = (each + _ON_EDGE for each in ~raster.transform @ (x, y))
    down, across = (slice(math.floor(each.min()) - margin, math.floor(each.max()) + margin) for each in (rows, columns))
    return down, across


def _source(raster: Raster, down: slice, across: slice, *, padded: bool) -> tuple[Resampler, Affine, int] | None:
    """A function that reads this window, the window's transform, and its number of cells. None if it is empty.

    The window is cut to the raster. If `padded`, it reaches beyond that as far as is reasonable, with no data there.
    """
    around, shift = _columns_around(raster), 0.0
    if _in_degrees(raster) and not around:
        turn = 360 / raster.transform.a if raster.transform.a else 0.0
        turns = round(((across.start + across.stop) / 2 - raster.width / 2) / turn) if turn else 0
        across = slice(math.floor(across.start - turns * turn), math.ceil(across.stop - turns * turn))
        shift = 360.0 * turns
    rows = slice(max(0, down.start), min(raster.height, down.stop))
    own = across if around else slice(max(0, across.start), min(raster.width, across.stop))
    if own.start >= own.stop or rows.start >= rows.stop:
        return None
    beyond = [(cut.start - whole.start, whole.stop - cut.stop) for cut, whole in ((rows, down), (own, across))]
    padding = np.minimum([(0, 0), *beyond], _TILE_SIDE * padded)
    columns = np.arange(own.start, own.stop) % (around or raster.width)
    runs = np.split(columns, np.flatnonzero(np.diff(columns) != 1) + 1)
    corner = Affine.translation(own.start - int(padding[2, 0]), rows.start - int(padding[1, 0]))

    def read(frames: Sequence[int]) -> Cells:
        parts = [raster.cells(frames, rows, slice(int(run[0]), int(run[-1]) + 1)) for run in runs]
        return np.pad(np.concatenate(parts, axis=2, dtype=np.float64), padding, constant_values=np.nan)

    size = (len(columns) + padding[2].sum()) * (rows.stop - rows.start + padding[1].sum())
    return read, Affine.translation(shift, 0) @ raster.transform @ corner, int(size)


def _warp(raster: Raster, grid: Grid, crs: CRS | None, method: str, frames: Sequence[int]) -> Floats:
    """Resample with GDAL in tiles, each from the window beneath it, so that a large raster is never held whole."""
    import rasterio.warp

    cells = np.full((len(frames), grid.height, grid.width), np.nan)
    source, target = (raster.crs.to_wkt(), crs.to_wkt()) if raster.crs and crs else (_PLANE, _PLANE)
    finer = max(1.0, grid.cell_size / cell_size_in(raster, grid, crs))
    side, margin = max(16, int(_TILE_SIDE / finer)), math.ceil(finer) + 2
    is_sum = method == "sum"  # GDAL loses a part of the cells at the rim of what it reads, so that must lie further out
    extra = {"SOURCE_EXTRA": margin, "warp_mem_limit": 2048} if is_sum else {}
    for top, left in itertools.product(range(0, grid.height, side), range(0, grid.width, side)):
        tiles = cells[:, top : top + side, left : left + side]
        corner = grid_transform(grid) @ Affine.translation(left, top)
        if (found := _source(raster, *_beneath(raster, crs, corner, tiles.shape[1:], margin), padded=is_sum)) is None:
            continue
        read, transform, size = found
        for part in _in_parts(frames, 16 * max(size, tiles[0].size)):  # so few that GDAL takes them in one piece
            windows = read(frames[part])
            for alike in _runs_with_the_same_gaps(windows):
                warped = np.full(tiles[part][alike].shape, np.nan)
                rasterio.warp.reproject(
                    windows[alike],
                    warped,
                    src_transform=transform,
                    src_crs=source,
                    src_nodata=np.nan,
                    dst_transform=corner,
                    dst_crs=target,
                    dst_nodata=np.nan,
                    resampling=rasterio.warp.Resampling[method],
                    **extra,
                )
                tiles[part][alike] = warped
    return cells


def _runs_with_the_same_gaps(windows: Cells) -> Iterator[slice]:
    """GDAL has one mask for all the grids that it takes at once."""
    empty = np.isnan(windows)
    changes = np.flatnonzero((empty[1:] != empty[:-1]).any(axis=(1, 2))) + 1
    return itertools.starmap(slice, itertools.pairwise([0, *changes.tolist(), len(windows)]))


def cell_size_in(raster: Raster, grid: Grid, crs: CRS | None) -> float:
    """The side of a square as large as one of the raster's cells, at the scenario's centre and in its units."""
    x, y = (grid.xmin + grid.xmax) / 2, (grid.ymin + grid.ymax) / 2
    size = grid.cell_size
    moved_x, moved_y = project(np.array([x, x + size, x]), np.array([y, y, y + size]), crs, raster.crs)
    with np.errstate(invalid="ignore"):
        moved_x = np.unwrap(moved_x, period=360) if _in_degrees(raster) and crs else moved_x
        (ax, bx), (ay, by) = moved_x[1:] - moved_x[0], moved_y[1:] - moved_y[0]
        area = abs(ax * by - ay * bx)
    return size * math.sqrt(abs(raster.transform.determinant) / area) if 0 < area < math.inf else size
