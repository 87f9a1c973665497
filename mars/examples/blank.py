"""One kind of agent, one parameter and one indicator, to rename and extend."""

from __future__ import annotations

from life_engine import Agent, AgentLayer, Model, agents, indicator, published


class Individual(Agent):
    """Annotated fields are an agent's state. Every agent also has id, x and y."""

    age: int = 0

    def step(self, world: World) -> None:
        """What an agent does in each tick. `world` is the model, with its layers and parameters."""
        self.age += 1
        if self.age > world.lifespan:
            self.remove()


class World(Model):
    """Say here what the model is about."""

    # SHUTTLE fills the layers, and sets what is published.
    individuals: AgentLayer[Individual] = agents()
    lifespan: int = published(default=100, unit="ticks")

    @indicator
    def population(self) -> int:
        """Individuals alive"""
        return self.individuals.count()
