"""Counts travellers: those on each edge of a network, and those that find no route. `trips` is a block's address."""

from __future__ import annotations

from life_engine.kernels.cells import REAL, Bytes, Ints
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import fixed_int, get_int, load_int, set_int, store_int
from life_engine.kernels.vectors import LANES, lowest_bit, words_below

# How often the costs have changed; the trips that have found no route since that was last shared between ranks; and in
# a network the address of the number of travellers on each edge.
COST_VERSION, NEWLY_STRANDED, COUNTS, TRIP_SLOTS = range(4)


@primitive
def cost_version(trips: int) -> int:
    """How often the costs have changed."""
    return int(fixed_int(trips, COST_VERSION))


@primitive
def note_stranded(trips: int) -> None:
    """Count a trip that has found no route."""
    set_int(trips, NEWLY_STRANDED, get_int(trips, NEWLY_STRANDED) + 1)


@fallible
def checked_speed(speed: float) -> float:
    """Give `speed`. Raises ValueError unless it is 0 or more."""
    if not speed >= 0.0:
        raise ValueError("a speed, and the seconds to travel, must be 0 or more")
    return speed


@primitive
def count_on(trips: int, edge: int) -> int:
    """The number of travellers on `edge`."""
    return int(load_int(fixed_int(trips, COUNTS), edge))


@primitive
def add_to_count(trips: int, edge: int, change: int) -> None:
    """Add `change` to the travellers on `edge`, unless that is -1."""
    if edge >= 0:
        store_int(fixed_int(trips, COUNTS), edge, load_int(fixed_int(trips, COUNTS), edge) + change)


@kernel
def count_all(states: Bytes, layers: Bytes, edges: Ints, layer: int, counts: Ints) -> None:
    """Add a table's real travellers on `layer` to the `counts`, given its columns `states`, `layers` and `edges`."""
    for first in range(0, len(states), LANES):
        lanes = min(LANES, len(states) - first)
        on_edges = words_below(edges.ctypes.data + 8 * first, lanes, 0) ^ ((1 << lanes) - 1)
        while on_edges:
            row, on_edges = first + lowest_bit(on_edges), on_edges & (on_edges - 1)
            if edges[row] < len(counts) and states[row] == REAL and layers[row] == layer:
                counts[edges[row]] += 1
