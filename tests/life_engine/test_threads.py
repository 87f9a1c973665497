"""Any number of threads gives the result of one. The generated models of `test_distribution` also run on several."""

from __future__ import annotations

import threading
import time

import numpy as np
import pytest

from life_engine import Agent, AgentLayer, DynamicRaster, GridLayer, Model, Simulation, Tally, agents, indicator, remote
from life_engine.base.threads import Threads
from life_engine.errors import ModelError, UserError
from life_engine.kernels.ordering import order_by
from life_engine.modelling.loading import load_model
from life_engine.runtime.manager import SimulationManager
from mars.examples import example_models, write_cases
from mars.running import compile_config
from shuttle.interface import interface_of
from shuttle.mapping import map_inputs
from shuttle.simconfig import load_simconfig


@pytest.mark.parametrize("example", ["flocking", "schelling", "wolf_sheep", "savanna", "seir"])
def test_an_example_gives_one_result_on_any_threads_and_in_lanes(example, tmp_path, eager_threads, lanes):
    path = write_cases(example, tmp_path)[0].simconfig
    config = load_simconfig(path)
    compilation, results = compile_config(config, path.parent), []
    for count in (1, 3):
        lanes(count > 1)
        manager = SimulationManager(load_model(example_models()[example]), threads=count)
        manager.initialise(map_inputs(interface_of(manager.schema), config.mapping, compilation))
        for _ in range(30):
            manager.step()
        results.append((manager.state_hash(), repr(manager.indicators(everything=True))))
    assert results[0] == results[1]
    assert "work_in_slots" in eager_threads


class Grazer(Agent):
    energy: float = 3.0
    bites: int = 0

    def step(self, world: Plain) -> None:
        self.x += world.integer(-1, 2)
        self.y += world.integer(-1, 2)
        world.grass.take(self.x, self.y, 1.5, then=self.eat)
        world.visits.add(self.id % 97, 0.25)
        if other := world.grazers.moore(self, 0).random():
            other.bite(world)
        self.energy -= 1.0
        if self.energy < 0.0:
            self.remove()
        elif world.chance(0.4):
            world.grazers.spawn(x=self.x, y=self.y, energy=world.visits.before(self.id % 97) % 3.0)

    @remote
    def eat(self, world: Plain, amount: float) -> None:
        self.energy += amount

    @remote
    def bite(self, world: Plain) -> None:
        self.bites += 1
        self.energy *= world.uniform(0.8, 1.0)


class Plain(Model):
    torus = True
    grass: DynamicRaster
    visits: Tally
    grazers: GridLayer[Grazer] = agents(reach=2)

    def step(self) -> None:
        self.grass.regrow(0.6, limit=3.0)

    @indicator
    def energy(self) -> float:
        return self.grazers.sum(lambda each: each.energy) + self.grazers.max(lambda each: each.bites)

    @indicator
    def hungry(self) -> int:
        return self.grazers.histogram(lambda each: each.energy, range(5)).counts[0]


class Hermit(Agent):
    def step(self, world: Desert) -> None:
        world.hermits.move(self, self.x + world.integer(-1, 2), self.y + world.integer(-1, 2))
        if world.hermits.moore(self, 1).count() > 4:
            self.remove()
        else:
            world.hermits.spawn(x=self.x + world.integer(-1, 2), y=self.y)


class Desert(Model):
    torus = True
    hermits: GridLayer[Hermit] = agents(reach=2, exclusive=True, order="local")


@pytest.mark.parametrize(
    ("model", "layer", "order"),
    [(Plain, "grazers", "simultaneous"), (Plain, "grazers", "local"), (Desert, "hermits", "local")],
)
def test_births_deaths_calls_and_edits_do_not_depend_on_the_threads(model, layer, order, eager_threads):
    """The numbers grow so fast that turns have to stop for more room."""
    options = {"size": (300, 300), "agents": {layer: 9000}, "order": {layer: order}}
    one = Simulation(model, threads=1, **options).step(8)
    assert not eager_threads
    several = Simulation(model, threads=4, **options).step(8)
    assert eager_threads.count("work_in_slots") >= 8
    assert len(one.agents(layer)) > 15_000
    assert several.agents(layer).equals(one.agents(layer))
    assert several.indicators().equals(one.indicators())
    assert several.state_hash() == one.state_hash()


class Climber(Agent):
    def step(self, world: Wall) -> None:
        world.climbers.near(self, 1.0 if self.id < 700 else float(self.id)).any()


class Wall(Model):
    climbers: AgentLayer[Climber] = agents(reach=1.0)


def test_of_several_failures_the_one_is_named_that_one_thread_would_meet(eager_threads):
    places = {"x": np.zeros(5000), "y": np.linspace(0, 99, 5000)}
    for _ in range(10):
        with pytest.raises(ModelError, match=r"(?s)looks 700 far.*agent 700 of climbers"):
            Simulation(Wall, agents={"climbers": places}, threads=4).step()


class Diarist(Agent):
    notes: list[int] = []

    def step(self, world: Library) -> None:
        self.notes.append(self.id + world.tick)


class Library(Model):
    diarists: AgentLayer[Diarist] = agents()


def test_lists_that_grow_in_one_arena_stay_on_one_thread(eager_threads):
    notes = Simulation(Library, agents={"diarists": 5000}, threads=4).step(9).agents("diarists")["notes"]
    assert notes.tolist() == [list(range(each, each + 9)) for each in range(5000)]
    assert "work_in_slots" not in eager_threads


@pytest.mark.parametrize("given", [0, -1, 2.0, True, "2", 5000])
def test_a_wrong_number_of_threads_is_refused(given):
    with pytest.raises(UserError, match="`threads` is a whole number from 1 to 1,024"):
        Simulation(Library, threads=given)


def test_only_work_that_takes_long_is_shared():
    threads, slow = Threads(2), lambda *_: time.sleep(0.05) or threading.get_ident()
    assert len(set(threads.each_part("slow", 16_000, slow))) == 1  # only the first time tells what it costs
    assert len(set(threads.each_part("slow", 16_000, slow))) == 2
    assert (threads.worth("new", 100), threads.worth("new", 10**6)) == (1, 2)


@pytest.mark.parametrize("size", [0, 1, 2, 13, 1000, 300_000])
def test_records_are_sorted_as_numpy_sorts_them(size):
    draw = np.random.default_rng(size)
    keys = [
        draw.integers(-(2**63), 2**63 - 1, size),
        draw.integers(0, 4, size),
        draw.choice([-(2**63), -1, 0, 2**63 - 1], size),
        draw.choice([-np.inf, -1.5, -0.0, 0.0, 5e-324, 2.5, np.inf], size),
        draw.lognormal(0, 30, size) * draw.choice([-1, 1], size),
        np.zeros(size, np.int64),
    ]
    for first, *others in ([0], [1], [4], [1, 0], [2, 3], [3, 1, 2], [5, 5, 4], [5, 1], [3, 2, 4]):
        chosen = [keys[each] for each in (first, *others)]
        assert np.array_equal(order_by(*chosen), np.lexsort(chosen[::-1]))
