"""Numbered places that agents visit, wherever they are, and what adds up at each."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.schema import DataLayerSchema
from life_engine.distribution import split_tally
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.split_tally import SplitTally
from life_engine.kernels import tallies
from life_engine.kernels.holding import HOLDING_SLOTS
from life_engine.kernels.outbox import OUTBOX_SLOTS
from life_engine.kernels.slots import Own
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.queries import changes, has_read, reads_sums
from life_engine.storage.sums import Sums


class Tally(ChangingLayer):
    """A sum for each of many numbered places, such as households or schools, to which agents add from anywhere.

    A place is a whole number from 0 to 268,435,455, such as a field's value or an id. Memory is taken only near the
    places that are used. Each tick begins with all sums at 0. What agents add can be read once all agents of their
    layer have stepped, or in a turn at once. What a model or layer adds can be read once its method has returned. Under
    the order "local", one phase cannot both add to a tally and read its present sums, since a place lies in no tile.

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
    _slot_count = 2 * OUTBOX_SLOTS + HOLDING_SLOTS
    _split: SplitTally | None = None

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`."""
        super().__init__(world, declared)
        self._box, self._holding = world.slots.block(OUTBOX_SLOTS), self._block.part(2 * OUTBOX_SLOTS, HOLDING_SLOTS)
        self._now_box, self._before_box = (self._block.part(first, OUTBOX_SLOTS) for first in (0, OUTBOX_SLOTS))
        self._added, self._now, self._before = map(Sums, (self._box, self._now_box, self._before_box))
        world.slots.own[self._box.offset], self._stays_whole = Own.SUMS, False

    def add(self, place: int, amount: float = 1.0) -> None:
        """Add `amount`, which lies between -1e11 and 1e11, to the sum at `place`. By default it counts one visit.

        Amounts are rounded to multiples of 2^-24, so that their sum is the same in any order. Whole numbers are exact.
        """
        changes(self)
        tallies.add(self._box, place, amount)

    def at(self, place: int) -> float:
        """The sum at `place` so far in this tick, or 0 if nothing has been added there."""
        if reads_sums(self):
            return tallies.with_latest(self._now_box, self._box, place)
        value = tallies.at(self._now_box, self._holding, place)
        has_read(self)
        return value

    def before(self, place: int) -> float:
        """The sum at `place` at the end of the previous tick, or 0 if nothing was added there."""
        value = tallies.at(self._before_box, self._holding, place)
        has_read(self)
        return value

    @property
    def values(self) -> NDArray[np.float64]:
        """A copy of this tick's sums, by place, up to the highest place used. For the code of a model or layer."""
        self._world.require_model_code("use all places of")
        if reads_sums(self):
            self._apply(self._world.container.cluster)
        return self._state()["now"].astype(np.float64) * tallies.UNIT

    def _uniform(self, value: float) -> None:
        return None

    def _load(self, data: None) -> None:
        pass

    def _after_reading(self) -> None:
        if self._split:
            self._world.container.cluster.total(0)  # the owner answers while it waits here

    def _state(self) -> dict[str, NDArray[Any]]:
        return {"now": self._split.whole() if self._split else self._now.values}

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        self._now.reach(len(state["now"]))
        places = np.flatnonzero(state["now"])
        self._now.values[places], self._now.written[places // tallies.PAGE] = state["now"][places], 1

    def _begin_tick(self) -> None:
        if self._split and self._split.is_read_everywhere():  # which also means that no rank is still reading
            self._split.join()
            self._split, self._stays_whole = None, True
        tallies.clear(self._before_box)
        tallies.move_all(self._now_box, self._before_box)

    def _end_tick(self, tick: int) -> None:
        self._after_reading()

    def _apply(self, cluster: Cluster) -> None:
        if not (size := cluster.highest(self._added.size)):
            return
        self._added.reach(size)
        if cluster.size > 1 and size > split_tally.FEWEST_PLACES and not (self._split or self._stays_whole):
            self._split = SplitTally(self._now, self._before, self._holding, cluster)
        if cluster.size == 1:
            self._after_reading()
        elif self._split:
            self._split.add(self._added)
            return
        else:
            split_tally.add_up_whole(self._added, cluster)
        tallies.move_all(self._box, self._now_box)
