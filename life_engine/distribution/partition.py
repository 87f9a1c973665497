"""What the engine asks of a way to split space between ranks. `bands.py` is the one in use."""

from __future__ import annotations

from collections.abc import Callable, Mapping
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

    def is_outside(self, rank: int, x: Floats, y: Floats) -> NDArray[np.bool_]:
        """Whether each position of `x` and `y` has an owner other than `rank`. The answer for NaN does not matter."""

    def visible(self, rank: int, reach: float) -> Box:
        """All that the agents of `rank` can see within `reach`. Its y is finite, and on a torus may pass the bounds."""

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


# Takes the ranks, the scenario's grid, what one of this rank's agents costs in each layer, and whether the world wraps.
Splitter = Callable[[Cluster, Grid, Mapping[Table, float], bool], Partition]
