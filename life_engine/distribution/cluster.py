"""The processes of one run. Every method but `ask` is collective: all ranks call it at the same point."""

from __future__ import annotations

import itertools
import os
import threading
import time
import weakref
from collections.abc import Callable, Sequence
from typing import Any, Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from life_engine.distribution import messages
from life_engine.distribution.messages import Incoming, Outgoing

T = TypeVar("T")
_SPIN_SECONDS, _NAP_SECONDS, _LONGEST_NAP_SECONDS = 1e-3, 5e-5, 0.02
_SHORT_BYTES = 160  # a value to gather that is no longer travels in the collective call itself
# Tags. The first two each take turns with the next, since a rank may be one meeting ahead of another.
_HEADS, _QUESTIONS, _PIECES, _ANSWERS, _ANSWER_PIECES = 0, 2, 4, 5, 6
_QUICK_BYTES = 1 << 16  # a transfer of no more takes no time worth counting
_LIMB_BITS = 32


class Service(Protocol):
    """Something that holds data which other ranks may ask for."""

    def answer(self, rank: int, question: int) -> Any:
        """What to tell the `rank` that has asked a `question`. It must not change afterwards."""


class Cluster:
    """One process on its own, which needs no MPI."""

    rank = 0
    size = 1
    waiting_seconds = 0.0  # for the slowest rank to arrive
    exchange_seconds = 0.0  # packing, sending and unpacking
    bytes_sent = 0
    bytes_received = 0
    exchanges = 0  # how often this rank has met the others

    def gather(self, mine: T) -> list[T]:
        """Send the value `mine` to all ranks. Returns every rank's value, by rank."""
        return [mine]

    def exchange(self, outgoing: list[T]) -> list[T]:
        """Send each rank its item of `outgoing`. Returns the item that each rank has sent to this one, by rank.

        For None, nothing is sent. So a rank that has items only for its neighbours talks to no other.
        """
        return self.exchange_and_count(outgoing, 0)[0]

    def exchange_and_count(self, outgoing: list[T], mine: int) -> tuple[list[T], int]:
        """Like `exchange` with `outgoing`. It also gives the sum of `mine` over all ranks, which fits 64 bits."""
        return outgoing, mine

    def total(self, mine: int) -> int:
        """The sum of `mine` over all ranks."""
        return mine if self.size == 1 else self.totals([mine])[0]

    def totals(self, mine: Sequence[int], bits: int = 128) -> list[int]:
        """The sum of each of `mine` over all ranks. No rank's number needs more than so many `bits`."""
        if self.size == 1:
            return list(mine)
        shifts = range(0, bits + _LIMB_BITS + 1, _LIMB_BITS)
        packed = b"".join(int(each).to_bytes(4 * len(shifts), "little", signed=True) for each in mine)
        limbs = np.frombuffer(packed, "<u4").reshape(len(mine), len(shifts)).astype(np.int64)
        limbs[:, -1] = limbs[:, -1].astype(np.int32)  # with the sign
        self.add_up(limbs)
        return [sum(limb << at for limb, at in zip(row, shifts, strict=True) if limb) for row in limbs.tolist()]

    def highest(self, mine: int) -> int:
        """The highest `mine` of all ranks, which fits 64 bits."""
        return mine

    def serve(self, service: Service) -> int:
        """Let other ranks `ask` a `service` for as long as it exists. Returns its number."""
        return 0

    def ask(self, rank: int, service: int, question: int) -> Any:
        """The answer to a `question` for the `service` with this number on another `rank`. Any thread may ask.

        That rank answers while it waits in a method of its own cluster. So a change to what it serves must follow a
        collective call, and another such call must follow the questions.
        """
        raise LookupError("there is no other rank")

    def total_before(self, mine: int) -> tuple[int, int]:
        """The sum of `mine` over the ranks before this one, and that over all. Both fit 64 bits."""
        return 0, mine

    def add_up(self, mine: NDArray[np.int64]) -> None:
        """Replace the array `mine`, in place, with its sum over all ranks."""


