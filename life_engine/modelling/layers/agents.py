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
    """Agents in continuous space. Sensors are for agents' code, and give shadows.

    Summaries (`count` to `density`) span all processes, and are for indicators and the code of a model or layer.
    Their functions are compiled like an agent's, and `where` picks the agents that count.
    """

    def __init__(self, index: CellIndex, container: ContainerAccess, world: WorldAccess) -> None:
        self._table, self._index, self._container, self._world = index.table, index.block, container, world
        self._control, self._wraps = world.slots.control, world.wraps

    if not TYPE_CHECKING:  # to a type checker, a layer stays what cannot be looped over

        def __iter__(self) -> NoReturn:
            raise UsageError(
                "a layer is no list of agents. Ask for its count(), or a summary such as sum(lambda agent: agent.x)"
            )

        __len__ = __iter__

        def __bool__(self) -> bool:
            return True

    def near(self, agent: Agent, radius: float) -> Found[A]:
        """The agents at most `radius` from an agent, never that agent itself."""
        looks_into(self)
        cursor = sensing.circle(self._control, self._index, agent.x, agent.y, radius, own_id(self, agent), self._wraps)
        return Found(self._control, cursor, self._next_in_circle, self._agent)

    def around(self, x: float, y: float, radius: float) -> Found[A]:
        """The agents at most `radius` from a position. All of that circle must be within the layer's reach."""
        looks_into(self)
        cursor = sensing.circle(self._control, self._index, x, y, radius, -1, self._wraps)
        return Found(self._control, cursor, self._next_in_circle, self._agent)

    def nearest(self, agent: Agent, radius: float, where: Callable[[A], object] = anything) -> A | None:
        """The closest other agent within `radius`, if there is one."""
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
        """Add an agent when the phase ends. Fields that are left out take their defaults."""
        self._container.spawn(self._table, {"x": x, "y": y, **fields})

    @for_model_code
    def count(self, where: Callable[[A], object] | None = None) -> int:
        """How many agents there are."""
        container = self._container
        if where is None:
            self._world.require_model_code("count")
            return container.cluster.total(self._table.real)
        return container.cluster.total(sum(len(block) for block in container.summary_terms(self._table, None, where)))

    @for_model_code
    def sum(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The exact sum, rounded once."""
        return summaries.exact_sum(self._container.cluster, self._container.summary_terms(self._table, value, where))[0]

    @for_model_code
    def mean(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The mean, or NaN where no agent counts."""
        total, count = summaries.exact_sum(
            self._container.cluster, self._container.summary_terms(self._table, value, where)
        )
        return total / count if count else math.nan

    @for_model_code
    def min(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The least value, or NaN where no agent counts."""
        return summaries.extremes(self._container.cluster, self._container.summary_terms(self._table, value, where))[0]

    @for_model_code
    def max(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The greatest value, or NaN where no agent counts."""
        return summaries.extremes(self._container.cluster, self._container.summary_terms(self._table, value, where))[1]

    @for_model_code
    def histogram(
        self, value: Callable[[A], float], edges: Sequence[float], where: Callable[[A], object] | None = None
    ) -> Histogram:
        """Counts between edges. Values outside the edges are not counted."""
        limits = tuple(float(edge) for edge in edges)
        blocks = self._container.summary_terms(self._table, value, where)
        return Histogram(limits, summaries.bin_counts(self._container.cluster, blocks, limits))

    @for_model_code
    def density(self, width: int = 64, where: Callable[[A], object] | None = None) -> Cells:
        """The number of agents in each cell of a grid that is `width` cells wide."""
        xmin, ymin, xmax, ymax = self._world.grid.bounds
        height = summaries.grid_height(self._world.grid, width)
        per_x, per_y = width / (xmax - xmin), height / (ymax - ymin)

        def cell(agent: A) -> float:
            return min(int((ymax - agent.y) * per_y), height - 1) * width + min(
                int((agent.x - xmin) * per_x), width - 1
            )

        return Cells(width, height, tuple(map(float, self.histogram(cell, range(width * height + 1), where).counts)))
