"""Brings the agents at the far ends of links to the ranks that follow those links, however far away they are."""

from __future__ import annotations

from collections.abc import Hashable, Mapping, Sequence

import numpy as np
from numpy.typing import NDArray

from life_engine.base.footprint import LinkedAgents
from life_engine.base.inputs import Rows
from life_engine.distribution.calls import CallRouter
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.owners import Owners, by_rank
from life_engine.distribution.shadows import Changes
from life_engine.kernels import link_columns
from life_engine.kernels.outbox import Outbox
from life_engine.kernels.slots import Slots
from life_engine.storage.links import LinkStore
from life_engine.storage.table import STATE, Table, concatenate


class _Supply:
    """Which agents of one layer this rank sends to each other, for one use of links, and what it has last exchanged."""

    def __init__(self, nobody: Rows, ranks: int) -> None:
        self.planned_for: Hashable = None
        self.rows: list[NDArray[np.int64]] = []  # for each rank, by id
        self.sent, self.held = [nobody] * ranks, [nobody] * ranks


class LinkedShadows:
    """Ranks ask for agents only when links or rows have changed, and after that only the agents' changes travel."""

    def __init__(
        self,
        tables: Mapping[str, Table],
        links: Mapping[str, LinkStore],
        owners: Mapping[str, Owners],
        router: CallRouter,
        cluster: Cluster,
        slots: Slots,
    ) -> None:
        """Serve the `tables`, `links` and `owners` of a world with `slots`. `router` carries agents in `cluster`."""
        self._owners = owners
        self._tables, self._links, self._router, self._cluster = tables, links, router, cluster
        self._supplies: dict[tuple[LinkedAgents, ...], _Supply] = {}
        self._foreign = Outbox(slots, 1)

    def bring_in(self, linked: Sequence[LinkedAgents]) -> None:
        """Add the `linked` agents that other ranks own to this one's tables, until the phase ends. Collective."""
        for layer in dict.fromkeys(each.layer for each in linked) if self._cluster.size > 1 else ():
            self._bring_in(self._tables[layer], tuple(each for each in linked if each.layer == layer))

    def _bring_in(self, table: Table, uses: tuple[LinkedAgents, ...]) -> None:
        cluster = self._cluster
        if uses not in self._supplies:
            self._supplies[uses] = _Supply(self._router.describe(table, np.empty(0, np.int64)), cluster.size)
        supply, stores = self._supplies[uses], [self._links[each.links] for each in uses]
        ends = [self._tables[name] for each in stores for name in (each.schema.tails, each.schema.heads)]
        state = (*(each.edits for each in stores), *(each.row_version for each in ends))
        if cluster.total(state != supply.planned_for):
            supply.planned_for, supply.rows = state, self._plan(table, uses)
        outgoing = []
        for rank, rows in enumerate(supply.rows):
            if is_needed := len(rows) or len(supply.sent[rank]["id"]):
                old, supply.sent[rank] = supply.sent[rank], self._router.describe(table, rows)
            outgoing.append(Changes.between(old, supply.sent[rank]) if is_needed else None)
        for rank, changes in enumerate(cluster.exchange(outgoing)):
            if changes is not None:
                supply.held[rank] = changes.apply(supply.held[rank])
        self._router.add_copies(table, concatenate(supply.held))

    def _plan(self, table: Table, uses: tuple[LinkedAgents, ...]) -> list[NDArray[np.int64]]:
        """The rows of the agents of `table` that each rank needs from this one."""
        cluster = self._cluster
        if any(each.from_anywhere for each in uses):
            rows = table.real_rows()
            rows = rows[np.argsort(table["id"][rows])]
            return [rows[:0] if rank == cluster.rank else rows for rank in range(cluster.size)]
        table.update_directory()
        for store in (self._links[each.links] for each in uses):
            schema = store.schema
            sides = {store.tails: (schema.tails, schema.heads), store.heads: (schema.heads, schema.tails)}
            for side, (own, other) in sides.items():
                if other == table.layer.name:
                    ids = self._tables[own].read("id", self._tables[own].real_rows())
                    link_columns.list_foreign(
                        store.block, side, ids, table.directory, table[STATE], self._foreign.block
                    )
        wanted = np.sort(self._foreign.take().ravel())
        wanted = wanted[np.diff(wanted, prepend=-1) > 0]
        requests = cluster.exchange(
            by_rank(self._owners[table.layer.name].find(wanted), cluster.size, wanted.__getitem__)
        )
        return [wanted[:0] if ids is None else table.rows_of(ids) for ids in requests]
