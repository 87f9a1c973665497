"""The block that describes a grid of hybrid cells, and what generated rules can ask of it.

`grid` is the address of that block. A `cell` is a number, counted row by row from the north-west. A `time` is in the
automaton's own unit.
"""

from __future__ import annotations

from collections.abc import Callable

from life_engine.kernels.cells import Floats
from life_engine.kernels.jit import primitive
from life_engine.kernels.machine import (
    STORE,
    advance,
    fixed_float,
    fixed_int,
    load_byte,
    load_float,
    load_int,
    load_int32,
    mix,
    set_float,
    set_int,
)
from life_engine.native.definitions import Definition, Operation
from life_engine.native.instructions import Code
from life_engine.native.values import FLOAT, INT, Number, Value, constant

# Slots that hold the addresses of the rules.
BEGIN, DERIVATIVES, WATCH, EVENTS, SELECT, STIRRED, REACT, MEASURE = range(8)

# Sizes and settings. CONTINUOUS is the number of continuous variables, which are the rows from 1 of VALUES.
WIDTH, HEIGHT, CELLS, WRAPS, ROWS, CONTINUOUS, WATCHES, NEIGHBOURS, SEED, WEST, NORTH, CELL_SIZE = range(8, 20)
TOLERANCE, LONGEST_STEP, MOST_CHANGES, HEARD, ALWAYS_HEARD, READS_MOVERS, ALARMS, ALWAYS_TIMED = range(20, 28)

# Addresses of arrays with an item, or a row of items, for each cell.
VALUES = 28  # the variables, as they were at the time SINCE
AHEAD = 29  # the continuous variables at the end of the planned step
SINCE, STEP = 30, 31  # STEP is the length to try next, or 0
SIDES, HOLDS, OCCURS = 32, 33, 34  # a bit for each watch; for each event's condition; for each event in this round
FLAGS, CHANGES, STEPS, PLACE = 35, 36, 37, 38  # PLACE is the position in the queue, from 1
# Lists, of which little is ever used. TIMES and QUEUE are the heap of waiting cells. NEWS has the cells that have just
# changed or met an event, CANDIDATES those that may react, and RESULTS the new values of those that did. TOUCHED has
# the cells that take part in this instant, and PARKED those to which nothing happens before the horizon.
TIMES, QUEUE, NEWS, CANDIDATES, TOUCHED, PARKED, RESULTS = range(39, 46)

# Addresses of small arrays.
OFFSETS, GEOMETRY, GIVEN, START, TRIAL, END, SLOPES, CURVE, GAPS = range(46, 55)

# Slots that change while a kernel runs.
NOW, HORIZON, QUEUED, NEWS_COUNT, TOUCHED_COUNT, PARKED_COUNT, EPOCH, EPOCH_TIME, WORK = range(55, 64)
FAILURE, FAILED_CELL, FAILED_TIME, FAILED_PART = range(64, 68)

PORTABLE, SLOTS = 68, 69  # 1 if the coordinator uses the engine's own elementary functions

# The bits of FLAGS. A STILL cell has ODEs whose rates are 0, and a DUE one is queued for an event.
PRESENT, MOVING, STILL, DUE, AT_HORIZON, IS_PARKED, IS_TOUCHED, MARKED = (1 << bit for bit in range(8))

# Kinds of FAILURE. FAILED_PART is a line, a phase, a watch, and for the last two a continuous variable.
ENDLESS_REACTION, ENDLESS_SELECTION, ENDLESS_WATCH, DIVERGED, STIFF = range(1, 6)

RESOLUTION = 1e-10  # of the time, or of one unit: events that are closer together are simultaneous

store_byte, store_int32 = STORE["uint8"], STORE["int32"]


def as_rule(function: Callable[..., int]) -> Definition:
    """The native form of a generated `function`. It takes the grid, a cell, the time, its state, and room to write."""
    definition = Definition(function, fails=False, is_inlined=False, is_shared=True)
    definition.hints = {"grid": int, "cell": int, "time": float, "state": Floats, "out": Floats, "return": int}
    return definition


def _call_rule(code: Code, address: Number, place: Value, state: Number, out: Number) -> Value:
    unknown_size = constant(0)
    arguments = place, state, unknown_size, out, unknown_size
    return code.call_native(code.pointer(address), INT, arguments, can_fail=False)


call_rule = Operation(_call_rule, (INT, (INT, INT, FLOAT), INT, INT))


@primitive
def ask(grid: int, rule: int, cell: int, time: float, state: int, out: int) -> int:
    """Call the generated rule whose address is in the slot `rule`, and give its result.

    `state` is the address of the cell's continuous variables, and `out` that of room to write. Either is 0 if the rule
    does not use it.
    """
    answer: int = call_rule(fixed_int(grid, rule), (grid, cell, time), state, out)
    return answer


