"""What the engine asks of a model's code, whether that is compiled or interpreted."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from life_engine.base.footprint import Footprint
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
    run: Callable[[int, int], None]
    deliver: Callable[[Table, NDArray[np.int64]], None]


@dataclass(frozen=True)
class SummaryTerms:
    """The two functions of a summary in one world.

    Attributes:
        footprint: What they read.
        fill: `fill(start, stop, out)` writes the value of each agent that counts in that range of rows, and returns how
            many it wrote. It raises AgentFailure.
    """

    footprint: Footprint
    fill: Callable[[int, int, NDArray[np.float64]], int]


class Program(Protocol):
    """A model's code in one world."""

    def phase(self, table: Table, method: AgentMethod) -> Phase:
        """Prepare `method` to run on the agents of `table`. Raises a ModelError if it cannot run."""

    def summary(self, table: Table, value: AgentFunction | None, where: AgentFunction | None) -> SummaryTerms:
        """Prepare a summary of the agents of `table`. With no `value` each gives 0, and with no `where` all count."""
