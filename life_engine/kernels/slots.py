"""The array of 8-byte slots through which Python and compiled code share addresses and numbers."""

from __future__ import annotations

import enum
from typing import Any

import numpy as np

from life_engine.base.fields import FieldType
from life_engine.base.memory import untouched_zeros

# The control block, at the start of the array, describes the agent whose code is running.
ROW = 0  # its row
BASE = 1  # what the keys of this phase and round derive from
KEY = 2  # its key, which orders its calls and births
STREAM = 3  # its position in its stream of draws
HOME_X, HOME_Y = 4, 5  # where it stood when the phase began
VALUES, MAX_VALUES = 6, 8  # numbers for the message of an error
CAPTURED, MAX_CAPTURED = 14, 64  # variables that a lambda takes from the function around it
LAYER = 78  # in a turn, the position of its layer among the layers of agents
DEPTH = 79  # how many calls of recursive functions are open
CONSTANTS = 80  # the address of the addresses of the NumPy arrays that the running code was translated with
ORDER = 81  # the address of the order in which agents take their turns
TURN_REACH, TURN_CELL = 82, 83  # under "local": the reach as a distance, and the cell size if it counts cells, or 0
TILE, TILE_COUNT, TILE_BIRTHS, MOST_TILE_BIRTHS = range(84, 88)  # under "local", by which newborns are numbered
TURN_BIRTHS = 88  # in this turn
CROWDED = 89  # 1 if a table needs more room before the next turn
FAILED_MOVE = 90  # the place in the user's code of a move that broke a rule, or 0
TIME = 91  # in ticks
SCRATCH = 92  # an arena for what lasts no longer than one agent's turn
MOVES = 97  # an outbox for the positions that have been assigned in a turn, and not yet settled
EVENTS = 100  # the queue of events
GRID_COUNT, GRIDS, MAX_GRIDS = 116, 117, 4  # those whose cells are loaded ahead of a turn, with 7 slots each
WROTE_NAN = 145  # 1 if NaN has gone to an agent's field since the run last looked for it
PORTABLE = 146  # 1 if draws use the engine's own elementary functions
LINES, MAX_FUNCTIONS = 147, 1024  # the line on which each translated function stands, or 0
CHOSEN, MAX_CHOSEN = LINES + MAX_FUNCTIONS, 2048  # the rows of a batch of agents that are about to act, as int32
MARKS = CHOSEN + MAX_CHOSEN // 2  # a byte for each row of that batch, which says whether it acts
CONTROL_SLOTS = MARKS + MAX_CHOSEN // 8
# A loop in lanes chooses no rows. It keeps there the notes of a batch, and whether a lane has something to post.
SAVED, POSTS = CHOSEN, MARKS

_CAPACITY = 1 << 16


class RuleBroken(Exception):
    """Raised by compiled code, which cannot format text: the message's numbers are in the VALUES slots."""


MAX_DEPTH = 1000  # of recursion
TOO_DEEP = f"more than {MAX_DEPTH:,} recursive calls are open at once. Give the recursion an end, or write a loop"


class Raised(Exception):
    """A `raise` or a failed `assert` in translated code. Its argument is the number of its message in its module."""


class Own(enum.Enum):
    """The kinds of block of which each thread has its own."""

    RECORDS = enum.auto()  # an outbox, to whose records those of the other threads are appended
    SUMS = enum.auto()  # a tally's outbox, to whose sums theirs are added
    ARENA = enum.auto()  # for what lasts no longer than one agent's turn
    CORNERS = enum.auto()  # the address of room for a shape


class Block(int):
    """A run of slots. As a number it is their address, so it can be passed to native functions."""

    offset: int
    ints: np.ndarray[Any, np.dtype[np.int64]]
    floats: np.ndarray[Any, np.dtype[np.float64]]

    def part(self, first: int, size: int) -> Block:
        """The block of `size` slots that begins at this one's slot `first`."""
        block, ints = Block(self + 8 * first), self.ints[first : first + size]
        block.offset, block.ints, block.floats = self.offset + first, ints, ints.view(np.float64)
        return block


class Slots:
    """Hands out blocks. The same model always gets the same offsets, which compiled code relies on.

    Attributes:
        all: All slots, of which the first `used` have been handed out.
        own: The blocks of which each thread has its own, by their offsets.
        pointers: The slots that hold the address of such a block, or of one with counts that a thread changes.
    """

    def __init__(self) -> None:
        array = untouched_zeros(_CAPACITY, np.int64)
        self.all = Block(array.ctypes.data)
        self.all.offset, self.all.ints, self.all.floats = 0, array, array.view(np.float64)
        self.used = 0
        self.own: dict[int, Own] = {}
        self.pointers: list[int] = []
        self.control = self.block(CONTROL_SLOTS)

    def block(self, size: int) -> Block:
        """The next `size` slots, which start as 0. Raises MemoryError if too few are left."""
        if self.used + size > _CAPACITY:
            raise MemoryError("the model has too many layers and fields")
        self.used += size
        return self.all.part(self.used - size, size)


class SlotValue:
    """A read-only attribute that lives in a slot of its owner's `_block`."""

    def __init__(self, slot: int, type: FieldType) -> None:
        """`slot` counts from the start of the owner's block, and `type` says how the value is stored."""
        self.slot = slot
        self.type = type

    def __set_name__(self, owner: type, name: str) -> None:
        self.name = name

    def __get__(self, owner: Any, _: type | None = None) -> Any:
        return None if owner is None else self.read(owner._block)

    def __set__(self, owner: Any, value: Any) -> None:
        raise AttributeError(f'"{self.name}" is set by the scenario and cannot be changed')

    def read(self, block: Block) -> Any:
        """The value in its slot of `block`, as a Python object."""
        return self.type.decode((block.floats if self.type.kind == "float" else block.ints).item(self.slot))

    def write(self, block: Block, value: Any) -> None:
        """Store `value` in its slot of `block`. It raises as `FieldType.encode` does."""
        (block.floats if self.type.kind == "float" else block.ints)[self.slot] = self.type.encode(value)
