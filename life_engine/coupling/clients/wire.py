"""The two ends of a link between processes. docs/wire-format.md specifies the protocol for all languages."""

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
TYPES = ("uint8", "int32", "int64", "float32", "float64")  # a frame gives its type as an index into this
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
    """The sender has ended and all its messages have been received, so no more will come."""


def page_words(links: int) -> int:
    """The number of words in a page with so many `links`. It is also where the words of the next link begin."""
    return LINKS + WORDS_A_LINK * links


class _End:
    def __init__(
        self, stream: socket.socket, slots: int, window: int, kind: str, shape: tuple[int, ...], page: Any, index: int
    ) -> None:
        """Wrap one end of a link.

        Args:
            stream: The link's socket.
            slots: The descriptor of shared memory for `window` messages, or -1 if they travel in the stream.
            window: How many messages the sender may be ahead. With 0, it waits until the receiver asks for one.
            kind: The type of the values, one of TYPES.
            shape: The shape of a message.
            page: The process's page, which holds the link's counts.
            index: The link's place among those of the process, from 0.
        """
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
    """The sending end of a link. It keeps its counts in the page, so that another process can take its place."""

    every, last = 1, 0  # only each `every`-th message is sent, and the `last`

    def _wait_for_room(self) -> int:
        page, words = self._page, self._words
        page[WAITING], sent = self._number, int(page[words + MESSAGES])
        while sent >= self._window + page[words + RECEIPTS]:
            page[words + RECEIPTS] += len(self._stream.recv(256)) or NEVER
        return sent

    def next_slot(self) -> Values | None:
        """Block until the buffer has room, and return the shared memory in which the next message will lie.

        NumPy has nothing to copy when that array is sent. A link that has no shared memory, or that skips messages,
        returns None at once.
        """
        if self._slots is None or self.every > 1:
            return None
        slot: Values = self._slots[self._wait_for_room() % self._window].reshape(self._shape)
        self._page[WAITING] = 0
        return slot

    def send(self, values: Values) -> bool:
        """Send `values`, which must be contiguous and fit the link. Blocks while the buffer is full.

        Returns False if the receiver has ended.
        """
        page, words = self._page, self._words
        page[words + OFFERED] = offered = page[words + OFFERED] + 1
        if offered % self.every and offered != self.last:
            return True
        sent = self._wait_for_room()
        if delivered := bool(page[words + RECEIPTS] < NEVER):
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
        return delivered


class Receiver(_End):
    """The receiving end of a link. It never reads beyond a message, so that another process can take its place."""

    def receive(self, into: Values) -> bool:
        """Block until a message has filled the contiguous array `into`. Returns False if the sender has ended."""
        if arrived := self._take(into) is not None:
            self.release()
        return arrived

    def borrow(self) -> Values | None:
        """Block until a message arrives, and return it, valid until `release`. None means the sender has ended."""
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
        """Count the current message as received, and let the sender use its place in the buffer again."""
        page, words = self._page, self._words
        page[WAITING] = self._number
        page[words + MESSAGES] = page[words + OFFERED] = page[words + MESSAGES] + 1
        if self._window:
            self._stream.sendall(b"\1")
        page[WAITING] = 0

    def _fill(self, buffer: memoryview) -> None:
        while buffer:
            if not (count := self._stream.recv_into(buffer, 0, socket.MSG_WAITALL)):
                raise ConduitError("A message broke off in the middle.")
            buffer = buffer[count:]

    def _check(self, first_bytes: bytes, number: int) -> None:
        self._fill(memoryview(rest := bytearray(HEADER.size - len(first_bytes))))  # a signal can cut a read short
        magic, kind, found, size = HEADER.unpack(first_bytes + rest)
        if magic != MAGIC:
            raise ConduitError("The data is not a frame. Does the sender write to a descriptor that it did not open?")
        if (kind, found, size) != (self._type, number, self._size):
            raise ConduitError(
                f"A frame does not fit its port: it is number {found:,}, of type {kind}, with {size:,} bytes, "
                f"but number {number:,}, of type {self._type}, with {self._size:,} bytes was expected."
            )
