"""Finds agents while they take turns: by cell, by id and at random. Each change to a layer shows at once.

`index` is the address of a layer's index block, whose later slots describe these three structures. Each exists only if
the running code needs it, and is kept up to date while it does:

    links       for each cell, a chain of the rows in it, by id
    directory   a hash table of chains, from an id to its row
    roster      the rows by id. Removed agents stay in it until they are half of it

A removed agent keeps its row, in the state LEAVING, until the phase ends.
"""

from __future__ import annotations

from life_engine.kernels import randomness
from life_engine.kernels.cells import (
    COLUMNS,
    HOLE,
    INDEX_SLOTS,
    LEAVING,
    PER_X,
    PER_Y,
    REAL,
    ROWS,
    SHADOW,
    X0,
    Y0,
    Ints,
)
from life_engine.kernels.jit import kernel, primitive
from life_engine.kernels.machine import (
    advance,
    fixed_float,
    fixed_int,
    get_int,
    high_product,
    load_byte,
    load_float,
    load_int,
    load_int32,
    mix,
    set_int,
    store_int32,
)

# The addresses of columns. HOME_XS and HOME_YS say where each agent began the phase.
IDS, XS, YS, STATES, HOME_XS, HOME_YS = range(INDEX_SLOTS, INDEX_SLOTS + 6)
# The addresses of the three structures, or 0, and their sizes. The roster begins with the rows from 0 up to IN_PLACE.
HEADS, NEXTS, BUCKETS, CHAINS, LAST_BUCKET, ROSTER, IN_PLACE, LISTED, LISTED_GONE = range(HOME_YS + 1, HOME_YS + 10)
# Rows in use; the number of rows at which Python must make room; the next id; all deaths so far, and their outbox.
USED, CROWDED_AT, NEXT_ID, DEATH_COUNT, DEATHS = range(LISTED_GONE + 1, LISTED_GONE + 6)
# What the keys of this phase derive from. The block of the taken cells, or 0 unless the layer is exclusive.
BASE, OCCUPANCY = DEATHS + 1, DEATHS + 2
# Under "local": the reach of a move as a distance, and the cell size if it counts cells. Where other ranks hold some of
# the agents: the address and the number of the sorted ids that references name and no rank has. Otherwise -1 of them.
MOVE_REACH, MOVE_CELL, GONE_IDS, GONE_COUNT = range(OCCUPANCY + 1, OCCUPANCY + 5)
# While several threads take turns: the address of the USED in which they all count, and the rows that the table has
# room for. Otherwise that address is 0.
SHARED_USED, ROOM, LIVE_SLOTS = range(GONE_COUNT + 1, GONE_COUNT + 4)


@primitive
def is_there(index: int, row: int) -> bool:
    """Whether the agent in `row` has not been removed."""
    state = load_byte(fixed_int(index, STATES), row)
    return bool(state != LEAVING and state != HOLE)


@primitive
def cell_of(index: int, x: float, y: float) -> int:
    """The number of the cell that holds `x`, `y`, which lies within the bounds. Rows count from the south."""
    columns: int = fixed_int(index, COLUMNS)
    column = min(int((x - fixed_float(index, X0)) * fixed_float(index, PER_X)), columns - 1)
    row = min(int((y - fixed_float(index, Y0)) * fixed_float(index, PER_Y)), fixed_int(index, ROWS) - 1)
    return int(row * columns + column)


@primitive
def cell_of_row(index: int, row: int) -> int:
    """The cell of the agent in `row`, whose position is settled."""
    return cell_of(index, load_float(fixed_int(index, XS), row), load_float(fixed_int(index, YS), row))


@primitive
def link(index: int, row: int, cell: int) -> None:
    """Enter `row` in the chain of a `cell`, if the layer has links."""
    heads, nexts, ids = fixed_int(index, HEADS), fixed_int(index, NEXTS), fixed_int(index, IDS)
    if heads:
        pointer = heads + 4 * cell
        following = load_int32(pointer, 0)
        while following >= 0 and load_int(ids, following) < load_int(ids, row):
            pointer = nexts + 4 * following
            following = load_int32(pointer, 0)
        store_int32(nexts, row, following)
        store_int32(pointer, 0, row)


