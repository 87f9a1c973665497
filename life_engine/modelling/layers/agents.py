"""A layer of agents: sensing and births for agents, and summaries for the model."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial
from typing import TYPE_CHECKING, Any, Generic, NoReturn, TypeVar

from numpy.typing import ArrayLike, NDArray

from life_engine.base.errors import UsageError
from life_engine.base.indicators import Cells, Histogram
from life_engine.distribution import summaries
from life_engine.kernels import gis, live, live_sensing, polygons, sensing, space
from life_engine.modelling.access import ContainerAccess, WorldAccess
from life_engine.modelling.agent import Agent
from life_engine.modelling.found import Found, anything, held
from life_engine.modelling.polygon_agent import PolygonAgent
from life_engine.modelling.queries import (
    extends,
    for_model_code,
    in_turn,
    is_local,
    looks_into,
    needs_everyone,
    own_id,
    refuse,
    row_in,
    row_with_id,
    shadow,
)
from life_engine.modelling.turtle import Turtle
from life_engine.storage.index import CellIndex

A = TypeVar("A", bound=Agent)


class AgentLayer(Generic[A]):
    """A layer of agents in continuous space. Positions and distances are in the scenario's units.

    The sensors (`near` to `inside`) are for agents' code, and look round a torus. In a turn they
    give the agents themselves. In a simultaneous layer they give shadows: read-only copies of agents as they were when
    the phase began. Except under the orders "random" and "fixed", it is an error to look further than the `reach` from
    where the looking agent began the phase, so look before moving.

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

    _polygons: Any = None  # a layer of PolygonAgents gets them from `layers.polygons`

    def __init__(self, index: CellIndex, container: ContainerAccess, world: WorldAccess) -> None:
        """The engine creates the layer, for the agents in `index`, as a part of `world` that `container` runs."""
        self._table, self._index, self._container, self._world = index.table, index.block, container, world
        self._control, self._wraps, self._every = world.slots.control, world.wraps, index.table.layer.every

    if not TYPE_CHECKING:  # hidden from type checkers, so that they still report a loop over a layer

        def __iter__(self) -> NoReturn:
            raise UsageError(
                "a layer is not a list of agents. Ask for its count(), a summary such as sum(lambda agent: agent.x), "
                "or all() of them"
            )

        __len__ = __iter__

        def __bool__(self) -> bool:
            return True

    def near(self, agent: Agent, radius: float) -> Found[A]:
        """The agents at most `radius` from `agent`, without `agent` itself. They are not sorted by distance.

        `agent` is usually `self`, and may live in another layer.
        """
        return held(self, self._near(agent, radius))

    def _near(self, agent: Agent, radius: float) -> Found[A]:
        looks_into(self)
        if in_turn(self):
            return self._in_live_circle(agent.x, agent.y, radius, row_in(self, agent))
        cursor = sensing.circle(self._control, self._index, agent.x, agent.y, radius, own_id(self, agent), self._wraps)
        return Found(self._control, cursor, self._next_in_circle, self._agent)

    def around(self, x: float, y: float, radius: float) -> Found[A]:
        """The agents at most `radius` from the position `x`, `y`. The caller is among them if it is in that circle.

        All of the circle must be within the reach of where the caller began the phase.
        """
        looks_into(self)
        if in_turn(self):
            return held(self, self._in_live_circle(x, y, radius, -1))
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

    def in_cone(self, turtle: Turtle, radius: float, angle: float) -> Found[A]:
        """The agents that `near` finds within `radius` of `turtle`, and that lie in a cone around its heading.

        The cone is `angle` degrees wide, half of them to each side. Agents at the turtle's own position are in it.
        """
        cursor = 0, self._near(turtle, radius)._cursor, turtle.x, turtle.y, turtle.heading, float(angle)
        return held(self, Found(self._control, cursor, self._next_in_cone, self._agent))

    def inside(self, area: PolygonAgent) -> Found[A]:
        """The agents whose positions lie in the polygon of `area`, without `area` itself. It is a sensor like `near`.

        The reach must cover the polygon's bounds from where `area` stands. `math.inf` serves any polygon.
        """
        if not extends(area, PolygonAgent):
            refuse("inside() takes a PolygonAgent. Let the agent's class extend that in place of Agent")
        shapes = area._layer._polygons._shapes
        radius = polygons.radius_from(shapes, area.id, area.x, area.y)
        cursor = 0, self._near(area, radius)._cursor, shapes, area.id
        return held(self, Found(self._control, cursor, self._next_inside, self._agent))

    def touching(self, area: A) -> Found[A]:
        """In a layer of PolygonAgents, the others whose polygons touch or overlap that of `area`, by id.

        One shared corner is enough. Like linked agents, they need no reach except under the order "local".
        """
        self._require_polygons()
        touching: Found[A] = self._polygons.neighbours(area)
        return touching

    def containing(self, x: float, y: float) -> A | None:
        """In a layer of PolygonAgents, the one with the lowest id whose polygon holds `x`, `y`, or None.

        It needs what `random` needs.
        """
        self._require_polygons()
        needs_everyone(self, "containing", False)
        number, (x, y) = -1, polygons.off_the_edge(self._polygons._shapes, float(x), float(y))
        while (number := gis.polygon_after(self._polygons._all, x, y, number)) < polygons.count(self._polygons._shapes):
            if (row := row_with_id(self, number)) >= 0:
                return shadow(self, row)  # type: ignore[no-any-return]
        return None

    def _require_polygons(self) -> None:
        if self._polygons is None:
            refuse("this is for a layer of PolygonAgents. Let the agents' class extend that in place of Agent")

    def random(self, where: Callable[[A], object] = anything) -> A | None:
        """One of all the layer's agents for which `where` is true, each as likely as the others, or None.

        It may be the caller itself. It takes constant time, unless `where` is true for hardly any. Except under the
        orders "random" and "fixed" it needs `reach=math.inf`. A model's own code can call it if agents take turns in
        one of these two orders, or if there are events.
        """
        needs_everyone(self, "random", True)
        for _ in range((live.count(self._index) + 1) // 2):
            drawn: A = shadow(self, live.draw(self._control, self._index, in_turn(self)))
            if where(drawn):
                return drawn
        if where is anything:
            return None
        return self._everyone().random(where)

    def sample(self, n: int, where: Callable[[A], object] = anything) -> list[A]:
        """A list of `n` different agents for which `where` is true, drawn at random, or of all if there are fewer.

        The caller may be among them. It needs what `random` needs, and draws a few of many without a look at all.
        """
        needs_everyone(self, "sample", True)
        if 0 < 4 * n * n <= live.count(self._index):
            chosen = []
            for _ in range(live.count(self._index) // 2):
                drawn = shadow(self, live.draw(self._control, self._index, in_turn(self)))
                if drawn not in chosen and where(drawn):
                    chosen.append(drawn)
                    if len(chosen) == n:
                        return chosen
        return self._everyone().sample(n, where)

    def all(self) -> Found[A]:
        """All the layer's agents, by id, the caller included. It needs what `random` needs, and takes time for each.

        Example:
            for rich in world.people.all().top(10, lambda person: person.wealth):
                rich.wealth -= 1
        """
        needs_everyone(self, "all", True)
        return self._everyone()

    def _everyone(self) -> Found[A]:
        cursor = live_sensing.everyone(self._control, self._index)
        return held(
            self, Found(self._control, cursor, self._next_live if in_turn(self) else self._next_shadow, self._agent)
        )

    def get(self, id: int) -> A | None:
        """The agent with this `id`, or None if there is none. It takes constant time, and needs what `random` needs."""
        needs_everyone(self, "get", False)
        row = row_with_id(self, id)
        return shadow(self, row) if row >= 0 else None

    def _in_live_circle(self, x: float, y: float, radius: float, skipped: int) -> Found[A]:
        return self._found(
            live_sensing.circle(self._control, self._index, x, y, radius, skipped, self._wraps, is_local(self))
        )

    def _found(self, cursor: live_sensing.RowCursor) -> Found[A]:
        return Found(self._control, cursor, self._next_live, self._agent, self._guess_live)

    def _guess_live(self, cursor: live_sensing.RowCursor, attempt: int) -> live_sensing.RowCursor:
        return live_sensing.guess_row(self._control, self._index, cursor, attempt)

    def _next_live(self, cursor: live_sensing.RowCursor) -> live_sensing.RowCursor:
        return live_sensing.next_row(self._index, cursor)

    def _next_shadow(self, cursor: live_sensing.RowCursor) -> live_sensing.RowCursor:
        return live_sensing.next_shadow(cursor)

    def _next_in_cone(self, cursor: tuple[Any, ...]) -> tuple[Any, ...]:
        _, inner, x, y, heading, angle = cursor
        while True:
            inner = self._next_live(inner) if in_turn(self) else self._next_in_circle(inner)
            if inner[0] < 0:
                break
            other = self._agent(inner)
            way = space.offset(self._world.model._block, other.x - x, other.y - y, self._wraps)
            if space.is_in_cone(way, heading, angle, self._world.schema.portable):
                break
        return inner[0], inner, x, y, heading, angle

    def _next_inside(self, cursor: tuple[Any, ...]) -> tuple[Any, ...]:
        _, inner, shapes, area_id = cursor
        while (inner := self._next_live(inner) if in_turn(self) else self._next_in_circle(inner))[0] >= 0:
            if polygons.contains(shapes, area_id, self._agent(inner).x, self._agent(inner).y):
                break
        return inner[0], inner, shapes, area_id

    def _next_in_circle(self, cursor: sensing.CircleCursor) -> sensing.CircleCursor:
        return sensing.next_in_circle(self._index, cursor, self._wraps)

    def _agent(self, cursor: tuple[Any, ...]) -> Any:
        return shadow(self, cursor[0])

    def spawn(self, *, x: float, y: float, **fields: Any) -> A:
        """Add an agent at `x`, `y`, with the given `fields`. Fields that are left out take their defaults.

        In a turn, it returns the newborn, which can be seen at once and first acts in the next phase. On an exclusive
        grid, it returns None if the cell is taken. In a simultaneous layer it has no result, and newborns appear when
        the phase ends. The code of a model or layer counts as a turn wherever it can call `random`. Otherwise its
        newborns appear when its method returns.

        A position outside the bounds is moved to the edge, or round a torus. The newborn's `setup` does not run.

        Example:
            self.energy /= 2
            world.sheep.spawn(x=self.x, y=self.y, energy=self.energy)
        """
        newborn: A = self._container.spawn(self._table, {"x": x, "y": y, **fields})
        return newborn

    @for_model_code
    def column(self, field: str) -> NDArray[Any]:
        """A copy of a `field` of all agents, in the order of their ids. For the code of a model or layer.

        It covers all processes. Enum members, text and lists come as Python objects, a reference as an id or -1, and an
        array as a column for each of its values.

        Example:
            @indicator
            def median_wealth(self) -> float:
                return float(np.median(self.people.column("wealth")))
        """
        return self._container.column(self._table, field)

    @for_model_code
    def assign(self, field: str, values: ArrayLike | Sequence[Any]) -> None:
        """Set a `field` of all agents at once, to `values` in the form and the order that `column` gives.

        One value serves all agents. For the code of a model or layer, which must give the same on every process.

        Example:
            wealth = self.people.column("wealth")
            self.people.assign("rich", wealth > np.median(wealth))
        """
        self._container.assign(self._table, field, values)

    @for_model_code
    def count(self, where: Callable[[A], object] | None = None) -> int:
        """The number of agents for which `where` is true."""
        container = self._container
        if where is None:
            self._world.require_model_code("count")
            container.end_model_turn()
            return container.cluster.total(self._table.real)
        return container.cluster.total(sum(self._values(None, where)(lambda blocks: sum(map(len, blocks)))))

    def _values(self, value: Callable[[A], float] | None, where: Callable[[A], object] | None) -> summaries.Values:
        return partial(self._container.summarise, self._table, value, where)

    @for_model_code
    def sum(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The sum of `value` over the agents for which `where` is true, or 0 if there are none.

        It is computed exactly and rounded once, so it does not depend on the order of the agents.
        """
        return summaries.exact_sum(self._container.cluster, self._values(value, where))[0]

    @for_model_code
    def mean(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The mean of `value` over the agents for which `where` is true, or NaN if there are none."""
        total, count = summaries.exact_sum(self._container.cluster, self._values(value, where))
        return total / count if count else math.nan

    @for_model_code
    def min(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The lowest `value` among the agents for which `where` is true, or NaN if there are none."""
        return summaries.extremes(self._container.cluster, self._values(value, where))[0]

    @for_model_code
    def max(self, value: Callable[[A], float], where: Callable[[A], object] | None = None) -> float:
        """The highest `value` among the agents for which `where` is true, or NaN if there are none."""
        return summaries.extremes(self._container.cluster, self._values(value, where))[1]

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
        values = self._values(value, where)
        return Histogram(limits, summaries.bin_counts(self._container.cluster, values, limits))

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
