"""Gives a value to the cells of a grid that have no data."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from deimos.content import Cells

Flags = NDArray[np.bool_]


def _nearest_known(empty: Flags, holes: Flags) -> tuple[NDArray[np.intp], ...]:
    """The rows and columns of the cells with data that lie nearest to the `holes`."""
    import shapely

    known = np.pad(~empty, 1, constant_values=True)
    enclosed = known[:-2, 1:-1] & known[2:, 1:-1] & known[1:-1, :-2] & known[1:-1, 2:]
    edge, targets = np.argwhere(~empty & ~enclosed), np.argwhere(holes)  # the nearest is always on an edge
    tree = shapely.STRtree(shapely.points(edge))
    parts = np.split(targets, range(1 << 18, len(targets), 1 << 18))
    return tuple(edge[np.concatenate([tree.nearest(shapely.points(part)) for part in parts])].T)


class Filler:
    """Fills the `wanted` cells that have no data by `method`: "nearest", a number, or None for not at all."""

    def __init__(self, method: str | float | None, wanted: Flags) -> None:
        self._method, self._wanted = method, wanted
        self._last: tuple[Flags, Any] | None = None  # the grids of a stack mostly lack the same cells
        self._before: Cells | float = np.nan

    def fill(self, grids: Cells) -> None:
        """Fill each of `grids` in place. Under "nearest", one that has no data at all takes the grid before it."""
        for cells in grids if self._method is not None else ():
            empty = np.isnan(cells)
            if not isinstance(self._method, str):
                cells[empty & self._wanted] = self._method
            elif empty.all():
                cells[:] = self._before
            elif (holes := empty & self._wanted).any():
                if self._last is None or not np.array_equal(self._last[0], empty):
                    self._last = empty, _nearest_known(empty, holes)
                cells[holes] = cells[self._last[1]]
            self._before = cells
