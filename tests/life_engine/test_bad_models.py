"""A mistake in a model gets one short message, with its line and the remedy."""

import re

import pytest

from life_engine import Simulation
from life_engine.checking import try_out
from life_engine.errors import CompileError, ModelError
from life_engine.loading import load_model
from life_engine.manager import SimulationManager

MODEL = """\
from __future__ import annotations
import math, random
from life_engine import *

class Ant(Agent):
    energy: float = 1.0
    trail: list[float] = array(3)
    queen: Ant | None = None

    def step(self, world):
        {step}

    @remote
    def ping(self, world, by: Ant):
        for _ in range({echoes}):
            by.ping(world, self)

class Hill(Model):
    ants: AgentLayer[Ant] = agents(reach=5.0)
    sand: DynamicRaster
    far: float = 6.0

    @indicator
    def total(self) -> float:
        return {indicator}
"""


def model(folder, step="pass", indicator="0.0", echoes=1):
    (folder / "hill.py").write_text(MODEL.format(step=step, indicator=indicator, echoes=echoes))
    return load_model(folder / "hill.py")


@pytest.mark.parametrize(
    ("step", "remedy"),
    [
        ("memory = {}", "cannot use a dict"),
        ("name = 'ant'", "Use an Enum"),
        ("self.enrgy = 1", 'Did you mean "energy"'),
        ("self.energy = self.enrgy", 'Did you mean "energy"'),
        ("for other in world.ants.near(self, 2): other.energy = 0", "read-only shadow"),
        ("self.queen.trail[0] = 1", "own arrays"),
        ("world.ants.near(self, 6).count()", "whose reach is 5"),
        ("world.ants.near(self, 2).count(lambda other: other.enrgy)", 'Did you mean "energy"'),
        ("self.energy = random.random()", r"world\.random\(\)"),
        ("self.energy = world.ants.count()", "whole layer"),
        ("world.sand.values[0] = 1", "whole layer"),
        ("world.sand.take(self.x, self.y, 1, then=self.ping)", "takes one float"),
        ("world.far = 1.0", "writes only to itself"),
        ("self.trail[3] = 1", "outside an array of 3"),
        ("self.queen = 1", r"Ant \| None is needed"),
        ("x, y = world.moore_cells(self.x, self.y).random()", r"default=\(self.x, self.y\)"),
    ],
)
def test_what_cannot_be_compiled_is_refused_at_its_line(tmp_path, step, remedy):
    with pytest.raises(CompileError, match=rf"^hill\.py, line 11: .*{remedy}") as caught:
        SimulationManager(model(tmp_path, step))
    assert len(caught.value.message) < 200


def test_a_check_finds_a_mistake_in_an_indicator(tmp_path):
    with pytest.raises(CompileError, match=r'line 25: .*Did you mean "energy"'):
        try_out(SimulationManager(model(tmp_path, indicator="self.ants.sum(lambda ant: ant.enrgy)")))
    try_out(SimulationManager(model(tmp_path, indicator="1 / self.ants.count()")))


@pytest.mark.parametrize(
    ("step", "cause"),
    [
        (
            "self.trail[world.tick + self.id] = 1",
            "line 11: IndexError: array index out of range (agent 1 of ants, tick 2)",
        ),
        ("self.x = math.nan if world.tick * self.id else self.x", "position is not a number (agent 1 of ants, tick 1)"),
        ("world.ants.near(self, world.far).any()", "line 11: this looks 6 far into a layer whose reach is 5"),
        ("self.energy = self.queen.energy", "line 11: AttributeError"),
    ],
)
def test_a_failure_names_the_agent_and_the_tick(simulate, tmp_path, step, cause):
    with pytest.raises(ModelError, match=re.escape(cause)) as caught:
        simulate(model(tmp_path, step), agents={"ants": 2}).step(3)
    assert re.search(r"agent \d of ants, tick \d", caught.value.message)


@pytest.mark.parametrize("echoes", [1, 60])
def test_endless_calls_are_stopped(tmp_path, echoes):
    hill = model(tmp_path, "for other in world.ants.near(self, 5): other.ping(world, self)", echoes=echoes)
    with pytest.raises(ModelError, match=r"calls to ping are still going round .* of ants, tick 0"):
        Simulation(hill, size=(1, 1), agents={"ants": 2}).step()
