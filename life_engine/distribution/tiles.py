"""The tiles of the order "local": how the world is cut in one phase, and in which order its agents then act.

Tiles have four colours, as in a pattern of 2 x 2. A turn touches nothing beyond a `margin` around its agent's tile, and
a tile is wider than two margins. So two tiles of one colour never touch the same agent or cell, and it does not matter
which runs first, or on which rank.
"""

from __future__ import annotations

import math
from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from life_engine.base.scenario import Grid
from life_engine.distribution.partition import Partition
from life_engine.kernels import randomness, turn_order
from life_engine.storage.table import STATE, Table

COLOURS = 4
_MARGINS_WIDE = 4  # wider tiles are nearer to a random order, and narrower ones need narrower borders between ranks
_FEWEST_AGENTS = 16  # on average in a tile, so that empty tiles cost little
_MOST_ON_AXIS = 2000


def _cut(low: float, length: float, side: float, shift: float, *, wraps: bool) -> turn_order.Axis:
    """Cut an axis into tiles of at least `side`, moved by the share `shift` of one. A torus needs an even number."""
    count = int(length / side) // 2 * 2
    if count < 2:
        return low, 1 / length, 1, 0
    return low - shift * length / count, count / length, count + (not wraps), int(wraps)


def _centres(axis: turn_order.Axis, tiles: NDArray[np.int64], low: float, high: float) -> NDArray[np.float64]:
    """Those of these `tiles`, from `low` to `high`. On a torus, that of the first may lie across the edge."""
    start, per_unit, _, wraps = axis
    centres = start + (tiles + 0.5) / per_unit
    return np.where(wraps & (centres < low), centres + (high - low), centres).clip(low, high)


class Tiles:
    """The tiles of one phase. They follow from the scenario and the seed, and never from the split between ranks.

    Attributes:
        count: How many there are.
        border: How far beyond its own area a rank needs the agents. Those that its tiles can touch began within that.
        gap: The least distance between what two tiles of one colour can touch.
    """

    def __init__(self, key: int, grid: Grid, margin: float, population: int, *, wraps: bool) -> None:
        """Draw the tiles.

        Args:
            key: The random key of the phase.
            grid: The scenario's bounds.
            margin: How far from its agent a turn can touch anything, along either axis.
            population: About how many agents take a turn.
            wraps: Whether the world is a torus.
        """
        self._key, self._grid = key, grid
        width, height = grid.xmax - grid.xmin, grid.ymax - grid.ymin
        roomy = math.sqrt(width * height * _FEWEST_AGENTS / max(population, 16 * _FEWEST_AGENTS))
        side = max(_MARGINS_WIDE * margin, roomy, max(width, height) / _MOST_ON_AXIS)
        shifts = [randomness.derive(key, part) % 2**53 / 2**53 for part in (-1, -2)]
        self._across = _cut(grid.xmin, width, side, shifts[0], wraps=wraps)
        self._up = _cut(grid.ymin, height, side, shifts[1], wraps=wraps)
        self.count = self._across[2] * self._up[2]
        # A tile's owner has its centre. Agents within a margin of the tile began within another margin of that.
        self.border = 0.5 / min(self._across[1], self._up[1]) + 2 * margin
        self.gap = 1 / max(self._across[1], self._up[1]) - 2 * margin

    def _sequence(self, partition: Partition, rank: int) -> tuple[NDArray[np.int32], list[int]]:
        """Each tile's position among those that `rank` runs, or -1, and how many of them each colour ends at."""
        grid, (row, column) = self._grid, np.divmod(np.arange(self.count), self._across[2])
        turn_order.shuffle(randomness.derive(self._key, -3), colours := np.arange(COLOURS))
        round_of = colours[2 * (row % 2) + column % 2]
        x, y = _centres(self._across, column, grid.xmin, grid.xmax), _centres(self._up, row, grid.ymin, grid.ymax)
        mine = np.flatnonzero(partition.owners(x, y) == rank)
        slots = np.full(self.count, -1, np.int32)
        slots[mine[np.argsort(round_of[mine].astype(np.uint8), kind="stable")]] = np.arange(len(mine))
        return slots, np.bincount(round_of[mine], minlength=COLOURS).cumsum().tolist()

    def order(
        self, tables: Mapping[int, Table], partition: Partition, rank: int
    ) -> tuple[NDArray[np.int64], list[NDArray[np.int64]]]:
        """The order of the agents in `tables` that stand on the tiles that `rank` runs under `partition`.

        Each table is given by its position in its group. Returns the order's entries, with some to spare, and for
        each colour the positions at which its tiles begin, and the last ends.
        """
        slots, last_tiles = self._sequence(partition, rank)
        counts = np.zeros(last_tiles[-1], np.int64)
        tiles = [np.empty(table.used, np.int32) for table in tables.values()]
        for table, own in zip(tables.values(), tiles, strict=True):
            turn_order.count_in_tiles(self._across, self._up, table["x"], table["y"], table[STATE], slots, own, counts)
        ends, total = counts.cumsum() - counts, int(counts.sum())
        order, keys = np.empty(total + turn_order.LOOK_AHEAD, np.int64), np.empty(total, np.int64)
        for (member, table), own in zip(tables.items(), tiles, strict=True):
            turn_order.place_in_tiles(
                randomness.derive(self._key, member), member, table["id"], own, slots, ends, order, keys
            )
        turn_order.sort_tiles(ends, order, keys, np.empty(3 * counts.max(initial=0) + 3, np.int64))
        bounds = np.concatenate([[0], ends])
        return order, [bounds[first : last + 1] for first, last in zip([0, *last_tiles], last_tiles, strict=False)]
