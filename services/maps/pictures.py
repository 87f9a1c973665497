"""Draws a dataset on any grid in any CRS. It needs no run, and checks no rights."""

from __future__ import annotations

import io
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from deimos.content import Pixels, Raster
from deimos.importing import imported
from deimos.projection import parse_crs
from deimos.scenario import Bounds
from deimos.sources import Source
from life_engine.base.scenario import Grid
from services.maps.rasters import Ramp, image_pixels, value_pixels
from services.maps.shapes import Pen, shape_pixels


@dataclass(frozen=True)
class Picture:
    """A dataset as it is drawn.

    Attributes:
        pixels: By row from the north, column, and red, green, blue and alpha. They are clear where there is no data.
        bounds: What they cover. Whole pixels may reach beyond the grid's eastern and southern bounds.
        ramp: What the colours of a raster of values mean. None for an image and for shapes.
    """

    pixels: Pixels
    bounds: Bounds
    ramp: Ramp | None = None

    def png(self) -> bytes:
        """The pixels as a PNG file."""
        Image.fromarray(np.ascontiguousarray(self.pixels)).save(file := io.BytesIO(), "PNG", compress_level=2)
        return file.getvalue()


def picture_of(
    source: Source,
    store: Path,
    grid: Grid,
    crs: str | None,
    *,
    pen: Pen | None = None,
    value_range: tuple[float, float] | None = None,
) -> Picture:
    """Draw a dataset with one pixel for each cell of `grid`. Raises UserError if it cannot be read or has no positions.

    Args:
        source: The dataset's file and options.
        store: The folder that keeps parsed tables.
        grid: The pixels.
        crs: That of the grid. If it or the dataset has none, coordinates are used as they are.
        pen: For points, lines and polygons.
        value_range: The values at the two ends of a raster's colours. Left out: the least and greatest in the picture.
    """
    target, size = parse_crs(crs) if crs else None, grid.cell_size
    bounds = grid.xmin, grid.ymax - grid.height * size, grid.xmin + grid.width * size, grid.ymax
    with imported(source, store) as content:
        if not isinstance(content, Raster):
            return Picture(shape_pixels(content, grid, target, pen or Pen()), bounds)
        if content.colours:
            return Picture(image_pixels(content, content.colours, grid, target), bounds)
        pixels, ramp = value_pixels(content, grid, target, value_range)
        return Picture(pixels, bounds, ramp)
