"""Drives a phase in which agents take turns: in a random order, by id, or tile by tile."""

from __future__ import annotations

import time
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import NDArray

from life_engine.base.orders import Mode
from life_engine.compiler.program import Turns
from life_engine.distribution import tile_borders
from life_engine.distribution.migration import migrate_after_turns
from life_engine.distribution.tile_borders import TileBorder
from life_engine.distribution.tiles import Tiles
from life_engine.kernels import live, slots, turn_order
from life_engine.runtime.container import LayerContainer
from life_engine.runtime.tile_threads import can_share_tiles, share_tiles, take_turns
from life_engine.storage.table import Table

_SORT_EVERY = 8  # ticks. A table that is sorted by cell keeps each tile's agents together in memory
_WORTH_SORTING = 20_000  # rows


def _begin(container: LayerContainer, name: str, turns: Turns, due: Sequence[Table]) -> int:
    """Key the draws of each layer as a simultaneous phase would. Returns the key of the order."""
    container.prepare_networks(turns.footprint)
    container.world.acting = tuple(table.layer.name for table in turns.tables)
    for table in due:
        layer = table.layer.name
        container.world.indexes[layer].block.ints[live.BASE] = container.start_streams(f"{layer}.{name}")
    return container.start_streams(f"{turns.tables[0].layer.name}.{name} order")


def _run(container: LayerContainer, turns: Turns, order: NDArray[np.int64], run: Callable[[], None]) -> None:
    container.world.slots.control.ints[slots.ORDER] = order.ctypes.data
    began = time.perf_counter()
    container.run_agents(run, mode=turns.mode)
    for table in turns.tables:
        container.split.balance.busy[table] += (time.perf_counter() - began) / len(turns.tables)


def run_turns(container: LayerContainer, name: str, turns: Turns, due: Sequence[Table]) -> None:
    """Let agents act one after another, in the order of their layers. Collective.

    Args:
        container: This rank's share of the simulation.
        name: Such as "step". It keys the phase's random draws.
        turns: The code to run.
        due: Those of its tables whose agents act in this tick.
    """
    (_run_locally if turns.mode is Mode.LOCAL else _run_in_sequence)(container, name, turns, due)


def _run_in_sequence(container: LayerContainer, name: str, turns: Turns, due: Sequence[Table]) -> None:
    """The orders "random" and "fixed". One process holds all agents."""
    key, layers = _begin(container, name, turns, due), container.live_layers
    layers.open(turns.footprint, (table.layer.name for table in due), by_id=True)
    rosters = [layers.tables[table.layer.name].roster for table in due]
    count = sum(map(len, rosters))
    order, first = np.empty(count + turn_order.LOOK_AHEAD, np.int64), 0
    order[count:] = 0  # the loop reads the positions of these rows
    for table, rows in zip(due, rosters, strict=True):
        np.add(
            rows, turns.tables.index(table) << turn_order.MEMBER_SHIFT, order[first : first + len(rows)], dtype=np.int64
        )
        first += len(rows)
    if due[0].layer.order == "random":
        turn_order.shuffle(key, order[:count])
    elif len(due) > 1:
        ids = np.concatenate([table.columns["id"][rows] for table, rows in zip(due, rosters, strict=True)])
        order[:count] = order[np.argsort(ids, kind="stable")]
    layers.prefetch_cells(turns.footprint)
    _run(container, turns, order, partial(take_turns, container, turns, 0, count))
    container.share_changes(turns.footprint)
    container.note_changes(turns.footprint.changed, layers.close(turns.footprint.moved))


def _set_reaches(container: LayerContainer, turns: Turns) -> float:
    """Tell each layer how far its agents may be moved. Returns how far from its agent a turn can touch anything."""
    schema, cell = container.world.schema, container.world.grid.cell_size
    reaches = {}
    for table in turns.tables:
        reach, in_cells = schema.local_reach(table.layer)
        reaches[table.layer.name] = (reach * cell, cell) if in_cells else (reach, 0.0)
    furthest = max(reaches.values())
    for name, index in container.world.indexes.items():
        index.block.floats[[live.MOVE_REACH, live.MOVE_CELL]] = reaches.get(name, furthest)
    # A turn that touches a point may touch the whole cell around it.
    has_cells = any(each.on_grid for each in schema.agent_layers) or any(
        each._has_cells for each in container.world.changing.values()
    )
    return furthest[0] + cell * has_cells


