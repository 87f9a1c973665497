"""The classic examples end where Mesa's do, within twice the deviation between Mesa's own seeds."""

import numpy as np
import pytest

from life_engine import Simulation
from life_engine.modelling.loading import load_model
from mars.examples import example_models, write_cases
from shuttle.simconfig import load_simconfig


@pytest.mark.parametrize(
    ("example", "mesa"),
    [
        ("flocking", {"neighbours": (50.7, 9.4)}),
        ("schelling", {"like_neighbours": (0.829, 0.007)}),
        ("wolf_sheep", {"sheep_count": (2336, 393), "wolf_count": (1817, 310)}),
    ],
)
def test_the_standard_case_ends_near_mesa_s(example, mesa, tmp_path):
    config, model = load_simconfig(write_cases(example, tmp_path)[0].simconfig), load_model(example_models()[example])
    counts = {name: layer.count for name, layer in config.layers.items()}
    runs = (Simulation(model, size=config.scenario.bounds, agents=counts, seed=seed) for seed in range(12))
    ends = [each.step(config.scenario.clock.ticks).indicators().iloc[-1] for each in runs]
    for name, (mean, deviation) in mesa.items():
        assert np.mean([end[name] for end in ends]) == pytest.approx(mean, abs=2 * deviation)
