"""Sensors in a turn. They find the same agents, in the same order, as those of `sensing.py` would in a sorted table.

A sensor lists the rows that it finds when it is called, so a loop over them may move, remove and spawn agents. Those
that are removed meanwhile are passed over. All moves must be settled first. A sensor looks around `x`, `y`, and leaves
out the row `skipped`. `control`, `index`, `wraps` and `local` are as in `sensing.py` and `turns.py`.

Whether a cell has an agent, or an agent is near enough, cannot be predicted. So each row is written to the list, and
the list's end moves past it only if it counts.
"""

from __future__ import annotations

from life_engine.kernels import arena, lists, live, randomness, reach
from life_engine.kernels.cells import COLUMNS, HEIGHT, PER_X, PER_Y, ROWS, SNAP, WIDTH, X0, Y0, wrap
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.live import DEATH_COUNT, HEADS, NEXTS, XS, YS
from life_engine.kernels.machine import (
    c_memmove,
    fixed_float,
    fixed_int,
    get_int,
    load_float,
    load_int,
    load_int32,
    set_float,
    set_int,
    store_int,
)
from life_engine.kernels.sensing import cell_at, distance2, span
from life_engine.kernels.slots import SCRATCH, VALUES, RuleBroken

# The row, the address of the next row in the list, the address after the last, and the layer's deaths until then.
RowCursor = tuple[int, int, int, int]
# A list that is being written into the unused part of the scratch arena: its beginning, its end, and that part's end.
_Draft = tuple[int, int, int]


@fallible
def _begin(control: int, rows: int) -> _Draft:
    """An empty list with room for so many `rows`."""
    first = arena.allocate(control + 8 * SCRATCH, rows)
    return first, first, get_int(control, SCRATCH + arena.END)


