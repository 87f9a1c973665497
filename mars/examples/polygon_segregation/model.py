"""Schelling's model on a map of plots: households that want a few neighbours like themselves end up living apart."""

from __future__ import annotations

from enum import Enum

from life_engine import AgentLayer, Model, PolygonAgent, agents, indicator, published


class Household(Enum):
    MINORITY = 0
    MAJORITY = 1
    NONE = 2


class Plot(PolygonAgent):
    household: Household = Household.NONE

    def setup(self, world: PolygonSegregation) -> None:
        if world.chance(world.occupied):
            self.household = Household.MINORITY if world.chance(world.minority) else Household.MAJORITY

    def step(self, world: PolygonSegregation) -> None:
        if self.is_empty() or self.alike(world) >= world.homophily:
            return
        new_home = world.plots.random(where=lambda plot: plot.is_empty())
        if new_home is not None:
            new_home.household, self.household = self.household, Household.NONE

    def is_empty(self) -> bool:
        return self.household == Household.NONE

    def alike(self, world: PolygonSegregation) -> float:
        """The share of the households next door that are like this one. With none, it has nothing to object to."""
        return world.plots.touching(self).mean(
            lambda plot: plot.household == self.household, where=lambda plot: not plot.is_empty(), default=1.0
        )


class PolygonSegregation(Model):
    """A household that has too few like itself on the plots that touch its own moves to a random empty plot."""

    plots: AgentLayer[Plot] = agents(order="random")

    homophily: float = published(default=0.4, ge=0.0, le=1.0, description="The least share of neighbours alike")
    occupied: float = published(default=0.85, ge=0.0, le=1.0, description="The share of plots with a household")
    minority: float = published(default=0.4, ge=0.0, le=1.0, description="The minority's share of households")

    @indicator
    def like_neighbours(self) -> float:
        """Mean share of neighbours alike"""
        return self.plots.mean(lambda plot: plot.alike(self), where=lambda plot: not plot.is_empty())

    @indicator
    def unhappy(self) -> int:
        """Households that want to move"""
        return self.plots.count(lambda plot: not plot.is_empty() and plot.alike(self) < self.homophily)
