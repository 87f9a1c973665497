"""Numbered places that agents visit, wherever they are, and what adds up at each."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.schema import DataLayerSchema
from life_engine.distribution.cluster import Cluster
from life_engine.kernels import tallies
from life_engine.kernels.outbox import Outbox
from life_engine.kernels.slots import Own
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.queries import changes, reads_sums


class Tally(ChangingLayer):
    """A sum for each of many numbered places, such as households or schools, to which agents add from anywhere.

    A place is a whole number from 0 to 268,435,455, such as a field's value or an id. Memory grows with the highest
    place that is used. Each tick begins with all sums at 0. What agents add can be read once all agents of their layer
    have stepped, or in a turn at once. What a model or layer adds can be read once its method has returned. Under the
    order "local", one phase cannot both add to a tally and read its present sums, since a place lies in no tile.

    Example:
        class Pupil(Agent):
            school: int = 0
            schoolmates: float = 0.0

            def arrive(self, world: District) -> None:
                world.present.add(self.school)

            def meet(self, world: District) -> None:
                self.schoolmates = world.present.at(self.school) - 1

        class District(Model):
            phases = ("arrive", "meet")
            present: Tally
            pupils: AgentLayer[Pupil] = agents()
    """

    _needs_data = False
    _slot_count = tallies.TALLY_SLOTS

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`."""
        super().__init__(world, declared)
        self._added = Outbox(world.slots, 1)
        self._box = self._added.block
        world.slots.own[self._box.offset] = Own.SUMS

    def add(self, place: int, amount: float = 1.0) -> None:
        """Add `amount`, which lies between -1e11 and 1e11, to the sum at `place`. By default it counts one visit.

        Amounts are rounded to multiples of 2^-24, so that their sum is the same in any order. Whole numbers are exact.
        """
        changes(self)
        tallies.add(self._box, place, amount)

    def at(self, place: int) -> float:
        """The sum at `place` so far in this tick, or 0 if nothing has been added there."""
        return (
            tallies.with_latest(self._block, self._box, place) if reads_sums(self) else tallies.now(self._block, place)
        )

    def before(self, place: int) -> float:
        """The sum at `place` at the end of the previous tick, or 0 if nothing was added there."""
        return tallies.before(self._block, place)

    @property
    def values(self) -> NDArray[np.float64]:
        """A copy of this tick's sums, by place, up to the highest place used. For the code of a model or layer."""
        self._world.require_model_code("use all places of")
        if reads_sums(self):
            self._apply(self._world.container.cluster)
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
