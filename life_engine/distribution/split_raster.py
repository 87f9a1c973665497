"""A changing raster of which each rank holds only its own block of cells, with a border.

The array has the shape of the whole raster, but its other pages are never touched, so they cost no memory. An agent
that reads beyond the border has it widened at once. Owners send the cells that change to the ranks that hold them.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator

import numpy as np

from life_engine.base.memory import untouched_zeros
from life_engine.distribution.cell_blocks import CellBlocks, Part
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.owners import by_rank
from life_engine.kernels import edits, rasters
from life_engine.kernels.cells import Floats, Ints
from life_engine.kernels.holding import EVERYTHING, Holding
from life_engine.kernels.slots import Block

FEWEST_CELLS = 1 << 18  # of a raster that is split
_FIRST_BORDER = 2  # cells
_STRIPE_CELLS = 1 << 20

Patches = list[tuple[Part, Floats]]


class SplitRaster:
    """This rank's share of one raster. Its methods are collective, but for `answer`.

    Attributes:
        cells: Only those that are held have their values.
    """

    def __init__(self, source: Floats, blocks: CellBlocks, holding: Block, cluster: Cluster, *, wraps: bool) -> None:
        """Take this rank's cells under these `blocks` from a whole raster, the `source`, which may be one that `wraps`.

        `holding` is for `hold`, and `cluster` is the run's ranks.
        """
        self._holding_block, self._cluster, self._wraps = holding, cluster, wraps
        self._service, self._border = cluster.serve(self), _FIRST_BORDER
        self._begin(blocks, [_FIRST_BORDER] * cluster.size)
        self._put([(part, source[part]) for part in self._window()])

    def _begin(self, blocks: CellBlocks, borders: list[int]) -> None:
        self._blocks, self._own = blocks, blocks.own(self._cluster.rank)
        self.cells: Floats = untouched_zeros(blocks.shape[0] * blocks.shape[1], np.float64).reshape(blocks.shape)
        self._holding = Holding(self._holding_block, self.cells.size, self._fetch)
        self._shown: dict[int, list[Part]] = {}  # the own cells that each other rank holds
        for rank, border in enumerate(borders):
            if rank != self._cluster.rank and (parts := blocks.parts(self._own, rank, border)):
                self._shown[rank] = parts

    def _window(self) -> list[Part]:
        height, width = self._blocks.shape
        return self._blocks.parts((slice(0, height), slice(0, width)), self._cluster.rank, self._border)

    def _patches(self, parts: list[Part]) -> Patches:
        return [(part, self.cells[part].copy()) for part in parts]

    def _put(self, patches: Patches) -> None:
        for part, values in patches:
            self.cells[part] = values
            self._holding.held.reshape(self.cells.shape)[part] = 1

    def _fetch(self, cell: int) -> None:
        cluster, blocks, held = self._cluster, self._blocks, self._holding.held.reshape(self.cells.shape)
        needed = max(blocks.shape) if cell == EVERYTHING else blocks.distance(cluster.rank, cell)
        self._border = min(max(2 * self._border, needed), max(blocks.shape))
        for owner in range(cluster.size):
            if owner != cluster.rank and blocks.parts(blocks.own(owner), cluster.rank, self._border):
                for part, values in cluster.ask(owner, self._service, self._border):
                    np.copyto(self.cells[part], values, where=held[part] == 0)  # a turn may have changed the others
                    held[part] = 1
        if self._border == max(blocks.shape):
            self._holding.mark_everything()

    def answer(self, rank: int, border: int) -> Patches:
        """The own cells within the new `border` of another `rank`."""
        self._shown[rank] = self._blocks.parts(self._own, rank, border)
        return self._patches(self._shown[rank])

    def follow(self, blocks: CellBlocks) -> None:
        """Hand the cells to their owners under new `blocks`."""
        borders = self._cluster.gather(self._border)
        outgoing = [self._patches(blocks.parts(self._own, rank, border)) or None for rank, border in enumerate(borders)]
        incoming = self._cluster.exchange(outgoing)
        self._begin(blocks, borders)
        for patches in filter(None, incoming):
            self._put(patches)

    def is_read_everywhere(self) -> bool:
        """Whether any rank has come to hold all cells."""
        return self._cluster.total(self._border == max(self._blocks.shape)) > 0

    def stripes(self) -> Iterator[Floats]:
        """The whole raster, a few rows at a time."""
        (height, width), (rows, columns) = self._blocks.shape, self._own
        for first in range(0, height, step := max(1, _STRIPE_CELLS // width)):
            stripe, start, stop = (
                np.empty((min(step, height - first), width)),
                max(rows.start, first),
                min(rows.stop, first + step),
            )
            mine = (slice(start - first, stop - first), columns), self.cells[start:stop, columns].copy()
            for part, values in filter(None, self._cluster.gather(mine if start < stop else None)):
                stripe[part] = values
            yield stripe

    def whole(self) -> Floats:
        """A copy of the whole raster."""
        whole, first = np.empty(self._blocks.shape), 0
        for stripe in self.stripes():
            whole[first : (first := first + len(stripe))] = stripe
        return whole

    def has_gaps(self) -> bool:
        """Whether any cell has no data."""
        return self._cluster.total(bool(np.isnan(self.cells[self._own]).any())) > 0

    def release(self) -> None:
        """Tell compiled code that the raster is no longer split."""
        self._holding.release()

    def change_each(self, change: Callable[[Floats], object]) -> None:
        """Have `change` change each cell by itself, in place. It is given some rectangle of them at a time."""
        self._cluster.total(0)  # no rank is still reading
        for part in self._window():
            change(values := np.ascontiguousarray(self.cells[part]))
            self.cells[part] = values

    def diffuse(self, part: float, *, has_corners: bool) -> None:
        """Like `rasters.diffuse` with `part` and `has_corners`."""
        self._cluster.total(0)
        if self.cells[self._own].size:
            rows, columns = (np.arange(span.start - 1, span.stop + 1) for span in self._own)
            padded = np.empty((len(rows), len(columns)))
            padded[1:-1, 1:-1] = self.cells[self._own]
            padded[[0, -1]], padded[:, [0, -1]] = (
                self._around(rows[[0, -1]], columns),
                self._around(rows, columns[[0, -1]]),
            )
            rasters.diffuse(padded.reshape(-1), len(columns), part, has_corners, False, np.empty(4 * len(columns) + 8))
            self.cells[self._own] = padded[1:-1, 1:-1]
        outgoing: list[Patches | None] = [None] * self._cluster.size
        for rank, parts in self._shown.items():
            outgoing[rank] = self._patches(parts)
        for patches in filter(None, self._cluster.exchange(outgoing)):
            self._put(patches)

    def _around(self, rows: Ints, columns: Ints) -> Floats:
        height, width = self._blocks.shape
        exists = ((rows >= 0) & (rows < height))[:, None] & (columns >= 0) & (columns < width)
        return np.where(exists | self._wraps, self.cells[np.ix_(rows % height, columns % width)], np.nan)

    def apply(self, posted: Ints, changed: Ints, *, is_on_all_ranks: bool) -> None:
        """Have the owners apply the edits that this rank has `posted`, and take the cells that turns have `changed`.

        Each edit is left with the amount that it got. Those of a model's own code are alike, as `is_on_all_ranks` says.
        """
        cluster, flat, cells = self._cluster, self.cells.reshape(-1), posted[:, edits.CELL]
        posted[cells < 0, edits.AMOUNT] = 0
        owners = np.where(cells < 0, -1, self._blocks.owners(cells.clip(0)))
        places = by_rank(
            np.where(is_on_all_ranks & (owners != cluster.rank), -1, owners), cluster.size, lambda each: each
        )
        turned = by_rank(self._blocks.owners(changed), cluster.size, changed.__getitem__)
        letters = [
            None
            if mine is None and own is None
            else (posted[:0] if mine is None else posted[mine], own, None if own is None else flat[own])
            for mine, own in zip(places, turned, strict=True)
        ]
        incoming, count = cluster.exchange_and_count(letters, len(posted) + len(changed))
        if count:
            for mine, reply in zip(places, cluster.exchange(self._replies(incoming)), strict=True):
                if reply:
                    flat[reply[1]] = reply[2]
                    if reply[0] is not None:
                        posted[mine, edits.AMOUNT] = reply[0]

    def _replies(
        self, letters: list[tuple[Ints, Ints | None, Floats | None] | None]
    ) -> list[tuple[Ints | None, Ints, Floats] | None]:
        """Carry out what has come. Each rank gets the amounts of its edits, and the changed cells that it holds."""
        flat, given = self.cells.reshape(-1), {rank: letter for rank, letter in enumerate(letters) if letter}
        replies: list[tuple[Ints | None, Ints, Floats] | None] = [None] * len(letters)
        if not given:
            return replies
        for _, cells, values in given.values():
            if cells is not None:
                flat[cells] = values
        edits.apply_in_order(posted := np.concatenate([letter[0] for letter in given.values()]), flat)
        changed = np.concatenate([posted[:, edits.CELL], *(each for _, each, _ in given.values() if each is not None)])
        (rows, columns), amounts = np.divmod(changed, self.cells.shape[1]), {}
        for rank, (own, _, _) in given.items():
            own, posted = np.split(posted, [len(own)])
            if own[:, edits.TABLE].any():
                amounts[rank] = own[:, edits.AMOUNT].copy()
        for rank in self._shown.keys() | amounts.keys():
            is_held = np.zeros(len(changed), bool)
            for up, across in self._shown.get(rank, ()):
                is_held |= (up.start <= rows) & (rows < up.stop) & (across.start <= columns) & (columns < across.stop)
            if rank in amounts or is_held.any():
                replies[rank] = amounts.get(rank), changed[is_held], flat[changed[is_held]]
        return replies
