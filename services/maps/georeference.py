"""Where a part of a map lies on the Earth, and which tiles belong there.

The browser knows no coordinate system. It gets longitudes and latitudes on a lattice, and interpolates between them.
"""

from __future__ import annotations

import numpy as np
from pydantic import BaseModel, Field

from deimos.options import CrsText
from deimos.projection import metres_per_unit, parse_crs, project
from deimos.scenario import Bounds
from services.maps.views import BoxQuery
from services.settings import Settings

_SIDE_FOR_TILES = 65  # points; on a map of 1,000 pixels they are 16 pixels apart
_SIDE = 17  # enough to say where the pointer is
_SHIFT_METRES = 20  # by which a change of datum and its reverse may disagree


class GeoreferenceQuery(BoxQuery):
    """A rectangle in a coordinate system."""

    crs: CrsText = Field(description="As in EPSG:32736")


class TileServer(BaseModel):
    """The tiles that an admin has set. They are in Web Mercator."""

    url: str = Field(description="With {z}, {x} and {y}, or {-y} for rows that count from the south")
    credit: str = Field(description="What a map must say while it shows them")
    max_zoom: int


class Georeference(BaseModel):
    """Longitudes and latitudes of `side` rows of `side` points, from the north-west corner to the south-east one."""

    bounds: Bounds
    side: int = Field(description="0 if the map has no CRS")
    degrees: list[tuple[float, float] | None] = Field(description="Null where a point has no place on the Earth")
    tiles: TileServer | None = Field(description="Null if none is set, or the map has no CRS")


def georeference(settings: Settings, crs: str | None, bounds: Bounds) -> Georeference:
    """Where `bounds` in `crs` lie, with the tile server of `settings`. Raises UserError if the CRS is unknown."""
    if crs is None:
        return Georeference(bounds=bounds, side=0, degrees=[], tiles=None)
    tiles = None
    if settings.tile_url:
        tiles = TileServer(url=settings.tile_url, credit=settings.tile_credit, max_zoom=settings.tile_max_zoom)
    side, (west, south, east, north) = _SIDE_FOR_TILES if tiles else _SIDE, bounds
    x, y = (each.ravel() for each in np.meshgrid(np.linspace(west, east, side), np.linspace(north, south, side)))
    own, wgs84 = parse_crs(crs), parse_crs("EPSG:4326")
    longitudes, latitudes = project(x, y, own, wgs84)
    is_known = np.isfinite(longitudes) & (abs(latitudes) <= 90)
    if own.is_projected:  # outside its area, a projection's reverse may give a place that does not lead back
        back_x, back_y = project(longitudes, latitudes, wgs84, own)
        allowed = max((east - west) / 1000, _SHIFT_METRES / metres_per_unit(own))
        is_known &= np.hypot(back_x - x, back_y - y) <= allowed
    places = zip(longitudes.round(9).tolist(), latitudes.round(9).tolist(), strict=True)
    degrees = [place if known else None for place, known in zip(places, is_known, strict=True)]
    return Georeference(bounds=bounds, side=side, degrees=degrees, tiles=tiles)
