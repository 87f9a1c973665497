"""The points among which active learning chooses, and the stored form of its predictions for them."""

from __future__ import annotations

import base64
import zlib

import numpy as np

from exploration.space import Floats, Space

_MAX_CANDIDATES = 1 << 16
_LEVELS = 101


def candidates(space: Space) -> Floats:
    """Return the candidate points of `space` in the unit cube, one in each row.

    They are a grid over the space or, if that would be too large, an even sample of it. The same space always gives the
    same rows.
    """
    levels = next((count for count in range(_LEVELS, 7, -1) if space.grid_size(count) <= _MAX_CANDIDATES), None)
    if levels:
        axes = [sorted({each.unit(value) for value in each.levels(levels)}) for each in space.ranges.values()]
        return np.stack(np.meshgrid(*axes, indexing="ij"), axis=-1).reshape(-1, len(space))
    from scipy.stats import qmc

    sample = qmc.Sobol(len(space), rng=np.random.default_rng(0)).random(_MAX_CANDIDATES // 4)
    return np.unique(space.units(space.points(sample)), axis=0)


def packed(chances: Floats) -> str:
    """Encode the probabilities in `chances` as text, at one byte each. A value above one half stays above it."""
    return base64.b64encode(zlib.compress(np.ceil(chances * 250 - 1e-9).astype(np.uint8).tobytes())).decode()


def unpacked(text: str) -> Floats:
    """Decode the `text` that `packed` made into probabilities, in steps of 1/250."""
    return np.frombuffer(zlib.decompress(base64.b64decode(text)), np.uint8) / 250
