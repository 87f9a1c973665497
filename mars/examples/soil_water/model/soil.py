"""The soil kernel: a bucket of water in each cell, which rain fills, and the sun, roots and drainage empty."""

from __future__ import annotations

import math

import numpy as np

from life_engine.coupling import Kernel


def main() -> None:
    kernel = Kernel()
    capacity = kernel.parameter("capacity", 120.0, unit="mm", description="The water that the soil can hold")
    demand = kernel.parameter("demand", 5.0, unit="mm/day", description="What the sun would take from wet soil")
    drainage = kernel.parameter("drainage", 8.0, unit="mm/day", description="What seeps out of full soil")
    closure = kernel.parameter("closure", 3.0, unit="1/km^2", description="Trees that root in 63 % of the soil")
    rains = kernel.inlet("rain", shape=kernel.shape, unit="mm/day")
    trees = kernel.inlet("trees", shape=kernel.shape, per="cell")
    uptakes = kernel.outlet("uptake", shape=kernel.shape, unit="mm/h")
    moistures = kernel.outlet("moisture", shape=kernel.shape, unit="mm")
    ledger = [kernel.outlet(name, unit="mm") for name in ("stored", "lost", "drawn")]
    water = kernel.state("water", np.full(kernel.shape, capacity / 2))
    gone = kernel.state("gone", np.zeros(2))  # lost and drawn so far, as means over all cells

    days, square_km = kernel.step_seconds / 86_400, (kernel.cell_size / 1000) ** 2
    for step in kernel.steps():
        sun = math.pi * max(0.0, -math.cos(math.tau * (step + 0.5) * days))  # 1 on a day's average, from midnight
        water += rains.receive() * days
        roots = 0.9 - 0.5 * np.exp(-trees.receive() / square_km / closure)  # with no trees, those of the grass
        runoff = np.maximum(water - capacity, 0.0)
        wetness = (water - runoff) / capacity
        drawn = demand * sun * wetness * roots * days
        evaporation = demand * sun * wetness**3 * (1 - roots)  # bare soil soon dries at its surface
        lost = runoff + (evaporation + drainage * wetness**4) * days
        water -= drawn + lost
        gone += lost.mean(), drawn.mean()

        uptakes.send(drawn / (24 * days))
        moistures.send(water)
        for outlet, value in zip(ledger, (water.mean(), *gone), strict=True):
            outlet.send(value)


if __name__ == "__main__":
    main()
