"""Brings the columns of a format that has types to the few types that MARS uses."""

from __future__ import annotations

import json
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.compute as pc

from deimos.cells.columns import Columns
from deimos.content import Batch, Table
from deimos.findings import Finding
from deimos.names import match_name
from deimos.options import ReadOptions

if TYPE_CHECKING:
    from pyproj import CRS

_PER_SECOND = {"s": 1.0, "ms": 1e3, "us": 1e6, "ns": 1e9}


def _plain(column: pa.Array) -> pa.Array:
    """Whole numbers, decimals, truth values, dates, times or text. Lists and the like become their JSON."""
    if pa.types.is_dictionary(column.type):
        column = column.dictionary_decode()
    if isinstance(column, pa.ExtensionArray):
        column = column.storage
    kind = column.type
    if pa.types.is_integer(kind):
        return column.cast(pa.int64())
    if pa.types.is_floating(kind) or pa.types.is_decimal(kind) or pa.types.is_null(kind):
        column = column.cast(pa.float64())
        finite = pc.is_finite(column)
        return pc.if_else(finite, column, None) if finite.false_count else column
    if pa.types.is_timestamp(kind):
        return column.cast(pa.timestamp("ms", "UTC" if kind.tz else None), safe=False)
    if pa.types.is_duration(kind):  # in seconds
        return pc.divide(column.cast(pa.int64()).cast(pa.float64(), safe=False), _PER_SECOND[kind.unit])
    if pa.types.is_date(kind):
        return column.cast(pa.date32(), safe=False)
    if pa.types.is_nested(kind):
        values = column.to_pylist()
        return pa.array(
            [None if v is None else json.dumps(v, default=str, ensure_ascii=False) for v in values], "string"
        )
    if pa.types.is_binary(kind) or pa.types.is_large_binary(kind) or pa.types.is_fixed_size_binary(kind):
        return pa.array([None if value is None else value.hex() for value in column.to_pylist()], "string")
    return column if pa.types.is_boolean(kind) else column.cast(pa.string())


class TypedTable:
    """Wraps the `batches` of a format that has types. `file` is its name, for messages.

    Text stays text, except in the columns that `options` name as x, y or time, which are typed as a CSV's are.
    """

    def __init__(self, file: str, batches: Callable[[], Iterator[Batch]], options: ReadOptions) -> None:
        self._file, self._stored, self._options = file, batches, options
        self._columns: Columns | None = None

    def table(self, crs: CRS | None, findings: list[Finding]) -> Table:
        """The Table that reads these batches, with geometries in `crs`. Its warnings are added to `findings`."""
        return Table(
            self._file, self._batches, crs, findings, lambda: not self._columns or self._columns.settled(findings)
        )

    def _batches(self) -> Iterator[Batch]:
        options = self._options
        for batch in self._stored():
            columns = batch.columns = {name: _plain(column) for name, column in batch.columns.items()}
            named = options.x, options.y, options.time, options.time_end
            x, y, *times = (match_name(each, columns) if each else None for each in named)
            texts = {name: columns[name] for name in (x, y) if name and pa.types.is_string(columns[name].type)}
            texts |= {
                name: columns[name].cast(pa.string())
                for name in times
                if name and not pa.types.is_temporal(columns[name].type)
            }
            if texts:
                typing = options.model_copy(update={"text_columns": []})
                self._columns = self._columns or Columns(self._file, texts, typing, None)
                columns |= self._columns.tally(self._columns.convert(list(texts.values())), batch.rows)
            yield batch
