"""Streams agents and indicators to Parquet while a run goes, holding only a few rows at a time."""

from __future__ import annotations

import time
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from life_engine.distribution.cluster import Cluster
from life_engine.errors import UserError, did_you_mean
from life_engine.inputs import Inputs, LayerOutput, Rows
from life_engine.layers.agents import Histogram
from life_engine.results import manifest
from life_engine.results.manifest import Manifest, StoredField, StoredIndicator, StoredLayer, Summary
from life_engine.schema import ModelSchema
from life_engine.storage.table import Table, concatenate

IndicatorValue = int | float | Histogram

ROW_BUDGET = 5_000_000  # for each layer whose frequency is left to the engine
_MOST_SNAPSHOTS = 1000
_GROUP_ROWS = 1 << 18
_CHUNK_SECONDS = 0.5  # at first; chunks get longer as a run goes on, so that a week makes few thousand files
_HISTOGRAM = pa.struct({"edges": pa.list_(pa.float64()), "counts": pa.list_(pa.int64())})
_TIME = pa.timestamp("ms")


def _write(path: Path, schema: pa.Schema, groups: Iterable[pa.Table]) -> None:
    partial = path.with_name(f".{path.name}")
    categories = [field.name for field in schema if pa.types.is_dictionary(field.type)]
    with pq.ParquetWriter(partial, schema, use_dictionary=["tick", "time", *categories]) as writer:
        for group in groups:
            writer.write_table(group)
    partial.replace(path)


