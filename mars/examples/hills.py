"""Generates hills on a plain plane, for the examples that are automata. Nothing in them was measured."""

from __future__ import annotations

from pathlib import Path

import numpy as np
from scipy.ndimage import gaussian_filter

from life_engine.automata.targets.files import Area, Floats, write_raster


def smooth_noise(seed: int, shape: tuple[int, int], width: float) -> Floats:
    """Generate a grid of `shape` from `seed`, with mean 0 and variance 1.

    Its features are about `width` cells wide, with some finer ones.
    """
    generator = np.random.default_rng(seed)
    coarse, fine = (gaussian_filter(generator.normal(size=shape), each) * each**2 for each in (width, width / 3))
    noise: Floats = coarse + fine - (coarse + fine).mean()
    return noise / float(noise.std())


def write_map(path: Path, cells: Floats, cell_size: float) -> None:
    """Write `cells` to `path` as a raster of this `cell_size`, with its south-west corner at 0, 0."""
    height, width = cells.shape
    write_raster(path, cells, Area(width, height, 0.0, height * cell_size, cell_size))
