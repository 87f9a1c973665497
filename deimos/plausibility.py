"""Notices what is probably wrong with a file on its own, before any scenario: its CRS, nodata and unnamed columns.

`options` are the ReadOptions with which the file was read.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from typing import TYPE_CHECKING

from deimos.cells.times import since_midnight
from deimos.description import Cell, ColumnFacts, Description
from deimos.findings import Finding, Remedy, remedy, warning
from deimos.names import coordinate_columns, date_columns, match_name
from deimos.options import ReadOptions
from deimos.scenario import Bounds
from deimos.sentinels import is_sentinel

if TYPE_CHECKING:
    from pyproj import CRS


def swap_remedy(options: ReadOptions) -> Remedy:
    """The remedy that exchanges x and y: the two columns if they are named, else the geometries' axes."""
    if options.x:
        return remedy("Swap x and y", x=options.y, y=options.x)
    return remedy("Swap x and y", swap_xy=not options.swap_xy)


def crs_remedies(bounds: Bounds | None) -> list[Remedy]:
    """The remedy that sets EPSG:4326 if `bounds` could be degrees, else an empty list."""
    from deimos.projection import fits_degrees

    return [remedy("They are longitude and latitude", crs="EPSG:4326")] if bounds and fits_degrees(bounds) else []


def with_location(description: Description, crs: CRS | None, options: ReadOptions, *, is_raster: bool) -> Description:
    """`description` with its bounds in degrees, a suggested CRS, and findings on coordinates that do not fit `crs`.

    The findings are also added to the given description. If `is_raster`, swapping x and y is never suggested.
    """
    from deimos.projection import fits_degrees, is_meant_for, lonlat_bounds, metric_crs

    findings, bounds = description.findings, description.bounds
    shown = ", ".join(f"{each:.7g}" for each in bounds or ())
    if crs is None:
        message = 'The file names no CRS. Give one, as in crs = "EPSG:4326" for longitude and latitude.'
        findings.append(warning("crs", message, *crs_remedies(bounds)))
    elif bounds and crs.is_geographic and not fits_degrees(bounds, any_turn=is_raster):
        swap = not is_raster and fits_degrees((bounds[1], bounds[0], bounds[3], bounds[2]))
        advice = "Are x and y swapped?" if swap else "Give the CRS that they are in."
        message = f"The bounds {shown} are not degrees, as {crs.name} needs. {advice}"
        findings.append(warning("degrees", message, *[swap_remedy(options)] * swap))
    elif bounds and crs.is_projected and max(map(abs, bounds)) <= 180:
        message = f"The bounds {shown} look like degrees, but the CRS is {crs.name}. Check it."
        findings.append(warning("degrees", message, *crs_remedies(bounds)))
    elif bounds and crs.is_projected and not is_meant_for(crs, bounds):
        swap = not is_raster and is_meant_for(crs, (bounds[1], bounds[0], bounds[3], bounds[2]))
        advice = "Are x and y swapped?" if swap else "Check the CRS."
        message = f"The bounds {shown} lie outside the area for which {crs.name} is meant. {advice}"
        findings.append(warning("degrees", message, *[swap_remedy(options)] * swap))
    lonlat = lonlat_bounds(bounds, crs)
    known = dict(description) | {"lonlat_bounds": lonlat, "suggested_crs": metric_crs(lonlat) if lonlat else None}
    return Description(
        **{name: known[name] for name in {*description.model_fields_set, "lonlat_bounds", "suggested_crs"}}
    )


def column_warnings(columns: Sequence[ColumnFacts]) -> Iterator[Finding]:
    """Warnings for `columns` whose least or greatest value often stands for no data."""
    for column in columns:
        for value in {column.min, column.max}:
            if isinstance(value, int | float) and value != 65535 and is_sentinel(value):
                message = f'"{column.name}" holds {value:g}, which often stands for no data. If so, set nodata.'
                yield warning("nodata", message, remedy(f"{value:g} is no data", nodata=value))


