"""Brings the agents that reference fields name to the ranks that read those fields, however far they are."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from life_engine.base.footprint import Reference
from life_engine.base.packed_lists import flatten
from life_engine.distribution.calls import CallRouter
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.owners import GONE, UNKNOWN, Owners, RankMap, by_rank
from life_engine.kernels.cells import HOLE, SHADOW, Ints
from life_engine.kernels.ordering import is_among, order_by
from life_engine.storage.table import STATE, Table, concatenate, select

_MOST_ROUNDS = 3  # where the code can follow references any number of times. After that, all agents are fetched


class References:
    """Fetches the agents that references name. Those that arrive are temporary copies until the phase ends.

    A rank asks the owner that it last knew, and only if that fails does it look the owner up.
    """

    def __init__(
        self, tables: Mapping[str, Table], owners: Mapping[str, Owners], router: CallRouter, cluster: Cluster
    ) -> None:
        """Serve these `tables` of agents and edges, which have these `owners`. `router` carries agents in `cluster`."""
        self._tables, self._owners, self._router, self._cluster = tables, owners, router, cluster
        self._last_known = {name: RankMap() for name in owners}
        self._found: dict[str, list[tuple[Ints, Ints]]] = {}  # in this phase: ids, and their owners or GONE

    def resolve(self, references: tuple[Reference, ...], depth: int) -> None:
        """Make the agents that these `references` name available on this rank. Collective.

        The copies name further agents. These are fetched too, up to the `depth` to which the code follows references
        one after another. 0 stands for any depth.
        """
        targets = [self._tables[name] for name in dict.fromkeys(each.target for each in references)]
        for _ in range(depth or _MOST_ROUNDS) if self._cluster.size > 1 else ():
            if not sum([self._fetch(target, references) for target in targets]):
                break
        else:
            for target in targets if self._cluster.size > 1 and not depth else ():
                self._fetch_all(target)
        for target in targets:
            target.update_directory()

    def forget(self) -> None:
        """End the phase: note where the agents were found. Call it when their copies are dropped."""
        for name, found in self._found.items():
            ids, ranks = map(np.concatenate, zip(*found, strict=True))
            known = self._last_known[name]
            if np.array_equal(known.get(ids, UNKNOWN), ranks):
                continue
            if len(known.ids) < 4 * len(ids) + 1024:  # other phases may name other agents
                is_kept = ~is_among(known.ids, np.sort(ids))
                ids, ranks = np.concatenate([ids, known.ids[is_kept]]), np.concatenate([ranks, known.ranks[is_kept]])
            order = order_by(ids)
            self._last_known[name] = RankMap(ids[order], ranks[order])
        self._found.clear()

    def _fetch(self, target: Table, references: tuple[Reference, ...]) -> int:
        """Fetch the agents of `target` that are named and missing. Returns how many there were on all ranks."""
        name, ids = target.layer.name, named_ids(self._tables, references, target)
        target.update_directory()
        ids = np.sort(ids[(ids >= 0) & (target.rows_of(ids) < 0)])
        ids = ids[np.diff(ids, prepend=-1) > 0]
        for earlier, _ in self._found.get(name, ()):
            ids = ids[~is_among(ids, earlier)]
        ranks = self._last_known[name].get(ids, UNKNOWN)
        wanted, moved = self._ask(target, ids, ranks)
        if moved:
            lost = np.flatnonzero(ranks == UNKNOWN)
            ranks[lost] = found = self._owners[name].find(ids[lost])
            self._ask(target, ids[lost], found)
        self._found.setdefault(name, []).append((ids, ranks))
        return wanted

    def _ask(self, target: Table, ids: Ints, ranks: Ints) -> tuple[int, int]:
        """Ask each of the `ranks` for its agent among the rising `ids`. Where it lacks that, set the rank to UNKNOWN.

        Returns how many agents all ranks have wanted, and how many of those are not found yet.
        """
        cluster, asked = self._cluster, np.flatnonzero(ranks >= 0)
        requests = by_rank(ranks[asked], cluster.size, lambda places: ids[asked[places]])
        incoming, wanted = cluster.exchange_and_count(requests, int(np.count_nonzero(ranks != GONE)))
        if not wanted:
            return 0, 0
        target.update_directory()
        rows = [None if each is None else _owned(target, each) for each in incoming]
        lacking = sum(
            len(each) - len(own)
            for each, own in zip(incoming, rows, strict=True)
            if own is not None and each is not None
        )
        replies = [None if own is None else self._router.describe(target, own) for own in rows]
        replies, lost = cluster.exchange_and_count(replies, lacking + int(np.count_nonzero(ranks == UNKNOWN)))
        if arrived := [each for each in replies if each is not None]:
            self._router.add_copies(target, *arrived)
            if len(found := np.concatenate([each["id"] for each in arrived])) < len(asked):
                ranks[asked[~is_among(ids[asked], np.sort(found))]] = UNKNOWN
        return wanted, lost

    def _fetch_all(self, target: Table) -> None:
        target.update_directory()
        everyones = self._cluster.gather(
            self._router.describe(target, np.flatnonzero((target[STATE] != HOLE) & (target[STATE] != SHADOW)))
        )
        agents = concatenate(everyones)
        self._router.add_copies(target, select(agents, target.rows_of(agents["id"]) < 0))


def named_ids(tables: Mapping[str, Table], references: tuple[Reference, ...], target: Table) -> NDArray[np.int64]:
    """The ids of agents of `target` that these `references` hold in this rank's `tables`, with -1 for None."""
    found = [np.empty(0, np.int64)]
    for each in references:
        if each.target == target.layer.name and (table := tables.get(each.holder)):
            stored = table.seen[each.field][: table.used][table[STATE] != HOLE]
            found.append(flatten(table.heap.load(stored))[1] if each.field in table.list_fields else stored)
    return np.concatenate(found)


def _owned(table: Table, ids: NDArray[np.int64]) -> NDArray[np.int64]:
    rows = table.rows_of(ids)
    rows = rows[rows >= 0]
    owned: NDArray[np.int64] = rows[table[STATE][rows] != SHADOW]
    return owned
