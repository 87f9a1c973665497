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
    """Of the values that a shape meets, those with no data aside. With none, the last three are NaN."""

    n: int
    total: float
    mean: float
    min: float
    max: float


class ShapeQueries(DataLayer):
    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        super().__init__(world, declared)
        self._corners = world.corners

    def over_points(self, points: Points) -> Statistics:
        """The cell under each point, or the features that any point touches."""
        return self._over(points, shapes.POINTS)

    def over_line(self, points: Points) -> Statistics:
        """The cells or features that a line through the points passes through."""
        return self._over(points, shapes.LINE)

    def over_polygon(self, points: Points) -> Statistics:
        """The cells whose centres lie in a polygon with these corners, or the features that touch it."""
        return self._over(points, shapes.POLYGON)

    def _over(self, points: Points, shape: int) -> Statistics:
        count = 0
        for x, y in points:
            shapes.put_corner(self._corners, count, x, y)
            count += 1
        n, total, low, high = self._measure(count, shape)
        return Statistics(n, total, total / n, low, high) if n else Statistics(0, 0.0, math.nan, math.nan, math.nan)

    def _measure(self, count: int, shape: int) -> shapes.Running:
        raise NotImplementedError
