"""A crowd leaves a room round its obstacles, and jams at the doors (after the floor fields of Varas and others)."""

from __future__ import annotations

import math

from life_engine import Agent, AgentLayer, CostRaster, GridLayer, Model, Raster, agents, indicator, published


class Door(Agent):
    """A cell from which people leave. A wide door is several of them."""


class Person(Agent):
    door: Door | None = None
    distance: float = 0.0  # that is left to go

    def setup(self, world: Evacuation) -> None:
        self.door = world.doors.all().best(lambda door: -world.way(self.x, self.y, door))

    def step(self, world: Evacuation) -> None:
        if (door := self.door) is None or world.chance(world.hesitation):
            return
        self.distance = world.way(self.x, self.y, door)
        if self.distance == 0:
            self.remove()
            return
        self.x, self.y = world.von_neumann_cells(self.x, self.y).best(
            lambda cell: -world.way(cell[0], cell[1], door),
            where=lambda cell: self.gains_by(world, door, cell[0], cell[1]),
            default=(self.x, self.y),
        )

    def gains_by(self, world: Evacuation, door: Door, x: float, y: float) -> bool:
        return world.people.is_empty(x, y) and world.way(x, y, door) < self.distance


class Evacuation(Model):
    """Each person heads for the door that is nearest by foot, and steps to the free cell that brings it closest.

    A cell holds one person. With cells of 0.4 m, a tick is about 0.3 seconds. Make the floor the scenario's boundary
    too, so that nobody starts in a wall.
    """

    floor: CostRaster = published(default=1.0, description="The effort of crossing each cell. Walls have no data")
    doors: AgentLayer[Door] = agents()
    people: GridLayer[Person] = agents(order="random", exclusive=True)

    hesitation: float = published(default=0.05, ge=0.0, le=1.0, description="The chance to stand still in a tick")

    def way(self, x: float, y: float, door: Door) -> float:
        return self.floor.distance(x, y, door.x, door.y)

    def finished(self) -> bool:
        return self.inside_the_room() == self.trapped()

    @indicator(unit="people")
    def inside_the_room(self) -> int:
        """People who have not left"""
        return self.people.count()

    @indicator(unit="people")
    def trapped(self) -> int:
        """People with no way to a door"""
        return self.people.count(lambda person: person.door is None or person.distance == math.inf)

    @indicator(every=1000)
    def room(self) -> Raster:
        """The floor, without its walls"""
        return Raster(self.floor.values)
