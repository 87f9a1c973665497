"""Elephants and marula trees, after the Kruger National Park model of the MARS paper.

docs/savanna.md describes every rule and constant. Distances are in metres.
"""

from __future__ import annotations

import math

from life_engine import (
    Agent,
    AgentLayer,
    Histogram,
    Layer,
    Model,
    Nearest,
    RasterLayer,
    TimeSeriesLayer,
    VectorLayer,
    agents,
    indicator,
    published,
    remote,
)

YEARS_A_DAY = 1 / 365.25
SIGHT = 5000.0  # within which a herd keeps in touch
STRIDE = 4000.0  # the furthest that a herd walks in a tick
BROWSING_RANGE = 100.0
DRINKING_RANGE = 1000.0


class Climate(Layer):
    """What the weather means for plants and animals."""

    rain: TimeSeriesLayer
    temperature: TimeSeriesLayer
    elevation: RasterLayer
    station_height: float = published(default=350.0, unit="m", description="Where the temperature was measured")
    grass: float = 0.7  # from 0, bare, to 1, lush

    def step(self, world: Savanna) -> None:
        rain = self.rain.at((world.xmin + world.xmax) / 2, (world.ymin + world.ymax) / 2)
        self.grass = min(1.0, self.grass * math.exp(-world.now.step_days / 60) + 0.01 * rain * world.now.step_days)

    def degrees(self, x: float, y: float) -> float:
        """The air cools by 6.5 °C a kilometre."""
        above_station = self.elevation.at(x, y, self.station_height) - self.station_height
        return self.temperature.at(x, y) - 0.0065 * above_station


class Marula(Agent):
    """A tree that grows with rain, sets seed and dies."""

    diameter: float = published(unit="cm", ge=0.0, description="Of the stem")
    age: float = published(default=0.0, unit="year", ge=0.0)
    damage: float = 0.0  # the share of crown and bark that elephants have taken

    def step(self, world: Savanna) -> None:
        days = world.now.step_days
        years = days * YEARS_A_DAY
        warmth = min(max(0.1 * world.climate.degrees(self.x, self.y) - 1.0, 0.0), 1.0)
        vigour = warmth * (1.0 - self.damage) * max(0.0, 1.0 - 0.01 * self.diameter)
        self.diameter += world.growth * vigour * world.rain.at(self.x, self.y) * days
        self.damage *= max(0.0, 1.0 - 0.2 * years)
        self.age += years

        fate = world.random()
        if fate < (0.015 + 0.1 * self.damage) * years:
            self.remove()
        elif 1.0 - fate < world.recruitment * years and self.diameter >= 15.0:
            x, y = world.normal(self.x, 30.0), world.normal(self.y, 30.0)
            if world.inside(x, y):
                world.trees.spawn(x=x, y=y, diameter=1.0)

    @remote
    def browse(self, world: Savanna, by: Elephant) -> None:
        taken = min(world.browsing * world.now.step_days, 1.0 - self.damage)
        self.damage += taken
        by.feed(world, 0.1 * taken)

    def biomass(self) -> float:
        """Dry mass above ground, in kilograms."""
        return 0.1 * self.diameter * self.diameter * math.sqrt(self.diameter)


