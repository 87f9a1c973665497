"""Moves a field from one grid to another over the same bounds. NaN means no data, and is left out."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.base.scenario import Grid

Floats = NDArray[np.float64]


def _edges(grid: Grid, axis: int) -> Floats:
    """The cells' edges along an axis, as distances from the north or the west. The last cell ends at the bounds."""
    count, extent = (grid.height, grid.ymax - grid.ymin) if axis == -2 else (grid.width, grid.xmax - grid.xmin)
    return np.append(np.arange(count) * grid.cell_size, extent)


class _Weights:
    """Regrids along one axis. Each new cell is a weighted sum of consecutive pieces, each from one old cell."""

    def __init__(self, axis: int, old: NDArray[np.intp], weights: Floats, starts: NDArray[np.intp]) -> None:
        self._axis, self._old, self._starts = axis, old, starts
        self._weights = weights[:, None] if axis == -2 else weights

    def __call__(self, values: Floats) -> Floats:
        return np.add.reduceat(values.take(self._old, self._axis) * self._weights, self._starts, self._axis)


def _overlaps(source: Grid, target: Grid, axis: int, *, amounts: bool) -> _Weights:
    old, new = _edges(source, axis), _edges(target, axis)
    cuts = np.union1d(old, new)
    cuts = cuts[np.append(True, np.diff(cuts) > 1e-9 * min(source.cell_size, target.cell_size))]  # edges that meet
    middles, lengths = (cuts[1:] + cuts[:-1]) / 2, np.diff(cuts)
    olds, news = old.searchsorted(middles) - 1, new.searchsorted(middles) - 1
    whole = np.bincount(cells := olds if amounts else news, lengths)[cells]
    return _Weights(axis, olds, lengths / whole, news.searchsorted(np.arange(len(new) - 1)))


def _neighbours(source: Grid, target: Grid, axis: int) -> _Weights:
    old, new = ((edges[1:] + edges[:-1]) / 2 for edges in (_edges(source, axis), _edges(target, axis)))
    places = np.interp(new, old, np.arange(len(old)))
    before, share = places.astype(np.intp), places % 1
    pairs = np.column_stack([before, np.minimum(before + 1, len(old) - 1)]).ravel()
    return _Weights(axis, pairs, np.column_stack([1 - share, share]).ravel(), np.arange(0, len(pairs), 2))


class Regridding:
    """A function from a field on one grid to a new array on another. The last two axes are rows and columns.

    Args:
        source: The grid of the fields that it takes.
        target: The grid of the fields that it returns.
        conservative: Whether to weigh cells by their overlap, so that amounts keep their sum and levels their integral.
            Otherwise it is bilinear between the cells' centres.
        amounts: Whether a value is an amount per cell, and not a level.
    """

    def __init__(self, source: Grid, target: Grid, *, conservative: bool = True, amounts: bool = False) -> None:
        self._rows, self._columns = (
            _overlaps(source, target, axis, amounts=amounts) if conservative else _neighbours(source, target, axis)
            for axis in (-2, -1)
        )
        self._sums = conservative and amounts
        self._factor = (target.cell_size / source.cell_size) ** 2 if amounts and not conservative else 1.0

    def __call__(self, values: Floats) -> Floats:
        if not (missing := np.isnan(values)).any():
            return self._columns(self._rows(values)) * self._factor
        total = self._columns(self._rows(np.where(missing, 0.0, values))) * self._factor
        known = self._columns(self._rows((~missing).astype(np.float64)))
        with np.errstate(invalid="ignore"):
            return np.where(known > 0, total if self._sums else total / known, np.nan)
