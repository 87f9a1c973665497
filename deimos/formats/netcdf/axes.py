"""Finds the coordinates of a NetCDF variable: which dimensions are space and time, and where its cells lie."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass

import numpy as np
from affine import Affine
from pyproj import CRS
from pyproj.exceptions import CRSError

from deimos.content import Floats, UnevenGrid
from deimos.findings import Finding, remedy, warning
from deimos.formats.netcdf.calendars import is_time
from deimos.formats.netcdf.files import Variable, is_numeric, neighbours, text_of
from deimos.formats.netcdf.values import values_of
from deimos.formats.sidecars import stated_crs
from deimos.names import match_name
from deimos.options import ReadOptions
from deimos.projection import fits_degrees, parse_crs
from deimos.uneven_grids import CurvedGrid, UnevenAxes
from life_engine.base.errors import UserError

_DEGREES = (r"degrees?[_ ]?(east|e)", r"degrees?[_ ]?(north|n)")
_EARTH_NAMES = ({"lon", "long", "longitude", "nav_lon", "xlong"}, {"lat", "latitude", "nav_lat", "xlat"})
_OTHER_NAMES = (
    {"x", "xc", "rlon", "easting", "projection_x_coordinate", "grid_longitude"},
    {"y", "yc", "rlat", "northing", "projection_y_coordinate", "grid_latitude"},
)
_METRES = {"km": 1000.0, "kilometer": 1000.0, "kilometre": 1000.0, "m": 1.0, "meter": 1.0, "metre": 1.0}
_CRS_TEXTS = ("crs_wkt", "spatial_ref", "esri_pe_string", "epsg_code", "proj4", "proj4text", "proj4_params")
_EVEN = 0.01  # of a cell


def is_on_earth(variable: Variable, axis: int) -> bool:
    """Whether `variable` holds longitudes, for the `axis` 0, or latitudes, for 1."""
    units, standard = text_of(variable, "units").lower(), text_of(variable, "standard_name").lower()
    if not is_numeric(variable) or standard in _OTHER_NAMES[axis]:
        return False
    is_named = bool({standard, variable.name.lower()} & _EARTH_NAMES[axis]) and units[:3] in ("", "deg")
    return is_named or bool(re.fullmatch(_DEGREES[axis], units))


def is_axis(variable: Variable, axis: int) -> bool:
    """Whether `variable` holds any kind of x, for the `axis` 0, or of y, for 1."""
    names = {text_of(variable, "standard_name").lower(), variable.name.lower()}
    is_marked = text_of(variable, "axis").lower() == "xy"[axis] or names & (_OTHER_NAMES[axis] | _EARTH_NAMES[axis])
    return is_numeric(variable) and (bool(is_marked) or is_on_earth(variable, axis))


def coordinates_of(variable: Variable) -> list[Variable]:
    """The variables that may be coordinates of `variable`: those of its dimensions, those it names, and then others."""
    others = neighbours(variable)
    names = dict.fromkeys([*variable.dimensions, *text_of(variable, "coordinates").split(), *others])
    found = (others[name] for name in names if name in others and name != variable.name)
    return [each for each in found if set(each.dimensions) <= set(variable.dimensions)]


def time_of(variable: Variable) -> Variable | None:
    """The variable of the times at which the values of `variable` hold. A forecast's issue time is a last resort."""
    named = {*variable.dimensions, *text_of(variable, "coordinates").split()}
    times = [each for each in coordinates_of(variable) if is_time(each) and (each.name in named or each.ndim == 1)]
    return min(times, key=lambda each: (each.size == 1, "reference" in text_of(each, "standard_name")), default=None)


