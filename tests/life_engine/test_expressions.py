"""The mapping language and the automata's notation take each other's spellings, and agree with Python."""

import math

import numpy as np
import pyarrow as pa
import pytest

from life_engine import Simulation
from life_engine.automata import translate
from life_engine.base.durations import UNITS
from life_engine.base.expressions.dimensions import SECOND, Unit
from life_engine.base.expressions.operations import FUNCTIONS
from life_engine.modelling.loading import load_model
from shuttle.language.context import Context
from shuttle.language.evaluation import evaluate
from shuttle.language.syntax import parse

A, B = 7.5, -2.0
CASES = {
    "a if a > b else b": A,
    "if a < b then a else b": B,
    "1 if a < 0 else if b < 0 then 2 else 3": 2,
    "if a < 0 then 1 else 2 if b > 0 else 3": 3,
    "a % b": A % B,
    "mod(a, b)": A % B,
    "17 % a + 17 % 5 * 2 + 9 % (b + 6)": 17 % A + 17 % 5 * 2 + 9 % (B + 6),
    "-b ** 2 + 2 ^ 3 ^ 2": -(B**2) + 2**3**2,
    "1 if b in [1, -2] and b in (-2, 3) and a not in (1, 2,) else 0": 1,
    "1 if known(a) and not is_missing(b) else 0": 1,
    "clip(a, b, 3) + min(a, b, 0) + max(a, b) + abs(b)": 3 + B + A - B,
    "floor(a) + ceil(a) * round(a / 2)": 7 + 8 * 4,
    "sqrt(a) + exp(b) + log(a) + log10(a)": math.sqrt(A) + math.exp(B) + math.log(A) + math.log10(A),
    "sin(a) + cos(a) + tan(a) + tanh(b)": math.sin(A) + math.cos(A) + math.tan(A) + math.tanh(B),
    "asin(0.3) + acos(0.4) + atan(a) + atan2(a, b)": math.asin(0.3) + math.acos(0.4) + math.atan(A) + math.atan2(A, B),
}


def mapped(text, **columns):
    table = pa.table({name: [value] for name, value in columns.items()})
    return evaluate(parse(text), Context(1, np.random.default_rng(0), table.column_names, table.column)).data[0]


def test_every_shared_function_has_a_case():
    assert [name for name in FUNCTIONS if not any(f"{name}(" in text for text in CASES)] == []


def test_a_mapping_gives_what_python_does():
    assert [mapped(text, a=A, b=B) for text in CASES] == pytest.approx(list(CASES.values()), rel=1e-14)


def test_an_automaton_gives_what_python_does(tmp_path):
    lines = ["automaton Sums", "time in d", f"parameter a = {A}", f"parameter b = {B}", "phase resting:"]
    lines[4:4] = [f"discrete v{number} = {text}" for number, text in enumerate(CASES)]
    (tmp_path / "sums.hca").write_text("\n".join(lines))
    cells = Simulation(load_model(tmp_path / "sums.hca"), size=(1, 1)).world.automaton
    found = [getattr(cells, f"v{number}").values.item() for number in range(len(CASES))]
    assert found == pytest.approx(list(CASES.values()), rel=1e-14)


@pytest.mark.parametrize(
    ("text", "same_as"),
    [("50 % * 4", "0.5 * 4"), ("50 % - 1 %", "50 % - (1 %)"), ("7 mm % 2 mm / 1 mm", "mod(7 mm, 2 mm) / 1 mm")],
)
def test_per_cent_is_still_a_unit_in_an_automaton(text, same_as, tmp_path):
    lines = ["automaton Shares", "time in d", f"discrete one = {text}", f"discrete other = {same_as}", "phase resting:"]
    (tmp_path / "shares.hca").write_text("\n".join(lines))
    cells = Simulation(load_model(tmp_path / "shares.hca"), size=(1, 1)).world.automaton
    assert cells.one.values.item() == pytest.approx(cells.other.values.item())


def test_a_column_can_be_named_then():
    assert mapped("if then > 1 then then else 0", then=4) == 4


@pytest.mark.parametrize("symbol", UNITS)
def test_an_automaton_knows_every_unit_of_a_scenario_s_step(symbol):
    unit = UNITS[symbol]
    seconds = float(unit.seconds) or unit.months * 365.25 / 12 * 86_400
    assert Unit.named(symbol).factor_to(SECOND) == pytest.approx(seconds)
    assert translate(f"automaton Clock\ntime in {symbol}\nphase resting:", "clock.hca").framework.time_unit == symbol
