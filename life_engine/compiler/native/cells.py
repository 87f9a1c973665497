"""The spatial index: a table's rows sorted by cell and, within a cell, by id.

That order does not depend on how space is split, so neither does the order of neighbours.
A hole keeps an id that fits the order, and NaN for x, so that every test of distance passes it by.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from life_engine.compiler.jit import fallible, kernel, primitive
from life_engine.compiler.native.machine import c_memmove, fixed_float, fixed_int, get_float, set_float
from life_engine.compiler.slots import HOME_X, HOME_Y, VALUES, RuleBroken

# An index's block. This process indexes the rows of cells from FIRST_ROW to LAST_ROW, counted from the south.
X0, Y0, PER_CELL, COLUMNS, FIRST_ROW, LAST_ROW, STARTS, REACH, INDEX_SLOTS = range(9)

# What a table's row holds.
HOLE, REAL, LEAVING, SHADOW = range(4)

Ints = NDArray[np.int64]
Int32s = NDArray[np.int32]
Floats = NDArray[np.float64]
Bytes = NDArray[np.uint8]


@primitive
def _column(index: int, x: float) -> int:
    position: float = (x - fixed_float(index, X0)) * fixed_float(index, PER_CELL)
    return int(min(max(position, 0.0), float(fixed_int(index, COLUMNS) - 1)))


@primitive
def _row(index: int, y: float) -> int:
    first: int = fixed_int(index, FIRST_ROW)
    position: float = (y - fixed_float(index, Y0)) * fixed_float(index, PER_CELL)
    return int(min(max(position, float(first)), float(fixed_int(index, LAST_ROW)))) - first


@primitive
def cell_of(index: int, x: float, y: float) -> int:
    columns: int = fixed_int(index, COLUMNS)
    return _row(index, y) * columns + _column(index, x)


@fallible
def window(control: int, index: int, x: float, y: float, radius: float) -> tuple[int, int, int, int]:
    """The first and last column, and the first and last row, of the cells that a circle touches."""
    dx, dy = x - get_float(control, HOME_X), y - get_float(control, HOME_Y)
    moved = 0.0 if dx == 0.0 and dy == 0.0 else math.sqrt(dx * dx + dy * dy)
    reach = fixed_float(index, REACH)
    if not (radius >= 0.0 and moved + radius <= reach and reach > 0.0):
        set_float(control, VALUES, radius)
        set_float(control, VALUES + 1, reach)
        set_float(control, VALUES + 2, moved)
        if not (radius >= 0.0 and moved >= 0.0):
            raise RuleBroken("the radius ({0:g}) must be 0 or more, and the position a number")
        if radius > reach or reach == 0.0:
            raise RuleBroken("this looks {0:g} far into a layer whose reach is {1:g}. Raise it in `agents(reach=...)`")
        raise RuleBroken(
            "this looks {0:g} far from a point {2:g} away from where the agent began the phase, but the layer's "
            "reach is {1:g}. Look before moving, or raise it in `agents(reach=...)`"
        )
    padded = radius + (radius + abs(x) + abs(y)) * 1e-12  # rounding must not hide a neighbour on the rim
    return _column(index, x - padded), _column(index, x + padded), _row(index, y - padded), _row(index, y + padded)


@kernel
def sort_rows(
    index: int,
    ids: Ints,
    xs: Floats,
    ys: Floats,
    states: Bytes,
    cells: Int32s,
    starts: Int32s,
    order: Int32s,
    gaps: bool,
) -> int:
    """Fill `starts`, and `order` with the rows in their new order. Returns how many there are.

    With `gaps`, about every 64th row is listed twice, to become a hole that a newcomer can take.
    `starts` has two more entries than there are cells.
    """
    starts[:] = 0
    for row in range(len(states)):
        if states[row] != HOLE:
            cells[row] = cell_of(index, xs[row], ys[row])
            starts[cells[row] + 2] += 1
    counted = 0
    for cell in range(2, len(starts)):
        counted += starts[cell]
        starts[cell] = counted + (counted >> 6 if gaps else 0)
    for row in range(len(states)):
        if states[row] != HOLE:
            order[starts[cells[row] + 1]] = row
            starts[cells[row] + 1] += 1
    first = 0
    for cell in range(1, len(starts) - 1):
        filled = starts[cell]
        if filled - first > 1:
            _sort_by_id(order, ids, first, filled)
        if gaps and filled > first:
            counted = filled - first // 65  # rows so far, less the holes among them
            starts[cell] = counted + (counted >> 6)
            for hole in range(filled, starts[cell]):
                order[hole] = order[filled - 1]
        first = starts[cell]
    return first


@primitive
def _sort_by_id(order: Int32s, ids: Ints, first: int, stop: int) -> None:
    """Shell's sort, which is a plain insertion sort for the few rows of most cells."""
    gap = 1
    while gap * 9 < stop - first:
        gap = 3 * gap + 1
    while gap:
        for position in range(first + gap, stop):
            row, place = order[position], position
            while place - gap >= first and ids[order[place - gap]] > ids[row]:
                order[place] = order[place - gap]
                place -= gap
            order[place] = row
        gap //= 3


