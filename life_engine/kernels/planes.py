"""What agents in lanes do in place of `sensing.square` and `claims.post`.

In a dense table, the neighbours in one direction of agents that follow each other also follow each other. So each
field is a plane that is read as it lies. Lanes that look anywhere else drop out, by raising LookupError. `control` and
`index` are the addresses of the control block and of the index of the running agent's own layer.
"""

from __future__ import annotations

from life_engine.kernels.cells import COLUMN_COUNT, DENSE_ROWS, REACH_IN_CELLS, SNAP, TABLE, X0, X1
from life_engine.kernels.jit import fallible, primitive
from life_engine.kernels.machine import fixed_float, fixed_int, get_float, get_int, load_float, load_int, set_int
from life_engine.kernels.sensing import SEEN_IDS, SEEN_XS, SquareCursor
from life_engine.kernels.slots import HOME_X, HOME_Y, POSTS, ROW
from life_engine.native.definitions import WIDTH


@fallible
def square(
    control: int, index: int, x: float, y: float, radius: int, slope: int, skipped: int, wraps: bool
) -> SquareCursor:
    """A cursor for `cell` that takes the place of `sensing.square`, with `x`, `y`, `radius`, `slope` and `skipped`.

    Agents near an edge drop out, so it does not matter whether the world `wraps`. All others have their reach indexed.
    """
    row, reach = get_int(control, ROW), fixed_float(index, REACH_IN_CELLS)
    if not (0 <= radius <= reach and reach > 0.0):
        raise LookupError("it looks too far")
    rows, border = radius * (fixed_int(index, COLUMN_COUNT) + 1) + WIDTH, radius * fixed_float(index, SNAP)
    is_home = (x == get_float(control, HOME_X)) & (y == get_float(control, HOME_Y))
    is_inside = (fixed_float(index, X0) + border < x) & (x < fixed_float(index, X1) - border)
    if not is_home & is_inside & (rows <= row) & (row < fixed_int(index, DENSE_ROWS) - rows):
        raise LookupError("its neighbours are not in the plane")
    return row, 0, 0, 0, 0, 0, radius, slope, skipped, 0, 0


@fallible
def next_in_square(index: int, cursor: SquareCursor, wraps: bool) -> SquareCursor:
    """Lanes cannot each move their own `cursor`, whether the world `wraps` or not, so they drop out."""
    raise LookupError("lanes take the same steps")


@primitive
def size_of_square(control: int, index: int, cursor: SquareCursor) -> int:
    """Always -1: lanes count the agents before a `cursor` cell by cell."""
    return -1


@primitive
def radius_of(cursor: SquareCursor) -> int:
    """How many rows of cells the square of a `cursor` has on each side of its centre."""
    return cursor[6]


@primitive
def half_width(cursor: SquareCursor, north: int) -> int:
    """How many cells it has to the east and the west in the row so far `north` of the centre of a `cursor`."""
    return cursor[6] - cursor[7] * abs(north)


@primitive
def cell(index: int, cursor: SquareCursor, east: int, north: int) -> SquareCursor:
    """The `cursor` on the row of the cell so far `east` and `north` of its centre."""
    return cursor[0] + (north * fixed_int(index, COLUMN_COUNT) + east), 0, 0, 0, 0, 0, 0, 0, 0, 0, 0


@primitive
def holds_agent(index: int, cursor: SquareCursor, east: int, north: int) -> bool:
    """Whether that `cell` for `cursor`, `east` and `north` holds an agent other than the one that is skipped."""
    table, row = fixed_int(index, TABLE), cell(index, cursor, east, north)[0]
    x = load_float(fixed_int(table, SEEN_XS), row)
    if east | north:
        return bool(x == x)
    return bool((x == x) & (load_int(fixed_int(table, SEEN_IDS), row) != cursor[8]))


@primitive
def claim(control: int) -> None:
    """Note that the running agent claims an empty cell. The loop posts that, unless the lane drops out."""
    set_int(control, POSTS, 1)