class _LayerWriter:
    """Small snapshots share a chunk. A large one is a chunk of its own, written straight from the table."""

    def __init__(self, folder: Path, table: Table, inputs: Inputs, cluster: Cluster) -> None:
        layer, wanted = table.layer, inputs.output.get(table.layer.name, LayerOutput())
        for name in set(wanted.fields or ()) - layer.fields.keys():
            raise UserError(f'The output of "{layer.name}" names no field "{name}".{did_you_mean(name, layer.fields)}')
        self._fields = [
            f for f in layer.fields.values() if wanted.fields is None or f.name in ("id", "x", "y", *wanted.fields)
        ]
        self._folder, self._table, self._clock, self._rank = folder / layer.name, table, inputs.clock, cluster.rank
        self._folder.mkdir(parents=True, exist_ok=True)
        snapshots = min(_MOST_SNAPSHOTS, ROW_BUDGET // max(1, cluster.total(table.real)))
        every = (-(-inputs.clock.ticks // snapshots) if snapshots else 0) if wanted.every is None else wanted.every
        fields = [StoredField(name=field.name, type=field.type.kind, unit=field.unit) for field in self._fields]
        self.stored = StoredLayer(name=layer.name, fields=fields, every=every)
        self._pending: list[tuple[int, Rows]] = []
        self._pending_rows = 0
        self._schema = self._arrow([(0, table.take(np.empty(0, np.int64)))]).schema

    def record(self, tick: int) -> None:
        if tick != self._clock.ticks and not (self.stored.every and tick % self.stored.every == 0):
            return
        blocks = self._table.real_blocks([field.name for field in self._fields], _GROUP_ROWS)
        if self._pending_rows + self._table.real > _GROUP_ROWS:
            self.flush()
        if self._table.real > _GROUP_ROWS:
            self._chunk(tick, tick, (self._arrow([(tick, rows)]) for rows in blocks))
        else:
            self._pending += [(tick, rows) for rows in blocks]
            self._pending_rows += self._table.real

    def flush(self) -> None:
        if self._pending:
            self._chunk(self._pending[0][0], self._pending[-1][0], iter([self._arrow(self._pending)]))
            self._pending, self._pending_rows = [], 0

    def write_schema(self) -> None:
        """A chunk without rows, from which readers learn the columns of a layer that is empty."""
        _write(self._folder / "schema.parquet", self._schema, [])

    def _chunk(self, first: int, last: int, groups: Iterator[pa.Table]) -> None:
        _write(self._folder / manifest.chunk_name(first, last, self._rank), self._schema, groups)

    def _arrow(self, snapshots: list[tuple[int, Rows]]) -> pa.Table:
        ticks, sizes = [tick for tick, _ in snapshots], [len(rows["id"]) for _, rows in snapshots]
        times = np.array([self._clock.time(tick) for tick in ticks], "datetime64[ms]")
        rows = concatenate([rows for _, rows in snapshots])
        columns = {"tick": pa.array(np.repeat(ticks, sizes)), "time": pa.array(np.repeat(times, sizes))}
        for field in self._fields:
            columns[field.name] = pa.array(rows[field.name])
            if field.type.members:
                names = pa.array([member.name for member in field.type.members], pa.string())
                columns[field.name] = pa.DictionaryArray.from_arrays(columns[field.name], names)
        return pa.table(columns)


class ResultWriter:
    """Every rank writes its own agents. Rank 0 writes the indicators, and the manifest once all chunks are whole."""

    def __init__(
        self, folder: Path, schema: ModelSchema, inputs: Inputs, tables: dict[str, Table], cluster: Cluster
    ) -> None:
        for name in inputs.output.keys() - tables.keys():
            raise UserError(f'The output names "{name}", which is no layer of agents.{did_you_mean(name, tables)}')
        self._folder, self._clock, self._cluster = folder, inputs.clock, cluster
        self._layers = [_LayerWriter(folder / manifest.AGENTS, table, inputs, cluster) for table in tables.values()]
        types = {float: pa.float64(), int: pa.int64(), Histogram: _HISTOGRAM}
        self._schema = pa.schema(
            {"tick": pa.int64(), "time": _TIME} | {i.name: types[i.result] for i in schema.indicators}
        )
        self._pending: list[tuple[int, dict[str, IndicatorValue]]] = []
        self._began = self._due = time.monotonic()
        self._manifest = Manifest(
            seed=inputs.seed,
            ranks=cluster.size,
            crs=inputs.crs,
            bounds=inputs.grid.bounds,
            start=inputs.clock.start,
            end=inputs.clock.time(inputs.clock.ticks),
            ticks=inputs.clock.ticks,
            tick=0,
            layers=[layer.stored for layer in self._layers],
            indicators=[
                StoredIndicator(name=i.name, histogram=i.result is Histogram, unit=i.unit, description=i.description)
                for i in schema.indicators
            ],
        )
        if cluster.rank == 0:
            (folder / manifest.INDICATORS).mkdir(parents=True, exist_ok=True)
            for layer in self._layers:
                layer.write_schema()

    def record(self, tick: int, indicators: dict[str, IndicatorValue]) -> None:
        """Collective."""
        for layer in self._layers:
            layer.record(tick)
        self._pending.append((tick, indicators))
        if self._cluster.gather(time.monotonic() >= self._due)[0] or tick == self._clock.ticks:
            self._commit(tick)

    def _commit(self, tick: int) -> None:
        for layer in self._layers:
            layer.flush()
        self._cluster.gather(None)
        if self._cluster.rank == 0:
            rows = [
                {"tick": each, "time": self._clock.time(each)}
                | {name: vars(value) if isinstance(value, Histogram) else value for name, value in values.items()}
                for each, values in self._pending
            ]
            path = self._folder / manifest.INDICATORS / manifest.chunk_name(self._pending[0][0], tick, 0)
            _write(path, self._schema, [pa.Table.from_pylist(rows, self._schema)])
            self._manifest.tick = tick
            self._publish()
        self._pending = []
        now = time.monotonic()
        self._due = now + max(_CHUNK_SECONDS, (now - self._began) / 500)

    def finish(self, summary: Summary) -> None:
        if self._cluster.rank == 0:
            self._manifest.summary = summary
            self._publish()

    def _publish(self) -> None:
        manifest.write_whole(self._folder / manifest.MANIFEST, self._manifest.model_dump_json(indent=1))