@kernel
def open_gaps(order: Int32s, xs: Floats, states: Bytes) -> None:
    """Turn the second copy of each row that `sort_rows` listed twice into a hole."""
    for row in range(1, len(order)):
        if order[row] == order[row - 1]:
            states[row], xs[row] = HOLE, math.nan


@primitive
def _first_from(ids: Ints, starts: Int32s, cell: int, wanted: int) -> int:
    low, high = int(starts[cell]), int(starts[cell + 1])
    while low < high:
        middle = (low + high) >> 1
        if ids[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low


@kernel
def locate(
    index: int, ids: Ints, states: Bytes, starts: Int32s, wanted: Ints, xs: Floats, ys: Floats, rows: Ints
) -> None:
    """Find agents by id and by the position at which they were indexed."""
    for number in range(len(wanted)):
        row = _first_from(ids, starts, cell_of(index, xs[number], ys[number]), wanted[number])
        while row < len(states) and states[row] == HOLE:
            row += 1
        if row == len(states) or ids[row] != wanted[number]:
            raise LookupError("an agent is not where its shadow said")
        rows[number] = row


@kernel
def insert_rows(
    index: int, columns: Ints, ids: Ints, xs: Floats, ys: Floats, states: Bytes, starts: Int32s, budget: int
) -> bool:
    """Sort in the rows behind the indexed ones, each shifting its followers up to the next hole.

    `columns` holds the address and the width of each column. The row behind the last is scratch space.
    Returns False, with the table whole but unsorted, once more than `budget` rows have been shifted.
    """
    last_cell, scratch = len(starts) - 2, len(states)
    for newcomer in range(starts[last_cell], len(states)):
        if states[newcomer] == HOLE:
            continue
        cell = cell_of(index, xs[newcomer], ys[newcomer])
        place = _first_from(ids, starts, cell, ids[newcomer])
        hole = place
        while hole < newcomer and states[hole] != HOLE:
            hole += 1
        for column in range(0, len(columns), 2):
            address, width = columns[column], columns[column + 1]
            c_memmove(address + scratch * width, address + newcomer * width, width)
            c_memmove(address + (place + 1) * width, address + place * width, (hole - place) * width)
            c_memmove(address + place * width, address + scratch * width, width)
        if hole < newcomer:
            states[newcomer], xs[newcomer] = HOLE, math.nan
        cell += 1
        while cell <= last_cell and starts[cell] <= hole:
            starts[cell] += 1
            cell += 1
        budget -= hole - place
        if budget < 0:
            return False
    return True


@kernel
def confine(xs: Floats, ys: Floats, states: Bytes, xmin: float, ymin: float, xmax: float, ymax: float) -> int:
    """Move real agents to the nearest point within the bounds. Returns a row whose position is NaN, or -1."""
    for row in range(len(states)):
        x, y = xs[row], ys[row]
        if not (xmin <= x <= xmax and ymin <= y <= ymax) and states[row] == REAL:
            if x != x or y != y:
                return row
            xs[row], ys[row] = min(max(x, xmin), xmax), min(max(y, ymin), ymax)
    return -1
