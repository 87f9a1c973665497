"""A portable run gives one result, whatever code the C library, NumPy and LLVM choose for the processor."""

import json
import math
import os
import platform
import subprocess
import sys
import types
from pathlib import Path

import numba
import numpy as np
import pytest
from llvmlite import binding as llvm
from numpy._core._multiarray_umath import __cpu_dispatch__
from scipy import stats

from life_engine import Model, Simulation
from life_engine.behaviour import ScriptedSimulation
from life_engine.errors import ModelError
from life_engine.kernels.portable import FUNCTIONS
from life_engine.kernels.portable_numpy import new_generator
from life_engine.modelling.loading import load_model
from mars.examples import write_cases
from shuttle.simconfig import Mapping
from tests.harness import mars, run, write_case
from tests.life_engine import portable_models as models

IS_X86 = platform.machine() == "x86_64"
OLD_MACHINE = os.environ | {
    "GLIBC_TUNABLES": "glibc.cpu.hwcaps=-AVX2,-FMA,-FMA4",
    "NPY_DISABLE_CPU_FEATURES": " ".join(__cpu_dispatch__),
    "MARS_PROCESSOR": "x86-64" * IS_X86,
}
PINNED = {
    "Functions": "7574c663e42e2c2c",
    "Draws": "2e9f1d53d9b2c2b7",
    "Headings": "649f838a07fa1dd7",
    "OwnCode": "b6e51c8c8ab12ebb",
    "automaton": "fceec0757f8442f5",
    "mapping": "a61f684cce7fe58f",
    "links": "18631cf925b3ff2b",
}
PINNED_EXAMPLES = {"fire": "9ce2d2f916d57923", "sugarscape": "730417d7f1ee67a4"}


@pytest.fixture(scope="module")
def on_an_old_machine():
    command = sys.executable, "-m", models.__name__
    return json.loads(subprocess.check_output(command, env=OLD_MACHINE, cwd=Path(__file__).parents[2]))


def test_the_hashes_are_the_same_here_and_on_an_old_machine(on_an_old_machine):
    assert models.hashes(portable=True) == PINNED
    assert on_an_old_machine[0] == PINNED


def test_without_portable_an_old_machine_gives_other_hashes(on_an_old_machine):
    here = models.hashes(portable=False)
    assert not set(here.values()) & set(PINNED.values())
    if IS_X86 and platform.libc_ver()[0] == "glibc" and llvm.get_host_cpu_features()["fma"]:
        same = [name for name in here if here[name] == on_an_old_machine[1][name]]
        assert same == ["links"]  # whole numbers hide the last bits


@pytest.mark.parametrize("example", PINNED_EXAMPLES)
def test_an_example_gives_one_hash_here_and_on_an_old_machine(example, tmp_path):
    simconfig = write_cases(example, tmp_path)[0].simconfig
    there = json.loads(mars("run", simconfig, "--out", tmp_path / "there", "--json", env=OLD_MACHINE).stdout)
    assert there["state_hash"][:16] == run(simconfig, tmp_path / "here")["state_hash"][:16] == PINNED_EXAMPLES[example]


@pytest.mark.parametrize("model", [models.Functions, models.Draws, models.Headings])
def test_interpreted_agents_give_the_same_hash(model):
    assert models.simulation(model, portable=True, interpret=True).state_hash()[:16] == PINNED[model.__name__]


def test_lanes_and_threads_give_the_same_hash(lanes, eager_threads):
    lanes(True)
    compiled, interpreted = (
        Simulation(models.Swings, agents={"swingers": 5000}, portable=True, **options).step(3).state_hash()
        for options in ({"threads": 3}, {"interpret": True})
    )
    assert compiled == interpreted
    assert lanes.runs
    assert "work_in_slots" in eager_threads


@pytest.mark.parametrize("model", [models.Functions, models.FunctionsInPython])
def test_each_kind_of_run_gets_its_own_functions_in_one_process(model):
    """The answers come from the same source, with other functions for `math`. Its `**` is Python's."""
    own = types.SimpleNamespace(**FUNCTIONS)
    own.log = lambda x, base=None: FUNCTIONS["log"](x) / (FUNCTIONS["log"](base) if base else 1)
    portably = types.FunctionType(models.functions_of.__code__, {"math": own, "grown": own.exp})
    first, usual, second = (models.simulation(model, portable=each) for each in (True, False, True))
    for simulation in (first, second.step()):
        for x, results in simulation.agents("calculators")[["given", "results"]].values:
            expected = portably(x)
            expected[23:26] = own.pow(x, 0.7), x * x, own.pow(x, 1.3)
            assert results == expected
    for x, results in usual.step().agents("calculators")[["given", "results"]].values:
        expected = models.functions_of(x)
        expected[13] = results[13]  # compiled, so large a hypot is C's
        assert results == expected
        assert (expected[8], expected[23]) == (math.cosh(x), x**0.7)


@pytest.mark.parametrize("interpret", [False, True])
def test_the_actions_of_a_script_are_portable(interpret):
    script, options = (
        "(defscenario learn () (busy (otherwise (!calculate))))",
        {"interpret": interpret, "portable": True},
    )
    school = ScriptedSimulation(models.School, script, assign={"pupils": "learn"}, agents={"pupils": 100}, **options)
    pupils = school.step().agents("pupils")
    assert [each[8] for each in pupils.results] == [FUNCTIONS["cosh"](x) for x in pupils.given]
    assert [each[8] for each in pupils.results] != [math.cosh(x) for x in pupils.given]


