"""Cars on a grid of roads, after the simulation of Yamane and Ishida.

Scripts decide, and `step` only drives. Each road has two lanes a direction, and cars keep left. The grid's edges are
joined. Distances are in metres. Crossing traffic passes through each other: junctions have no lights and no right of
way.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from enum import Enum

from life_engine import Agent, AgentLayer, Model, agents, indicator, published
from life_engine.behaviour import Line, Sight, action, button, cue

BLOCK = 150.0  # between junctions. Junction (0, 0) is half a block from the south-west corner
LANE_WIDTH = 3.5
VIEW = 40.0  # how far a driver looks
CLOSE = 10.0
APPROACH = 50.0  # from a junction
MAIN_STREET, DETOUR = 1, 2  # rows
WORKS_START, WORKS_END = 250.0, 330.0  # of the roadworks, eastwards on the main street


class Lane(Enum):
    LEFT = 1.5  # lane widths from the middle of the road
    RIGHT = 0.5


class Turn(Enum):
    LEFT = 1
    STRAIGHT = 0
    RIGHT = -1


class Position(Enum):
    AHEAD = VIEW - CLOSE
    CLOSE = CLOSE


class Pace(Enum):
    SLOW = 0.5  # of a driver's own cruising speed
    NORMAL = 1.0
    FAST = 1.25
    ANY = 0.0


class Route(Enum):
    ROUTE_A = MAIN_STREET
    ROUTE_B = DETOUR


class Car(Agent):
    """A car that follows its lane, keeps its distance, and turns where it was told to."""

    sight = Sight(radius=90.0, shows=("speed", "turning"), heading="heading")

    cruise: float = published(default=14.0, unit="m/s", ge=0.0, description="The speed that its driver likes")
    east: int = 0  # its direction: one of the two is 1 or -1
    north: int = 0
    heading: float = 0.0
    lane: Lane = Lane.LEFT
    speed: float = 0.0
    target: float = 0.0  # the speed that it tries to reach
    turning: Turn = Turn.STRAIGHT  # at the next junction
    wish: Turn = Turn.STRAIGHT  # of its participant
    played: bool = False

    def setup(self, world: Traffic) -> None:
        """Join the nearest road, in any direction unless one is given."""
        if self.east == 0 and self.north == 0:
            self.east, self.north = world.choice(((1, 0), (0, 1), (-1, 0), (0, -1)))
        self.speed = self.target = self.cruise
        self.keep_lane()

    @cue(gives="car")
    def car_exists(self, world: Traffic, position: Position, speed: Pace = Pace.ANY) -> Car | None:
        """The next car in this lane is so near, and slower or faster than this driver likes."""
        car = self.next_car(world)
        if car is None or self.gap(world, car) > position.value:
            return None
        pace = Pace.SLOW if car.speed < self.cruise - 1 else Pace.FAST if car.speed > self.cruise + 1 else Pace.NORMAL
        return car if speed in (Pace.ANY, pace) else None

    @cue
    def lane_free(self, world: Traffic, lane: Lane) -> bool:
        """No car is in that lane, from just behind to as far as the driver looks."""
        return not world.cars.near(self, VIEW).any(
            lambda car: car.lane == lane and self.shares_road(car) and self.gap(world, car) > -CLOSE
        )

    @cue
    def wants(self, world: Traffic, turn: Turn) -> bool:
        """Its participant has asked for this turn."""
        return self.wish == turn

    @cue
    def turned(self, world: Traffic) -> bool:
        """It has no turn left to make."""
        return self.turning == Turn.STRAIGHT

    @action
    def change_lane(self, world: Traffic, lane: Lane) -> None:
        """Move to the other lane."""
        self.lane = lane

    @action
    def change_speed(self, world: Traffic, speed: Pace) -> None:
        """Drive slower or faster than the driver likes, or just so."""
        self.target = self.cruise * speed.value

    @action
    def overtake(self, world: Traffic, car: Car) -> None:
        """Drive fast enough to pass a car."""
        self.target = max(self.cruise, car.speed + 5.0)

    @action
    def stop(self, world: Traffic) -> None:
        """Come to a halt."""
        self.target = 0.0

    @action
    def turn(self, world: Traffic, to: Turn) -> None:
        """Turn at the next junction."""
        self.turning, self.wish, self.target = to, Turn.STRAIGHT, self.cruise

    @action
    def take_route(self, world: Traffic, route: Route) -> None:
        """Head for the main street (route-A) or the one north of it (route-B), and drive east on it."""
        row = (self.y + self.north * self.to_junction()) % world.ymax // BLOCK
        east, north = (1, 0) if row == route.value else (0, 1 if row < route.value else -1)
        if east == self.east and north == self.north:
            self.turning = Turn.STRAIGHT
        else:
            self.turning = Turn.RIGHT if self.east * north - self.north * east < 0 else Turn.LEFT

    @button("Left", key="ArrowLeft")
    def ask_left(self, world: Traffic) -> None:
        """Ask for a left turn."""
        self.wish = Turn.LEFT

    @button("Right", key="ArrowRight")
    def ask_right(self, world: Traffic) -> None:
        """Ask for a right turn."""
        self.wish = Turn.RIGHT

    def step(self, world: Traffic) -> None:
        seconds, limit = world.now.step_seconds, self.target
        if (car := self.next_car(world)) is not None:
            limit = min(limit, max(0.0, self.gap(world, car) - 7.0) / max(1.0, seconds))  # a second behind its bumper
        if world.roadworks and self.on_main_street() and WORKS_START < self.x < WORKS_END:
            limit = min(limit, 2.0)
        if self.must_decide():
            limit = min(limit, 7.0)
        self.speed = min(limit, self.speed + 3.0 * seconds)
        way, side = self.speed * seconds, self.turning.value
        if side and self.to_junction() <= way:
            self.x, self.y = middle(self.x), middle(self.y)
            self.east, self.north = -side * self.north, side * self.east
            if self.wish == self.turning:  # it was asked for twice
                self.wish = Turn.STRAIGHT
            self.turning = Turn.STRAIGHT
        self.x += self.east * way
        self.y += self.north * way
        self.keep_lane()

    def keep_lane(self) -> None:
        aside = LANE_WIDTH * self.lane.value
        if self.east:
            self.y = middle(self.y) + self.east * aside
        else:
            self.x = middle(self.x) - self.north * aside
        self.heading = math.atan2(self.north, self.east)

    def shares_road(self, car: Car) -> bool:
        return car.east == self.east and car.north == self.north

    def gap(self, world: Traffic, car: Car) -> float:
        """How far ahead it is. Of two cars side by side, the one with the lower id is ahead."""
        x, y = world.offset(self, car)
        return x * self.east + y * self.north + (1e-6 if car.id < self.id else -1e-6)

    def next_car(self, world: Traffic) -> Car | None:
        return world.cars.nearest(
            self, VIEW, lambda car: car.lane == self.lane and self.shares_road(car) and self.gap(world, car) > 0.0
        )

    def to_junction(self) -> float:
        return BLOCK - (self.east * self.x + self.north * self.y - BLOCK / 2) % BLOCK

    def on_main_street(self) -> bool:
        return self.east == 1 and self.y // BLOCK == MAIN_STREET

    def must_decide(self) -> bool:
        undecided = self.wish == Turn.STRAIGHT and self.turning == Turn.STRAIGHT
        return self.played and undecided and self.to_junction() < APPROACH


def middle(position: float) -> float:
    """Of the nearest road."""
    return (position // BLOCK + 0.5) * BLOCK


class Traffic(Model):
    """Cars on a grid of roads. What they do is up to the SimConfig's scripts, and to participants."""

    torus = True
    cars: AgentLayer[Car] = agents(reach=VIEW)
    roadworks: bool = published(default=False, description="They slow the main street to 2 m/s")
    jam_size: int = published(default=15, ge=1, description="So many cars crawling on the main street are a jam")
    traffic_jam: bool = False

    def setup(self) -> None:
        if self.xmin or self.ymin or self.xmax % BLOCK or self.ymax % BLOCK or min(self.xmax, self.ymax) < 3 * BLOCK:
            raise ValueError(f"the bounds must start at 0, 0, and span three or more whole blocks of {BLOCK:g} m")

    def step(self) -> None:
        if self.roadworks:  # a jam lasts until a third of it is left
            self.traffic_jam = self.crawling() >= (self.jam_size / 3 if self.traffic_jam else self.jam_size)

    @cue
    def on_intersection(self, car: Car, column: int, row: int) -> bool:
        """The car is near that junction."""
        return math.hypot(car.x - (column + 0.5) * BLOCK, car.y - (row + 0.5) * BLOCK) < APPROACH

    @cue
    def out_of_intersection(self, car: Car, column: int, row: int) -> bool:
        """The car is not near that junction."""
        return not self.on_intersection(car, column, row)

    @cue
    def someone_must_decide(self) -> bool:
        """A played car nears a junction, and has no turn to make."""
        return self.cars.count(lambda car: car.must_decide()) > 0

    def scenery(self) -> Iterator[Line]:
        across = [[(0.0, y), (self.xmax, y)] for y in map(middle, range(0, int(self.ymax), int(BLOCK)))]
        along = [[(x, 0.0), (x, self.ymax)] for x in map(middle, range(0, int(self.xmax), int(BLOCK)))]
        yield from (Line(road, 4 * LANE_WIDTH) for road in across + along)
        yield from (Line(road, 0.4, "marking") for road in across + along)
        if self.roadworks:
            y = middle(MAIN_STREET * BLOCK) + LANE_WIDTH
            yield Line([(WORKS_START, y), (WORKS_END, y)], 2 * LANE_WIDTH, "warning")

    @indicator(unit="m/s", every=10)
    def mean_speed(self) -> float:
        """Mean speed of all cars"""
        return self.cars.mean(lambda car: car.speed)

    @indicator(unit="cars", every=10)
    def overtaking(self) -> int:
        """Cars in the right lane"""
        return self.cars.count(lambda car: car.lane == Lane.RIGHT)

    @indicator(unit="cars", every=10)
    def crawling(self) -> int:
        """Cars slower than 3 m/s, eastwards on the main street"""
        return self.cars.count(lambda car: car.on_main_street() and car.speed < 3.0)
