"""Splits space into bands from south to north, and each into blocks from west to east: one for each rank.

All blocks have equal shares of the work. They are about square, so a rank's borders do not grow with more ranks.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Rows
from life_engine.base.scenario import Box, Grid
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.partition import Floats, overlaps
from life_engine.kernels.ordering import order_by
from life_engine.storage.table import Table, concatenate, select

_BINS = 1 << 14
_FULL_LOAD = 2.0**40  # loads are added up as whole numbers, whose sum is this


def _bins(positions: Floats, low: float, high: float) -> NDArray[np.int64]:
    return ((positions - low) * (_BINS / (high - low))).astype(np.int64).clip(0, _BINS - 1)


def _load(
    cluster: Cluster, costs: Mapping[Table, float], size: int, bin_of: Callable[[Rows], NDArray[np.int64]]
) -> Floats:
    """The work of all ranks in each of `size` bins."""
    load = np.zeros(size)
    for table, cost in costs.items():
        for rows in table.real_blocks("xy", 1 << 18):
            load += np.bincount(bin_of(rows), minlength=size) * cost
    everyones = math.fsum(cluster.gather(float(load.sum())))
    cluster.add_up(whole := (load * (_FULL_LOAD / everyones if everyones else 0.0)).astype(np.int64))
    return whole.astype(np.float64) + 1e-3  # an empty world is split evenly


def _cuts(load: Floats, parts: int, low: float, high: float) -> Floats:
    """Where to cut an axis from `low` to `high` into so many `parts` with equal shares of the `load` in its bins."""
    below = np.cumsum(load)
    bins: NDArray[np.int64] = below.searchsorted(below[-1] * np.arange(1, parts) / parts) + 1
    return low + bins.astype(np.float64) * ((high - low) / _BINS)


@dataclass(frozen=True)
class Blocks:
    """A Partition. Ranks are numbered band by band, and from the west in each.

    Attributes:
        cuts: Cuts along y that give each rank an equal slice. A band has the slices of its ranks.
        firsts: The first rank of each band, and then the number of ranks.
        across: For each band, its cuts along x. A position on a cut belongs to the rank after it.
    """

    cuts: Floats
    firsts: NDArray[np.int64]
    across: list[Floats]
    grid: Grid
    wraps: bool

    @classmethod
    def by_load(cls, cluster: Cluster, grid: Grid, costs: Mapping[Table, float], wraps: bool) -> Blocks:
        """Cut the blocks so that all ranks have about the same work. Collective.

        Args:
            cluster: The run's ranks.
            grid: The scenario's bounds.
            costs: What one of this rank's agents costs, by layer.
            wraps: Whether the world is a torus.
        """
        if (size := cluster.size) == 1:
            return cls(np.empty(0), np.arange(2), [np.empty(0)], grid, wraps)
        columns = max(1, int(math.sqrt(size * (grid.xmax - grid.xmin) / (grid.ymax - grid.ymin) + 1e-9)))
        bands = math.ceil(size / columns)
        firsts = size * np.arange(bands + 1) // bands
        cuts = _cuts(
            _load(cluster, costs, _BINS, lambda rows: _bins(rows["y"], grid.ymin, grid.ymax)),
            size,
            grid.ymin,
            grid.ymax,
        )
        if bands == size:
            return cls(cuts, firsts, [np.empty(0)] * bands, grid, wraps)

        def band_and_bin(rows: Rows) -> NDArray[np.int64]:
            return cuts[firsts[1:-1] - 1].searchsorted(rows["y"], "right") * _BINS + _bins(
                rows["x"], grid.xmin, grid.xmax
            )

        loads = _load(cluster, costs, bands * _BINS, band_and_bin).reshape(bands, _BINS)
        across = [_cuts(*each, grid.xmin, grid.xmax) for each in zip(loads, np.diff(firsts).tolist(), strict=True)]
        return cls(cuts, firsts, across, grid, wraps)

    def owners(self, x: Floats, y: Floats) -> NDArray[np.int64]:
        """The block in which each position of `x` and `y` lies."""
        if self._is_in_slices:
            return self.cuts.searchsorted(y, side="right")
        bands = self.cuts[self.firsts[1:-1] - 1].searchsorted(y, side="right")
        owners = self.firsts[bands]
        for band in np.flatnonzero(np.bincount(bands)):
            owners[bands == band] += self.across[band].searchsorted(x[bands == band], side="right")
        return owners

    def area(self, rank: int) -> Box:
        """The block of `rank`, without its northern and eastern edges. Those at the bounds lie at infinity."""
        return self._areas[rank]

    def visible(self, rank: int, reach: float) -> Box:
        """The block of `rank`, widened by `reach`."""
        own, grid = self._within_bounds(rank), self.grid
        longest = max(grid.xmax - grid.xmin, grid.ymax - grid.ymin)
        margin = min(reach, longest) * (1 + 1e-9) + 1e-9 * max(map(abs, grid.bounds))  # and for rounding
        return Box(own.xmin - margin, own.ymin - margin, own.xmax + margin, own.ymax + margin)

    def shown(self, owner: int, viewer: int, reach: float) -> list[Box]:
        """Where the block of `owner` meets that of `viewer` widened by `reach`: on a torus, in up to nine parts."""
        seen, own, grid = self.visible(viewer, reach), self._within_bounds(owner), self.grid
        ups = overlaps((own.ymin, own.ymax), (seen.ymin, seen.ymax), (grid.ymax - grid.ymin) * self.wraps)
        across = overlaps((own.xmin, own.xmax), (seen.xmin, seen.xmax), (grid.xmax - grid.xmin) * self.wraps)
        if (own.xmin, own.xmax) in across:
            across = [(own.xmin, own.xmax)]
        return [Box(west, south, east, north) for south, north in ups for west, east in across]

    def number_newborns(self, cluster: Cluster, mine: Rows | None) -> tuple[NDArray[np.int64], int]:
        """Each rank of the `cluster` numbers those in its slice. It tells the owners, which have them as `mine`."""
        if self._is_in_slices:
            count = 0 if mine is None else len(mine["id"])
            first, total = cluster.total_before(count)
            return first + np.arange(count), total
        outgoing: list[Rows | None] = [None] * cluster.size
        if mine is not None:
            keys, ends = (
                {name: mine[name] for name in ("y", "x", "id")},
                [*mine["y"].searchsorted(self.cuts), len(mine["y"])],
            )
            for rank, (start, stop) in enumerate(zip([0, *ends], ends, strict=False)):
                outgoing[rank] = select(keys, slice(start, stop)) if stop > start else None
        asked = {rank: keys for rank, keys in enumerate(cluster.exchange(outgoing)) if keys is not None}
        first, total = cluster.total_before(sum(len(keys["id"]) for keys in asked.values()))
        answers: list[NDArray[np.int64] | None] = [None] * cluster.size
        if asked:
            numbers = np.empty_like(order := order_by(*concatenate(list(asked.values())).values()))
            numbers[order] = first + np.arange(len(order))
            for rank, keys in asked.items():
                answers[rank], numbers = np.split(numbers, [len(keys["id"])])
        given = (each for each in cluster.exchange(answers) if each is not None)
        return np.concatenate([np.empty(0, np.int64), *given]), total

    @property
    def _is_in_slices(self) -> bool:
        return len(self.across) == len(self.cuts) + 1

    @cached_property
    def _areas(self) -> list[Box]:
        edges, areas = [-math.inf, *self.cuts.tolist(), math.inf], list[Box]()
        for first, stop, cuts in zip(self.firsts, self.firsts[1:], self.across, strict=False):
            sides = [-math.inf, *cuts.tolist(), math.inf]
            areas += (Box(west, edges[first], east, edges[stop]) for west, east in itertools.pairwise(sides))
        return areas

    def _within_bounds(self, rank: int) -> Box:
        own, grid = self._areas[rank], self.grid
        return Box(*map(max, own[:2], grid.bounds[:2]), *map(min, own[2:], grid.bounds[2:]))
