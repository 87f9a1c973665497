"""Settles who gets which cell in a grid that holds one agent a cell.

Claims are granted one by one, in the given `order`. For each claim, `origins` has the agent's present cell, `wishes`
the cell that it asks for, and `granted` the cell that it gets. `taken` says whether each cell is occupied, and is kept
up to date.
"""

from __future__ import annotations

from life_engine.kernels.cells import Bytes, Floats, Ints
from life_engine.kernels.jit import fallible, kernel
from life_engine.kernels.machine import advance, high_product, mix, prefetch, store_int
from life_engine.kernels.outbox import reserve

NOWHERE = ANYWHERE = -1  # as an origin, for a newborn; as a wish, for any empty cell
LEAVES, STAYS = -2, -3  # as a wish for another rank's cell: it gets that cell, or it does not
_AHEAD = 16  # claims

Layout = tuple[float, float, float, int]  # of a grid: its west and south, the size of a cell, and the cells in a row


@fallible
def post(box: int, row: int) -> None:
    """Note in the outbox `box` that the agent in `row` claims any empty cell."""
    store_int(reserve(box, 1), 0, row)


@kernel
def draw_random_keys(key: int, ids: Ints, random_keys: Ints) -> None:
    """Fill `random_keys` with a number for each of the `ids`, which depends only on that id and on `key`."""
    for number in range(len(ids)):
        random_keys[number] = mix(advance(key, ids[number]))


@kernel
def find_cells(xs: Floats, ys: Floats, grid: Layout, cells: Ints) -> None:
    """Fill `cells` with those of the `grid` that hold the positions `xs`, `ys`."""
    west, south, size, width = grid
    for number in range(len(cells)):
        cells[number] = int((ys[number] - south) / size) * width + int((xs[number] - west) / size)


@kernel
def find_centres(cells: Ints, grid: Layout, xs: Floats, ys: Floats) -> None:
    """Fill `xs` and `ys` with the centres of these `cells` of the `grid`."""
    west, south, size, width = grid
    for number in range(len(cells)):
        row, column = divmod(cells[number], width)
        xs[number], ys[number] = west + (column + 0.5) * size, south + (row + 0.5) * size


@kernel
def grant_wishes(order: Ints, origins: Ints, wishes: Ints, taken: Bytes, granted: Ints) -> None:
    """Give each agent the cell that it asks for, if that is empty by its turn. Any other is granted its origin."""
    wishing = 0
    for claim in range(len(granted)):
        granted[claim] = origins[claim]
        wishing += wishes[claim] != ANYWHERE
    for claim in order[: len(order) if wishing else 0]:
        if wishes[claim] == LEAVES or (wishes[claim] >= 0 and not taken[wishes[claim]]):
            granted[claim] = wishes[claim]
            if wishes[claim] >= 0:
                taken[wishes[claim]] = 1
            if origins[claim] != NOWHERE:
                taken[origins[claim]] = 0


@kernel
def grant_any(
    order: Ints, random_keys: Ints, origins: Ints, wishes: Ints, taken: Bytes, empty: Ints, granted: Ints
) -> None:
    """Give each agent that would go anywhere one of the `empty` cells, chosen by its number in `random_keys`.

    It leaves its own cell to those after it. This must follow `grant_wishes`.
    """
    count = len(empty)
    for position in range(len(order)):
        claim, soon = order[position], order[min(position + _AHEAD, len(order) - 1)]
        for each in (random_keys.ctypes.data, origins.ctypes.data, wishes.ctypes.data, granted.ctypes.data):
            prefetch(each + 8 * soon)
        if wishes[claim] == ANYWHERE and count:
            drawn = high_product(mix(advance(random_keys[claim], 1)), count)
            granted[claim], taken[empty[drawn]] = empty[drawn], 1
            if origins[claim] == NOWHERE:
                count -= 1
                empty[drawn] = empty[count]
            else:
                empty[drawn], taken[origins[claim]] = origins[claim], 0
