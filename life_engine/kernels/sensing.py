"""Iterates over the agents near a position.

The cells of one row of the index are one run of the table, or two where the row wraps round a torus. Run 2r is the
first part of row r, and 2r + 1 the second. `wraps` says whether the world is a torus. It is a constant in compiled
code, so a bounded world pays nothing.

`control` and `index` are the addresses of the control block and of the layer's index. A query looks around the position
`x`, `y`, and leaves out the agent whose id is `skipped`. It raises RuleBroken if its radius is negative, or if it looks
beyond the layer's reach from where the running agent began the phase.
"""

from __future__ import annotations

import math

from life_engine.kernels import cells
from life_engine.kernels.cells import COLUMNS, HEIGHT, PER_X, PER_Y, REACH, ROWS, TABLE, WIDTH, X0, Y0
from life_engine.kernels.jit import fallible, primitive
from life_engine.kernels.machine import (
    fixed_float,
    fixed_int,
    get_float,
    get_int,
    load_float,
    load_int,
    load_int32,
    seldom,
    set_float,
)
from life_engine.kernels.slots import HOME_X, HOME_Y, ROW, VALUES, RuleBroken
from life_engine.kernels.vectors import (
    FEW,
    LANES,
    SHORT_RUN,
    close_by,
    count_bits,
    lowest_bit,
    present,
    within,
    within_wrapped,
)

SEEN_IDS, SEEN_XS, SEEN_YS = 1, 3, 5  # in a table's block: the columns that others see
_SMALL = 3  # the radius of the largest square whose rows of cells have a byte each in a word

# Row, bits of the matches still to come, their first row, end of the run, next run, last run, left and right column,
# the id to pass over, x, y and the squared radius. A small circle has no runs to come, but three short runs' bits.
# The last two numbers are what is added to a bit's position in the second and the third to give its row.
CircleCursor = tuple[int, int, int, int, int, int, int, int, int, float, float, float, int, int]

# Row, end of the run, next run, last run, the centre's column and row, radius, 1 for a diamond, the id to pass over.
# A small square has no runs to come. It has a byte for each row of cells, with a bit for each agent of its run that is
# still to come, and the address of the start of the lowest row's middle cell.
SquareCursor = tuple[int, int, int, int, int, int, int, int, int, int, int]


@primitive
def shortest(difference: float, length: float) -> float:
    """The shorter way round for a `difference` of two coordinates, on an axis that wraps after `length`."""
    if seldom(abs(difference) > 0.5 * length):
        return difference - length if difference > 0.0 else difference + length
    return difference


@primitive
def distance2(index: int, dx: float, dy: float, wraps: bool) -> float:
    """The squared length of the offset `dx`, `dy`. On a torus, it is measured the shorter way round."""
    if wraps:
        dx, dy = shortest(dx, fixed_float(index, WIDTH)), shortest(dy, fixed_float(index, HEIGHT))
    return dx * dx + dy * dy


@fallible
def _check_reach(control: int, radius: float, moved: float, reach: float) -> None:
    if radius >= 0.0 and moved + radius <= reach and reach > 0.0:
        return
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


@primitive
def span(low: int, high: int, count: int, wraps: bool) -> tuple[int, int]:
    """The first and the last of the cells from `low` to `high`, on an axis of `count` cells that `wraps` or not.

    On a torus none comes twice, the first is in the world, and the last may lie beyond its end.
    """
    if not wraps or high - low >= count:
        return (0, count - 1) if wraps else (min(max(low, 0), count - 1), min(max(high, 0), count - 1))
    return (low + count, high + count) if low < 0 else (low, high)


@primitive
def cell_at(position: float) -> int:
    """The cell for a `position` that is counted in cells, however far outside the world it lies."""
    return math.floor(min(max(position, -4e9), 4e9))


@primitive
def _run(index: int, run: int, left: int, right: int, wraps: bool) -> tuple[int, int]:
    columns, row = fixed_int(index, COLUMNS), (run >> 1) - fixed_int(index, cells.FIRST_ROW)
    if wraps:
        rows = fixed_int(index, ROWS)
        row = row + rows if row < 0 else row - rows if row >= rows else row
        row = row + rows if row < 0 else row
        left, right = (0, right - columns) if run & 1 else (left, min(right, columns - 1))
    first, count = fixed_int(index, cells.FIRST_COLUMN), fixed_int(index, cells.COLUMN_COUNT)
    first -= columns if wraps and right < first else 0  # these cells were indexed on the way round
    left, right = max(left - first, 0), min(right - first, count - 1)
    if not (0 <= row < fixed_int(index, cells.ROW_COUNT) and left <= right):
        return 0, 0
    starts = fixed_int(index, cells.STARTS)
    return load_int32(starts, row * count + left), load_int32(starts, row * count + right + 1)


