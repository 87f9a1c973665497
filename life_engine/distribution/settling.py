"""Lets a phase's deaths, moves and births take effect on one layer."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import AgentFailure
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.migration import admit_newborns, admit_own_newborns, migrate, route, take_newborns
from life_engine.distribution.occupancy import Occupancy
from life_engine.distribution.partition import Partition
from life_engine.kernels import cells
from life_engine.storage.index import CellIndex

_NOBODY = np.empty(0, np.int64)


def settle(
    index: CellIndex,
    occupancy: Occupancy | None,
    key: int,
    cluster: Cluster,
    partition: Partition,
    *,
    moved: bool,
    born: bool,
) -> NDArray[np.int64]:
    """Apply the deaths, moves and births of the phase that has just run, and thaw the table's fields. Collective.

    Args:
        index: The index of the layer's table.
        occupancy: The taken cells, if the layer holds one agent a cell.
        key: The random key by which claims to cells are ordered.
        cluster: The run's ranks.
        partition: Says which rank owns a position.
        moved: Whether the phase may have moved agents.
        born: Whether it may have spawned agents.

    Returns:
        The ids of this rank's agents that have died.

    Raises:
        AgentFailure: An agent's position is NaN.
    """
    table = index.table
    if not (moved or born or occupancy or table.deaths.count):
        table.thaw()
        return _NOBODY
    if moved and (lost := index.confine()) >= 0:
        raise AgentFailure(table.layer.name, lost, [], "An agent's position is not a number")
    are_all_own = cluster.size == 1 and not occupancy and not table.list_fields  # of the newborns
    dead, newborns = table.deaths.take()[:, 0], take_newborns(index) if born and not are_all_own else None
    gone = table.columns["id"][dead]
    if cluster.size == 1 and not (moved or born or len(dead) or table.claims.count):
        occupancy = None  # nobody comes, goes or moves
    if occupancy:
        rows, destinations, newborns = occupancy.settle(key, dead, newborns, moved=moved)
    table.thaw()
    if len(dead):
        table.vacate(dead, real=True)
    if occupancy:
        movers = table.take(rows) | occupancy.centres(destinations)
        table.vacate(rows, real=True)  # those that stand still keep their order in the index
        if cluster.size == 1 and index.is_dense and index.indexed == table.used:  # each cell has the row of its number
            table.fill_holes(destinations, movers)
        elif (arrived := route(movers, cluster, partition)) is not None:
            table.append(arrived, cells.REAL)
    elif moved:
        index.moved()
        migrate(table, cluster, partition)
    if born and are_all_own:
        admit_own_newborns(index)
    elif born:
        admit_newborns(table, newborns, cluster, partition)
    index.compact()
    return gone
