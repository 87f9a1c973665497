"""A flu-like disease that spreads among persons who meet, hour by hour, at home, at work and elsewhere.

It follows section II-B of Ozik et al. (2018), "Extreme-Scale Dynamic Exploration of a Distributed Agent-Based Model
With the EMEWS Framework". A tick is an hour. It may also be any part of a day, or a whole one: persons still mix by
the hour, but those who are exposed in a tick infect nobody before the next.
"""

from __future__ import annotations

import enum
import math

from life_engine import Agent, AgentLayer, Model, Tally, agents, array, indicator, published, remote

DAY = 24  # hours
WEEKEND = DAY  # where the weekend begins in a schedule
SATURDAY = 5


class Health(enum.Enum):
    SUSCEPTIBLE = 0
    EXPOSED = 1
    INFECTED = 2
    RECOVERED = 3


class Household(Agent):
    """A place where persons live."""


class Venue(Agent):
    """A place that persons go to, such as a school, a workplace or a shop."""


class Person(Agent):
    household: Household | None = published()
    home: int = 0  # places are numbered: first the venues, then the households
    schedule: list[int] = array(48)  # the place at each hour of a weekday, then of a day of the weekend
    health: Health = Health.SUSCEPTIBLE
    resistance: float = math.inf
    ill_from: int = 0  # these count hours from the start
    ill_until: int = 0
    resting_from: int = 0
    resting_until: int = 0

    def setup(self, world: Seir) -> None:
        household = self.household
        if household is None:
            raise ValueError("every person needs a household")
        self.home = world.venue_count + household.id
        for hour in range(2 * DAY):
            self.schedule[hour] = self.home
        self.resistance = world.exponential(1.0)
        if world.first_cases.at(self.id):
            self.catch(world, 0)

    @remote
    def plan(self, world: Seir, place: int, start: int, end: int, interrupts: bool) -> None:
        for hour in range(start, end):
            if interrupts or self.schedule[hour] == self.home:
                self.schedule[hour] = place

    def catch(self, world: Seir, hour: int) -> None:
        """Become exposed, and draw the whole course of the disease."""
        self.health, self.resistance = Health.EXPOSED, math.inf
        world.changes.add(0)
        incubation = world.triangular(world.incubation_min, world.incubation_mode, world.incubation_max)
        self.ill_from = hour + round(DAY * incubation)
        self.ill_until = self.ill_from + round(
            DAY * world.triangular(world.illness_min, world.illness_mode, world.illness_max)
        )
        days_at_home = 5
        if world.chance(world.home_sixth_day):
            days_at_home = 7 if world.chance(world.home_seventh_day) else 6
        self.resting_from = self.ill_from + (0 if world.chance(world.home_first_day) else DAY)
        self.resting_until = min(self.resting_from + DAY * days_at_home, self.ill_until)

    def shed(self, world: Seir) -> None:
        """A person is infectious from a day before falling ill to seven days after."""
        if self.health == Health.SUSCEPTIBLE or self.health == Health.RECOVERED:
            return
        now = world.tick * world.hours
        for hour in range(world.hours):
            if self.ill_from - DAY <= now + hour < min(self.ill_from + 7 * DAY, self.ill_until):
                is_resting = self.resting_from <= now + hour < self.resting_until
                place = self.home if is_resting else self.schedule[world.schedule_hour() + hour]
                world.infectious.add(place * world.hours + hour)
        if self.health == Health.EXPOSED and self.ill_from < now + world.hours:
            self.health = Health.INFECTED
            world.changes.add(1)
        if self.health == Health.INFECTED and self.ill_until < now + world.hours:
            self.health = Health.RECOVERED
            world.changes.add(2)

    def mix(self, world: Seir) -> None:
        """In each hour, every infectious person in the same place is one more chance to be exposed.

        Wearing down an exponential resistance gives exactly those chances, with one draw for a lifetime.
        """
        first = world.schedule_hour()
        for hour in range(world.hours):
            self.resistance -= world.hazard * world.infectious.at(self.schedule[first + hour] * world.hours + hour)
            if self.resistance < 0.0:
                self.catch(world, world.tick * world.hours + hour + 1)


