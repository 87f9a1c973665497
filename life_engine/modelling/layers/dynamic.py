"""A raster that agents and whole-grid rules change."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from typing import Any, cast

import numpy as np
from numpy.typing import NDArray

from life_engine.base.schema import DataLayerSchema
from life_engine.distribution import split_raster
from life_engine.distribution.cell_blocks import CellBlocks
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.partition import Partition
from life_engine.distribution.split_raster import SplitRaster
from life_engine.kernels import edits, holding, rasters, reach, shapes
from life_engine.kernels.holding import HOLDING_SLOTS
from life_engine.kernels.outbox import Outbox
from life_engine.modelling.access import TAKE_TURNS, WorldAccess
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.layers.raster import RasterLayer
from life_engine.modelling.queries import callback, changes, for_model_code, has_read, in_turn, is_local, refuse

_MOST_READS = 1000  # of single cells in a tick by the model's own code, each of which takes a meeting of all ranks
_TAKE_NEEDS_THEN = f"take() has its answer at once only in a turn. Name a @remote method with then=, or {TAKE_TURNS}"


class DynamicRaster(RasterLayer, ChangingLayer):
    """A raster that agents and the model can change. It starts from data, from its published default, or at 0.

    In a turn, the changes of `add`, `set` and `take` take effect at once. In a simultaneous layer, they do once all its
    agents have stepped, in random order for each cell. Until then, `at` gives the old value. A model or layer can call
    `add` and `set` too. Unless its code counts as a turn, they take effect when its method returns. These methods do
    nothing to a cell with no data, or outside the bounds. On a torus, a position is first wrapped round.

    `regrow`, `decay` and `diffuse` change all cells with data at once. They are for the code of a model or layer, which
    can also change `values` in place, with NumPy.

    Example:
        class Ant(Agent):
            def step(self, world: Nest) -> None:
                world.scent.add(self.x, self.y, 1.0)

        class Nest(Model):
            scent: DynamicRaster
            ants: AgentLayer[Ant] = agents()

            def step(self) -> None:
                self.scent.diffuse(0.2)
                self.scent.decay(0.05)
    """

    _needs_data = False
    _has_cells = True
    _split: SplitRaster | None = None

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`."""
        super().__init__(world, declared)
        self._edits = Outbox(world.slots, edits.WORDS)
        self._changed = Outbox(world.slots, 1)  # the cells that turns have changed
        self._box, self._changed_box, self._control = self._edits.block, self._changed.block, world.slots.control
        self._space = next((index.block for index in world.indexes.values()), 0)  # any has the world's bounds
        self._holding, self._source = world.slots.block(HOLDING_SLOTS), cast(NDArray[np.float64] | None, None)
        self._reads_in_tick = 0  # by the model's own code

    def at(self, x: float, y: float, default: float = math.nan) -> float:
        """The value of the cell at `x`, `y`, or `default` where there is no data and outside the bounds.

        On a torus, the position is first wrapped round.
        """
        value = edits.value_at(
            self._within_reach(x, y) if is_local(self) else self._block, self._holding, x, y, default
        )
        has_read(self)
        return value

    @property
    def values(self) -> NDArray[np.float64]:
        """All cells as `values[row, column]`, north row first, with NaN for no data. For the code of a model or layer.

        It is not a copy, and can be written to. So from the first use on, every process holds all cells.
        """
        self._world.require_model_code("use all cells of")
        self._join()
        return self._cells

    def _within_reach(self, x: float, y: float) -> int:
        reach.check_reach(self._control, self._space, x, y, 0.0)
        return self._block

    def _measure(self, count: int, shape: int) -> shapes.Running:
        if is_local(self):
            reach.check_corners(self._control, self._space, self._corners, count)
        holding.hold(self._holding, holding.EVERYTHING)
        measured = shapes.over_raster(self._block, self._corners, count, shape)
        has_read(self)
        return measured

    def _change(self, x: float, y: float, kind: int, amount: float) -> float:
        changes(self)
        if in_turn(self):
            return edits.change_now(
                self._within_reach(x, y) if is_local(self) else self._block,
                self._holding,
                self._changed_box,
                x,
                y,
                kind,
                amount,
            )
        edits.post(self._control, self._block, self._box, x, y, kind, amount, (0, 0, 0))
        return 0.0

    def add(self, x: float, y: float, amount: float) -> None:
        """Add `amount` to the cell at `x`, `y`. It must be finite. It may be negative, and so may the result."""
        self._change(x, y, edits.ADD, amount)

    def set(self, x: float, y: float, value: float) -> None:
        """Set the cell at `x`, `y` to a finite `value`. If several agents set it at once, a random one of them wins."""
        self._change(x, y, edits.SET, value)

    def take(self, x: float, y: float, amount: float, then: Callable[[Any, float], None] | None = None) -> float:
        """Take up to `amount` from the cell at `x`, `y`, but no more than it holds. For agents' code.

        `amount` is finite, and 0 or more. `then` is a `@remote` method of the agent itself that takes one float. It is
        called with the amount that the agent got, even if that is 0: later in the phase, or in a turn at once. In a
        turn, that amount is also returned, and `then` is not needed. In a simultaneous layer the result is NaN.

        Example:
            def step(self, world: Meadow) -> None:
                world.grass.take(self.x, self.y, 3.0, then=self.eat)

            @remote
            def eat(self, world: Meadow, grass: float) -> None:
                self.energy += grass
        """
        if in_turn(self):
            taken = self._change(x, y, edits.TAKE, amount)
            if then is not None:
                then(self._world.model, taken)
            return taken
        if then is None:
            refuse(_TAKE_NEEDS_THEN)
        changes(self)
        edits.post(self._control, self._block, self._box, x, y, edits.TAKE, amount, callback(then))
        return math.nan

    @for_model_code
    def regrow(self, amount: float, limit: float = math.inf) -> None:
        """Add `amount` to every cell, but not beyond `limit`. A cell that is already above the limit keeps its value.

        A negative amount lowers every cell, with no limit. For the code of a model or layer.
        """
        if isinstance(amount, int | float) and isinstance(limit, int | float):
            self._change_each(lambda cells: rasters.regrow(cells.reshape(-1), amount, limit))
            return
        cells = self.values  # either may be an array, with a value for each cell
        np.maximum(cells, np.minimum(cells + amount, limit), out=cells, where=amount >= 0)
        np.add(cells, amount, out=cells, where=amount < 0)

    @for_model_code
    def decay(self, share: float) -> None:
        """Let every cell lose a `share` of its value, from 0 to 1. For the code of a model or layer."""
        kept = 1.0 - _share(share)
        self._change_each(lambda cells: np.multiply(cells, kept, out=cells))

    def _change_each(self, change: Callable[[NDArray[np.float64]], object]) -> None:
        self._world.require_model_code("use all cells of")
        if self._split:
            self._split.change_each(change)
        else:
            change(self.values)

    @for_model_code
    def diffuse(self, share: float, neighbours: int = 4) -> None:
        """Let every cell give a `share` of its value, from 0 to 1, in equal parts to its 4 or 8 `neighbours`.

        A cell keeps the part for a neighbour that has no data, or that lies beyond the edge of a world that is not a
        torus. So the total stays the same. With 8, it is NetLogo's `diffuse`. For the code of a model or layer.
        """
        if neighbours not in (4, 8):
            raise ValueError(f"a cell has 4 or 8 neighbours, not {neighbours!r:.20}")
        part = float(_share(share) / neighbours)
        self._world.require_model_code("use all cells of")
        if self._split:
            self._split.diffuse(part, has_corners=neighbours == 8)
        else:
            width = self.values.shape[1]
            rasters.diffuse(
                self._cells.reshape(-1), width, part, neighbours == 8, self._world.wraps, np.empty(4 * width + 8)
            )

    def _uniform(self, value: float) -> NDArray[np.float64]:
        grid = self._world.grid
        return (
            np.broadcast_to(float(value), (grid.height, grid.width))
            if self._world.mask is None
            else super()._uniform(value)
        )

    def _load(self, data: NDArray[np.float64]) -> None:
        grid, is_plain = self._world.grid, type(self) is DynamicRaster  # a subclass may use all cells
        if (
            is_plain
            and self._world.container.cluster.size > 1
            and np.shape(data) == (grid.height, grid.width)
            and np.size(data) >= split_raster.FEWEST_CELLS
        ):
            self._source = data  # until space is split
        else:
            self._hold_whole(np.array(data, np.float64, order="C"))

    def _hold_whole(self, cells: NDArray[np.float64]) -> None:
        super()._load(cells)
        self._cells.flags.writeable = True

    def _follow(self, partition: Partition) -> None:
        world, cluster = self._world, self._world.container.cluster
        if self._source is None and not self._split:
            return
        blocks = CellBlocks(partition, cluster.size, world.grid, wraps=world.wraps, from_north=True)
        if self._split:
            self._split.follow(blocks)
        else:
            assert self._source is not None
            self._split, self._source = (
                SplitRaster(self._source, blocks, self._holding, cluster, wraps=world.wraps),
                None,
            )
        self._hold_whole(self._split.cells)

    def _join(self) -> None:
        if split := self._split:
            self._hold_whole(split.whole())
            split.release()
            self._split = None

    def _after_reading(self) -> None:
        if self._split:
            self._world.container.cluster.total(0)  # the owner answers while it waits here
            self._reads_in_tick += 1
            if self._reads_in_tick > _MOST_READS:
                self._join()

    def _end_tick(self, tick: int) -> None:
        self._reads_in_tick = 0
        if self._split and self._split.is_read_everywhere():
            self._join()

    def _has_gaps(self) -> bool:
        return self._split.has_gaps() if self._split else super()._has_gaps()

    def _state(self) -> dict[str, NDArray[Any]]:
        return {"cells": self._split.whole() if self._split else self._cells}

    def _hashed(self) -> Iterable[NDArray[Any]]:
        return self._split.stripes() if self._split else super()._hashed()

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        if self._source is None:
            self._cells[:] = state["cells"]
        else:
            self._source = state["cells"]

    def _note(self, cells: NDArray[np.int64]) -> None:
        """Called with the numbers of the `cells` that `_apply` has changed. -1 is a position outside the bounds."""

    def _apply(self, cluster: Cluster) -> None:
        if cluster.size == 1 and not (self._edits.count or self._changed.count):
            return
        mine, changed = self._edits.take(), self._changed.take()[:, 0]
        if self._split:
            self._split.apply(mine, changed, is_on_all_ranks=cluster.size == 1)
        else:
            mine = self._apply_to_whole(mine, changed, cluster)
        for table in self._world.tables.values() if len(mine) else ():
            edits.call_back(mine.reshape(-1), table.block.offset, table.calls.block, table.calls.width)

    def _apply_to_whole(
        self, mine: NDArray[np.int64], changed: NDArray[np.int64], cluster: Cluster
    ) -> NDArray[np.int64]:
        """Every rank applies all edits. Returns this one's, with the amounts that they got."""
        cells, posted, first = self._cells.reshape(-1), mine, 0
        if cluster.size > 1:
            batches, in_turns, values = zip(*cluster.gather((mine, changed, cells[changed])), strict=True)
            posted, first = np.concatenate(batches), sum(map(len, batches[: cluster.rank]))
            for numbers, new in zip(in_turns, values, strict=True):
                cells[numbers] = new
            changed = np.concatenate(in_turns)
        if len(changed):
            self._note(changed)
        if len(posted):
            edits.apply_in_order(posted, cells)
            self._note(posted[:, edits.CELL])
        return posted[first : first + len(mine)]


def _share(share: float) -> float:
    if not 0.0 <= share <= 1.0:
        raise ValueError(f"the share must be between 0 and 1, but it is {share:g}")
    return share
