"""A city's residents drive to work and home again, and queue where the streets are too few. It is not calibrated.

To run it on a real city, upload its OSM file and a table of places with their population and jobs. Use the file's layer
"drive", and make a scenario around it with a step of 10 seconds. In a new SimConfig, Suggest then maps the streets to
the roads, keeps their largest piece, and maps the table to the zones.
"""

from __future__ import annotations

import difflib
import math
from enum import Enum

import numpy as np

from life_engine import Agent, AgentLayer, Edge, Model, NetworkLayer, Traveller, agents, indicator, published


class Road(Edge):
    """A street between two junctions, in one direction. Its length is in metres."""

    speed: float = published(default=10.0, unit="m/s", ge=0.1, description="With no queue")
    lanes: int = published(default=1, ge=1, description="In one direction")
    name: str = published(default="")

    def cost(self) -> float:
        return self.length / self.speed


class Zone(Agent):
    """A place where people live or work."""

    population: float = published(ge=0.0)
    jobs: float = published(default=0.0, ge=0.0)

    def setup(self, world: Commute) -> None:
        for _ in range(world.binomial(round(self.population), world.driving_share)):
            home, leaves_at = self.any_junction(world), world.normal(world.rush_hour, world.rush_spread)
            hours_away, (x, y) = world.normal(9.0, 0.5), world.roads.position(home)
            world.residents.spawn(
                x=x,
                y=y,
                home=home,
                work=self.zone_with_a_job(world).any_junction(world),
                leaves_at=leaves_at if world.hour < leaves_at + hours_away else leaves_at + 24,
                hours_away=hours_away,
            )

    def any_junction(self, world: Commute) -> int:
        return world.roads.nearest_node(
            world.normal(self.x, world.zone_radius), world.normal(self.y, world.zone_radius)
        )

    def zone_with_a_job(self, world: Commute) -> Zone:
        """Each job in the city is as likely as any other."""
        while True:
            zone = world.zones.random()
            if zone is not None and world.chance(zone.jobs / world.most_jobs):
                return zone


class Activity(Enum):
    AT_HOME = 0
    TO_WORK = 1
    AT_WORK = 2
    TO_HOME = 3


class Resident(Traveller):
    """Someone who drives to work. The zones make them, so this layer needs no data."""

    home: int = 0
    work: int = 0
    leaves_at: float = 7.5  # the hour of its next or present trip
    hours_away: float = 9.0  # from leaving home to leaving work
    activity: Activity = Activity.AT_HOME
    minutes_to_work: float = 0.0
    road: int = -1  # the one that it has last entered
    speed: float = 0.0  # on that road

    def step(self, world: Commute) -> None:
        if world.hour < self.leaves_at:
            return
        to_work = self.activity in (Activity.AT_HOME, Activity.TO_WORK)
        if not world.roads.travel(self, self.work if to_work else self.home, lambda road: self.speed_on(world, road)):
            self.activity = Activity.TO_WORK if to_work else Activity.TO_HOME
        elif to_work:
            self.activity, self.minutes_to_work = Activity.AT_WORK, self.travel_time / 60
            self.leaves_at += self.hours_away
        else:
            self.activity = Activity.AT_HOME
            self.leaves_at += 24 - self.hours_away

    def speed_on(self, world: Commute, road: Road) -> float:
        """It cannot leave a road before the cars that are on it when it enters have left, one after another."""
        if road.id != self.road:
            queue_seconds = road.traveller_count * world.headway / road.lanes
            self.road = road.id
            self.speed = road.length / queue_seconds if queue_seconds > road.cost() else road.speed
        return self.speed


class Commute(Model):
    """Each lane lets one car out in `headway` seconds. Cars that come faster than that queue on their street.

    Drivers take the route that is quickest when they set off, by the latest traffic news. Queues do not spill back
    into other streets, and junctions have no lights. Give it ticks of about 10 seconds.
    """

    roads: NetworkLayer[Road] = published(description="The streets on which cars may drive")
    zones: AgentLayer[Zone] = agents(reach=math.inf)
    residents: AgentLayer[Resident] = agents()

    driving_share: float = published(default=0.1, ge=0.0, le=1.0, description="Of the population")
    zone_radius: float = published(default=150.0, unit="m", ge=0.0, description="Homes and jobs spread about this far")
    rush_hour: float = published(default=7.5, unit="h", ge=0.0, le=12.0, description="When most leave home")
    rush_spread: float = published(default=0.6, unit="h", ge=0.0, description="The standard deviation of that time")
    headway: float = published(default=2.0, unit="s", ge=0.1, description="From one car to the next in a queue")
    news_every: int = published(default=300, unit="s", ge=0, description="How often queues are reported; 0: never")
    closed_road: str = published(default="", description="The name of a road to close")
    closed_from: float = published(default=7.0, unit="h", ge=0.0, le=24.0)
    closed_until: float = published(default=9.0, unit="h", ge=0.0, le=24.0)

    first_second: int = 0
    hour: float = 0.0  # both count from the midnight before the run
    most_jobs: float = 0.0
    is_closed: bool = False

    def setup(self) -> None:
        self.first_second = 3600 * self.now.hour + 60 * self.now.minute + self.now.second
        self.hour = self.first_second / 3600
        self.most_jobs = self.zones.max(lambda zone: zone.jobs)
        if self.most_jobs == 0:
            raise ValueError("no zone has any jobs. Map a column to the zones' jobs")
        if self.closed_road and self.closed_road not in (names := set(self.roads.column("name"))):
            similar = difflib.get_close_matches(self.closed_road, sorted(names), cutoff=0.4)
            raise ValueError(f'no road is called "{self.closed_road}". Similar names: {", ".join(similar) or "none"}')

    def step(self) -> None:
        second = self.first_second + self.tick * self.now.step_seconds
        self.hour = second / 3600
        is_closed = bool(self.closed_road) and self.closed_from <= self.hour % 24 < self.closed_until
        if is_closed != self.is_closed or (self.news_every and second % self.news_every < self.now.step_seconds):
            self.is_closed = is_closed
            self.report_traffic()

    def report_traffic(self) -> None:
        """Tell the drivers how long each road takes."""
        roads = self.roads
        seconds = roads.column("length") / roads.column("speed")
        if self.news_every:
            seconds = np.maximum(seconds, roads.traveller_counts() * self.headway / roads.column("lanes"))
        if self.is_closed:
            seconds[roads.column("name") == self.closed_road] = math.inf
        roads.set_costs(seconds)

    @indicator(unit="cars", every=6)
    def driving(self) -> int:
        """Cars on the road"""
        return int(self.roads.traveller_counts().sum())

    @indicator(unit="people", every=6)
    def at_work(self) -> int:
        """Residents at work"""
        return self.residents.count(lambda resident: resident.activity == Activity.AT_WORK)

    @indicator(unit="min", every=6)
    def minutes_to_work(self) -> float:
        """Mean time of the trips to work that have ended"""
        trips = self.residents.count(lambda resident: resident.minutes_to_work > 0)
        return self.residents.sum(lambda resident: resident.minutes_to_work) / max(trips, 1)

    @indicator(unit="people", every=6)
    def stranded(self) -> int:
        """Residents with no route"""
        return self.residents.count(lambda resident: resident.stranded)
