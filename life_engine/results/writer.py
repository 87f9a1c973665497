"""Streams agents and indicators to Parquet while a run goes, holding only a few rows at a time."""

from __future__ import annotations

import os
import time
from collections.abc import Callable, Collection, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from life_engine.arrays import arrow_of_objects
from life_engine.distribution.cluster import Cluster
from life_engine.errors import UserError, did_you_mean
from life_engine.indicators import Cells, Histogram, IndicatorValue
from life_engine.inputs import Inputs
from life_engine.results import manifest
from life_engine.results.manifest import CHUNK, Manifest, RankWork, StoredIndicator, Summary
from life_engine.results.rasters import plan_raster, write_cells
from life_engine.results.snapshots import SnapshotWriter, plan_layer, write_chunk
from life_engine.schema import ModelSchema
from life_engine.storage.table import Table

_CHUNK_SECONDS = 0.5  # at first; chunks get longer as a run goes on, so that a week makes few thousand files
_TYPES = {
    float: pa.float64(),
    int: pa.int64(),
    Histogram: pa.struct({"edges": pa.list_(pa.float64()), "counts": pa.list_(pa.int64())}),
    Cells: pa.struct({"width": pa.int64(), "height": pa.int64(), "values": pa.list_(pa.float64())}),
}


def plan_results(
    schema: ModelSchema, inputs: Inputs, written: Mapping[Table, Collection[str]], cluster: Cluster, first_tick: int
) -> Manifest:
    """The manifest of a run that has not written yet. Collective."""
    layers = [*(table.layer.name for table in written), *(each.name for each in schema.rasters)]
    for name in inputs.output.keys() - set(layers):
        raise UserError(
            f'The output names "{name}", which is no layer of agents or raster.{did_you_mean(name, layers)}'
        )
    return Manifest(
        seed=inputs.seed,
        ranks=cluster.size,
        crs=inputs.crs,
        bounds=inputs.grid.bounds,
        start=inputs.clock.start,
        end=inputs.clock.time(inputs.clock.ticks),
        ticks=inputs.clock.ticks,
        first_tick=first_tick,
        tick=first_tick,
        layers=[plan_layer(table, cluster.total(table.real), inputs, fields) for table, fields in written.items()],
        indicators=[
            StoredIndicator(
                name=i.name,
                histogram=i.result is Histogram,
                grid=i.result is Cells,
                unit=i.unit,
                description=i.description,
            )
            for i in schema.indicators
        ],
        rasters=[plan_raster(each.name, each.unit, each.description, each.every, inputs) for each in schema.rasters],
    )


def drop_chunks_after(folder: Path, tick: int) -> None:
    """Remove what a run wrote beyond a tick, whole or not."""
    for path in (*(folder / manifest.AGENTS).rglob("*.parquet"), *(folder / manifest.INDICATORS).rglob("*.parquet")):
        if path.name.startswith(".") or ((span := CHUNK.fullmatch(path.name)) and int(span[2]) > tick):
            path.unlink()


