"""Times Mesa's examples on the standard cases, with set-up and no data collection: `mesa_cases.py CASE SEEDS`.

It prints the median over the seeds, and the time of importing Mesa and the first run.
"""

from __future__ import annotations

import json
import runpy
import statistics
import sys
import time
from pathlib import Path
from typing import Any


def build(case: str, seed: int) -> tuple[Any, int]:
    from mesa.examples.advanced.wolf_sheep.model import WolfSheep, WolfSheepScenario
    from mesa.examples.basic.boid_flockers.model import BoidFlockers, BoidsScenario
    from mesa.examples.basic.schelling.model import Schelling, SchellingScenario

    if case == "flocking":
        return BoidFlockers(
            BoidsScenario(rng=seed, population_size=400, width=150, height=150, vision=15, separation=1)
        ), 100
    if case == "schelling":
        return Schelling(SchellingScenario(rng=seed, width=100, height=100, density=0.8, radius=2, homophily=0.4)), 20
    rates = {"sheep_reproduce": 0.4, "wolf_reproduce": 0.2, "sheep_gain_from_food": 5, "wolf_gain_from_food": 13}
    return WolfSheep(
        WolfSheepScenario(
            rng=seed, width=100, height=100, initial_sheep=1000, initial_wolves=500, grass_regrowth_time=10, **rates
        )
    ), 100


def seconds(case: str, seed: int) -> float:
    began = time.perf_counter()
    model, steps = build(case, seed)
    for _ in range(steps):
        model.step()
    return time.perf_counter() - began


if __name__ == "__main__":
    started = time.perf_counter()
    runpy.run_path(str(Path(__file__).with_name("mesa_classics.py")))["stop_collecting"]()
    importing = time.perf_counter() - started
    times = [seconds(sys.argv[1], seed) for seed in range(int(sys.argv[2]))]
    print(json.dumps([statistics.median(times), importing + times[0]]))
