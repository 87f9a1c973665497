"""The savanna with grass fires, which rangers light in the dry season and which burn trees.

The fire is an automaton, described in grass.fire. It is an illustration, not a calibrated forecast.
"""

from __future__ import annotations

import math

from life_engine import Agent, AgentLayer, agents, indicator, published
from life_engine.automata import Automaton, automaton
from mars.examples.savanna.model import BROWSING_RANGE, YEARS_A_DAY, Marula, Savanna


class ExposedMarula(Marula):
    """A tree that fire scorches, or kills if its stem is thin."""

    fires: int = 0  # that it has lived through

    def burn(self, world: BurningSavanna) -> None:
        last_tick = world.fire.time - world.now.step_seconds / 60  # the fire counts minutes
        if last_tick <= world.fire.arrival.at(self.x, self.y) < world.fire.time:
            if world.chance(math.exp(-self.diameter / world.safe_diameter)):
                self.remove()
            else:
                self.damage += 0.2 * (1.0 - self.damage)
                self.fires += 1


class Ranger(Agent):
    """Patrols the park, and lights the grass when it is dry."""

    def burn(self, world: BurningSavanna) -> None:
        if world.fire.unburnt.at(self.x, self.y) and world.chance(world.lighting * world.now.step_days * YEARS_A_DAY):
            world.fire.spark.set(self.x, self.y, 1.0)  # damp grass does not catch
        x, y = world.normal(self.x, 3000.0), world.normal(self.y, 3000.0)
        if world.inside(x, y):
            self.x, self.y = x, y


class BurningSavanna(Savanna):
    """Elephants browse marula trees, and grass fires burn them. The fire is an illustration, not a forecast."""

    phases = ("step", "burn")
    trees: AgentLayer[ExposedMarula] = agents(reach=BROWSING_RANGE)  # type: ignore[assignment]
    rangers: AgentLayer[Ranger] = agents()
    lighting: float = published(default=12.0, unit="1/year", ge=0.0, description="A ranger's tries to light the grass")
    safe_diameter: float = published(
        default=6.0, unit="cm", ge=0.1, description="Of a stem that survives 63 % of fires"
    )
    moisture: float = 30.0  # per cent; the fire takes its parameter of this name from here
    fire: Automaton = automaton("grass.fire")

    def burn(self) -> None:
        rain = self.rain.at((self.xmin + self.xmax) / 2, (self.ymin + self.ymax) / 2)
        self.moisture = 5.0 + 30.0 * self.climate.grass + 2.0 * rain

    @indicator(unit="trees", every=7)
    def scorched_trees(self) -> int:
        """Trees that have lived through a fire"""
        return self.trees.count(lambda tree: tree.fires > 0)
