"""The SEIR example against theory, against the paper's rules, and on a real travel survey."""

import math
import shutil
from datetime import datetime

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from life_engine.base.inputs import AgentArrays, Inputs
from life_engine.base.scenario import Clock, Grid
from life_engine.runtime.manager import SimulationManager
from mars.examples.seir.model import Seir
from mars.examples.seir.population import write_population
from tests.harness import run

MONDAY = datetime(2024, 10, 7)


@pytest.fixture(scope="module")
def compiled():
    return SimulationManager(Seir)


def town(compiled, persons, hours=1, works=False, **parameters):
    """Everybody lives in one household. Workers are at one venue from 9 to 17 on weekdays."""

    def layer(count, **fields):
        return AgentArrays(
            {name: np.broadcast_to(value, count) for name, value in {"x": 0.5, "y": 0.5, **fields}.items()}
        )

    agents = {"households": layer(1), "venues": layer(1), "persons": layer(persons, household=0)}
    agents |= {"tours": layer(persons, person=np.arange(persons), venue=0, start=9, end=17)} if works else {}
    manager = SimulationManager(Seir, twin=compiled)
    manager.initialise(
        Inputs(Grid(0, 0, 1, 1, 1), Clock(MONDAY, 10**5, 3_600_000 * hours), 3, parameters=parameters, agents=agents)
    )
    return manager


@pytest.mark.parametrize(("hours", "r0"), [(1, 2.0), (24, 1.5)])
def test_the_final_size_in_one_place_is_that_of_theory(compiled, hours, r0):
    """Each case is infectious for 8 days. With a whole day as the tick, that needs an incubation of 2 or more."""
    persons, first = 40_000, 200
    incubation = {"incubation_min": 2.0, "incubation_mode": 3.0} if hours == 24 else {}
    chance = 1 - math.exp(-r0 / (persons * 8 * 24))
    manager = town(compiled, persons, hours, initial_cases=first, transmission=chance, **incubation)
    while not manager.finished():
        manager.step()
    expected = brentq(lambda size: 1 - size - (1 - first / persons) * math.exp(-r0 * size), 0.1, 1)
    assert manager.indicators()["recovered"] / persons == pytest.approx(expected, abs=0.02)


def test_durations_and_staying_at_home_follow_the_parameters(compiled):
    chances = {"home_first_day": 0.8, "home_sixth_day": 0.6, "home_seventh_day": 0.25}
    manager = town(compiled, 20_000, initial_cases=20_000, illness_min=8.0, **chances)
    persons = (
        pd.DataFrame(
            {
                name: manager.container.tables["persons"][name]
                for name in ("ill_from", "ill_until", "resting_from", "resting_until")
            }
        )
        / 24
    )
    assert (persons.ill_from.min() >= 1, persons.ill_from.max() <= 4) == (True, True)
    assert persons.ill_from.mean() == pytest.approx((1 + 2 + 4) / 3, abs=0.02)
    assert (persons.ill_until - persons.ill_from).mean() == pytest.approx((8 + 9 + 14) / 3, abs=0.04)
    shares = [
        (later - sooner).round().value_counts(normalize=True).to_dict()
        for sooner, later in ((persons.ill_from, persons.resting_from), (persons.resting_from, persons.resting_until))
    ]
    assert shares[0] == pytest.approx({0: 0.8, 1: 0.2}, abs=0.015)
    assert shares[1] == pytest.approx({5: 0.4, 6: 0.45, 7: 0.15}, abs=0.015)


def test_a_case_is_infectious_at_work_until_it_falls_ill_and_after_its_rest(compiled):
    course = {"incubation_min": 3.0, "incubation_mode": 3.0, "incubation_max": 3.001}
    manager = town(compiled, 1, works=True, initial_cases=1, home_first_day=1.0, home_sixth_day=0.0, **course)
    at_work, at_home = [], []
    for hour in range(14 * 24):
        manager.step()
        tally = manager.container.world.model.infectious
        at_work += [divmod(hour, 24)] * int(tally.at(0))
        at_home += [hour] * int(tally.at(1))
    assert at_work == [(day, hour) for day in (2, 8, 9) for hour in range(9, 17)]
    assert (at_home[0], at_home[-1], len(at_home) + len(at_work)) == (2 * 24, 10 * 24 - 1, 8 * 24)


def test_the_survey_gives_one_hash_on_one_rank_and_two(reference_data, shipped, tmp_path):
    for name in ("persons", "households", "tours"):
        shutil.copyfile(reference_data / "population" / f"survey_{name}.csv", tmp_path / f"survey_{name}.csv")
    (tmp_path / "survey.toml").write_text((shipped / "survey.toml").read_text().replace("2025-06-09", "2024-11-04"))
    one, two = (run(tmp_path / "survey.toml", tmp_path / str(ranks), "--ranks", ranks) for ranks in (1, 2))
    assert one["state_hash"] == two["state_hash"]
    assert one["agents"] == {"households": 2000, "venues": 570, "persons": 4405, "tours": 0}
    assert one["indicators"]["cases"] > 500  # more than the 50 first cases' households hold, so tours spread it


@pytest.mark.parametrize("persons", [1, 2900])
def test_a_generated_city_of_any_size_is_whole_and_labelled(tmp_path, persons):
    write_population(tmp_path, "a", persons)
    parts = {
        part: pd.read_parquet(tmp_path / f"generated_a_{part}.parquet")
        for part in ("households", "venues", "persons", "tours")
    }
    assert len(parts["persons"]) == persons
    assert set(parts["persons"].household) == set(parts["households"].index)
    assert set(parts["tours"].venue) <= set(parts["venues"].index)
    assert (parts["tours"].end <= 24).all()
    assert len(parts["households"]) + len(parts["venues"]) == {1: 4, 2900: 1200}[persons]
