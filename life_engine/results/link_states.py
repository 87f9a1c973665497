"""Writes the states of one layer's links: a Parquet file for each stored tick at which they differ from before."""

from __future__ import annotations

import hashlib
import math
from collections import deque
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pyarrow as pa

from life_engine.base.arrays import arrow_of
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.inputs import Inputs, LayerOutput, Rows
from life_engine.base.schema import LinkSchema
from life_engine.distribution.cluster import Cluster
from life_engine.results.chunks import write_chunk
from life_engine.results.manifest import (
    ENDS,
    MOST_STORED_TICKS,
    StoredField,
    StoredLinks,
    chunk_name,
    default_links_every,
)
from life_engine.results.snapshots import arrow_column
from life_engine.storage.links import LinkStore


def plan_links(layer: LinkSchema, count: int, inputs: Inputs, agents_every: Mapping[str, int]) -> StoredLinks:
    """Decide which fields of a layer of links are stored, and how often.

    Args:
        layer: The layer.
        count: The number of its links.
        inputs: The run's scenario, and what its SimConfig says to store.
        agents_every: The ticks between the stored states of each layer of agents.

    Raises:
        UserError: The SimConfig names an unknown field, or the layer would be stored too many times.
    """
    wanted, ticks = inputs.output.get(layer.name, LayerOutput()), inputs.clock.ticks
    if unknown := sorted(set(wanted.fields or ()) - {*layer.fields, *ENDS}):
        advice = did_you_mean(unknown[0], layer.fields)
        raise UserError(f'The layer "{layer.name}" has no field "{unknown[0]}" to store in the output.{advice}')
    if (every := wanted.every) is None:
        every = default_links_every(ticks, count, math.lcm(agents_every[layer.tails], agents_every[layer.heads]))
    if every and ticks // every > MOST_STORED_TICKS:
        raise UserError(f'"{layer.name}" would be stored more than {MOST_STORED_TICKS:,} times. Raise its `every`.')
    fields = [
        StoredField(name=name, type=field.type.kind, unit=field.unit)
        for name, field in layer.fields.items()
        if wanted.fields is None or name in wanted.fields
    ]
    return StoredLinks(
        name=layer.name, tails=layer.tails, heads=layer.heads, directed=layer.directed, fields=fields, every=every
    )


class LinkWriter:
    """Writes the links of one layer. Rank 0 writes the file, and the others send it what it lacks.

    Attributes:
        stored: The layer's entry in the manifest, which this keeps up to date.
    """

    def __init__(self, folder: Path, stored: StoredLinks, links: LinkStore, cluster: Cluster) -> None:
        """Make `folder`, in which the `links` of `cluster` are to be stored as the manifest's entry `stored` says."""
        self.stored, self._folder, self._links, self._cluster = stored, folder, links, cluster
        self._types = {field.name: links.schema.fields[field.name].type for field in stored.fields}
        self._edits: int | None = None  # at the last stored tick
        empty = {name: np.empty(0, type.dtype) for name, type in self._types.items()}
        self._schema = self._arrow(empty | dict.fromkeys(ENDS, np.empty(0, np.int64))).schema
        folder.mkdir(parents=True, exist_ok=True)

    def record(self, tick: int) -> None:
        """Record the links under `tick`. If they are as they were, the last file stands for them. Collective."""
        have_changed, self._edits = self._cluster.total(self._links.edits != self._edits), self._links.edits
        if have_changed and self._cluster.rank > 0 and self._links.is_split:
            deque(self._links.blocks(reader=0), maxlen=0)
        elif have_changed and self._cluster.rank == 0:
            path = self._folder / chunk_name(tick, tick, 0)
            # Edits may have cancelled out, or touched only fields that are left out. After a resume they are unknown.
            if (digest := self._write(path)) == self.stored.digest:
                path.unlink()
            else:
                self.stored.digest = digest
                self.stored.files += 1
        self.stored.last_tick = tick

    def _write(self, path: Path) -> str:
        """Returns a digest of what was written, which does not depend on where the blocks end."""
        digests = {name: hashlib.sha256() for name in self._schema.names}

        def groups() -> Iterator[pa.Table]:
            for rows in self._links.blocks(reader=0):
                rows = rows | {end: rows[end].astype(np.int64, copy=False) for end in ENDS}
                for name, digest in digests.items():
                    digest.update(np.ascontiguousarray(rows[name]).data)
                yield self._arrow(rows)

        encodings = dict.fromkeys(ENDS, "DELTA_BINARY_PACKED")
        write_chunk(path, self._schema, groups(), compression="lz4", column_encoding=encodings)
        return hashlib.sha256(b"".join(each.digest() for each in digests.values())).hexdigest()

    def _arrow(self, rows: Rows) -> pa.Table:
        fields = {name: arrow_column(type, rows[name]) for name, type in self._types.items()}
        return pa.table({end: arrow_of(rows[end]) for end in ENDS} | fields)
