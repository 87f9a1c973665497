"""Splits space into bands from south to north, one for each rank, with equal shares of the work."""

from __future__ import annotations

import math
from collections.abc import Mapping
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
    grid: Grid
    wraps: bool

    @classmethod
    def by_load(cls, cluster: Cluster, grid: Grid, costs: Mapping[Table, float], *, wraps: bool) -> Partition:
        """`costs` says what one of this rank's agents costs, by layer."""
        if cluster.size == 1:
            return cls(np.empty(0), grid, wraps)
        load = np.full(_BINS, 1e-18)  # an empty world is split evenly
        for table, cost in costs.items():
            for rows in table.real_blocks(["y"], 1 << 18):
                bins = ((rows["y"] - grid.ymin) * (_BINS / (grid.ymax - grid.ymin))).astype(np.int64)
                load += np.bincount(bins.clip(0, _BINS - 1), minlength=_BINS) * cost
        below = np.cumsum(np.sum(cluster.gather(load), axis=0))
        last_bins = below.searchsorted(below[-1] * np.arange(1, cluster.size) / cluster.size)
        return cls(grid.ymin + (last_bins + 1) * ((grid.ymax - grid.ymin) / _BINS), grid, wraps)

    def owners(self, ys: NDArray[np.float64]) -> NDArray[np.int64]:
        return self.cuts.searchsorted(ys, side="right")

    def band(self, rank: int) -> tuple[float, float]:
        low = self.cuts.item(rank - 1) if rank else -math.inf
        return low, self.cuts.item(rank) if rank < len(self.cuts) else math.inf

    def visible(self, rank: int, reach: float) -> tuple[float, float]:
        """The band that a rank's agents can look into. On a torus, it goes on beyond the bounds."""
        (low, high), grid = self.band(rank), self.grid
        margin = min(reach, grid.ymax - grid.ymin) * (1 + 1e-9) + 1e-9 * max(map(abs, grid.bounds))  # and for rounding
        return max(low, grid.ymin) - margin, min(high, grid.ymax) + margin

    def shown(self, owner: int, viewer: int, reach: float) -> list[tuple[float, float]]:
        """The parts of one rank's band that another's agents can look into."""
        (low, high), (own_low, own_high) = self.visible(viewer, reach), self.band(owner)
        height = self.grid.ymax - self.grid.ymin
        own_low, own_high = max(own_low, self.grid.ymin), min(own_high, self.grid.ymax)
        parts = (
            (max(low + shift, own_low), min(high + shift, own_high))
            for shift in ((0, -height, height) if self.wraps else (0,))
        )
        return [(low, high) for low, high in parts if low <= high]
