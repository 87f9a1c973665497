"""Memory that is handed out piece by piece, and given back all at once. `arena` is the address of an arena's block.

It comes in chunks, which never move. The first word of a chunk is the address of the one before it.
"""

from __future__ import annotations

import weakref

import numpy as np

from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import c_realloc, get_int, set_int, store_int
from life_engine.kernels.outbox import free, words_at
from life_engine.kernels.slots import Block

NEXT, END, START, CHUNK, EARLIER_BYTES, ARENA_SLOTS = range(6)


@kernel
def _add_chunk(arena: int, size: int) -> None:
    size = max(size, 2 * (get_int(arena, END) - get_int(arena, START)), 4096)
    chunk = c_realloc(0, size + 8)
    if chunk == 0:
        raise MemoryError("there is no memory for more lists")
    store_int(chunk, 0, get_int(arena, CHUNK))
    set_int(arena, EARLIER_BYTES, get_int(arena, EARLIER_BYTES) + get_int(arena, NEXT) - get_int(arena, START))
    set_int(arena, CHUNK, chunk)
    set_int(arena, START, chunk + 8)
    set_int(arena, NEXT, chunk + 8)
    set_int(arena, END, chunk + 8 + size)


@fallible
def allocate(arena: int, words: int) -> int:
    """The address of this many unused `words`. Raises MemoryError."""
    if get_int(arena, NEXT) + 8 * words > get_int(arena, END):
        _add_chunk(arena, 8 * words)
    address: int = get_int(arena, NEXT)
    set_int(arena, NEXT, address + 8 * words)
    return address


@primitive
def reset(arena: int) -> None:
    """Declare all that has been handed out unused. Only the latest chunk, which is the largest, is used again."""
    set_int(arena, NEXT, get_int(arena, START))


def _free_chunks(chunk: int) -> None:
    while chunk:
        earlier = words_at(chunk, 1).item()
        free(chunk)
        chunk = earlier


def _release(block: Block) -> None:
    _free_chunks(block.ints.item(CHUNK))


class Arena:
    """Owns the chunks of an arena, and frees them when it is no longer used itself."""

    def __init__(self, block: Block) -> None:
        """Make an empty arena in a `block` of ARENA_SLOTS slots."""
        self.block = block
        self._earlier = 0
        weakref.finalize(self, _release, block)

    @property
    def used_bytes(self) -> int:
        """How much has been handed out."""
        ints = self.block.ints
        return int(ints[EARLIER_BYTES] + ints[NEXT] - ints[START])

    def start_anew(self) -> None:
        """Hand out fresh chunks from now on. The present ones stay valid until `free_earlier`."""
        self._earlier = self.block.ints.item(CHUNK)
        self.block.ints[:] = 0

    def begin_with(self, words: int) -> None:
        """Give an arena that has no chunk room for so many `words`, from NumPy, which asks for huge pages."""
        self._first = np.empty(words, np.int64)
        self.block.ints[[NEXT, START, END]] = self._first.ctypes.data + np.array([0, 0, 8 * words])

    def free_earlier(self) -> None:
        """Free the chunks that were in use before `start_anew`."""
        chunk, self._earlier = self._earlier, 0
        _free_chunks(chunk)
