"""A virus spreads along the links of a network, until too many have become resistant (after Stonedahl and Wilensky)."""

from __future__ import annotations

from enum import Enum

from life_engine import Agent, AgentLayer, Link, LinkLayer, Model, agents, indicator, links, published


class State(Enum):
    INFECTED = 0
    RESISTANT = 1
    SUSCEPTIBLE = 2


class Computer(Agent):
    state: State = State.SUSCEPTIBLE

    def step(self, world: VirusNetwork) -> None:
        if self.state != State.INFECTED:
            return
        for neighbour in world.connections.neighbours(self):
            if neighbour.state == State.SUSCEPTIBLE and world.chance(world.spread):
                neighbour.state = State.INFECTED
        if world.chance(world.checking) and world.chance(world.recovery):
            self.state = State.RESISTANT if world.chance(world.resistance) else State.SUSCEPTIBLE


class Connection(Link[Computer, Computer]):
    """The virus can pass along it, either way."""


class VirusNetwork(Model):
    """An infected computer infects its neighbours until a check removes the virus. It may then be resistant."""

    computers: AgentLayer[Computer] = agents(order="random")
    connections: LinkLayer[Connection] = links()

    outbreak: int = published(default=1, ge=0, description="The computers that are infected at the start")
    spread: float = published(default=0.4, ge=0.0, le=1.0, description="The chance to infect a neighbour in a tick")
    checking: float = published(default=0.4, ge=0.0, le=1.0, description="The chance of a check in a tick")
    recovery: float = published(default=0.3, ge=0.0, le=1.0, description="The chance that a check removes the virus")
    resistance: float = published(default=0.5, ge=0.0, le=1.0, description="The chance to be resistant after that")

    def setup(self) -> None:
        for computer in self.computers.sample(self.outbreak):
            computer.state = State.INFECTED

    @indicator
    def susceptible(self) -> int:
        """Susceptible"""
        return self.computers.count(lambda computer: computer.state == State.SUSCEPTIBLE)

    @indicator
    def infected(self) -> int:
        """Infected"""
        return self.computers.count(lambda computer: computer.state == State.INFECTED)

    @indicator
    def resistant(self) -> int:
        """Resistant"""
        return self.computers.count(lambda computer: computer.state == State.RESISTANT)
