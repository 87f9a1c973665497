"""What an agent changes in its turn, at once: positions, births and deaths.

`control` and `index` are the addresses of the control block and of a layer's index. `local` says whether the order is
"local". A broken rule raises RuleBroken.

A position is assigned one coordinate at a time, so it cannot be judged as it is written. `note_move` remembers the
agent, and `settle_moves` judges all such agents before anything can depend on where they are.
"""

from __future__ import annotations

import math

from life_engine.kernels import live, outbox, randomness
from life_engine.kernels.cells import (
    COLUMNS,
    LEAVING,
    MOVING,
    PER_X,
    PER_Y,
    REAL,
    ROWS,
    SNAP,
    WRAPS,
    X0,
    X1,
    Y0,
    Y1,
    wrap,
)
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.live import IDS, OCCUPANCY, STATES, XS, YS
from life_engine.kernels.machine import (
    count_up,
    fixed_float,
    fixed_int,
    get_int,
    load_byte,
    load_float,
    load_int,
    set_int,
    store_byte,
    store_float,
    store_int,
    store_int32,
)
from life_engine.kernels.reach import check_move, check_reach
from life_engine.kernels.slots import (
    CROWDED,
    FAILED_MOVE,
    MOST_TILE_BIRTHS,
    MOVES,
    TILE,
    TILE_BIRTHS,
    TILE_COUNT,
    TURN_BIRTHS,
    RuleBroken,
)

# Columns cannot move while compiled code runs, so a table always has room for the births of one turn.
MAX_TURN_BIRTHS = 1_000_000

# A noted move. PLACE stands for the line that made it.
_INDEX, _ROW, _OLD_X, _OLD_Y, _PLACE, MOVE_WORDS = range(6)
# The block of an exclusive grid: the address of a byte for each cell, the number of empty cells, and under "local" an
# outbox for the cells that have changed.
TAKEN, EMPTY_COUNT, CHANGED_CELLS, OCCUPANCY_SLOTS = 0, 1, 2, 5


@primitive
def confined(index: int, x: float, y: float) -> tuple[float, float]:
    """The position `x`, `y` within the bounds, and on a grid at its cell's centre. NaN stays NaN."""
    x0, y0, x1, y1 = fixed_float(index, X0), fixed_float(index, Y0), fixed_float(index, X1), fixed_float(index, Y1)
    if not (x0 <= x < x1 and y0 <= y < y1):
        if fixed_int(index, WRAPS):
            x, y = wrap(x, x0, x1 - x0), wrap(y, y0, y1 - y0)
        if x != x or y != y:
            return math.nan, math.nan
        x, y = min(max(x, x0), x1), min(max(y, y0), y1)
    size = fixed_float(index, SNAP)
    if size:
        x = x0 + (min(int((x - x0) * fixed_float(index, PER_X)), fixed_int(index, COLUMNS) - 1) + 0.5) * size
        y = y0 + (min(int((y - y0) * fixed_float(index, PER_Y)), fixed_int(index, ROWS) - 1) + 0.5) * size
    return x, y


@primitive
def _is_taken(index: int, cell: int) -> bool:
    occupancy = fixed_int(index, OCCUPANCY)
    return bool(occupancy != 0 and load_byte(fixed_int(occupancy, TAKEN), cell) != 0)


@fallible
def _set_taken(index: int, cell: int, taken: int, local: bool) -> None:
    occupancy = fixed_int(index, OCCUPANCY)
    if occupancy:
        store_byte(fixed_int(occupancy, TAKEN), cell, taken)
        set_int(occupancy, EMPTY_COUNT, get_int(occupancy, EMPTY_COUNT) + 1 - 2 * taken)
        if local:
            store_int(outbox.reserve(occupancy + 8 * CHANGED_CELLS, 1), 0, cell)


@primitive
def _put(index: int, row: int, x: float, y: float) -> None:
    store_float(fixed_int(index, XS), row, x)
    store_float(fixed_int(index, YS), row, y)


@fallible
def _go(index: int, row: int, origin: int, cell: int, local: bool) -> bool:
    """Enter the agent in `row` in another cell, unless that is taken."""
    if cell != origin:
        if _is_taken(index, cell):
            return False
        _set_taken(index, origin, 0, local)
        _set_taken(index, cell, 1, local)
        live.unlink(index, row, origin)
        live.link(index, row, cell)
    return True


@fallible
def note_move(control: int, index: int, row: int, place: int) -> None:
    """Call this before a coordinate of the agent in `row` is assigned, at a `place` in the user's code."""
    if load_byte(fixed_int(index, STATES), row) == REAL:
        store_byte(fixed_int(index, STATES), row, MOVING)
        record = outbox.reserve(control + 8 * MOVES, MOVE_WORDS)
        store_int(record, _INDEX, index)
        store_int(record, _ROW, row)
        store_float(record, _OLD_X, load_float(fixed_int(index, XS), row))
        store_float(record, _OLD_Y, load_float(fixed_int(index, YS), row))
        store_int(record, _PLACE, place)


