"""Finds the rank that owns an agent, given only its id, without asking every rank.

Each id has a registrar: a rank that follows from the id, and knows its owner. Owners bring the registrars up to date
only when someone needs to ask.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeVar

import numpy as np

from life_engine.distribution.cluster import Cluster
from life_engine.kernels.cells import HOLE, SHADOW, Ints
from life_engine.kernels.ordering import match_sorted, order_by
from life_engine.storage.table import STATE, Table

T = TypeVar("T")

GONE, UNKNOWN = -1, -2  # in place of a rank
_RUN = 64  # ids that have one registrar


def by_rank(ranks: Ints, size: int, part: Callable[[Ints], T]) -> list[T | None]:
    """For each of `size` ranks, what `part` gives for the positions at which `ranks` names it, or None if none does."""
    parts = list[T | None]([None] * size)
    if len(ranks):
        ends = ranks[order := order_by(ranks)].searchsorted(np.arange(size + 1))
        for rank in (ends[1:] > ends[:-1]).nonzero()[0].tolist():
            parts[rank] = part(order[ends[rank] : ends[rank + 1]])
    return parts


class RankMap:
    """A rank for each of some ids."""

    def __init__(self, ids: Ints | None = None, ranks: Ints | None = None) -> None:
        """Hold these `ranks` for the rising `ids`, or else none."""
        self.ids = np.empty(0, np.int64) if ids is None else ids
        self.ranks = np.empty(0, np.int32) if ranks is None else ranks.astype(np.int32)

    def get(self, ids: Ints, default: int) -> Ints:
        """The rank of each of the `ids`, or `default`."""
        if not len(self.ids):
            return np.full(len(ids), default)
        places = self.ids.searchsorted(ids).clip(max=len(self.ids) - 1)
        return np.where(self.ids[places] == ids, self.ranks[places], default).astype(np.int64)


def _differences(old: Ints, new: Ints) -> tuple[Ints, Ints]:
    stays, known = match_sorted(old, new)
    return old[~stays], new[~known]


class Owners:
    """One layer's part of the registry on this rank."""

    def __init__(self, table: Table, cluster: Cluster) -> None:
        """Start with no agent of `table` registered among the ranks of `cluster`."""
        self._table, self._cluster = table, cluster
        self._registry, self._registered, self._version = RankMap(), np.empty(0, np.int64), -1

    def find(self, ids: Ints, own_rows: Ints | None = None) -> Ints:
        """The owner of each of the `ids`, or GONE. Collective.

        `own_rows` are those of this rank's agents, if the table also holds others as real ones.
        """
        size, (left, arrived) = self._cluster.size, self._changes(own_rows)
        kinds = [by_rank(each // _RUN % size, size, each.__getitem__) for each in (left, arrived, ids)]
        letters = [letter if any(part is not None for part in letter) else None for letter in zip(*kinds, strict=True)]
        incoming = {rank: letter for rank, letter in enumerate(self._cluster.exchange(letters)) if letter}
        self._register(
            *({rank: letter[kind] for rank, letter in incoming.items() if letter[kind] is not None} for kind in (0, 1))
        )
        answers: list[Ints | None] = [None] * size
        for rank, (_, _, asked) in incoming.items():
            answers[rank] = None if asked is None else self._registry.get(asked, GONE).astype(np.int32)
        owners, given = (
            np.empty(len(ids), np.int64),
            [each for each in self._cluster.exchange(answers) if each is not None],
        )
        owners[order_by(ids // _RUN % size)] = np.concatenate([np.empty(0, np.int64), *given])
        return owners

    def _changes(self, own_rows: Ints | None) -> tuple[Ints, Ints]:
        """The ids that this rank has lost, and those that it has gained, since it last told the registrars."""
        table, before = self._table, self._registered
        if own_rows is not None or table.row_version != self._version:
            rows = np.flatnonzero((table[STATE] != HOLE) & (table[STATE] != SHADOW)) if own_rows is None else own_rows
            self._registered, self._version = np.sort(table["id"][rows]), table.row_version if own_rows is None else -1
        return (before[:0], before[:0]) if before is self._registered else _differences(before, self._registered)

    def _register(self, left: dict[int, Ints], arrived: dict[int, Ints]) -> None:
        if left or arrived:
            old = self._registry
            (stays := np.ones(len(old.ids), bool))[
                old.ids.searchsorted(np.concatenate([old.ids[:0], *left.values()]))
            ] = False
            ids = np.concatenate([old.ids[stays], *arrived.values()])
            ranks = np.concatenate([old.ranks[stays], *(np.full(len(each), rank) for rank, each in arrived.items())])
            order = order_by(ids)
            self._registry = RankMap(ids[order], ranks[order])