@primitive
def _starts_at(index: int, left: int, bottom: int, right: int, top: int) -> int:
    """The address of the start of the first cell of a rectangle, or 0 unless it is indexed as one, in the world."""
    west, south = left - fixed_int(index, cells.FIRST_COLUMN), bottom - fixed_int(index, cells.FIRST_ROW)
    is_inside = (left >= 0) & (right < fixed_int(index, COLUMNS)) & (bottom >= 0) & (top < fixed_int(index, ROWS))
    west += fixed_int(index, COLUMNS) if west < 0 else 0
    south += fixed_int(index, ROWS) if south < 0 else 0
    count = fixed_int(index, cells.COLUMN_COUNT)
    is_indexed = (west + right - left < count) & (south + top - bottom < fixed_int(index, cells.ROW_COUNT))
    return int(fixed_int(index, cells.STARTS) + 4 * (south * count + west)) if is_inside & is_indexed else 0


@primitive
def _short_run(index: int, cells_at: int, count: int, area: tuple[float, float, float]) -> tuple[int, int, int]:
    """The bits, the first row and the length of the run of `count` cells whose starts begin at `cells_at`."""
    table, start = fixed_int(index, TABLE), load_int32(cells_at, 0)
    length = load_int32(cells_at, count) - start
    found = close_by((fixed_int(table, SEEN_XS) + 8 * start, fixed_int(table, SEEN_YS) + 8 * start), area)
    return found & ((1 << min(length, SHORT_RUN)) - 1), start, length


@primitive
def _small_circle(
    control: int, index: int, lowest: int, count: int, area: tuple[float, float, float], skipped: int
) -> tuple[int, int, int, int]:
    """The bits of a circle in three rows of `count` cells, or -1 if they are too crowded, and their runs' first rows.

    A loop over them all has one end that cannot be predicted, and not three.
    """
    columns = fixed_int(index, cells.COLUMN_COUNT)
    south, first, first_length = _short_run(index, lowest, count, area)
    middle, second, second_length = _short_run(index, lowest + 4 * columns, count, area)
    north, third, third_length = _short_run(index, lowest + 8 * columns, count, area)
    fits = max(first_length, second_length, third_length) <= SHORT_RUN
    if skipped >= 0:  # it is mostly the running agent, in the middle
        own = get_int(control, ROW) - second
        is_there = fits and 0 <= own < second_length
        fits = is_there and load_int(fixed_int(fixed_int(index, TABLE), SEEN_IDS), second + own) == skipped
        fits = fits and (middle >> own) & 1 != 0  # a hole can have the same id
        middle &= ~(1 << (own & 63))
    return south | middle << SHORT_RUN | north << 2 * SHORT_RUN if fits else -1, first, second, third


@fallible
def circle(control: int, index: int, x: float, y: float, radius: float, skipped: int, wraps: bool) -> CircleCursor:
    """A cursor that stands before the first agent within `radius`, the rim included. `next_in_circle` moves it."""
    home_x, home_y, moved = get_float(control, HOME_X), get_float(control, HOME_Y), 0.0
    if x != home_x or y != home_y:
        if wraps:
            x = cells.wrap(x, fixed_float(index, X0), fixed_float(index, WIDTH))
            y = cells.wrap(y, fixed_float(index, Y0), fixed_float(index, HEIGHT))
        moved = math.sqrt(distance2(index, x - home_x, y - home_y, wraps))
    _check_reach(control, radius, moved, fixed_float(index, REACH))
    padded = radius + (radius + abs(x) + abs(y)) * 1e-12  # rounding must not hide a neighbour on the rim
    across, up = x - fixed_float(index, X0), y - fixed_float(index, Y0)
    per_x, per_y = fixed_float(index, PER_X), fixed_float(index, PER_Y)
    left, right = span(
        cell_at((across - padded) * per_x), cell_at((across + padded) * per_x), fixed_int(index, COLUMNS), wraps
    )
    bottom, top = span(cell_at((up - padded) * per_y), cell_at((up + padded) * per_y), fixed_int(index, ROWS), wraps)
    columns, rows = fixed_int(index, COLUMNS), fixed_int(index, ROWS)
    is_near = not wraps or (2 * (right - left) + 4 <= columns) & (rows >= 8)  # or the way round might be shorter
    lowest = _starts_at(index, left, bottom, right, top)
    if is_near & (lowest != 0) & (top - bottom == 2):
        bits, first, second, third = _small_circle(
            control, index, lowest, right + 1 - left, (x, y, radius * radius), skipped
        )
        if bits >= 0:
            return 0, bits, first, 0, 1, 0, 0, 0, 0, 0.0, 0.0, 0.0, second - SHORT_RUN, third - 2 * SHORT_RUN
    return 0, 0, 0, 0, 2 * bottom, 2 * top + 1, left, right, skipped, x, y, radius * radius, 0, 0


