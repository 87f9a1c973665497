"""Writes the states of one layer's agents as Parquet chunks."""

from __future__ import annotations

from collections.abc import Collection, Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from life_engine.base import packed_lists, texts
from life_engine.base.arrays import arrow_of, arrow_of_objects
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.fields import Field, FieldType
from life_engine.base.inputs import Inputs, LayerOutput, Rows
from life_engine.results.chunks import write_chunk
from life_engine.results.manifest import (
    CONSTANTS,
    MOST_STORED_TICKS,
    SCHEMA,
    StoredField,
    StoredLayer,
    chunk_name,
    default_every,
)
from life_engine.storage.table import Table, concatenate, select

_GROUP_ROWS = 1 << 18


def plan_layer(table: Table, population: int, inputs: Inputs, written: Collection[str]) -> StoredLayer:
    """Decide which fields of a layer are stored, and how often.

    Args:
        table: The layer's table.
        population: The number of its agents on all ranks.
        inputs: The run's scenario, and what its SimConfig says to store.
        written: The fields that can change during the run.

    Raises:
        UserError: The SimConfig names an unknown field, or the layer would be stored too many times.
    """
    layer, ticks = table.layer, inputs.clock.ticks
    wanted = inputs.output.get(layer.name, LayerOutput())
    known = layer.shown_fields
    if unknown := sorted(set(wanted.fields or ()) - known.keys() - layer.arrays.keys()):
        advice = did_you_mean(unknown[0], known)
        raise UserError(f'The layer "{layer.name}" has no field "{unknown[0]}" to store in the output.{advice}')
    chosen = {part for name in wanted.fields or () for part in layer.arrays.get(name, (name,))} | {"id", "x", "y"}
    fields = [field for field in known.values() if wanted.fields is None or field.name in chosen]
    every = default_every(ticks, population) if wanted.every is None else wanted.every
    if every and ticks // every > MOST_STORED_TICKS:
        raise UserError(f'"{layer.name}" would be stored more than {MOST_STORED_TICKS:,} times. Raise its `every`.')
    # Positions stay beside any field that changes, so that a reader can pick an area without a join.
    repeated = {"id", *written, *(("x", "y") if any(field.name in written for field in fields) else ())}
    stored = [
        StoredField(
            name=each.name, type=each.type.kind, unit=each.unit, constant=bool(every) and each.name not in repeated
        )
        for each in fields
    ]
    polygons = len(inputs.polygons.get(layer.name, ())) if layer.has_polygons else 0
    return StoredLayer(name=layer.name, fields=stored, every=every, polygons=polygons)


def arrow_column(type: FieldType, stored: NDArray[Any]) -> pa.Array:
    """The `stored` values of a field of this `type`, as the results hold them.

    Enums and text become categories, a reference an id or null, and a list an Arrow list with text as strings.
    """
    if type.item:
        lengths, words = packed_lists.flatten(stored)
        items = arrow_column(type.item, words.view(type.item.word).astype(type.item.dtype))
        offsets = arrow_of(np.concatenate([[0], lengths.cumsum()]))
        return pa.LargeListArray.from_arrays(
            offsets, items.dictionary_decode() if isinstance(items, pa.DictionaryArray) else items
        )
    if type.kind == "text" or type.members:
        positions, names = (
            texts.categories(stored) if type.kind == "text" else (stored, [each.name for each in type.members])
        )
        return pa.DictionaryArray.from_arrays(arrow_of(positions), arrow_of_objects(names, pa.string()))
    return arrow_of(stored, stored < 0 if type.target else None)


