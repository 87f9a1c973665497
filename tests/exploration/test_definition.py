"""What is refused before anything starts, and how indicators become objectives."""

from datetime import datetime

import pytest

from deimos.options import ReadOptions
from deimos.scenario import Scenario
from deimos.sources import Source
from exploration.definition import resolve_definition
from exploration.objectives import Objective, Observed, Series
from exploration.observing import read_observed
from exploration.studyfile import load_study
from life_engine import Model, indicator, published
from life_engine.base.errors import UserError
from life_engine.modelling.reading import read_schema
from shuttle.interface import interface_of


class Pond(Model):
    rate: float = published(default=0.5, ge=0.0, le=1.0)
    fish: int = published(default=3)
    fenced: bool = published(default=False)

    @indicator
    def weight(self) -> float:
        return self.rate


def checked(folder, parameters="rate = {low=0, high=1}", objective="", algorithm='"sobol_design"', budget=20):
    (folder / "study.toml").write_text(
        f"budget = {budget}\nalgorithm.name = {algorithm}\n"
        f'[parameters]\n{parameters}\n[objectives.w]\nindicator = "weight"\n{objective}'
    )
    return resolve_definition(
        load_study(folder / "study.toml").definition, (interface_of(read_schema(Pond)), 10), (), None
    )


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (
            {"parameters": "rte = {low=0, high=1}"},
            'parameters.rte: the model has no such parameter. Did you mean "rate"',
        ),
        ({"parameters": "rate = {low=1, high=1}"}, "study.toml, parameters.rate: the range is empty"),
        ({"parameters": "rate = {values=[]}"}, "the range is empty"),
        ({"parameters": "rate = {low=0}"}, "give the low and the high end"),
        ({"parameters": "rate = {low=0, high=2}"}, "2 is above the most allowed"),
        ({"parameters": "rate = {low=0, high=1, log=true}"}, "above 0"),
        ({"parameters": "rate = {low=0, high=1, step=3}"}, "does not suit"),
        ({"parameters": "rate = {low=0, high=nan}"}, "finite"),
        ({"parameters": 'rate = {values=["a"]}'}, "is text"),
        ({"parameters": "fish = {low=0, high=4, step=0.5}"}, "whole number"),
        ({"parameters": "fenced = {low=0, high=1}"}, "List some of false, true"),
        ({"parameters": ""}, "parameters: .*at least 1"),
        ({"objective": '[objectives.v]\nindicator = "wieght"'}, 'Did you mean "weight"'),
        ({"objective": "change_every = 11"}, "no whole period"),
        ({"objective": "observed = {ticks=[11], values=[1]}"}, "a run ends at tick 10"),
        ({"objective": "above = 2\nbelow = 1"}, "nothing is both"),
        ({"algorithm": '"external"\nalgorithm.options.x = inf'}, "finite"),
        ({"algorithm": '"annealing"'}, '"annealing" is not one of .*active_learning'),
        ({"objective": 'observed = "counts.csv"'}, "observed: this takes named settings"),
        ({"algorithm": '"active_learning"', "budget": 200}, "Give an objective a limit"),
        ({"algorithm": '"nsga2"'}, "two or more objectives"),
        ({"algorithm": '"abc"', "budget": 200}, "observed series or a target"),
        ({"algorithm": '"grid"', "parameters": "fish = {low=1, high=21}"}, "budget: this algorithm needs at least 21"),
        ({"algorithm": '"script"\nalgorithm.file = "mine.py"'}, 'no file "mine.py"'),
    ],
)
def test_a_mistake_is_named(tmp_path, given, message):
    with pytest.raises(UserError, match=message):
        checked(tmp_path, **given)


def test_a_whole_number_gets_whole_values(tmp_path):
    assert checked(tmp_path, "fish = {low=1, high=4}").space.points([0, 0.3, 0.6, 1]) == [
        {"fish": n} for n in (1, 2, 3, 4)
    ]


@pytest.mark.parametrize(
    ("objective", "value"),
    [
        ({}, 9),
        ({"last_tick": 3}, 1),
        ({"statistic": "mean"}, (0 + 1 + 5 + 9 + 9) / 5),
        ({"statistic": "min", "first_tick": 4}, 5),
        ({"statistic": "max", "change_every": 4}, 5),
        ({"statistic": "mean", "change_every": 2}, 9 / 4),
        ({"observed": {"ticks": [2, 8], "values": [4, 5]}}, 12.5**0.5),
    ],
)
def test_a_run_that_ends_early_keeps_its_last_value(objective, value):
    at_0_2_4_5 = Series(every=2, last_tick=5, values=[0, 1, 5, 9])
    assert Objective(indicator="x", **objective).measure(at_0_2_4_5, 8) == pytest.approx(value)


def observed(folder, text):
    (folder / "seen.csv").write_text(text)
    scenario = Scenario(start=datetime(2020, 1, 1), end=datetime(2020, 2, 1), cell_size=1, bounds=(0, 0, 1, 1))
    wanted = Observed(dataset="seen.csv", time="day", value="cases")
    found = read_observed(wanted, Source(folder / "seen.csv", ReadOptions()), scenario, folder / "store")
    return found.ticks, found.values, found.outside


def test_observed_rows_fall_on_the_ticks_of_their_times(tmp_path):
    text = "Day;cases\n2020-01-15;2,5\n2019-12-31;7\n2020-01-08;1\n2020-01-22;\n2020-02-02;4\n"
    assert (
        observed(tmp_path, text) == observed(tmp_path, "day,cases\n7,1\n14,2.5\n99,3\n-1,7\n") == ([7, 14], [1, 2.5], 2)
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("day,case\n1,2\n", 'Did you mean "case"'),
        ("day,cases\n1,few\n", "values that are not numbers"),
        ("day,cases\nMonday,2\n", "times or tick numbers"),
        ("day,cases\n1,2\n,3\n", "row 3"),
        ("day,cases\n2021-01-01,2\n", "has 0 values within"),
    ],
)
def test_an_observed_file_that_does_not_fit_is_explained(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        observed(tmp_path, text)