def grid_axes(variable: Variable, options: ReadOptions, *, guess: bool = False) -> tuple[Variable, Variable] | None:
    """The x and y of `variable`: two axes, or two variables with a position for each cell. None if it is no grid.

    `options` may name them. With `guess`, the last two dimensions count as y and x, unless their names hint otherwise.
    """
    found = {each.name: each for each in coordinates_of(variable) if is_numeric(each) and not is_time(each)}
    named = [found[name] for each in (options.x, options.y) if each and (name := match_name(each, found))]
    if len(named) == 2 and len({*named[0].dimensions, *named[1].dimensions}) > 1:
        return named[0], named[1]
    for dimensions, fits in ((1, is_axis), (2, is_on_earth), (3, is_on_earth)):
        xs, ys = ([each for each in found.values() if each.ndim == dimensions and fits(each, axis)] for axis in (0, 1))
        if xs and ys and (xs[0].dimensions == ys[0].dimensions) == (dimensions > 1):
            time = time_of(variable) if dimensions > 1 else None
            is_track = time is not None and set(time.dimensions) & set(xs[0].dimensions[-2:])
            return None if is_track else (xs[0], ys[0])
    names = sorted(variable.dimensions[-2:], key=lambda name: name.lower().startswith(("x", "lon")))
    last = [found.get(name) for name in names] if guess else []
    return (last[1], last[0]) if len(last) == 2 and all(each is not None and each.ndim == 1 for each in last) else None


def crs_of(variable: Variable, x: Variable, y: Variable, file: str, findings: list[Finding]) -> CRS | None:
    """The CRS of the coordinates `x` and `y` of `variable`. A useless one adds a warning on `file` to `findings`."""
    others, on_earth = neighbours(variable), is_on_earth(x, 0) and is_on_earth(y, 1)
    named = re.findall(r"[^\s:]+", text_of(variable, "grid_mapping"))
    mappings = [others[name] for name in named[:1] if name in others] or [
        each for each in others.values() if text_of(each, "grid_mapping_name") and not on_earth
    ]
    crs = None
    if len(mappings) == 1:
        text = next(filter(None, (text_of(mappings[0], each) for each in _CRS_TEXTS)), None)
        try:
            if text is None and text_of(mappings[0], "grid_mapping_name"):
                text = CRS.from_cf({name: mappings[0].getncattr(name) for name in mappings[0].ncattrs()}).to_wkt()
        except (CRSError, KeyError, ValueError, TypeError) as error:
            message = f'The grid mapping "{mappings[0].name}" in {file} is not used: {str(error)[:100]}. Set crs.'
            findings.append(warning("stated_crs", message))
        crs = stated_crs(text, file, findings)
    if not on_earth or "rotated" in f"{text_of(x, 'long_name')} {text_of(x, 'standard_name')}".lower():
        return crs
    is_of_other_axes = crs and (crs.is_projected or (crs.is_derived and x.dimensions != (x.name,)))
    return parse_crs("EPSG:4326") if crs is None or is_of_other_axes else crs


def in_units_of(crs: CRS | None, axis: Variable) -> float:
    """The factor that brings the values of `axis` to the unit of `crs`, such as 1000 for kilometres."""
    metres = _METRES.get(text_of(axis, "units").lower().removesuffix("s"))
    return float(metres / crs.axis_info[0].unit_conversion_factor) if crs and crs.is_projected and metres else 1.0


@dataclass(frozen=True)
class Layout:
    """Where the cells of a variable lie, once its rows run from the north and its columns from the west."""

    dimensions: tuple[str, str]  # of the rows and the columns
    shape: tuple[int, int]
    reversed: tuple[bool, bool]  # whether the file has its rows, and its columns, the other way round
    transform: Affine
    crs: CRS | None
    uneven: UnevenGrid | None = None
    first_column: int = 0  # in the file. The columns before it follow the last one


def _first_column(lon: Floats) -> int:
    """An area that was cut from a global grid across its seam has its eastern part first, and then a wide gap."""
    steps = np.diff(lon)
    if len(lon) < 3 or not ((steps > 0).all() or (steps < 0).all()):
        return 0
    gaps = np.append(360 - np.ptp(lon), abs(steps))
    others, widest = np.sort(gaps)[-2:]
    return int(gaps.argmax()) if gaps[0] > 0 and widest > 3 * others else 0


