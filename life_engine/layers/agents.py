"""A layer of agents: sensing and births for agents, and summaries for the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from life_engine import summaries
from life_engine.agent import Agent

if TYPE_CHECKING:
    from life_engine.container import LayerContainer
    from life_engine.storage.table import Table

A = TypeVar("A", bound=Agent)


@dataclass(frozen=True)
class Histogram:
    """Counts of the values from each edge up to the next. The last bin includes its upper edge."""

    edges: tuple[float, ...]
    counts: tuple[int, ...]


class AgentLayer(Generic[A]):
    """Summaries span all processes and are for indicators and the `step` of a model or layer.

    Their functions are compiled like an agent's, and `where` picks the agents that count.
    """

    def __init__(self, table: Table, container: LayerContainer) -> None:
        self._table = table
        self._container = container

    def near(self, agent: Agent, radius: float) -> Iterator[A]:
        """The shadows at most `radius` from an agent, never that agent itself, in a fixed order."""
        return self._container.interpreter.near(self._table, agent, radius)

    def spawn(self, *, x: float, y: float, **fields: Any) -> None:
        """Add an agent when the phase ends. Fields that are left out take their defaults."""
        self._container.spawn(self._table, {"x": x, "y": y, **fields})

    def count(self, where: Callable[[A], object] | None = None) -> int:
        container = self._container
        if where is None:
            container.require_model_code("count")
            return container.cluster.total(self._table.real)
        return container.cluster.total(sum(len(block) for block in container.values(self._table, None, where)))

    def sum(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The exact sum, rounded once."""
        return summaries.exact_sum(self._container.cluster, self._container.values(self._table, value, where))[0]

    def mean(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """NaN where no agent counts."""
        total, count = summaries.exact_sum(self._container.cluster, self._container.values(self._table, value, where))
        return total / count if count else math.nan

    def min(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """NaN where no agent counts."""
        return summaries.extremes(self._container.cluster, self._container.values(self._table, value, where))[0]

    def max(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """NaN where no agent counts."""
        return summaries.extremes(self._container.cluster, self._container.values(self._table, value, where))[1]

    def histogram(
        self, value: Callable[[A], float], edges: Sequence[float], where: Callable[[A], object] | None = None
    ) -> Histogram:
        """Values outside the edges are not counted."""
        limits = tuple(float(edge) for edge in edges)
        blocks = self._container.values(self._table, value, where)
        return Histogram(limits, summaries.bin_counts(self._container.cluster, blocks, limits))
