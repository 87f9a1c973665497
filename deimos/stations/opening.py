"""Opens a file of readings together with its list of stations, as `stations`, `wide` and `times_across` ask."""

from __future__ import annotations

from pathlib import Path

from deimos.content import Collection, Content, Table
from deimos.findings import OptionNeeded, remedy
from deimos.names import match_name
from deimos.options import ReadOptions
from deimos.reading import choose_layer, open_file
from deimos.stations.joining import join_stations
from deimos.stations.register import Register
from deimos.stations.times_across import to_rows_of_times
from deimos.stations.wide import to_long_table
from life_engine.base.errors import UserError, did_you_mean

_SHARED = {"x", "y", "encoding", "decimal", "missing", "text_columns", "stations", "feature_ids"}


def _register(path: Path, options: ReadOptions, scratch: Path) -> Register:
    layer = options.stations or ""
    own = ReadOptions(**options.model_dump(include=_SHARED)).model_copy(update={"layer": layer})
    whole = open_file(path, own, scratch)
    without = remedy("There is no list of stations", stations=None, station_id=None)
    if not isinstance(whole, Collection) or len(whole.layers) < 2:
        message = f'{path.name} holds one table, so no "{layer}". Bring both as sheets of a workbook, or in a zip.'
        raise OptionNeeded("stations", message, without)
    if not any(match_name(each, whole.layers) for each in (layer, layer.partition("/")[0])):
        message = f'{path.name} has no sheet or file "{layer}" of stations.{did_you_mean(layer, whole.layers)}'
        raise OptionNeeded("stations", message, *(remedy(f'Use "{n}"', stations=n) for n in whole.layers), without)
    if not isinstance(table := choose_layer(whole, layer), Table):
        raise UserError(f'{path.name}: "{layer}" is not a table of stations.')
    return Register(table, layer)


def open_readings(path: Path, options: ReadOptions, scratch: Path) -> Content:
    """Open `path` as a table with a row for each station and time. `options` must set one of those three.

    Of two layers, the one that does not list the stations holds the readings. If the layer of readings is not clear,
    the Collection is returned. The result can be read for as long as the folder `scratch` exists.
    """
    register = _register(path, options, scratch) if options.stations else None
    whole, layer = open_file(path, options, scratch), options.layer
    if register and layer is None and isinstance(whole, Collection):
        rest = [name for name in whole.layers if name != match_name(register.layer, whole.layers)]
        layer = rest[0] if len(rest) == 1 else None
    if isinstance(content := choose_layer(whole, layer), Collection):
        return content
    if not isinstance(content, Table):
        raise UserError(f"{content.name} is a raster, which has no stations. Remove wide, times_across and stations.")
    if options.wide:
        return to_long_table(content, register, options)
    if options.times_across:
        content = to_rows_of_times(content, options)
    return join_stations(content, register, options) if register else content
