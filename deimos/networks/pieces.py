"""Counts the pieces and dead ends of a network."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from deimos.description import NetworkFacts
from deimos.networks.joining import Numbers, components

Flags = NDArray[np.bool_]


class Pieces:
    """How the edges from `tails` to `heads` hang together. Those that are `directed` lead only that way.

    There must be an edge, and the nodes must be numbered from 0 without gaps.

    Attributes:
        of_nodes: The piece of each node, whatever the directions. Pieces are numbered from 0, the largest first.
        is_dead_end: Whether a node has only one neighbour, and no second way to it.
        in_largest: Whether it is in the largest part within which every node can be reached from every other.
        is_cut_off: Whether it is in the same piece as that part, but cannot be both reached from it and left for it.
        edge_in_largest: Whether both nodes of an edge are in that part.
        facts: The counts.
    """

    def __init__(self, tails: Numbers, heads: Numbers, directed: bool | Flags) -> None:
        self.tails, self.heads = tails, heads
        nodes, both_ways = int(max(tails.max(), heads.max())) + 1, ~np.broadcast_to(directed, len(tails))
        self.of_nodes = strong = _by_size(components(tails, heads, nodes))
        if not both_ways.all():
            starts, stops = np.append(tails, heads[both_ways]), np.append(heads, tails[both_ways])
            strong = _by_size(components(starts, stops, nodes, "strong"))
        self.in_largest: Flags = strong == 0
        self.is_cut_off: Flags = (self.of_nodes == self.of_nodes[self.in_largest.argmax()]) & ~self.in_largest
        self.edge_in_largest: Flags = self.in_largest[tails] & self.in_largest[heads]
        pairs = np.unique((np.minimum(tails, heads) * nodes + np.maximum(tails, heads))[tails != heads])
        neighbours = np.bincount(np.concatenate(np.divmod(pairs, nodes)), minlength=nodes)
        directions = np.bincount(np.append(tails, heads), np.tile((1 + both_ways) * (tails != heads), 2))
        self.is_dead_end: Flags = (neighbours == 1) & (directions <= 2)  # a street may be two one-way edges
        self.facts = NetworkFacts(
            nodes=nodes,
            edges=len(tails),
            one_way=int((~both_ways).sum()),
            pieces=int(self.of_nodes.max()) + 1,
            dead_ends=int(self.is_dead_end.sum()),
            largest=int(self.in_largest.sum()),
            cut_off=int(self.is_cut_off.sum()),
        )


def _by_size(labels: Numbers) -> Numbers:
    """The `labels` numbered anew: the commonest first, and of equally common ones that which comes first."""
    _, firsts, sizes = np.unique(labels, return_index=True, return_counts=True)
    return np.argsort(np.lexsort((firsts, -sizes)))[labels]
