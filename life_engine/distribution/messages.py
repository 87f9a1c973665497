"""The form in which a value travels between ranks: its arrays as they lie in memory, and a short note on the rest.

A head lists the sizes of these buffers. If they are small they follow in the same message, and otherwise one by one,
in pieces, with no copy on either side.
"""

from __future__ import annotations

import copyreg
import io
import pickle
import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

PIECE_BYTES = 1 << 30  # Open MPI refuses 2 GiB
_MOST_JOINED = 1 << 16  # bytes


def _pieces(buffers: list[memoryview]) -> Iterator[memoryview]:
    return (each[first : first + PIECE_BYTES] for each in buffers for first in range(0, len(each), PIECE_BYTES))


def _reduced(array: NDArray[Any]) -> Any:
    """NumPy's own description of a plain array is longer than most that go to a corner of a block."""
    if array.ndim == 1 and array.dtype.kind in "biuf" and array.flags.c_contiguous:
        return np.frombuffer, (pickle.PickleBuffer(array.data), array.dtype.str)
    return array.__reduce_ex__(5)


class _Pickler(pickle.Pickler):
    dispatch_table = copyreg.dispatch_table | {np.ndarray: _reduced}


class Outgoing:
    """A value that is ready to send. Its arrays must stay as they are until it has arrived.

    Attributes:
        head: The first message.
        pieces: The further ones, if any.
        size: The bytes of all.
    """

    def __init__(self, value: object) -> None:
        """Prepare `value`."""
        arrays: list[pickle.PickleBuffer] = []
        _Pickler(note := io.BytesIO(), 5, buffer_callback=arrays.append).dump(value)
        buffers = [note.getbuffer(), *(each.raw() for each in arrays)]
        sizes = list(map(len, buffers))
        parts: list[Any] = [struct.pack(f"{len(sizes) + 1}q", len(sizes), *sizes)]
        self.pieces = list(_pieces(buffers)) if sum(sizes) > _MOST_JOINED else []
        for each in () if self.pieces else buffers:
            parts += each, bytes(-len(each) % 8)
        self.head = b"".join(parts)
        self.size = len(self.head) + sum(map(len, self.pieces))


class Incoming:
    """A value whose head has arrived.

    Attributes:
        pieces: Room for the messages that follow the head, if any.
    """

    def __init__(self, head: memoryview) -> None:
        """Read the `head`, which the value's arrays may go on using."""
        sizes = struct.unpack_from(f"{struct.unpack_from('q', head)[0]}q", head, 8)
        self.pieces: list[memoryview] = []
        if sum(sizes) > _MOST_JOINED:
            self._buffers = [np.empty(size, np.uint8).data for size in sizes]
            self.pieces += _pieces(self._buffers)
            return
        self._buffers, first = [], 8 * len(sizes) + 8
        for size in sizes:
            self._buffers.append(head[first : first + size])
            first += size + -size % 8

    def value(self) -> Any:
        """The value, once all pieces have arrived."""
        return pickle.loads(self._buffers[0], buffers=self._buffers[1:])
