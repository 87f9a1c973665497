"""The sediment model as one program: `python -m mars.examples.sediment.monolithic WIDTH HEIGHT STEPS OUT.npz`."""

from __future__ import annotations

import sys

import numpy as np

from mars.examples.sediment.model.flow import SPEED, VISCOSITY, Array, Flow
from mars.examples.sediment.model.sediment import Sediment

CELL, SECONDS = 0.01, 0.01


def simulate(width: int, height: int, steps: int) -> dict[str, Array]:
    """The last state, named as a coupled run stores it, and the volumes of sand after each step."""
    flow = Flow((height, width), CELL, SECONDS, SPEED, VISCOSITY)
    sediment, volumes = Sediment((height, width), CELL, SECONDS), np.empty((steps, 2))
    flow.set_moving(sediment.bed)
    for step in range(steps):
        flow.advance(step, sediment.bed)
        sediment.advance(flow.velocity)
        volumes[step] = sediment.volumes()
    states = {f"sediment.{name}": getattr(sediment, name) for name in ("sand", "heights", "bed")}
    return {"flow.particles": flow.particles, "volumes": volumes} | states


if __name__ == "__main__":
    np.savez(sys.argv[4], allow_pickle=False, **simulate(*map(int, sys.argv[1:4])))