@primitive
def resolution(time: float) -> float:
    """How close two events near this time must be to count as simultaneous."""
    return RESOLUTION * max(1.0, time)


@primitive
def has(grid: int, cell: int, flag: int) -> bool:
    """Whether the bit `flag` is set in the cell's FLAGS."""
    found: bool = load_byte(fixed_int(grid, FLAGS), cell) & flag != 0
    return found


@primitive
def mark(grid: int, cell: int, added: int, removed: int) -> None:
    """Clear the bits `removed` in the cell's FLAGS, and then set the bits `added`."""
    flags = fixed_int(grid, FLAGS)
    store_byte(flags, cell, load_byte(flags, cell) & ~removed | added)


@primitive
def fail(grid: int, kind: int, cell: int, time: float, part: int) -> None:
    """Note a failure of this `kind`, since these kernels cannot raise. The meaning of `part` depends on the kind."""
    set_int(grid, FAILURE, kind)
    set_int(grid, FAILED_CELL, cell)
    set_float(grid, FAILED_TIME, time)
    set_int(grid, FAILED_PART, part)


@primitive
def offset_from(grid: int, cell: int, number: int, sign: int) -> int:
    """The cell at the neighbourhood's offset `number`, or at its opposite if `sign` is -1 and not 1.

    It is -1 if that cell is outside the grid or not PRESENT.
    """
    width, height, offsets = fixed_int(grid, WIDTH), fixed_int(grid, HEIGHT), fixed_int(grid, OFFSETS)
    row = cell // width
    column = cell - row * width + sign * load_int(offsets, 2 * number)
    row -= sign * load_int(offsets, 2 * number + 1)
    if not (0 <= row < height and 0 <= column < width):
        if not fixed_int(grid, WRAPS):
            return -1
        row, column = row % height, column % width
    other: int = row * width + column
    return other if has(grid, other, PRESENT) else -1


# What follows is the vocabulary of generated rules. The standalone script has functions of the same names.


@primitive
def neighbour(grid: int, cell: int, number: int) -> int:
    """The cell's neighbour with this `number`, or -1 if it has none there."""
    return offset_from(grid, cell, number, 1)


@primitive
def value(grid: int, row: int, cell: int) -> float:
    """The cell's stored variable in this `row` of VALUES. Row 0 is the phase."""
    stored: float = load_float(fixed_int(grid, VALUES), row * fixed_int(grid, CELLS) + cell)
    return stored


@primitive
def given(grid: int, number: int, cell: int) -> float:
    """The cell's value of the input with this `number`.

    Each input has an address, and a stride that is 0 if one number serves all cells.
    """
    table = fixed_int(grid, GIVEN)
    stored: float = load_float(load_int(table, 2 * number), cell * load_int(table, 2 * number + 1))
    return stored


@primitive
def side(grid: int, watch: int, cell: int) -> bool:
    """Whether the cell's `watch` was above its threshold when it was last evaluated."""
    above: bool = load_int(fixed_int(grid, SIDES), cell) >> watch & 1 != 0
    return above


@primitive
def occurs(grid: int, event: int, cell: int) -> bool:
    """Whether the `event` with this number occurs in the cell in this round."""
    occurring: bool = load_int32(fixed_int(grid, OCCURS), cell) >> event & 1 != 0
    return occurring


@primitive
def way(grid: int, number: int) -> tuple[float, float]:
    """The distance to the neighbour with this `number`, and its bearing in radians, clockwise from the north."""
    geometry = fixed_int(grid, GEOMETRY)
    return load_float(geometry, 2 * number), load_float(geometry, 2 * number + 1)


@primitive
def place(grid: int, cell: int) -> tuple[float, float, float, float, float, float, float]:
    """The cell's x, y, size, row and column, and then the grid's numbers of rows and columns."""
    width, size = fixed_int(grid, WIDTH), fixed_float(grid, CELL_SIZE)
    row, column = float(cell // width), float(cell % width)
    x, y = fixed_float(grid, WEST) + (column + 0.5) * size, fixed_float(grid, NORTH) - (row + 0.5) * size
    return x, y, size, row, column, float(fixed_int(grid, HEIGHT)), float(width)


@primitive
def draw(grid: int, cell: int, turn: float, site: int) -> float:
    """A uniform draw from [0, 1).

    It is a function of the seed, the cell, how often it has drawn (`turn`), and the place in the rules (`site`).
    """
    bits: int = mix(advance(mix(advance(mix(advance(fixed_int(grid, SEED), cell + 1)), int(turn))), site))
    return (bits >> 11 & 0x1FFFFFFFFFFFFF) * 1.1102230246251565e-16
