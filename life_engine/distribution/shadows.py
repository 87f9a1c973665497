"""Agent shadowing: pushes the changes of agents near a border to the ranks that can see them."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Rows
from life_engine.base.scenario import Box
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.partition import Neighbours, Partition
from life_engine.kernels.cells import SHADOW
from life_engine.kernels.ordering import match_sorted, order_by
from life_engine.storage.index import CellIndex
from life_engine.storage.table import STATE, concatenate, select


def differs(before: NDArray[Any], after: NDArray[Any]) -> NDArray[np.bool_]:
    """Whether each value `before` differs from the one `after` in any bit. So NaN equals itself, and -0.0 not 0.0."""
    if after.dtype.kind == "f":
        before, after = (each.view(f"u{after.itemsize}") for each in (before, after))
    return np.asarray(before != after)


class Changes(NamedTuple):
    """What turns one set of shadows into the next. Both are sorted by id."""

    gone: NDArray[np.int64]  # positions in the old set
    changed: dict[str, tuple[NDArray[np.int32] | slice, NDArray[Any]]]  # by field: positions among those kept, values
    added: Rows | None

    @classmethod
    def between(cls, old: Rows, new: Rows) -> Changes | None:
        """The changes that turn `old` into `new`, or None if the two are the same bit for bit."""
        stays, known = match_sorted(old["id"], new["id"])
        if 2 * np.count_nonzero(known) < len(known):  # too few to be worth comparing
            return cls(np.arange(len(stays)), {}, new)
        changed: dict[str, tuple[NDArray[np.int32] | slice, NDArray[Any]]] = {}
        for name in new:
            after = new[name][known]
            positions = np.flatnonzero(differs(old[name][stays], after)).astype(np.int32)
            if len(positions):
                changed[name] = (
                    (slice(None), after) if 2 * len(positions) > len(after) else (positions, after[positions])
                )
        added = None if known.all() else select(new, ~known)
        return cls(np.flatnonzero(~stays), changed, added) if changed or added or not stays.all() else None

    def apply(self, old: Rows) -> Rows:
        """The new set of shadows, made from `old`, which is left as it is."""
        if len(self.gone) == len(old["id"]) and self.added is not None:
            return self.added
        (stays := np.ones(len(old["id"]), bool))[self.gone] = False
        rows = select(old, stays)
        for name, (positions, values) in self.changed.items():
            rows[name][positions] = values
        if self.added is None:
            return rows
        rows = concatenate([rows, self.added])
        return select(rows, order_by(rows["id"]))


class Shadows:
    """One layer's shadows. Owner and holder both remember the last set, so only changes travel."""

    def __init__(self, index: CellIndex, cluster: Cluster) -> None:
        """Start with no shadows for the table of `index`, on this rank of `cluster`."""
        self._index = index
        self._cluster = cluster
        self._no_agents, self._neighbours = index.table.take(np.empty(0, np.int64)), Neighbours(cluster)
        self._sent: dict[int, Rows] = {}  # by rank
        self._held: dict[int, Rows] = {}
        self._in_table = False
        self.stale = True  # the same on all ranks

    def refresh(self, partition: Partition) -> None:
        """Bring the shadows and the index up to date for queries. Collective.

        Changes are exchanged only if `stale` is set. `partition` says which ranks can see an agent.
        """
        self.bring_in(partition)
        self._index.update()

    def bring_in(self, partition: Partition) -> None:
        """Like `refresh` under this `partition`, for code that needs no index. Collective."""
        if self.stale and self._cluster.size > 1:
            outgoing: list[Changes | None] = [None] * self._cluster.size
            shown = self._neighbours.shown(partition, self._index.margin)
            for rank in shown.keys() | self._sent.keys():
                outgoing[rank] = self._changes_for(rank, shown.get(rank, []))
            for rank, changes in enumerate(self._cluster.exchange(outgoing)):
                if changes is not None:
                    self._held[rank] = changes.apply(self._held.get(rank, self._no_agents))
                    self.withdraw()
        self.stale = False
        if not self._in_table and self._cluster.size > 1:
            self._index.table.append(concatenate([*self._held.values()] or [self._no_agents]), SHADOW)
            self._in_table = True

    def withdraw(self) -> None:
        """Take the shadows out of the table until the next refresh."""
        if self._in_table:
            table = self._index.table
            table.vacate(np.flatnonzero(table[STATE] == SHADOW), real=False)
            self._in_table = False

    def _changes_for(self, rank: int, parts: list[Box]) -> Changes | None:
        table, found = self._index.table, [self._index.real_rows_in(part) for part in parts]
        rows = np.concatenate([np.empty(0, np.int64), *found])
        rows = rows[order_by(table.columns["id"][rows])]
        rows = rows[np.diff(rows, prepend=-1) != 0] if len(found) > 1 else rows
        old, new = self._sent.pop(rank, self._no_agents), table.take(rows)
        if len(rows):
            self._sent[rank] = new
        return Changes.between(old, new)
