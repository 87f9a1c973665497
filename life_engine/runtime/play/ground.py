"""What lies under the agents on a play's map: a raster, the boundary, streets and other shapes."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Edges, Features
from life_engine.base.scenario import Grid
from life_engine.base.schema import DataLayerSchema
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.layers.raster import RasterLayer
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.play.records import MAX_SCENERY, MAX_SIDE, PlayLayer, Shades
from life_engine.runtime.play.shading import PALE, STRONG, Codes, Scales, by_members, packed, with_unit

_INSIDE, _STREETS, _SHAPES = "#e9e4d4", "#9aa0a8", "#3b76b8"
_DETAIL = 4000  # along the longer side. Finer detail of lines is left out


@dataclass(frozen=True)
class Raster:
    """A raster that can be the ground.

    Attributes:
        read: Gives its present cells, north row first.
        changes: Whether they can differ from tick to tick.
        is_data: Whether they are data that the model was given.
        members: What its values stand for, if they are categories.
    """

    read: Callable[[], NDArray[np.float64]]
    unit: str
    changes: bool
    is_data: bool = False
    members: Sequence[str] = ()


def rasters_of(manager: SimulationManager) -> dict[str, Raster]:
    """The rasters in the world of `manager` by name. Those that its model changes come first."""
    found = {}
    for name, layer in manager.container.world.layers.items():
        declared, is_state = manager.schema.layers[name], isinstance(layer, ChangingLayer)
        if isinstance(layer, RasterLayer) and isinstance(declared, DataLayerSchema):
            cells = partial(getattr, layer, "_cells")  # `values` would count as a use by the model
            found[name] = Raster(cells, declared.unit, is_state or layer._is_reloaded, is_data=not is_state)
        for variable in getattr(layer, "_variables", ()):  # of an automaton
            stored, cells = variable._stored, partial(getattr, variable, "_cells")
            found[stored.name] = Raster(cells, stored.unit, changes=True, members=stored.members)
    for each in manager.schema.rasters:
        found.setdefault(each.name, Raster(partial(manager.raster, each.name), each.unit, changes=True))
    return dict(sorted(found.items(), key=lambda item: item[1].is_data))


def stride_of(grid: Grid) -> int:
    """How many cells of `grid` lie along one cell of a picture."""
    return -(-max(grid.width, grid.height) // MAX_SIDE)


def places_in(grid: Grid, x: NDArray[Any], y: NDArray[Any]) -> NDArray[np.uint16]:
    """Each `x` and `y` as a place within the bounds of `grid`."""
    shares = np.stack([(x - grid.xmin) / (grid.xmax - grid.xmin), (grid.ymax - y) / (grid.ymax - grid.ymin)], -1)
    places: NDArray[np.uint16] = (np.nan_to_num(shares).clip(0, 1) * 65535 + 0.5).astype(np.uint16)
    return places


def cells_layer(name: str, codes: Codes, shades: Shades, cell_size: float, **more: Any) -> PlayLayer:
    """The layer `name` of these `codes` and `shades`, in cells of `cell_size`. `more` has its other fields."""
    shape: dict[str, Any] = {"shown": codes.size, "width": codes.shape[1], "cell_size": cell_size}
    return PlayLayer(name=name, kind="cells", shades=shades, codes=packed(codes), **shape, **more)


def raster_layer(name: str, raster: Raster, grid: Grid, scales: Scales, *, is_alone: bool) -> PlayLayer:
    """The present cells of the `raster` called `name` on `grid`, in `scales`. It is pale, unless it `is_alone`."""
    stride = stride_of(grid)
    cells, title = raster.read()[::stride, ::stride], with_unit(name, raster.unit)
    codes, shades = (
        by_members(title, cells, raster.members, 1)
        if raster.members
        else scales.by_amount(name, title, cells, STRONG if is_alone else PALE)
    )
    return cells_layer(name, codes, shades, grid.cell_size * stride, is_ground=not is_alone)


def boundary_layer(grid: Grid, mask: NDArray[np.bool_]) -> PlayLayer:
    """The cells of `grid` that lie within the boundary, which `mask` tells."""
    stride = stride_of(grid)
    codes = mask[::stride, ::stride].astype(np.uint8)
    return cells_layer("", codes, Shades(colours=[_INSIDE]), grid.cell_size * stride, is_ground=True)


def shape_layers(manager: SimulationManager) -> Iterator[PlayLayer]:
    """The lines and points of the networks and vector layers that `manager` was given."""
    grid = manager.inputs.grid
    for name, data in manager.inputs.data.items():
        shapes = data.lines if isinstance(data, Edges) else data.geometries if isinstance(data, Features) else None
        if shapes is not None and len(shapes):
            shades = Shades(colours=[_STREETS if isinstance(data, Edges) else _SHAPES])
            points, lines = _points_and_lines(shapes, grid)
            for kind, marks in (("lines", lines), ("dots", points)):
                if len(marks := marks[:: len(marks) // MAX_SCENERY + 1]):
                    places = packed(places_in(grid, marks[..., 0], marks[..., 1]))
                    is_ground = kind == "dots" or isinstance(data, Edges)
                    yield PlayLayer(
                        name=name, kind=kind, shown=len(marks), shades=shades, places=places, is_ground=is_ground
                    )


def _points_and_lines(shapes: NDArray[np.object_], grid: Grid) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """The points among `shapes`, and both ends of each straight piece of the others."""
    import shapely

    parts = shapely.get_parts(shapely.get_parts(shapely.clip_by_rect(shapes, *grid.bounds)))
    parts = shapely.simplify(parts, max(grid.xmax - grid.xmin, grid.ymax - grid.ymin) / _DETAIL)
    dimensions = shapely.get_dimensions(parts)
    lines = np.concatenate([parts[dimensions == 1], shapely.get_rings(parts[dimensions == 2])])
    corners, line = shapely.get_coordinates(lines, return_index=True)
    begins = np.flatnonzero(line[:-1] == line[1:])
    return shapely.get_coordinates(parts[dimensions == 0]), np.stack([corners[begins], corners[begins + 1]], 1)
