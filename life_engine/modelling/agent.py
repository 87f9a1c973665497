"""The base class of agents."""

from __future__ import annotations

from life_engine.base.errors import UsageError
from life_engine.modelling.declarations import published
from life_engine.storage.table import Table


class Agent:
    """Annotated fields give an agent's state; `step(self, world)` gives its behaviour.

    An optional `setup(self, world)` runs once for the agents that a run starts with.
    """

    id: int
    x: float
    y: float

    _row: int
    _table: Table
    _real: bool

    def __init__(self, *arguments: object, **keywords: object) -> None:
        raise UsageError(f"{type(self).__name__}() makes no agent. Call its layer's spawn(x=..., y=...)")

    def remove(self) -> None:
        """Die when the phase ends. Calls that are on their way still arrive."""
        self._table.mark_leaving(self._row)

    @property
    def alive(self) -> bool:
        """False once this agent has called `remove`, so that a contest has one winner."""
        return not self._table.is_leaving(self._row)


class Edge(Agent):
    """An edge of a network, from its tail to its head. Agents read it like a shadow; x and y are its middle."""

    tail: int = 0
    head: int = 0
    length: float = published(default=1.0, ge=0.0, description="Left out: the length of its line, or else 1")

    def cost(self) -> float:
        """What shortest paths add up. Override it; it is called once for each edge, before the run."""
        return self.length
