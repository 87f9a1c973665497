"""The spatial index: a table's rows sorted by cell and, within a cell, by id.

That order does not depend on how space is split, so neither does the order of neighbours. A hole is an unused row. It
keeps an id that fits the order, and NaN for x, so that it fails every test of distance.

`index` is the address of an index's block. `xs`, `ys` and `states` are columns of its table.
"""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.jit import kernel, primitive
from life_engine.kernels.machine import fixed_float, fixed_int, store_int
from life_engine.kernels.outbox import reserve
from life_engine.kernels.vectors import LANES, beyond, lowest_bit

# An index's block. This process indexes ROW_COUNT rows of cells from FIRST_ROW northwards, and of each COLUMN_COUNT
# cells from FIRST_COLUMN eastwards. Both may go on round a torus.
X0, Y0, X1, Y1, WIDTH, HEIGHT, PER_X, PER_Y, REACH, REACH_IN_CELLS, SNAP = range(11)  # SNAP: a grid's cell size, or 0
COLUMNS, ROWS, WRAPS, TABLE, FIRST_ROW, ROW_COUNT, FIRST_COLUMN, COLUMN_COUNT, STARTS = range(11, 20)
DENSE_ROWS = 20  # if each cell has the row of its own number, how many there are. Otherwise 0
HOLES, INDEX_SLOTS = 21, 22  # how many the table had when it was last brought into order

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
    column = _indexed(
        index, (x - fixed_float(index, X0)) * fixed_float(index, PER_X), COLUMNS, FIRST_COLUMN, COLUMN_COUNT
    )
    row = _indexed(index, (y - fixed_float(index, Y0)) * fixed_float(index, PER_Y), ROWS, FIRST_ROW, ROW_COUNT)
    return int(row * fixed_int(index, COLUMN_COUNT) + column)


@primitive
def _indexed(index: int, position: float, total: int, first: int, count: int) -> int:
    """The indexed row or column for a `position` in cells. The other arguments are the slots for that axis."""
    cell = min(int(position), fixed_int(index, total) - 1) - fixed_int(index, first)
    cell = cell + fixed_int(index, total) if cell < 0 and fixed_int(index, WRAPS) else max(cell, 0)
    return int(min(cell, fixed_int(index, count) - 1))


@kernel
def list_by_area(
    xs: Floats,
    ys: Floats,
    states: Bytes,
    start: int,
    stop: int,
    area: tuple[float, float, float, float],
    inside: bool,
    box: int,
) -> None:
    """Append to the outbox `box` the real rows from `start` up to `stop` that are `inside` an `area`, or not."""
    for first in range(start, stop, LANES):
        found = beyond((xs.ctypes.data + 8 * first, ys.ctypes.data + 8 * first), stop - first, area)
        found ^= (1 << min(stop - first, LANES)) - 1 if inside else 0
        while found:
            row, found = first + lowest_bit(found), found & (found - 1)
            if states[row] == REAL:
                store_int(reserve(box, 1), 0, row)


@kernel
def make_holes(rows: Ints, xs: Floats, states: Bytes) -> None:
    """Turn these `rows` into holes."""
    for row in rows:
        states[row], xs[row] = HOLE, np.nan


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
