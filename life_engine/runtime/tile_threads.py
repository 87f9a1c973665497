"""Gives agents their turns: on one thread, or under the order "local" the tiles of one colour on several.

Those tiles touch different agents and cells, so threads work on the same tables with no lock. `container` is this
rank's share of the simulation, and `turns` the code to run.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from life_engine.base.threads import Parts
from life_engine.compiler.program import Turns
from life_engine.kernels import cells, live, slots
from life_engine.kernels.turns import EMPTY_COUNT
from life_engine.runtime.container import LayerContainer

_TILE_SLOTS = [slots.TILE, slots.TILE_BIRTHS]


class _Rest(NamedTuple):
    """Turns that a thread has left for lack of room, with the tile that it was in and the births there."""

    start: int
    stop: int
    tile: list[int]


def take_turns(container: LayerContainer, turns: Turns, start: int, stop: int) -> None:
    """Run the turns from `start` up to `stop` of the order, on this thread."""
    while start < stop:
        start = turns.run(start, stop)
        container.live_layers.make_room(turns.footprint.born)


def can_share_tiles(container: LayerContainer, turns: Turns, gap: float) -> bool:
    """Whether threads can share tiles that leave this `gap` between them. The layers are open."""
    if container.threads.most == 1 or not turns.footprint.is_thread_safe:
        return False
    for name, layer in container.live_layers.opened.items():
        ints, floats = layer.index.block.ints, layer.index.block.floats
        if ints[live.HEADS] and gap * min(floats[cells.PER_X], floats[cells.PER_Y]) < 1.001:
            return False  # two tiles could reach the chain of one cell
        if name in turns.footprint.changed and (
            ints[live.ROSTER] or (ints[live.BUCKETS] and name in turns.footprint.born)
        ):
            return False
    return True


def share_tiles(container: LayerContainer, turns: Turns, bounds: NDArray[np.int64]) -> None:
    """Run the turns of the tiles between these `bounds` of the order, on as many threads as they are worth."""

    def alone(_: int, parts: Parts) -> None:
        for first, last in parts:
            take_turns(container, turns, bounds.item(first), bounds.item(last))

    if (count := container.threads.worth(turns.run, len(bounds) - 1)) == 1:
        container.threads.share(turns.run, len(bounds) - 1, alone, count=1)
        return
    control, rests = container.world.slots.control, _share(container, turns, bounds, count)
    for rest in rests:
        control.ints[slots.CROWDED], control.ints[_TILE_SLOTS] = 1, rest.tile
        container.live_layers.make_room(turns.footprint.born)
        take_turns(container, turns, rest.start, rest.stop)


def _share(container: LayerContainer, turns: Turns, bounds: NDArray[np.int64], count: int) -> list[_Rest]:
    def work(own: slots.Block, parts: Parts) -> list[_Rest]:
        rests = []
        for first, last in parts:
            start, stop = bounds.item(first), bounds.item(last)
            if not own.ints[slots.CROWDED]:
                start = turns.run(start, stop, control=own)
            if own.ints[slots.CROWDED]:
                rests.append(_Rest(start, stop, own.ints[_TILE_SLOTS].tolist()))
        return rests

    blocks, ints = (
        [layer.index.block for layer in container.live_layers.opened.values()],
        container.world.slots.all.ints,
    )
    counts = [block.offset + live.DEATH_COUNT for block in blocks]
    counts += {each.taken.block.offset + EMPTY_COUNT for each in container.split.occupancy.values()}
    before = ints[counts]
    for block in blocks:
        block.ints[live.SHARED_USED] = block + 8 * live.USED
    try:
        return [rest for own in container.thread_slots.share(turns.run, len(bounds) - 1, work, count) for rest in own]
    finally:
        for block in blocks:
            block.ints[[live.SHARED_USED, live.USED]] = 0, min(block.ints[live.USED], block.ints[live.ROOM])
        for copy in container.thread_slots.copies(count)[1:]:
            ints[counts] += copy.ints[counts] - before
            ints[slots.MOST_TILE_BIRTHS] = max(ints[slots.MOST_TILE_BIRTHS], copy.ints[slots.MOST_TILE_BIRTHS])
