"""A layer of agents that stand on the scenario's cells."""

from __future__ import annotations

from life_engine.kernels import claims, live_sensing, sensing, turns
from life_engine.modelling.access import TAKE_TURNS, ContainerAccess, WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.modelling.found import Found, held
from life_engine.modelling.layers.agents import A, AgentLayer
from life_engine.modelling.queries import (
    changes,
    in_turn,
    is_local,
    looks_into,
    moves_at_once,
    own_id,
    own_row,
    refuse,
    row_in,
)
from life_engine.storage.index import CellIndex

_NOT_EXCLUSIVE = "only a layer with one agent a cell has empty cells to claim. Use `agents(exclusive=True)`"
_MOVE_NEEDS_TURNS = f"move() has its answer at once only in a turn. Assign to x and y, or {TAKE_TURNS}"
_EMPTY_NEEDS_TURNS = f"is_empty() needs a turn. Ask `at(x, y).any()`, or {TAKE_TURNS}"


class GridLayer(AgentLayer[A]):
    """A layer of agents that stand at the centres of the scenario's cells.

    The layer's `reach` counts cells, and so does the `radius` of `moore` and `von_neumann`. The `radius` of `near`,
    `around` and `nearest` is still a distance. All of these, and `at`, are sensors for agents' code.

    With `agents(exclusive=True)` a cell holds at most one agent. An agent whose new cell is taken stays where it
    was, and a newborn whose cell is taken is lost. In a simultaneous layer, moves and births take effect in random
    order when the phase ends.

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
        return (
            self._around(agent, radius, 0)
            if in_turn(self)
            else self._in_cells(agent.x, agent.y, radius, 0, own_id(self, agent))
        )

    def von_neumann(self, agent: Agent, radius: int = 1) -> Found[A]:
        """The other agents at most `radius` steps north, east, south or west from the cell of `agent`.

        Those in the same cell as `agent` are included.
        """
        return (
            self._around(agent, radius, 1)
            if in_turn(self)
            else self._in_cells(agent.x, agent.y, radius, 1, own_id(self, agent))
        )

    def at(self, x: float, y: float) -> Found[A]:
        """All agents in the cell at `x`, `y`, the caller included. The cell must be within the layer's reach."""
        return self._in_live_cell(x, y) if in_turn(self) else self._in_cells(x, y, 0, 0, -1)

    def move(self, agent: A, x: float, y: float) -> bool:
        """In a turn, move `agent` to the cell at `x`, `y`, if that is free. Returns whether it was.

        A cell outside the bounds is never free, but on a torus the position is wrapped round. On an exclusive layer,
        neither is a cell that another agent has, or one outside the boundary.
        """
        if not in_turn(self):
            refuse(_MOVE_NEEDS_TURNS)
        return turns.move(self._control, self._index, moves_at_once(self, agent), x, y, is_local(self))

    def is_empty(self, x: float, y: float) -> bool:
        """In a turn, whether the cell at `x`, `y` has no agent of this layer or, if it is exclusive, of its group.

        On an exclusive layer, it is False for a cell outside the bounds or the boundary, where no agent can go.
        """
        if not in_turn(self):
            refuse(_EMPTY_NEEDS_TURNS)
        if not self._exclusive:
            return not self._has_any(x, y)
        looks_into(self)
        return turns.is_free(self._control, self._index, x, y, is_local(self))

    def claim_empty(self, agent: Agent) -> None:
        """Move `agent` to a random empty cell of this exclusive layer, however far away. If none is empty, it stays.

        In a simultaneous layer, `agent` must be `self`, and it moves when the phase ends. In a turn it moves at once.
        The order "local" does not allow it.
        """
        if is_local(self):
            refuse('claim_empty() can move an agent any distance, which order="local" does not allow. Use move()')
        if not self._exclusive:
            refuse(_NOT_EXCLUSIVE)
        changes(self)
        if in_turn(self):
            turns.move_to_any_empty(self._control, self._index, moves_at_once(self, agent))
        else:
            claims.post(self._claims, own_row(self, agent))

    def _in_live_cell(self, x: float, y: float) -> Found[A]:
        looks_into(self)
        cursor = live_sensing.in_cell(self._control, self._index, x, y, self._wraps, is_local(self))
        return held(self, self._found(cursor))

    def _has_any(self, x: float, y: float) -> bool:
        """In a turn, `at(x, y).any()` with no list. The compiler puts it in the place of that."""
        looks_into(self)
        return live_sensing.first_in_cell(self._control, self._index, x, y, self._wraps, is_local(self)) >= 0

    def _around(self, agent: Agent, radius: int, slope: int) -> Found[A]:
        looks_into(self)
        control, skipped = self._control, row_in(self, agent)
        cursor = live_sensing.square(
            control, self._index, agent.x, agent.y, radius, slope, skipped, self._exclusive, self._wraps, is_local(self)
        )
        return held(self, self._found(cursor))

    def _in_cells(self, x: float, y: float, radius: int, slope: int, skipped: int) -> Found[A]:
        looks_into(self)
        cursor = sensing.square(self._control, self._index, x, y, radius, slope, skipped, self._wraps)
        return Found(self._control, cursor, self._next_in_square, self._agent, None, self._size_of_square)

    def _next_in_square(self, cursor: sensing.SquareCursor) -> sensing.SquareCursor:
        return sensing.next_in_square(self._index, cursor, self._wraps)

    def _size_of_square(self, cursor: sensing.SquareCursor) -> int:
        return sensing.size_of_square(self._control, self._index, cursor)
