"""The processes of one run. Every method is collective: all ranks call it at the same point."""

from __future__ import annotations

from typing import Any, TypeVar

T = TypeVar("T")


class Cluster:
    """One process on its own, which needs no MPI."""

    rank = 0
    size = 1

    def gather(self, mine: T) -> list[T]:
        """Everyone's value, by rank."""
        return [mine]

    def exchange(self, outgoing: list[T]) -> list[T]:
        """Send one value to each rank, and receive one from each."""
        return outgoing

    def total(self, mine: int) -> int:
        return sum(self.gather(mine))


class MpiCluster(Cluster):
    """The processes that `mpiexec` started. They run the same code and trust each other's messages."""

    def __init__(self) -> None:
        from mpi4py import MPI  # importing it starts MPI

        self._world: Any = MPI.COMM_WORLD
        self.rank, self.size = self._world.rank, self._world.size

    def gather(self, mine: T) -> list[T]:
        return self.exchange([mine] * self.size)

    def exchange(self, outgoing: list[T]) -> list[T]:
        kept = outgoing[self.rank]
        incoming: list[T] = self._world.alltoall(
            [None if rank == self.rank else each for rank, each in enumerate(outgoing)]
        )
        incoming[self.rank] = kept
        return incoming
