"""Opens the layers of agents for turns, and closes them again."""

from __future__ import annotations

from collections.abc import Iterable, Mapping

import numpy as np
from numpy.typing import NDArray

from life_engine.base.footprint import Footprint
from life_engine.distribution.occupancy import Occupancy
from life_engine.kernels import cells, links, live, prefetching, slots
from life_engine.modelling.layers.dynamic import DynamicRaster
from life_engine.runtime.world import World
from life_engine.storage.live import LiveTable


class LiveLayers:
    """The live form of each layer of agents on this rank.

    Attributes:
        tables: By the layer's name.
        opened: The names of those that are open.
    """

    def __init__(self, world: World, occupancy: Mapping[str, Occupancy]) -> None:
        """Start with all layers of `world` closed. `occupancy` will have the taken cells of the exclusive ones."""
        self.tables = {name: LiveTable(index) for name, index in world.indexes.items()}
        self.opened: dict[str, LiveTable] = {}
        self._world, self._control, self._occupancy = world, world.slots.control, occupancy
        world.slots.pointers += (
            each.block.offset + slot for each in world.indexes.values() for slot in (live.DEATHS, live.OCCUPANCY)
        )

    def open(self, footprint: Footprint, acting: Iterable[str] = (), *, by_id: bool = False) -> None:
        """Open the `acting` layers and those that code with this `footprint` touches. `by_id` gives those a roster."""
        acting = set(acting)
        followed = {*footprint.found_by_id, *(each.target for each in footprint.references)}
        followed.update(each.layer for each in footprint.linked)
        for name, store in self._world.links.items():
            store.block.ints[links.MAY_CHANGE] = name in footprint.edited
        wanted = footprint.touched | acting
        for name, table in self.tables.items():
            if name in wanted:
                is_listed = name in footprint.listed or (by_id and name in acting)
                table.open(
                    links=name in footprint.queried,
                    directory=name in followed,
                    roster=is_listed,
                    births=name in footprint.born,
                )
                self._opened(name)

    def open_for_model(self, name: str) -> LiveTable:
        """Open the layer of this `name` for a model's own code, which may do anything, unless it is open."""
        if name not in self.opened:
            self.tables[name].open(directory=True, roster=True)
            self._opened(name)
        return self.tables[name]

    def _opened(self, name: str) -> None:
        self.opened[name] = self.tables[name]
        if occupancy := self._occupancy.get(name):
            occupancy.taken.count_empty()
            self.tables[name].index.block.ints[live.OCCUPANCY] = occupancy.taken.block

    def prefetch_cells(self, footprint: Footprint) -> None:
        """Have turns with this `footprint` load ahead the large grids they use: open layers' links, and rasters."""
        grids, scenario = [], self._world.grid
        for name, table in self.opened.items():
            ints, floats = table.index.block.ints, table.index.block.floats
            is_used = name in footprint.queried or name in footprint.moved
            if is_used and prefetching.is_worth_it(table.index.cell_count, 4) and ints[live.HEADS]:
                place = floats[[cells.X0, cells.Y0, cells.PER_X, cells.PER_Y]].tolist()
                grids.append(prefetching.CellArray(ints.item(live.HEADS), 4, 4 * ints.item(cells.COLUMNS), *place))
        for raster in map(self._world.changing.get, footprint.edited):
            if isinstance(raster, DynamicRaster) and prefetching.is_worth_it(raster._cells.size, 8):
                place = [scenario.xmin, scenario.ymax, 1 / scenario.cell_size, -1 / scenario.cell_size]
                grids.append(prefetching.CellArray(raster._cells.ctypes.data, 8, 8 * scenario.width, *place))
        prefetching.choose_grids(self._control, grids)

    def make_room(self, born: Iterable[str]) -> None:
        """If compiled code has stopped for lack of room, give the layers in which agents are `born` more."""
        if self._control.ints[slots.CROWDED]:
            self._control.ints[slots.CROWDED] = 0
            for name in born:
                self.tables[name].count_newborns()
                self.tables[name].make_room(births=True)

    def close(self, moved: Iterable[str]) -> dict[str, NDArray[np.int64]]:
        """Close all open layers, of which some may have been `moved`. Returns the ids of their removed agents."""
        opened, self.opened, moved = self.opened, {}, set(moved)
        for store in self._world.links.values():
            store.block.ints[links.MAY_CHANGE] = True  # as a model's own code may
        return {name: table.close(moved=name in moved) for name, table in opened.items()}
