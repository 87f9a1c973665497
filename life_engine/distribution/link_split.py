"""Splits agents between ranks by their links, where the model gives their positions no part in who meets whom."""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from life_engine.base.orders import Mode
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.migration import hand_over
from life_engine.kernels import link_groups
from life_engine.kernels.ordering import order_by
from life_engine.storage.links import LinkStore
from life_engine.storage.table import Table

_GROUPS_IN_PART = 4  # at least, so that parts can be made even
_UNEVEN = 1.03  # by how much a part may exceed the mean
_FEWEST_PAIRS = 0.02  # of the groups. A round that pairs up fewer is the last
_ROUNDS_OF_MOVES = 3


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

    def __init__(self, tables: Mapping[str, Table], links: Mapping[str, LinkStore], cluster: Cluster) -> None:
        """Prepare to split the `tables` that these `links` join, between the ranks of `cluster`."""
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

    def is_due(self) -> bool:
        """Whether so many links have changed since the last split that it may no longer fit. Collective."""
        changed = sum(store.edits for store in self._links) - self._edits
        count = sum(store.count for store in self._links)
        return bool(count) and any(self._cluster.gather(2 * changed > count))

    def split(self) -> None:
        """Hand the linked agents to their new owners, if there are any links. Collective."""
        cluster, self._edits = self._cluster, sum(store.edits for store in self._links)
        if not any(store.count for store in self._links):
            return
        rows = {name: table.real_rows() for name, table in self._tables.items()}
        mine = {name: table["id"][rows[name]] for name, table in self._tables.items()}
        everyones = {name: np.sort(np.concatenate(cluster.gather(ids))) for name, ids in mine.items()}
        firsts = dict(zip(everyones, np.cumsum([0, *map(len, everyones.values())]).tolist(), strict=False))

        def nodes(layer: str, ids: NDArray[np.int64]) -> NDArray[np.int32]:
            known = everyones[layer]
            has_gaps = len(known) and known[-1] >= len(known)
            return np.asarray((known.searchsorted(ids) if has_gaps else ids) + firsts[layer], np.int32)

        ends = [
            (nodes(store.schema.tails, block["tail"]), nodes(store.schema.heads, block["head"]))
            for store in self._links
            for block in store.blocks()
        ]
        tails, heads = map(np.concatenate, zip(*ends, strict=True))
        owners = split_graph(tails, heads, sum(map(len, everyones.values())), cluster.size)
        for name, table in self._tables.items():
            table.is_split_by_links = True
            its_owners = owners[nodes(name, mine[name])]
            is_leaving = its_owners != cluster.rank
            hand_over(table, rows[name][is_leaving], its_owners[is_leaving], cluster)
