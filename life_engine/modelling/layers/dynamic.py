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
    """A raster that starts from data, from its published default, or at 0. A cell with no data never changes.

    Like calls, agents' changes take effect once all have stepped, in an order drawn by lot for each cell.
    The code of a model or layer can also change `values` in place, with NumPy.
    """

    _needs_data = False

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        super().__init__(world, declared)
        self._edits = Outbox(world.slots, edits.WORDS)
        self._box, self._control = self._edits.block, world.slots.control

    def add(self, x: float, y: float, amount: float) -> None:
        """Add to a position's cell."""
        changes(self)
        edits.post(self._control, self._block, self._box, x, y, edits.ADD, amount, (0, 0, 0))

    def set(self, x: float, y: float, value: float) -> None:
        """Set a position's cell. Of several agents that do so, the last by lot wins."""
        changes(self)
        edits.post(self._control, self._block, self._box, x, y, edits.SET, value, (0, 0, 0))

    def take(self, x: float, y: float, amount: float, then: Callable[[Any, float], None]) -> None:
        """Take up to `amount` from a cell, down to 0. `then`, a @remote method of the agent, gets what there was."""
        changes(self)
        edits.post(self._control, self._block, self._box, x, y, edits.TAKE, amount, callback(then))

    @for_model_code
    def regrow(self, amount: float, limit: float = math.inf) -> None:
        """Add to every cell, up to a limit. For the code of a model or layer."""
        cells = self.values
        np.maximum(cells, np.minimum(cells + amount, limit), out=cells, where=amount >= 0)
        np.add(cells, amount, out=cells, where=amount < 0)

    @for_model_code
    def decay(self, share: float) -> None:
        """Every cell loses a share of its value. For the code of a model or layer."""
        np.multiply(self.values, 1.0 - _share(share), out=self._cells)

    @for_model_code
    def diffuse(self, share: float) -> None:
        """Every cell gives a quarter of a share to each of its four neighbours that has data. None is lost."""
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
        """These cells were changed. -1 stands for a position outside the bounds."""

    def _apply(self, cluster: Cluster) -> None:
        mine = self._edits.take()
        batches = cluster.gather(mine)
        posted = np.concatenate(batches) if cluster.size > 1 else mine
        if not len(posted):
            return
        order = order_by(posted[:, edits.CELL], posted[:, edits.LOT])
        edits.apply(posted.reshape(-1), posted.reshape(-1).view(np.float64), order, self._cells.reshape(-1))
        self._note(posted[:, edits.CELL])
        first = sum(map(len, batches[: cluster.rank]))
        mine = posted[first : first + len(mine)]
        for table in self._world.tables.values():
            if len(taken := mine[mine[:, edits.TABLE] == table.block.offset]):
                calls = table.calls.extend(len(taken))
                calls[:, : call_layout.ARGUMENTS + 1] = taken[:, (edits.ROW, edits.LOT, edits.HANDLER, edits.AMOUNT)]


def _share(share: float) -> float:
    if not 0.0 <= share <= 1.0:
        raise ValueError(f"a share lies between 0 and 1, not at {share:g}")
    return share
