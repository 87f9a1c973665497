"""Births and migration: brings agents to the ranks that own their positions."""

from __future__ import annotations

import numpy as np

from life_engine.compiler.native.cells import REAL, confine
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.partition import Partition
from life_engine.errors import ModelError
from life_engine.inputs import Rows
from life_engine.storage.index import CellIndex
from life_engine.storage.table import STATE, Table, concatenate, select


def route(rows: Rows | None, cluster: Cluster, partition: Partition) -> Rows | None:
    """Send rows to their owners, and return those that this rank owns."""
    if cluster.size == 1:
        return rows
    outgoing: list[Rows | None] = [None] * cluster.size
    if rows is not None:
        owners = partition.owners(rows["y"])
        for rank in np.flatnonzero(np.bincount(owners)):
            outgoing[rank] = select(rows, owners == rank)
    incoming = [batch for batch in cluster.exchange(outgoing) if batch is not None]
    return concatenate(incoming) if incoming else None


def migrate(table: Table, cluster: Cluster, partition: Partition) -> None:
    """Hand over the agents that stand outside this rank's band, however far. Collective."""
    if cluster.size == 1:
        return
    low, high = partition.band(cluster.rank)
    rows = np.flatnonzero((table["y"] < low) | (table["y"] >= high))
    rows = rows[table[STATE][rows] == REAL]
    leaving = table.take(rows)
    table.vacate(rows, real=True)
    if (arrived := route(leaving, cluster, partition)) is not None:
        table.append(arrived, REAL)


def take_newborns(index: CellIndex) -> Rows | None:
    """The agents spawned on this rank, inside the bounds, with their parents' keys for ids."""
    table = index.table
    records = table.births.take()
    if not len(records):
        return None
    rows = {
        name: (records.view(np.float64) if field.type.kind == "float" else records)[:, word].astype(field.type.dtype)
        for word, (name, field) in enumerate(table.layer.fields.items())
    }
    if confine(index.block, rows["x"], rows["y"], np.full(len(records), REAL, np.uint8)) >= 0:
        raise ModelError(f'An agent of "{table.layer.name}" was spawned at a position that is not finite.')
    return rows


def admit_newborns(table: Table, newborns: Rows | None, cluster: Cluster, partition: Partition) -> None:
    """Number the newborns from south to north. Bands lie in that order, so ids do not depend on them. Collective."""
    mine = route(newborns, cluster, partition)
    counts = cluster.gather(0 if mine is None else len(mine["id"]))
    if mine is not None:
        mine = select(mine, np.lexsort((mine["id"], mine["x"], mine["y"])))
        mine["id"] = table.next_id + sum(counts[: cluster.rank]) + np.arange(counts[cluster.rank])
        table.append(mine, REAL)
    table.next_id += sum(counts)
