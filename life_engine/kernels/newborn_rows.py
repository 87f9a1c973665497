"""Turns the records of a phase's births into rows of a table, on a rank that is alone."""

from __future__ import annotations

from life_engine.kernels.cells import REAL, Bytes, Floats, Ints, confine
from life_engine.kernels.columns import copy_item
from life_engine.kernels.jit import kernel
from life_engine.kernels.machine import STORE, bits_float, fixed_int, float_bits
from life_engine.kernels.ordering import as_ordered_int, sort_in_room

FLOAT32 = 0  # in place of a width

_store_float32 = STORE["float32"]


@kernel
def put_in_order(index: int, records: Ints, xs: Floats, ys: Floats, states: Bytes, first_id: int, room: Ints) -> bool:
    """Bring the `records` within the bounds of the `index`, and number them from `first_id`: by y, x and parent.

    `xs`, `ys` and `states` are the table's rows that they will take. `room` is that for a sort by three keys, and gets
    their order. Returns False if a position is not a number.
    """
    count = len(states)
    width = len(records) // count
    for number in range(count):
        xs[number], ys[number] = bits_float(records[number * width + 1]), bits_float(records[number * width + 2])
    states[:] = REAL
    if confine(index, xs, ys, states) >= 0:
        return False
    for number in range(count):
        records[number * width + 1], records[number * width + 2] = float_bits(xs[number]), float_bits(ys[number])
        room[count + number], room[2 * count + number] = as_ordered_int(ys[number]), as_ordered_int(xs[number])
        room[3 * count + number] = records[number * width]
    sort_in_room(room, count, 3)
    for number in range(count):
        records[room[number] * width] = first_id + number
    return True


@kernel
def write_rows(records: Ints, order: Ints, table: int, widths: Ints, first: int) -> None:
    """Write the `records` in this `order` to the rows from `first` on, of the table with the block `table`.

    `widths` has the bytes of each field, or FLOAT32.
    """
    for field in range(len(widths)):
        column, width = fixed_int(table, 2 * field), widths[field]
        for number in range(len(order)):
            word = order[number] * len(widths) + field
            if width == FLOAT32:
                _store_float32(column, first + number, bits_float(records[word]))
            else:
                copy_item(records.ctypes.data + 8 * word, 0, width, column, first + number)
