"""Grids whose cells do not lie in equal steps, as in climate and ocean models."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from affine import Affine

from deimos.content import Floats
from life_engine.base.errors import UserError


def _along(positions: Floats, centres: Floats, edges: Floats) -> Floats:
    """Each edge is a whole number of cells, and each centre a half."""
    marks = np.append(np.column_stack([edges[:-1], centres]), edges[-1])
    return np.interp(positions, marks, np.arange(len(marks)) / 2, np.nan, np.nan)


class UnevenAxes:
    """Straight rows and columns of differing size, such as those of Gaussian latitudes."""

    def __init__(self, x: Floats, x_edges: Floats, y: Floats, y_edges: Floats) -> None:
        """`x` and `y` are the cells' centres, and `x_edges` and `y_edges` lie around them. All ascend."""
        self._x, self._y = (x, x_edges), (-y[::-1], -y_edges[::-1])

    def pixels(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The positions `x` and `y` as columns and rows, with fractions. They are NaN outside the grid."""
        return _along(x, *self._x), _along(-y, *self._y)


def _on_sphere(lon: Floats, lat: Floats) -> Floats:
    lon, lat = np.radians(lon), np.radians(lat)
    return np.stack([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)], axis=-1)


class CurvedGrid:
    """A grid that has a longitude and a latitude for each cell. A position belongs to the cell with the nearest centre.

    Attributes:
        transform: That of an even grid of the same extent and shape.
    """

    def __init__(self, lon: Floats, lat: Floats, file: str) -> None:
        """Raises UserError, naming the `file`, unless `lon` and `lat` give most cells a place."""
        if min(lon.shape) < 2 or not (known := np.isfinite(lon) & (abs(lat) <= 90)).mean() > 0.5:
            raise UserError(f"{file}: its longitudes and latitudes do not make a grid. Regrid it to a regular one.")
        self._centres = _on_sphere(np.where(known, lon, np.nan), lat)
        east = min((lon[known] + 180) % 360 - 180, lon[known] % 360, key=np.ptp)
        height, width = lon.shape
        across, down = np.ptp(east) / (width - 1), np.ptp(lat[known]) / (height - 1)
        if not across * down > 0:
            raise UserError(f"{file}: all its cells have one longitude or latitude. Correct its coordinates.")
        self.transform = Affine(across, 0, east.min() - across / 2, 0, -down, lat[known].max() + down / 2)

    @functools.cached_property
    def _index(self) -> tuple[Any, Any]:
        from scipy.spatial import KDTree

        cells = np.flatnonzero(np.isfinite(self._centres).all(axis=-1))
        return KDTree(self._centres.reshape(-1, 3)[cells]), cells

    def pixels(self, x: Floats, y: Floats) -> tuple[Floats, Floats]:
        """The longitudes `x` and latitudes `y` as columns and rows, with fractions. They are NaN outside the grid."""
        (tree, cells), shape = self._index, self._centres.shape[:2]
        known = np.isfinite(x) & np.isfinite(y)
        places = _on_sphere(x[known], y[known])
        nearest = np.unravel_index(cells[tree.query(places)[1]], shape)
        steps = []
        for axis, size in enumerate(shape):
            before, after = list(nearest), list(nearest)
            before[axis], after[axis] = np.maximum(nearest[axis] - 1, 0), np.minimum(nearest[axis] + 1, size - 1)
            steps.append((self._centres[*after] - self._centres[*before]) / (after[axis] - before[axis])[:, None])
        (down, across), away = steps, places - self._centres[nearest]
        normal = np.cross(down, across)
        found = np.full((2, *np.shape(x)), np.nan)
        with np.errstate(invalid="ignore", divide="ignore"):
            shares = [
                (np.cross(*pair) * normal).sum(-1) / (normal**2).sum(-1) for pair in ((away, across), (down, away))
            ]
        is_near = ~(np.linalg.norm(away, axis=-1) > np.linalg.norm(down, axis=-1) + np.linalg.norm(across, axis=-1))
        for axis, share in enumerate(map(np.nan_to_num, shares)):
            is_inside = is_near & (abs(nearest[axis] + 0.5 + share - shape[axis] / 2) <= shape[axis] / 2)
            found[axis][known] = np.where(is_inside, nearest[axis] + 0.5 + np.clip(share, -0.499, 0.499), np.nan)
        return found[1], found[0]