@primitive
def _origin(record: int) -> int:
    return live.cell_of(load_int(record, _INDEX), load_float(record, _OLD_X), load_float(record, _OLD_Y))


@kernel
def _move_together(first: int, stop: int, local: bool) -> bool:
    """Let several agents leave their cells and then take their new ones, as in a swap. False if one is taken."""
    for record in range(first, stop, 8 * MOVE_WORDS):
        _set_taken(load_int(record, _INDEX), _origin(record), 0, local)
    blocked = stop
    for record in range(first, stop, 8 * MOVE_WORDS):
        index = load_int(record, _INDEX)
        cell = live.cell_of_row(index, load_int(record, _ROW))
        if _is_taken(index, cell):
            blocked = record
            break
        _set_taken(index, cell, 1, local)
    for record in range(first, blocked, 8 * MOVE_WORDS):
        index, row = load_int(record, _INDEX), load_int(record, _ROW)
        if blocked < stop:
            _set_taken(index, live.cell_of_row(index, row), 0, local)
        else:
            live.unlink(index, row, _origin(record))
            live.link(index, row, live.cell_of_row(index, row))
    if blocked < stop:
        for record in range(first, stop, 8 * MOVE_WORDS):
            _set_taken(load_int(record, _INDEX), _origin(record), 1, local)
    return blocked == stop


@fallible
def _judge(control: int, record: int, local: bool) -> None:
    """Bring the position of a noted move within the bounds, and check it against the rules."""
    index, row = load_int(record, _INDEX), load_int(record, _ROW)
    x, y = confined(index, load_float(fixed_int(index, XS), row), load_float(fixed_int(index, YS), row))
    if local or x != x:
        set_int(control, FAILED_MOVE, load_int(record, _PLACE))
        if x != x:
            raise ValueError("the position is not a number")
        check_move(control, index, row, x, y)
        set_int(control, FAILED_MOVE, 0)
    _put(index, row, x, y)
    store_byte(fixed_int(index, STATES), row, REAL)


@fallible
def _go_or_stay(record: int, local: bool) -> None:
    index, row = load_int(record, _INDEX), load_int(record, _ROW)
    if not _go(index, row, _origin(record), live.cell_of_row(index, row), local):
        _put(index, row, load_float(record, _OLD_X), load_float(record, _OLD_Y))


@kernel
def _settle_several(control: int, local: bool) -> None:
    first = get_int(control, MOVES + outbox.START)
    stop = first + 8 * get_int(control, MOVES + outbox.USED)
    for record in range(first, stop, 8 * MOVE_WORDS):
        _judge(control, record, local)
    set_int(control, MOVES + outbox.USED, 0)
    if not _move_together(first, stop, local):
        for record in range(first, stop, 8 * MOVE_WORDS):
            _go_or_stay(record, local)


@kernel
def _settle_any(control: int, local: bool) -> None:
    """Mostly there is one move, which needs no loop."""
    record = get_int(control, MOVES + outbox.START)
    if get_int(control, MOVES + outbox.USED) > MOVE_WORDS:
        _settle_several(control, local)
        return
    _judge(control, record, local)
    set_int(control, MOVES + outbox.USED, 0)
    _go_or_stay(record, local)


@kernel
def undo_moves(control: int) -> None:
    """Put the agents whose moves are not settled back where they were."""
    first = get_int(control, MOVES + outbox.START)
    for record in range(first, first + 8 * get_int(control, MOVES + outbox.USED), 8 * MOVE_WORDS):
        index, row = load_int(record, _INDEX), load_int(record, _ROW)
        _put(index, row, load_float(record, _OLD_X), load_float(record, _OLD_Y))
        store_byte(fixed_int(index, STATES), row, REAL)
    set_int(control, MOVES + outbox.USED, 0)


@fallible
def settle_moves(control: int, local: bool) -> None:
    """Let the positions that have been assigned take effect. An agent whose new cell is taken stays where it was."""
    if get_int(control, MOVES + outbox.USED):
        _settle_any(control, local)


@fallible
def _position(index: int, x: float, y: float) -> tuple[float, float]:
    x, y = confined(index, x, y)
    if x != x:
        raise ValueError("the position is not a number")
    return x, y


@primitive
def _is_inside(index: int, x: float, y: float) -> bool:
    across, up = (
        fixed_float(index, X0) <= x <= fixed_float(index, X1),
        fixed_float(index, Y0) <= y <= fixed_float(index, Y1),
    )
    return bool((across and up) or fixed_int(index, WRAPS))


@kernel
def move(control: int, index: int, row: int, x: float, y: float, local: bool) -> bool:
    """Move the agent in `row` to `x`, `y`. Returns False if it is gone, or that cell is taken or does not exist."""
    settle_moves(control, local)
    is_inside, (x, y) = _is_inside(index, x, y), _position(index, x, y)
    if not (is_inside and live.is_there(index, row)):
        return False
    if local:
        check_move(control, index, row, x, y)
    has_moved = _go(index, row, live.cell_of_row(index, row), live.cell_of(index, x, y), local)
    if has_moved:
        _put(index, row, x, y)
    return has_moved


