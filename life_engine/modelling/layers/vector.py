"""A GIS layer of points, lines and polygons."""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Features
from life_engine.kernels import gis, shapes
from life_engine.modelling.layers.segment_tree import SegmentTree, point_segments
from life_engine.modelling.layers.shapes import ShapeQueries


class Nearest(NamedTuple):
    """What `VectorLayer.nearest` finds: the closest point on any feature.

    Attributes:
        x: The x of that point.
        y: The y of that point.
        distance: How far away it is, in the scenario's units.
        value: The number that the feature was given in SHUTTLE.

    Example:
        water = world.rivers.nearest(self.x, self.y)
        if water.distance < 2.0:
            self.x, self.y = water.x, water.y
    """

    x: float
    y: float
    distance: float
    value: float


class VectorLayer(ShapeQueries):
    """A read-only layer of points, lines and polygons, with one number for each of these features.

    Both agents and the model's code can query it, for any position. Queries do not wrap round a torus.

    Example:
        class Elephant(Agent):
            to_water: float = 0.0

            def step(self, world: Park) -> None:
                self.to_water = world.rivers.nearest(self.x, self.y).distance

        class Park(Model):
            rivers: VectorLayer = published()
            elephants: AgentLayer[Elephant] = agents()
    """

    _kind = "vector"
    _slot_count = gis.FEATURE_SLOTS

    def nearest(self, x: float, y: float) -> Nearest:
        """The point closest to `x`, `y` on any point, line or polygon outline, however far away it is.

        Inside a polygon, the distance is that to the closest outline, and not 0.
        """
        found = gis.nearest(self._block, x, y)
        return Nearest(found[0], found[1], found[2], found[3])

    def at(self, x: float, y: float, default: float = math.nan) -> float:
        """The value of the first polygon that contains the position `x`, `y`, or `default` if none does."""
        return gis.polygon_at(self._block, x, y, default)

    def _measure(self, count: int, shape: int) -> shapes.Running:
        return shapes.over_features(self._block, self._corners, count, shape)

    def _uniform(self, value: float) -> Features:
        import shapely

        return Features(np.array([shapely.box(*self._world.grid.bounds)]), np.array([float(value)]))

    def _load(self, data: Features) -> None:
        segments = _segments(data.geometries)
        if not len(segments):
            raise ValueError("it has no features")
        self._tree = SegmentTree(self._block, segments, data.values)


def _segments(geometries: NDArray[np.object_]) -> NDArray[np.float64]:
    import shapely

    parts, features = np.asarray(geometries), np.arange(len(geometries))
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, parents = shapely.get_parts(parts, return_index=True)
        features = features[parents]
    dimensions = shapely.get_dimensions(parts)
    points, owners = shapely.get_coordinates(parts[dimensions == 0], return_index=True)
    found = [point_segments(points, features[dimensions == 0][owners])]
    rings, polygons = shapely.get_rings(parts, return_index=True)
    for lines, of_feature, bounds_area in (
        (parts[dimensions == 1], features[dimensions == 1], 0),
        (rings, features[polygons], 1),
    ):
        points, owners = shapely.get_coordinates(lines, return_index=True)
        first = np.flatnonzero(owners[1:] == owners[:-1])
        flags = np.full(len(first), bounds_area)
        found.append(np.column_stack([points[first], points[first + 1], of_feature[owners[first]], flags]))
    return np.concatenate(found)