def _date_parts_remedy(parts: dict[str, str]) -> Remedy:
    return remedy(f"Make the time of {', '.join(parts.values())}", **parts)


def date_warnings(columns: Sequence[ColumnFacts], options: ReadOptions) -> Iterator[Finding]:
    """A warning if `columns` include a month or a day that the options leave out of the time."""
    parts = date_columns([column.name for column in columns]) if options.time else {}
    unused = [part for part in ("month", "day") if part in parts and not getattr(options, part)]
    if unused and match_name(parts["time"], [options.time or ""]):
        message = f'"{parts[unused[0]]}" is not part of the time. If it should be, set {" and ".join(unused)}.'
        yield warning("time", message, _date_parts_remedy(parts))


def _clock_column(description: Description) -> str | None:
    for name in description.fields or ():
        cells = [str(row[name]) for row in description.preview or () if row[name] is not None]
        if cells and all(":" in cell and since_midnight(cell) is not None for cell in cells):
            return name
    return None


def _geometry_column(first_rows: Sequence[Mapping[str, Cell]]) -> str | None:
    texts = {name: [row[name] for row in first_rows if row[name]] for name in (first_rows[0] if first_rows else ())}
    if not any(isinstance(cell, str) and len(cell) > 9 for cells in texts.values() for cell in cells):
        return None
    from deimos.cells.wkt import is_geometry  # it loads Arrow

    return next(
        (name for name, cells in texts.items() if cells and all(is_geometry(str(cell)) for cell in cells)), None
    )


def _across_offer(names: Sequence[str], numbers: Sequence[str]) -> Finding | None:
    from deimos.stations.times_across import across_offer  # it loads Arrow

    return across_offer(names, numbers)


def position_offers(
    columns: Sequence[ColumnFacts], first_rows: Sequence[Mapping[str, Cell]], options: ReadOptions
) -> Iterator[Finding]:
    """For a table with no positions: findings on those of its `columns` that look like some, by its `first_rows`."""
    numbers = {column.name: column for column in columns if column.type in ("integer", "number")}
    if pair := coordinate_columns(numbers):
        x, y = pair
        use = remedy(f'Use "{x}" and "{y}"', x=x, y=y)
        limits = [(numbers[name].min, numbers[name].max, most) for name, most in ((x, 180), (y, 90))]
        in_degrees = all(isinstance(v, int | float) and abs(v) <= most for *values, most in limits for v in values)
        if not options.crs and in_degrees and "lat" in y.casefold():
            use.options["crs"] = "EPSG:4326"
        message = f'"{x}" and "{y}" look like coordinates, but the rows have no positions until x and y name them.'
        yield warning("positions", message, use)
    if name := _geometry_column(first_rows):
        message = f'"{name}" holds geometries, but the rows have no positions until wkt names it.'
        yield warning("positions", message, remedy(f'Use "{name}"', wkt=name))


def offers(description: Description, options: ReadOptions) -> list[Finding]:
    """Findings that suggest options for the columns in a table's `description`, such as x, y and time.

    Nothing is wrong without these options, so they are not among the file's own findings.
    """
    options = options.over(description.stated_options)
    columns, found = {column.name: column for column in description.columns or ()}, list[Finding]()
    numbers = [name for name, column in columns.items() if column.type in ("integer", "number")]
    if description.kind == "table":
        found += position_offers(description.columns or (), description.preview or (), options)
    if not options.time and (across := _across_offer(list(columns), numbers)):
        found.append(across)
    elif not options.time and (times := [name for name, column in columns.items() if column.type == "time"]):
        remedies = [remedy(f'Use "{name}" as the time', time=name) for name in times[:5]]
        if clock := _clock_column(description):
            remedies.insert(0, remedy(f'Use "{times[0]}" with "{clock}"', time=times[0], time_of_day=clock))
        found.append(warning("series", "To use the table as a time series, name its column of times.", *remedies))
    elif not options.time and (parts := date_columns(columns)):
        found.append(
            warning(
                "series", "To use the table as a time series, name the parts of its dates.", _date_parts_remedy(parts)
            )
        )
    return found
