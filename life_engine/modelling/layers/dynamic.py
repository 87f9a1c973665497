"""A raster that agents and whole-grid rules change."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.schema import DataLayerSchema
from life_engine.distribution.cluster import Cluster
from life_engine.kernels import call_layout, edits
from life_engine.kernels.ordering import order_by
from life_engine.kernels.outbox import Outbox
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.layers.raster import RasterLayer
from life_engine.modelling.queries import callback, changes, for_model_code


class DynamicRaster(RasterLayer, ChangingLayer):
    """A raster that agents and the model can change. It starts from data, from its published default, or at 0.

    The changes of `add`, `set` and `take` take effect once all agents of the layer have stepped, in random order for
    each cell. Until then, `at` gives the old value. A model or layer can call `add` and `set` too, and they take effect
    when its method returns. These methods do nothing to a cell with no data, or outside the bounds. On a torus, a
    position is first wrapped round.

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

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`."""
        super().__init__(world, declared)
        self._edits = Outbox(world.slots, edits.WORDS)
        self._box, self._control = self._edits.block, world.slots.control

    def add(self, x: float, y: float, amount: float) -> None:
        """Add `amount` to the cell at `x`, `y`. It must be finite. It may be negative, and so may the result."""
        changes(self)
        edits.post(self._control, self._block, self._box, x, y, edits.ADD, amount, (0, 0, 0))

    def set(self, x: float, y: float, value: float) -> None:
        """Set the cell at `x`, `y` to a finite `value`. If several agents set one cell, a random one of them wins."""
        changes(self)
        edits.post(self._control, self._block, self._box, x, y, edits.SET, value, (0, 0, 0))

    def take(self, x: float, y: float, amount: float, then: Callable[[Any, float], None]) -> None:
        """Take up to `amount` from the cell at `x`, `y`, but no more than it holds. For agents' code.

        `amount` is finite, and 0 or more. `then` is a `@remote` method of the agent itself that takes one float. It is
        called later in the phase with the amount that the agent got, even if that is 0.

        Example:
            def step(self, world: Meadow) -> None:
                world.grass.take(self.x, self.y, 3.0, then=self.eat)

            @remote
            def eat(self, world: Meadow, grass: float) -> None:
                self.energy += grass
        """
        changes(self)
        edits.post(self._control, self._block, self._box, x, y, edits.TAKE, amount, callback(then))

    @for_model_code
    def regrow(self, amount: float, limit: float = math.inf) -> None:
        """Add `amount` to every cell, but not beyond `limit`. A cell that is already above the limit keeps its value.

        A negative amount lowers every cell, with no limit. For the code of a model or layer.
        """
        cells = self.values
        np.maximum(cells, np.minimum(cells + amount, limit), out=cells, where=amount >= 0)
        np.add(cells, amount, out=cells, where=amount < 0)

    @for_model_code
    def decay(self, share: float) -> None:
        """Let every cell lose a `share` of its value, from 0 to 1. For the code of a model or layer."""
        np.multiply(self.values, 1.0 - _share(share), out=self._cells)

    @for_model_code
    def diffuse(self, share: float) -> None:
        """Let every cell give a `share` of its value, from 0 to 1, to its four neighbours: a quarter of it to each.

        A cell keeps the quarter for a neighbour that has no data, or that lies beyond the edge of a world that is not
        a torus. So the total stays the same. For the code of a model or layer.
        """
        cells = self.values
        before = cells.copy()
        for axis in (0, 1):
            flow = np.nan_to_num((np.roll(before, -1, axis) - before) * (_share(share) / 4))
            if not self._world.wraps:
                flow.swapaxes(0, axis)[-1] = 0.0
            cells += flow - np.roll(flow, 1, axis)

    def _load(self, data: NDArray[np.float64]) -> None:
        super()._load(np.array(data, np.float64))
        self._cells.flags.writeable = True

    def _state(self) -> dict[str, NDArray[Any]]:
        return {"cells": self._cells}

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        self._cells[:] = state["cells"]

    def _note(self, cells: NDArray[np.int64]) -> None:
        """Called with the numbers of the `cells` that `_apply` has changed. -1 is a position outside the bounds."""

    def _apply(self, cluster: Cluster) -> None:
        mine = self._edits.take()
        batches = cluster.gather(mine)
        posted = np.concatenate(batches) if cluster.size > 1 else mine
        if not len(posted):
            return
        order = order_by(posted[:, edits.CELL], posted[:, edits.RANDOM_KEY])
        edits.apply(posted.reshape(-1), posted.reshape(-1).view(np.float64), order, self._cells.reshape(-1))
        self._note(posted[:, edits.CELL])
        first = sum(map(len, batches[: cluster.rank]))
        mine = posted[first : first + len(mine)]
        for table in self._world.tables.values():
            if len(taken := mine[mine[:, edits.TABLE] == table.block.offset]):
                calls = table.calls.extend(len(taken))
                call_words = (edits.ROW, edits.RANDOM_KEY, edits.HANDLER, edits.AMOUNT)
                calls[:, : call_layout.ARGUMENTS + 1] = taken[:, call_words]


def _share(share: float) -> float:
    if not 0.0 <= share <= 1.0:
        raise ValueError(f"the share must be between 0 and 1, but it is {share:g}")
    return share
