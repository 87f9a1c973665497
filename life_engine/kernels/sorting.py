"""Brings a table's rows into the order that `cells.py` describes, and keeps them in it.

`index` is the address of an index's block. `ids`, `xs`, `ys` and `states` are columns of its table, and `cells` has
each row's cell, or -1 for a hole. `starts` has the first row of each cell, and two more entries. `order` gets the rows
in their new order. `spans` has the first row and the end of each run of rows to look through, one after another.
`columns` holds the address and the width of each column.
"""

from __future__ import annotations

import math

from life_engine.kernels.cells import HOLE, Bytes, Floats, Int32s, Ints, cell_of
from life_engine.kernels.columns import copy_item
from life_engine.kernels.jit import kernel, primitive
from life_engine.kernels.machine import c_memmove


@kernel
def find_cells(index: int, xs: Floats, ys: Floats, states: Bytes, cells: Int32s) -> tuple[int, int]:
    """Fill `cells`. Returns the lowest and the highest of them."""
    lowest, highest = 1 << 31, -1
    for row in range(len(states)):
        cell = -1
        if states[row] != HOLE:
            cell = cell_of(index, xs[row], ys[row])
            lowest, highest = min(lowest, cell), max(highest, cell)
        cells[row] = cell
    return lowest, highest


@kernel
def count_rows(cells: Int32s, spans: Ints, low: int, high: int, starts: Int32s) -> int:
    """Count the rows in each of the cells from `low` up to `high`, in the entry after its own. Returns their sum."""
    starts[low + 1 : high + 1] = 0
    count = 0
    for span in range(0, len(spans), 2):
        for cell in cells[spans[span] : spans[span + 1]]:
            if low <= cell < high:
                starts[cell + 1] += 1
                count += 1
    return count


@kernel
def list_rows(
    ids: Ints, cells: Int32s, spans: Ints, low: int, high: int, first: int, starts: Int32s, order: Int32s
) -> None:
    """After `count_rows`, list those of the cells from `low` up to `high`, from the position `first` on."""
    stop = first
    for cell in range(low + 1, high + 1):
        starts[cell], stop = stop, stop + starts[cell]
    for span in range(0, len(spans), 2):
        _deal(cells, (spans[span], spans[span + 1]), low, high, starts, order)
    position = first + 1
    while position < stop:  # by rows, not by cells, and with one test that seldom holds: most cells are in order
        before, row = order[position - 1], order[position]
        if (cells[row] - cells[before] - 1) & (ids[row] - ids[before]) < 0:  # the same cell, and a lower id
            position = starts[cells[row] + 1]
            _sort_by_id(order, ids, starts[cells[row]] if cells[row] > low else first, position)
        position += 1


@primitive
def _deal(cells: Int32s, rows: tuple[int, int], low: int, high: int, starts: Int32s, order: Int32s) -> None:
    for row in range(rows[0], rows[1]):
        cell = cells[row]
        if low <= cell < high:
            order[starts[cell + 1]] = row
            starts[cell + 1] += 1


@kernel
def list_with_gaps(ids: Ints, cells: Int32s, starts: Int32s, order: Int32s) -> int:
    """After `count_rows` of all cells, list all rows, and return how many. About every 64th is followed by -1."""
    counted, cell_count = 0, len(starts) - 2
    for cell in range(1, cell_count + 1):
        starts[cell], counted = counted + (counted >> 6), counted + starts[cell]
    _deal(cells, (0, len(cells)), 0, cell_count, starts, order)
    first = 0
    for cell in range(1, cell_count + 1):
        filled = starts[cell]
        if filled > first:
            _sort_by_id(order, ids, first, filled)
            counted = filled - first // 65  # rows so far, less the holes among them
            starts[cell] = counted + (counted >> 6)
            order[filled : starts[cell]] = -1
        first = starts[cell]
    return first


@kernel
def list_densely(cells: Int32s, order: Int32s) -> bool:
    """List for each cell its row, or -1. Returns False if a cell has several."""
    order[:] = -1
    for row in range(len(cells)):
        if cells[row] >= 0:
            if order[cells[row]] >= 0:
                return False
            order[cells[row]] = row
    return True


@kernel
def fill_gaps(order: Int32s, is_gap: Bytes) -> None:
    """Replace each -1 in `order` with the row before it, whose id fits the order, and note it in `is_gap`."""
    row = 0
    for position in range(len(order)):
        is_gap[position] = order[position] < 0
        row = row if order[position] < 0 else order[position]
        order[position] = row


@kernel
def open_gaps(is_gap: Bytes, xs: Floats, states: Bytes) -> None:
    """Turn the rows that `fill_gaps` has noted in `is_gap` into holes."""
    for row in range(len(is_gap)):
        states[row], xs[row] = (HOLE, math.nan) if is_gap[row] else (states[row], xs[row])


@kernel
def place_rows(index: int, columns: Ints, xs: Floats, ys: Floats, states: Bytes, cell_count: int) -> bool:
    """In a table with a row for each of so many cells, `cell_count`, move each later row to that of its cell.

    Returns False, with the table whole but unsorted, if a cell is taken.
    """
    for newcomer in range(cell_count, len(states)):
        if states[newcomer] != HOLE:
            cell = cell_of(index, xs[newcomer], ys[newcomer])
            if states[cell] != HOLE:
                return False
            for column in range(0, len(columns), 2):
                copy_item(columns[column], newcomer, columns[column + 1], columns[column], cell)
            states[newcomer], xs[newcomer] = HOLE, math.nan
    return True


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

    The row behind the last is scratch space. Returns False,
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
