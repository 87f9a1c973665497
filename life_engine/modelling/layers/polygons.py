"""The polygons of a layer of PolygonAgents."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import UserError
from life_engine.base.inputs import Links, LinkSource
from life_engine.base.schema import DataLayerSchema
from life_engine.kernels import gis, polygons
from life_engine.kernels.portable_numpy import compute
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.links import LinkLayer
from life_engine.modelling.layers.segment_tree import SegmentTree

_TOUCHING = 1e-9  # of the world's diagonal: a gap that rounding may have left between two polygons


class Polygons(LinkLayer[Any]):
    """The engine adds one to the model for each layer of PolygonAgents. Its links join the agents that touch.

    So touching agents are shadowed, split and dropped as any linked agents are.
    """

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`, after that of its agents."""
        super().__init__(world, declared)
        self._shapes, self._all = world.slots.block(polygons.POLYGON_SLOTS), world.slots.block(gis.FEATURE_SLOTS)
        self._misfit = f'this is not an agent of "{self._schema.tails}", so it has no polygon there'
        world.layers[self._schema.tails]._polygons = self

    def _load(self, data: LinkSource) -> None:
        import shapely

        name, inputs = self._schema.tails, self._world.inputs
        shapes = np.array(inputs.polygons.get(name, []), object)
        if len(shapes) != (inputs.agents[name].count if name in inputs.agents else 0):
            raise UserError(
                f'The agents of "{name}" are PolygonAgents, so each needs a polygon. Make them from polygons.'
            )
        kinds = shapely.GeometryType.POLYGON, shapely.GeometryType.MULTIPOLYGON
        is_polygon = np.isin(shapely.get_type_id(shapes), kinds)
        is_invalid = is_polygon & ~shapely.is_valid(shapes)
        shapes[is_invalid] = shapely.make_valid(shapes[is_invalid], method="structure", keep_collapsed=False)
        if len(wrong := np.flatnonzero(~is_polygon | shapely.is_empty(shapes))):
            raise UserError(
                f'{len(wrong):,} of the {len(shapes):,} agents of "{name}" have no polygon. The first is agent '
                f"{wrong[0]}, which has {shapes[wrong[0]]!r:.60}. Leave them out."
            )
        sides, owners = _sides(shapes)
        xmin, ymin, xmax, ymax = self._world.grid.bounds
        self._facts = np.column_stack([shapely.area(shapes), shapely.length(shapes), shapely.bounds(shapes)])
        corner = np.array([xmax, ymax, *np.nextafter([xmax, ymax], -np.inf)])
        self._arrays = (self._facts, *_in_runs(sides, owners, len(shapes)), corner)
        self._shapes.ints[:] = len(shapes), *(each.ctypes.data for each in self._arrays)
        segments = np.column_stack([sides, owners, np.ones(len(owners))])
        self._tree = SegmentTree(self._all, segments if len(segments) else np.zeros((1, 6)), np.zeros(len(shapes)))
        gap = _TOUCHING * float(compute(np.hypot, xmax - xmin, ymax - ymin, portable=self._world.schema.portable))
        tails, heads = shapely.STRtree(shapes).query(shapes, "dwithin", gap)
        self._store.fill(Links(tails[tails < heads], heads[tails < heads]))

    def _loaded(self) -> dict[str, NDArray[Any]]:
        return {"polygons": self._facts}

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        saved = state.pop("polygons")
        if saved.shape != self._facts.shape or not np.allclose(saved, self._facts, rtol=1e-9):
            raise UserError(
                f'The polygons of "{self._schema.tails}" differ from those of the checkpoint, whose agents keep '
                "theirs. Give the same polygons in the same order, or start a new run."
            )
        super()._restore(state)


def _sides(shapes: NDArray[np.object_]) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The sides of all rings, each from its lower end to its upper one, and the number of the shape of each."""
    import shapely

    parts, of_shape = shapely.get_parts(shapes, return_index=True)
    rings, of_part = shapely.get_rings(parts, return_index=True)
    points, of_ring = shapely.get_coordinates(rings, return_index=True)
    first = np.flatnonzero(of_ring[1:] == of_ring[:-1])
    falls = points[first, 1] > points[first + 1, 1]
    return np.column_stack([points[first + falls], points[first + ~falls]]), of_shape[of_part[of_ring[first]]]


def _in_runs(sides: NDArray[np.float64], owners: NDArray[np.int64], count: int) -> tuple[NDArray[Any], ...]:
    """The starts, the spans and the sides as `kernels.polygons` reads them. NaN fills each polygon's last run."""
    firsts = owners.searchsorted(np.arange(count + 1))
    starts = np.concatenate([[0], np.cumsum(-(-np.diff(firsts) // polygons.RUN))])
    runs = np.full((starts[-1], polygons.RUN, 4), np.nan)
    runs.reshape(-1, 4)[polygons.RUN * starts[owners] + np.arange(len(owners)) - firsts[owners]] = sides
    return starts, np.column_stack([np.fmin.reduce(runs[..., 1], axis=1), np.fmax.reduce(runs[..., 3], axis=1)]), runs
