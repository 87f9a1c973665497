"""Cheapest paths over a raster of costs, by Dijkstra's method. `grid` is the address of the raster's block.

A step leads to one of the eight cells around, and costs its length times the mean of the two cells' costs. It never
cuts the corner of an obstacle. The paths to a goal are computed when it is first asked for, and kept until their room
is needed.
"""

from __future__ import annotations

import math

from life_engine.kernels import gis, heap, outbox, path_trees
from life_engine.kernels.gis import CELL_SIZE, CELLS, GRID_SLOTS, HEIGHT, WIDTH, WRAPS, XMAX, XMIN, YMAX, YMIN
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import (
    fixed_float,
    fixed_int,
    get_int,
    load_float,
    load_int32,
    store_float,
    store_int32,
)

# A tree has the cost from each cell to its goal, and the next cell on that path. HEAP is an outbox.
# The first four slots are as in `path_trees`.
TREES, NEXT_TREE, TREE_OF, GOAL_OF, DISTANCES, NEXT_CELLS, HEAP = range(GRID_SLOTS, GRID_SLOTS + 7)
PATH_SLOTS = HEAP + 3
TREE_BYTES = 12  # for each cell


@primitive
def _open_cell(grid: int, row: int, column: int) -> int:
    """The number of the cell, or -1 for an obstacle and beyond the bounds."""
    width, height = fixed_int(grid, WIDTH), fixed_int(grid, HEIGHT)
    if not (0 <= row < height and 0 <= column < width):
        if not fixed_int(grid, WRAPS):
            return -1
        row, column = row % height, column % width
    cell: int = row * width + column
    return cell if load_float(fixed_int(grid, CELLS), cell) < math.inf else -1


@fallible
def _push(grid: int, size: int, cost: float, cell: int) -> int:
    if 2 * size + 4 > get_int(grid, HEAP + outbox.USED):
        outbox.reserve(grid + 8 * HEAP, 2 * size + 4)
    return heap.push(get_int(grid, HEAP + outbox.START), size, cost, cell)


@kernel
def _grow_tree(grid: int, goal: int) -> int:
    tree, width, costs = path_trees.claim(grid + 8 * TREES, goal), fixed_int(grid, WIDTH), fixed_int(grid, CELLS)
    cells = width * fixed_int(grid, HEIGHT)
    distances, nexts = fixed_int(grid, DISTANCES) + 8 * tree * cells, fixed_int(grid, NEXT_CELLS) + 4 * tree * cells
    for cell in range(cells):
        store_float(distances, cell, math.inf)
        store_int32(nexts, cell, -1)
    if not load_float(costs, goal) < math.inf:
        return int(tree)
    store_float(distances, goal, 0.0)
    store_int32(nexts, goal, goal)
    size = _push(grid, 0, 0.0, goal)
    while size:
        size, distance, cell = heap.pop(get_int(grid, HEAP + outbox.START), size)
        row, column = cell // width, cell % width
        for direction in range(9 * (distance <= load_float(distances, cell))):
            south, east = direction // 3 - 1, direction % 3 - 1
            other, length = _open_cell(grid, row + south, column + east), fixed_float(grid, CELL_SIZE)
            if south and east:
                if _open_cell(grid, row + south, column) < 0 or _open_cell(grid, row, column + east) < 0:
                    continue
                length *= math.sqrt(2.0)
            if other >= 0:
                through = distance + length * 0.5 * (load_float(costs, cell) + load_float(costs, other))
                if through < load_float(distances, other):
                    store_float(distances, other, through)
                    store_int32(nexts, other, cell)
                    size = _push(grid, size, through, other)
    return int(tree)


@fallible
def _entry(grid: int, x: float, y: float, goal_x: float, goal_y: float) -> int:
    cell, goal = gis.cell_at(grid, x, y), gis.cell_at(grid, goal_x, goal_y)
    if cell < 0 or goal < 0:
        return -1
    tree = load_int32(fixed_int(grid, TREE_OF), goal)
    return int(
        (tree if tree >= 0 else _grow_tree(grid, goal)) * fixed_int(grid, WIDTH) * fixed_int(grid, HEIGHT) + cell
    )


@fallible
def distance(grid: int, x: float, y: float, goal_x: float, goal_y: float) -> float:
    """The cost from the cell at `x`, `y` to that at `goal_x`, `goal_y`, or infinity if there is no path."""
    entry = _entry(grid, x, y, goal_x, goal_y)
    return float(load_float(fixed_int(grid, DISTANCES), entry)) if entry >= 0 else math.inf


@fallible
def next_point(grid: int, x: float, y: float, goal_x: float, goal_y: float) -> tuple[float, float]:
    """Where to head from `x`, `y`: the centre of the next cell, or in the last one `goal_x`, `goal_y` themselves.

    With no path, it is `x`, `y`. The bounds may cut the last row and column, whose centres are then moved onto them.
    """
    entry = _entry(grid, x, y, goal_x, goal_y)
    cell = load_int32(fixed_int(grid, NEXT_CELLS), entry) if entry >= 0 else -1
    if cell < 0:
        return x, y
    if cell == gis.cell_at(grid, x, y):
        return goal_x, goal_y
    width, size = fixed_int(grid, WIDTH), fixed_float(grid, CELL_SIZE)
    return (
        min(fixed_float(grid, XMIN) + (cell % width + 0.5) * size, fixed_float(grid, XMAX)),
        max(fixed_float(grid, YMAX) - (cell // width + 0.5) * size, fixed_float(grid, YMIN)),
    )
