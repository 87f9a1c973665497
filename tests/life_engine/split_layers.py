"""Rasters, tallies, exclusive grids and references that are split between ranks give the result of one. Run on 4."""

from __future__ import annotations

import itertools
import sys
from datetime import datetime
from pathlib import Path

import numpy as np

from life_engine import (
    Agent,
    AgentLayer,
    DynamicRaster,
    GridLayer,
    Model,
    Simulation,
    Tally,
    agents,
    indicator,
    published,
    remote,
)
from life_engine.base import threads
from life_engine.base.inputs import AgentArrays, Inputs
from life_engine.base.scenario import Clock, Grid
from life_engine.distribution import split_raster, split_tally
from life_engine.distribution.cluster import Cluster, MpiCluster
from life_engine.results.reader import Results
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run


class Ant(Agent):
    food: float = 0.0
    crowd: float = 0.0

    def step(self, world: Nest) -> None:
        self.x += world.integer(-1, 2)
        self.y += world.integer(-1, 2)
        self.food += world.scent.at(self.x + world.integer(-1, 2) * world.sight, self.y + world.sight, 0.5)
        world.scent.take(self.x, self.y, 0.3, then=self.eat)
        world.scent.add(self.x + 1, self.y, world.random())
        world.visits.add(int(self.y) * 3000 + int(self.x), 0.5)
        if world.chance(0.05):
            world.ants.spawn(x=self.x, y=self.y + 1)
        elif world.chance(0.05):
            self.remove()

    @remote
    def eat(self, world: Nest, amount: float) -> None:
        self.food += amount

    def count(self, world: Nest) -> None:
        place = int(self.y) * 3000 + int(self.x) if world.sight < 20 else world.integer(0, 150_000)
        self.crowd += world.visits.at(place) + 2 * world.visits.before(place + 3000)


class Nest(Model):
    phases = ("step", "count")
    scent: DynamicRaster = published(default=1.0)
    visits: Tally
    ants: GridLayer[Ant] = agents(reach=3, exclusive=True)
    sight: int = published(default=1)
    asks_at: int = published(default=-1)
    sample: float = 0.0

    def step(self) -> None:
        self.scent.diffuse(0.3, 4 + 4 * (self.tick % 2))
        self.scent.decay(0.1)
        self.scent.regrow(0.2, limit=1.5)
        self.scent.set(7.0 * self.tick, 3.0, 9.0)
        self.visits.add(5000, 2.0)
        if self.tick == self.asks_at:
            self.sample += self.scent.values[3, 4] + self.visits.values.sum()
            self.scent.values[:9] = 0.0

    @indicator
    def probe(self) -> float:
        return self.scent.at(40.0, 2.0) + self.visits.at(5000) + self.sample


class Ring(Nest):
    torus = True


def split_layers(model, cluster, order, interpret=False, **parameters):
    soil = np.where(np.arange(50 * 60).reshape(50, 60) % 37 == 0, np.nan, 1.0)
    options = {"size": (60, 50), "agents": {"ants": 1500}, "data": {"scent": soil}, "order": {"ants": order}}
    nest = Simulation(model, cluster=cluster, parameters=parameters, threads=2, interpret=interpret, **options)
    container = nest.step(3)._manager.container
    container.split.balance.busy[container.tables["ants"]] = 1.0 + cluster.rank  # so that the blocks change
    container.split.repartition()
    nest.step(3)
    are_split = [
        bool(each)
        for each in (nest.world.scent._split, nest.world.visits._split, container.split.occupancy["ants"].taken.blocks)
    ]
    return (nest.state_hash(), nest.indicators()["probe"].tolist()), are_split


