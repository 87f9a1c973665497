"""An agent that has a heading."""

from __future__ import annotations

from life_engine.kernels import space
from life_engine.modelling.agent import Agent
from life_engine.modelling.declarations import published
from life_engine.modelling.model import Model
from life_engine.modelling.queries import about_to_move


class Turtle(Agent):
    """An agent with a heading, as in NetLogo. Extend it in place of Agent. A layer's `in_cone` finds what it sees.

    Attributes:
        heading: In degrees, clockwise from north: 90 is east. The methods keep it from 0 up to 360.

    Example:
        class Ant(Turtle):
            def step(self, world: Model) -> None:
                self.turn(world.uniform(-40.0, 40.0))
                self.forward(1.0)
    """

    heading: float = published(default=0.0, unit="degree", description="Clockwise from north")

    def turn(self, degrees: float) -> None:
        """Turn right by so many `degrees`, or left if they are negative."""
        self.heading = space.heading(self.heading + degrees)

    def ahead(self, distance: float, angle: float = 0.0) -> tuple[float, float]:
        """The x and y of the point at a `distance`, in the direction that lies `angle` degrees right of the heading."""
        east, north = space.direction(self.heading + angle, self._layer._world.schema.portable)
        return self.x + distance * east, self.y + distance * north

    def forward(self, distance: float) -> None:
        """Move this `distance` along the heading, or back if it is negative. It is like assigning to `x` and `y`."""
        return self._go_to(self.ahead(distance), about_to_move(self))

    def _go_to(self, point: tuple[float, float], _: object) -> None:
        self.x, self.y = point

    def face(self, world: Model, other: Agent) -> None:
        """Turn towards `other`, the shorter way round if the `world` is a torus. At the same place, nothing changes."""
        self.face_point(world, other.x, other.y)

    def face_point(self, world: Model, x: float, y: float) -> None:
        """Like `face`, towards the position `x`, `y` in the `world`."""
        way = space.offset(world._block, x - self.x, y - self.y, world._wraps)
        self.heading = space.bearing(way, self.heading, world._world.schema.portable)
