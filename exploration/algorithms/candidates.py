"""The points among which active learning chooses, and the stored form of its predictions for them."""

from __future__ import annotations

import base64
import zlib

import numpy as np

from exploration.space import Floats, Space

_MOST = 1 << 16
_LEVELS = 101


def candidates(space: Space) -> Floats:
    """In the unit cube: the space's grid, or where that is too large an even sample of the space."""
    levels = next((count for count in range(_LEVELS, 7, -1) if space.grid_size(count) <= _MOST), None)
    if levels:
        axes = [sorted({each.unit(value) for value in each.levels(levels)}) for each in space.ranges.values()]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(space))
    from scipy.stats import qmc

    sample = qmc.Sobol(len(space), rng=np.random.default_rng(0)).random(_MOST // 4)
    return np.unique(space.units(space.points(sample)), axis=0)


def packed(chances: Floats) -> str:
    """A byte for each. What is above one half stays above it."""
    return base64.b64encode(zlib.compress(np.ceil(chances * 250 - 1e-9).astype(np.uint8).tobytes())).decode()


def unpacked(text: str) -> Floats:
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8) / 250