def _run_locally(container: LayerContainer, name: str, turns: Turns, due: Sequence[Table]) -> None:
    """The order "local": one agent after another on each tile, and the tiles of one colour on all ranks at once."""
    key, footprint = _begin(container, name, turns, due), turns.footprint
    world, cluster, layers, control = (
        container.world,
        container.cluster,
        container.live_layers,
        container.world.slots.control,
    )
    acting = [table.layer.name for table in due]
    touched = {name: layer for name, layer in layers.tables.items() if name in footprint.touched or name in acting}
    population = sum(table.planned_count for table in turns.tables)
    tiles = Tiles(key, world.grid, _set_reaches(container, turns), population, wraps=world.wraps)
    for layer in touched.values():
        if container.tick % _SORT_EVERY == 0 and layer.table.used > _WORTH_SORTING:
            layer.index.update()
    borders = _share_borders(container, turns, list(touched), tiles.border) if cluster.size > 1 else {}
    for layer_name in {*footprint.moved, *footprint.born}:  # `seen` then says where each agent began the phase
        world.tables[layer_name].freeze(("x", "y"))
    layers.open(footprint, acting)
    births_before = [layers.tables[each].births for each in footprint.born]
    control.ints[slots.TILE : slots.MOST_TILE_BIRTHS + 1] = -1, tiles.count, 0, 0
    order, colours = tiles.order(
        {turns.tables.index(table): table for table in due}, container.split.partition, cluster.rank
    )
    can_share = can_share_tiles(container, turns, tiles.gap)
    for bounds in colours:
        for border in borders.values():
            border.before_colour()
        alone = partial(take_turns, container, turns, bounds.item(0), bounds.item(-1))
        _run(container, turns, order, partial(share_tiles, container, turns, bounds) if can_share else alone)
        _share_colour(container, turns, borders)
    if footprint.born:
        _advance_ids(container, turns, births_before, tiles.count)
    gone = {}
    for layer_name, border in borders.items():
        gone[layer_name] = border.close(moved=layer_name in footprint.moved)
        del layers.opened[layer_name]
    for layer in touched.values():
        layer.table.thaw()
    gone |= layers.close(footprint.moved)
    for layer_name in footprint.moved:
        migrate_after_turns(layers.tables[layer_name], cluster, container.split.partition)
    container.note_changes(footprint.changed, gone)


def _share_borders(container: LayerContainer, turns: Turns, touched: list[str], width: float) -> dict[str, TileBorder]:
    cluster, footprint = container.cluster, turns.footprint
    borders = {
        name: TileBorder(
            container.live_layers.tables[name],
            cluster,
            container.split.partition,
            container.neighbours,
            width,
            [field for layer, field in footprint.written if layer == name],
        )
        for name in touched
    }
    incoming = tile_borders.exchange(cluster, [border.first_agents() for border in borders.values()])
    for border, agents in zip(borders.values(), incoming, strict=True):
        border.add_first_agents(agents)
    for name in dict.fromkeys(each.target for each in footprint.references):
        borders[name].find_gone(container.tables, footprint.references, container.owners[name])
    return borders


def _share_colour(container: LayerContainer, turns: Turns, borders: dict[str, TileBorder]) -> None:
    """Bring all ranks up to date with what the tiles of one colour have done."""
    for name in turns.footprint.born:
        container.live_layers.tables[name].count_newborns()
    container.share_changes(turns.footprint)
    if changed := [borders[name] for name in turns.footprint.changed if name in borders]:
        incoming = tile_borders.exchange(container.cluster, [border.changes() for border in changed])
        for border, agents in zip(changed, incoming, strict=True):
            border.apply(agents)
    for name in turns.footprint.changed:
        if occupancy := container.split.occupancy.get(name):
            occupancy.taken.share_changes(container.cluster)


def _advance_ids(container: LayerContainer, turns: Turns, births_before: list[int], tile_count: int) -> None:
    """Let the next id of each layer that has had births pass all that any tile may have given."""
    layers = [container.live_layers.tables[name] for name in turns.footprint.born]
    most = container.world.slots.control.ints.item(slots.MOST_TILE_BIRTHS)
    mine = [most, *(layer.births - before for layer, before in zip(layers, births_before, strict=True))]
    most, *births = np.max(container.cluster.gather(mine), axis=0).tolist()
    for layer, count in zip(layers, births, strict=True):
        layer.table.next_id += most * tile_count if count else 0
