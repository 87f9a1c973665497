"""Projects lines, polygons and multi-points, and finds how much of each lies within the scenario."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import shapely
from numpy.typing import NDArray
from pyproj import CRS

from deimos.boundary import Area
from deimos.content import Floats
from deimos.projection import longest_straight_edge, metres_per_unit, project_outline, project_shapes

Shapes = NDArray[np.object_]
_NEARBY = 30.0  # degrees around the scenario. Further away, a projection may fold a shape over it
_WHOLE = 0.999  # a share. Two outlines of one border never quite agree


@dataclass(frozen=True)
class PlacedShapes:
    """A batch of shapes in the scenario's CRS, with None for a row that has none.

    Attributes:
        shapes: They are whole, and repaired.
        in_bounds: Whether each reaches into the scenario's rectangle.
        touching: Whether each reaches into the boundary.
        points: A point on each, within the rectangle if it reaches into that.
        parts: What lies within the boundary, of those that cross it.
        shares: How much of each lies within the boundary, by area, length or number of points.
    """

    shapes: Shapes
    in_bounds: NDArray[np.bool_]
    touching: NDArray[np.bool_]
    points: Shapes
    parts: Shapes
    shares: Floats


def _sizes(shapes: Shapes, dimensions: NDArray[np.intp]) -> Floats:
    measures = [shapely.get_num_coordinates(shapes), shapely.length(shapes), shapely.area(shapes)]
    return np.choose(dimensions.clip(0), measures).astype(np.float64)


def _repaired(shapes: Shapes) -> Shapes:
    shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
    invalid = ~shapely.is_valid(shapes)
    shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
    shapes[shapely.is_empty(shapes)] = None
    return shapes


class ShapePlacer:
    """Brings shapes from `crs` into `area`. It may be called on any thread.

    A shape that reaches very far loses its far parts. Unless it `may_cut`, such a shape counts as outside instead: a
    line between two named nodes would otherwise be a short cut to the far one.
    """

    def __init__(self, crs: CRS | None, area: Area, *, may_cut: bool = True) -> None:
        self._crs, self._area, self._may_cut = crs, area, may_cut
        self._edge = longest_straight_edge(crs, area.crs, area.grid.bounds, area.grid.cell_size)
        self._nearby: shapely.Geometry | None = None
        if crs and area.crs and crs.is_geographic and area.crs.is_projected and 1e5 < metres_per_unit(crs) < 2e5:
            lon, lat = project_outline(area.grid.bounds, area.crs, crs).T
            if len(lon) and np.ptp(lon := np.unwrap(lon, period=360)) < 180:
                west, south, east, north = np.add(
                    [lon.min(), lat.min(), lon.max(), lat.max()], np.repeat([-_NEARBY, _NEARBY], 2)
                )
                self._nearby = shapely.multipolygons(
                    [shapely.box(west + turn, south, east + turn, north) for turn in (-360, 0, 360)]
                )

    def _near(self, shapes: Shapes) -> tuple[Shapes, NDArray[np.bool_], Floats]:
        """The shapes without their far parts, whether each is wholly far away, and the share of each that is left."""
        left = np.ones(len(shapes))
        if self._nearby is None:
            return shapes, np.zeros(len(shapes), bool), left
        boxes = shapely.envelope(shapes)
        is_far = ~shapely.intersects(boxes, self._nearby)
        if not self._may_cut:
            return shapes, ~shapely.covered_by(boxes, self._nearby), left
        if (wide := ~is_far & ~shapely.covered_by(boxes, self._nearby)).any():
            whole = _repaired(shapes[wide])
            near, dimensions = shapely.intersection(whole, self._nearby), shapely.get_dimensions(whole)
            flat = (
                shapely.transform(each, lambda x, y: (np.radians(x), np.sin(np.radians(y))), interleaved=False)
                for each in (near, whole)
            )
            left[wide] = np.divide(*(_sizes(each, dimensions) for each in flat))
            is_far[wide], shapes[wide] = shapely.is_empty(near), np.where(shapely.is_empty(near), whole, near)
        return shapes, is_far, left

    def __call__(self, shapes: Shapes) -> PlacedShapes:
        area, box = self._area, shapely.box(*self._area.grid.bounds)
        with np.errstate(invalid="ignore", divide="ignore"):
            shapes, is_far, left = self._near(shapes)
            shapes[~is_far] = project_shapes(shapes[~is_far], self._crs, area.crs, self._edge)
            shapes[is_far] = project_shapes(shapes[is_far], self._crs, area.crs)
            shapes = _repaired(shapes)
            in_bounds = shapely.intersects(shapes, box) & ~is_far
            touching, crosses_bounds = in_bounds & area.touches(shapes), in_bounds & ~shapely.covered_by(shapes, box)
            within_bounds = shapes.copy()
            within_bounds[crosses_bounds] = shapely.intersection(shapes[crosses_bounds], box)
            crossing, dimensions = touching & ~area.covers(shapes), shapely.get_dimensions(shapes)
            parts, shares = np.full(len(shapes), None, object), touching.astype(np.float64)
            parts[crossing] = area.cut(shapes[crossing])
            inside, whole = (_sizes(each[crossing], dimensions[crossing]) for each in (parts, shapes))
            shares[crossing] = np.nan_to_num(inside / whole * left[crossing]).clip(0, 1)
        parts[(shares == 0) | (shares > _WHOLE)], shares[shares > _WHOLE] = None, 1.0
        is_cut = (dimensions == 0) & ~shapely.is_missing(parts)  # its point must be one of those that are inside
        return PlacedShapes(
            shapes, in_bounds, touching, shapely.point_on_surface(np.where(is_cut, parts, within_bounds)), parts, shares
        )
