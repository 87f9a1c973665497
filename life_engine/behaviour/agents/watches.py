"""How a meta-scenario's clause observes agents: the switches that turn reporting on, and the reports that come back."""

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
    """What agents reported to one watch.

    Attributes:
        times: The number of reports.
        overruled: How often its replacement was left out in favour of another meta-scenario's.
        records: A row for each report: the layer's index, then a word for each part of `Observation.seen`. None if
            the reports are only counted.
    """

    times: int
    overruled: int
    records: NDArray[np.int64] | None

    @classmethod
    def joined(cls, parts: Sequence[Reports]) -> Reports:
        """Combine `parts`, the reports of each rank, into one."""
        records = [each.records for each in parts if each.records is not None]
        times, overruled = sum(each.times for each in parts), sum(each.overruled for each in parts)
        return cls(times, overruled, np.concatenate(records) if records else None)


class Watch:
    """The memory that one observing clause shares with the agents' code.

    Agents write a record for each report only if the meta-scenario reads something in it. Otherwise they just count.

    Attributes:
        switches: By layer, a slot that is not 0 while its agents are to report.
        ids: The first id and the id after the last, for a clause that observes certain agents only.
        counts: The counters SEEN and OVERRULED.
        precomputed: The expressions that the interpreter evaluates for the agents, each with the slot for its value.
        outbox: Where the records go, or None.
        only_counts: Whether a report needs no work from the interpreter beyond the timeline and a change of state.
    """

    def __init__(self, meta: Behaviour, clause: Clause, slots: Slots) -> None:
        """Reserve memory in `slots` for a `clause` of `meta` that has an observation."""
        assert clause.observation
        self.meta, self.clause, self.observation, self._slots = meta, clause, clause.observation, slots
        self.call = call = clause.observation.call
        self.switches = {layer: slots.block(1) for layer in call.layers}
        self.ids, self.counts = slots.block(2), slots.block(2)
        self.numbers = self.counts.ints.data  # a memoryview, which is quicker than NumPy for single numbers
        self.precomputed: list[tuple[Expression, Block]] = []
        read = {variable.name for each in meta.clauses() for part in each.expressions() for variable in reads(part)}
        wanted = any(variable.name in read for name, variable in call.binds.items() if name != "count")
        self.outbox = Outbox(slots, 1 + len(self.observation.seen)) if wanted or self.observation.late_tests else None
        self.only_counts = not (self.outbox or clause.commands or clause.guards or "count" in call.binds)

    def slot_for(self, expression: Expression) -> Block:
        """The slot in which agents find the value of `expression`. It is reserved on first use."""
        if not any(known is expression for known, _ in self.precomputed):
            self.precomputed.append((expression, self._slots.block(1)))
        return next(slot for known, slot in self.precomputed if known is expression)

    def open(self, only: Group | None) -> None:
        """Turn reporting on for the agents in `only`, or for all if that is None."""
        for layer, switch in self.switches.items():
            switch.ints[0] = only is None or only.layer == layer
        if only:
            self.ids.ints[:] = only.first, only.stop

    def close(self) -> None:
        """Turn reporting off."""
        for switch in self.switches.values():
            switch.ints[0] = 0

    def take(self) -> Reports:
        """Return this rank's reports since the last call, and clear them."""
        counts = self.numbers
        reports = Reports(counts[SEEN], counts[OVERRULED], self.outbox.take() if self.outbox else None)
        counts[SEEN] = counts[OVERRULED] = 0
        return reports
