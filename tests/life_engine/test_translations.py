"""A model is translated once for any number of worlds, and again when something that it reads has changed."""

from __future__ import annotations

import gc
import pickle
import pickletools
import sys
import weakref

import pytest

from life_engine import Agent, AgentLayer, Model, Simulation, agents, indicator, published
from life_engine.compiler.backend.native_module import NativeModule
from life_engine.compiler.frontend.functions import FunctionTranslator
from life_engine.modelling.loading import load_model
from life_engine.modelling.reading import read_schema
from life_engine.runtime import compiled_model
from life_engine.runtime.compiled_model import CompiledModel
from mars.examples import example_models

STRIDE = 1.0
GAINS = [1.0, 2.0]
WEIGHT = 1.0


def bonus(extra=0.0):
    return extra


class Walker(Agent):
    PACE = 1.0
    distance: float = 0.0

    def step(self, world: Path) -> None:
        self.distance += STRIDE * self.PACE * self.effort() * GAINS[0] * world.slope + bonus()

    def effort(self) -> float:
        return 1.0


class Path(Model):
    walkers: AgentLayer[Walker] = agents()
    slope: float = published(default=1.0)

    @indicator
    def walked(self) -> float:
        return self.walkers.sum(lambda walker: WEIGHT * walker.distance / self.slope)


def walked(**options):
    return Simulation(Path, agents={"walkers": 1}, **options).step().indicators()["walked"].iloc[-1]


@pytest.fixture
def translated(monkeypatch):
    """The names of the functions that the front end has been given."""
    names, translate = [], FunctionTranslator._translate
    monkeypatch.setattr(
        FunctionTranslator, "_translate", lambda *given: names.append(given[1].function.__name__) or translate(*given)
    )
    return names


def test_further_worlds_translate_nothing_and_share_no_state(translated):
    first = Simulation(Path, agents={"walkers": 2}).step()
    translated.clear()
    second = Simulation(Path, agents={"walkers": 3}, parameters={"slope": 4.0})
    first.step(2), second.step(5), first.step()
    assert translated == []
    assert (first.agents("walkers")["distance"].tolist(), first.world.walked()) == ([4.0] * 2, 8.0)
    assert (second.agents("walkers")["distance"].tolist(), second.world.walked()) == ([20.0] * 3, 15.0)


def twice(self) -> float:
    return 2.0


@pytest.mark.parametrize(
    "change",
    [
        lambda patch: patch.setitem(globals(), "STRIDE", 2.0),
        lambda patch: patch.setitem(globals(), "WEIGHT", 2.0),
        lambda patch: patch.setattr(Walker, "PACE", 2.0),
        lambda patch: patch.setattr(Walker, "effort", twice),
        lambda patch: patch.setattr(Walker.effort, "__code__", twice.__code__),
        lambda patch: patch.setattr(Walker, "distance", 1.0),
        lambda patch: patch.setattr(bonus, "__defaults__", (1.0,)),
    ],
    ids=["a global", "a summary's global", "a class's constant", "a method", "its code", "a default", "an argument"],
)
def test_a_change_between_two_simulations_is_compiled_in(change, monkeypatch):
    assert walked() == 1
    change(monkeypatch)
    assert walked() == walked(interpret=True) == 2
    monkeypatch.undo()
    assert walked() == 1


def test_an_unchanged_model_is_not_read_again_but_still_warns_and_changes_are_noticed(tmp_path, monkeypatch):
    (tmp_path / "model.py").write_text(
        "from life_engine import *\nclass Ant(Agent):\n    load: list[int] = [1]\n    def stpe(self, world): pass\n"
        "class Bee(Agent):\n    load: int = 5\nclass Hill(Model):\n    ants: 'AgentLayer[Ant]' = agents()"
    )
    model, reads = load_model(tmp_path / "model.py"), []
    monkeypatch.setattr(compiled_model, "read_schema", lambda *given: reads.append(1) or read_schema(*given))
    module = sys.modules[model.__module__]

    def load():
        return Simulation(model, agents={"ants": 1}).agents("ants")["load"].item()

    for _ in range(3):
        with pytest.warns(UserWarning, match="stpe"):
            assert load() == [1]
    assert len(reads) == 1
    module.Ant.load.append(2)
    del module.Ant.stpe
    assert load() == [1, 2]
    module.Ant.load.append(3)
    assert load() == [1, 2, 3]
    module.Ant = module.Bee
    assert load() == 5


def test_a_list_that_is_changed_in_place_is_compiled_in():
    assert walked() == 1
    GAINS.reverse()
    try:
        assert walked() == 2
    finally:
        GAINS.reverse()


def test_the_translations_keep_no_world_alive():
    simulation = Simulation(Path, agents={"walkers": 1}).step()
    table = weakref.ref(simulation._manager.container.tables["walkers"])
    del simulation
    gc.collect()
    assert table() is None


@pytest.mark.parametrize("example", ["savanna", "savanna_fire", "schelling", "seir", "traffic", "wolf_sheep"])
def test_the_intermediate_form_is_plain_data_from_which_the_code_follows(example):
    compiled = CompiledModel.of(load_model(example_models()[example]))
    methods = [
        (layer.name, getattr(layer.agent, phase))
        for layer in compiled.schema.agent_layers
        for phase in ("setup", *compiled.schema.model.phases)
        if hasattr(layer.agent, phase)
    ]
    assert methods
    for layer, method in methods:
        translation = compiled.translations.phase(layer, method)
        stored = pickle.dumps(translation.unit, protocol=2, fix_imports=False)
        modules = {name.split()[0] for opcode, name, _ in pickletools.genops(stored) if opcode.name == "GLOBAL"}
        others = {module for module in modules if not module.startswith("life_engine.compiler.ir.")}
        assert others <= {"builtins", "life_engine.base.errors"}  # for sets, and for a function's place
        assert NativeModule(pickle.loads(stored)).source == translation.module.source
