"""Draws the map of a simulation's present tick, as layers of cells, lines and dots."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.schema import AgentLayerSchema, LinkSchema
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.play import ground
from life_engine.runtime.play.ground import cells_layer, places_in, stride_of
from life_engine.runtime.play.records import MAX_MARKS, MAX_SIDE, PlayLayer, PlayLimits, Shades
from life_engine.runtime.play.shading import CATEGORIES, Codes, Scales, packed

_LINKS = "#8b929b"
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)


def _thinned(ids: NDArray[Any]) -> NDArray[np.int64] | slice:
    """Which of these `ids` are drawn. The choice goes by the id, so that it stays the same from frame to frame."""
    if len(ids) <= MAX_MARKS:
        return slice(None)
    lots = (ids.astype(np.uint64) * _GOLDEN) >> np.uint64(32)
    return np.flatnonzero(lots < 2**32 * MAX_MARKS // len(ids))[:MAX_MARKS]


def _usual_colour(layer: AgentLayerSchema, names: list[str]) -> str:
    """The first enum, a truth value that comes first, or the first text: they tell kinds apart."""
    kinds = {name: layer.fields[name].type.kind for name in names}
    liked = [name for at, name in enumerate(names) if kinds[name] == "enum" or (kinds[name] == "bool" and at == 0)]
    liked += [name for name in names if kinds[name] == "text"]
    fills_cells = layer.has_polygons or layer.exclusive  # which in one colour would show little
    return next(iter(liked or (names if fills_cells else [])), "")


class Picture:
    """The map of one world, from its set-up on. It only reads the world.

    Attributes:
        colours: The fields that can colour each layer of agents.
        rasters: Those that can be the ground, by name.
        colour: The field that colours each layer, or "".
        ground: The name of the raster that is shown, or "".
    """

    def __init__(self, manager: SimulationManager, limits: PlayLimits, before: Picture | None = None) -> None:
        """Prepare to draw the world of `manager` within `limits`, with the choices of the picture `before`."""
        self._manager, self._grid, self._limits, self._scales = manager, manager.inputs.grid, limits, Scales()
        allowed, tables = limits.fields, manager.container.tables
        layers = [each for each in manager.schema.agent_layers if allowed is None or each.name in allowed]
        self._layers = sorted(layers, key=lambda each: tables[each.name].real)  # the fewest lie on top
        self.colours = {
            layer.name: [
                name
                for name, field in list(layer.shown_fields.items())[3:]
                if field.type.kind in ("float", "int", "bool", "enum", "text")
                and (allowed is None or name in allowed[layer.name])
            ]
            for layer in layers
        }
        self.rasters = {
            name: each for name, each in ground.rasters_of(manager).items() if limits.shows_data or not each.is_data
        }
        usual = {layer.name: _usual_colour(layer, self.colours[layer.name]) for layer in layers}
        self.colour: dict[str, str] = before.colour if before else usual
        self.ground: str = before.ground if before else next(iter(self.rasters), "")
        self._shapes: list[PlayLayer] | None = before._shapes if before else None
        self._has_green_ground = any(each.changes and not each.is_data for each in self.rasters.values())
        self._owners: dict[str, tuple[NDArray[np.int32], float]] = {}

    def _raster(self, *, changes: bool) -> list[PlayLayer]:
        if (raster := self.rasters.get(self.ground)) is None or raster.changes != changes:
            return []
        return [ground.raster_layer(self.ground, raster, self._grid, self._scales, is_alone=not self._layers)]

    def scenery(self) -> list[PlayLayer]:
        """The layers that do not change, from the bottom up."""
        if self._shapes is None:
            self._shapes = list(ground.shape_layers(self._manager)) if self._limits.shows_data else []
        mask = self._manager.inputs.mask
        boundary = [] if mask is None else [ground.boundary_layer(self._grid, mask)]
        return [*boundary, *self._raster(changes=False), *self._shapes]

    def layers(self) -> list[PlayLayer]:
        """The other layers as they are now, from the bottom up. All cells lie under all lines, and those under dots."""
        self._manager.container.end_model_turn()
        shown = self._manager.container.world.shown_links
        links = [
            self._links(each)
            for each in self._manager.schema.link_layers
            if each.name in shown and {each.tails, each.heads} <= self.colours.keys()
            if self._limits.fields is None or each.name in self._limits.fields
        ]
        agents = [self._agents(layer, number) for number, layer in enumerate(self._layers)]
        return [*self._raster(changes=True), *links, *reversed(agents)]

    def _codes(self, layer: AgentLayerSchema, rows: NDArray[np.int64], number: int) -> tuple[Codes, Shades]:
        if not (name := self.colour[layer.name]):
            number += self._has_green_ground and number > 0  # past the green
            return np.ones(len(rows), np.uint8), Shades(colours=[CATEGORIES[number % len(CATEGORIES)]])
        values = self._manager.container.tables[layer.name].read(name, rows)
        return self._scales.by_field(layer.name, layer.fields[name], values, 2 * number)

    def _agents(self, layer: AgentLayerSchema, number: int) -> PlayLayer:
        table, grid = self._manager.container.tables[layer.name], self._grid
        count = len(rows := table.real_rows())
        if layer.has_polygons and layer.name in self._manager.inputs.polygons:
            owners, size = self._owners_of(layer.name)
            (codes, shades), ids = self._codes(layer, rows, number), table.read("id", rows)
            by_id = np.zeros(max(ids.max(initial=0), owners.max()) + 2, np.uint8)  # the last is for no polygon
            by_id[ids] = codes
            return cells_layer(layer.name, by_id[owners], shades, size, count=count)
        if layer.exclusive:
            stride = stride_of(grid)
            size, (codes, shades) = grid.cell_size * stride, self._codes(layer, rows, number)
            cells = np.zeros((-(-grid.height // stride), -(-grid.width // stride)), np.uint8)
            down = ((grid.ymax - table.read("y", rows)) // size).astype(np.int64).clip(0, len(cells) - 1)
            across = ((table.read("x", rows) - grid.xmin) // size).astype(np.int64).clip(0, cells.shape[1] - 1)
            cells[down, across] = codes
            return cells_layer(layer.name, cells, shades, size, count=count)
        rows = rows[_thinned(table.read("id", rows))]
        codes, shades = self._codes(layer, rows, number)
        return PlayLayer(
            name=layer.name,
            kind="dots",
            count=count,
            shown=len(rows),
            shades=shades,
            on_grid=layer.on_grid,
            places=packed(places_in(grid, table.read("x", rows), table.read("y", rows))),
            codes=packed(codes),
        )

    def _owners_of(self, layer: str) -> tuple[NDArray[np.int32], float]:
        """For each cell of a fine grid, the id of the agent whose polygon covers it, or -1. And the cells' size."""
        if layer not in self._owners:
            from rasterio import Affine, features

            grid = self._grid
            sides = grid.ymax - grid.ymin, grid.xmax - grid.xmin
            size = max(sides) / MAX_SIDE
            shapes = [(each, id) for id, each in enumerate(self._manager.inputs.polygons[layer]) if each]
            owners = np.full([min(MAX_SIDE, math.ceil(side / size)) for side in sides], -1, np.int32)
            if shapes:
                features.rasterize(shapes, out=owners, transform=Affine(size, 0, grid.xmin, 0, -size, grid.ymax))
            self._owners[layer] = owners, size
        return self._owners[layer]

    def _positions(self, layer: str, ids: NDArray[Any]) -> NDArray[np.uint16]:
        table = self._manager.container.tables[layer]
        rows = table.real_rows()
        order = np.argsort(known := table.read("id", rows))
        rows = rows[order[known.searchsorted(ids, sorter=order)]]
        return places_in(self._grid, table.read("x", rows), table.read("y", rows))

    def _links(self, layer: LinkSchema) -> PlayLayer:
        columns = self._manager.container.world.shown_links[layer.name].columns()
        tails, heads = columns["tail"], columns["head"]
        chosen = _thinned(tails * 1_000_003 + heads)
        ends = np.stack([self._positions(layer.tails, tails[chosen]), self._positions(layer.heads, heads[chosen])], 1)
        if self._manager.schema.wraps:  # a link round the torus would cross the whole map
            ends = ends[(abs(np.diff(ends.astype(np.int32), axis=1)) <= 2**15).all((1, 2))]
        shades = Shades(colours=[_LINKS])
        return PlayLayer(
            name=layer.name, kind="lines", count=len(tails), shown=len(ends), shades=shades, places=packed(ends)
        )
