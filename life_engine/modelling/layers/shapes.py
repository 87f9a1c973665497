"""Queries on a GIS layer by a multi-point, a line or a polygon."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

from life_engine.base.schema import DataLayerSchema
from life_engine.kernels import shapes
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.data import DataLayer

Points = Sequence[tuple[float, float]]


class Statistics(NamedTuple):
    """A summary of the values that `over_points`, `over_line` or `over_polygon` finds. No data is left out.

    Attributes:
        n: The number of values.
        total: Their sum, or 0 if there are none.
        mean: Their mean, or NaN if there are none.
        min: The lowest, or NaN if there are none.
        max: The highest, or NaN if there are none.

    Example:
        ahead = world.grass.over_line(((self.x, self.y), (self.x + 10.0, self.y)))
        if ahead.n > 0 and ahead.mean > 1.0:
            self.x += 1.0
    """

    n: int
    total: float
    mean: float
    min: float
    max: float


class ShapeQueries(DataLayer):
    """The queries by shape that rasters and vector layers share. A subclass implements `_measure`."""

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`."""
        super().__init__(world, declared)
        self._corners = world.corners

    def over_points(self, points: Points) -> Statistics:
        """Statistics of the cell under each of the `points`, or of the features that any of them touches.

        `points` are at most 100,000 pairs (x, y). In an agent's code they are a tuple. A cell counts once for each
        point in it, and a feature counts once. No shape wraps round a torus.
        """
        return self._over(points, shapes.POINTS)

    def over_line(self, points: Points) -> Statistics:
        """Statistics of the cells or features that a line passes through. It joins `points`, as in `over_points`."""
        return self._over(points, shapes.LINE)

    def over_polygon(self, points: Points) -> Statistics:
        """Statistics of the cells whose centres lie in a polygon, or of the features that touch or overlap it.

        `points` are its corners, given as in `over_points`. The last is joined to the first.
        """
        return self._over(points, shapes.POLYGON)

    def _over(self, points: Points, shape: int) -> Statistics:
        count = 0
        for x, y in points:
            shapes.put_corner(self._corners, count, x, y)
            count += 1
        n, total, low, high = self._measure(count, shape)
        return Statistics(n, total, total / n, low, high) if n else Statistics(0, 0.0, math.nan, math.nan, math.nan)

    def _measure(self, count: int, shape: int) -> shapes.Running:
        """The count, sum, minimum and maximum over a `shape` whose `count` corners have been put into `_corners`."""
        raise NotImplementedError
