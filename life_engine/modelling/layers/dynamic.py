"""A raster that agents and whole-grid rules change."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.schema import DataLayerSchema
from life_engine.distribution.cluster import Cluster
from life_engine.kernels import edits, gis, rasters, reach, shapes
from life_engine.kernels.ordering import order_by
from life_engine.kernels.outbox import Outbox
from life_engine.modelling.access import TAKE_TURNS, WorldAccess
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.layers.raster import RasterLayer
from life_engine.modelling.queries import callback, changes, for_model_code, in_turn, is_local, refuse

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

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`."""
        super().__init__(world, declared)
        self._edits = Outbox(world.slots, edits.WORDS)
        self._changed = Outbox(world.slots, 1)  # the cells that turns have changed
        self._box, self._changed_box, self._control = self._edits.block, self._changed.block, world.slots.control
        self._space = next((index.block for index in world.indexes.values()), 0)  # any has the world's bounds

    def at(self, x: float, y: float, default: float = math.nan) -> float:
        """The value of the cell at `x`, `y`, or `default` where there is no data and outside the bounds.

        On a torus, the position is first wrapped round.
        """
        return gis.raster_at(self._within_reach(x, y) if is_local(self) else self._block, x, y, default)

    def _within_reach(self, x: float, y: float) -> int:
        reach.check_reach(self._control, self._space, x, y, 0.0)
        return self._block

    def _measure(self, count: int, shape: int) -> shapes.Running:
        if is_local(self):
            reach.check_corners(self._control, self._space, self._corners, count)
        return shapes.over_raster(self._block, self._corners, count, shape)

    def _change(self, x: float, y: float, kind: int, amount: float) -> float:
        changes(self)
        if in_turn(self):
            return edits.change_now(
                self._within_reach(x, y) if is_local(self) else self._block, self._changed_box, x, y, kind, amount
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
            rasters.regrow(self.values.reshape(-1), amount, limit)
            return
        cells = self.values  # either may be an array, with a value for each cell
        np.maximum(cells, np.minimum(cells + amount, limit), out=cells, where=amount >= 0)
        np.add(cells, amount, out=cells, where=amount < 0)

    @for_model_code
    def decay(self, share: float) -> None:
        """Let every cell lose a `share` of its value, from 0 to 1. For the code of a model or layer."""
        np.multiply(self.values, 1.0 - _share(share), out=self._cells)

    @for_model_code
    def diffuse(self, share: float, neighbours: int = 4) -> None:
        """Let every cell give a `share` of its value, from 0 to 1, in equal parts to its 4 or 8 `neighbours`.

        A cell keeps the part for a neighbour that has no data, or that lies beyond the edge of a world that is not a
        torus. So the total stays the same. With 8, it is NetLogo's `diffuse`. For the code of a model or layer.
        """
        if neighbours not in (4, 8):
            raise ValueError(f"a cell has 4 or 8 neighbours, not {neighbours!r:.20}")
        width, part = self.values.shape[1], _share(share) / neighbours
        spare = np.empty(4 * (width + 2))
        rasters.diffuse(self.values.reshape(-1), width, float(part), neighbours == 8, self._world.wraps, spare)

    def _load(self, data: NDArray[np.float64]) -> None:
        super()._load(np.array(data, np.float64, order="C"))
        self._cells.flags.writeable = True

    def _state(self) -> dict[str, NDArray[Any]]:
        return {"cells": self._cells}

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        self._cells[:] = state["cells"]

    def _note(self, cells: NDArray[np.int64]) -> None:
        """Called with the numbers of the `cells` that `_apply` has changed. -1 is a position outside the bounds."""

    def _apply(self, cluster: Cluster) -> None:
        if cluster.size == 1 and not (self._edits.count or self._changed.count):
            return
        mine, changed = self._edits.take(), self._changed.take()[:, 0]
        values = self._cells.reshape(-1)[changed] if cluster.size > 1 else None
        batches, in_turns = zip(*cluster.gather((mine, (changed, values))), strict=True)
        for cells, values in in_turns:
            if len(cells):
                if values is not None:
                    self._cells.reshape(-1)[cells] = values
                self._note(cells)
        posted = np.concatenate(batches) if cluster.size > 1 else mine
        if not len(posted):
            return
        order = order_by(posted[:, edits.CELL], posted[:, edits.RANDOM_KEY])
        edits.apply(posted.reshape(-1), posted.reshape(-1).view(np.float64), order, self._cells.reshape(-1))
        self._note(posted[:, edits.CELL])
        first = sum(map(len, batches[: cluster.rank]))
        mine = posted[first : first + len(mine)]
        for table in self._world.tables.values():
            edits.call_back(mine.reshape(-1), table.block.offset, table.calls.block, table.calls.width)


def _share(share: float) -> float:
    if not 0.0 <= share <= 1.0:
        raise ValueError(f"the share must be between 0 and 1, but it is {share:g}")
    return share
