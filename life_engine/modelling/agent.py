"""The base classes of agents, and of the edges of a network."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from life_engine.base.errors import UsageError
from life_engine.modelling.declarations import published
from life_engine.storage.table import Table


class Agent:
    """The base class of agents. Annotated fields give an agent's state, and `step(self, world)` gives its behaviour.

    An optional `setup(self, world)` runs once for the agents that a run starts with, but not for newborns. These
    methods are compiled. If a layer's agents take turns, each sees the others as they are now, and can change them. In
    a simultaneous layer, an agent changes only its own fields. It sees others as shadows: read-only copies of them as
    they were when the phase began. To change another agent, it then calls a `@remote` method of that agent.

    Attributes:
        id: A number that is unique in the agent's layer. It cannot be changed.
        x: The position from west to east, in the scenario's units. Assign to `x` and `y` to move.
        y: The position from south to north. When the phase ends, an agent outside the bounds is moved to the edge,
            or round a torus. In a turn, that happens as soon as anything looks for agents, and when the turn ends.

    Example:
        class Sheep(Agent):
            energy: float = 5.0

            def step(self, world: Model) -> None:
                self.x += world.uniform(-1.0, 1.0)
                self.energy -= 1.0
                if self.energy <= 0.0:
                    self.remove()
    """

    id: int
    x: float
    y: float

    _row: int
    _table: Table
    _layer: Any
    _real: bool
    _remove_agent: Callable[[], None]
    _agent_is_there: Callable[[], bool]

    def __init__(self, *arguments: object, **keywords: object) -> None:
        """Raise a UsageError, whatever the `arguments` and `keywords`. Use a layer's `spawn` to create an agent."""
        raise UsageError(f"{type(self).__name__}() makes no agent. Call its layer's spawn(x=..., y=...)")

    def remove(self) -> None:
        """Remove this agent. The rest of the running method still runs.

        In a turn, any agent can be removed. It is hidden at once, and loses its own turn. In a simultaneous layer, an
        agent can remove only itself. It goes when the phase ends, and calls that are on their way to it still arrive.
        """
        self._remove_agent()

    @property
    def alive(self) -> bool:
        """False once this agent has been removed. On a shadow it is always True.

        Test it in a `@remote` method, so that only one of several callers wins.

        Example:
            @remote
            def caught(self, world: Model, wolf: Wolf) -> None:
                if self.alive:
                    self.remove()
                    wolf.eat(world, self.energy)
        """
        return self._agent_is_there()


class Edge(Agent):
    """An edge of a network, from its tail to its head. Agents read it like a shadow; x and y are its middle.

    Extend it to give edges more fields, or another `cost`. The fields do not change during a run. In a network that
    is built from a table, `x` and `y` are NaN.

    Attributes:
        tail: The node at which the edge begins.
        head: The node at which it ends.
        length: The mapped value, or else the length of its line in the scenario's units, or else 1.

    Example:
        class Road(Edge):
            speed: float = published(default=14.0, unit="m/s")

            def cost(self) -> float:
                return self.length / self.speed
    """

    tail: int = 0
    head: int = 0
    length: float = published(default=1.0, ge=0.0, description="Left out: the length of its line, or else 1")

    @property
    def traveller_count(self) -> int:
        """How many travellers are on this edge: now under "random" and "fixed", and otherwise when the phase began."""
        count: int = self._layer._count_on(self.id)
        return count

    def cost(self) -> float:
        """The cost that cheapest paths add up: 0 or more, and infinity for a closed edge. By default it is `length`.

        Override it. It is called once for each edge, before the run. The network's `set_cost` changes a cost later.
        """
        return self.length
