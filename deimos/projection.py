"""Coordinate systems: naming them, and moving coordinates between them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError

from life_engine.errors import UserError

Coordinates = NDArray[np.float64]


def parse_crs(text: str) -> CRS:
    if "=" in text and "[" not in text:  # PROJ strings can name files and URLs
        raise UserError(f'The CRS "{text[:60]}" is a PROJ string. Give its EPSG code or its WKT.')
    try:
        return CRS.from_user_input(text)
    except CRSError:
        raise UserError(f'"{text[:60]}" is no known CRS. Write its code, as in "EPSG:4326".') from None


def crs_name(crs: CRS | None) -> str | None:
    """The EPSG code where there is one, else the WKT."""
    if crs is None:
        return None
    code = 4326 if crs.equals("EPSG:4326", ignore_axis_order=True) else crs.to_epsg()
    return f"EPSG:{code}" if code else crs.to_wkt()


def project(x: Coordinates, y: Coordinates, source: CRS | None, target: CRS | None) -> tuple[Coordinates, Coordinates]:
    """Longitude is always x. Without both systems, coordinates are used as given."""
    if source is None or target is None or source == target:
        return x, y
    moved_x, moved_y = Transformer.from_crs(source, target, always_xy=True).transform(x, y)
    return np.asarray(moved_x), np.asarray(moved_y)
