"""Keeps a layer at one agent a cell.

Every rank knows which cells are taken, receives all claims, and settles them in the same way.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import UserError
from life_engine.base.inputs import Rows
from life_engine.base.scenario import Grid
from life_engine.distribution.cluster import Cluster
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
    """

    def __init__(self, block: Block, grid: Grid, mask: NDArray[np.bool_] | None) -> None:
        """Start with no agent on the `grid`, in a `block` of slots. `mask` is the boundary's, if there is one."""
        self.cells = (
            np.zeros(grid.width * grid.height, np.uint8) if mask is None else (~mask[::-1]).astype(np.uint8).ravel()
        )
        self.block, self.is_counted = block, False
        self._changed = Outbox(block.part(turns.CHANGED_CELLS, 3), 1)
        block.ints[turns.TAKEN] = self.cells.ctypes.data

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
        self._table, self._grid, self._cluster = table, grid, cluster
        self.taken, self._taken = taken, taken.cells

    def _cells(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> Ints:
        grid = self._grid
        row, column = (
            ((y - grid.ymin) / grid.cell_size).astype(np.int64),
            ((x - grid.xmin) / grid.cell_size).astype(np.int64),
        )
        return row * grid.width + column

    def centres(self, cells: Ints) -> Rows:
        """The columns x and y of the centres of these `cells`."""
        grid = self._grid
        row, column = np.divmod(cells, grid.width)
        return {"x": grid.xmin + (column + 0.5) * grid.cell_size, "y": grid.ymin + (row + 0.5) * grid.cell_size}

    def place_first_agents(self, key: int) -> None:
        """Give a cell to each agent that the run starts with. Collective.

        Where several start on one cell, all but one go to empty cells, chosen at random from `key`. Raises UserError if
        there are more agents than cells.
        """
        table, room = self._table, len(self._taken) - int(self._taken.sum())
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
        granted = self._settle(random_keys, origins, wishes, self._cells(x[dead], y[dead]))
        going = np.flatnonzero(granted[: len(rows)] != origins[: len(rows)])
        return rows[going], granted[going], newborns and select(newborns, granted[len(rows) :] != NOWHERE)

    def _settle(self, random_keys: Ints, origins: Ints, wishes: Ints, freed: Ints) -> Ints:
        batches, count = self._cluster.gather((random_keys, origins, wishes, freed)), len(random_keys)
        if len(batches) > 1:
            random_keys, origins, wishes, freed = map(np.concatenate, zip(*batches, strict=True))
        self._taken[freed], self.taken.is_counted = 0, False
        order, granted = order_by(random_keys), np.empty(len(random_keys), np.int64)
        claims.grant_wishes(order, origins, wishes, self._taken, granted)
        if (wishes == ANYWHERE).any():
            claims.grant_any(
                order, random_keys, origins, wishes, self._taken, np.flatnonzero(self._taken == 0), granted
            )
        first = sum(len(batch[0]) for batch in batches[: self._cluster.rank])
        return granted[first : first + count]


def _random_keys(key: int, ids: Ints) -> Ints:
    random_keys = np.empty(len(ids), np.int64)
    claims.draw_random_keys(key, ids, random_keys)
    return random_keys
