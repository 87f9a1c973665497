"""A buffer of 8-byte words that compiled code appends to, and that grows as needed."""

from __future__ import annotations

import ctypes
import weakref

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.jit import fallible, kernel
from life_engine.kernels.machine import c_memmove, c_realloc, get_int, set_int
from life_engine.kernels.slots import Block, Own, Slots

START, USED, CAPACITY, OUTBOX_SLOTS = range(4)
_ALL_MEMORY = ctypes.c_int64 * (1 << 40)  # one type for all, since making a type takes longer than most calls
free = ctypes.CDLL(None).free
free.argtypes, free.restype = [ctypes.c_void_p], None


@fallible
def reserve(box: int, words: int) -> int:
    """Append room for this many `words` to the outbox at `box`, and give its address.

    The address is valid until the outbox grows again. Raises MemoryError if it cannot grow.
    """
    used: int = get_int(box, USED)
    if used + words > get_int(box, CAPACITY):
        capacity = 2 * (used + words) + 1024
        grown = c_realloc(get_int(box, START), 8 * capacity)
        if grown == 0:
            raise MemoryError("there is no memory for more calls or births")
        set_int(box, START, grown)
        set_int(box, CAPACITY, capacity)
    set_int(box, USED, used + words)
    start: int = get_int(box, START)
    return start + 8 * used


@kernel
def move_all(source: int, target: int) -> None:
    """Append the words of the outbox at `source` to that at `target`, and empty the first."""
    c_memmove(reserve(target, get_int(source, USED)), get_int(source, START), 8 * get_int(source, USED))
    set_int(source, USED, 0)


@kernel
def _take(box: int, words: NDArray[np.int64]) -> None:
    c_memmove(words.ctypes.data, get_int(box, START), 8 * len(words))
    set_int(box, USED, 0)


def words_at(address: int, count: int) -> NDArray[np.int64]:
    """The `count` words at `address`, as an array that shares their memory."""
    return np.frombuffer(memoryview(_ALL_MEMORY.from_address(address)), np.int64, count)


def _release(block: Block) -> None:
    free(int(block.ints[START]))


class Outbox:
    """Records of a fixed width. Floats are stored as their bits."""

    def __init__(self, slots: Slots | Block, width: int) -> None:
        """Make an empty outbox for records of `width` words.

        Its block is a new one among `slots`, of which each thread has its own, or else it is that block.
        """
        self.block = slots.block(OUTBOX_SLOTS) if isinstance(slots, Slots) else slots
        if isinstance(slots, Slots):
            slots.own[self.block.offset] = Own.RECORDS
        self.width = width
        self._none = np.empty((0, width), np.int64)
        weakref.finalize(self, _release, self.block)

    @property
    def count(self) -> int:
        """The number of records."""
        return self.block.ints.item(USED) // self.width

    def put(self, *values: float) -> None:
        """Append one record with these `values`."""
        record = words_at(reserve(self.block, self.width), self.width)
        for position, value in enumerate(values):
            (record.view(np.float64) if isinstance(value, float) else record)[position] = value

    def extend(self, count: int) -> NDArray[np.int64]:
        """Append `count` records, and return them to be filled before anything else is appended."""
        return words_at(reserve(self.block, count * self.width), count * self.width).reshape(count, self.width)

    def take(self) -> NDArray[np.int64]:
        """Remove and return all records, in the order they were put."""
        used = self.block.ints.item(USED)
        if not used:
            return self._none
        _take(self.block, words := np.empty(used, np.int64))
        return words.reshape(-1, self.width)
