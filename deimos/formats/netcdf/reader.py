"""Lists what a NetCDF file holds: its grids, or else its series of stations."""

from __future__ import annotations

import functools
import re
from pathlib import Path

from deimos.content import Collection, Table
from deimos.formats.netcdf.axes import coordinates_of, grid_axes, is_axis, time_of
from deimos.formats.netcdf.calendars import is_time
from deimos.formats.netcdf.files import Variable, all_variables, checked_file, is_numeric, path_of, text_of
from deimos.formats.netcdf.grids import read_grid
from deimos.options import ReadOptions
from life_engine.base.errors import UserError


def _data_variables(variables: list[Variable]) -> list[Variable]:
    """Those that are not there only to describe others."""
    links = ("bounds", "climatology", "coordinates", "grid_mapping")
    named = {word for each in variables for link in links for word in re.findall(r"[^\s:]+", text_of(each, link))}
    return [
        each
        for each in variables
        if is_numeric(each)
        and each.ndim
        and each.name not in (*named, *each.dimensions)
        and not re.search(r"(bnds|bounds)$", each.name)
        and not (is_time(each) or is_axis(each, 0) or is_axis(each, 1))
        and not {"sample_dimension", "instance_dimension"} & set(each.ncattrs())
    ]


def _is_grid(variable: Variable, options: ReadOptions, *, guess: bool) -> bool:
    """A grid of one cell has no cell size, and is read as a station."""
    axes = grid_axes(variable, options, guess=guess)
    return axes is not None and axes[0].size * axes[1].size != 1


def read_netcdf(path: Path, options: ReadOptions, scratch: Path) -> Collection | Table:
    """List the grids at `path`, through a link in `scratch`. A file of stations is one table, if its variables fit one.

    Each is read as `options` say. Raises UserError if the file is damaged, or has links that could name other files.
    """
    file = checked_file(path, scratch)
    with file.opened() as dataset:
        variables = _data_variables(list(all_variables(dataset)))
        for guess in (False, True):
            if grids := [path_of(each) for each in variables if _is_grid(each, options, guess=guess)]:
                return Collection(
                    path.name, {name: functools.partial(read_grid, file, name, options) for name in grids}
                )
        series = [each for each in variables if (time := time_of(each)) is not None and time.ndim]
        series = series or [each for each in variables if any(is_axis(other, 0) for other in coordinates_of(each))]
        shapes, names = {frozenset(each.dimensions) for each in series}, list(map(path_of, series))
    if not names:
        raise UserError(f"{path.name} has no variable with coordinates or times. Give its dimensions their variables.")
    from deimos.formats.netcdf.stations import read_stations  # it loads Arrow

    if len(shapes) == 1:
        return read_stations(file, names[0], options)
    return Collection(path.name, {name: functools.partial(read_stations, file, name, options) for name in names})
