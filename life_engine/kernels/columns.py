"""Moves the values of a column of any type."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.jit import kernel, primitive
from life_engine.kernels.machine import LOAD, STORE, c_memmove, fixed_int, load_byte, load_int, load_int32, store_int

_load_16, _store_32, _store_16, _store_8 = LOAD["int16"], STORE["int32"], STORE["int16"], STORE["uint8"]


@primitive
def copy_item(source: int, row: int, width: int, target: int, place: int) -> None:
    """Copy the item in a `row` of the column at `source`, which has this `width`, to a `place` of that at `target`."""
    if width == 8:
        store_int(target, place, load_int(source, row))
    elif width == 4:
        _store_32(target, place, load_int32(source, row))
    elif width == 2:
        _store_16(target, place, _load_16(source, row))
    else:
        _store_8(target, place, load_byte(source, row))


@kernel
def gather(source: int, width: int, order: NDArray[np.int32], target: int, start: int, stop: int) -> None:
    """Copy to the column at `target` the rows of that at `source` that `order` lists, from `start` up to `stop`.

    Their items have this `width`.
    """
    for row in range(start, stop):  # LLVM moves the test of the width out of the loop
        copy_item(source, order[row], width, target, row)


@kernel
def gather_in_place(table: int, widths: NDArray[np.int64], order: NDArray[np.int32], spare: NDArray[np.int64]) -> None:
    """Like `gather` with `order` for each column of the table with the block `table`, whose items have these `widths`.

    They stay where they are, and pass through `spare`, which is as long as `order`.
    """
    for column in range(len(widths)):
        address = fixed_int(table, 2 * column)
        gather(address, widths[column], order, spare.ctypes.data, 0, len(order))
        c_memmove(address, spare.ctypes.data, widths[column] * len(order))
