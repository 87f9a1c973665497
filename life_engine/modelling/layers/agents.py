"""A layer of agents: sensing and births for agents, and summaries for the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar

from life_engine.base.errors import UsageError
from life_engine.base.indicators import Cells, Histogram
from life_engine.distribution import summaries
from life_engine.kernels import sensing
from life_engine.modelling.access import ContainerAccess, WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.modelling.queries import Found, anything, for_model_code, looks_into, own_id, shadow
from life_engine.storage.index import CellIndex

A = TypeVar("A", bound=Agent)


class AgentLayer(Generic[A]):
    """A layer of agents in continuous space. Positions and distances are in the scenario's units.

    The sensors (`near`, `around` and `nearest`) are for agents' code. They give shadows: read-only copies of agents as
    they were when the turn began. They look round a torus. Looking further than the layer's `reach` from where the
    looking agent began its turn is an error, so look before moving.

    The summaries (`count` to `density`) are for indicators and the code of a model or layer, and cover all processes.
    Their functions take one agent, and are compiled like an agent's methods. With `where=None`, all agents count.

    Example:
        class Bird(Agent):
            neighbours: int = 0

            def step(self, world: Sky) -> None:
                self.neighbours = world.birds.near(self, 10.0).count()

        class Sky(Model):
            birds: AgentLayer[Bird] = agents(reach=10.0)

            @indicator
            def lonely(self) -> int:
                return self.birds.count(lambda bird: bird.neighbours == 0)
    """

    def __init__(self, index: CellIndex, container: ContainerAccess, world: WorldAccess) -> None:
        """The engine creates the layer, for the agents in `index`, as a part of `world` that `container` runs."""
        self._table, self._index, self._container, self._world = index.table, index.block, container, world
        self._control, self._wraps = world.slots.control, world.wraps

    if not TYPE_CHECKING:  # hidden from type checkers, so that they still report a loop over a layer

        def __iter__(self) -> NoReturn:
            raise UsageError(
                "a layer is not a list of agents. Ask for its count(), or a summary such as sum(lambda agent: agent.x)"
            )

        __len__ = __iter__

        def __bool__(self) -> bool:
            return True

    def near(self, agent: Agent, radius: float) -> Found[A]:
        """The agents at most `radius` from `agent`, without `agent` itself. They are not sorted by distance.

        `agent` is usually `self`, and may live in another layer.
        """
        looks_into(self)
        cursor = sensing.circle(self._control, self._index, agent.x, agent.y, radius, own_id(self, agent), self._wraps)
        return Found(self._control, cursor, self._next_in_circle, self._agent)

    def around(self, x: float, y: float, radius: float) -> Found[A]:
        """The agents at most `radius` from the position `x`, `y`. The caller is among them if it is in that circle.

        All of the circle must be within the layer's reach of where the caller began its turn.
        """
        looks_into(self)
        cursor = sensing.circle(self._control, self._index, x, y, radius, -1, self._wraps)
        return Found(self._control, cursor, self._next_in_circle, self._agent)

    def nearest(self, agent: Agent, radius: float, where: Callable[[A], object] = anything) -> A | None:
        """The closest other agent within `radius` of `agent` for which `where` is true, or None if there is none.

        Example:
            if prey := world.sheep.nearest(self, 5.0, where=lambda sheep: sheep.energy < 2.0):
                self.x, self.y = prey.x, prey.y
        """
        closest, shortest = None, math.inf
        for other in self.near(agent, radius):
            distance2 = sensing.distance2(self._index, other.x - agent.x, other.y - agent.y, self._wraps)
            if distance2 < shortest and where(other):
                closest, shortest = other, distance2
        return closest

    def _next_in_circle(self, cursor: sensing.CircleCursor) -> sensing.CircleCursor:
        return sensing.next_in_circle(self._index, cursor, self._wraps)

    def _agent(self, cursor: tuple[Any, ...]) -> Any:
        return shadow(self, cursor[0])

    def spawn(self, *, x: float, y: float, **fields: Any) -> None:
        """Add an agent at `x`, `y`, with the given `fields`. Fields that are left out take their defaults.

        An agent's newborns appear when the phase ends. Those of a model or layer appear when its method returns. A
        position outside the bounds is moved to the edge, or round a torus. The newborn's `setup` does not run.

        Example:
            self.energy /= 2
            world.sheep.spawn(x=self.x, y=self.y, energy=self.energy)
        """
        self._container.spawn(self._table, {"x": x, "y": y, **fields})

    @for_model_code
    def count(self, where: Callable[[A], object] | None = None) -> int:
        """The number of agents for which `where` is true."""
        container = self._container
        if where is None:
            self._world.require_model_code("count")
            return container.cluster.total(self._table.real)
        return container.cluster.total(sum(len(block) for block in container.summary_terms(self._table, None, where)))

    @for_model_code
    def sum(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The sum of `value` over the agents for which `where` is true, or 0 if there are none.

        It is computed exactly and rounded once, so it does not depend on the order of the agents.
        """
        return summaries.exact_sum(self._container.cluster, self._container.summary_terms(self._table, value, where))[0]

    @for_model_code
    def mean(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The mean of `value` over the agents for which `where` is true, or NaN if there are none."""
        total, count = summaries.exact_sum(
            self._container.cluster, self._container.summary_terms(self._table, value, where)
        )
        return total / count if count else math.nan

    @for_model_code
    def min(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The lowest `value` among the agents for which `where` is true, or NaN if there are none."""
        return summaries.extremes(self._container.cluster, self._container.summary_terms(self._table, value, where))[0]

    @for_model_code
    def max(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The highest `value` among the agents for which `where` is true, or NaN if there are none."""
        return summaries.extremes(self._container.cluster, self._container.summary_terms(self._table, value, where))[1]

    @for_model_code
    def histogram(
        self, value: Callable[[A], float], edges: Sequence[float], where: Callable[[A], object] | None = None
    ) -> Histogram:
        """Count the agents for which `where` is true in bins, by their `value`.

        `edges` are the limits of the bins: two or more finite numbers, in rising order. A bin includes its lower edge,
        and the last bin includes its upper edge too. Values outside the edges are not counted.

        Example:
            energies = self.sheep.histogram(lambda sheep: sheep.energy, edges=range(0, 11, 2))
        """
        limits = tuple(float(edge) for edge in edges)
        blocks = self._container.summary_terms(self._table, value, where)
        return Histogram(limits, summaries.bin_counts(self._container.cluster, blocks, limits))

    @for_model_code
    def density(self, width: int = 64, where: Callable[[A], object] | None = None) -> Cells:
        """The number of agents for which `where` is true, in each cell of a grid over the scenario's bounds.

        The grid is `width` cells wide, and as high as makes its cells about square. It has at most 262,144 cells.
        """
        xmin, ymin, xmax, ymax = self._world.grid.bounds
        height = summaries.grid_height(self._world.grid, width)
        per_x, per_y = width / (xmax - xmin), height / (ymax - ymin)

        def cell(agent: A) -> float:
            return min(int((ymax - agent.y) * per_y), height - 1) * width + min(
                int((agent.x - xmin) * per_x), width - 1
            )

        return Cells(width, height, tuple(map(float, self.histogram(cell, range(width * height + 1), where).counts)))
