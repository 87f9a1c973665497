"""Rules that change all `cells` of a raster in place. A cell with no data is NaN, and stays so."""

from __future__ import annotations

import sys

import numpy as np

from life_engine.kernels.cells import Floats
from life_engine.kernels.jit import kernel, primitive

_LARGEST = sys.float_info.max


@kernel
def regrow(cells: Floats, amount: float, limit: float) -> None:
    """Add `amount` to each cell. If that is not negative, no cell rises beyond `limit`, and none falls."""
    if amount >= 0.0:
        for cell in range(len(cells)):
            cells[cell] = np.maximum(cells[cell], np.minimum(cells[cell] + amount, limit))
    elif amount < 0.0:
        for cell in range(len(cells)):
            cells[cell] += amount


@primitive
def _flow(source: float, target: float, part: float) -> float:
    """What a cell with the value `target` gains from one with `source`. Nothing flows where either has no data."""
    flow = (source - target) * part
    return min(max(flow, -_LARGEST), _LARGEST) if flow == flow else 0.0


@primitive
def _pad(row: Floats, padded: Floats, wraps: bool, exists: bool) -> None:
    """Copy a `row` between two more cells. Those beyond the edge of the world have no data."""
    for column in range(len(row)):
        padded[column + 1] = row[column] if exists else np.nan
    padded[0], padded[len(row) + 1] = (padded[len(row)], padded[1]) if wraps else (np.nan, np.nan)


@kernel
def diffuse(cells: Floats, width: int, part: float, has_corners: bool, wraps: bool, spare: Floats) -> None:
    """Let each cell give a `part` of its value to each neighbour, of which it has 8 if it `has_corners`, or else 4.

    The raster has this `width`, and may be one that `wraps`. `spare` has room for four rows with two more cells each.
    """
    size, height = width + 2, len(cells) // width
    north, here, south, first = spare[:size], spare[size : 2 * size], spare[2 * size : 3 * size], spare[3 * size :]
    _pad(cells[(height - 1) * width :], north, wraps, wraps)
    _pad(cells[:width], here, wraps, True)
    _pad(cells[:width], first, wraps, wraps)
    for row in range(height):
        if row < height - 1:
            _pad(cells[(row + 1) * width : (row + 2) * width], south, wraps, True)
        else:
            south = first
        for column in range(width):
            own = here[column + 1]
            value = own + (_flow(south[column + 1], own, part) - _flow(own, north[column + 1], part))
            value += _flow(here[column + 2], own, part) - _flow(own, here[column], part)
            if has_corners:
                value += _flow(south[column + 2], own, part) - _flow(own, north[column], part)
                value += _flow(south[column], own, part) - _flow(own, north[column + 2], part)
            cells[row * width + column] = value
        north, here, south = here, south, north
