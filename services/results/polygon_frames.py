"""The polygons that the map draws for a layer's agents. They never change, so they are sent apart from the frames."""

from __future__ import annotations

import numpy as np
import pyarrow as pa
import shapely
from pydantic import Field

from life_engine.base.errors import UserError
from life_engine.results.reader import Results
from services.results.frames import MOST_AGENTS, ViewQuery, pack, pack_header
from services.results.scanning import even_sample

_PIXELS = 4000  # along the longer side of the view. Detail that is finer than one of them is left out
_MOST_POINTS = 1_000_000
_AT_ONCE = 1 << 13


class PolygonQuery(ViewQuery):
    """Which polygons of a layer to send to the map."""

    budget: int = Field(50_000, ge=1, le=MOST_AGENTS, description="The most polygons to send")


def polygon_frame(results: Results, layer: str, query: PolygonQuery) -> bytes:
    """The polygons of `layer` in `results` that `query` selects, thinned as its agents are, and simplified.

    After the header come the agent's id for each part of a polygon as float64, the number of rings in each part and of
    points in each ring as uint32, and pairs of x and y from the origin as float32. Raises UserError if there are none.
    """
    if (polygons := results.polygons(layer)) is None:
        raise UserError(f'The agents of "{layer}" have no polygons.')
    bounds = results.manifest.bounds
    box = query.part_of(bounds)
    in_view = np.flatnonzero(polygons.touching(box or (-np.inf, -np.inf, np.inf, np.inf)))
    chosen, _ = even_sample([pa.record_batch({"id": in_view})], query.budget)
    ids = np.sort(chosen["id"].to_numpy()) if chosen else in_view
    west, south, east, north = box or bounds
    tolerance = min(max(east - west, north - south), max(bounds[2] - bounds[0], bounds[3] - bounds[1])) / _PIXELS
    shapes = np.empty(len(ids), object)
    for first in range(0, len(ids), _AT_ONCE):
        shapes[first : first + _AT_ONCE] = shapely.simplify(polygons.of(ids[first : first + _AT_ONCE]), tolerance)
    for coarser in (2, 4, 8, 16):
        if shapely.get_num_coordinates(shapes).sum() > _MOST_POINTS:
            shapes = shapely.simplify(shapes, tolerance * coarser)
    parts, shape_of = shapely.get_parts(shapes, return_index=True)
    rings, part_of = shapely.get_rings(parts, return_index=True)
    header = pack_header(bounds, []) | {"count": len(parts), "rings": len(rings), "in_view": len(in_view)}
    with np.errstate(over="ignore"):
        points = (shapely.get_coordinates(rings) - header["origin"]).astype("<f4")
    sizes = np.concatenate([np.bincount(part_of, minlength=len(parts)), shapely.get_num_coordinates(rings)])
    return pack(header, ids[shape_of].astype("<f8"), sizes.astype("<u4"), points)
