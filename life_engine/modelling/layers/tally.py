"""Numbered places that agents visit, wherever they are, and what adds up at each."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.schema import DataLayerSchema
from life_engine.distribution.cluster import Cluster
from life_engine.kernels import tallies
from life_engine.kernels.outbox import Outbox
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.queries import changes


class Tally(ChangingLayer):
    """A sum for each place, over all processes. A place is any whole number from 0, such as a column or an id.

    What is added can be read once all agents of the layer have stepped. Each tick begins at 0.
    Amounts are rounded to 2^-24, so that their sum is the same in any order; whole numbers are exact.
    """

    _needs_data = False
    _slot_count = tallies.TALLY_SLOTS

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        super().__init__(world, declared)
        self._added = Outbox(world.slots, 1)
        self._box = self._added.block

    def add(self, place: int, amount: float = 1.0) -> None:
        """Count a visit, or any amount, at a place."""
        changes(self)
        tallies.add(self._box, place, amount)

    def at(self, place: int) -> float:
        """The sum so far in this tick."""
        return tallies.now(self._block, place)

    def before(self, place: int) -> float:
        """The sum at the end of the last tick."""
        return tallies.before(self._block, place)

    @property
    def values(self) -> NDArray[np.float64]:
        """The sums in this tick, up to the last place that was visited. For the code of a model or layer."""
        self._world.require_model_code("use all places of")
        return self._now.astype(np.float64) * tallies.UNIT

    def _uniform(self, value: float) -> None:
        return None

    def _load(self, data: None) -> None:
        self._show(np.zeros(0, np.int64), np.zeros(0, np.int64))

    def _show(self, now: NDArray[np.int64], before: NDArray[np.int64]) -> None:
        self._now, self._before = now, before
        self._block.ints[:] = now.ctypes.data, len(now), before.ctypes.data, len(before)

    def _state(self) -> dict[str, NDArray[Any]]:
        return {"now": self._now}

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        self._show(state["now"], self._before)

    def _begin_tick(self) -> None:
        self._show(np.zeros(0, np.int64), self._now)

    def _apply(self, cluster: Cluster) -> None:
        added = self._added.take().ravel()
        if size := max(cluster.gather(len(added))):
            size = max(size, len(self._now))
            total = added if len(added) == size else np.concatenate([added, np.zeros(size - len(added), np.int64)])
            cluster.add_up(total)
            total[: len(self._now)] += self._now
            self._show(total, self._before)
