"""What the engine asks of a way to split space between ranks. `blocks.py` is the one in use."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Protocol

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Rows
from life_engine.base.scenario import Box, Grid
from life_engine.distribution.cluster import Cluster
from life_engine.storage.table import Table

Floats = NDArray[np.float64]


class Partition(Protocol):
    """Gives each position one owner. All ranks hold the same partition, and no result depends on it."""

    def owners(self, x: Floats, y: Floats) -> NDArray[np.int64]:
        """The rank that owns each position, given by its `x` and `y`."""

    def area(self, rank: int) -> Box:
        """The positions that `rank` owns, which leave out the box's northern and eastern edges."""

    def visible(self, rank: int, reach: float) -> Box:
        """All that the agents of `rank` can see within `reach`. It is finite, and on a torus may pass the bounds."""

    def shown(self, owner: int, viewer: int, reach: float) -> list[Box]:
        """The parts of the area of the rank `owner` that the agents of the rank `viewer` can see within `reach`."""

    def number_newborns(self, cluster: Cluster, mine: Rows | None) -> tuple[NDArray[np.int64], int]:
        """Number all newborns of a phase from 0, by y, then x, then their parents' keys. Collective.

        Args:
            cluster: The run's ranks.
            mine: The newborns that this rank owns, in that order, with the keys in the column `id`.

        Returns:
            The number of each of `mine`, and how many there are on all ranks.
        """


def overlaps(own: Sequence[float], seen: Sequence[float], length: float) -> list[tuple[float, float]]:
    """Where the spans `own` and `seen` of an axis meet: in up to three parts if it wraps after a `length` above 0."""
    parts = (
        (max(seen[0] + shift, own[0]), min(seen[1] + shift, own[1])) for shift in dict.fromkeys((0, -length, length))
    )
    return [part for part in parts if part[0] <= part[1]]


class Neighbours:
    """For one rank, the others whose agents can see a part of its area. They are kept for one split and reach."""

    def __init__(self, cluster: Cluster) -> None:
        """Find them for this rank of `cluster`."""
        self._cluster = cluster
        self._found: tuple[Partition, float, dict[int, list[Box]]] | None = None

    def shown(self, partition: Partition, reach: float) -> dict[int, list[Box]]:
        """The parts that each can see within `reach` under this `partition`, by its rank."""
        if not (self._found and self._found[0] is partition and self._found[1] == reach):
            own = self._cluster.rank
            parts = {rank: partition.shown(own, rank, reach) for rank in range(self._cluster.size) if rank != own}
            self._found = partition, reach, {rank: boxes for rank, boxes in parts.items() if boxes}
        return self._found[2]


# Takes the ranks, the scenario's grid, what one of this rank's agents costs in each layer, and whether the world wraps.
Splitter = Callable[[Cluster, Grid, Mapping[Table, float], bool], Partition]
