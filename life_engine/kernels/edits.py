"""Agents' changes to a raster: how they are posted, and applied."""

from __future__ import annotations

from life_engine.kernels import call_layout
from life_engine.kernels.cells import Floats, Ints
from life_engine.kernels.gis import CELLS, cell_at
from life_engine.kernels.holding import hold
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import (
    advance,
    bits_float,
    fixed_int,
    float_bits,
    get_int,
    load_float,
    mix,
    store_float,
    store_int,
)
from life_engine.kernels.ordering import room_to_sort, sort_in_room
from life_engine.kernels.outbox import reserve
from life_engine.kernels.slots import KEY

CELL, RANDOM_KEY, KIND, AMOUNT, TABLE, HANDLER, ROW, WORDS = range(8)  # TABLE to ROW say whom to call back
ADD, SET, TAKE = range(3)


@fallible
def _check(x: float, y: float, kind: int, amount: float) -> None:
    if not abs(amount) < 1.7e308 or (kind == TAKE and amount < 0.0):
        raise ValueError("the amount must be a finite number, and 0 or more to take")
    if x != x or y != y:
        raise ValueError("the position is not a number")


@primitive
def _change(cells: int, cell: int, kind: int, amount: float) -> float:
    """Returns the amount that was added, set or taken. A cell with no data does not change."""
    before = load_float(cells, max(cell, 0))
    if cell < 0 or before != before:
        return 0.0
    if kind == TAKE:
        amount = min(amount, max(before, 0.0))
    store_float(cells, cell, before - amount if kind == TAKE else amount if kind == SET else before + amount)
    return amount


@primitive
def value_at(grid: int, holding: int, x: float, y: float, default: float) -> float:
    """Like `gis.raster_at` with `grid`, `x`, `y` and `default`. `holding` says which cells this rank has."""
    cell = cell_at(grid, x, y)
    if cell < 0:
        return default
    hold(holding, cell)
    value: float = load_float(fixed_int(grid, CELLS), cell)
    return value if value == value else default


@fallible
def change_now(grid: int, holding: int, changed: int, x: float, y: float, kind: int, amount: float) -> float:
    """Change a raster's cell at once, in a turn, and note the cell in the outbox `changed`.

    Returns what was added, set or taken. `holding` is as for `value_at`, and
    `grid`, `x`, `y`, `kind`, `amount` and the errors are as for `post`.
    """
    _check(x, y, kind, amount)
    cell = cell_at(grid, x, y)
    if cell >= 0:
        hold(holding, cell)
        store_int(reserve(changed, 1), 0, cell)
    return _change(fixed_int(grid, CELLS), cell, kind, amount)


@fallible
def post(
    control: int, grid: int, box: int, x: float, y: float, kind: int, amount: float, then: tuple[int, int, int]
) -> None:
    """Note a change to a raster's cell, which takes effect with `apply_in_order`.

    Args:
        control: The control block, which has the running agent's key.
        grid: The raster's block.
        box: The outbox for the changes.
        x: The position's x. A change outside the bounds does nothing.
        y: The position's y.
        kind: ADD, SET or TAKE.
        amount: What is added, set or taken.
        then: The table, the handler and the row of the agent to call back with the amount that it got.

    Raises:
        ValueError: The position is NaN, the amount is not finite, or an amount to take is negative.
    """
    _check(x, y, kind, amount)
    cell, record = cell_at(grid, x, y), reserve(box, WORDS)
    store_int(record, CELL, cell)
    store_int(record, RANDOM_KEY, mix(advance(get_int(control, KEY), ~cell)))
    store_int(record, KIND, kind)
    store_float(record, AMOUNT, amount)
    store_int(record, TABLE, then[0])
    store_int(record, HANDLER, then[1])
    store_int(record, ROW, then[2])


@kernel
def _apply(words: Ints, room: Ints, cells: Floats) -> None:
    count = len(words) // WORDS
    for edit in range(count):
        room[count + edit], room[2 * count + edit] = words[edit * WORDS + CELL], words[edit * WORDS + RANDOM_KEY]
    sort_in_room(room, count, 2)
    for edit in room[:count]:
        cell, kind, amount = words[edit * WORDS + CELL], words[edit * WORDS + KIND], words[edit * WORDS + AMOUNT]
        words[edit * WORDS + AMOUNT] = float_bits(_change(cells.ctypes.data, cell, kind, bits_float(amount)))


def apply_in_order(posted: Ints, cells: Floats) -> None:
    """Apply the `posted` changes, one in each row, to a raster's `cells`: in random order for each cell.

    A change that takes is left with the amount that it got.
    """
    _apply(posted.reshape(-1), room_to_sort(len(posted), 2), cells)


@kernel
def call_back(words: Ints, table: int, box: int, width: int) -> None:
    """For each of the applied changes in `words` that names this `table`, post its call to the outbox `box`.

    A call there has `width` words.
    """
    for first in range(0, len(words), WORDS):
        if words[first + TABLE] == table:
            call = reserve(box, width)
            store_int(call, call_layout.TARGET, words[first + ROW])
            store_int(call, call_layout.SENDER_KEY, words[first + RANDOM_KEY])
            store_int(call, call_layout.HANDLER, words[first + HANDLER])
            store_int(call, call_layout.ARGUMENTS, words[first + AMOUNT])
