"""Births and migration: brings agents to the ranks that own their positions.

`cluster` is the run's ranks, and `partition` says which of them owns a position.
"""

from __future__ import annotations

from functools import partial

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import ModelError
from life_engine.base.inputs import Rows
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.owners import by_rank
from life_engine.distribution.partition import Partition
from life_engine.kernels import newborn_rows
from life_engine.kernels.cells import REAL, confine
from life_engine.kernels.ordering import order_by, room_to_sort
from life_engine.storage.index import CellIndex
from life_engine.storage.live import LiveTable
from life_engine.storage.table import STATE, Table, concatenate, select

_BATCH = 1 << 15  # agents


def route(rows: Rows | None, cluster: Cluster, partition: Partition) -> Rows | None:
    """Send `rows` to their owners, and return those that this rank owns. None stands for no rows. Collective."""
    if cluster.size == 1:
        return rows
    owners = np.empty(0, np.int64) if rows is None else partition.owners(rows["x"], rows["y"])
    outgoing = by_rank(owners, cluster.size, partial(select, rows or {}))
    incoming = [batch for batch in cluster.exchange(outgoing) if batch is not None]
    return concatenate(incoming) if incoming else None


def hand_over(table: Table, rows: NDArray[np.int64], owners: NDArray[np.integer], cluster: Cluster) -> None:
    """Give the agents in these `rows` of `table` to their new `owners`, and take in those that come. Collective.

    They travel in batches and take the rows that are left, so that little memory is needed even if all agents move.
    The table's index is out of date afterwards.
    """
    first, filled, any_left = 0, 0, 1
    while any_left:
        batch, first = slice(first, first + _BATCH), first + _BATCH
        leaving = rows[batch]
        outgoing = by_rank(owners[batch].astype(np.int64), cluster.size, lambda which: table.take(leaving[which]))  # noqa: B023
        table.vacate(leaving, real=True)
        incoming, any_left = cluster.exchange_and_count(outgoing, first < len(rows))
        for agents in filter(None, incoming):
            filled += table.fill_holes(rows[filled:first], agents)


def _rows_outside(table: Table, cluster: Cluster, partition: Partition) -> NDArray[np.int64]:
    return table.real_rows_by_area(partition.area(cluster.rank), 0, table.used, inside=False)


def migrate(table: Table, cluster: Cluster, partition: Partition) -> None:
    """Hand over the agents of `table` that stand outside this rank's area, however far. Collective."""
    if cluster.size > 1 and not table.is_split_by_links:
        rows = _rows_outside(table, cluster, partition)
        hand_over(table, rows, partition.owners(table["x"][rows], table["y"][rows]), cluster)


def migrate_after_turns(layer: LiveTable, cluster: Cluster, partition: Partition) -> None:
    """Like `migrate`, but the `layer` keeps its links for the next turns. Collective."""
    if cluster.size == 1:
        return
    leaving = layer.hand_over(_rows_outside(layer.table, cluster, partition))
    if (arrived := route(leaving, cluster, partition)) is not None:
        layer.receive(arrived)


def take_newborns(index: CellIndex) -> Rows | None:
    """Take the agents that this rank has spawned into the table of `index`, or None if there are none.

    They are moved inside the bounds, and the column id holds their parents' keys. Raises ModelError if a position is
    not finite.
    """
    table = index.table
    records = table.births.take()
    if not len(records):
        return None
    rows = {
        name: (records.view(np.float64) if field.type.kind == "float" else records)[:, word].astype(field.type.dtype)
        for word, (name, field) in enumerate(table.layer.fields.items())
    }
    for name in table.list_fields:
        rows[name] = table.heap.load(rows[name])
    if confine(index.block, rows["x"], rows["y"], np.full(len(records), REAL, np.uint8)) >= 0:
        raise _spawned_nowhere(table)
    return rows


def _spawned_nowhere(table: Table) -> ModelError:
    return ModelError(f'An agent of "{table.layer.name}" was spawned at a position that is not finite.')


def admit_own_newborns(index: CellIndex) -> None:
    """Take and admit newborns in one go, on a rank that is alone, for the `index` of a table with no lists."""
    table = index.table
    if not (count := len(records := table.births.take())):
        return
    table.reserve(stop := (first := table.used) + count)
    words, room, columns = records.ravel(), room_to_sort(count, 3), table.columns
    new_rows = columns["x"][first:stop], columns["y"][first:stop], columns[STATE][first:stop]
    if not newborn_rows.put_in_order(index.block, words, *new_rows, table.next_id, room):
        raise _spawned_nowhere(table)
    newborn_rows.write_rows(words, room[:count], table.block, table.record_widths, first)
    in_place = table.in_place
    table.note_appended(count, REAL, stop if in_place == first == table.next_id else min(in_place, table.next_id))
    table.next_id += count


def admit_newborns(table: Table, newborns: Rows | None, cluster: Cluster, partition: Partition) -> None:
    """Send `newborns` to their owners, which give them ids and add them to `table`. Collective.

    They are numbered from south to north, so that ids do not depend on the partition.
    """
    mine = route(newborns, cluster, partition)
    if mine is not None:
        mine = select(mine, order_by(mine["y"], mine["x"], mine["id"]))
    numbers, count = partition.number_newborns(cluster, mine)
    if mine is not None:
        table.append(mine | {"id": table.next_id + numbers}, REAL)
    table.next_id += count
