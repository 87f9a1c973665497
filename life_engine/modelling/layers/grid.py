"""A layer of agents that stand on the scenario's cells."""

from __future__ import annotations

from life_engine.kernels import claims, sensing
from life_engine.modelling.access import ContainerAccess, WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.modelling.layers.agents import A, AgentLayer
from life_engine.modelling.queries import Found, changes, looks_into, own_id, own_row
from life_engine.storage.index import CellIndex


class GridLayer(AgentLayer[A]):
    """A layer of agents that stand at the centres of the scenario's cells.

    The layer's `reach` counts cells, and so does the `radius` of `moore` and `von_neumann`. The `radius` of `near`,
    `around` and `nearest` is still a distance. All of these, and `at`, are sensors for agents' code.

    With `agents(exclusive=True)` a cell holds at most one agent. Moves and births then take effect in random order
    when the phase ends. An agent whose new cell is taken by then stays where it was, and a newborn whose cell is taken
    is lost.

    Example:
        class Resident(Agent):
            def step(self, world: City) -> None:
                if world.residents.moore(self).count() > 4:
                    world.residents.claim_empty(self)

        class City(Model):
            residents: GridLayer[Resident] = agents(reach=1, exclusive=True)
    """

    def __init__(self, index: CellIndex, container: ContainerAccess, world: WorldAccess) -> None:
        """The engine creates the layer, for the agents in `index`, as a part of `world` that `container` runs."""
        super().__init__(index, container, world)
        self._claims, self._exclusive = index.table.claims.block, index.table.layer.exclusive

    def moore(self, agent: Agent, radius: int = 1) -> Found[A]:
        """The other agents in the square that extends `radius` cells to each side of the cell of `agent`.

        Those in the same cell as `agent` are included.
        """
        return self._in_cells(agent.x, agent.y, radius, 0, own_id(self, agent))

    def von_neumann(self, agent: Agent, radius: int = 1) -> Found[A]:
        """The other agents at most `radius` steps north, east, south or west from the cell of `agent`.

        Those in the same cell as `agent` are included.
        """
        return self._in_cells(agent.x, agent.y, radius, 1, own_id(self, agent))

    def at(self, x: float, y: float) -> Found[A]:
        """All agents in the cell at `x`, `y`, the caller included. The cell must be within the layer's reach."""
        return self._in_cells(x, y, 0, 0, -1)

    def claim_empty(self, agent: Agent) -> None:
        """Move `agent` to a random empty cell, however far away, when the phase ends. If none is empty, it stays.

        `agent` must be `self`, an agent of this layer, and the layer must be exclusive.
        """
        changes(self)
        claims.post(self._claims, own_row(self, agent), self._exclusive)

    def _in_cells(self, x: float, y: float, radius: int, slope: int, skipped: int) -> Found[A]:
        looks_into(self)
        cursor = sensing.square(self._control, self._index, x, y, radius, slope, skipped, self._wraps)
        return Found(self._control, cursor, self._next_in_square, self._agent)

    def _next_in_square(self, cursor: sensing.SquareCursor) -> sensing.SquareCursor:
        return sensing.next_in_square(self._index, cursor, self._wraps)
