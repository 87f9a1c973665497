"""Sums by place, in fixed point, so that the order of the terms does not matter.

A `place` is a whole number from 0 that the model chooses. `tally` is the address of a tally's block.
"""

from __future__ import annotations

import math

from life_engine.kernels import outbox
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import checked_add, fixed_int, get_int, load_int, set_int, store_int

NOW, NOW_COUNT, BEFORE, BEFORE_COUNT, TALLY_SLOTS = range(5)
UNIT = 2.0**-24
MAX_PLACES = 1 << 28


@fallible
def add(box: int, place: int, amount: float) -> None:
    """Add `amount`, rounded to a multiple of UNIT, to the sum of a place.

    The outbox `box` serves as an array that grows to the highest place. Raises ValueError, IndexError or OverflowError
    if the amount, the place or the sum is out of range.
    """
    if not abs(amount) < 1e11:
        raise ValueError("the amount must be a number below 1e11")
    if not 0 <= place < get_int(box, outbox.USED):
        _grow(box, place)
    sums = get_int(box, outbox.START)
    store_int(sums, place, checked_add(load_int(sums, place), math.floor(amount / UNIT + 0.5)))


@kernel
def _grow(box: int, place: int) -> None:
    if not 0 <= place < MAX_PLACES:
        raise IndexError("a place is a whole number from 0 to 268,435,455")
    missing = place + 1 - get_int(box, outbox.USED)
    fresh = outbox.reserve(box, missing)
    for word in range(missing):
        store_int(fresh, word, 0)


@kernel
def move_all(source: int, target: int) -> None:
    """Add the sums of the outbox at `source` to those of that at `target`, and empty the first."""
    count = get_int(source, outbox.USED)
    if count > get_int(target, outbox.USED):
        _grow(target, count - 1)
    set_int(source, outbox.USED, 0)
    given, sums = get_int(source, outbox.START), get_int(target, outbox.START)
    for place in range(count):
        store_int(sums, place, checked_add(load_int(sums, place), load_int(given, place)))


@primitive
def now(tally: int, place: int) -> float:
    """The sum of a place so far in this tick. It is 0 for a place that has none."""
    return float(load_int(fixed_int(tally, NOW), place)) * UNIT if 0 <= place < fixed_int(tally, NOW_COUNT) else 0.0


@primitive
def with_latest(tally: int, box: int, place: int) -> float:
    """Like `now`, with what has just been added to the outbox `box`."""
    units = load_int(fixed_int(tally, NOW), place) if 0 <= place < fixed_int(tally, NOW_COUNT) else 0
    if 0 <= place < get_int(box, outbox.USED):
        units += load_int(get_int(box, outbox.START), place)
    return float(units) * UNIT


@primitive
def before(tally: int, place: int) -> float:
    """The sum of a place at the end of the last tick. It is 0 for a place that had none."""
    return (
        float(load_int(fixed_int(tally, BEFORE), place)) * UNIT if 0 <= place < fixed_int(tally, BEFORE_COUNT) else 0.0
    )
