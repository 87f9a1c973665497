"""Measures a stored network, and picks a connected part of it to draw.

Links are read a batch at a time, so memory grows with the agents but not with the links. Nodes are numbered from 0:
the agents at the links' tails by id, and then those at their heads, if they are of another layer.
"""

from __future__ import annotations

import hashlib
import threading
from collections.abc import Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from pydantic import BaseModel, Field

from life_engine.results.link_reader import LinkReader
from life_engine.results.manifest import ENDS
from services.results.scanning import Ids, Selection, places_in, scrambled

MOST_NODES, MOST_LINKS = 1000, 8000  # that a browser can lay out while one watches

_AT_ONCE = 1 << 20  # links. A network with no more than these is read only once
_MOST_VISITS = 100_000_000  # of links, in search of the sample. Each step away from its start visits them all

Nodes = NDArray[np.signedinteger]


class NetworkFigures(BaseModel):
    """Figures of a whole network. For all of them, a link's direction is ignored."""

    agents: int
    links: int
    mean_degree: float = Field(description="Twice the links over the agents")
    pieces: int = Field(description="An agent with no link is a piece of its own")
    largest_piece: int = Field(description="In agents")


@dataclass(frozen=True)
class Degrees:
    """A degree distribution: the `degrees` that occur, and the `counts` of agents that have each."""

    name: str  # of the agents or the links that are counted, where a network has two distributions
    degrees: Ids
    counts: Ids


@dataclass(frozen=True)
class Measured:
    """What is known of a network.

    Attributes:
        figures: Those of the whole network.
        distributions: One, or else one for the links' tails and one for their heads if the two differ in kind.
        layers: For each node of the sample, 0 if it is of the tails' layer, or else 1.
        ids: For each node of the sample, its agent's id.
        links: The links between these nodes, as pairs of their places in the sample.
    """

    figures: NetworkFigures
    distributions: list[Degrees]
    layers: Ids
    ids: Ids
    links: Ids


class _Network:
    """A network at one tick. Its `key` is the same while neither the links nor the agents' ids change."""

    def __init__(self, links: LinkReader, tick: int) -> None:
        self.links, self.tick = links, tick
        self.ids = [np.sort(Selection.at(links.results, name, tick).ids()) for name in links.agent_layers]
        self.size = sum(map(len, self.ids))
        self.key = links.file(tick), *(hashlib.sha256(each.data).digest() for each in self.ids)

    def read(self) -> Iterator[tuple[Nodes, Nodes]]:
        """The nodes at the tails and at the heads of the links, for many links at a time."""
        finders, first_head = [places_in(each) for each in self.ids], self.size - len(self.ids[-1])
        held: list[tuple[Nodes, Nodes]] = []
        for rows in self.links.batches(self.tick):
            tails, heads = finders[0](rows[ENDS[0]].to_numpy()), finders[-1](rows[ENDS[1]].to_numpy())
            if (tails < 0).any() or (heads < 0).any():
                raise self.links.damaged()
            held.append((tails, heads + first_head))
            if len(held) * len(rows) >= _AT_ONCE or len(held) >= 1024:
                yield _together(held)
                held = []
        if held:
            yield _together(held)


def _together(parts: list[tuple[Nodes, Nodes]]) -> tuple[Nodes, Nodes]:
    return np.concatenate([tails for tails, _ in parts]), np.concatenate([heads for _, heads in parts])


class _Passes:
    """Goes through a network's links as often as needed. It keeps those of a small one."""

    def __init__(self, network: _Network) -> None:
        self._network, self.count = network, network.links.count(network.tick)
        self._kept = list(network.read()) if self.count <= _AT_ONCE else None

    def __iter__(self) -> Iterator[tuple[Nodes, Nodes]]:
        return self._network.read() if self._kept is None else iter(self._kept)


