"""Birds that flock by three rules: keep together, keep apart, and fly as the others do (after Reynolds)."""

from __future__ import annotations

import math

from life_engine import Agent, AgentLayer, Model, agents, indicator, published


class Bird(Agent):
    east: float = 0.0  # its direction
    north: float = 0.0

    def setup(self, world: Flocking) -> None:
        self.east, self.north = world.uniform(-1.0, 1.0), world.uniform(-1.0, 1.0)

    def step(self, world: Flocking) -> None:
        count, turn_east, turn_north = 0, 0.0, 0.0
        for other in world.birds.near(self, world.vision):
            dx, dy = world.offset(self, other)
            too_close = dx * dx + dy * dy < world.separation * world.separation
            pull = world.cohere - world.separate if too_close else world.cohere
            turn_east += pull * dx + world.match * other.east
            turn_north += pull * dy + world.match * other.north
            count += 1
        if count:
            east, north = self.east + turn_east / count, self.north + turn_north / count
            length = math.sqrt(east * east + north * north)
            self.east, self.north = east / length, north / length
        self.x += world.speed * self.east
        self.y += world.speed * self.north


class Flocking(Model):
    """Birds on a torus steer by those they see."""

    torus = True
    birds: AgentLayer[Bird] = agents(reach=15.0)

    vision: float = published(default=15.0, ge=0.0, le=15.0, description="How far a bird sees")
    speed: float = published(default=1.0, ge=0.0, description="How far it flies in a tick")
    separation: float = published(default=1.0, ge=0.0, description="Closer than this is too close")
    cohere: float = published(default=0.03, description="The pull towards the others")
    separate: float = published(default=0.015, description="The push from those too close")
    match: float = published(default=0.05, description="The turn towards the others' direction")

    @indicator(every=10)
    def alignment(self) -> float:
        """How much the birds fly one way, from 0 to 1"""
        return math.hypot(self.birds.mean(lambda bird: bird.east), self.birds.mean(lambda bird: bird.north))

    @indicator(unit="birds", every=10)
    def neighbours(self) -> float:
        """Birds that a bird sees"""
        return self.birds.mean(lambda bird: self.birds.near(bird, self.vision).count())