class Tour(Agent):
    """A stay at a venue. It enters itself into its person's schedule, and is gone before the first tick."""

    person: Person | None = published()
    venue: Venue | None = published()
    start: int = published(unit="h", ge=0, le=23)
    end: int = published(unit="h", ge=0, le=24, description="The first hour that is spent elsewhere")
    on_weekdays: bool = published(default=True)
    on_weekends: bool = published(default=False)
    interrupts: bool = published(default=False, description="It lies within another tour, as lunch does within work")

    def setup(self, world: Seir) -> None:
        person, venue = self.person, self.venue
        if person is None or venue is None:
            raise ValueError("every tour needs a person and a venue")
        if self.on_weekdays:
            person.plan(world, venue.id, self.start, self.end, self.interrupts)
        if self.on_weekends:
            person.plan(world, venue.id, WEEKEND + self.start, WEEKEND + self.end, self.interrupts)
        self.remove()


class Seir(Model):
    """Persons are susceptible, exposed, infected or recovered. A run ends early once the disease has died out."""

    phases = ("shed", "mix", "take_stock")

    households: AgentLayer[Household] = agents()
    venues: AgentLayer[Venue] = agents()
    persons: AgentLayer[Person] = agents()
    tours: AgentLayer[Tour] = agents()
    first_cases: Tally  # by person
    infectious: Tally  # by place, and hour of the tick
    changes: Tally  # how many became exposed, infected and recovered

    initial_cases: int = published(default=50, ge=0, description="Persons who are exposed at the start")
    transmission: float = published(
        default=0.0005, ge=0.0, le=1.0, description="The chance to be exposed, in an hour with one infectious person"
    )
    incubation_min: float = published(default=1.0, unit="day", ge=0.0)
    incubation_mode: float = published(default=2.0, unit="day", ge=0.0)
    incubation_max: float = published(default=4.0, unit="day", ge=0.0)
    illness_min: float = published(default=7.0, unit="day", ge=0.0)
    illness_mode: float = published(default=9.0, unit="day", ge=0.0)
    illness_max: float = published(default=14.0, unit="day", ge=0.0)
    home_first_day: float = published(
        default=0.5, ge=0.0, le=1.0, description="The chance to stay at home at once, and not from the second day"
    )
    home_sixth_day: float = published(default=0.5, ge=0.0, le=1.0, description="The chance to stay for a sixth day")
    home_seventh_day: float = published(default=0.5, ge=0.0, le=1.0, description="And then for a seventh")

    hours: int = 1  # in a tick
    hazard: float = 0.0  # of an hour with one infectious person
    venue_count: int = 0
    population: int = 0
    ever_exposed: int = 0
    ever_infected: int = 0
    ever_recovered: int = 0

    def setup(self) -> None:
        self.hours, rest = divmod(int(self.now.step_seconds), 3600)
        if rest or not self.hours or DAY % self.hours or self.now.hour % self.hours:
            raise ValueError('the steps must be whole hours that divide a day from midnight, such as "1h" or "1d"')
        self.venue_count, self.population = self.venues.count(), self.persons.count()
        self.ever_exposed = min(self.initial_cases, self.population)
        for person in self.generator().choice(self.population, self.ever_exposed, replace=False):
            self.first_cases.add(int(person))

    def schedule_hour(self) -> int:
        return int(self.now.hour) + (WEEKEND if self.now.weekday >= SATURDAY else 0)

    def mix(self) -> None:
        self.hazard = -math.log1p(-min(self.transmission, 1.0 - 1e-15))

    def take_stock(self) -> None:
        self.ever_exposed += int(self.changes.at(0))
        self.ever_infected += int(self.changes.at(1))
        self.ever_recovered += int(self.changes.at(2))

    def finished(self) -> bool:
        return self.ever_recovered == self.ever_exposed

    @indicator
    def susceptible(self) -> int:
        return self.population - self.ever_exposed

    @indicator
    def exposed(self) -> int:
        return self.ever_exposed - self.ever_infected

    @indicator
    def infected(self) -> int:
        return self.ever_infected - self.ever_recovered

    @indicator
    def recovered(self) -> int:
        return self.ever_recovered

    @indicator
    def cases(self) -> int:
        """All who have fallen ill so far."""
        return self.ever_infected
