"""An agent that keeps the polygon that it is made from."""

from __future__ import annotations

from life_engine.kernels import polygons
from life_engine.modelling.agent import Agent


class PolygonAgent(Agent):
    """An agent that is a district, a field or a parcel. Extend it in place of Agent, and fill its layer from polygons.

    Its `x` and `y` start at a point on its polygon. The polygon never moves or changes, and an agent that is spawned
    during a run has none. See also a layer's `touching`, `inside` and `containing`.

    Example:
        class District(PolygonAgent):
            density: float = 0.0

            def step(self, world: City) -> None:
                self.density = world.people.inside(self).count() / self.area

        class City(Model):
            people: AgentLayer[Person] = agents(reach=math.inf)
            districts: AgentLayer[District] = agents()
    """

    @property
    def area(self) -> float:
        """The polygon's area, without its holes, in the square of the scenario's unit."""
        return polygons.fact(self._layer._polygons._shapes, self.id, polygons.AREA)

    @property
    def perimeter(self) -> float:
        """The length of the polygon's outline, with those of its holes."""
        return polygons.fact(self._layer._polygons._shapes, self.id, polygons.PERIMETER)

    def contains(self, x: float, y: float) -> bool:
        """Whether the polygon holds the position `x`, `y`. One on the border of two polygons lies in just one."""
        return polygons.contains(self._layer._polygons._shapes, self.id, x, y)
