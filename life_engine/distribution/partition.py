"""Splits space into bands from south to north, one for each rank, with equal numbers of agents."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from life_engine.distribution.cluster import Cluster
from life_engine.scenario import Grid
from life_engine.storage.table import Table

_BINS = 1 << 14


@dataclass(frozen=True)
class Partition:
    """Rank r owns the agents with cuts[r - 1] <= y < cuts[r]."""

    cuts: NDArray[np.float64]
    rounding: float  # more than any error of rounding in a distance

    @classmethod
    def by_load(cls, cluster: Cluster, grid: Grid, tables: Iterable[Table]) -> Partition:
        rounding = 1e-9 * max(map(abs, grid.bounds))
        if cluster.size == 1:
            return cls(np.empty(0), rounding)
        load = np.full(_BINS, 1e-9)  # an empty world is split evenly
        for table in tables:
            for rows in table.real_blocks(["y"], 1 << 18):
                bins = ((rows["y"] - grid.ymin) * (_BINS / (grid.ymax - grid.ymin))).astype(np.int64)
                load += np.bincount(bins.clip(0, _BINS - 1), minlength=_BINS) / table.layer.every
        below = np.cumsum(np.sum(cluster.gather(load), axis=0))
        last_bins = below.searchsorted(below[-1] * np.arange(1, cluster.size) / cluster.size)
        return cls(grid.ymin + (last_bins + 1) * ((grid.ymax - grid.ymin) / _BINS), rounding)

    def owners(self, ys: NDArray[np.float64]) -> NDArray[np.int64]:
        return self.cuts.searchsorted(ys, side="right")

    def band(self, rank: int) -> tuple[float, float]:
        low = self.cuts.item(rank - 1) if rank else -math.inf
        return low, self.cuts.item(rank) if rank < len(self.cuts) else math.inf

    def visible(self, rank: int, reach: float) -> tuple[float, float]:
        """The band that a rank's agents can look into."""
        low, high = self.band(rank)
        margin = reach * (1 + 1e-9) + self.rounding
        return low - margin, high + margin
