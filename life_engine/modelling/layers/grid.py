"""A layer of agents that stand on the scenario's cells."""

from __future__ import annotations

from life_engine.kernels import claims, sensing
from life_engine.modelling.access import ContainerAccess, WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.modelling.layers.agents import A, AgentLayer
from life_engine.modelling.queries import Found, changes, looks_into, own_id, own_row
from life_engine.storage.index import CellIndex


class GridLayer(AgentLayer[A]):
    """Agents stand at the centres of cells, and `reach` counts cells.

    With `agents(exclusive=True)` a cell holds one agent. Moves and births are then settled by lot when the phase
    ends: an agent whose new cell is taken by then stays where it was, and a newborn whose cell is taken is lost.
    """

    def __init__(self, index: CellIndex, container: ContainerAccess, world: WorldAccess) -> None:
        super().__init__(index, container, world)
        self._claims, self._exclusive = index.table.claims.block, index.table.layer.exclusive

    def moore(self, agent: Agent, radius: int = 1) -> Found[A]:
        """The other agents in the square of cells around an agent, its own cell included."""
        return self._in_cells(agent.x, agent.y, radius, 0, own_id(self, agent))

    def von_neumann(self, agent: Agent, radius: int = 1) -> Found[A]:
        """The other agents at most `radius` steps north, east, south or west away, its own cell included."""
        return self._in_cells(agent.x, agent.y, radius, 1, own_id(self, agent))

    def at(self, x: float, y: float) -> Found[A]:
        """All agents in a position's cell."""
        return self._in_cells(x, y, 0, 0, -1)

    def claim_empty(self, agent: Agent) -> None:
        """Move the agent itself to a random empty cell, anywhere, when the phase ends. For exclusive layers."""
        changes(self)
        claims.post(self._claims, own_row(self, agent), self._exclusive)

    def _in_cells(self, x: float, y: float, radius: int, slope: int, skipped: int) -> Found[A]:
        looks_into(self)
        cursor = sensing.square(self._control, self._index, x, y, radius, slope, skipped, self._wraps)
        return Found(self._control, cursor, self._next_in_square, self._agent)

    def _next_in_square(self, cursor: sensing.SquareCursor) -> sensing.SquareCursor:
        return sensing.next_in_square(self._index, cursor, self._wraps)
