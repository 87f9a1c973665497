import datetime

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

from life_engine.base.expressions.tree import ExpressionError
from shuttle.language.context import Context
from shuttle.language.evaluation import evaluate
from shuttle.language.functions import FUNCTIONS
from shuttle.language.syntax import column_expression, parse
from tests.conftest import ROOT

COLUMNS = pa.table(
    {
        "age": [2, 30],
        "kind": ["calf", "cow"],
        "body mass": [100.0, 2500.0],
        "iffy": [True, False],
        "tusk": [None, 1.5],
        "tag": [2**60 + 1, 7],
        "born": [datetime.date(2018, 3, 4), None],
    }
)
seeded = settings(derandomize=True, deadline=None, database=None, max_examples=400)


def value_of(text, columns=COLUMNS, count=2):
    value = evaluate(parse(text), Context(count, np.random.default_rng(0), columns.column_names, columns.column))
    return np.where(value.missing, None, value.data).tolist()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1 + 2 * AGE", [5, 61]),
        ("-2 ** 2 + 10 - 3 - 2", [1, 1]),
        ("`body mass` / 1_000", [0.1, 2.5]),
        ("tag + 1", [2**60 + 2, 8]),
        ('kind == "cow" and not age < 12', [False, True]),
        ("'young' if iffy else kind", ["young", "cow"]),
        ("max(age, 10, 3) + round(2.5) + round(0.125, 2)", [13.13, 33.13]),
        ('kind not in ["bull", "cow"]', [True, False]),
        ('match(kind, {"calf": age * 2}, -1)', [4, -1]),
        ('match(age, {2: "small", 30: "big"}) + text(age)', ["small2", "big30"]),
        ('match(kind, {"cow": 1}) if age > 5 else 0', [0, 1]),
        ("match(tusk, {missing: 0, 1.5: 1})", [0, 1]),
        ("tusk * 2", [None, 3]),
        ("fill(tusk, age)", [2, 1.5]),
        ("tusk > 1 or iffy", [True, True]),
        ("tusk > 1 and iffy", [None, False]),
        ("missing if iffy else is_missing(born)", [None, True]),
        ("year(born) * 10000 + month(born) * 100 + day(born)", [20180304, None]),
        ('born < "2018-03-05"', [True, None]),
        ('number("007") + contains(lower("COW"), kind)', [7, 8]),
        ('convert(`body mass`, "kg", "t")', [0.1, 2.5]),
        ('round(convert(age, "degC", "degF"), 6)', [35.6, 86]),
        ('round(convert(1, "kg m-2 s-1", "g/m^2/h"))', [3.6e6] * 2),
    ],
)
def test_an_expression_gives_a_value_for_each_row(text, expected):
    assert value_of(text) == expected


@pytest.mark.parametrize(
    ("text", "position", "message"),
    [
        ("1 + agee", 4, 'Did you mean "age"'),
        ("1 + * 2", 4, "character 5"),
        ("age = 2", 4, "Compare with =="),
        ("(age", 4, "ends too early"),
        ("1 + kind", 4, "text stands where a number"),
        ("1 if age else 2", 5, "a number stands where a condition"),
        ("__import__('os')", 0, "no function"),
        ("kind.upper()", 4, "cannot be read"),
        ('match(kind, {"cow": 1})', 0, '"calf" is not in the table'),
        ("normal(0, 5 - age)", 0, "not 0, -25"),
        ('convert(age, "kg", "m")', 0, "measures something else"),
        ('convert(age, "m**9**9**9", "m")', 0, "is not a known unit"),
        ("clip(age)", 0, r"clip\(x, low, high\)"),
        ("-" * 100 + "1", 64, "nested"),
    ],
)
def test_a_wrong_expression_says_why_and_where(text, position, message):
    with pytest.raises(ExpressionError, match=message) as caught:
        value_of(text)
    assert caught.value.position == position


@pytest.mark.parametrize(
    ("text", "reference"),
    [
        ("uniform(2, 5)", stats.uniform(2, 3)),
        ("normal(3, 2)", stats.norm(3, 2)),
        ("lognormal(1, 0.5)", stats.lognorm(0.5, scale=np.e)),
        ("exponential(4)", stats.expon(scale=4)),
        ("triangular(0, 1, 4)", stats.triang(0.25, scale=4)),
        ("gamma(2, 3)", stats.gamma(2, scale=3)),
        ("beta(2, 5)", stats.beta(2, 5)),
        ("weibull(2)", stats.weibull_min(2)),
        ("poisson(3)", stats.poisson(3)),
        ("binomial(10, 0.3)", stats.binom(10, 0.3)),
        ("integer(1, 6)", stats.randint(1, 7)),
        ("chance(0.3)", stats.bernoulli(0.3)),
        ("choice({0: 7, 5: 0, 1: 3})", stats.bernoulli(0.3)),
    ],
)
def test_draws_follow_their_distribution(text, reference):
    drawn = np.array(value_of(text, count=20_000), float)
    assert (drawn.mean(), drawn.std()) == pytest.approx((reference.mean(), reference.std()), rel=0.04)


ATOMS = [
    "age",
    "kind",
    "iffy",
    "tusk",
    "tag",
    "born",
    "missing",
    "0",
    "1e999",
    "2.5",
    "true",
    '"m"',
    '"2018"',
    "{1: 2}",
]
SIGNS = ["+", "-", "*", "/", "%", "**", "==", "<", "and", "or"]
GRAMMATICAL = st.recursive(
    st.sampled_from(ATOMS),
    lambda inner: st.one_of(
        st.tuples(inner, st.sampled_from(SIGNS), inner).map(lambda parts: f"({' '.join(parts)})"),
        st.tuples(st.sampled_from(list(FUNCTIONS)), st.lists(inner, max_size=3)).map(
            lambda p: f"{p[0]}({', '.join(p[1])})"
        ),
        st.tuples(
            st.sampled_from(
                ["({} if {} else {})", "({} in [{}, {}])", "match({}, {{{}: {}}})", "choice({{{}: {}, 1: {}}})"]
            ),
            st.tuples(inner, inner, inner),
        ).map(lambda parts: parts[0].format(*parts[1])),
    ),
    max_leaves=5,
)


@settings(seeded, max_examples=1000)
@given(st.one_of(st.text(max_size=20), GRAMMATICAL, GRAMMATICAL), st.sampled_from([0, 2]))
def test_any_text_gives_values_or_a_located_error(text, count):
    try:
        assert len(value_of(text, COLUMNS[:count], count)) == count
    except ExpressionError as error:
        assert 0 <= error.position <= len(text)  # noqa: PT017


@settings(seeded, max_examples=150)
@given(st.lists(st.tuples(st.sampled_from(["+", "-", "*", "/", "%", "* -"]), st.integers(1, 99)), max_size=6))
def test_arithmetic_agrees_with_pythons(terms):
    text = "7" + "".join(f" {sign} {number}" for sign, number in terms)
    assert value_of(text)[0] == pytest.approx(eval(text))


@settings(seeded, max_examples=100)
@given(st.one_of(st.text(min_size=1, max_size=8), st.sampled_from(["if", "missing", "in", "normal"])))
def test_a_column_of_any_name_can_be_written(name):
    assert value_of(f"0 + {column_expression(name)}", pa.table({name: [1, 2]})) == [1, 2]


def test_the_manual_lists_every_function():
    manual = (ROOT / "docs" / "mapping.md").read_text("utf-8")
    assert [each.signature for each in FUNCTIONS.values() if f"`{each.signature}`" not in manual] == []
