"""The cells that wait for a time, earliest first: a binary heap in which each cell knows its place.

`grid` is the address of the grid's block.
"""

from __future__ import annotations

from life_engine.automata.kernels.grid import PLACE, QUEUE, QUEUED, TIMES, store_int32
from life_engine.kernels.jit import infallible, primitive
from life_engine.kernels.machine import fixed_int, get_int, load_float, load_int32, set_int, store_float


@primitive
def _put(grid: int, place: int, cell: int, time: float) -> None:
    store_float(fixed_int(grid, TIMES), place, time)
    store_int32(fixed_int(grid, QUEUE), place, cell)
    store_int32(fixed_int(grid, PLACE), cell, place)


@infallible
def _settle(grid: int, place: int, cell: int, time: float) -> None:
    """Put a cell into a free place, or as far above or below it as its time asks for."""
    times, cells, count = fixed_int(grid, TIMES), fixed_int(grid, QUEUE), get_int(grid, QUEUED)
    while place > 1 and load_float(times, place >> 1) > time:
        _put(grid, place, load_int32(cells, place >> 1), load_float(times, place >> 1))
        place >>= 1
    while 2 * place <= count:
        child = 2 * place
        child += child < count and load_float(times, child + 1) < load_float(times, child)
        if load_float(times, child) >= time:
            break
        _put(grid, place, load_int32(cells, child), load_float(times, child))
        place = child
    _put(grid, place, cell, time)


@primitive
def schedule(grid: int, cell: int, time: float) -> None:
    """Let `cell` wait for `time`. This replaces the time that it waited for, if any."""
    place = load_int32(fixed_int(grid, PLACE), cell)
    if place == 0:
        place = get_int(grid, QUEUED) + 1
        set_int(grid, QUEUED, place)
    _settle(grid, place, cell, time)


@infallible
def withdraw(grid: int, cell: int) -> None:
    """Take `cell` out of the queue, if it is there."""
    place, last = load_int32(fixed_int(grid, PLACE), cell), get_int(grid, QUEUED)
    if place:
        store_int32(fixed_int(grid, PLACE), cell, 0)
        set_int(grid, QUEUED, last - 1)
        if place < last:
            _settle(grid, place, load_int32(fixed_int(grid, QUEUE), last), load_float(fixed_int(grid, TIMES), last))


@primitive
def first(grid: int, limit: float) -> tuple[int, float]:
    """The earliest cell and its time, or -1 for the cell if none waits for a time up to `limit`. It stays queued."""
    time = load_float(fixed_int(grid, TIMES), 1)
    return load_int32(fixed_int(grid, QUEUE), 1) if get_int(grid, QUEUED) and time <= limit else -1, time
