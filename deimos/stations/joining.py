"""Gives each reading the columns of its station, from another sheet or file."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc

from deimos.content import Batch, Table
from deimos.findings import OptionNeeded, remedy, warning
from deimos.names import column_name, match_name
from deimos.options import ReadOptions
from deimos.stations.register import Register, quoted_list


def _id_column(table: Table, names: list[str], register: Register, options: ReadOptions) -> str:
    if options.station_id:
        return column_name(options.station_id, names, table.name)
    if len(shared := [name for name in names if match_name(name, register.columns)]) == 1:
        return shared[0]
    remedies = [remedy(f'"{name}" names the station', station_id=name) for name in (shared or names)[:8]]
    if not shared:
        remedies.append(remedy("Each station has a column", wide="value"))
    found = f'{table.name}: the readings and "{register.layer}" have {len(shared) or "no"} columns of the same name.'
    advice = "Set station_id to the readings' column of stations, or wide if each station has a column."
    raise OptionNeeded("station_id", f"{found} {advice}", *remedies)


def join_stations(table: Table, register: Register, options: ReadOptions) -> Table:
    """The readings in `table`, each with the columns of its station in `register`.

    The stations' ids are in the column that `options` name, or else in the only one that both tables have. Otherwise
    OptionNeeded is raised. The readings are read once beforehand, for their types and ids.
    """

    def stations(readings: Iterator[Batch]) -> tuple[str, dict[str, None]]:
        key, ids = "", dict[str, None]()
        for batch in readings:
            key = key or _id_column(table, list(batch.columns), register, options)
            ids |= dict.fromkeys(batch.columns[key].unique().drop_null().cast(pa.string()).to_pylist())
        return key, ids

    key, ids = table.read(stations)
    found = register.find(ids, key) if ids else {}
    table.findings += register.findings
    if unknown := [each for each in ids if each not in found]:
        message = f'"{register.layer}" does not list {quoted_list(unknown)}, whose readings have no position. Add them.'
        table.findings.append(warning("stations", message))
    known, positions = pa.array(list(found), pa.string()), pa.array(list(found.values()), pa.int64())

    def batches() -> Iterator[Batch]:
        for batch in table.batches():
            which = pc.index_in(batch.columns[key].cast(pa.string()), known)
            yield register.add_to(batch, positions.take(which), key)

    return Table(table.name, batches, register.crs or table.crs, table.findings, stated=table.stated)
