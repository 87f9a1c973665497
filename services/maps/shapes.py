"""Draws the points, lines and polygons of a table. None is left out, however many there are."""

from __future__ import annotations

import itertools
import math
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np
import rasterio.features
import shapely
from numpy.typing import NDArray
from PIL import Image, ImageColor, ImageDraw
from pyproj import CRS

from deimos.content import Floats, Pixels
from deimos.importing import ImportedTable
from deimos.projection import longest_straight_edge, project, project_shapes
from deimos.stored_rows import map_rows
from life_engine.base.arrays import missing_of, values_of
from life_engine.base.errors import UserError
from life_engine.base.scenario import Grid

Shapes = NDArray[np.object_]

_FINER = 2  # shapes are drawn at this many times the size, and then shrunk, which smooths their edges
_FILL = 32  # the opacity of a polygon's inside, of 255
_MANY_POINTS = 3000  # more are drawn smaller
_MARGIN = 66  # fine pixels around the picture, so that a point just outside still shows its edge


@dataclass(frozen=True)
class Pen:
    """A colour, as in "#4a5568", and the width of lines in pixels. Points are four times as wide."""

    colour: str = "#4a5568"
    width: float = 1.5


@lru_cache(4)
def _projected(stem: Path, source: CRS | None, target: CRS | None, longest_edge: float) -> tuple[Floats, Shapes]:
    """The points, and the single lines and polygons, in `target`. A map asks again whenever it is moved."""
    _, places = map_rows(stem)
    is_point = missing_of(places["wkb"])
    points = np.column_stack(
        project(values_of(places["x"])[is_point], values_of(places["y"])[is_point], source, target)
    )
    with np.errstate(invalid="ignore"):
        parts = shapely.get_parts(shapely.get_parts(shapely.from_wkb(places["wkb"].drop_null().to_pylist())))
        parts = project_shapes(parts, source, target, longest_edge)
        parts = parts[np.isfinite(shapely.bounds(parts)).all(axis=1)]
    is_point = shapely.get_dimensions(parts) == 0
    return np.concatenate([points, shapely.get_coordinates(parts[is_point])]), parts[~is_point]


def shape_pixels(table: ImportedTable, grid: Grid, crs: CRS | None, pen: Pen) -> Pixels:
    """Draw `table` with `pen`, with one pixel for each cell of `grid`, which is in `crs`.

    Raises UserError if its rows have no positions.
    """
    if table.description.bounds is None:
        raise UserError(f"{table.name} has no positions, so it cannot be a background. Name its x and y columns.")
    edge = longest_straight_edge(table.crs, crs, grid.bounds, grid.cell_size)
    points, shapes = _projected(table.stem, table.crs, crs, float(np.exp2(np.floor(np.log2(edge)))))
    height, width = (_FINER * side + 2 * _MARGIN for side in (grid.height, grid.width))

    def in_pixels(places: Floats) -> Floats:
        moved: Floats = (places - (grid.xmin, grid.ymax)) * (_FINER, -_FINER) / grid.cell_size + _MARGIN
        return moved

    boxes = shapely.bounds(shapes)
    (left, bottom), (right, top) = in_pixels(boxes[:, :2]).T, in_pixels(boxes[:, 2:]).T
    is_seen = (right >= 0) & (left <= width) & (bottom >= 0) & (top <= height)
    is_tiny = np.maximum(right - left, bottom - top) < _FINER
    large = shapely.transform(shapes[is_seen & ~is_tiny], in_pixels)
    ink = _drawn(large, height, width, max(1, round(_FINER * pen.width)))
    _add_discs(ink, np.column_stack([left + right, top + bottom])[is_seen & is_tiny] / 2, pen.width / 2)
    places = in_pixels(points)
    places = places[((places >= 0) & (places < (width, height))).all(axis=1)]
    _add_discs(ink, places, pen.width * (2 if len(places) <= _MANY_POINTS else 0.7))

    drawn = np.empty((grid.height, grid.width, 4), np.uint8)
    drawn[..., :3] = ImageColor.getrgb(pen.colour)
    drawn[..., 3] = np.asarray(Image.fromarray(ink[_MARGIN:-_MARGIN, _MARGIN:-_MARGIN]).reduce(_FINER))
    return drawn


def _drawn(shapes: Shapes, height: int, width: int, line_width: int) -> Pixels:
    """The opacity of each fine pixel, for lines and polygons whose coordinates are fine pixels."""
    shapes = shapely.simplify(shapes, 0.4, preserve_topology=False)
    shapes = shapely.get_parts(shapes[~shapely.is_empty(shapes)])
    polygons = shapes[shapely.get_dimensions(shapes) == 2]
    ink = np.zeros((height, width), np.uint8)
    if len(polygons):
        rasterio.features.rasterize(polygons, out=ink, default_value=_FILL)
    lines = np.concatenate([shapes[shapely.get_dimensions(shapes) == 1], shapely.get_rings(polygons)])
    lines = shapely.get_parts(shapely.clip_by_rect(lines, 0, 0, width, height))
    numbers = shapely.get_coordinates(lines).ravel().tolist()
    draw = ImageDraw.Draw(image := Image.fromarray(ink))
    for first, stop in itertools.pairwise([0, *(2 * shapely.get_num_coordinates(lines).cumsum()).tolist()]):
        draw.line(numbers[first:stop], 255, line_width)
    return np.array(image)


def _add_discs(ink: Pixels, places: Floats, radius: float) -> None:
    """Draw a disc on `ink` around each of the `places`, which are fine pixels. `radius` is in the picture's pixels."""
    reach, marked = int(_FINER * radius), np.zeros(ink.shape, bool)
    last = (ink.shape[1] - 1 - reach, ink.shape[0] - 1 - reach)  # this moves only discs that lie in the margin
    columns, rows = places.astype(np.intp).clip(reach, last).T
    marked[rows, columns] = True
    rows, columns = marked.nonzero()
    for down, across in itertools.product(range(-reach, reach + 1), repeat=2):
        if math.hypot(down, across) <= _FINER * radius + 0.3:
            ink[rows + down, columns + across] = 255
