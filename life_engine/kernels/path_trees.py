"""Chooses the room for a tree of paths. `trees` is the address of four slots within a layer's block."""

from __future__ import annotations

from life_engine.kernels.jit import primitive
from life_engine.kernels.machine import fixed_int, get_int, load_int, load_int32, set_int, store_int, store_int32

# How many trees there is room for; the one to use next; each goal's tree or -1, as int32; and each tree's goal.
TREES, NEXT_TREE, TREE_OF, GOAL_OF = range(4)


@primitive
def claim(trees: int, goal: int) -> int:
    """The number of a tree for `goal`, which the caller fills. It takes the room of the oldest."""
    tree: int = get_int(trees, NEXT_TREE)
    set_int(trees, NEXT_TREE, (tree + 1) % fixed_int(trees, TREES))
    tree_of, evicted = fixed_int(trees, TREE_OF), load_int(fixed_int(trees, GOAL_OF), tree)
    if load_int32(tree_of, evicted) == tree:
        store_int32(tree_of, evicted, -1)
    store_int32(tree_of, goal, tree)
    store_int(fixed_int(trees, GOAL_OF), tree, goal)
    return tree
