"""The base class of agents."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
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

    def remove(self) -> None:
        """Die when the phase ends. Calls that are on their way still arrive."""
        self._table.mark_leaving(self._row)

    @property
    def alive(self) -> bool:
        """False once this agent has called `remove`, so that a contest has one winner."""
        return not self._table.is_leaving(self._row)
