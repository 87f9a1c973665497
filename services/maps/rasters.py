"""Draws a `raster` with one pixel for each cell of a `grid` in the CRS `crs`."""

from __future__ import annotations

import math

import numpy as np
from PIL import ImageColor
from pydantic import BaseModel
from pyproj import CRS

from deimos.content import ColourReader, Pixels, Raster
from deimos.projection import project
from deimos.sampling import cell_size_in, pixels, resampler
from life_engine.base.scenario import Grid

_COLOURS = ["#f4f1e4", "#cfdcc3", "#9dbcb4", "#7791ad", "#6b6592"]  # pale, so that agents stand out
_MOST_READ = 4096  # pixels of an image along one side


class Ramp(BaseModel):
    """Colours in even steps from the value `low` to the value `high`."""

    colours: list[str]
    low: float
    high: float


def value_pixels(
    raster: Raster, grid: Grid, crs: CRS | None, value_range: tuple[float, float] | None
) -> tuple[Pixels, Ramp]:
    """The value under each pixel's centre, coloured from one end of `value_range` to the other.

    Without a range, it is that of the values drawn. Of a stack, the first grid is drawn.
    """
    cells = resampler(raster, grid, crs, "nearest")(raster.frames[:1])[0].astype(np.float64)
    is_known = ~np.isnan(cells)
    known = cells[is_known] if is_known.any() else np.zeros(1)
    low, high = value_range or (float(known.min()), float(known.max()))
    halved_span = high / 2 - low / 2  # the whole span may be too large for a float
    level = np.nan_to_num((cells / 2 - low / 2) / halved_span) if halved_span else np.full(cells.shape, 0.5)
    stops = np.array([ImageColor.getrgb(each) for each in _COLOURS])
    channels = [np.interp(level, np.linspace(0, 1, len(stops)), channel).round() for channel in stops.T]
    return np.dstack([*channels, is_known * 255]).astype(np.uint8), Ramp(colours=_COLOURS, low=low, high=high)


def image_pixels(raster: Raster, colours: ColourReader, grid: Grid, crs: CRS | None) -> Pixels:
    """The image's own `colours`. Only the part under the grid is read, and no more finely than the grid shows it."""
    x = grid.xmin + (np.arange(grid.width) + 0.5) * grid.cell_size
    y = grid.ymax - (np.arange(grid.height) + 0.5) * grid.cell_size
    across, down = np.meshgrid(x, y)
    columns, rows = pixels(raster, *project(across, down, crs, raster.crs))
    is_inside = (columns >= 0) & (columns < raster.width) & (rows >= 0) & (rows < raster.height)
    drawn = np.zeros((grid.height, grid.width, 4), np.uint8)
    if not is_inside.any():
        return drawn
    finer = max(1.0, grid.cell_size / cell_size_in(raster, grid, crs))
    windows, sizes, places = [], [], []
    for along in (rows[is_inside], columns[is_inside]):
        first, stop = int(along.min()), int(along.max()) + 1
        size = min(_MOST_READ, math.ceil((stop - first) / finer))
        windows.append(slice(first, stop))
        sizes.append(size)
        places.append(((along - first) * size / (stop - first)).astype(np.intp).clip(max=size - 1))
    drawn[is_inside] = colours(windows[0], windows[1], (sizes[0], sizes[1]))[places[0], places[1]]
    return drawn
