"""An agent that follows routes."""

from __future__ import annotations

import numpy as np

from life_engine.modelling.agent import Agent
from life_engine.modelling.declarations import published


class Traveller(Agent):
    """An agent that the `travel` of a NetworkLayer or a CostRaster can move. Extend it in place of Agent.

    `travel` sets all of these fields. Its route is kept too, but results leave that out.

    Attributes:
        node: The node of a network that it has last reached, or -1. In a network with no positions, a trip starts here.
        destination: The node that it is heading for, on a CostRaster the number of that cell, or -1.
        arrived: Whether it has reached that destination.
        stranded: Whether it has no route there. It waits, and tries again whenever the costs have changed.
        travel_time: The seconds that the trip has taken so far. They end at the moment of arrival, within the tick.

    Example:
        class Driver(Traveller):
            def step(self, world: Town) -> None:
                if world.roads.travel(self, world.depot, speed=14.0):
                    self.remove()
    """

    node: int = published(default=-1, description="Where it starts, in a network that has no positions")
    destination: int = -1
    arrived: bool = False
    stranded: bool = False
    travel_time: float = 0.0

    _travels_on: np.uint8 = np.uint8(0)  # the number of that layer
    _costs_seen: int = -1  # the version of the costs with which its route was last checked
    _edge: int = -1
    _progress: float = 0.0  # along that edge
    _route: list[int] = []  # the edges after that one, from the last to the first