@primitive
def next_in_circle(index: int, cursor: CircleCursor, wraps: bool) -> CircleCursor:
    """Move `cursor` to the next agent. The result's first item is that agent's row, or -1 after the last.

    Distances are tested many rows at a time, so that the processor need not predict a branch for each.
    """
    _, matches, start, stop, run, last_run, left, right, skipped, x, y, radius2, second, third = cursor
    while matches == 0:
        start += LANES
        if start >= stop:
            if run > last_run:
                return -1, 0, 0, 0, run, last_run, left, right, skipped, x, y, radius2, 0, 0
            start, stop = _run(index, run, left, right, wraps)
            run += 1 if wraps and right >= fixed_int(index, COLUMNS) else 2
        table = fixed_int(index, TABLE)
        rows = (
            fixed_int(table, SEEN_XS) + 8 * start,
            fixed_int(table, SEEN_YS) + 8 * start,
            fixed_int(table, SEEN_IDS) + 8 * start,
            skipped,
        )
        area = x, y, radius2, fixed_float(index, WIDTH), fixed_float(index, HEIGHT)
        matches = (within_wrapped(rows, area) if wraps else within(rows, area)) & ((1 << min(stop - start, LANES)) - 1)
    bit = lowest_bit(matches)
    row = (bit + (start if bit < SHORT_RUN else second if bit < 2 * SHORT_RUN else third)) & 0x7FFFFFFF
    return row, matches & (matches - 1), start, stop, run, last_run, left, right, skipped, x, y, radius2, second, third


@primitive
def _small_square(index: int, lowest: int, radius: int, slope: int, skipped: int) -> int:
    """The bits of a square that lies within the indexed cells, or -1 if a row of its cells is too crowded for them."""
    table, columns, bits, longest = fixed_int(index, TABLE), fixed_int(index, cells.COLUMN_COUNT), 0, 0
    for north in range(2 * radius + 1):
        half = radius - slope * abs(north - radius)
        start = load_int32(lowest, north * columns - half)
        length = load_int32(lowest, north * columns + half + 1) - start
        found = present(fixed_int(table, SEEN_XS) + 8 * start, fixed_int(table, SEEN_IDS) + 8 * start, skipped)
        bits |= (found & ((1 << min(length, FEW)) - 1)) << (FEW * north)
        longest = max(longest, length)
    return bits if longest <= FEW else -1


@primitive
def _start_of_near_cell(control: int, index: int, x: float, y: float) -> int:
    """The address of the start of the cell at `x`, `y`, or 0 if it may be out of reach or round the torus."""
    reach, per_cell = fixed_float(index, REACH), fixed_float(index, PER_X)
    across, up = (x - fixed_float(index, X0)) * per_cell, (y - fixed_float(index, Y0)) * per_cell
    is_near = (abs(x - get_float(control, HOME_X)) <= reach) & (abs(y - get_float(control, HOME_Y)) <= reach)
    if seldom(not is_near & (reach > 0.0) & (min(across, up) >= 0.0) & (across + up < 4e9)):
        return 0
    west, south = int(across) - fixed_int(index, cells.FIRST_COLUMN), int(up) - fixed_int(index, cells.FIRST_ROW)
    count = fixed_int(index, cells.COLUMN_COUNT)
    if seldom(west | south | count - 1 - west | fixed_int(index, cells.ROW_COUNT) - 1 - south < 0):
        return 0
    return int(fixed_int(index, cells.STARTS) + 4 * (south * count + west))


