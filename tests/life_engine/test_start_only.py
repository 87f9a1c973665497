"""Which parameters a fork is warned of. Each verdict is checked by changing the parameter in a real fork."""

from dataclasses import replace
from datetime import datetime

import pytest

from life_engine.base.inputs import AgentArrays, Inputs
from life_engine.base.scenario import Clock, Grid
from life_engine.modelling.loading import load_model
from life_engine.modelling.reading import read_schema
from life_engine.modelling.start_only import start_only_parameters
from life_engine.results.reader import Results
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run
from mars.examples import example_models
from tests.harness import write_case

MODEL = """
    {top}

    class Cow(Agent):
        size: float = 0.0

        def setup(self, world: World) -> None:
            self.size = world.size
            {first}

        def grow(self, world: World) -> None:
            {grow}

        def step(self, world: World) -> None:
            {cow}

    class World(Model):
        size: float = published(default=1.0)
        total: float = 0.0
        cows: AgentLayer[Cow] = agents(compiled=False, reach=float("inf"))
        {member}

        def setup(self) -> None:
            {setup}

        def step(self) -> None:
            {step}

        @indicator
        def shown(self) -> float:
            return self.total + self.cows.sum(lambda cow: cow.size)
"""
GROW = "def add(self) -> None: self.total += self.size"


@pytest.mark.filterwarnings("ignore::UserWarning")
@pytest.mark.parametrize(
    ("parts", "is_idle"),
    [
        ({}, True),
        ({"cow": "self.size += sum(other.size for other in world.cows.all())"}, True),
        ({"cow": "self.size *= 2"}, True),
        ({"step": "self.total += self.cows.max(lambda other: other.size)"}, True),
        ({"member": GROW, "setup": "self.add()"}, True),
        ({"top": "def first(model): return model.size", "setup": "self.total = first(self)"}, True),
        ({"cow": "self.size += world.size"}, False),
        ({"cow": "same = world; self.size += same.size"}, False),
        ({"step": "self.total += sum(each.size for each in [self])"}, False),
        ({"step": "self.total += (lambda each: each.size)(self)"}, False),
        ({"step": "self.total += getattr(self, 'size')"}, False),
        ({"step": "self.total += getattr(self, 'ezis'[::-1])"}, False),
        ({"member": GROW, "setup": "self.add()", "step": "self.add()"}, False),
        ({"member": f"{GROW}\n        other = add", "setup": "self.add()", "step": "self.other()"}, False),
        (
            {"grow": "self.size += world.size", "first": "self.grow(world); world.schedule(3, self.grow)"},
            False,
        ),
        ({"member": "def finished(self): return self.tick > 2 * self.size", "setup": "self.finished()"}, False),
        ({"member": "@indicator\n        def given(self) -> float: return self.size", "setup": "self.given()"}, False),
        (
            {"top": "def f(m): return m.size\n    ALL = [f]", "setup": "f(self)", "step": "self.total += ALL[0](self)"},
            False,
        ),
    ],
)
def test_a_fork_warns_of_just_the_changes_that_do_nothing(tmp_path, parts, is_idle):
    write_case(
        tmp_path,
        MODEL.format(**dict.fromkeys(("top", "first", "grow", "cow", "member", "setup", "step"), "pass") | parts),
    )
    inputs = Inputs(
        Grid(0, 0, 4, 4, 1), Clock(datetime(2000, 1, 1), 5), agents={"cows": AgentArrays({"x": [1.0], "y": [1.0]})}
    )

    def ran(name, plan, **parameters):
        manager = SimulationManager(load_model(tmp_path), interpret=True)
        return run(manager, replace(inputs, parameters=parameters), tmp_path / name, plan)

    assert ran("first", Checkpointing(stop_at=2)) is None
    same, changed = (ran(f"fork {size}", Checkpointing(fork=tmp_path / "first"), size=size) for size in (1.0, 7.0))
    assert (same.indicators == changed.indicators and same.ticks == changed.ticks) == is_idle
    assert [(each.code, each.name) for each in changed.warnings] == [("start_only", "size")] * is_idle
    assert (same.warnings, Results(tmp_path / "fork 1.0").manifest.first_tick) == ([], 2)


@pytest.mark.parametrize(
    ("example", "names"),
    [("life", ["density"]), ("fire", []), ("savanna", ["room"]), ("seir", ["initial_cases"]), ("wolf_sheep", [])],
)
def test_the_examples_and_automata_are_judged_too(example, names):
    assert start_only_parameters(read_schema(load_model(example_models()[example]))) == names
