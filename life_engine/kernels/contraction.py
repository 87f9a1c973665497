"""Builds a customisable contraction hierarchy (Dibbelt, Strasser and Wagner 2016), from which `routes.py` reads routes.

Nodes are taken out of the network one by one, and the neighbours of each are joined by arcs. A node's rank is its place
in that order. The order and the arcs follow from the network's shape alone, so new costs only need `customise`.

An arc leads up from a node to one of a higher rank. A *way* is an arc with a direction: twice the arc's number to go
up, and one more to come down. `starts` has the first arc of each rank, and one more item, and
`highs` has the rank that each leads to, in rising order.
"""

from __future__ import annotations

from life_engine.kernels import heap
from life_engine.kernels.cells import Floats, Int32s, Ints
from life_engine.kernels.jit import kernel, primitive


@primitive
def _urgency(degree: int, level: int) -> float:
    """Few neighbours keep the arcs few, and a low level keeps the way to the top short."""
    return float(4 * degree + level)


@kernel
def contract(firsts: Ints, sizes: Ints, pool: Int32s, ranks: Ints, spare: Ints, queue: Floats, budget: int) -> bool:
    """Fill `ranks`, and leave each node with its neighbours of a higher rank. False if that is not worth the work.

    Args:
        firsts: Where the neighbours of each node begin in `pool`.
        sizes: How many each has.
        pool: The neighbours, node by node, with room behind them for lists that grow.
        ranks: It starts as -1.
        spare: Three zeros for each node.
        queue: Room for a heap with two places for each node.
        budget: How many pairs of neighbours may be looked at.
    """
    nodes, waiting, size, rank = len(ranks), queue.ctypes.data, 0, 0
    marks, levels, room = spare[:nodes], spare[nodes : 2 * nodes], spare[2 * nodes :]
    used, mark = firsts[nodes - 1] + sizes[nodes - 1], 0
    while rank < nodes:
        if size == 0 or size > nodes:  # an entry is left behind whenever a node's urgency changes
            size = 0
            for node in range(nodes):
                if ranks[node] < 0:
                    size = heap.push(waiting, size, _urgency(sizes[node], levels[node]), node)
        size, urgency, node = heap.pop(waiting, size)
        if ranks[node] >= 0 or urgency != _urgency(sizes[node], levels[node]):
            continue
        ranks[node], rank = rank, rank + 1
        neighbours = pool[firsts[node] : firsts[node] + sizes[node]]
        budget -= len(neighbours) * len(neighbours)
        for other in neighbours:
            first, kept, mark = firsts[other], 0, mark + 1
            if sizes[other] + len(neighbours) > room[other]:
                room[other] = 2 * (sizes[other] + len(neighbours))
                firsts[other], used = used, used + room[other]
            if budget < 0 or used > len(pool):
                return False
            marks[other] = mark
            for each in pool[first : first + sizes[other]]:
                pool[firsts[other] + kept], marks[each] = each, mark
                kept += each != node
            for each in neighbours:
                pool[firsts[other] + kept] = each
                kept += marks[each] != mark
            budget -= sizes[other]
            sizes[other], levels[other] = kept, max(levels[other], levels[node] + 1)
            size = heap.push(waiting, size, _urgency(kept, levels[other]), other)
    return True


@kernel
def find_depths(starts: Ints, highs: Int32s, depths: Int32s) -> None:
    """Fill `depths`, by rank. A node's first arc leads to its parent, and all its arcs lead to ancestors."""
    for rank in range(len(depths) - 1, -1, -1):
        depths[rank] = depths[highs[starts[rank]]] + 1 if starts[rank] < starts[rank + 1] else 0


@kernel
def take_edges(ways: Ints, edge_costs: Floats, costs: Floats, halves: Int32s) -> None:
    """Begin to customise: give each way the cheapest of its edges.

    `ways` has the way of each edge, or -1 for a loop, and `edge_costs` its cost. `costs` starts as infinity. `halves`
    has two numbers for each way: the two ways that it is made of, or else -1 and its edge.
    """
    for edge in range(len(ways)):
        way = ways[edge]
        if way >= 0 and edge_costs[edge] < costs[way]:
            costs[way], halves[2 * way], halves[2 * way + 1] = edge_costs[edge], -1, edge


@primitive
def _shorten(costs: Floats, halves: Int32s, way: int, down: int, up: int) -> None:
    if costs[down] + costs[up] < costs[way]:
        costs[way], halves[2 * way], halves[2 * way + 1] = costs[down] + costs[up], down, up


@kernel
def customise(starts: Ints, highs: Int32s, costs: Floats, halves: Int32s) -> None:
    """Lower the `costs` of each way to that of its cheapest path through lower nodes, and note its `halves`."""
    for rank in range(len(starts) - 1):
        for lower in range(starts[rank], starts[rank + 1] - 1):
            across = starts[highs[lower]]
            for higher in range(lower + 1, starts[rank + 1]):
                while highs[across] < highs[higher]:
                    across += 1
                _shorten(costs, halves, 2 * across, 2 * lower + 1, 2 * higher)
                _shorten(costs, halves, 2 * across + 1, 2 * higher + 1, 2 * lower)


@kernel
def find_detours(starts: Ints, highs: Int32s, best: Floats) -> None:
    """Lower `best`, a copy of the customised costs, to those of the cheapest paths through any nodes.

    A way that gets cheaper here is part of no cheapest route, so searches can leave it out.
    """
    for rank in range(len(starts) - 2, -1, -1):
        for lower in range(starts[rank + 1] - 2, starts[rank] - 1, -1):
            across = starts[highs[lower]]
            for higher in range(lower + 1, starts[rank + 1]):
                while highs[across] < highs[higher]:
                    across += 1
                for down in range(2):
                    near, far, between = 2 * lower + down, 2 * higher + down, 2 * across + down
                    best[far] = min(best[far], best[near] + best[between])
                    best[near] = min(best[near], best[far] + best[between ^ 1])
