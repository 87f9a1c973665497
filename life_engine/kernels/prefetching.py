"""Starts to load what agents will need whose turns are coming. If they are scattered, it is seldom in the cache.

This changes no result. The control block lists the grids: arrays with an item for each cell, row by row.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from life_engine.kernels import lists
from life_engine.kernels.jit import primitive
from life_engine.kernels.machine import fixed_float, fixed_int, prefetch, store_byte
from life_engine.kernels.slots import CHOSEN, GRID_COUNT, GRIDS, MARKS, MAX_GRIDS, Block
from life_engine.kernels.vectors import LANES, list_marked

_WORTH_IT = 1 << 17  # bytes. A smaller grid stays in the cache


class CellArray(NamedTuple):
    """A grid: its address and sizes in bytes, the corner of its first cell, and the cells to a unit along each axis."""

    address: int
    item_bytes: int
    row_bytes: int
    x: float
    y: float
    per_x: float
    per_y: float


_ADDRESS, _ITEM_BYTES, _ROW_BYTES, _X, _Y, _PER_X, _PER_Y, _WORDS = range(8)


def is_worth_it(cells: int, item_bytes: int) -> bool:
    """Whether a grid of so many `cells`, each of `item_bytes`, is too large for the cache."""
    return cells * item_bytes > _WORTH_IT


def choose_grids(control: Block, grids: Sequence[CellArray]) -> None:
    """List in the `control` block as many of the `grids` as it has room for."""
    control.ints[GRID_COUNT] = len(grids := grids[:MAX_GRIDS])
    for first, grid in zip(range(GRIDS, GRIDS + _WORDS * MAX_GRIDS, _WORDS), grids, strict=False):
        control.ints[first : first + _X], control.floats[first + _X : first + _WORDS] = grid[:_X], grid[_X:]


@primitive
def _steps(position: float) -> int:
    return int(position) if 0.0 <= position < 4e9 else 0


@primitive
def cells_around(control: int, x: float, y: float) -> None:
    """Start to load the cell at `x`, `y`, and those north and south of it, in each grid that `control` lists."""
    for number in range(fixed_int(control, GRID_COUNT)):
        grid = control + 8 * (GRIDS + _WORDS * number)
        column = _steps((x - fixed_float(grid, _X)) * fixed_float(grid, _PER_X))
        row, row_bytes = _steps((y - fixed_float(grid, _Y)) * fixed_float(grid, _PER_Y)), fixed_int(grid, _ROW_BYTES)
        cell = fixed_int(grid, _ADDRESS) + row * row_bytes + column * fixed_int(grid, _ITEM_BYTES)
        prefetch(cell - row_bytes)
        prefetch(cell)
        prefetch(cell + row_bytes)


@primitive
def choose_marked(control: int, first: int, size: int) -> int:
    """List in the `control` block the marked rows of a batch of this `size` from `first`, and give their number."""
    count = 0
    for number in range(size, -(-size // LANES) * LANES):
        store_byte(control + 8 * MARKS, number, 0)
    for number in range(0, size, LANES):
        count += list_marked(control + 8 * CHOSEN + 4 * count, control + 8 * MARKS + number, first + number)
    return count


@primitive
def end_of_list(items: int) -> None:
    """Start to load the last item of the list `items`."""
    prefetch(lists.address_of(items, lists.length(items, 1) - 1, 1))