def _merged(piece_of: Nodes, tails: Nodes, heads: Nodes) -> Nodes:
    """The piece of each node, once these links have joined the pieces that are known so far."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    tails, heads = piece_of[tails], piece_of[heads]
    if not (is_new := tails != heads).any():
        return piece_of
    count = int(piece_of.max()) + 1
    joins = coo_array((np.ones(is_new.sum(), bool), (tails[is_new], heads[is_new])), (count, count))
    merged: Nodes = connected_components(joins, directed=False)[1][piece_of]
    return merged


def _starts(piece_of: Nodes, sizes: Ids, keys: NDArray[np.uint64]) -> Nodes:
    """The node with the lowest key in the largest piece, and in each of the next largest as long as they fit whole."""
    lowest = np.full(len(sizes), np.iinfo(np.uint64).max, np.uint64)
    np.minimum.at(lowest, piece_of, keys)
    pieces = np.lexsort((lowest, -sizes))[:MOST_NODES]
    pieces = pieces[: max(1, int(sizes[pieces].cumsum().searchsorted(MOST_NODES, "right")))]
    first = np.empty(len(sizes), np.int64)
    is_first = keys == lowest[piece_of]
    first[piece_of[is_first]] = np.flatnonzero(is_first)
    return first[pieces]


def _nearest(passes: _Passes, starts: Nodes, piece_of: Nodes, keys: NDArray[np.uint64]) -> Nodes:
    """The nodes nearest to the `starts`, piece by piece. Each comes after one that it is linked to."""
    steps, is_reached, found = [starts], np.zeros(len(keys), bool), len(starts)
    is_reached[starts] = True
    while found < MOST_NODES and len(steps[-1]) and (len(steps) - 1) * passes.count < max(_MOST_VISITS, passes.count):
        is_next = np.zeros(len(keys), bool)
        for tails, heads in passes:
            is_next[heads[is_reached[tails]]] = is_next[tails[is_reached[heads]]] = True
        new = np.flatnonzero(is_next & ~is_reached)
        steps.append(new[np.argsort(keys[new])[: MOST_NODES - found]])
        is_reached[steps[-1]] = True
        found += len(steps[-1])
    nodes = np.concatenate(steps)
    return nodes[
        np.argsort(places_in(piece_of[starts].astype(np.int64))(piece_of[nodes].astype(np.int64)), stable=True)
    ]


def _links_among(passes: _Passes, nodes: Nodes) -> tuple[Nodes, Ids]:
    """As many of the first `nodes` as have few enough links between them, and all those links."""
    place_of, found = places_in(nodes.astype(np.int64)), np.empty((0, 2), np.int64)
    for tails, heads in passes:
        pairs = np.column_stack([place_of(tails.astype(np.int64)), place_of(heads.astype(np.int64))])
        found = np.vstack([found, pairs[(pairs >= 0).all(axis=1) & (pairs < len(nodes)).all(axis=1)]])
        if len(found) > MOST_LINKS:
            nodes = nodes[: np.sort(found.max(axis=1))[MOST_LINKS]]
            found = found[found.max(axis=1) < len(nodes)]
    return nodes, found


def _distributions(network: _Network, leaving: Ids, arriving: Ids) -> list[Degrees]:
    stored, split = network.links.stored, len(network.ids[0])
    if stored.tails != stored.heads:
        named = {stored.tails: leaving[:split], stored.heads: arriving[split:]}
    else:
        named = {"leaving": leaving, "arriving": arriving} if stored.directed else {"": leaving + arriving}
    return [Degrees(name, *np.unique(degrees, return_counts=True)) for name, degrees in named.items()]


def _measure(network: _Network) -> Measured:
    passes, size = _Passes(network), network.size
    leaving, arriving = np.zeros((2, size), np.int64)
    piece_of: Nodes = np.arange(size)
    for tails, heads in passes:
        leaving += np.bincount(tails, minlength=size)
        arriving += np.bincount(heads, minlength=size)
        piece_of = _merged(piece_of, tails, heads)
    sizes, ids = np.bincount(piece_of), np.concatenate(network.ids)
    layers = (np.arange(size) >= len(network.ids[0])).astype(np.int8)
    keys = scrambled(2 * ids + layers)
    nodes, links = _links_among(passes, _nearest(passes, _starts(piece_of, sizes, keys), piece_of, keys))
    figures = NetworkFigures(
        agents=size,
        links=passes.count,
        mean_degree=2 * passes.count / max(1, size),
        pieces=len(sizes),
        largest_piece=int(sizes.max(initial=0)),
    )
    return Measured(
        figures, _distributions(network, leaving, arriving), layers[nodes].astype(np.int64), ids[nodes], links
    )


@lru_cache(64)
def _slot(key: object) -> tuple[threading.Lock, list[Measured]]:
    """Where the answer for a network is kept. The key is small, which the network itself is not."""
    return threading.Lock(), []


def measure(links: LinkReader, tick: int) -> Measured:
    """Measure the network of `links` at `tick`, at which they and their agents must have been stored.

    The sample is the whole network if that is small. Otherwise it is the largest pieces that fit whole, or else the
    agents nearest to one in the largest piece. A hash of the ids picks that one, so it stays the same as time passes.
    """
    network = _Network(links, tick)
    lock, slot = _slot(network.key)
    with lock:  # a panel asks for the drawing and the distribution at the same time
        if not slot:
            slot.append(_measure(network))
    return slot[0]
