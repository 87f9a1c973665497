"""A small model with cues and actions of every type."""

from __future__ import annotations

from enum import Enum

from life_engine import Agent, AgentLayer, Layer, Model, agents, indicator, published, remote
from life_engine.behaviour import Sight, action, button, cue


class Mood(Enum):
    CALM = 1
    CROSS = 2
    GLAD = 3


class Hen(Agent):
    sight = Sight(radius=20.0, shows=("eggs", "mood"))

    eggs: int = 0
    grain: float = 0.0
    mood: Mood = Mood.CALM
    pecked: int = 0
    trace: int = 0
    hatched: bool = False

    def setup(self, world: Yard) -> None:
        self.hatched = True

    @cue
    def has_eggs(self, world: Yard, least: int = 1) -> bool:
        return self.eggs >= least

    @cue
    def laid(self, world: Yard) -> int:
        return self.eggs

    @cue
    def feels(self, world: Yard) -> Mood:
        return self.mood

    @cue
    def lucky(self, world: Yard, chance: float) -> bool:
        return world.chance(chance)

    @cue(gives="hen")
    def neighbour(self, world: Yard) -> Hen | None:
        return world.hens.nearest(self, 20.0)

    @action
    def lay(self, world: Yard, eggs: int = 1) -> None:
        self.eggs += eggs

    @action
    def eat(self, world: Yard, grain: float) -> None:
        self.grain += grain

    @action
    def become(self, world: Yard, mood: Mood) -> None:
        self.mood = mood

    @action
    def mark(self, world: Yard, number: int) -> None:
        self.trace = (self.trace * 31 + number) % 1_000_003

    @action
    def wander(self, world: Yard) -> None:
        self.y += world.normal(0.0, 15.0)

    @action
    def peck(self, world: Yard, hen: Hen) -> None:
        hen.suffer(world, self.eggs + hen.eggs + 1)

    @remote
    def suffer(self, world: Yard, pain: int) -> None:
        self.pecked += pain

    @button("Cluck", key="c")
    def cluck(self, world: Yard) -> None:
        self.mood = Mood.GLAD


class Fox(Agent):
    hunger: float = published()


class Weather(Layer):
    degrees: float = 20.0


class Yard(Model):
    weather: Weather
    hens: AgentLayer[Hen] = agents(reach=20.0)
    foxes: AgentLayer[Fox] = agents()
    feed: float = published(default=1.0, ge=0.0, le=10.0)
    gate_open: bool = False
    air: Mood = Mood.CALM

    @cue
    def north_of(self, hen: Hen, y: float) -> bool:
        return hen.y > y

    @cue
    def height(self, hen: Hen) -> float:
        return hen.y

    @action
    def scatter(self, amount: float, times: int = 2) -> None:
        self.feed = amount * times

    @indicator
    def population(self) -> int:
        return self.hens.count()
