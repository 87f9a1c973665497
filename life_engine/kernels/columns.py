"""Moves the values of a column of any type."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.jit import kernel
from life_engine.kernels.machine import LOAD, STORE, load_byte, load_int, load_int32, store_int

_load_16, _store_32, _store_16, _store_8 = LOAD["int16"], STORE["int32"], STORE["int16"], STORE["uint8"]


@kernel
def _gather(source: int, width: int, order: NDArray[np.int32], target: int) -> None:
    for row in range(len(order)):  # LLVM moves the test of the width out of the loop
        if width == 8:
            store_int(target, row, load_int(source, order[row]))
        elif width == 4:
            _store_32(target, row, load_int32(source, order[row]))
        elif width == 2:
            _store_16(target, row, _load_16(source, order[row]))
        else:
            _store_8(target, row, load_byte(source, order[row]))


def gather(source: NDArray[Any], order: NDArray[np.int32], target: NDArray[Any]) -> None:
    """Copy the rows of `source` that `order` lists to the start of `target`, without NumPy's temporary arrays."""
    _gather(source.ctypes.data, source.itemsize, order, target.ctypes.data)
