"""The two ends of a link between processes. docs/wire-format.md specifies what they say, for all languages."""

from __future__ import annotations

import math
import mmap
import socket
import struct
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import UserError

FORMAT = 1
SETUP = "MARS_KERNEL"  # the environment variable that names a kernel's set-up file
TYPES = ("uint8", "int32", "int64", "float32", "float64")  # a frame names one by its place here
MAX_MESSAGE_BYTES = 1 << 30
MAGIC = b"MRS1"
HEADER = struct.Struct("<4sIQQ")  # the magic, the type, the message's number, and the bytes of its values

# A process's page: 64-bit words that it shares with its host. They outlive a swap.
STEP, STOP_AT, WAITING, PHASE, LINKS = range(5)
MESSAGES, RECEIPTS, OFFERED = range(WORDS_A_LINK := 3)
STARTING, CONNECTED, HANDED_OVER, COMPLETE = range(4)
NEVER = 1 << 62

Values = NDArray[Any]
PARTS, PARTED_BYTES = 4, 1 << 22  # from this size on, a slot is read while its later parts are still being filled
_JOINED_BYTES = 1 << 15  # up to here, a header and its values take one system call


class ConduitError(UserError):
    """A message that does not fit its port, or a call out of order."""


class SenderEnded(ConduitError):
    """No more messages will come."""


def page_words(links: int) -> int:
    return LINKS + WORDS_A_LINK * links


class _End:
    def __init__(
        self, stream: socket.socket, slots: int, window: int, kind: str, shape: tuple[int, ...], page: Any, index: int
    ) -> None:
        """`slots` is the descriptor of shared memory for `window` messages, or -1 if they travel in the stream."""
        self._stream, self._window, self._page, self._number = stream, window, page, index + 1
        self._words = page_words(index)
        self._type, self._dtype, self._shape = TYPES.index(kind), np.dtype(kind), shape
        self._size = math.prod(shape) * self._dtype.itemsize
        self._slots = None
        if slots >= 0:
            self._slots = np.frombuffer(mmap.mmap(slots, window * self._size), kind).reshape(window, -1)
        count, parts = math.prod(shape), PARTS if self._size >= PARTED_BYTES else 1
        self._parts = [slice(count * part // parts, count * (part + 1) // parts) for part in range(parts)]


class Sender(_End):
    every, last = 1, 0  # only each `every`-th message is sent, and the `last`

    def _wait_for_room(self) -> int:
        page, words = self._page, self._words
        page[WAITING], sent = self._number, int(page[words + MESSAGES])
        while sent >= self._window + page[words + RECEIPTS]:
            page[words + RECEIPTS] += len(self._stream.recv(256)) or NEVER
        return sent

    def next_slot(self) -> Values | None:
        """Where the next message will lie, if in shared memory. NumPy then has nothing to copy when it is sent."""
        if self._slots is None or self.every > 1:
            return None
        slot: Values = self._slots[self._wait_for_room() % self._window].reshape(self._shape)
        self._page[WAITING] = 0
        return slot

    def send(self, values: Values) -> bool:
        """Blocks while the buffer is full. False if the receiver has ended. `values` is contiguous and fits."""
        page, words = self._page, self._words
        page[words + OFFERED] = offered = page[words + OFFERED] + 1
        if offered % self.every and offered != self.last:
            return True
        sent = self._wait_for_room()
        if heard := bool(page[words + RECEIPTS] < NEVER):
            header = HEADER.pack(MAGIC, self._type, sent, self._size)
            if self._slots is not None:
                for part in self._parts:
                    self._slots[sent % self._window, part] = values.reshape(-1)[part]
                    self._stream.sendall(b"\1" if part.start else header)
            elif self._size <= _JOINED_BYTES:
                self._stream.sendall(header + values.tobytes())
            else:
                self._stream.sendall(header)
                self._stream.sendall(values.data.cast("B"))
            page[words + MESSAGES] = sent + 1
        page[WAITING] = 0
        return heard


class Receiver(_End):
    """It never reads beyond a message, so that another process can take its place."""

    def receive(self, into: Values) -> bool:
        """Blocks until a message has filled a contiguous array. False if the sender has ended."""
        if came := self._take(into) is not None:
            self.release()
        return came

    def borrow(self) -> Values | None:
        """The next message where it lies, until `release`. None if the sender has ended."""
        values = self._take(np.empty(self._shape, self._dtype) if self._slots is None else None)
        self._page[WAITING] = 0
        return values

    def _take(self, into: Values | None) -> Values | None:
        page, stream = self._page, self._stream
        page[WAITING], number = self._number, page[self._words + MESSAGES]
        if not self._window:
            stream.sendall(b"\1")
        header = stream.recv(HEADER.size, socket.MSG_WAITALL)
        if not header:
            page[WAITING] = 0
            return None
        if header != HEADER.pack(MAGIC, self._type, number, self._size):
            self._check(header, number)
        if self._slots is None:
            assert into is not None
            self._fill(memoryview(into.reshape(-1).view(np.uint8).data))
            return into
        slot: Values = self._slots[number % self._window]
        for part in self._parts:
            if part.start:
                self._fill(memoryview(bytearray(1)))
            if into is not None:
                into.reshape(-1)[part] = slot[part]
        return slot.reshape(self._shape) if into is None else into

    def release(self) -> None:
        page, words = self._page, self._words
        page[WAITING] = self._number
        page[words + MESSAGES] = page[words + OFFERED] = page[words + MESSAGES] + 1
        if self._window:
            self._stream.sendall(b"\1")
        page[WAITING] = 0

    def _fill(self, room: memoryview) -> None:
        while room:
            if not (count := self._stream.recv_into(room, 0, socket.MSG_WAITALL)):
                raise ConduitError("A message broke off in the middle.")
            room = room[count:]

    def _check(self, begun: bytes, number: int) -> None:
        self._fill(memoryview(rest := bytearray(HEADER.size - len(begun))))  # a signal can cut a read short
        magic, kind, found, size = HEADER.unpack(begun + rest)
        if magic != MAGIC:
            raise ConduitError("What came is no frame. Does the sender write to a descriptor that it did not open?")
        if (kind, found, size) != (self._type, number, self._size):
            raise ConduitError(
                f"A frame does not fit its port: it is number {found:,}, of type {kind}, with {size:,} bytes, "
                f"and number {number:,}, of type {self._type}, with {self._size:,} bytes was due."
            )