def resume_split_layers(clusters, folder):
    cells = np.random.default_rng(1).permutation(3000)[:1500]
    ants = AgentArrays({"x": cells % 60 + 0.5, "y": cells // 60 + 0.5})
    inputs, rank = (
        Inputs(Grid(0, 0, 60, 50, 1), Clock(datetime(2020, 1, 1), 6), 1, agents={"ants": ants}),
        clusters[4].rank,
    )
    whole = run(SimulationManager(Ring), inputs, folder / f"alone-{rank}", Checkpointing()).state_hash
    assert run(SimulationManager(Ring, clusters[4]), inputs, folder / "split", Checkpointing(stop_at=3)) is None
    clusters[4].gather(None)
    if rank < 3:
        fork = Checkpointing(fork=folder / "split")
        assert run(SimulationManager(Ring, clusters[3]), inputs, folder / "fork", fork).state_hash == whole
        assert Results(folder / "split").manifest.tick == 3


class Car(Agent):
    ahead: Car | None = None
    speed: float = 1.0

    def near(self, world: Road) -> None:
        if (ahead := self.ahead) is not None:
            self.speed = 0.5 * self.speed + 0.01 * ahead.x
        self.y = (self.y + self.speed) % 100

    def second(self, world: Road) -> None:
        if (ahead := self.ahead) is not None and (further := ahead.ahead) is not None:
            self.speed += 0.01 * further.y
        if world.chance(0.02):
            self.remove()

    def last(self, world: Road) -> None:
        car = self.ahead
        while car is not None:
            self.speed += 0.001 * car.speed
            car = car.ahead


class Road(Model):
    phases = ("near",)
    cars: AgentLayer[Car] = agents()


class LongRoad(Road):
    phases = ("near", "second", "last")


def follow_chains(cluster):
    hashes, cars = [], {"cars": {"ahead": [*range(1, 400), None], "id": np.arange(400)}}
    for model, depths, most in ((Road, [1], 8), (LongRoad, [1, 2, 0], 45)):
        road = Simulation(model, agents=cars, cluster=cluster)
        assert [phase.footprint.reference_depth for phase in road._manager._phases] == depths
        before = road.step(2)._manager.cluster.exchanges
        road.step(10)
        assert cluster.exchanges - before <= 10 * most, (model, cluster.exchanges - before)
        hashes.append(road.state_hash())
    return hashes


class Guest(Agent):
    met: float = 0.0

    def arrive(self, world: Fair) -> None:
        world.present.add(self.id * 7 % world.stands)
        if self.id < 4:
            world.present.add(0, world.extra)

    def meet(self, world: Fair) -> None:
        self.met = world.present.at(self.id % world.stands)


class Fair(Model):
    phases = ("arrive", "meet")
    present: Tally
    guests: AgentLayer[Guest] = agents()
    stands: int = published(default=1)
    extra: float = published(default=0.0)


def count_guests(cluster):
    """Small whole sums travel in 16 bits. The others must not, though each rank's own share may fit."""
    for stands, extra in itertools.product((5000, 15_000), (1.0, 9000.0, 20_000.0, -3.0, 0.25)):
        parameters = {"stands": stands, "extra": extra}
        fair = Simulation(Fair, agents={"guests": 20_000}, parameters=parameters, cluster=cluster).step()
        expected = np.bincount(np.arange(20_000) * 7 % stands).astype(float)
        expected[0] += 4 * extra
        assert np.array_equal(fair.agents("guests")["met"], expected[np.arange(20_000) % stands]), parameters


def main(folder):
    from mpi4py import MPI

    threads.WORTH_SECONDS, split_raster.FEWEST_CELLS, split_tally.FEWEST_PLACES = 1e-12, 0, 10_000
    rank, split_tally._MOST_QUESTIONS = MPI.COMM_WORLD.rank, 200
    clusters = {size: MpiCluster(MPI.COMM_WORLD.Split(rank < size)) for size in (2, 3, 4)}
    cases = [
        (Nest, "simultaneous", {}, [True, True, True]),
        (Ring, "simultaneous", {"sight": 9}, [True, True, True]),
        (Ring, "simultaneous", {"sight": 9, "interpret": True}, [True, True, True]),
        (Ring, "simultaneous", {"asks_at": 2}, [False, True, True]),
        (Nest, "simultaneous", {"sight": 40}, [None, False, True]),
        (Ring, "local", {"sight": 1}, [True, True, False]),
    ]
    for model, order, options, expected in cases:
        alone, _ = split_layers(model, Cluster(), order, **options | {"interpret": False})
        for size in (size for size in clusters if rank < size and (size == 4 or "interpret" not in options)):
            result, are_split = split_layers(model, clusters[size], order, **options)
            assert result == alone, (model, order, options, size)
            assert size < 4 or all(one in (None, other) for one, other in zip(expected, are_split, strict=True)), (
                options,
                are_split,
            )
    resume_split_layers(clusters, folder)
    alone = follow_chains(Cluster())
    for size in (size for size in clusters if rank < size):
        assert follow_chains(clusters[size]) == alone
        count_guests(clusters[size])
    if rank == 0:
        print("all agree")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