class ResultWriter:
    """Every rank writes its own agents. Rank 0 writes the indicators, and the manifest once all chunks are whole.

    All methods are collective.
    """

    def __init__(
        self,
        folder: Path,
        planned: Manifest,
        schema: ModelSchema,
        inputs: Inputs,
        tables: dict[str, Table],
        cluster: Cluster,
        raster: Callable[[str], NDArray[np.float64]],
    ) -> None:
        self._raster = raster
        self._folder, self._clock, self._cluster, self._manifest = folder, inputs.clock, cluster, planned
        self._layers = [
            SnapshotWriter(folder / manifest.AGENTS / each.name, each, tables[each.name], inputs, cluster.rank)
            for each in planned.layers
        ]
        for layer in self._layers:
            layer.known_ids = layer.stored.known_ids
        columns = {each.name: _TYPES[each.result] for each in schema.indicators}
        self._schema = pa.schema({"tick": pa.int64(), "time": pa.timestamp("ms")} | columns)
        self._pending: list[tuple[int, dict[str, IndicatorValue]]] = []
        self._began = self._due = self._last_checkpoint = time.monotonic()
        self._before = cluster.exchange_seconds, cluster.waiting_seconds, cluster.bytes_sent
        self._synced: set[Path] = set()
        (folder / manifest.INDICATORS).mkdir(parents=True, exist_ok=True)

    def record(self, tick: int, indicators: dict[str, IndicatorValue], *, last: bool) -> None:
        for layer in self._layers:
            if self._is_regular(layer.stored.every, tick):
                layer.record(tick)
        self._record_rasters(tick, regular=True)
        self._pending.append((tick, indicators))
        if last:
            self.end(tick)

    def end(self, tick: int) -> None:
        """Make the tick that was recorded last the run's last, at which every layer is stored."""
        for layer in self._layers:
            if not self._is_regular(layer.stored.every, tick):
                layer.record(tick)
        self._record_rasters(tick, regular=False)
        self._manifest.ticks, self._manifest.end = tick, self._clock.time(tick)

    def _record_rasters(self, tick: int, *, regular: bool) -> None:
        for stored in self._manifest.rasters:
            if self._is_regular(stored.every, tick) == regular:
                cells = self._raster(stored.name)
                if self._cluster.rank == 0:
                    write_cells(self._folder, stored, tick, cells)

    def _is_regular(self, every: int, tick: int) -> bool:
        return bool(every) and (tick % every == 0 or tick == self._manifest.first_tick)

    def due(self, checkpoint_seconds: float | None) -> tuple[bool, bool, bool]:
        """By rank 0's clock: whether it is time for a chunk, for a checkpoint, and to pause."""
        now = time.monotonic()
        chunk = now >= self._due
        checkpoint = checkpoint_seconds is not None and now - self._last_checkpoint >= checkpoint_seconds
        return self._cluster.gather((chunk, checkpoint, chunk and (self._folder / manifest.PAUSE).exists()))[0]

    def commit(self) -> None:
        """Make all that is recorded readable."""
        for layer in self._layers:
            layer.flush()
        if not self._pending:  # the run is waiting
            return
        cluster, (exchange, waiting, sent) = self._cluster, self._before
        exchange, waiting = cluster.exchange_seconds - exchange, cluster.waiting_seconds - waiting
        compute = time.monotonic() - self._began - exchange - waiting
        mine = RankWork(
            compute_seconds=compute,
            exchange_seconds=exchange,
            waiting_seconds=waiting,
            bytes_sent=cluster.bytes_sent - sent,
        )
        self._manifest.work, self._manifest.tick = cluster.gather(mine), self._pending[-1][0]
        if cluster.rank == 0:
            rows: list[dict[str, object]] = [
                {"tick": tick, "time": self._clock.time(tick), **values} for tick, values in self._pending
            ]
            columns = [arrow_of_objects([row.get(each.name) for row in rows], each.type) for each in self._schema]
            path = self._folder / manifest.INDICATORS / manifest.chunk_name(self._pending[0][0], self._manifest.tick, 0)
            write_chunk(path, self._schema, [pa.Table.from_arrays(columns, schema=self._schema)])
        self._pending = []
        self.publish()
        now = time.monotonic()
        self._due = now + max(_CHUNK_SECONDS, (now - self._began) / 500)

    def secure(self) -> Manifest:
        """Put this rank's chunks on the disk itself, for a checkpoint. Returns what a resumed run goes on from."""
        for part in (manifest.AGENTS, manifest.INDICATORS):
            for path in set((self._folder / part).rglob(f"[0-9]*-{self._cluster.rank}.parquet")) - self._synced:
                with path.open("rb") as file:
                    os.fsync(file.fileno())
                self._synced.add(path)
        self._last_checkpoint = time.monotonic()
        for layer in self._layers:
            layer.stored.known_ids = layer.known_ids
        return self._manifest

    def publish(self, summary: Summary | None = None) -> None:
        self._manifest.summary = summary
        if self._cluster.rank == 0:
            manifest.write_whole(self._folder / manifest.MANIFEST, self._manifest.model_dump_json(indent=1))