class MpiCluster(Cluster):
    """The processes that `mpiexec` started. They run the same code and trust each other's messages."""

    def __init__(self, communicator: Any = None) -> None:
        """Join the processes of an mpi4py `communicator`, or all processes if it is None. This starts MPI."""
        from mpi4py import MPI  # importing it starts MPI

        self._world: Any = (MPI.COMM_WORLD if communicator is None else communicator).Dup()
        self._mpi: Any = MPI
        self.rank, self.size = self._world.rank, self._world.size
        self._status, self._asking = MPI.Status(), threading.Lock()
        self._services: weakref.WeakValueDictionary[int, Service] = weakref.WeakValueDictionary()
        self._service_numbers, self._answers = itertools.count(), list[Any]()
        weakref.finalize(self, _free, MPI, self._world).atexit = False

    def gather(self, mine: T) -> list[T]:
        began = time.perf_counter()
        head = b"" if mine is None else (message := Outgoing(mine)).head
        is_short = not head or (not message.pieces and len(head) <= _SHORT_BYTES)
        own = (len(head) if is_short else -1).to_bytes(8, "little", signed=True) + head * is_short
        slots = np.empty((self.size, 8 + _SHORT_BYTES), np.uint8)
        self._meet(began, [self._world.Iallgather(sent := own.ljust(slots.shape[1]), slots)], len(sent), slots.size)
        lengths = slots[:, :8].view("<i8")[:, 0].tolist()
        found: list[Any] = [None] * self.size
        if min(lengths) < 0:
            found = self.exchange([None if is_short else mine] * self.size)
        for rank, length in enumerate(lengths):
            if length > 0 and rank != self.rank:
                found[rank] = Incoming(slots[rank, 8:].data).value()
        found[self.rank] = mine
        return found

    def exchange_and_count(self, outgoing: list[T], mine: int) -> tuple[list[T], int]:
        """A rank joins in adding up `mine` once all that it has `outgoing` is being received. With the sum, all is."""
        began, world, tag = time.perf_counter(), self._world, _HEADS + self.exchanges % 2
        heads, pieces, last = [], list[Any](), None
        for rank, value in enumerate(outgoing):
            if value is not None and rank != self.rank:
                if value is not last:
                    last, message = value, Outgoing(value)
                heads.append(world.Issend(message.head, rank, tag))
                pieces += (world.Isend(piece, rank, _PIECES) for piece in message.pieces)
                self.bytes_sent += message.size
        arrived: dict[int, Incoming] = {}
        receiving, adding, total = list[Any](), None, np.array([mine], np.int64)
        waiting, all_done = _Waiting(self._answer), self._mpi.Request.Testall
        while adding is None or not adding.Test():
            if (found := self._receive(tag, receiving)) is not None:
                arrived[found[0]] = found[1]
            elif adding is None and all_done(heads) and all_done(pieces):
                adding = world.Iallreduce(self._mpi.IN_PLACE, total)
            else:
                waiting.pause(is_busy=not all_done(receiving) or (all_done(heads) and adding is None))
        while not all_done(receiving):
            waiting.pause(is_busy=True)
        incoming: list[Any] = [None] * self.size
        incoming[self.rank] = outgoing[self.rank]
        for rank, each in arrived.items():
            incoming[rank] = each.value()
        self._count(began, waiting, total.nbytes, total.nbytes)
        return incoming, total.item()

    def _receive(self, tag: int, receiving: list[Any]) -> tuple[int, Incoming] | None:
        """The sender and the value, if a head with this `tag` has arrived. Adds its pieces to `receiving`."""
        if (found := self._world.Improbe(self._mpi.ANY_SOURCE, tag, self._status)) is None:
            return None
        rank, head = self._status.source, np.empty(self._status.count, np.uint8)
        found.Recv(head)
        incoming = Incoming(head.data)
        receiving += (
            self._world.Irecv(piece, rank, _ANSWER_PIECES if tag == _ANSWERS else _PIECES) for piece in incoming.pieces
        )
        self.bytes_received += len(head) + sum(map(len, incoming.pieces))
        return rank, incoming

    def serve(self, service: Service) -> int:
        self._services[number := next(self._service_numbers)] = service
        return number

    def ask(self, rank: int, service: int, question: int) -> Any:
        with self._asking:
            began, waiting, receiving = time.perf_counter(), _Waiting(self._answer), list[Any]()
            receiving.append(
                self._world.Isend(Outgoing((service, question)).head, rank, _QUESTIONS + self.exchanges % 2)
            )
            while (found := self._receive(_ANSWERS, receiving)) is None:
                waiting.pause(is_busy=False)
            while not self._mpi.Request.Testall(receiving):
                waiting.pause(is_busy=True)
            self.waiting_seconds += time.perf_counter() - began
            return found[1].value()

    def _answer(self) -> bool:
        """Answer a question, if one has come. Returns whether any answer is on its way."""
        if self._services and (found := self._receive(_QUESTIONS + self.exchanges % 2, [])) is not None:
            rank, (service, question) = found[0], found[1].value()
            message = Outgoing(self._services[service].answer(rank, question))
            self._answers.append(self._world.Isend(message.head, rank, _ANSWERS))
            self._answers += (self._world.Isend(piece, rank, _ANSWER_PIECES) for piece in message.pieces)
            self.bytes_sent += message.size
        is_answering = bool(self._answers)
        if is_answering and self._mpi.Request.Testall(self._answers):
            self._answers.clear()
        return is_answering

    def highest(self, mine: int) -> int:
        began, own = time.perf_counter(), np.array([mine], np.int64)
        self._meet(began, [self._world.Iallreduce(self._mpi.IN_PLACE, own, self._mpi.MAX)], 8, 8)
        return int(own.item())

    def total_before(self, mine: int) -> tuple[int, int]:
        began, own, before, total = time.perf_counter(), *(np.array([each], np.int64) for each in (mine, 0, 0))
        self._meet(began, [self._world.Iexscan(own, before), self._world.Iallreduce(own, total)], 16, 16)
        return before.item() if self.rank else 0, total.item()

    def add_up(self, mine: NDArray[np.int64]) -> None:
        began, words, most = time.perf_counter(), mine.reshape(-1), messages.PIECE_BYTES // 8
        pieces = (words[first : first + most] for first in range(0, len(words), most))
        requests = [self._world.Iallreduce(self._mpi.IN_PLACE, piece) for piece in pieces]
        self._meet(began, requests, mine.nbytes, mine.nbytes)

    def _meet(self, began: float, requests: list[Any], sent: int, received: int) -> None:
        waiting = _Waiting(self._answer)
        while not self._mpi.Request.Testall(requests):
            waiting.pause(is_busy=received > _QUICK_BYTES)
        self._count(began, waiting, sent, received)

    def _count(self, began: float, waiting: _Waiting, sent: int, received: int) -> None:
        self.waiting_seconds += waiting.idle_seconds
        self.exchange_seconds += time.perf_counter() - began - waiting.idle_seconds
        self.bytes_sent, self.bytes_received = self.bytes_sent + sent, self.bytes_received + received
        self.exchanges += 1


def _free(mpi: Any, communicator: Any) -> None:
    if not mpi.Is_finalized():  # which a program may do while it still holds a cluster
        communicator.Free()


class _Waiting:
    """MPI's own waits spin, on a core that the awaited rank may need. This yields that core, and later sleeps."""

    def __init__(self, answer: Callable[[], bool]) -> None:
        self._answer = answer
        self._since = self._latest = time.perf_counter()
        self.idle_seconds = 0.0

    def pause(self, *, is_busy: bool) -> None:
        """Answer others, and pause once. Sleeping would slow a transfer, so it does not if one `is_busy`."""
        is_busy |= self._answer()
        if is_busy or (waited := self._latest - self._since) < _SPIN_SECONDS:
            os.sched_yield()
        else:
            time.sleep(min(max(waited / 100, _NAP_SECONDS), _LONGEST_NAP_SECONDS))
        before, self._latest = self._latest, time.perf_counter()
        if is_busy:
            self._since = self._latest
        else:
            self.idle_seconds += self._latest - before