@kernel
def _moved_on(control: int, first: int, end: int, rows: int) -> _Draft:
    start, _, limit = _begin(control, 2 * (end - first) // 8 + rows)
    c_memmove(start, first, end - first)
    return start, start + end - first, limit


@fallible
def _with_room(control: int, draft: _Draft, rows: int) -> _Draft:
    first, end, limit = draft
    return _moved_on(control, first, end, rows) if end + 8 * rows > limit else draft


@fallible
def _with_row(control: int, draft: _Draft, row: int, counts: bool) -> _Draft:
    first, end, limit = _with_room(control, draft, 1)
    store_int(end, 0, row)
    return first, end + 8 * counts, limit


@primitive
def _with_cells(end: int, heads: int, count: int, skipped: int) -> int:
    """Add the agents of `count` cells of an exclusive grid to a list with room for one more. Returns its new `end`."""
    for cell in range(count):
        row = load_int32(heads, cell)
        store_int(end, 0, row)
        end += 8 * ((row >= 0) & (row != skipped))
    return end


@primitive
def _finish(control: int, index: int, first: int, end: int) -> RowCursor:
    set_int(control, SCRATCH + arena.NEXT, end)
    return 0, first, end, get_int(index, DEATH_COUNT)


@primitive
def over(index: int, rows: int) -> RowCursor:
    """A cursor that stands before the first of a list of `rows`, whose agents are all there. `next_row` moves it."""
    first = lists.address_of(rows, 0, 1)
    return 0, first, first + 8 * lists.length(rows, 1), get_int(index, DEATH_COUNT)


@primitive
def next_row(index: int, cursor: RowCursor) -> RowCursor:
    """Move `cursor` to the next agent that is still there. The result's first item is its row, or -1 after the last."""
    _, address, stop, deaths = cursor
    while address < stop:
        row = load_int(address, 0)
        address += 8
        if deaths == get_int(index, DEATH_COUNT) or live.is_there(index, row):
            return row & 0x7FFFFFFF, address, stop, deaths  # the mask tells LLVM that it is not negative
    return -1, address, stop, deaths


@fallible
def guess_row(control: int, index: int, cursor: RowCursor, attempt: int) -> RowCursor:
    """The `cursor` on a random one of its rows, as `Found` asks of a guess at this `attempt`."""
    _, address, stop, deaths = cursor
    if address == stop or attempt == 2:
        return -2, address, stop, deaths
    row = load_int(address, randomness.below(control, (stop - address) >> 3))
    return (row if deaths == get_int(index, DEATH_COUNT) or live.is_there(index, row) else -1), address, stop, deaths


@fallible
def _check(control: int, x: float, y: float, radius: float) -> None:
    if not (radius >= 0.0 and x == x and y == y):
        set_float(control, VALUES, radius)
        raise RuleBroken("the radius ({0:g}) must be 0 or more, and the position a number")


@kernel
def circle(
    control: int, index: int, x: float, y: float, radius: float, skipped: int, wraps: bool, local: bool
) -> RowCursor:
    """The agents within `radius`, the rim included."""
    x0, y0, columns, rows = (
        fixed_float(index, X0),
        fixed_float(index, Y0),
        fixed_int(index, COLUMNS),
        fixed_int(index, ROWS),
    )
    if wraps:
        x, y = wrap(x, x0, fixed_float(index, WIDTH)), wrap(y, y0, fixed_float(index, HEIGHT))
    _check(control, x, y, radius)
    if local:
        reach.check_reach(control, index, x, y, radius)
    padded = radius + (radius + abs(x) + abs(y)) * 1e-12  # rounding must not hide a neighbour on the rim
    per_x, per_y = fixed_float(index, PER_X), fixed_float(index, PER_Y)
    left, right = span(cell_at((x - x0 - padded) * per_x), cell_at((x - x0 + padded) * per_x), columns, wraps)
    bottom, top = span(cell_at((y - y0 - padded) * per_y), cell_at((y - y0 + padded) * per_y), rows, wraps)
    found = _begin(control, 1)
    for north in range(bottom, top + 1):
        first = (north - rows if north >= rows else north) * columns
        for east in range(left, right + 1):
            row = load_int32(fixed_int(index, HEADS), first + (east - columns if east >= columns else east))
            while row >= 0:
                dx, dy = load_float(fixed_int(index, XS), row) - x, load_float(fixed_int(index, YS), row) - y
                found = _with_row(
                    control, found, row, (distance2(index, dx, dy, wraps) <= radius * radius) & (row != skipped)
                )
                row = load_int32(fixed_int(index, NEXTS), row)
    return _finish(control, index, found[0], found[1])


@kernel
def _far_cell(control: int, index: int, x: float, y: float, radius: int, wraps: bool) -> tuple[int, int]:
    _check(control, x, y, float(radius))
    x0, y0, columns, rows = (
        fixed_float(index, X0),
        fixed_float(index, Y0),
        fixed_int(index, COLUMNS),
        fixed_int(index, ROWS),
    )
    column, row = cell_at((x - x0) * fixed_float(index, PER_X)), cell_at((y - y0) * fixed_float(index, PER_X))
    if wraps:
        return column % columns, row % rows
    if x0 <= x <= x0 + fixed_float(index, WIDTH) and y0 <= y <= y0 + fixed_float(index, HEIGHT):
        return min(column, columns - 1), min(row, rows - 1)
    return column, row


@fallible
def _centre(control: int, index: int, x: float, y: float, radius: int, wraps: bool, local: bool) -> tuple[int, int]:
    """The column and the row of the cell at `x`, `y`. On a bounded grid they may lie outside it."""
    across = (x - fixed_float(index, X0)) * fixed_float(index, PER_X)
    up = (y - fixed_float(index, Y0)) * fixed_float(index, PER_X)
    if (
        (radius >= 0)
        & (across >= 0.0)
        & (across < fixed_int(index, COLUMNS))
        & (up >= 0.0)
        & (up < fixed_int(index, ROWS))
    ):
        column, row = int(across), int(up)
    else:
        column, row = _far_cell(control, index, x, y, radius, wraps)
    if local:
        reach.check_reach(control, index, x, y, radius * fixed_float(index, SNAP))
    return column, row


@kernel
def _in_any_square(
    control: int, index: int, column: int, centre: int, radius: int, slope: int, skipped: int, wraps: bool
) -> RowCursor:
    columns, rows = fixed_int(index, COLUMNS), fixed_int(index, ROWS)
    if wraps:
        bottom, top = centre - min(radius, (rows - 1) >> 1), centre + min(radius, rows >> 1)
    else:
        bottom, top = max(centre - radius, 0), min(centre + radius, rows - 1)
    found = _begin(control, 1)
    for north in range(bottom, top + 1):
        half = radius - slope * abs(north - centre)
        if not -half <= column < columns + half:
            continue
        left, right = span(column - half, column + half, columns, wraps)
        first = (north + rows if north < 0 else north - rows if north >= rows else north) * columns
        if fixed_int(index, live.OCCUPANCY):
            heads = fixed_int(index, HEADS) + 4 * first
            start, end, limit = _with_room(control, found, right - left + 2)
            end = _with_cells(end, heads + 4 * left, min(right + 1, columns) - left, skipped)
            found = start, _with_cells(end, heads, right + 1 - columns, skipped), limit
            continue
        for east in range(left, right + 1):
            row = load_int32(fixed_int(index, HEADS), first + (east - columns if east >= columns else east))
            while row >= 0:
                found = _with_row(control, found, row, row != skipped)
                row = load_int32(fixed_int(index, NEXTS), row)
    return _finish(control, index, found[0], found[1])


@fallible
def _from_chain(control: int, index: int, row: int, skipped: int) -> RowCursor:
    found = _begin(control, 1)
    while row >= 0:
        found = _with_row(control, found, row, row != skipped)
        row = load_int32(fixed_int(index, NEXTS), row)
    return _finish(control, index, found[0], found[1])


@fallible
def square(
    control: int,
    index: int,
    x: float,
    y: float,
    radius: int,
    slope: int,
    skipped: int,
    exclusive: bool,
    wraps: bool,
    local: bool,
) -> RowCursor:
    """The agents within `radius` cells. A `slope` of 0 gives a square, and 1 gives a diamond.

    `exclusive` says whether a cell has at most one agent. Then, and for one cell, a square that lies wholly within the
    grid has a short way of its own.
    """
    column, centre = _centre(control, index, x, y, radius, wraps, local)
    columns, rows = fixed_int(index, COLUMNS), fixed_int(index, ROWS)
    is_inside = (radius <= column) & (column < columns - radius) & (radius <= centre) & (centre < rows - radius)
    if not (is_inside and (exclusive or radius == 0)):
        return _in_any_square(control, index, column, centre, radius, slope, skipped, wraps)
    middle = fixed_int(index, HEADS) + 4 * (centre * columns + column)
    if not exclusive:
        return _from_chain(control, index, load_int32(middle, 0), skipped)
    first = end = arena.allocate(control + 8 * SCRATCH, (2 * radius + 1) * (2 * radius + 1) + 1)
    for north in range(-radius, radius + 1):
        half = radius - slope * abs(north)
        end = _with_cells(end, middle + 4 * (north * columns - half), 2 * half + 1, skipped)
    return _finish(control, index, first, end)


@fallible
def first_in_cell(control: int, index: int, x: float, y: float, wraps: bool, local: bool) -> int:
    """The row of the first agent in one cell, or -1 if it has none."""
    column, north = _centre(control, index, x, y, 0, wraps, local)
    columns = fixed_int(index, COLUMNS)
    if not (wraps or (0 <= column < columns and 0 <= north < fixed_int(index, ROWS))):
        return -1
    row: int = load_int32(fixed_int(index, HEADS), north * columns + column)
    return row


@fallible
def in_cell(control: int, index: int, x: float, y: float, wraps: bool, local: bool) -> RowCursor:
    """The agents in one cell."""
    return _from_chain(control, index, first_in_cell(control, index, x, y, wraps, local), -1)


@kernel
def everyone(control: int, index: int) -> RowCursor:
    """All agents of the roster, by id."""
    first = arena.allocate(control + 8 * SCRATCH, get_int(index, live.LISTED))
    for position in range(get_int(index, live.LISTED)):
        store_int(first, position, load_int32(fixed_int(index, live.ROSTER), position))
    return 0, first, first + 8 * get_int(index, live.LISTED), -1  # some may be gone


@primitive
def next_shadow(cursor: RowCursor) -> RowCursor:
    """Like `next_row` for a `cursor`, in a simultaneous phase, where one that has removed itself is still seen."""
    _, address, stop, deaths = cursor
    return (load_int(address, 0) if address < stop else -1), address + 8, stop, deaths
