"""Sums by place, in fixed point, so that the order of the terms does not matter.

A `place` is a whole number from 0 that the model chooses. A `box` is the address of an outbox that has a word for each
place up to the highest that is used. After its words comes a byte for each page of them, which says whether the page
has been written. The other pages are never touched, so runs of them cost no memory.
`holding` says which pages this rank has.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.holding import hold
from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import (
    c_calloc,
    c_free,
    c_memmove,
    checked_add,
    fixed_int,
    get_int,
    load_byte,
    load_int,
    set_int,
    store_byte,
    store_int,
)
from life_engine.kernels.outbox import CAPACITY, START, USED

UNIT_BITS = 24
UNIT = 2.0**-UNIT_BITS
MAX_PLACES = 1 << 28
TOO_HIGH = 1 << 15  # for a count that is packed
_FAR_FROM_FULL = 1 << 62  # units
PAGE_SHIFT = 6
PAGE = 1 << PAGE_SHIFT  # places
# The C library clears a smaller block by writing to all of it, and takes one of 32 MiB untouched from the system.
_SMALL_PAGES, _MAPPED_PAGES = 1 << 10, 1 << 16


@primitive
def _written(box: int) -> int:
    return int(get_int(box, START) + 8 * get_int(box, CAPACITY))


@primitive
def _page_count(box: int) -> int:
    return int((get_int(box, USED) + PAGE - 1) >> PAGE_SHIFT)


@kernel
def grow(box: int, place: int) -> None:
    """Let a `box` reach up to a `place`. Raises IndexError if there is no such place, or MemoryError."""
    if not 0 <= place < MAX_PLACES:
        raise IndexError("a place is a whole number from 0 to 268,435,455")
    if place >= get_int(box, CAPACITY):
        pages = min((place >> PAGE_SHIFT) * 3 // 2 + 1, MAX_PLACES >> PAGE_SHIFT)
        pages = max(pages, _MAPPED_PAGES) if pages > _SMALL_PAGES else pages
        start = c_calloc(pages + 1, 8 * PAGE + 1)
        if start == 0:
            raise MemoryError("there is no memory for a tally's places")
        for page in range(_page_count(box)):
            if load_byte(_written(box), page):
                c_memmove(start + 8 * PAGE * page, get_int(box, START) + 8 * PAGE * page, 8 * PAGE)
                store_byte(start + 8 * PAGE * pages, page, 1)
        c_free(get_int(box, START))
        set_int(box, START, start)
        set_int(box, CAPACITY, pages * PAGE)
    set_int(box, USED, max(get_int(box, USED), place + 1))


@fallible
def add(box: int, place: int, amount: float) -> None:
    """Add `amount`, rounded to a multiple of UNIT, to the sum of a place.

    Raises ValueError, IndexError or OverflowError if the amount, the place or the sum is out of range.
    """
    if not abs(amount) < 1e11:
        raise ValueError("the amount must be a number below 1e11")
    if not 0 <= place < get_int(box, USED):
        grow(box, place)
    store_byte(_written(box), place >> PAGE_SHIFT, 1)
    sums = get_int(box, START)
    store_int(sums, place, checked_add(load_int(sums, place), math.floor(amount / UNIT + 0.5)))


@primitive
def add_if_plain(box: int, place: int, amount: float) -> bool:
    """Like `add` with `place` and `amount`. Where that might fail or need memory, it only returns False."""
    if not (abs(amount) < 1e9 and 0 <= place < get_int(box, CAPACITY)):
        return False
    sums = get_int(box, START)
    if not -_FAR_FROM_FULL < (before := load_int(sums, place)) < _FAR_FROM_FULL:
        return False
    set_int(box, USED, max(get_int(box, USED), place + 1))
    store_byte(_written(box), place >> PAGE_SHIFT, 1)
    store_int(sums, place, before + math.floor(amount / UNIT + 0.5))
    return True


@kernel
def clear(box: int) -> None:
    """Set all sums to 0, with no place in use."""
    for page in range(_page_count(box)):
        if load_byte(_written(box), page):
            store_byte(_written(box), page, 0)
            sums = get_int(box, START)
            for place in range(page * PAGE, min((page + 1) * PAGE, get_int(box, USED))):
                store_int(sums, place, 0)
    set_int(box, USED, 0)


@kernel
def move_all(source: int, target: int) -> None:
    """Add the sums of the box at `source` to those of that at `target`, and clear the first."""
    if get_int(target, USED) == 0:
        for slot in range(CAPACITY + 1):
            kept = get_int(target, slot)
            set_int(target, slot, get_int(source, slot))
            set_int(source, slot, kept)
        return
    grow(target, max(get_int(source, USED) - 1, 0))
    given, sums = get_int(source, START), get_int(target, START)
    for page in range(_page_count(source)):
        if load_byte(_written(source), page):
            store_byte(_written(target), page, 1)
            for place in range(page * PAGE, min((page + 1) * PAGE, get_int(source, USED))):
                store_int(sums, place, checked_add(load_int(sums, place), load_int(given, place)))
    clear(source)


@primitive
def at(box: int, holding: int, place: int) -> float:
    """The sum of a place, in a `box` that stays where it is while compiled code runs. It is 0 if it has none."""
    if not 0 <= place < fixed_int(box, USED):
        return 0.0
    hold(holding, place >> PAGE_SHIFT)
    return float(load_int(fixed_int(box, START), place)) * UNIT


@primitive
def with_latest(box: int, added: int, place: int) -> float:
    """Like `at` on one rank, with what has just been added to the box `added`."""
    units = load_int(fixed_int(box, START), place) if 0 <= place < fixed_int(box, USED) else 0
    if 0 <= place < get_int(added, USED):
        units += load_int(get_int(added, START), place)
    return float(units) * UNIT


@kernel
def pack_counts(sums: NDArray[np.int64], counts: NDArray[np.int16]) -> int:
    """Write the `sums` to `counts` as whole numbers. Gives at least the highest, or TOO_HIGH if one does not fit."""
    seen = 0
    for place in range(len(sums)):
        counts[place] = sums[place] >> UNIT_BITS
        seen |= sums[place]
    return TOO_HIGH if seen & ~(TOO_HIGH - 1 << UNIT_BITS) else seen >> UNIT_BITS


@kernel
def unpack_counts(counts: NDArray[np.int16], sums: NDArray[np.int64]) -> None:
    """Fill `sums` with the `counts` that `pack_counts` wrote."""
    for place in range(len(sums)):
        sums[place] = counts[place] << UNIT_BITS
