"""Chooses the cells of a heat map of agents.

In a grid world they must be made of the world's own cells. Others would hold now two of its rows and now three, and
so show stripes that are not there.
"""

from __future__ import annotations

from functools import lru_cache

import numpy as np

from exploration.experiments.cells import coarser
from life_engine.base.scenario import Grid
from services.results import aggregates
from services.results.scanning import Selection, floats
from services.results.zones import square_cells

_MOST_OWN_CELLS = 200  # along a side
_LEAST_PLACES = 4  # distinct coordinates, below which any agents might seem to stand on a grid
_TOLERANCE = 1e-3  # of a cell


@lru_cache(128)
def grid_of_agents(agents: Selection) -> Grid | None:
    """The grid on whose cells the `agents` stand, judged by the first of them, or None if they stand anywhere."""
    west, south, east, north = bounds = agents.results.manifest.bounds
    if (rows := next(iter(agents.batches({"x", "y"})), None)) is None:
        return None
    inward = np.unique(np.concatenate([floats(rows, "x") - west, north - floats(rows, "y")]))
    gaps = np.diff(inward[np.isfinite(inward)])
    gaps = gaps[gaps > 1e-7 * (span := max(east - west, north - south))]  # smaller ones are rounding
    if len(gaps) + 1 < _LEAST_PLACES:
        return None
    for size in (span / max(1, round(span / gaps.min())), float(gaps.min())):  # the second, if the last cell is cut
        if np.all(abs(inward / size % 1 - 0.5) < _TOLERANCE):
            return Grid(*bounds, size)
    return None


def heat_cells(agents: Selection, bins: int | None) -> Grid:
    """The cells for a heat map of `agents`, with about so many `bins` along the longer side. None chooses them."""
    if own := grid_of_agents(agents):
        return coarser(own, bins or _MOST_OWN_CELLS)
    side = bins or int(np.clip(np.sqrt(aggregates.stored_rows(agents) / 4) // 10 * 10, 20, 120))
    return square_cells(agents.results.manifest.bounds, side)
