"""How far a projection stretches distances, and which one would stretch them less."""

from __future__ import annotations

import numpy as np
from pyproj import CRS, Geod

from deimos.projection import lonlat_bounds, metres_per_unit, metric_crs, parse_crs, project, sample_points
from deimos.scenario import Bounds

TOLERATED = 0.01
_STEP = 100.0  # metres


def worst_scale(crs: CRS, bounds: Bounds, bounds_crs: CRS | None = None) -> float:
    """The length in the projected `crs` over the true length, where within `bounds` that is furthest from 1.

    The bounds are in `bounds_crs`, or else in `crs`. It is 1 if they have no place on the Earth.
    """
    degrees = parse_crs("EPSG:4326")
    lon, lat = project(*sample_points(bounds), bounds_crs or crs, degrees)
    on_earth = np.isfinite(lon) & (abs(lat) < 89.99)
    lon, lat, bearings = (
        np.repeat(lon[on_earth], 8),
        np.repeat(lat[on_earth], 8),
        np.tile(np.arange(8) * 22.5, on_earth.sum()),
    )
    if not len(lon):
        return 1.0
    further = Geod(ellps="WGS84").fwd(lon, lat, bearings, np.full(len(lon), _STEP))[:2]
    with np.errstate(invalid="ignore"):
        scales = np.hypot(*np.subtract(project(lon, lat, degrees, crs), project(*further, degrees, crs)))
        scales = scales * metres_per_unit(crs) / _STEP
        scales = scales[(scales > 0) & (scales < 1000)]  # a larger one has crossed the edge of the map
    return float(scales[abs(np.log(scales)).argmax()]) if len(scales) else 1.0


def distortion_warning(crs: CRS, bounds: Bounds) -> str | None:
    """A message that names a better CRS, if the projected `crs` distorts distances in `bounds` by over 1 %."""
    if abs((scale := worst_scale(crs, bounds)) - 1) <= TOLERATED or (lonlat := lonlat_bounds(bounds, crs)) is None:
        return None
    size = f"{scale:.3g} times too long" if scale > 1 else f"{1 / scale:.3g} times too short"
    name = "this CRS" if crs.name == "unknown" else crs.name
    problem = f"Distances in {name} are up to {size} here, and so are cells, speeds and radii."
    centre = np.array([bounds[0] + bounds[2]]) / 2, np.array([bounds[1] + bounds[3]]) / 2
    lon, lat = (each.item() for each in project(*centre, crs, parse_crs("EPSG:4326")))
    errors = {
        each: abs(worst_scale(parse_crs(each), bounds, crs) - 1)
        for each in (metric_crs(lonlat), f"+proj=aeqd +lat_0={lat:.2f} +lon_0={lon:.2f} +datum=WGS84")
        if np.isfinite(lon + lat)
    }
    best = min(errors, key=lambda each: max(errors[each], TOLERATED), default=None)
    if best is None or errors[best] > abs(scale - 1) * 0.8:
        return f"{problem} No flat map of so large an area is much better."
    return f'{problem} With crs = "{best}", they are true to {max(errors[best], 0.001):.1%}.'
