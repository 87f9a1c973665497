"""Keeps a layer at one agent a cell.

A rank knows which of its own cells are taken. Once an agent has claimed any empty cell, or if the model has local
turns, every rank knows all cells, receives all claims, and settles them in the same way.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import UserError
from life_engine.base.inputs import Rows
from life_engine.base.memory import untouched_zeros
from life_engine.base.scenario import Grid
from life_engine.distribution.cell_blocks import CellBlocks
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.split_claims import grant_split
from life_engine.kernels import claims, turns
from life_engine.kernels.cells import REAL
from life_engine.kernels.claims import ANYWHERE, NOWHERE
from life_engine.kernels.ordering import order_by
from life_engine.kernels.outbox import Outbox
from life_engine.kernels.slots import Block
from life_engine.storage.table import STATE, Table, select

Ints = NDArray[np.int64]


class TakenCells:
    """The taken cells of one exclusive layer, or of those of one group.

    Cells are numbered row by row from the south-west. Those outside the boundary count as taken.

    Attributes:
        cells: 1 for each cell that is taken.
        block: Describes them to the code of a turn.
        is_counted: Whether the block has the number of empty cells.
        blocks: Who owns which cell, while each rank knows only its own. Otherwise None.
        stays_whole: Whether every rank must go on knowing all cells.
    """

    def __init__(self, block: Block, grid: Grid, mask: NDArray[np.bool_] | None, *, stays_whole: bool) -> None:
        """Start with no agent on the `grid`, in a `block` of slots, with the attribute `stays_whole`.

        `mask` is the boundary's, if there is one.
        """
        self.block, self.stays_whole, self._mask, self._shape = block, stays_whole, mask, (grid.height, grid.width)
        self._changed = Outbox(block.part(turns.CHANGED_CELLS, 3), 1)
        self.clear(None, 0)

    def clear(self, blocks: CellBlocks | None, rank: int) -> None:
        """Forget all agents. With `blocks`, only the cells of this `rank` are known from now on."""
        self.blocks, self.is_counted = blocks, False
        self.cells: NDArray[np.uint8] = (untouched_zeros if blocks else np.zeros)(
            self._shape[0] * self._shape[1], np.uint8
        )
        self.block.ints[turns.TAKEN] = self.cells.ctypes.data
        if self._mask is not None:
            known = blocks.own(rank) if blocks else ...
            self.cells.reshape(self._shape)[known] = ~self._mask[::-1][known]

    def count_free(self, cluster: Cluster) -> int:
        """The number of cells that are not taken, on all ranks of `cluster`. Collective."""
        known = self.cells.reshape(self._shape)[self.blocks.own(cluster.rank) if self.blocks else ...]
        free = known.size - int(np.count_nonzero(known))
        return cluster.total(free) if self.blocks else free

    def join(self, cluster: Cluster) -> None:
        """Let all ranks of `cluster` know all cells. Collective."""
        if blocks := self.blocks:
            cells, self.blocks = self.cells.reshape(self._shape), None
            for rank, bits in enumerate(cluster.gather(np.packbits(cells[blocks.own(cluster.rank)]))):
                part = cells[blocks.own(rank)]
                part[...] = np.unpackbits(bits, count=part.size).reshape(part.shape)

    def count_empty(self) -> None:
        """Bring the number of empty cells up to date, before turns begin."""
        if not self.is_counted:
            self.block.ints[turns.EMPTY_COUNT], self.is_counted = len(self.cells) - np.count_nonzero(self.cells), True

    def share_changes(self, cluster: Cluster) -> None:
        """Tell all ranks of `cluster` which cells the "local" turns on this one have changed. Collective."""
        mine = self._changed.take()[:, 0]
        if cluster.size > 1:
            for cells, taken in cluster.gather((mine, self.cells[mine])):
                self.cells[cells] = taken
            self.is_counted = False


class Occupancy:
    """Settles the claims of one layer's agents, after a simultaneous phase.

    Attributes:
        taken: The cells that they and the rest of their group stand on.
    """

    def __init__(self, table: Table, grid: Grid, taken: TakenCells, cluster: Cluster) -> None:
        """Settle for the agents in `table`, on the cells of `grid` that are not `taken`, on all ranks of `cluster`."""
        self._table, self._cluster = table, cluster
        self._layout = grid.xmin, grid.ymin, grid.cell_size, grid.width
        self.taken = taken

    def _cells(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> Ints:
        claims.find_cells(x, y, self._layout, cells := np.empty(len(x), np.int64))
        return cells

    def centres(self, cells: Ints) -> Rows:
        """The columns x and y of the centres of these `cells`."""
        claims.find_centres(cells, self._layout, x := np.empty(len(cells)), y := np.empty(len(cells)))
        return {"x": x, "y": y}

    def enter_own_agents(self) -> None:
        """Mark the cells of this rank's agents as taken."""
        for rows in self._table.real_blocks("xy", 1 << 18):
            self.taken.cells[self._cells(rows["x"], rows["y"])] = 1

    def place_first_agents(self, key: int) -> None:
        """Give a cell to each agent that the run starts with. Collective.

        Where several start on one cell, all but one go to empty cells, chosen at random from `key`. Raises UserError if
        there are more agents than cells.
        """
        table, room = self._table, self.taken.count_free(self._cluster)
        if (count := self._cluster.total(table.real)) > room:
            raise UserError(
                f'"{table.layer.name}" has {count:,} agents, but a cell holds only one, and there are '
                f"{room:,} cells. Use fewer agents or more cells."
            )
        nowhere, nothing = np.full(table.used, NOWHERE), np.empty(0, np.int64)
        cells = self._settle(_random_keys(key, table["id"]), nowhere, self._cells(table["x"], table["y"]), nothing)
        crowded = np.flatnonzero(cells == NOWHERE)
        cells[crowded] = self._settle(
            _random_keys(key, table["id"][crowded]), nowhere[crowded], np.full(len(crowded), ANYWHERE), nothing
        )
        for name, values in self.centres(cells).items():
            table[name][:] = values

    def settle(self, key: int, dead: Ints, newborns: Rows | None, *, moved: bool) -> tuple[Ints, Ints, Rows | None]:
        """Settle a phase's moves and births, in a random order. Collective.

        Positions in the table are put back to where the phase began, which is what other agents still see.

        Args:
            key: The random key of this phase.
            dead: The rows of the agents that leave. Their cells are freed first.
            newborns: The agents that this rank has spawned, if any.
            moved: Whether the phase may have changed positions.

        Returns:
            The rows that move, their new cells, and the newborns that find room.
        """
        table = self._table
        x, y = table.seen["x"][: table.used], table.seen["y"][: table.used]
        rows = table.claims.take()[:, 0]
        if len(rows) > 1 and not (np.diff(rows) > 0).all():
            rows = np.unique(rows)
        rows = rows[table[STATE][rows] == REAL]
        wishes = np.full(len(rows), ANYWHERE)
        if moved:
            walkers = np.flatnonzero(((table["x"] != x) | (table["y"] != y)) & (table[STATE] == REAL))
            wishing = np.setdiff1d(walkers, rows, assume_unique=True)
            rows = np.concatenate([rows, wishing])
            wishes = np.concatenate([wishes, self._cells(table["x"][wishing], table["y"][wishing])])
            table["x"][walkers], table["y"][walkers] = x[walkers], y[walkers]
        random_keys, origins = _random_keys(key, table["id"][rows]), self._cells(x[rows], y[rows])
        if newborns is not None:
            random_keys = np.concatenate([random_keys, _random_keys(~key, newborns["id"])])
            origins = np.concatenate([origins, np.full(len(newborns["id"]), NOWHERE)])
            wishes = np.concatenate([wishes, self._cells(newborns["x"], newborns["y"])])
        was_split = self.taken.blocks
        granted = self._settle(random_keys, origins, wishes, self._cells(x[dead], y[dead]))
        self.taken.stays_whole |= bool(was_split and not self.taken.blocks)
        going = np.flatnonzero(granted[: len(rows)] != origins[: len(rows)])
        return rows[going], granted[going], newborns and select(newborns, granted[len(rows) :] != NOWHERE)

    def _settle(self, random_keys: Ints, origins: Ints, wishes: Ints, freed: Ints) -> Ints:
        taken, self.taken.is_counted = self.taken.cells, False
        if self.taken.blocks and not self._cluster.total(bool((wishes == ANYWHERE).any())):
            taken[freed] = 0
            return grant_split(random_keys, origins, wishes, taken, self.taken.blocks, self._cluster)
        self.taken.join(self._cluster)
        batches, count = self._cluster.gather((random_keys, origins, wishes, freed)), len(random_keys)
        if len(batches) > 1:
            random_keys, origins, wishes, freed = map(np.concatenate, zip(*batches, strict=True))
        taken[freed] = 0
        order, granted = order_by(random_keys), np.empty(len(random_keys), np.int64)
        claims.grant_wishes(order, origins, wishes, taken, granted)
        if (wishes == ANYWHERE).any():
            claims.grant_any(order, random_keys, origins, wishes, taken, np.flatnonzero(taken == 0), granted)
        first = sum(len(batch[0]) for batch in batches[: self._cluster.rank])
        return granted[first : first + count]


def _random_keys(key: int, ids: Ints) -> Ints:
    random_keys = np.empty(len(ids), np.int64)
    claims.draw_random_keys(key, ids, random_keys)
    return random_keys
