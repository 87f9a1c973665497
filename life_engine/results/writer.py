"""The one writer of a results folder. It streams to Parquet while a run goes, and holds only a few rows at a time."""

from __future__ import annotations

import os
import sys
from collections.abc import Callable, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from life_engine.base.arrays import arrow_of, arrow_of_objects
from life_engine.base.files import write_whole
from life_engine.base.indicators import Cells, Histogram
from life_engine.base.inputs import Inputs
from life_engine.distribution.cluster import Cluster
from life_engine.results.chunks import write_chunk
from life_engine.results.link_states import LinkWriter
from life_engine.results.manifest import (
    AGENTS,
    CHUNK,
    INDICATORS,
    MANIFEST,
    NAN_FIELD,
    NAN_INDICATOR,
    Manifest,
    RankWork,
    RunWarning,
    Summary,
    chunk_name,
)
from life_engine.results.polygons import write_polygons
from life_engine.results.rasters import write_cells
from life_engine.results.snapshots import SnapshotWriter
from life_engine.storage.links import LinkStore
from life_engine.storage.table import Table

_COLUMN_TYPES = {
    float: pa.float64(),
    int: pa.int64(),
    Histogram: pa.struct({"edges": pa.list_(pa.float64()), "counts": pa.list_(pa.int64())}),
    Cells: pa.struct({"width": pa.int64(), "height": pa.int64(), "values": pa.list_(pa.float64())}),
}


def drop_chunks_after(folder: Path, tick: int) -> None:
    """Remove from the results `folder` what a run wrote beyond `tick`, whole or not."""
    for path in (*(folder / AGENTS).rglob("*.parquet"), *(folder / INDICATORS).rglob("*.parquet")):
        if path.name.startswith(".") or ((span := CHUNK.fullmatch(path.name)) and int(span[2]) > tick):
            path.unlink()


