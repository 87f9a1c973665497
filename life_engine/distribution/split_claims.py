"""Settles claims where each rank knows only its own cells, with the result of one pass over all in their order.

A claim goes to the owner of its cell. Whether it is granted can depend on whether the cell's agent has left, and so on
another rank's answer. So ranks answer again until no answer changes. Each answer depends only on earlier claims, so
that comes to an end, mostly after two or three rounds.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from life_engine.distribution.cell_blocks import CellBlocks
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.owners import by_rank
from life_engine.kernels import claims
from life_engine.kernels.cells import Bytes, Ints
from life_engine.kernels.claims import LEAVES, NOWHERE, STAYS
from life_engine.kernels.ordering import order_by


def grant_split(keys: Ints, origins: Ints, wishes: Ints, taken: Bytes, blocks: CellBlocks, cluster: Cluster) -> Ints:
    """The cell that each of this rank's claims gets. Collective.

    Args:
        keys: What orders the claims.
        origins: The cell of each claim's agent, which this rank owns, or NOWHERE.
        wishes: The cell that each asks for.
        taken: Whether each cell is taken. It is right, and kept so, for this rank's own.
        blocks: Who owns which cell.
        cluster: The run's ranks.
    """
    owners, count = blocks.owners(wishes), len(keys)
    away = np.flatnonzero(owners != cluster.rank)
    sent = by_rank(owners[away], cluster.size, away.__getitem__)
    letters = cluster.exchange([None if each is None else (keys[each], wishes[each]) for each in sent])
    guests = {rank: letter for rank, letter in enumerate(letters) if letter}
    all_keys, asked = (
        np.concatenate([own, *(each[at] for each in guests.values())]) for at, own in enumerate((keys, wishes))
    )
    all_origins = np.concatenate([origins, np.full(len(asked) - count, NOWHERE)])
    asked[away] = STAYS
    touched = np.concatenate([origins[origins >= 0], asked[asked >= 0]])
    before, order, granted = taken[touched], order_by(all_keys), np.empty(len(asked), np.int64)
    answers = {rank: np.zeros(len(letter[0]), bool) for rank, letter in guests.items()}
    is_outdated, changes = True, 1
    while changes:
        if is_outdated:
            taken[touched] = before
            claims.grant_wishes(order, all_origins, asked, taken, granted)
        outgoing, first = list[Any]([None] * cluster.size), count
        for rank, old in answers.items():
            answers[rank] = granted[first : (first := first + len(old))] != NOWHERE
            outgoing[rank] = None if np.array_equal(old, answers[rank]) else np.packbits(answers[rank]).tobytes()
        incoming, changes = cluster.exchange_and_count(outgoing, sum(each is not None for each in outgoing))
        is_outdated = False
        for places, answer in zip(sent, incoming, strict=True):
            if places is not None and answer is not None:
                is_granted = np.unpackbits(np.frombuffer(answer, np.uint8), count=len(places))
                asked[places], is_outdated = np.where(is_granted, LEAVES, STAYS), True
    return np.where(granted[:count] == LEAVES, wishes, granted[:count])
