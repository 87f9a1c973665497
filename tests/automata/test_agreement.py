"""The compiled layer, the standalone script and the plain loop give the same cells, within 1e-6."""

from datetime import timedelta

import numpy as np
import pytest

from life_engine.automata import translate
from tests.automata.plain import Plain
from tests.automata.texts import FIRE, LIFE, VEGETATION, generated


@pytest.fixture
def on_all_three(simulate, standalone):
    def run(text, name, data, step):
        levels, shape = translate(text, name), next(each.shape for each in data.values() if not isinstance(each, list))
        series = {key: given for key, given in data.items() if isinstance(given, list)}
        ticks, spacing = len(next(iter(series.values()))), timedelta(days=1) if step == "1d" else timedelta(hours=1)
        span = spacing.total_seconds() / levels.framework.seconds_per_unit
        simulation = simulate(text, shape, name, data=data, step=step).step(ticks)
        script = standalone(text, ticks * span, name=name, data=data, spacing=spacing)
        with np.errstate(all="ignore"):
            plain = Plain(levels.formalism, shape, 10.0, data | {key: given[0] for key, given in series.items()})
            for tick in range(ticks):
                plain.give({key: given[tick] for key, given in series.items()})
                plain.run((tick + 1) * span)
        found = {}
        for output in levels.framework.outputs:
            found[output.name] = compiled = getattr(simulation.world.automaton, output.name).values
            for other in (script[output.name], plain[output.name]):
                np.testing.assert_allclose(compiled, other, rtol=1e-6, atol=1e-6, err_msg=output.name)
        for key, value in simulation.indicators().iloc[-1].drop("time").items():
            assert script[key] == pytest.approx(value, rel=1e-6)
        return found

    return run


def test_fire_in_changing_weather(on_all_three):
    random, shape = np.random.default_rng(3), (5, 9)
    fuel, ignitions = random.choice([1.0, 2.0, 2.0, 2.0, 9.0, np.nan], shape), np.zeros(shape)
    fuel[2, 0] = ignitions[2, 0] = 1
    maps = {"fuel": fuel, "elevation": random.uniform(0, 2, shape), "ignitions": ignitions}
    weather = {"moisture": [22, 27, 23], "wind_speed": [3, 1, 5], "wind_direction": [90, 10, 100]}
    found = on_all_three(FIRE, "plot.fire", maps | weather, "1h")
    assert set(found["phase"][~np.isnan(fuel)]) == {0, 1, 2, 3}


def test_vegetation_through_storm_and_drought(on_all_three):
    random, shape = np.random.default_rng(4), (3, 3)
    maps = {"elevation": random.uniform(0, 5, shape), "first_mass": random.choice([0, 0, 0.1, 1.5], shape)}
    found = on_all_three(VEGETATION, "slope.veg", maps | {"rain": [2, 18, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0]}, "1d")
    assert len(set(found["phase"].ravel())) > 1


@pytest.mark.parametrize("seed", range(4))
def test_generated_automata(on_all_three, seed):
    random = np.random.default_rng(seed)
    lead = random.uniform(0, 1, (3, 4))
    lead[1, 1] = np.nan
    found = on_all_three(generated(seed), "model.hca", {"lead": lead, "push": [1.0, 0.2, 0.7]}, "1h")
    assert np.nansum(found["kicks"]) > 0


def test_both_targets_draw_the_same_numbers_from_a_seed(simulate, standalone):
    runs = [simulate(LIFE, (20, 20), step="1d", seed=seed, parameters={"density": 0.3}).step(3) for seed in (7, 8)]
    script = standalone(LIFE, 3, "--size", 20, 20, "--seed", 7, "--set", "density=0.3")
    cells, other = (each.world.automaton for each in runs)
    assert (script["alive"] == cells.alive.values).all()
    assert (script["luck"] == cells.luck.values).all()
    assert len({*cells.luck.values.flat, *other.luck.values.flat}) == 800
    assert cells.luck.values.mean() == pytest.approx(0.5, abs=0.05)
