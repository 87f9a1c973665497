"""The flow kernel: a lattice-Boltzmann fluid (D2Q9, two relaxation times) that a constant force drives eastward.

Row 0 lies under the lid. The lid and the bed bounce particles back, half a cell away, and the two ends are joined.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from life_engine.coupling import Kernel

Array = NDArray[Any]

# Direction 0 is rest, and direction q + 4 is the opposite of q.
EAST = np.array([0, 1, 1, 0, -1, -1, -1, 0, 1])
UP = np.array([0, 0, 1, 1, 1, 0, -1, -1, -1])
WEIGHTS = np.array([16, 4, 1, 4, 1, 4, 1, 4, 1]) / 36
OPPOSITE = np.array([0, 5, 6, 7, 8, 1, 2, 3, 4])
MAGIC = 3 / 16  # the product of the two relaxation times, each less a half, that puts a wall exactly between cells

SPEED, VISCOSITY = 0.08, 3e-4


@numba.njit(cache=True, error_model="numpy")  # type: ignore[untyped-decorator]
def stream_and_collide(
    old: Array, new: Array, bed: Array, velocity: Array, tau: float, force: float, unit: float
) -> None:
    height, width = bed.shape
    even, odd = 1 / tau, 1 / (0.5 + MAGIC / (tau - 0.5))
    f = np.empty(9)
    for y in range(height):
        for x in range(width):
            if bed[y, x]:
                for q in range(9):
                    new[y, x, q] = WEIGHTS[q]  # water at rest, for when the cell is washed free
                velocity[0, y, x] = velocity[1, y, x] = 0.0
                continue
            density, u, v = 0.0, force / 2, 0.0
            for q in range(9):
                row, column = y + UP[q], x - EAST[q] if x - EAST[q] < width else 0
                is_wall = row < 0 or row == height or bed[row, column]
                f[q] = old[y, x, OPPOSITE[q]] if is_wall else old[row, column, q]
                density, u, v = density + f[q], u + EAST[q] * f[q], v + UP[q] * f[q]
            velocity[0, y, x], velocity[1, y, x] = u * unit, v * unit
            base = density - 1.5 * (u * u + v * v)
            new[y, x, 0] = f[0] - even * (f[0] - WEIGHTS[0] * base)
            for q in range(1, 5):
                along = EAST[q] * u + UP[q] * v
                alike = even * ((f[q] + f[q + 4]) / 2 - WEIGHTS[q] * (base + 4.5 * along * along))
                unlike = odd * ((f[q] - f[q + 4]) / 2 - 3 * WEIGHTS[q] * along)
                unlike -= (1 - odd / 2) * 3 * WEIGHTS[q] * EAST[q] * force
                new[y, x, q], new[y, x, q + 4] = f[q] - alike - unlike, f[q + 4] - alike + unlike


class Flow:
    def __init__(self, shape: tuple[int, int], cell: float, seconds: float, speed: float, viscosity: float) -> None:
        """`speed` is the fastest in a channel with no bed, in m/s, and `viscosity` is in m²/s."""
        self.unit = cell / seconds  # of the lattice's velocities
        self.speed, viscosity = speed / self.unit, viscosity / (cell * self.unit)
        if not (abs(self.speed) <= 0.15 and viscosity >= 0.005):
            raise ValueError("the lattice would be unstable. Lower the speed, raise the viscosity or change the step")
        self.tau, self.force = 0.5 + 3 * viscosity, 8 * viscosity * self.speed / shape[0] ** 2
        self.particles = np.tile(WEIGHTS, (2, *shape, 1))  # the even steps read the first, and the odd ones the second
        self.velocity = np.zeros((2, *shape))

    def set_moving(self, bed: Array) -> None:
        """The same discharge over each column, in a parabola. It spares the long wait for the force to build one."""
        depth = len(bed) - bed.sum(axis=0, dtype=np.int64)
        place = ((np.arange(len(bed))[:, None] + 0.5) / depth).clip(max=1)
        u = (4 * self.speed * place * (1 - place) * depth.max() / depth)[..., None]
        self.particles[0] = WEIGHTS * (1 + 3 * EAST * u + 4.5 * (EAST * u) ** 2 - 1.5 * u**2)

    def advance(self, step: int, bed: Array) -> None:
        old, new = self.particles[step % 2], self.particles[1 - step % 2]
        stream_and_collide(old, new, bed, self.velocity, self.tau, self.force, self.unit)


def main() -> None:
    kernel = Kernel()
    speed = kernel.parameter("speed", SPEED, unit="m/s", description="The fastest water in a channel with no bed")
    viscosity = kernel.parameter("viscosity", VISCOSITY, unit="m^2/s")
    from_rest = kernel.parameter("from_rest", False, description="Whether the water stands still at first")
    beds = kernel.inlet("bed", "uint8", kernel.shape)
    velocities = kernel.outlet("velocity", shape=(2, *kernel.shape), unit="m/s")

    flow = Flow(kernel.shape, kernel.cell_size, kernel.step_seconds, speed, viscosity)
    kernel.state("particles", flow.particles)
    for step in kernel.steps():
        bed = beds.receive()
        if step == 0 and not from_rest:
            flow.set_moving(bed)
        flow.velocity = velocities.blank()
        flow.advance(step, bed)
        velocities.send(flow.velocity)


if __name__ == "__main__":
    main()
