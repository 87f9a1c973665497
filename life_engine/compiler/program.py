"""What the engine asks of a model's code, whether that is compiled or interpreted.

If a footprint says that it is safe for threads, the functions beside it also take a thread's slots, as `control=`.
"""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Protocol

from life_engine.base.event_kinds import EventKind
from life_engine.base.footprint import Footprint
from life_engine.base.orders import Mode
from life_engine.storage.table import Table

AgentFunction = Callable[[Any], Any]  # takes an agent
AgentMethod = Callable[[Any, Any], object]  # takes an agent and the world


@dataclass(frozen=True)
class Phase:
    """One method of a layer's agents in one world, with the calls that follow from it.

    Attributes:
        table: The agents.
        footprint: What the method and those calls can touch.
        run: `run(start, stop)` runs the method on each real agent in that range of rows.
        deliver: `deliver(table, calls)` runs a round of calls, sorted by target, on that table's agents.
            Both functions raise AgentFailure.
    """

    table: Table
    footprint: Footprint
    run: Callable[..., None]
    deliver: Callable[..., None]


@dataclass(frozen=True)
class Turns:
    """One method of each layer of a group in one world, whose agents act one after another.

    Attributes:
        tables: The agents.
        mode: The rules for their turns.
        footprint: What the methods can touch.
        run: `run(start, stop)` gives their turns to the agents in that range of the order that the control block names.
            It returns `stop`, or an earlier position if a table needs more room. It raises AgentFailure.
    """

    tables: tuple[Table, ...]
    mode: Mode
    footprint: Footprint
    run: Callable[..., int]


@dataclass(frozen=True)
class EventHandlers:
    """The methods of some kinds of event in one world.

    Attributes:
        footprint: What they can touch. Its `events` has all of those kinds.
        run: `run(until, most)` runs the events before the time `until`, while the control block counts fewer than
            `most` as done. It also stops if a table needs more room. It raises AgentFailure.
    """

    footprint: Footprint
    run: Callable[[float, int], None]


@dataclass(frozen=True)
class SummaryTerms:
    """The two functions of a summary in one world.

    Attributes:
        footprint: What they read.
        fill: `fill(start, stop, out)` writes the value of each agent that counts in that range of rows, and returns how
            many it wrote. It raises AgentFailure.
    """

    footprint: Footprint
    fill: Callable[..., int]


class Program(Protocol):
    """A model's code in one world."""

    def phase(self, table: Table, method: AgentMethod) -> Phase:
        """Prepare `method` to run simultaneously on the agents of `table`. Raises a ModelError if it cannot run."""

    def turns(self, members: Sequence[tuple[Table, AgentMethod]], mode: Mode) -> Turns:
        """Prepare the method of each of the `members` to run on its table in turns, under this `mode`."""

    def events(self, kinds: frozenset[EventKind]) -> EventHandlers:
        """Prepare the methods of these `kinds` of event."""

    def summary(self, table: Table, value: AgentFunction | None, where: AgentFunction | None) -> SummaryTerms:
        """Prepare a summary of the agents of `table`. With no `value` each gives 0, and with no `where` all count."""