@primitive
def unlink(index: int, row: int, cell: int) -> None:
    """Take `row` out of the chain of the `cell` that it is in, if the layer has links."""
    heads, nexts = fixed_int(index, HEADS), fixed_int(index, NEXTS)
    if heads:
        pointer = heads + 4 * cell
        while load_int32(pointer, 0) != row:
            pointer = nexts + 4 * load_int32(pointer, 0)
        store_int32(pointer, 0, load_int32(nexts, row))


@kernel
def link_all(index: int) -> None:
    """Enter all real agents in empty links. It goes backwards, since in a sorted table each then heads its chain."""
    for row in range(get_int(index, USED) - 1, -1, -1):
        if load_byte(fixed_int(index, STATES), row) == REAL:
            link(index, row, cell_of_row(index, row))


@kernel
def relink(index: int, rows: Ints, entering: bool) -> None:
    """Enter those of the `rows` that hold real agents in the links if `entering`, and otherwise take them out."""
    for row in rows:
        if load_byte(fixed_int(index, STATES), row) == REAL:
            if entering:
                link(index, row, cell_of_row(index, row))
            else:
                unlink(index, row, cell_of_row(index, row))


@primitive
def register(index: int, row: int) -> None:
    """Enter `row` in the directory, if the layer has one."""
    buckets = fixed_int(index, BUCKETS)
    if buckets:
        bucket = mix(load_int(fixed_int(index, IDS), row)) & fixed_int(index, LAST_BUCKET)
        store_int32(fixed_int(index, CHAINS), row, load_int32(buckets, bucket))
        store_int32(buckets, bucket, row)


@kernel
def register_from(index: int, first: int) -> None:
    """Enter the agents from the row `first` on in the directory, with those that were removed in this phase."""
    for row in range(first, get_int(index, USED)):
        state = load_byte(fixed_int(index, STATES), row)
        if state != HOLE and state != SHADOW:
            register(index, row)


@primitive
def row_of(index: int, wanted: int) -> int:
    """The row of the agent whose id is `wanted`, even if it was removed in this phase. Otherwise -1."""
    if wanted < 0:
        return -1
    ids, states = fixed_int(index, IDS), fixed_int(index, STATES)
    if wanted < get_int(index, USED) and load_int(ids, wanted) == wanted and load_byte(states, wanted) == REAL:
        return wanted  # as it is until rows are moved, and with one miss of the cache less
    row: int = load_int32(fixed_int(index, BUCKETS), mix(wanted) & fixed_int(index, LAST_BUCKET))
    while row >= 0 and (load_int(ids, row) != wanted or load_byte(states, row) == HOLE):
        row = load_int32(fixed_int(index, CHAINS), row)
    return row


@primitive
def find(index: int, wanted: int) -> int:
    """The row of the agent whose id is `wanted`, or -1 if it is gone."""
    row = row_of(index, wanted)
    return row if row >= 0 and is_there(index, row) else -1


@kernel
def drop_gone_from_roster(index: int) -> None:
    """Close the gaps that removed agents have left in the roster."""
    roster, kept = fixed_int(index, ROSTER), 0
    for position in range(get_int(index, LISTED)):
        row = load_int32(roster, position)
        store_int32(roster, kept, row)
        kept += is_there(index, row)
    set_int(index, IN_PLACE, 0)
    set_int(index, LISTED, kept)
    set_int(index, LISTED_GONE, 0)


@primitive
def count(index: int) -> int:
    """The number of agents in the roster that are still there."""
    return int(get_int(index, LISTED) - get_int(index, LISTED_GONE))


@primitive
def draw(control: int, index: int, in_turn: bool) -> int:
    """The row of a random agent, or -1 if there is none. Unless `in_turn`, one that has removed itself still counts.

    The draw is from the stream in the block `control`.
    """
    if count(index) == 0:
        return -1
    while True:
        row = randomness.below(control, get_int(index, LISTED))
        if row >= get_int(index, IN_PLACE):  # otherwise a miss of the cache is spared
            row = load_int32(fixed_int(index, ROSTER), row)
        if not in_turn or get_int(index, LISTED_GONE) == 0 or is_there(index, row):
            return row


@primitive
def first_draw(index: int, base: int, agent_id: int) -> int:
    """The position in the roster that `draw` would try, as the first draw of the stream for `base` and `agent_id`."""
    position: int = high_product(mix(advance(randomness.derive(base, agent_id), 1)), get_int(index, LISTED))
    return position
