"""Schelling's model: people who merely prefer not to be a small minority end up living apart."""

from __future__ import annotations

from life_engine import Agent, GridLayer, Model, agents, indicator, published


class Person(Agent):
    red: bool = False
    alike: float = 0.0  # the share of its neighbours, when it last looked

    def setup(self, world: Schelling) -> None:
        self.red = world.chance(world.minority)

    def step(self, world: Schelling) -> None:
        neighbours = world.people.moore(self, world.radius)
        self.alike = neighbours.mean(lambda other: other.red == self.red, default=0.0)
        if self.alike < world.homophily:
            world.people.claim_empty(self)


class Schelling(Model):
    """Whoever has too few neighbours like themselves moves to a random empty cell."""

    people: GridLayer[Person] = agents(reach=5, exclusive=True)

    homophily: float = published(default=0.4, ge=0.0, le=1.0, description="The least share of neighbours alike")
    radius: int = published(default=2, ge=1, le=5, description="Cells to the edge of a neighbourhood")
    minority: float = published(default=0.5, ge=0.0, le=1.0, description="The share of red people")

    @indicator
    def like_neighbours(self) -> float:
        """Mean share of neighbours alike"""
        return self.people.mean(lambda person: person.alike)
