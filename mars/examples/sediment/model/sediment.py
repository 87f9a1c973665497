"""The sediment kernel: sand is carried, spread and settled by finite volumes, and the bed erodes, grows and topples.

Every rule moves sand from one place to another, so none is made or lost. Amounts are in cells full of sand.
"""

from __future__ import annotations

from typing import Any

import numba
import numpy as np
from numpy.typing import NDArray

from life_engine.coupling import Kernel

Array = NDArray[Any]

PACKING = 0.6  # the share of the bed that is sand
REPOSE = 0.65  # the steepest slope that stands: 33 degrees
DIFFUSION, SETTLING, EROSION, THRESHOLD = 2e-4, 0.004, 4e-4, 0.02


@numba.njit(cache=True, error_model="numpy")  # type: ignore[untyped-decorator]
def transport(sand: Array, bed: Array, velocity: Array, unit: float, diffusion: float, settling: float) -> None:
    """Upwind advection and diffusion across each face between two cells of water."""
    height, width = sand.shape
    eastward, downward, from_above = np.zeros(width), np.zeros(width), np.zeros(width)
    for y in range(height):
        for x in range(width):
            here, east = sand[y, x], x + 1 if x + 1 < width else 0
            eastward[x] = downward[x] = 0.0
            if not (bed[y, x] or bed[y, east]):
                u = (velocity[0, y, x] + velocity[0, y, east]) * (0.5 / unit)
                eastward[x] = u * (here if u > 0 else sand[y, east]) + diffusion * (here - sand[y, east])
            if y + 1 < height and not bed[y + 1, x]:
                w = settling - (velocity[1, y, x] + velocity[1, y + 1, x]) * (0.5 / unit)
                downward[x] = w * (here if w > 0 else sand[y + 1, x]) + diffusion * (here - sand[y + 1, x])
        for x in range(width):
            sand[y, x] += eastward[x - 1] - eastward[x] + from_above[x] - downward[x]
        from_above, downward = downward, from_above


@numba.njit(cache=True, error_model="numpy")  # type: ignore[untyped-decorator]
def reshape_bed(
    sand: Array, heights: Array, bed: Array, velocity: Array, settling: float, erosion: float, threshold: float
) -> None:
    """Deposition, erosion by the speed a little above the bed, and toppling. `bed` then follows the new heights."""
    height, width = sand.shape
    tops = height - np.minimum(heights.astype(np.int64), height - 1)  # each column's first row of bed
    for x in range(width):
        speed = velocity[0, max(tops[x] - 1 - height // 16, 0), x]
        lifted = min(erosion * max(0.0, (speed / threshold) ** 2 - 1), heights[x] * PACKING)
        laid = settling * sand[tops[x] - 1, x] - lifted
        sand[tops[x] - 1, x] -= laid
        heights[x] += laid / PACKING
    drops = heights - np.roll(heights, -1)
    toppled = np.sign(drops) * np.maximum(np.abs(drops) - REPOSE, 0.0) / 4
    heights += np.roll(toppled, 1) - toppled
    for x in range(width):
        top = height - min(int(heights[x]), height - 1)
        for y in range(top, tops[x]):  # a cell that is buried passes its sand up
            sand[top - 1, x] += sand[y, x]
            sand[y, x] = 0.0
        for y in range(min(top, tops[x]), max(top, tops[x])):
            bed[y, x] = y >= top


class Sediment:
    def __init__(
        self,
        shape: tuple[int, int],
        cell: float,
        seconds: float,
        diffusion: float = DIFFUSION,
        settling: float = SETTLING,
        erosion: float = EROSION,
        threshold: float = THRESHOLD,
    ) -> None:
        """The bed begins as a flat layer with two dunes."""
        (height, width), self.cell, self.unit = shape, cell, cell / seconds
        self.diffusion, self.settling = diffusion / (cell * self.unit), settling / self.unit
        self.erosion, self.threshold = erosion / self.unit, threshold
        if not (0 <= self.diffusion <= 0.1 and 0 <= self.settling <= 0.1 and erosion >= 0 and threshold > 0):
            raise ValueError("a rate is below 0, or too fast for the step. Change it, or shorten the step")
        along = (np.arange(width) + 0.5) / width
        dunes = 0.2 * np.exp(-(((along - 0.25) / 0.09) ** 2)) + 0.12 * np.exp(-(((along - 0.7) / 0.07) ** 2))
        self.heights = height * (0.12 + dunes)
        self.bed = (np.arange(height)[:, None] >= height - self.heights.astype(np.int64)).astype(np.uint8)
        self.sand = np.zeros(shape)

    def advance(self, velocity: Array) -> None:
        transport(self.sand, self.bed, velocity, self.unit, self.diffusion, self.settling)
        reshape_bed(self.sand, self.heights, self.bed, velocity, self.settling, self.erosion, self.threshold)

    def volumes(self) -> tuple[float, float]:
        """Of the sand in the water and of all sand, in m³ for each metre of width."""
        suspended = self.sand.sum() * self.cell**2
        return suspended, suspended + self.heights.sum() * PACKING * self.cell**2


def main() -> None:
    kernel = Kernel()
    sediment = Sediment(
        kernel.shape,
        kernel.cell_size,
        kernel.step_seconds,
        kernel.parameter("diffusion", DIFFUSION, unit="m^2/s"),
        kernel.parameter("settling", SETTLING, unit="m/s", description="How fast a grain sinks"),
        kernel.parameter("erosion", EROSION, unit="m/s", description="How fast water lifts sand, at 1.4 thresholds"),
        kernel.parameter("threshold", THRESHOLD, unit="m/s", description="The speed near the bed that moves sand"),
    )
    velocities = kernel.inlet("velocity", shape=(2, *kernel.shape), unit="m/s")
    beds = kernel.outlet("bed", "uint8", kernel.shape)
    concentrations = kernel.outlet("concentration", shape=kernel.shape)
    totals = kernel.outlet("suspended", unit="m^2"), kernel.outlet("sand", unit="m^2")
    for name in ("sand", "heights", "bed"):
        kernel.state(name, getattr(sediment, name))

    for _ in kernel.steps():
        beds.send(sediment.bed)
        with velocities.borrowed() as velocity:
            sediment.advance(velocity)
        concentrations.send(sediment.sand)
        for outlet, volume in zip(totals, sediment.volumes(), strict=True):
            outlet.send(volume)


if __name__ == "__main__":
    main()
