"""Cheapest routes between any two nodes, from the hierarchy that `contraction.py` describes.

A route goes up from its start to a common ancestor, and down to its goal. A node's *label* has the cost up to each of
its ancestors, or down from it, by depth, and the way by which that is reached. Labels are kept until their room is
needed, so a route between nodes that have been used before takes one pass over two short arrays.

`routes` is the address of the hierarchy's block, and `network` that of the network's.
"""

from __future__ import annotations

import math

from life_engine.kernels import outbox, paths
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import (
    fixed_int,
    get_int,
    load_float,
    load_int,
    load_int32,
    set_int,
    store_float,
    store_int,
    store_int32,
)

# RANKS is 0 if the network has no hierarchy. By rank: the parent or -1, and the depth.
RANKS, PARENTS, DEPTHS = range(3)
# The ways that searches use, in groups for each rank and direction: the depth that each reaches, its cost and number.
STEP_STARTS, STEP_DEPTHS, STEP_COSTS, STEP_WAYS = range(3, 7)
# By way, its halves; by arc, the depth of its lower node; room for ways that wait to be taken apart.
HALVES, LOW_DEPTHS, STACK = range(7, 10)
# The address of the label of each rank and direction, or 0; their memory, its end, and its first unused byte.
LABELS, MEMORY, MEMORY_END, UNUSED = range(10, 14)
EDGES, ROUTE_SLOTS = 14, 17  # an outbox with the edges of the latest route, from the last to the first
LABEL_BYTES = 16  # for each depth: a cost, and then a way and the ancestor's rank


@kernel
def _search(routes: int, rank: int, down: int) -> int:
    """Make a label, and give its address."""
    label, size = get_int(routes, UNUSED), load_int32(fixed_int(routes, DEPTHS), rank) + 1
    set_int(routes, UNUSED, label + LABEL_BYTES * size)
    store_int(fixed_int(routes, LABELS), 2 * rank + down, label)
    ways, ancestors, starts = label + 8 * size, label + 12 * size, fixed_int(routes, STEP_STARTS)
    for depth in range(size):
        store_float(label, depth, math.inf)
    store_float(label, size - 1, 0.0)
    for depth in range(size - 1, -1, -1):
        store_int32(ancestors, depth, rank)
        cost = load_float(label, depth)
        if cost < math.inf:
            for step in range(load_int(starts, 2 * rank + down), load_int(starts, 2 * rank + down + 1)):
                reached = load_int32(fixed_int(routes, STEP_DEPTHS), step)
                through = cost + load_float(fixed_int(routes, STEP_COSTS), step)
                if through < load_float(label, reached):
                    store_float(label, reached, through)
                    store_int32(ways, reached, load_int32(fixed_int(routes, STEP_WAYS), step))
        rank = load_int32(fixed_int(routes, PARENTS), rank)
    return int(label)


@kernel
def _meet(routes: int, network: int, node: int, goal: int) -> tuple[float, int, int, int]:
    """The cost of the cheapest route, the depth of its highest node, and the ranks of its two ends."""
    ranks, labels, depths = fixed_int(routes, RANKS), fixed_int(routes, LABELS), fixed_int(routes, DEPTHS)
    start, end = load_int(ranks, paths.checked(network, node)), load_int(ranks, paths.checked(network, goal))
    up_size, down_size = load_int32(depths, start) + 1, load_int32(depths, end) + 1
    if get_int(routes, UNUSED) + LABEL_BYTES * (up_size + down_size) > fixed_int(routes, MEMORY_END):
        set_int(routes, UNUSED, fixed_int(routes, MEMORY))
        for label in range(2 * paths.node_count(network)):
            store_int(labels, label, 0)
    up, down = load_int(labels, 2 * start), load_int(labels, 2 * end + 1)
    up, down = up or _search(routes, start, 0), down or _search(routes, end, 1)
    cheapest, top = math.inf, 0
    for depth in range(min(up_size, down_size)):
        if load_int32(up + 12 * up_size, depth) != load_int32(down + 12 * down_size, depth):
            break
        cost = load_float(up, depth) + load_float(down, depth)
        if cost <= cheapest:
            cheapest, top = cost, depth
    return cheapest, top, start, end


@fallible
def cost_of(routes: int, network: int, node: int, goal: int) -> float:
    """The cost of the cheapest route from `node` to `goal`, or infinity if there is none."""
    return _meet(routes, network, node, goal)[0] if fixed_int(routes, RANKS) else paths.distance(network, node, goal)


@primitive
def _stack_ways(routes: int, rank: int, down: int, depth: int, stacked: int) -> int:
    """Put the ways between an end's `rank` and its ancestor at `depth` on the stack, from the ancestor on."""
    bottom = load_int32(fixed_int(routes, DEPTHS), rank)
    ways = load_int(fixed_int(routes, LABELS), 2 * rank + down) + 8 * (bottom + 1)
    while depth < bottom:
        store_int(fixed_int(routes, STACK), stacked, load_int32(ways, depth))
        depth, stacked = load_int32(fixed_int(routes, LOW_DEPTHS), load_int32(ways, depth) >> 1), stacked + 1
    return stacked


@primitive
def _turn_round(words: int, count: int) -> None:
    for place in range(count >> 1):
        other = load_int(words, count - 1 - place)
        store_int(words, count - 1 - place, load_int(words, place))
        store_int(words, place, other)


@kernel
def _find_in_tree(routes: int, network: int, node: int, goal: int) -> int:
    if paths.distance(network, node, goal) == math.inf:
        return -1
    while node != goal:
        edge = paths.first_edge(network, node, goal)
        store_int(outbox.reserve(routes + 8 * EDGES, 1), 0, edge)
        node = load_int(fixed_int(network, paths.HEADS), edge)
    _turn_round(get_int(routes, EDGES + outbox.START), get_int(routes, EDGES + outbox.USED))
    return int(get_int(routes, EDGES + outbox.USED))


@kernel
def find(routes: int, network: int, node: int, goal: int) -> int:
    """Find the cheapest route from `node` to `goal` for `edge_at`. Returns its number of edges, or -1 for none."""
    set_int(routes, EDGES + outbox.USED, 0)
    if not fixed_int(routes, RANKS):
        return _find_in_tree(routes, network, node, goal)
    cost, top, start, end = _meet(routes, network, node, goal)
    if cost == math.inf:
        return -1
    stack, halves = fixed_int(routes, STACK), fixed_int(routes, HALVES)
    stacked = _stack_ways(routes, start, 0, top, 0)
    _turn_round(stack, stacked)
    stacked = _stack_ways(routes, end, 1, top, stacked)
    while stacked:
        stacked -= 1
        first, second = (
            load_int32(halves, 2 * load_int(stack, stacked)),
            load_int32(halves, 2 * load_int(stack, stacked) + 1),
        )
        while first >= 0:
            store_int(stack, stacked, first)
            first, second, stacked = load_int32(halves, 2 * second), load_int32(halves, 2 * second + 1), stacked + 1
        store_int(outbox.reserve(routes + 8 * EDGES, 1), 0, second)
    return int(get_int(routes, EDGES + outbox.USED))


@primitive
def edge_at(routes: int, place: int) -> int:
    """The edge of the latest route at a `place`, counted from its last edge."""
    return int(load_int(get_int(routes, EDGES + outbox.START), place))
