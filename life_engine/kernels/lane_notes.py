"""What a batch of lanes notes for its loop: the columns as they were, and what each lane adds to a tally.

`control` is the address of the control block, which holds the notes.
"""

from __future__ import annotations

from life_engine.kernels import tallies
from life_engine.kernels.jit import fallible, primitive
from life_engine.kernels.machine import (
    bits_float,
    float_bits,
    get_int,
    load_int,
    note_bytes,
    note_word,
    set_int,
    store_int,
)
from life_engine.kernels.slots import POSTS, ROW, SAVED
from life_engine.native.definitions import WIDTH

MOST_SAVED = 16  # columns
# After the columns come a tally's box, a place and an amount for each lane, the batch's first row, and a bit for each
# column that has been saved.
_BOXES, _PLACES, _AMOUNTS, _FIRST = range(SAVED + MOST_SAVED * WIDTH, SAVED + (MOST_SAVED + 4) * WIDTH, WIDTH)
_SAVED_BITS = _FIRST + 1


@primitive
def begin(control: int, first: int) -> None:
    """Begin the notes of the batch whose `first` row is given."""
    store_int(control, _FIRST, first)
    store_int(control, _SAVED_BITS, 0)


@primitive
def is_saved(control: int, number: int) -> bool:
    """Whether the batch has saved the column with this `number` among those that its step can write."""
    return bool(load_int(control, _SAVED_BITS) >> number & 1)


@primitive
def save(control: int, number: int, column: int, size: int) -> None:
    """Before a write, save the batch's rows of the `column` with this `number`, whose items have this `size`."""
    if not is_saved(control, number):
        note_word(control, _SAVED_BITS, load_int(control, _SAVED_BITS) | 1 << number)
        note_bytes(control + 8 * (SAVED + WIDTH * number), column + size * load_int(control, _FIRST), size * WIDTH)


@fallible
def add_to_tally(control: int, box: int, place: int, amount: float) -> None:
    """Note a call of `tallies.add` with `box`, `place` and `amount`. A lane that has noted one before drops out."""
    if get_int(control, POSTS):
        raise LookupError("a lane has room for one note")
    set_int(control, POSTS, 1)
    notes, row = control - 8 * load_int(control, _FIRST), get_int(control, ROW)
    note_word(notes + 8 * _BOXES, row, box)
    note_word(notes + 8 * _PLACES, row, place)
    note_word(notes + 8 * _AMOUNTS, row, float_bits(amount))


@primitive
def add_noted(control: int, lane: int) -> bool:
    """Add to a tally what a `lane` has noted. Returns False if that is left to its agent's own code."""
    box, place = load_int(control, _BOXES + lane), load_int(control, _PLACES + lane)
    return tallies.add_if_plain(box, place, bits_float(load_int(control, _AMOUNTS + lane)))
