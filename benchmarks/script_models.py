"""The models of the behaviour benchmark: the paper's counter, and overtaking written as a `step` method."""

from __future__ import annotations

from enum import Enum

from life_engine import Agent, AgentLayer, Model, agents
from life_engine.behaviour import action, cue
from mars.examples.traffic.model import VIEW, Car, Lane, Pace, Position, Traffic


class Counter(Agent):
    counter: int = 0

    @cue
    def every(self, world: Counters, times: int) -> bool:
        return self.counter % times == 0

    @action
    def count_up(self, world: Counters) -> None:
        self.counter += 1

    @action
    def empty(self, world: Counters) -> None:
        pass


class Counters(Model):
    counters: AgentLayer[Counter] = agents()


class Driving(Enum):
    LEFT_LANE_NORMAL = 1
    RIGHT_LANE_NORMAL = 2
    LEFT_LANE_FAST = 3


class PythonCar(Car):
    driving: Driving = Driving.LEFT_LANE_NORMAL

    def step(self, world: Traffic) -> None:
        if self.driving == Driving.LEFT_LANE_NORMAL:
            slow = self.car_exists(world, Position.AHEAD, Pace.SLOW)
            if slow is not None and self.lane_free(world, Lane.RIGHT):
                self.change_lane(world, Lane.RIGHT)
                self.overtake(world, slow)
                self.driving = Driving.RIGHT_LANE_NORMAL
            elif self.car_exists(world, Position.AHEAD, Pace.FAST) is not None:
                self.change_speed(world, Pace.FAST)
                self.driving = Driving.LEFT_LANE_FAST
        elif self.driving == Driving.RIGHT_LANE_NORMAL:
            if self.lane_free(world, Lane.LEFT):
                self.change_lane(world, Lane.LEFT)
                self.change_speed(world, Pace.NORMAL)
                self.driving = Driving.LEFT_LANE_NORMAL
        elif self.car_exists(world, Position.AHEAD, Pace.FAST) is None:
            self.change_speed(world, Pace.NORMAL)
            self.driving = Driving.LEFT_LANE_NORMAL
        super().step(world)


class PythonTraffic(Traffic):
    cars: AgentLayer[PythonCar] = agents(reach=VIEW)  # type: ignore[assignment]
