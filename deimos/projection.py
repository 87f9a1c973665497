"""Coordinate systems: naming them, and moving coordinates between them.

Longitude is always x, and `bounds` are xmin, ymin, xmax, ymax. Coordinates move from the CRS `source` to the CRS
`target`. If either is None, they are used as given.
"""

from __future__ import annotations

import contextlib
import functools
import math
import re

import numpy as np
from numpy.typing import NDArray
from pyproj import CRS, Transformer
from pyproj.exceptions import CRSError, ProjError

from deimos.scenario import Bounds
from life_engine.base.errors import UserError

Coordinates = NDArray[np.float64]
_MOST_PIECES = 100_000  # of one shape, beyond the edges that it has
_NAMES_A_FILE = re.compile(r"(grids|init|file|model|path)\s*=(?!\s*@null\b)|PARAMETERFILE|PROJ4_GRIDS", re.IGNORECASE)


@functools.lru_cache(256)
def parse_crs(text: str) -> CRS:
    """The CRS that `text` gives as a code, WKT or PROJ string. A vertical part is dropped.

    Raises UserError if it is unknown, refers to a file, or is neither geographic nor projected.
    """
    text = text.strip()
    if _NAMES_A_FILE.search(text) or text.startswith("{"):
        raise UserError(f'The CRS "{text[:60]}" refers to another file. Give its EPSG code.')
    if not re.search(r"[:\[=]|^\d+$|^wgs ?84$", text, re.IGNORECASE):  # PROJ would take any name that is roughly alike
        raise UserError(f'"{text[:60]}" is not a known CRS. Write its code, as in "EPSG:4326".')
    try:
        crs = CRS.from_user_input(re.sub(r"(?i)^wgs ?84$", "EPSG:4326", text))
    except (CRSError, UnicodeError):
        raise UserError(f'"{text[:60]}" is not a known CRS. Write its code, as in "EPSG:4326".') from None
    if not (crs.is_geographic or crs.is_projected):
        raise UserError(
            f'"{text[:60]}" is not the CRS of a map. Give a geographic or projected one, as in "EPSG:4326".'
        )
    return crs.to_2d() if len(crs.axis_info) > 2 else crs


def crs_name(crs: CRS | None) -> str | None:
    """The EPSG code of `crs` if it is exactly that system, else its PROJ string or WKT as given. None gives None."""
    if crs is None:
        return None
    if crs.equals("EPSG:4326", ignore_axis_order=True):
        return "EPSG:4326"
    if code := _exact_code(crs):
        return f"EPSG:{code}"
    return crs.srs.removesuffix(" +type=crs") if crs.srs.startswith("+") else crs.to_wkt()


@functools.lru_cache(256)
def _exact_code(crs: CRS) -> int | None:
    """The search takes a tenth of a second, and a file may have hundreds of layers in one CRS."""
    code = crs.to_epsg()
    return code if code and _is_same(crs, CRS.from_epsg(code)) else None


def _is_same(crs: CRS, listed: CRS) -> bool:
    """PROJ's best match may have another datum. One that differs only in names gives the same positions."""
    if crs.equals(listed, ignore_axis_order=True):
        return True
    if crs.is_bound or listed.area_of_use is None or crs.datum != listed.datum:
        return False
    west, south, east, north = listed.area_of_use.bounds
    corners, degrees = (np.array([west, east]), np.array([south, north])), parse_crs("EPSG:4326")
    return bool(np.allclose(project(*corners, degrees, crs), project(*corners, degrees, listed), rtol=1e-10, atol=0))


@functools.lru_cache(64)
def _transformer(source: str, target: str) -> Transformer | None:
    if CRS(source).equals(CRS(target), ignore_axis_order=True):
        return None
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise UserError(f"{CRS(source).name} cannot be transformed to {CRS(target).name}. Check both.") from None


def project(x: Coordinates, y: Coordinates, source: CRS | None, target: CRS | None) -> tuple[Coordinates, Coordinates]:
    """Move the positions `x` and `y`. One that has no place in the target system is not finite.

    The given arrays may be returned themselves. Raises UserError if the two systems have no transformation.
    """
    if source is None or target is None or (transformer := _transformer(source.srs, target.srs)) is None:
        return x, y
    if np.size(x) == 1:  # pyproj takes an array of one for a scalar
        moved = transformer.transform(np.asarray(x).item(), np.asarray(y).item())
        return np.full(np.shape(x), moved[0]), np.full(np.shape(x), moved[1])
    moved_x, moved_y = transformer.transform(x, y)
    return np.asarray(moved_x), np.asarray(moved_y)


def project_shapes(
    shapes: NDArray[np.object_], source: CRS | None, target: CRS | None, longest_edge: float = math.inf
) -> NDArray[np.object_]:
    """Move the vertices of the Shapely `shapes`, and return them as new shapes.

    A straight edge is a curve in another system, so one that is longer than `longest_edge` is first cut into pieces.
    """
    import shapely

    if source and target and _transformer(source.srs, target.srs) and 0 < longest_edge < math.inf:
        shapes, lengths = shapes.copy(), shapely.length(shapes)
        long = (lengths > longest_edge) & (lengths < math.inf)
        pieces = np.maximum(longest_edge, lengths[long] / _MOST_PIECES)
        cut = shapely.segmentize(shapes[long], pieces)
        shapes[long] = np.where(
            shapely.get_num_coordinates(cut) > shapely.get_num_coordinates(shapes[long]), cut, shapes[long]
        )
    moved: NDArray[np.object_] = shapely.transform(
        shapes, lambda x, y: project(x, y, source, target), interleaved=False
    )
    return moved


