"""Splits agents between ranks by their links, where the model gives their positions no part in who meets whom."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.orders import Mode
from life_engine.distribution import split_links
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.migration import hand_over
from life_engine.distribution.owners import Owners
from life_engine.distribution.partition import Partition
from life_engine.distribution.split_links import Passes, SplitLinks, is_own
from life_engine.kernels import link_groups
from life_engine.kernels.ordering import order_by
from life_engine.storage.table import Table

_GROUPS_IN_PART = 4  # at least, so that parts can be made even
_UNEVEN = 1.03  # by how much a part may exceed the mean
_FEWEST_PAIRS = 0.02  # of the groups. A round that pairs up fewer is the last
_ROUNDS_OF_MOVES = 3
_TOO_UNEVEN = 1.1  # for a split by space or by ids
_FEW_CROSSING = 0.05  # of the links. A split with no more between ranks is good enough
_MOST_IN_GRAPH = 20_000_000  # links, of which every rank holds all while it splits their graph

Ranks = dict[str, NDArray[np.integer]]  # by layer, a new owner for each real row
SplitSpace = Callable[[Mapping[Table, float]], Partition]


def split_graph(tails: NDArray[np.int32], heads: NDArray[np.int32], nodes: int, parts: int) -> NDArray[np.int32]:
    """The part of each of so many `nodes`, among so many `parts`, for a graph with links from `tails` to `heads`.

    Groups that are closely linked are merged in pairs, round by round. They are dealt to the parts, largest first, and
    single nodes then move to where most of their neighbours are.
    """
    from scipy.sparse import coo_array

    graph = coo_array((np.ones(2 * len(tails), bool), (np.r_[tails, heads], np.r_[heads, tails])), (nodes,) * 2).tocsr()
    starts, others = graph.indptr.astype(np.int64), graph.indices.astype(np.int32, copy=False)
    groups, sizes = np.arange(nodes, dtype=np.int32), np.ones(nodes, np.int64)
    largest, goes_on = nodes // (_GROUPS_IN_PART * parts), True
    while goes_on:
        partners, spare = np.full(len(sizes), -1, np.int32), np.zeros(2 * len(sizes) + 1, np.int64)
        pairs = link_groups.choose_partners(
            starts, others, groups, order_by(groups.astype(np.int64)), sizes, largest, partners, spare
        )
        goes_on = pairs > _FEWEST_PAIRS * len(sizes)
        joined = np.where(partners < 0, np.arange(len(sizes)), partners)
        groups = (np.cumsum(joined == np.arange(len(sizes))) - 1).astype(np.int32)[joined][groups]
        sizes = np.bincount(groups)
    by_size = np.argsort(-sizes, kind="stable")
    part_of = np.empty(len(sizes), np.int32)
    part_of[by_size] = (np.cumsum(sizes[by_size]) - sizes[by_size] // 2 - 1) * parts // nodes
    groups = part_of[groups]
    sizes = np.bincount(groups, minlength=parts)
    limit = math.ceil(_UNEVEN * nodes / parts)
    for _ in range(_ROUNDS_OF_MOVES):
        link_groups.move_nodes(starts, others, groups, sizes, limit, np.empty(parts, np.int64))
    return groups


class LinkSplit:
    """Decides who owns the linked agents. No result depends on it.

    That is possible if no layer has a finite reach, holds one agent a cell, or takes local turns: nothing is then
    looked for near a border. A layer with an infinite reach is shadowed everywhere, and stays split by space.
    """

    def __init__(
        self,
        tables: Mapping[str, Table],
        links: Mapping[str, SplitLinks],
        owners: Mapping[str, Owners],
        cluster: Cluster,
    ) -> None:
        """Prepare to split these `links`, and the `tables` with `owners` that they join, between a `cluster`."""
        needs_space = any(
            0 < each.layer.reach < math.inf or each.layer.exclusive or each.layer.mode is Mode.LOCAL
            for each in tables.values()
        )
        self._cluster, self._edits = cluster, 0
        self._links = [
            store
            for store in links.values()
            if cluster.size > 1
            and not (needs_space or tables[store.schema.tails].layer.reach or tables[store.schema.heads].layer.reach)
        ]
        ends = {name for store in self._links for name in (store.schema.tails, store.schema.heads)}
        self._tables = {name: table for name, table in tables.items() if name in ends}
        for store in self._links:
            store.allow_split(cluster, tables, owners)

    def is_due(self) -> bool:
        """Whether so many links have changed since the last split that it may no longer fit. Collective."""
        changed = sum(store.edits for store in self._links) - self._edits
        held = sum(store.held for store in self._links)
        return any(store.count for store in self._links) and self._cluster.total(2 * changed - held) > 0

    def split(self, split_space: SplitSpace) -> None:
        """Hand the linked agents to their new owners, if there are any links. Collective.

        A large network is split by ids or with `split_space` where that fits it, which needs no rank to hold it all.
        """
        if count := sum(store.count for store in self._links):
            passes = {store: store.passes() for store in self._links}
            if count < split_links.FEWEST_SPLIT or not self._split_plainly(passes, count, split_space):
                self._hand_over(self._by_graph(passes))
            for store, its_passes in passes.items():
                store.keep(its_passes)
        self._edits = sum(store.edits for store in self._links)

    def _own(self, field: str) -> dict[str, NDArray[Any]]:
        return {name: table.read(field, table.real_rows()) for name, table in self._tables.items()}

    def _hand_over(self, ranks: Ranks) -> None:
        for name, table in self._tables.items():
            table.is_split_by_links, is_leaving = True, ranks[name] != self._cluster.rank
            hand_over(table, table.real_rows()[is_leaving], ranks[name][is_leaving], self._cluster)

    def _is_even(self, ranks: Ranks) -> bool:
        self._cluster.add_up(counts := np.bincount(np.concatenate(list(ranks.values())), minlength=self._cluster.size))
        return bool(counts.max() <= _TOO_UNEVEN * counts.mean())

    def _by_id(self, layer: str, ids: NDArray[np.integer]) -> NDArray[np.int64]:
        return ids.astype(np.int64) * self._cluster.size // max(self._tables[layer].next_id, 1)

    def _by_ids(self) -> Ranks:
        return {name: self._by_id(name, ids) for name, ids in self._own("id").items()}

    def _hand_over_by_space(self, split_space: SplitSpace) -> bool:
        """Returns False, and moves nobody, if so many agents share a place that the ranks' shares would be uneven."""
        partition, xs, ys = split_space(dict.fromkeys(self._tables.values(), 1.0)), self._own("x"), self._own("y")
        ranks: Ranks = {name: partition.owners(xs[name], ys[name]) for name in self._tables}
        if is_even := self._is_even(ranks):
            self._hand_over(ranks)
        return is_even

    def _split_plainly(self, passes: Mapping[SplitLinks, Passes], count: int, split_space: SplitSpace) -> bool:
        """Split by space or by ids, whichever fewer links cross. Returns False if the graph should be split instead."""
        are_even = self._hand_over_by_space(split_space), self._is_even(self._by_ids())
        crossing = np.zeros(2, np.int64)
        for store, its_passes in passes.items():
            tails, heads = store.schema.tails, store.schema.heads
            for block in its_passes():
                own = block.part(is_own(self._tables[tails], block.tails))
                crossing[0] += np.count_nonzero(~is_own(self._tables[heads], own.heads))
                crossing[1] += np.count_nonzero(self._by_id(tails, own.tails) != self._by_id(heads, own.heads))
        self._cluster.add_up(crossing)
        by_space, by_ids = np.where(are_even, crossing, math.inf)
        if min(by_space, by_ids) > (count if count > _MOST_IN_GRAPH else _FEW_CROSSING * count):
            return False
        if by_ids < by_space:
            self._hand_over(self._by_ids())
        return True

    def _by_graph(self, passes: Mapping[SplitLinks, Passes]) -> Ranks:
        mine = self._own("id")
        everyones = {name: np.sort(np.concatenate(self._cluster.gather(ids))) for name, ids in mine.items()}
        firsts = dict(zip(everyones, np.cumsum([0, *map(len, everyones.values())]).tolist(), strict=False))

        def nodes(layer: str, ids: NDArray[np.integer]) -> NDArray[np.int32]:
            known = everyones[layer]
            has_gaps = len(known) and known[-1] >= len(known)
            return np.asarray((known.searchsorted(ids) if has_gaps else ids) + firsts[layer], np.int32)

        ends = [
            (nodes(store.schema.tails, block.tails), nodes(store.schema.heads, block.heads))
            for store, its_passes in passes.items()
            for block in its_passes()
        ]
        tails, heads = map(np.concatenate, zip(*ends, strict=True))
        owners = split_graph(tails, heads, sum(map(len, everyones.values())), self._cluster.size)
        return {name: owners[nodes(name, ids)] for name, ids in mine.items()}
