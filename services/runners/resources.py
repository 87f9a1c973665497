"""What a NodeConfig gives to a run."""

from __future__ import annotations

from typing import Self

from pydantic import Field, model_validator

from deimos.records import Record


class Resources(Record):
    """The processes, CPUs, memory and time limits of a run."""

    nodes: int = Field(1, ge=1, le=64, description="Containers, which share the ranks evenly")
    ranks: int = Field(1, ge=1, le=256, description="MPI processes in all. The result is the same on any number.")
    cpus: float | None = Field(
        None, ge=0.1, le=1024, description="For each node, whose ranks use them as threads. Left out: one for each rank"
    )
    memory_mb: int | None = Field(
        None, ge=256, le=2**24, description="For each node. Left out: up to all that the worker offers"
    )
    wall_seconds: int | None = Field(None, ge=1, le=10**9, description="The run fails when it has run for this long")
    stall_seconds: int = Field(
        3600, ge=1, le=10**9, description="The run fails when it has not completed a tick for this long"
    )
    checkpoint_seconds: int = Field(
        600, ge=1, le=10**9, description="Between checkpoints, and so the most work that a fault can undo"
    )

    @model_validator(mode="after")
    def _fills_every_node(self) -> Self:
        if self.nodes > self.ranks:
            raise ValueError(f"{self.nodes} nodes need at least {self.nodes} ranks, but there are {self.ranks}")
        return self

    def ranks_by_node(self) -> list[int]:
        """How many ranks each node gets. If they do not divide evenly, the first nodes get one more."""
        return [self.ranks // self.nodes + (node < self.ranks % self.nodes) for node in range(self.nodes)]

    def threads_per_rank(self) -> int:
        """The whole CPUs that each rank of the fullest node can have to itself, and at least 1."""
        return max(1, int(self.cpus or 1) // self.ranks_by_node()[0])