@fallible
def square(
    control: int, index: int, x: float, y: float, radius: int, slope: int, skipped: int, wraps: bool
) -> SquareCursor:
    """A cursor that stands before the first agent within `radius` cells. `next_in_square` moves it.

    A `slope` of 0 gives a square (Moore), and 1 gives a diamond (von Neumann).
    """
    columns, rows, per_cell = fixed_int(index, COLUMNS), fixed_int(index, ROWS), fixed_float(index, PER_X)
    x0, y0 = fixed_float(index, X0), fixed_float(index, Y0)
    if radius == 0 and not seldom((start := _start_of_near_cell(control, index, x, y)) == 0):
        return load_int32(start, 0) - 1, load_int32(start, 1), 0, -1, 0, 0, 0, slope, skipped, 0, 0
    if x != x or y != y:
        raise ValueError("the position is not a number")
    column, row, moved = cell_at((x - x0) * per_cell), cell_at((y - y0) * per_cell), 0
    home_x, home_y = get_float(control, HOME_X), get_float(control, HOME_Y)
    if x != home_x or y != home_y or not (0 <= column < columns and 0 <= row < rows):
        if wraps:
            if seldom(not (0 <= column < columns and 0 <= row < rows)):
                column, row = column % columns, row % rows
        elif x0 <= x <= x0 + fixed_float(index, WIDTH) and y0 <= y <= y0 + fixed_float(index, HEIGHT):
            column, row = min(column, columns - 1), min(row, rows - 1)
        across = abs(column - min(int((home_x - x0) * per_cell), columns - 1))
        up = abs(row - min(int((home_y - y0) * per_cell), rows - 1))
        moved = max(min(across, columns - across), min(up, rows - up)) if wraps else max(across, up)
    _check_reach(control, float(radius), float(moved), fixed_float(index, cells.REACH_IN_CELLS))
    corner = _starts_at(index, column - radius, row - radius, column + radius, row + radius)
    if (corner != 0) & (0 < radius <= _SMALL):  # a single cell's few agents are quicker tested one by one
        lowest = corner + 4 * radius
        bits = _small_square(index, lowest, radius, slope, skipped)
        if bits >= 0:
            return 0, 0, 0, -1, column, row, radius, slope, skipped, bits, lowest
    if wraps:
        bottom, top = row - min(radius, (rows - 1) >> 1), row + min(radius, rows >> 1)
    else:
        bottom, top = max(row - radius, 0), min(row + radius, rows - 1)
    return 0, 0, 2 * bottom, 2 * top + 1, column, row, radius, slope, skipped, 0, 0


@primitive
def next_in_square(index: int, cursor: SquareCursor, wraps: bool) -> SquareCursor:
    """Move `cursor` to the next agent. The result's first item is that agent's row, or -1 after the last."""
    row, stop, run, last_run, column, centre, radius, slope, skipped, bits, lowest = cursor
    table, columns = fixed_int(index, TABLE), fixed_int(index, COLUMNS)
    if bits:
        north, lane = lowest_bit(bits) >> 3, lowest_bit(bits) & 7
        first = north * fixed_int(index, cells.COLUMN_COUNT) - radius + slope * abs(north - radius)
        row = (load_int32(lowest, first) + lane) & 0x7FFFFFFF
        return row, 0, 0, -1, column, centre, radius, slope, skipped, bits & (bits - 1), lowest
    while True:
        row += 1
        while row >= stop:
            if run > last_run:
                return -1, 0, run, last_run, column, centre, radius, slope, skipped, 0, 0
            half = radius - slope * abs((run >> 1) - centre)
            left, right = span(column - half, column + half, columns, wraps)
            row, stop = _run(index, run, left, right, wraps) if -half <= column < columns + half else (0, 0)
            run += 1 if wraps and right >= columns else 2
        x = load_float(fixed_int(table, SEEN_XS), row)
        if x == x and load_int(fixed_int(table, SEEN_IDS), row) != skipped:
            return row, stop, run, last_run, column, centre, radius, slope, skipped, 0, 0


@primitive
def size_of_square(control: int, index: int, cursor: SquareCursor) -> int:
    """How many agents a new `cursor` of `square` has before it, or -1 if that takes a look at each."""
    before, stop, run, last_run, _, _, _, _, skipped, bits, lowest = cursor
    if lowest:
        return int(count_bits(bits))
    if run <= last_run or fixed_int(index, cells.HOLES):
        return -1
    if skipped < 0:
        return stop - before - 1
    own = get_int(control, ROW)  # it is mostly the running agent that is skipped
    is_there = before < own < stop and load_int(fixed_int(fixed_int(index, TABLE), SEEN_IDS), own) == skipped
    return stop - before - 2 if is_there else -1
