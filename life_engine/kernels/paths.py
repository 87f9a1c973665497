"""A network's edges and lines, and its cheapest paths by Dijkstra's method.

The tree of all paths to a goal is computed when it is first asked for, and kept until its room is needed.

`network` is the address of a network's block. A function raises IndexError if the `node` or the `goal` that it is given
does not exist.
"""

from __future__ import annotations

import math

from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import (
    STORE,
    fixed_int,
    get_int,
    load_float,
    load_int,
    load_int32,
    set_int,
    store_float,
    store_int,
)

# LINES has twice the number of each edge's line, and 1 more if the edge runs against it.
NODES, LINES, OUT_STARTS, OUT_EDGES, IN_STARTS, IN_EDGES, TAILS, COSTS = range(8)
POSITIONS, LINE_STARTS, LINE_POINTS = range(8, 11)  # a line's point is x, y and the length up to it
TREES, NEXT_TREE, TREE_OF, GOAL_OF, FIRST_EDGES, DISTANCES, HEAP, NETWORK_SLOTS = range(11, 19)

Cursor = tuple[int, int, int]  # the edge, the next position among OUT_EDGES, and their end
_store_int32 = STORE["int32"]


@primitive
def node_count(network: int) -> int:
    """The number of nodes. They are numbered from 0."""
    return int(fixed_int(network, NODES))


@fallible
def _checked(network: int, node: int) -> int:
    if not 0 <= node < fixed_int(network, NODES):
        raise IndexError("the network has no such node")
    return node


@fallible
def require_lines(network: int) -> None:
    """Raise ValueError if the network was not built from lines, and so has no positions."""
    if fixed_int(network, POSITIONS) == 0:
        raise ValueError("a network built from a table has no positions. Build it from lines")


@fallible
def position(network: int, node: int) -> tuple[float, float]:
    """The x and y of a node. The network must have been built from lines."""
    require_lines(network)
    point = fixed_int(network, POSITIONS) + 16 * _checked(network, node)
    return load_float(point, 0), load_float(point, 1)


@fallible
def along(network: int, edge: int, share: float) -> tuple[float, float]:
    """The point at a `share` of the length of `edge`, from 0 at its tail to 1 at its head.

    A share outside that range counts as the nearer end. The network must have been built from lines.
    """
    require_lines(network)
    line, points = load_int(fixed_int(network, LINES), edge), fixed_int(network, LINE_POINTS)
    low = load_int(fixed_int(network, LINE_STARTS), line >> 1)
    high = load_int(fixed_int(network, LINE_STARTS), (line >> 1) + 1) - 1
    share = min(max(1.0 - share if line & 1 else share, 0.0), 1.0)
    wanted = load_float(points, 3 * low + 2) + share * (
        load_float(points, 3 * high + 2) - load_float(points, 3 * low + 2)
    )
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if load_float(points, 3 * middle + 2) <= wanted else (low, middle)
    a, b = points + 24 * low, points + 24 * high
    length = load_float(b, 2) - load_float(a, 2)
    part = (wanted - load_float(a, 2)) / length if length > 0.0 else 0.0
    x, y = load_float(a, 0), load_float(a, 1)
    return x + part * (load_float(b, 0) - x), y + part * (load_float(b, 1) - y)


@fallible
def leaving(network: int, node: int) -> Cursor:
    """A cursor that stands before the first of the edges that leave a node. `next_leaving` moves it."""
    starts = fixed_int(network, OUT_STARTS)
    return 0, load_int(starts, _checked(network, node)), load_int(starts, node + 1)


@primitive
def next_leaving(network: int, cursor: Cursor) -> Cursor:
    """Move `cursor` to the next edge. The result's first item is that edge, or -1 after the last."""
    _, place, stop = cursor
    return load_int(fixed_int(network, OUT_EDGES), place) if place < stop else -1, place + 1, stop


@primitive
def _put(heap: int, place: int, cost: float, node: int) -> None:
    store_float(heap, 2 * place, cost)
    store_int(heap, 2 * place + 1, node)


@kernel
def _grow_tree(network: int, goal: int) -> int:
    tree, nodes, heap = get_int(network, NEXT_TREE), fixed_int(network, NODES), fixed_int(network, HEAP)
    set_int(network, NEXT_TREE, (tree + 1) % fixed_int(network, TREES))
    tree_of, evicted = fixed_int(network, TREE_OF), load_int(fixed_int(network, GOAL_OF), tree)
    if load_int(tree_of, evicted) == tree:
        store_int(tree_of, evicted, -1)
    store_int(tree_of, goal, tree)
    store_int(fixed_int(network, GOAL_OF), tree, goal)
    edges, costs = fixed_int(network, FIRST_EDGES) + 4 * tree * nodes, fixed_int(network, DISTANCES) + 8 * tree * nodes
    for node in range(nodes):
        _store_int32(edges, node, -1)
        store_float(costs, node, 0.0 if node == goal else math.inf)
    _put(heap, 1, 0.0, goal)
    size = 1
    while size:
        cost, node = load_float(heap, 2), load_int(heap, 3)
        sinking, its_node, place = load_float(heap, 2 * size), load_int(heap, 2 * size + 1), 1
        size -= 1
        while 2 * place <= size:
            child = 2 * place + (2 * place < size and load_float(heap, 4 * place + 2) < load_float(heap, 4 * place))
            if load_float(heap, 2 * child) >= sinking:
                break
            _put(heap, place, load_float(heap, 2 * child), load_int(heap, 2 * child + 1))
            place = child
        _put(heap, place, sinking, its_node)
        if cost > load_float(costs, node):
            continue
        for number in range(
            load_int(fixed_int(network, IN_STARTS), node), load_int(fixed_int(network, IN_STARTS), node + 1)
        ):
            edge = load_int(fixed_int(network, IN_EDGES), number)
            tail, through = (
                load_int(fixed_int(network, TAILS), edge),
                cost + load_float(fixed_int(network, COSTS), edge),
            )
            if through < load_float(costs, tail):
                store_float(costs, tail, through)
                _store_int32(edges, tail, edge)
                size += 1
                place = size
                while place > 1 and load_float(heap, 2 * (place >> 1)) > through:
                    _put(heap, place, load_float(heap, 2 * (place >> 1)), load_int(heap, 2 * (place >> 1) + 1))
                    place >>= 1
                _put(heap, place, through, tail)
    return int(tree)


@fallible
def _entry(network: int, node: int, goal: int) -> int:
    tree = load_int(fixed_int(network, TREE_OF), _checked(network, goal))
    return int((tree if tree >= 0 else _grow_tree(network, goal)) * fixed_int(network, NODES) + _checked(network, node))


@fallible
def first_edge(network: int, node: int, goal: int) -> int:
    """The first edge of the cheapest path from a node to the goal. It is -1 at the goal, or if there is no path."""
    return int(load_int32(fixed_int(network, FIRST_EDGES), _entry(network, node, goal)))


@fallible
def distance(network: int, node: int, goal: int) -> float:
    """The cost of the cheapest path from a node to the goal, or infinity if there is no path."""
    return float(load_float(fixed_int(network, DISTANCES), _entry(network, node, goal)))