class _Chunks:
    """Small sets of rows share a chunk. A large one is a chunk of its own, written straight from the table."""

    def __init__(self, folder: Path, fields: list[Field], table: Table, inputs: Inputs, rank: int) -> None:
        self.fields = fields
        self._folder, self._clock, self._rank = folder, inputs.clock, rank
        self._folder.mkdir(parents=True, exist_ok=True)
        self._pending: list[tuple[int, Rows]] = []
        self._pending_rows = 0
        self.schema = self._arrow([(0, table.take(np.empty(0, np.int64)))]).schema

    def add(self, tick: int, blocks: Iterator[Rows], at_most: int) -> None:
        if self._pending_rows + at_most > _GROUP_ROWS:
            self.flush()
        if at_most > _GROUP_ROWS:
            self._write(tick, tick, (self._arrow([(tick, rows)]) for rows in blocks))
        elif at_most:
            self._pending += [(tick, rows) for rows in blocks]
            self._pending_rows += at_most

    def flush(self) -> None:
        if self._pending:
            self._write(self._pending[0][0], self._pending[-1][0], [self._arrow(self._pending)])
            self._pending, self._pending_rows = [], 0

    def _write(self, first: int, last: int, groups: Iterable[pa.Table]) -> None:
        # A map reads these at every move. Positions hardly compress, and ids mostly count up.
        compression = {name: "none" if name in ("id", "x", "y") else "lz4" for name in self.schema.names}
        path = self._folder / chunk_name(first, last, self._rank)
        write_chunk(path, self.schema, groups, compression=compression, column_encoding={"id": "DELTA_BINARY_PACKED"})

    def _arrow(self, snapshots: list[tuple[int, Rows]]) -> pa.Table:
        ticks, sizes = [tick for tick, _ in snapshots], [len(rows["id"]) for _, rows in snapshots]
        times = self._clock.times(ticks)
        rows = concatenate([rows for _, rows in snapshots])
        columns = {"tick": arrow_of(np.repeat(ticks, sizes)), "time": arrow_of(np.repeat(times, sizes))}
        for field in self.fields:
            columns[field.name] = arrow_column(field.type, rows[field.name])
        return pa.table(columns)


class SnapshotWriter:
    """Writes this rank's agents of one layer.

    A field that cannot change is stored once for each agent, with the first snapshot that holds the agent.
    """

    def __init__(self, folder: Path, stored: StoredLayer, table: Table, inputs: Inputs, rank: int) -> None:
        """Make the layer's folder. Rank 0 also writes the file from which readers learn the columns.

        Args:
            folder: The layer's own folder in the results.
            stored: What is stored of the layer.
            table: The layer's agents on this rank.
            inputs: The scenario, whose clock gives each tick its time.
            rank: This process's rank, which is a part of its chunks' names.
        """
        self.stored, self._table = stored, table
        self.known_ids = stored.known_ids  # the constants of agents with lower ids are stored

        def chunks(where: Path, names: Iterable[str]) -> _Chunks:
            return _Chunks(where, [table.layer.fields[name] for name in names], table, inputs, rank)

        constant = [field.name for field in stored.fields if field.constant]
        self._states = chunks(folder, (field.name for field in stored.fields if not field.constant))
        self._constants = chunks(folder / CONSTANTS, ["id", *constant]) if constant else None
        if rank == 0:  # a chunk without rows, from which readers learn the columns
            write_chunk(folder / SCHEMA, chunks(folder, (field.name for field in stored.fields)).schema, [])

    def record(self, tick: int) -> None:
        """Record the real agents as they are now, under `tick`. Small snapshots wait in memory until `flush`."""
        table = self._table
        self._states.add(
            tick, table.real_blocks([field.name for field in self._states.fields], _GROUP_ROWS), table.real
        )
        if self._constants and table.next_id > self.known_ids:
            blocks = table.real_blocks([field.name for field in self._constants.fields], _GROUP_ROWS)
            new = (select(rows, rows["id"] >= self.known_ids) for rows in blocks)
            self._constants.add(tick, new, min(table.real, table.next_id - self.known_ids))
            self.known_ids = table.next_id

    def flush(self) -> None:
        """Write the snapshots that wait in memory."""
        self._states.flush()
        if self._constants:
            self._constants.flush()