@numba.njit
def _squared(x):
    return x**2


class Unusual(Model):
    def setup(self) -> None:
        array = same = np.array([1.0, 2.0])
        array **= 2
        scalar, whole, exp = np.float64(3), 2, "a local"
        scalar **= 2
        whole **= 70
        found = same.tolist(), scalar, whole, 2**-1, (-4) ** 0.5, pow(3, 2, 5), math.hypot(1, 2, 2), math.log(10**400)
        print(*found, exp, _squared(3.0))

    def step(self) -> None:
        math.log(0)


def test_the_rest_of_python_s_arithmetic_and_its_errors_stay_as_they_are(capsys):
    Simulation(Unusual)
    expected = capsys.readouterr().out
    simulation = Simulation(Unusual, portable=True)
    assert capsys.readouterr().out == expected
    with pytest.raises(ModelError, match=f"line {Unusual.step.__code__.co_firstlineno + 1}(.|\n)*ValueError"):
        simulation.step()


def test_code_that_cannot_be_made_portable_gets_a_warning(tmp_path):
    text = "class Edited(Model):\n    size: float = 1.0\n\n    def step(self):\n        self.size = self.tick ** 0.3\n"
    write_case(tmp_path, text)
    model = load_model(tmp_path / "model.py")
    write_case(tmp_path, text.replace("0.3", "0.45"))
    with pytest.warns(UserWarning, match='source of "step" is missing or has changed'):
        assert Simulation(model, portable=True).step(3).world.size == 2**0.3


@pytest.mark.parametrize(
    ("name", "parameters", "expected"),
    [
        ("uniform", (1, 4), stats.uniform(1, 3)),
        ("normal", (1, 2), stats.norm(1, 2)),
        ("standard_normal", (), stats.norm()),
        ("lognormal", (1, 0.5), stats.lognorm(0.5, scale=math.e)),
        ("exponential", (2,), stats.expon(scale=2)),
        ("standard_exponential", (), stats.expon()),
        ("gamma", (0.7, 2), stats.gamma(0.7, scale=2)),
        ("beta", (2, 3), stats.beta(2, 3)),
        ("weibull", (1.5,), stats.weibull_min(1.5)),
        ("poisson", (90,), stats.poisson(90)),
        ("binomial", (900, 0.3), stats.binom(900, 0.3)),
    ],
)
def test_a_portable_generator_draws_from_the_distribution_as_numpy_s_does(name, parameters, expected):
    draw, usual = (getattr(new_generator(1, portable=each), name) for each in (True, False))
    drawn, points = draw(*parameters, size=(200, 200)), expected.ppf(np.linspace(0.02, 0.98, 25))
    assert np.mean(drawn[..., None] <= points, axis=(0, 1)) == pytest.approx(expected.cdf(points), abs=4 * 0.5 / 200)
    assert (type(draw(*parameters)), drawn.dtype) == (type(usual(*parameters)), usual(*parameters, size=1).dtype)
    if parameters:
        assert draw(np.full(3, parameters[0]), *parameters[1:]).shape == (3,)
        with pytest.raises(ValueError, match="<"):
            draw(*parameters[:-1], -1)


@pytest.mark.parametrize(
    ("name", "first", "usual", "wrong"),
    [("normal", 0.0, np.nan, -1.0), ("binomial", 3, 0.5, 1.5), ("binomial", 3, 0.5, np.nan), ("uniform", 0, 1, np.inf)],
)
def test_a_portable_generator_refuses_one_wrong_parameter_among_many_as_numpy_s_does(name, first, usual, wrong):
    second, errors = np.r_[np.full(500, usual), wrong, np.full(500, usual)], []
    for portable in (True, False):
        with pytest.raises((ValueError, OverflowError)) as raised:
            getattr(new_generator(1, portable=portable), name)(first, second)
        errors.append(repr(raised.value))
    assert errors[0] == errors[1]


def test_a_portable_generator_shares_things_out_by_their_chances():
    chances = np.array([0.3, 0.0, 0.05, 0.4, 0.25])
    counts = new_generator(1, portable=True).multinomial(1000, chances, size=400)
    assert set(counts.sum(axis=1)) == {1000}
    assert (abs(counts.mean(axis=0) - 1000 * chances) <= 4 * np.sqrt(1000 * chances * (1 - chances) / 400)).all()


def test_a_run_is_not_resumed_with_another_setting_but_can_be_forked(tmp_path):
    case = write_case(tmp_path, "class Idle(Model):\n    size: float = 1.0\n")
    run(case, tmp_path / "out", "--stop-at", 3)
    case.write_text("portable = true\n" + case.read_text())
    assert "changed since the checkpoint" in mars("run", case, "--out", tmp_path / "out", "--resume", code=2).stderr
    assert run(case, tmp_path / "fork", "--fork", tmp_path / "out")["ticks"] == 10


def test_a_study_s_fingerprint_names_the_setting_only_if_it_is_set():
    assert "portable" not in Mapping().hashed_form()
    assert Mapping(portable=True).hashed_form()["portable"] is True
