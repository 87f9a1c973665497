"""A random walk with meetings: all step diagonally, then count who shares their cell."""

from __future__ import annotations

from life_engine import Agent, GridLayer, Model, agents, indicator


class Walker(Agent):
    meetings: int = 0

    def walk(self, world: Walk) -> None:
        self.x += 2 * world.integer(0, 2) - 1
        self.y += 2 * world.integer(0, 2) - 1

    def meet(self, world: Walk) -> None:
        self.meetings += world.walkers.moore(self, 0).count()


class Walk(Model):
    phases = ("walk", "meet")
    walkers: GridLayer[Walker] = agents(reach=1)

    @indicator
    def meetings(self) -> float:
        return self.walkers.sum(lambda walker: walker.meetings)