class ResultWriter:
    """Every rank writes its own agents. Rank 0 writes all the rest, and the manifest once all chunks are whole.

    What is recorded becomes readable with `commit`. All methods are collective.

    Attributes:
        manifest: What the folder holds, or will hold after the next commit.
    """

    def __init__(
        self,
        folder: Path,
        manifest: Manifest,
        inputs: Inputs,
        cluster: Cluster,
        *,
        indicators: Mapping[str, type] | None = None,
        tables: Mapping[str, Table] | None = None,
        links: Mapping[str, LinkStore] | None = None,
    ) -> None:
        """Make the folder's subfolders.

        Args:
            folder: Where the results go.
            manifest: What is to be stored.
            inputs: The scenario, whose clock gives each tick its time.
            cluster: The ranks that write to this folder.
            indicators: The type of each indicator: float, int, Histogram or Cells.
            tables: The table of each of the manifest's layers, by its stored name.
            links: The same for its layers of links.
        """
        self.manifest = manifest
        self._folder, self._clock, self._cluster = folder, inputs.clock, cluster
        self._layers = [
            SnapshotWriter(folder / AGENTS / layer.name, layer, (tables or {})[layer.name], inputs, cluster.rank)
            for layer in manifest.layers
        ]
        self._links = [LinkWriter(folder / AGENTS / e.name, e, (links or {})[e.name], cluster) for e in manifest.links]
        if cluster.rank == 0:
            for layer in (each for each in manifest.layers if each.polygons):
                write_polygons(folder, layer, inputs.polygons[(tables or {})[layer.name].layer.name])
        self._columns = {name: _COLUMN_TYPES[kind] for name, kind in (indicators or {}).items()}
        self._waiting: dict[int, Mapping[str, object]] = {}  # indicators that are not written yet, by tick
        self._synced: set[Path] = set()
        (folder / INDICATORS).mkdir(parents=True, exist_ok=True)

    def record_indicators(self, tick: int, values: Mapping[str, object]) -> None:
        """Record the `values` of the indicators that are due at `tick`. Every tick is recorded, in rising order."""
        self._waiting[tick] = values

    def warn(self, warning: RunWarning) -> None:
        """Add `warning` to the manifest, and print it on standard error."""
        self.manifest.warnings.append(warning)
        if self._cluster.rank == 0:
            print(f"Warning: {warning.message}", file=sys.stderr, flush=True)

    def _warn_of_nan(self) -> None:
        """Report the run's first indicator that is NaN, if it is among those that wait to be written."""
        earlier = {each.code: each for each in self.manifest.warnings}
        numbers = [name for name, kind in self._columns.items() if kind == pa.float64()]
        for tick, values in self._waiting.items() if NAN_INDICATOR not in earlier else ():
            for name in numbers:
                if (value := values.get(name)) != value:
                    field = earlier.get(NAN_FIELD)
                    is_after = field is not None and (field.tick or 0) <= tick
                    source = (
                        f'the field "{field.name}"'
                        if field and is_after
                        else "a mean of no agents, or a cell with no data"
                    )
                    message = f'The indicator "{name}" became NaN at tick {tick:,}. The likely source is {source}.'
                    return self.warn(RunWarning(code=NAN_INDICATOR, message=message, name=name, tick=tick))
        return None

    def record_state(
        self, tick: int, raster: Callable[[str], NDArray[np.float64]] | None = None, *, the_rest: bool = False
    ) -> None:
        """Record the layers and rasters whose turn it is.

        Args:
            tick: The tick that the tables stand at.
            raster: Gives the cells of a raster by its name. It is needed if the manifest lists any.
            the_rest: Record those whose turn it is not instead. The last tick needs both, since it stores everything.
        """
        writers: list[SnapshotWriter | LinkWriter] = [*self._layers, *self._links]
        for layer in writers:
            if self._is_due(layer.stored.every, tick) != the_rest:
                layer.record(tick)
        for stored in self.manifest.rasters:
            if self._is_due(stored.every, tick) != the_rest:
                assert raster
                cells = raster(stored.name)
                if self._cluster.rank == 0:
                    write_cells(self._folder, stored, tick, cells)

    def _is_due(self, every: int, tick: int) -> bool:
        return bool(every) and (tick % every == 0 or tick == self.manifest.first_tick)

    def end_at(self, tick: int) -> None:
        """Make `tick` the run's last, which a stop condition may have brought forward."""
        self.manifest.ticks, self.manifest.end = tick, self._clock.time(tick)

    def flush_agents(self) -> None:
        """Write the agents that are recorded. Readers take them once the manifest has reached their ticks."""
        for layer in self._layers:
            layer.flush()

    def commit(self, work: RankWork | None = None) -> bool:
        """Make all that is recorded readable, with this rank's `work` so far. False if no tick was new."""
        self.flush_agents()
        if not self._waiting:
            return False
        everyones = self._cluster.gather(work)  # after this, every rank's chunks are whole
        self.manifest.work = [each for each in everyones if each]
        self._warn_of_nan()
        ticks = list(self._waiting)
        if self._cluster.rank == 0:
            columns = {"tick": arrow_of(np.array(ticks)), "time": arrow_of(self._clock.times(ticks))}
            for name, kind in self._columns.items():
                columns[name] = arrow_of_objects([values.get(name) for values in self._waiting.values()], kind)
            rows = pa.table(columns)
            write_chunk(self._folder / INDICATORS / chunk_name(ticks[0], ticks[-1], 0), rows.schema, [rows])
        self.manifest.tick, self._waiting = ticks[-1], {}
        self.publish()
        return True

    def secure(self) -> Manifest:
        """Put this rank's chunks on the disk itself, for a checkpoint. Returns what a resumed run goes on from."""
        for part in (AGENTS, INDICATORS):
            for path in set((self._folder / part).rglob(f"[0-9]*-{self._cluster.rank}.parquet")) - self._synced:
                with path.open("rb") as file:
                    os.fsync(file.fileno())
                self._synced.add(path)
        for layer in self._layers:
            layer.stored.known_ids = layer.known_ids
        return self.manifest

    def publish(self, summary: Summary | None = None) -> None:
        """Write the manifest. With a `summary`, readers take the run for finished."""
        self.manifest.summary = summary
        if self._cluster.rank == 0:
            write_whole(self._folder / MANIFEST, self.manifest.model_dump_json(indent=1))
