"""Splits space into bands from south to north, one for each rank, with equal shares of the work."""

from __future__ import annotations

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Rows
from life_engine.base.scenario import Box, Grid
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.partition import Floats
from life_engine.storage.table import Table

_BINS = 1 << 14


@dataclass(frozen=True)
class Bands:
    """A Partition in which rank r owns the agents with cuts[r - 1] <= y < cuts[r]."""

    cuts: NDArray[np.float64]
    grid: Grid
    wraps: bool

    @classmethod
    def by_load(cls, cluster: Cluster, grid: Grid, costs: Mapping[Table, float], wraps: bool) -> Bands:
        """Cut the bands so that all ranks have about the same work. Collective.

        Args:
            cluster: The run's ranks.
            grid: The scenario's bounds.
            costs: What one of this rank's agents costs, by layer.
            wraps: Whether the world is a torus.
        """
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

    def owners(self, x: Floats, y: Floats) -> NDArray[np.int64]:
        """The band that each `y` lies in, whatever its `x`."""
        return self.cuts.searchsorted(y, side="right")

    def is_outside(self, rank: int, x: Floats, y: Floats) -> NDArray[np.bool_]:
        """Whether each `y` lies outside the band of `rank`, whatever its `x`."""
        low, high = self._band(rank)
        return (y < low) | (y >= high)

    def visible(self, rank: int, reach: float) -> Box:
        """The band of `rank`, widened by `reach`."""
        (low, high), grid = self._band(rank), self.grid
        margin = min(reach, grid.ymax - grid.ymin) * (1 + 1e-9) + 1e-9 * max(map(abs, grid.bounds))  # and for rounding
        return Box(-math.inf, max(low, grid.ymin) - margin, math.inf, min(high, grid.ymax) + margin)

    def shown(self, owner: int, viewer: int, reach: float) -> list[Box]:
        """Where the band of `owner` meets that of `viewer` widened by `reach`: on a torus, in up to three parts."""
        seen, (own_low, own_high) = self.visible(viewer, reach), self._band(owner)
        height = self.grid.ymax - self.grid.ymin
        own_low, own_high = max(own_low, self.grid.ymin), min(own_high, self.grid.ymax)
        parts = (
            Box(-math.inf, max(seen.ymin + shift, own_low), math.inf, min(seen.ymax + shift, own_high))
            for shift in ((0, -height, height) if self.wraps else (0,))
        )
        return [part for part in parts if part.ymin <= part.ymax]

    def number_newborns(self, cluster: Cluster, mine: Rows | None) -> tuple[NDArray[np.int64], int]:
        """Bands lie from south to north, so `mine` follow the newborns of all lower ranks of the `cluster`."""
        counts = cluster.gather(0 if mine is None else len(mine["id"]))
        return sum(counts[: cluster.rank]) + np.arange(counts[cluster.rank]), sum(counts)

    def _band(self, rank: int) -> tuple[float, float]:
        low = self.cuts.item(rank - 1) if rank else -math.inf
        return low, self.cuts.item(rank) if rank < len(self.cuts) else math.inf
