"""The models that the benchmark of networks times, besides the shipped examples."""

from __future__ import annotations

from enum import Enum

from life_engine import (
    Agent,
    AgentLayer,
    Link,
    LinkLayer,
    Model,
    NetworkLayer,
    agents,
    indicator,
    links,
    published,
    remote,
)
from mars.examples.commute.model import Road

SPREAD, DAYS_ILL, ILL_AT_FIRST = 0.05, 5, 0.001


class Health(Enum):
    SUSCEPTIBLE = 0
    INFECTED = 1
    RECOVERED = 2


class Person(Agent):
    health: Health = Health.SUSCEPTIBLE
    recovers_at: int = 0

    def setup(self, world: Epidemic) -> None:
        if world.chance(ILL_AT_FIRST):
            self.health, self.recovers_at = Health.INFECTED, DAYS_ILL - 1

    def step(self, world: Epidemic) -> None:
        if self.health == Health.INFECTED:
            for contact in world.contacts.neighbours(self):
                if world.chance(SPREAD) and contact.health == Health.SUSCEPTIBLE:
                    contact.infect(world)
            if world.tick == self.recovers_at:
                self.health = Health.RECOVERED

    @remote
    def infect(self, world: Epidemic) -> None:
        self.health, self.recovers_at = Health.INFECTED, world.tick + DAYS_ILL


class Epidemic(Model):
    people: AgentLayer[Person] = agents()
    contacts: LinkLayer[Link[Person, Person]] = links()

    @indicator
    def susceptible(self) -> int:
        return self.people.count(lambda person: person.health == Health.SUSCEPTIBLE)

    @indicator
    def infected(self) -> int:
        return self.people.count(lambda person: person.health == Health.INFECTED)

    @indicator
    def recovered(self) -> int:
        return self.people.count(lambda person: person.health == Health.RECOVERED)


class Trip(Agent):
    start: int = published()
    goal: int = published()
    seconds: float = 0.0

    def step(self, world: Trips) -> None:
        self.seconds = sum(road.cost() for road in world.roads.route(self.start, self.goal))


class Trips(Model):
    roads: NetworkLayer[Road] = published()
    trips: AgentLayer[Trip] = agents()
