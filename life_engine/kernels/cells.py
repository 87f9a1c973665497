"""The spatial index: a table's rows sorted by cell and, within a cell, by id.

That order does not depend on how space is split, so neither does the order of neighbours. A hole is an unused row. It
keeps an id that fits the order, and NaN for x, so that it fails every test of distance.

`index` is the address of an index's block. `ids`, `xs`, `ys` and `states` are columns of its table. `starts` has the
first row of each cell.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.jit import kernel, primitive
from life_engine.kernels.machine import c_memmove, fixed_float, fixed_int
from life_engine.kernels.vectors import LANES, beyond, lowest_bit

# An index's block. This process indexes ROW_COUNT rows of cells from FIRST_ROW northwards, and round a torus.
X0, Y0, X1, Y1, WIDTH, HEIGHT, PER_X, PER_Y, REACH, REACH_IN_CELLS, SNAP = range(11)  # SNAP: a grid's cell size, or 0
COLUMNS, ROWS, WRAPS, TABLE, FIRST_ROW, ROW_COUNT, STARTS, INDEX_SLOTS = range(11, 19)

# What a table's row holds. MOVING is a real agent in a turn, whose new position is not yet settled.
HOLE, REAL, LEAVING, SHADOW, MOVING = range(5)

Ints = NDArray[np.int64]
Int32s = NDArray[np.int32]
Floats = NDArray[np.float64]
Bytes = NDArray[np.uint8]


@primitive
def wrap(position: float, low: float, length: float) -> float:
    """Wrap `position` into the span of `length` that begins at `low`. It gives NaN if the position is not finite."""
    if low <= position < low + length:
        return position
    wrapped = low + (position - low) % length
    return low if wrapped >= low + length else wrapped


@primitive
def cell_of(index: int, x: float, y: float) -> int:
    """The number of the cell that holds the position `x`, `y`, among the cells that this process indexes."""
    columns, rows = fixed_int(index, COLUMNS), fixed_int(index, ROWS)
    column = min(int((x - fixed_float(index, X0)) * fixed_float(index, PER_X)), columns - 1)
    row = min(int((y - fixed_float(index, Y0)) * fixed_float(index, PER_Y)), rows - 1) - fixed_int(index, FIRST_ROW)
    row = row + rows if row < 0 and fixed_int(index, WRAPS) else max(row, 0)
    return int(min(row, fixed_int(index, ROW_COUNT) - 1) * columns + column)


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

    With `gaps`, about every 64th row is listed twice, to become a hole that a new row can take. `cells` is scratch
    space with an item for each row. `starts` has two more entries than there are cells.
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
    if not gaps:
        _sort_cells(order, ids, cells, starts, counted)
        return counted
    first = 0
    for cell in range(1, len(starts) - 1):
        filled = starts[cell]
        if filled > first:
            _sort_by_id(order, ids, first, filled)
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


@primitive
def _sort_cells(order: Int32s, ids: Ints, cells: Int32s, starts: Int32s, count: int) -> None:
    """Sort the rows of each cell by id.

    It goes by rows, not by cells, and with one test that seldom holds: most cells are empty or already in order.
    """
    position = 1
    while position < count:
        before, row = order[position - 1], order[position]
        if (cells[before] == cells[row]) & (ids[before] > ids[row]):
            position = starts[cells[row] + 1]
            _sort_by_id(order, ids, starts[cells[row]], position)
        position += 1


@kernel
def open_gaps(order: Int32s, xs: Floats, states: Bytes) -> None:
    """Turn the second copy of each row that `sort_rows` listed twice in `order` into a hole."""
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
    """Fill `rows` with the rows of the agents whose ids are `wanted`. Raises LookupError if one is not there.

    Here, `xs` and `ys` are not columns, but the positions at which those agents were indexed.
    """
    for number in range(len(wanted)):
        row = _first_from(ids, starts, cell_of(index, xs[number], ys[number]), wanted[number])
        while row < len(states) and states[row] == HOLE:
            row += 1
        if row == len(states) or ids[row] != wanted[number]:
            raise LookupError("an agent is not at the position that its shadow has")
        rows[number] = row


@kernel
def insert_rows(
    index: int, columns: Ints, ids: Ints, xs: Floats, ys: Floats, states: Bytes, starts: Int32s, budget: int
) -> bool:
    """Sort in the rows behind the indexed ones. Each shifts the rows that follow it, up to the next hole.

    `columns` holds the address and the width of each column. The row behind the last is scratch space. Returns False,
    with the table whole but unsorted, once more than `budget` rows have been shifted.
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


@primitive
def _centre(positions: Floats, low: float, per_unit: float, last: float, size: float) -> None:
    """Move positions to cells' centres. It uses only floats, so that it is vectorised and a hole's NaN stays."""
    for row in range(len(positions)):
        cell = np.floor((positions[row] - low) * per_unit)
        positions[row] = low + ((last if cell > last else cell) + 0.5) * size


@kernel
def confine(index: int, xs: Floats, ys: Floats, states: Bytes) -> int:
    """Bring real agents within the bounds, and on a grid to cells' centres. Returns a row with no position, or -1."""
    x0, y0, x1, y1 = fixed_float(index, X0), fixed_float(index, Y0), fixed_float(index, X1), fixed_float(index, Y1)
    size = fixed_float(index, SNAP)
    for first in range(0, len(states), LANES):
        rows = xs.ctypes.data + 8 * first, ys.ctypes.data + 8 * first
        outside = beyond(rows, len(states) - first, (x0, y0, x1, y1))
        while outside:
            row, outside = first + lowest_bit(outside), outside & (outside - 1)
            if states[row] != REAL:
                continue
            x, y = xs[row], ys[row]
            if fixed_int(index, WRAPS):
                x, y = wrap(x, x0, x1 - x0), wrap(y, y0, y1 - y0)
            if x != x or y != y:
                return int(row)
            xs[row], ys[row] = min(max(x, x0), x1), min(max(y, y0), y1)
    if size:
        _centre(xs, x0, fixed_float(index, PER_X), fixed_int(index, COLUMNS) - 1.0, size)
        _centre(ys, y0, fixed_float(index, PER_Y), fixed_int(index, ROWS) - 1.0, size)
    return -1
