"""Settles who gets which cell in a grid that holds one agent a cell."""

from __future__ import annotations

from life_engine.kernels.cells import Bytes, Ints
from life_engine.kernels.jit import fallible, kernel
from life_engine.kernels.machine import advance, high_product, mix, store_int
from life_engine.kernels.outbox import reserve
from life_engine.kernels.slots import RuleBroken

NOWHERE = ANYWHERE = -1  # as an origin, for a newborn; as a wish, for any empty cell


@fallible
def post(box: int, row: int, exclusive: bool) -> None:
    if not exclusive:
        raise RuleBroken("only a layer with one agent a cell has empty cells to claim. Use `agents(exclusive=True)`")
    store_int(reserve(box, 1), 0, row)


@kernel
def draw_lots(key: int, ids: Ints, lots: Ints) -> None:
    for number in range(len(ids)):
        lots[number] = mix(advance(key, ids[number]))


@kernel
def grant_wishes(order: Ints, origins: Ints, wishes: Ints, taken: Bytes, granted: Ints) -> None:
    """In turn, each gets the cell it wishes for if that is empty by then. Others are granted their origin."""
    for claim in order:
        granted[claim] = origins[claim]
        if wishes[claim] != ANYWHERE and not taken[wishes[claim]]:
            granted[claim], taken[wishes[claim]] = wishes[claim], 1
            if origins[claim] != NOWHERE:
                taken[origins[claim]] = 0


@kernel
def grant_any(order: Ints, lots: Ints, origins: Ints, wishes: Ints, taken: Bytes, empty: Ints, granted: Ints) -> None:
    """In turn, each that would go anywhere gets one of the empty cells, and leaves its own to those after it."""
    count = len(empty)
    for claim in order:
        if wishes[claim] == ANYWHERE and count:
            drawn = high_product(mix(advance(lots[claim], 1)), count)
            granted[claim], taken[empty[drawn]] = empty[drawn], 1
            if origins[claim] == NOWHERE:
                count -= 1
                empty[drawn] = empty[count]
            else:
                empty[drawn], taken[origins[claim]] = origins[claim], 0
