import numpy as np
import pyarrow as pa
import pytest

from life_engine.errors import UserError
from life_engine.scenario import Grid
from shuttle.language.evaluation import Context, evaluate
from shuttle.language.syntax import parse
from shuttle.scatter import Scatter

COLUMNS = pa.table({"age": [2, 30], "kind": ["calf", "cow"], "body mass": [100.0, 2500.0], "iffy": [True, False]})


def value_of(text):
    return evaluate(parse(text), Context(COLUMNS, 2, np.random.default_rng(0))).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * age", [5, 61]),
        ("-2 ** 2 + 10 - 3 - 2", [1, 1]),
        ("`body mass` / 1e3", [0.1, 2.5]),
        ('kind == "cow" and not age < 12', [False, True]),
        ("'young' if iffy else kind", ["young", "cow"]),
        ("max(age, 10)", [10, 30]),
    ],
)
def test_an_expression_gives_a_value_for_each_row(text, expected):
    assert value_of(text) == expected


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("agee", 'Did you mean "age"'),
        ("1 + * 2", "character 5"),
        ("kind + 1", "text stands where a number"),
        ("__import__('os')", "text stands where a number|no function"),
        ("-" * 100 + "1", "nested"),
    ],
)
def test_a_wrong_expression_says_why(text, message):
    with pytest.raises(UserError, match=message):
        value_of(text)


def test_agents_are_scattered_in_proportion_to_the_density():
    generator = np.random.default_rng(0)
    density = np.array([[1.0, 3.0], [np.nan, 0.0]])
    placed = Scatter(40_000, Grid(0, 0, 20, 20, 10), density, generator).positions(0, 40_000, generator)
    assert placed["y"].min() >= 10
    assert (placed["x"] > 10).mean() == pytest.approx(0.75, abs=0.01)