class Elephant(Agent):
    """A member of a herd, which follows its leader between forage and water."""

    herd: int = published(description="The same number for all members")
    leader: bool = published(default=False, description="A herd without one follows its oldest member")
    female: bool = published()
    age: float = published(unit="year", ge=0.0)
    energy: float = 0.8  # from 0, starved, to 1, well fed
    thirst: float = 0.0  # days without water, more in the heat
    heading: float = 0.0
    follows: Elephant | None = None

    def setup(self, world: Savanna) -> None:
        self.heading = world.uniform(0.0, math.tau)

    def step(self, world: Savanna) -> None:
        days = world.now.step_days
        self.drink(world, days)
        self.eat(world, days)
        if world.random() < self.hazard() * days * YEARS_A_DAY:
            self.remove()
            return
        fertile = self.female and 12.0 <= self.age < 55.0
        if fertile and world.random() < world.calving * self.energy * days * YEARS_A_DAY:
            world.elephants.spawn(x=self.x, y=self.y, herd=self.herd, female=world.random() < 0.5, age=0.0)
        self.keep_with_herd(world, days)
        self.age += days * YEARS_A_DAY

    def drink(self, world: Savanna, days: float) -> None:
        puddles = world.rain.at(self.x, self.y) > 10.0
        if puddles or world.holds_water(world.water.nearest(self.x, self.y), DRINKING_RANGE):
            self.thirst = 0.0
        else:
            self.thirst += days * max(1.0, world.climate.degrees(self.x, self.y) / 25.0)

    def eat(self, world: Savanna, days: float) -> None:
        forage = 0.4 + 0.6 * world.climate.grass
        self.energy += (forage - self.energy) * min(1.0, days / 30.0)
        best, most_leaves = None, 0.0
        for tree in world.trees.near(self, BROWSING_RANGE):
            leaves = tree.diameter * (1.0 - tree.damage)
            if leaves > most_leaves:
                best, most_leaves = tree, leaves
        if best is not None:
            best.browse(world, self)

    @remote
    def feed(self, world: Savanna, amount: float) -> None:
        self.energy = min(1.0, self.energy + amount)

    def hazard(self) -> float:
        """Deaths a year."""
        old_age = 0.3 if self.age > 60.0 else 0.0
        drought = 2.0 if self.thirst > 10.0 else 0.0
        return 0.015 + 0.05 * (1.0 - self.energy) + old_age + drought

    def keep_with_herd(self, world: Savanna, days: float) -> None:
        if self.follows is None or not self.follows.leader:
            self.find_leader(world)
        if (leader := self.follows) is not None:
            self.walk_to(world, world.normal(leader.x, 150.0), world.normal(leader.y, 150.0))
        elif self.leader:
            self.lead(world, min(STRIDE, STRIDE * days))

    def find_leader(self, world: Savanna) -> None:
        self.follows, outranked = None, False
        for other in world.elephants.near(self, SIGHT):
            if other.herd == self.herd:
                older = other.age > self.age or (other.age == self.age and other.id < self.id)
                if other.leader and (older or not self.leader):
                    self.follows, self.leader = other, False
                    return
                outranked = outranked or older
        self.leader = self.leader or not outranked

    def lead(self, world: Savanna, stride: float) -> None:
        if self.thirst >= 2.0 and world.holds_water(water := world.water.nearest(self.x, self.y), math.inf):
            share = min(1.0, stride / max(water.distance, 1.0))
            if self.walk_to(world, self.x + share * (water.x - self.x), self.y + share * (water.y - self.y)):
                return
        self.heading = world.normal(self.heading, 0.8) % math.tau
        if not self.walk_to(world, self.x + stride * math.cos(self.heading), self.y + stride * math.sin(self.heading)):
            self.heading += math.pi

    def walk_to(self, world: Savanna, x: float, y: float) -> bool:
        """The fence holds."""
        if not world.inside(x, y):
            return False
        self.x, self.y = x, y
        return True


class Savanna(Model):
    """Elephant herds roam between waterpoints and browse marula trees, which grow with the rain."""

    elevation: RasterLayer = published(unit="m")
    water: VectorLayer = published(description="Waterpoints, and rivers, whose value is 0")
    rain: TimeSeriesLayer = published(unit="mm/day")
    temperature: TimeSeriesLayer = published(unit="degC")
    climate: Climate
    trees: AgentLayer[Marula] = agents(reach=BROWSING_RANGE)
    elephants: AgentLayer[Elephant] = agents(reach=SIGHT)

    growth: float = published(default=0.001, unit="cm/mm", ge=0.0, description="A young stem's growth by rain")
    seeding: float = published(default=0.1, unit="1/year", ge=0.0, description="Saplings of a tree on empty land")
    room: float = published(default=1.5, ge=0.01, description="Trees that fit, as a multiple of those at the start")
    browsing: float = published(default=0.1, unit="1/day", ge=0.0, le=1.0, description="Damage by one elephant")
    calving: float = published(default=0.22, unit="1/year", ge=0.0, le=1.0, description="Calves of a well-fed cow")
    waterpoints_open: bool = published(default=True, description="If false, only water of value 0 is left")

    capacity: float = 1.0
    recruitment: float = 0.0

    def setup(self) -> None:
        self.capacity = max(1.0, self.room * self.trees.count())

    def step(self) -> None:
        self.recruitment = self.seeding * max(0.0, 1.0 - self.trees.count() / self.capacity)

    def holds_water(self, water: Nearest, within: float) -> bool:
        return water.distance <= within and (self.waterpoints_open or water.value == 0.0)

    @indicator(unit="animals")
    def elephant_count(self) -> int:
        """Elephants alive"""
        return self.elephants.count()

    @indicator(unit="trees")
    def tree_count(self) -> int:
        """Marula trees alive"""
        return self.trees.count()

    @indicator(unit="t", every=7)
    def biomass(self) -> float:
        """Dry mass of all trees above ground"""
        return self.trees.sum(lambda tree: tree.biomass()) / 1000.0

    @indicator(every=7)
    def tree_damage(self) -> float:
        """Mean share of crown and bark lost"""
        return self.trees.mean(lambda tree: tree.damage)

    @indicator
    def elephant_energy(self) -> float:
        """Mean condition, from 0 (starved) to 1 (well fed)"""
        return self.elephants.mean(lambda elephant: elephant.energy)

    @indicator(unit="year", every=7)
    def elephant_ages(self) -> Histogram:
        """Elephants by age"""
        return self.elephants.histogram(lambda elephant: elephant.age, range(0, 80, 5))

    @indicator(unit="year", every=28)
    def tree_ages(self) -> Histogram:
        """Trees by age"""
        return self.trees.histogram(lambda tree: tree.age, range(0, 260, 10))