@fallible
def is_free(control: int, index: int, x: float, y: float, local: bool) -> bool:
    """Whether `x`, `y` is a cell of an exclusive grid that an agent can move to. Outside the bounds there is none.

    All moves must be settled.
    """
    is_inside, (x, y) = _is_inside(index, x, y), _position(index, x, y)
    if local:
        check_reach(control, index, x, y, 0.0)
    return is_inside and not _is_taken(index, live.cell_of(index, x, y))


@kernel
def move_to_any_empty(control: int, index: int, row: int) -> None:
    """Move the agent in `row` to a random empty cell of its exclusive grid, if there is one."""
    settle_moves(control, False)
    if get_int(fixed_int(index, OCCUPANCY), EMPTY_COUNT) == 0 or not live.is_there(index, row):
        return
    columns, size = fixed_int(index, COLUMNS), fixed_float(index, SNAP)
    cell = randomness.integer(control, 0, columns * fixed_int(index, ROWS))
    while _is_taken(index, cell):
        cell = randomness.integer(control, 0, columns * fixed_int(index, ROWS))
    _go(index, row, live.cell_of_row(index, row), cell, False)
    north = cell // columns
    _put(
        index,
        row,
        fixed_float(index, X0) + (cell - north * columns + 0.5) * size,
        fixed_float(index, Y0) + (north + 0.5) * size,
    )


@fallible
def _new_row(index: int) -> int:
    shared = fixed_int(index, live.SHARED_USED)
    row: int = count_up(shared) if shared else get_int(index, live.USED)
    if not shared:
        set_int(index, live.USED, row + 1)
    elif row >= fixed_int(index, live.ROOM):
        raise RuleBroken("turns on several threads have spawned over 1,000,000 agents at once. Run with one thread")
    return row


@kernel
def add(control: int, index: int, x: float, y: float, local: bool) -> int:
    """Add an agent at `x`, `y`, and give its row, or -1 if that cell is taken. The caller sets its other fields.

    Tiles run in any order, so under "local" each tile has its own series of ids.
    """
    settle_moves(control, local)
    x, y = _position(index, x, y)
    if local:
        check_reach(control, index, x, y, 0.0)
    if get_int(control, TURN_BIRTHS) == MAX_TURN_BIRTHS:
        raise RuleBroken("one turn can spawn at most 1,000,000 agents. Spread the births over several agents or ticks")
    cell, agent_id = live.cell_of(index, x, y), get_int(index, live.NEXT_ID)
    if _is_taken(index, cell):
        return -1
    row = _new_row(index)
    if local:
        births = get_int(control, TILE_BIRTHS)
        agent_id += births * get_int(control, TILE_COUNT) + get_int(control, TILE)
        set_int(control, TILE_BIRTHS, births + 1)
        set_int(control, MOST_TILE_BIRTHS, max(get_int(control, MOST_TILE_BIRTHS), births + 1))
        store_float(fixed_int(index, live.HOME_XS), row, x)
        store_float(fixed_int(index, live.HOME_YS), row, y)
    else:
        set_int(index, live.NEXT_ID, agent_id + 1)
    set_int(control, TURN_BIRTHS, get_int(control, TURN_BIRTHS) + 1)
    if row + 1 >= fixed_int(index, live.CROWDED_AT):
        set_int(control, CROWDED, 1)
    store_int(fixed_int(index, IDS), row, agent_id)
    store_byte(fixed_int(index, STATES), row, REAL)
    _put(index, row, x, y)
    _set_taken(index, cell, 1, local)
    live.link(index, row, cell)
    live.register(index, row)
    roster = fixed_int(index, live.ROSTER)
    if roster:
        store_int32(roster, get_int(index, live.LISTED), row)
        set_int(index, live.LISTED, get_int(index, live.LISTED) + 1)
    return row


@kernel
def remove(control: int, index: int, row: int, local: bool) -> None:
    """Hide the agent in `row`, unless it is gone. Its row is given up when the phase ends."""
    settle_moves(control, local)
    if not live.is_there(index, row):
        return
    cell = live.cell_of_row(index, row)
    live.unlink(index, row, cell)
    _set_taken(index, cell, 0, local)
    store_byte(fixed_int(index, STATES), row, LEAVING)
    store_int(outbox.reserve(fixed_int(index, live.DEATHS), 1), 0, row)
    set_int(index, live.DEATH_COUNT, get_int(index, live.DEATH_COUNT) + 1)
    if fixed_int(index, live.ROSTER):
        set_int(index, live.LISTED_GONE, get_int(index, live.LISTED_GONE) + 1)
        if 2 * get_int(index, live.LISTED_GONE) > get_int(index, live.LISTED):
            live.drop_gone_from_roster(index)
