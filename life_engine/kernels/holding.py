"""Makes sure that this rank holds a part of a split raster or tally, before compiled code reads it.

`holding` is the address of a block with two slots. The first is 0 unless the layer is split, and otherwise the address
of a byte for each part, which is 1 if the part is held. The byte before those says whether all are.
"""

from __future__ import annotations

import ctypes
import threading
import traceback
import weakref
from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from life_engine.base.memory import untouched_zeros
from life_engine.kernels.jit import kernel, primitive
from life_engine.kernels.machine import call_back, fixed_int, load_byte
from life_engine.kernels.slots import Block

HELD, FETCH, HOLDING_SLOTS = range(3)
EVERYTHING = -1  # in place of a part

_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_int64)


@kernel
def _fetch(holding: int, part: int) -> None:
    if not call_back(fixed_int(holding, FETCH), part):
        raise OSError("a part of a layer could not be fetched from another process")


@primitive
def hold(holding: int, part: int) -> None:
    """Fetch a `part`, unless it is held."""
    if fixed_int(holding, HELD) and not load_byte(fixed_int(holding, HELD), part):
        _fetch(holding, part)


class Holding:
    """The Python side of such a block.

    Attributes:
        held: The byte of each part.
    """

    def __init__(self, block: Block, parts: int, fetch: Callable[[int], None]) -> None:
        """Hold none of so many `parts`. Compiled code with this `block` has the method `fetch` get one, and mark it."""
        self._block, self._bytes = block, untouched_zeros(parts + 1, np.uint8)
        self.held: NDArray[np.uint8] = self._bytes[1:]
        method, lock, marks = weakref.WeakMethod(fetch), threading.Lock(), self._bytes

        def fetch_once(part: int) -> int:
            with lock:
                if not marks[part + 1] and (alive := method()):
                    alive(part)
                return int(marks[part + 1])

        self._callback = _CALLBACK(lambda part: _or_zero(fetch_once, part))
        block.ints[:] = self.held.ctypes.data, ctypes.cast(self._callback, ctypes.c_void_p).value or 0

    def mark_everything(self) -> None:
        """Note that all parts are held."""
        self._bytes[:] = 1

    def release(self) -> None:
        """Tell compiled code that the layer is no longer split."""
        self._block.ints[:] = 0


def _or_zero(fetch: Callable[[int], int], part: int) -> int:
    """An exception cannot pass through compiled code."""
    try:
        return fetch(part)
    except BaseException:
        traceback.print_exc()
        return 0
