"""A clause's standing request to the agents: whether they are to report, and what they have reported."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from life_engine.behaviour.agents.groups import Group
from life_engine.behaviour.language.tree import Behaviour, Clause, Expression, reads
from life_engine.kernels.outbox import Outbox
from life_engine.kernels.slots import Block, Slots

SEEN, OVERRULED = range(2)


@dataclass(slots=True)
class Reports:
    times: int
    overruled: int  # replacements that gave way to another meta-scenario's
    records: NDArray[np.int64] | None  # the layer's number, then a word for each part of what was seen

    @classmethod
    def joined(cls, parts: Sequence[Reports]) -> Reports:
        records = [each.records for each in parts if each.records is not None]
        times, overruled = sum(each.times for each in parts), sum(each.overruled for each in parts)
        return cls(times, overruled, np.concatenate(records) if records else None)


class Watch:
    """Agents only count their reports unless the meta-scenario reads something that a report holds."""

    def __init__(self, meta: Behaviour, clause: Clause, slots: Slots) -> None:
        assert clause.observation
        self.meta, self.clause, self.observation, self._slots = meta, clause, clause.observation, slots
        self.call = call = clause.observation.call
        self.switches = {layer: slots.block(1) for layer in call.layers}
        self.ids, self.counts = slots.block(2), slots.block(2)
        self.numbers = self.counts.ints.data  # a memoryview, which is quicker than NumPy for single numbers
        self.handed: list[tuple[Expression, Block]] = []  # what the interpreter evaluates for the agents
        read = {variable.name for each in meta.clauses() for part in each.judged() for variable in reads(part)}
        wanted = any(variable.name in read for name, variable in call.binds.items() if name != "count")
        self.box = Outbox(slots, 1 + len(self.observation.seen)) if wanted or self.observation.afterwards else None
        self.only_counts = not (self.box or clause.commands or clause.guards or "count" in call.binds)

    def slot_for(self, expression: Expression) -> Block:
        if not any(known is expression for known, _ in self.handed):
            self.handed.append((expression, self._slots.block(1)))
        return next(slot for known, slot in self.handed if known is expression)

    def open(self, only: Group | None) -> None:
        for layer, switch in self.switches.items():
            switch.ints[0] = only is None or only.layer == layer
        if only:
            self.ids.ints[:] = only.first, only.stop

    def close(self) -> None:
        for switch in self.switches.values():
            switch.ints[0] = 0

    def take(self) -> Reports:
        counts = self.numbers
        reports = Reports(counts[SEEN], counts[OVERRULED], self.box.take() if self.box else None)
        counts[SEEN] = counts[OVERRULED] = 0
        return reports
