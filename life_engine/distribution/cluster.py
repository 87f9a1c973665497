"""The processes of one run. Every method is collective: all ranks call it at the same point."""

from __future__ import annotations

import pickle
import time
from typing import Any, TypeVar

import numpy as np
from numpy.typing import NDArray

T = TypeVar("T")
_SPIN_SECONDS, _NAP_SECONDS = 1e-3, 5e-5


class Cluster:
    """One process on its own, which needs no MPI."""

    rank = 0
    size = 1
    waiting_seconds = 0.0  # for the slowest rank to arrive
    exchange_seconds = 0.0  # packing, sending and unpacking
    bytes_sent = 0

    def gather(self, mine: T) -> list[T]:
        """Everyone's value, by rank."""
        return self.exchange([mine] * self.size)

    def exchange(self, outgoing: list[T]) -> list[T]:
        """Send one value to each rank, and receive one from each."""
        return outgoing

    def total(self, mine: int) -> int:
        return sum(self.gather(mine))

    def add_up(self, mine: NDArray[np.int64]) -> None:
        """Replace an array with the sum of everyone's."""


class MpiCluster(Cluster):
    """The processes that `mpiexec` started. They run the same code and trust each other's messages."""

    def __init__(self, communicator: Any = None) -> None:
        """All of them, or those of an mpi4py communicator."""
        from mpi4py import MPI  # importing it starts MPI

        self._world: Any = MPI.COMM_WORLD if communicator is None else communicator
        self._in_place = MPI.IN_PLACE
        self.rank, self.size = self._world.rank, self._world.size

    def exchange(self, outgoing: list[T]) -> list[T]:
        began = time.perf_counter()
        packed = [
            b"" if rank == self.rank or each is None else pickle.dumps(each, 5) for rank, each in enumerate(outgoing)
        ]
        sizes, coming = np.array([len(each) for each in packed], np.int64), np.empty(self.size, np.int64)
        arrived = time.perf_counter()
        meeting = self._world.Ialltoall(sizes, coming)
        while not meeting.Test():  # MPI itself would spin for ever, on a core that the awaited rank may need
            if time.perf_counter() - arrived > _SPIN_SECONDS:
                time.sleep(_NAP_SECONDS)
        waited = time.perf_counter() - arrived
        received = np.empty(coming.sum(), np.uint8)
        self._world.Alltoallv([b"".join(packed), sizes], [received, coming])
        incoming: list[Any] = [
            pickle.loads(part.data) if len(part) else None for part in np.split(received, coming.cumsum()[:-1])
        ]
        incoming[self.rank] = outgoing[self.rank]
        self.bytes_sent += int(sizes.sum())
        self.waiting_seconds += waited
        self.exchange_seconds += time.perf_counter() - began - waited
        return incoming

    def add_up(self, mine: NDArray[np.int64]) -> None:
        began = time.perf_counter()
        self._world.Allreduce(self._in_place, mine)
        self.bytes_sent += mine.nbytes
        self.exchange_seconds += time.perf_counter() - began
