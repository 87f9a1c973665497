"""A binary heap of nodes, from which the one with the lowest cost comes first.

`heap` is the address of an array with two words for each place, and its places count from 1. `size` is the number of
places in use, which the caller keeps. Released paths depend on the order in which equal costs come out.
"""

from __future__ import annotations

from life_engine.kernels.jit import primitive
from life_engine.kernels.machine import load_float, load_int, store_float, store_int


@primitive
def _put(heap: int, place: int, cost: float, node: int) -> None:
    store_float(heap, 2 * place, cost)
    store_int(heap, 2 * place + 1, node)


@primitive
def push(heap: int, size: int, cost: float, node: int) -> int:
    """Add a `node` with its `cost`. Returns the new size."""
    place = size + 1
    while place > 1 and load_float(heap, 2 * (place >> 1)) > cost:
        _put(heap, place, load_float(heap, 2 * (place >> 1)), load_int(heap, 2 * (place >> 1) + 1))
        place >>= 1
    _put(heap, place, cost, node)
    return size + 1


@primitive
def pop(heap: int, size: int) -> tuple[int, float, int]:
    """Take out the first node. Returns the new size, its cost and the node."""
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
    return size, cost, node