def sample_points(bounds: Bounds) -> tuple[Coordinates, Coordinates]:
    """The x and y of five rows of five points, from one corner of the bounds to the other."""
    x, y = np.meshgrid(np.linspace(bounds[0], bounds[2], 5), np.linspace(bounds[1], bounds[3], 5))
    return x.ravel(), y.ravel()


def metres_per_unit(crs: CRS) -> float:
    """The length of the unit of `crs`. That of a degree is taken along a meridian."""
    return float(crs.axis_info[0].unit_conversion_factor) * (6_371_000 if crs.is_geographic else 1)


def longest_straight_edge(source: CRS | None, target: CRS | None, bounds: Bounds, cell_size: float) -> float:
    """How long an edge in `source` can be and stay straight within `bounds`, which are in `target`.

    Straight is to a metre, or to a tenth of `cell_size` if that is less.
    """
    if source is None or target is None:
        return math.inf
    x, y = project(*sample_points(bounds), target, source)
    half, bends = 5000 / metres_per_unit(source), [0.0]
    for across, up in half * np.array([(1, 0), (0, 1), (0.7, 0.7), (0.7, -0.7)]):
        moved = (project(x + step * across, y + step * up, source, target) for step in (-1, 0, 1))
        before, middle, after = (east + 1j * north for east, north in moved)
        with np.errstate(invalid="ignore"):
            bend = abs(((middle - before) / (after - before)).imag * abs(after - before))
        bends += bend[np.isfinite(bend)].tolist()
    allowed = min(1 / metres_per_unit(target), cell_size / 10)
    return 2 * half * math.sqrt(allowed / max(bends)) if max(bends) > allowed * 1e-9 else math.inf


def shift_error(source: CRS, target: CRS, x: float, y: float) -> float | None:
    """By how many metres a position may be off that comes from `source` to lie at `x`, `y`. None if unknown."""
    if _transformer(source.srs, target.srs) is None or source.datum == target.datum:
        return 0.0
    transformer = Transformer.from_crs(target, source, always_xy=True)
    if not math.isfinite(transformer.transform(x, y)[0]):
        return 0.0
    with contextlib.suppress(ProjError):  # it has only one way, which is itself
        transformer = transformer.get_last_used_operation()
    if "allpark" in transformer.description:
        return None
    return max(0.0, transformer.accuracy)  # a shift that the CRS itself gives has no stated accuracy


def project_outline(bounds: Bounds, source: CRS | None, target: CRS | None) -> Coordinates:
    """A rectangle as a ring of points in the target system, without the points that have no place there."""
    xmin, ymin, xmax, ymax = bounds
    along = np.linspace(0, 4, 65)
    x, y = (
        np.interp(along, range(5), each) for each in ([xmin, xmax, xmax, xmin, xmin], [ymin, ymin, ymax, ymax, ymin])
    )
    ring = np.column_stack(project(x, y, source, target))
    finite: Coordinates = ring[np.isfinite(ring).all(axis=1)]
    return finite


def project_bounds(bounds: Bounds, source: CRS | None, target: CRS | None) -> Bounds | None:
    """The bounds around a rectangle in the target system, or None if its outline has no place there."""
    ring = project_outline(bounds, source, target)
    return (*ring.min(axis=0).tolist(), *ring.max(axis=0).tolist()) if len(ring) else None


def lonlat_bounds(bounds: Bounds | None, crs: CRS | None) -> Bounds | None:
    """Bounds in `crs` as west, south, east, north in degrees. None without bounds, a CRS or a place on the Earth."""
    found = project_bounds(bounds, crs, parse_crs("EPSG:4326")) if bounds and crs else None
    if found is None or not fits_degrees(found, any_turn=True):
        return None
    west, south, east, north = found
    if east > 181 or west < -183:
        turn = (west + 180) // 360 * 360
        west, east = (west - turn, east - turn) if east - turn <= 183 else (-180, 180)
    return west, south, east, north


def fits_degrees(bounds: Bounds, *, any_turn: bool = False) -> bool:
    """Whether the bounds could be degrees, with room for the half cell by which a global grid overhangs.

    With `any_turn`, the longitudes may begin anywhere and the cells be coarse, as in a grid from 30° to 390°.
    """
    west, south, east, north = bounds
    if any_turn:
        return abs(west) <= 365 and east - west <= 370 and south >= -95 and north <= 95
    return west >= -183 and east <= 363 and south >= -92 and north <= 92


def is_meant_for(crs: CRS, bounds: Bounds) -> bool:
    """False if the bounds have no place on the Earth, or lie well outside the area that `crs` was made for."""
    if (lonlat := lonlat_bounds(bounds, crs)) is None or crs.area_of_use is None:
        return lonlat is not None
    west, south, east, north = crs.area_of_use.bounds
    apart = west < east and (lonlat[0] > east + 3 or lonlat[2] < west - 3)
    return not (apart or lonlat[1] > north + 3 or lonlat[3] < south - 3)


def metric_crs(lonlat: Bounds) -> str:
    """The code of a CRS in metres for `lonlat`, bounds in degrees.

    It is the UTM zone of their centre, or an equal-area system near a pole or for a continent.
    """
    west, south, east, north = lonlat
    longitude, latitude = (west + east + 360 * (east < west)) / 2, (south + north) / 2
    if abs(latitude) > 80:
        return "EPSG:6931" if latitude > 0 else "EPSG:6932"
    if east - west > 30:
        return "EPSG:6933"
    return f"EPSG:{(32601 if latitude >= 0 else 32701) + int((longitude + 180) % 360 // 6)}"