def _edges(axis: Variable, centres: Floats, factor: float, other: Floats) -> tuple[Floats, bool]:
    """The ascending edges of the cells around `centres`, and whether they are evenly spaced."""
    pairs = neighbours(axis).get(text_of(axis, "bounds"))
    given = np.sort(values_of(pairs) * factor) if pairs is not None and pairs.shape == (len(centres), 2) else None
    if len(centres) == 1:
        size = np.ptp(given) if given is not None else abs(other[1] - other[0])
        return centres[0] + np.array([-size, size]) / 2, True
    even, step = np.linspace(centres[0], centres[-1], len(centres), retstep=True)
    rounding = 2 * np.spacing(np.float32(abs(centres).max())) if axis.dtype == np.float32 else 0
    if abs(centres - even).max() <= max(_EVEN * step, rounding):
        return np.append(even - step / 2, even[-1] + step / 2), True
    edges = np.append(np.sort(given[:, 0]), given.max()) if given is not None else None
    if edges is not None and ((edges[:-1] <= centres) & (centres <= edges[1:]) & (np.diff(edges) > 0)).all():
        return edges, False
    middles = (centres[1:] + centres[:-1]) / 2
    return np.concatenate([[2 * centres[0] - middles[0]], middles, [2 * centres[-1] - middles[-1]]]), False


def layout_of(
    variable: Variable, axes: tuple[Variable, Variable], options: ReadOptions, file: str, findings: list[Finding]
) -> Layout:
    """The layout of `variable` on the `axes` from `grid_axes`, which have more than one cell between them.

    A CRS in `options` replaces the file's own. Warnings are added to `findings`. Raises UserError, naming `file`, if
    the coordinates do not make a grid.
    """
    x, y = axes
    crs = parse_crs(options.crs) if options.crs else crs_of(variable, x, y, file, findings)
    if x.ndim > 1:
        lon, lat = (values_of(each).reshape(-1, *each.shape[-2:])[0] for each in axes)
        grid = CurvedGrid(lon, lat, file)
        return Layout(x.dimensions[-2:], lon.shape, (False, False), grid.transform, parse_crs("EPSG:4326"), grid)
    factors = [in_units_of(crs, each) for each in axes]
    across, down = (values_of(each) * factor for each, factor in zip(axes, factors, strict=True))
    first = 0
    if crs and crs.is_geographic and fits_degrees((across.min(), down.min(), across.max(), down.max()), any_turn=True):
        across = np.roll(across, -(first := _first_column(across)))
        across = np.unwrap(across, period=360) if len(across) > 2 else across  # they may jump at 180° or at 0°
        across -= 360 * (across.min() > 180)
    for axis, centres in ((x, across), (y, down)):
        if not np.isfinite(centres).all() or not ((np.diff(centres) > 0).all() or (np.diff(centres) < 0).all()):
            raise UserError(f'{file}: "{axis.name}" neither rises nor falls throughout. Sort the grid by it.')
    backwards = bool(down[0] < down[-1]), bool(across[0] > across[-1])
    across, down = np.sort(across), np.sort(down)
    (x_edges, x_is_even), (y_edges, y_is_even) = (
        _edges(x, across, factors[0], down),
        _edges(y, down, factors[1], across),
    )
    width, height = np.ptp(x_edges) / len(across), np.ptp(y_edges) / len(down)
    if not 0 < width * height < math.inf:
        raise UserError(f'{file}: the cells of "{variable.name}" have no size. Correct the bounds of its axes.')
    if crs is None and (pair := _positions_of_cells(variable)):
        message = (
            f'Its grid names no CRS, but "{pair[0]}" and "{pair[1]}" say where each cell lies. Name them as x and y.'
        )
        findings.append(warning("positions", message, remedy(f'Use "{pair[0]}" and "{pair[1]}"', x=pair[0], y=pair[1])))
    uneven = None if x_is_even and y_is_even else UnevenAxes(across, x_edges, down, y_edges)
    transform = Affine(width, 0, x_edges[0], 0, -height, y_edges[-1])
    dimensions = y.dimensions[0], x.dimensions[0]
    return Layout(dimensions, (len(down), len(across)), backwards, transform, crs, uneven, first)


def _positions_of_cells(variable: Variable) -> tuple[str, str] | None:
    planes = [each for each in coordinates_of(variable) if each.ndim == 2]
    lon, lat = (next((each.name for each in planes if is_on_earth(each, axis)), None) for axis in (0, 1))
    return (lon, lat) if lon and lat else None
