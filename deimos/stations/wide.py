"""Turns a table with a column for each station into one with a row for each station and time."""

from __future__ import annotations

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from deimos.content import Batch, Table
from deimos.findings import OptionNeeded, warning
from deimos.names import column_name, distinct_names
from deimos.options import ReadOptions
from deimos.stations.register import Register, quoted_list
from life_engine.base.errors import UserError

_CELLS = 1 << 19  # in a batch, each of which becomes a row


def column_types(batches: Iterator[Batch]) -> dict[str, pa.DataType]:
    """The type of each column, after a whole pass over `batches`."""
    return {name: column.type for batch in batches for name, column in batch.columns.items()}


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind))


def check_numbers(table: Table, columns: list[str], types: dict[str, pa.DataType]) -> None:
    """Raise OptionNeeded unless these `columns` of `table` hold numbers, by their `types`."""
    for name in (each for each in columns if not _is_number(types[each])):
        cause = next((each for each in table.findings if each.code == "unparsed" and f'"{name}"' in each.message), None)
        message = f'{table.name}: the readings of "{name}" are not numbers.'
        advice = cause.message if cause else "Correct them, or list the words under missing."
        raise OptionNeeded("unparsed", f"{message} {advice}", *(cause.remedies if cause else ()))


def to_long_table(table: Table, register: Register | None, options: ReadOptions) -> Table:
    """The wide `table` with a row for each station and time, and its readings in the column that `options` name.

    With a `register`, only its stations are kept, and they get its columns. A row keeps the number of the row that it
    came from. The table is read once beforehand, for its types. Raises UserError if the readings are not numbers.
    """
    assert options.wide
    types = table.read(column_types)
    times = [column_name(each, types, table.name) for each in options.time_columns]
    others = [name for name in types if name not in times]
    if not register and options.x and not table.positions:
        raise UserError(f"{table.name} has no rows of coordinates. Zip it with a table of them, and set stations.")
    found = register.find(others, None) if register and others else {}
    stations = list(found or table.positions) or [name for name in others if _is_number(types[name])]
    if not stations:
        raise UserError(f"{table.name} has no columns of numbers beside its times, so it is not wide.")
    check_numbers(table, stations, types)
    table.findings += register.findings if register else []
    if left := [name for name in others if name not in stations]:
        lack = (
            f'"{register.layer}" does not list' if register else "have no position" if options.x else "hold no numbers"
        )
        table.findings.append(warning("stations", f"Columns that {lack} are left out: {quoted_list(left)}."))
    axes = [options.x, options.y] if table.positions and options.x and options.y else []
    if len({name.casefold() for name in (*times, *axes, options.wide)}) <= len(times) + len(axes):
        raise UserError(f'{table.name} has a "{options.wide}" already. Give wide another name for the readings.')
    taken = {name.casefold() for name in (*times, *axes, options.wide)}
    label = distinct_names([*taken, "station"], table.name, [])[-1]
    facts = {label: pa.array(stations)}
    facts |= {name: pa.array([table.positions[each][axis] for each in stations]) for axis, name in enumerate(axes)}
    positions, value, count = pa.array(list(found.values()), pa.int64()), options.wide, len(stations)

    def to_long(batch: Batch, rows: range) -> Batch:
        row, station = np.repeat(np.array(rows, np.int64), count), np.tile(np.arange(count), len(rows))
        cells = [batch.columns[name][rows.start : rows.stop].cast(pa.float64(), safe=False) for name in stations]
        columns = {name: batch.columns[name].take(row) for name in times}
        columns |= {name: column.take(station) for name, column in facts.items()}
        columns[value] = pa.concat_arrays(cells).take(station * len(rows) + row - rows.start)
        long = Batch(columns, batch.rows[row])
        if register is None:
            return long
        return register.add_to(long, positions.take(station), None)

    def batches() -> Iterator[Batch]:
        step = max(1, _CELLS // count)
        for batch in table.batches():
            for first in range(0, max(1, len(batch.rows)), step):
                yield to_long(batch, range(first, min(first + step, len(batch.rows))))

    units = {unit for name, unit in table.stated.get("units", {}).items() if name in stations}
    if len(units) > 1:
        raise UserError(f"{table.name}: its stations differ in their units ({', '.join(sorted(units))}). Use one.")
    stated = {"units": {value: units.pop()}} if units else {}
    return Table(table.name, batches, register.crs if register else None, table.findings, stated=stated)
