"""A network's edges and lines, and its cheapest paths by Dijkstra's method.

The tree of all paths to a goal is computed when it is first asked for, and kept until its room is needed.

`network` is the address of a network's block. A function raises IndexError if the `node` or the `goal` that it is given
does not exist.
"""

from __future__ import annotations

import math

from life_engine.kernels import heap, path_trees
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import fixed_int, load_float, load_int, load_int32, store_float, store_int32

# LINES has twice the number of each edge's line, and 1 more if the edge runs against it.
NODES, LINES, OUT_STARTS, OUT_EDGES, IN_STARTS, IN_EDGES, TAILS, COSTS = range(8)
POSITIONS, LINE_STARTS, LINE_POINTS = range(8, 11)  # a line's point is x, y and the length up to it
TREES, NEXT_TREE, TREE_OF, GOAL_OF, FIRST_EDGES, DISTANCES, HEAP = range(11, 18)  # the first four as in `path_trees`
# The head of each edge. What the data calls the nodes, in rising order, or 0 for their numbers; and each one's node.
HEADS, NODE_IDS, NAMED_NODES, NETWORK_SLOTS = range(18, 22)

Cursor = tuple[int, int, int]  # the edge, the next position among OUT_EDGES, and their end


@primitive
def node_count(network: int) -> int:
    """The number of nodes. They are numbered from 0."""
    return int(fixed_int(network, NODES))


@fallible
def checked(network: int, node: int) -> int:
    """Give `node`, which must exist."""
    if not 0 <= node < fixed_int(network, NODES):
        raise IndexError("the network has no such node. They are numbered from 0: `node(id)` finds one by its id")
    return node


@kernel
def node_named(network: int, name: int) -> int:
    """The node that the data calls `name`, which is a whole number or the code of a text."""
    ids, low, high = fixed_int(network, NODE_IDS), 0, fixed_int(network, NODES)
    if not ids:
        return checked(network, name)
    while high - low > 1:
        middle = (low + high) >> 1
        low, high = (middle, high) if load_int(ids, middle) <= name else (low, middle)
    if load_int(ids, low) != name:
        raise IndexError("the network has no node with this id")
    return int(load_int(fixed_int(network, NAMED_NODES), low))


@primitive
def cost_of(network: int, edge: int) -> float:
    """The present cost of `edge`."""
    return float(load_float(fixed_int(network, COSTS), edge))


@primitive
def has_lines(network: int) -> bool:
    """Whether the network was built from lines, and so has positions."""
    return bool(fixed_int(network, POSITIONS) != 0)


@fallible
def require_lines(network: int) -> None:
    """Raise ValueError if the network was not built from lines, and so has no positions."""
    if not has_lines(network):
        raise ValueError("a network built from a table has no positions. Build it from lines")


@fallible
def position(network: int, node: int) -> tuple[float, float]:
    """The x and y of a node. The network must have been built from lines."""
    require_lines(network)
    point = fixed_int(network, POSITIONS) + 16 * checked(network, node)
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
    return 0, load_int(starts, checked(network, node)), load_int(starts, node + 1)


@primitive
def next_leaving(network: int, cursor: Cursor) -> Cursor:
    """Move `cursor` to the next edge. The result's first item is that edge, or -1 after the last."""
    _, place, stop = cursor
    return load_int(fixed_int(network, OUT_EDGES), place) if place < stop else -1, place + 1, stop


@kernel
def _grow_tree(network: int, goal: int) -> int:
    tree = path_trees.claim(network + 8 * TREES, goal)
    nodes, waiting = fixed_int(network, NODES), fixed_int(network, HEAP)
    edges, costs = fixed_int(network, FIRST_EDGES) + 4 * tree * nodes, fixed_int(network, DISTANCES) + 8 * tree * nodes
    for node in range(nodes):
        store_int32(edges, node, -1)
        store_float(costs, node, 0.0 if node == goal else math.inf)
    size = heap.push(waiting, 0, 0.0, goal)
    while size:
        size, cost, node = heap.pop(waiting, size)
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
                store_int32(edges, tail, edge)
                size = heap.push(waiting, size, through, tail)
    return int(tree)


@fallible
def _entry(network: int, node: int, goal: int) -> int:
    tree = load_int32(fixed_int(network, TREE_OF), checked(network, goal))
    return int((tree if tree >= 0 else _grow_tree(network, goal)) * fixed_int(network, NODES) + checked(network, node))


@fallible
def first_edge(network: int, node: int, goal: int) -> int:
    """The first edge of the cheapest path from a node to the goal. It is -1 at the goal, or if there is no path."""
    return int(load_int32(fixed_int(network, FIRST_EDGES), _entry(network, node, goal)))


@fallible
def distance(network: int, node: int, goal: int) -> float:
    """The cost of the cheapest path from a node to the goal, or infinity if there is no path."""
    return float(load_float(fixed_int(network, DISTANCES), _entry(network, node, goal)))
