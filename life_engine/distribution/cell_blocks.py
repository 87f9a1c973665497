"""The cells of the scenario's grid that each rank owns: those whose centres lie in its area."""

from __future__ import annotations

import itertools
from typing import NamedTuple

import numpy as np

from life_engine.base.scenario import Grid
from life_engine.distribution.partition import Partition
from life_engine.kernels.cells import Ints

Part = tuple[slice, slice]  # rows and columns


class _Block(NamedTuple):
    rows: range
    columns: range


class CellBlocks:
    """The ranks' blocks of cells under one partition. Cells are numbered row by row."""

    def __init__(self, partition: Partition, ranks: int, grid: Grid, *, wraps: bool, from_north: bool) -> None:
        """Find the blocks of so many `ranks` under a `partition` of a `grid`.

        That may be one that `wraps`, and its rows count `from_north`, or else from the south.
        """
        self._partition, self._wraps, self.shape = partition, wraps, (grid.height, grid.width)
        self._xs = (grid.xmin + (np.arange(grid.width) + 0.5) * grid.cell_size).clip(max=grid.xmax)
        steps = (np.arange(grid.height) + 0.5) * grid.cell_size
        self._ys = (grid.ymax - steps).clip(grid.ymin) if from_north else grid.ymin + steps
        self._blocks = []
        for area in map(partition.area, range(ranks)):
            south, north = (self._ys[::-1] if from_north else self._ys).searchsorted(area[1::2]).tolist()
            rows = range(grid.height - north, grid.height - south) if from_north else range(south, north)
            self._blocks.append(_Block(rows, range(*self._xs.searchsorted(area[::2]).tolist())))

    def own(self, rank: int) -> Part:
        """The cells of `rank`."""
        rows, columns = self._blocks[rank]
        return slice(rows.start, rows.stop), slice(columns.start, columns.stop)

    def owners(self, cells: Ints) -> Ints:
        """The rank that owns each of the `cells`."""
        rows, columns = np.divmod(cells, self.shape[1])
        return self._partition.owners(self._xs[columns], self._ys[rows])

    def distance(self, rank: int, cell: int) -> int:
        """The narrowest border around the block of `rank` that holds a `cell`."""
        return max(
            min(max(span.start - place - shift, place + shift - span.stop + 1, 0) for shift in self._shifts(length))
            for span, place, length in zip(self._blocks[rank], divmod(cell, self.shape[1]), self.shape, strict=True)
        )

    def _shifts(self, length: int) -> tuple[int, ...]:
        return (0, -length, length) if self._wraps else (0,)

    def parts(self, within: Part, viewer: int, border: int) -> list[Part]:
        """The cells `within` a part that lie in the block of the rank `viewer`, or in a `border` around it."""
        axes = []
        for own, seen, length in zip(within, self._blocks[viewer], self.shape, strict=True):
            if self._wraps and len(seen) + 2 * border >= length:
                spans = [own]
            else:
                ends = ((seen.start - border + shift, seen.stop + border + shift) for shift in self._shifts(length))
                spans = [slice(max(start, own.start), min(stop, own.stop)) for start, stop in ends]
            axes.append([each for each in spans if each.start < each.stop])
        return list(itertools.product(axes[0], axes[1]))
