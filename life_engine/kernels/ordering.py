"""Sorts records by up to three keys, several times faster than NumPy's `lexsort`.

Records are dealt into about as many buckets as there are records, evenly over the range of their keys. So rows, cells
and random numbers take one pass, and a crowded bucket is dealt again over its own range.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.cells import Bytes, Floats, Ints
from life_engine.kernels.jit import kernel, primitive
from life_engine.kernels.machine import float_bits

_FEW = 12  # so many are sorted by insertion
_MOST_BUCKETS = 1 << 18  # their counts then stay in the cache
_SIGN = -(2**63)


@primitive
def _follows(one: int, other: int, first: Ints, second: Ints, third: Ints) -> bool:
    if first[one] != first[other]:
        return bool(first[one] > first[other])
    return bool((second[one], third[one]) > (second[other], third[other]))


@primitive
def _insert_all(order: Ints, first: Ints, second: Ints, third: Ints) -> None:
    for position in range(1, len(order)):
        record, place = order[position], position
        while place and _follows(order[place - 1], record, first, second, third):
            order[place] = order[place - 1]
            place -= 1
        order[place] = record


@primitive
def _bucket(key: int, low: int, shift: int) -> int:
    return (key >> shift) - (low >> shift)


@kernel
def _sort(order: Ints, spare: Ints, first: Ints, second: Ints, third: Ints, keys: int) -> None:
    """Sort the records in `order` by so many `keys`. `spare` has room for them and for the buckets, and 2 more."""
    low = high = first[order[0]]
    for record in order:
        low, high = min(low, first[record]), max(high, first[record])
    if low == high:
        if keys > 1:
            _sort(order, spare, second, third, third, keys - 1)
        return
    shift = 2 if (high >> 1) - (low >> 1) >= 1 << 61 else 0  # or their difference might not fit 64 bits
    while _bucket(high, low, shift) >= min(len(order), _MOST_BUCKETS):
        shift += 1
    dealt, ends = spare[: len(order)], spare[len(order) : len(order) + _bucket(high, low, shift) + 2]
    ends[:] = 0
    for record in order:
        ends[_bucket(first[record], low, shift) + 1] += 1
    largest = 0
    for bucket in range(1, len(ends)):
        largest = max(largest, ends[bucket])
        ends[bucket] += ends[bucket - 1]
    for record in order:
        bucket = _bucket(first[record], low, shift)
        dealt[ends[bucket]] = record
        ends[bucket] += 1
    for position in range(len(order)):
        order[position] = dealt[position]
    start = 0
    while largest > _FEW and start < len(order):
        stop, bucket = start + 1, _bucket(first[order[start]], low, shift)
        while stop < len(order) and _bucket(first[order[stop]], low, shift) == bucket:
            stop += 1
        if stop - start > _FEW:
            _sort(order[start:stop], spare, first, second, third, keys)
        start = stop
    _insert_all(order, first, second, third)


def room_to_sort(count: int, keys: int) -> Ints:
    """What `sort_in_room` needs for a `count` of records with so many `keys`."""
    return np.empty((keys + 2) * count + min(count, _MOST_BUCKETS) + 2, np.int64)


@kernel
def sort_in_room(room: Ints, count: int, keys: int) -> None:
    """`order_by` for native code, for a `count` of records with so many `keys`.

    The first `count` items of `room` get the order. The first key of each record follows them, then the second.
    """
    for position in range(count):
        room[position] = position
    if count > 1:
        second, third = min(keys, 2) * count, keys * count
        _sort(room[:count], room[third + count :], room[count:], room[second:], room[third:], keys)


@primitive
def as_ordered_int(value: float) -> int:
    """A whole number that sorts as the `value` does."""
    bits: int = float_bits(value + 0.0)  # -0.0 equals 0.0
    return ~bits ^ _SIGN if bits < 0 else bits


@kernel
def _as_ordered_ints(values: Floats, keys: Ints) -> None:
    for position in range(len(values)):
        keys[position] = as_ordered_int(values[position])


def _as_key(values: NDArray[Any]) -> Ints:
    if values.dtype.kind != "f":
        return np.ascontiguousarray(values)
    _as_ordered_ints(np.ascontiguousarray(values), keys := np.empty(len(values), np.int64))
    return keys


def order_by(*keys: NDArray[Any]) -> Ints:
    """The positions of records, sorted by the first of one to three `keys`, and where that is equal by the next.

    Keys are arrays of int64, or of float64 with no NaN. Records with all keys equal keep their order.
    """
    order = np.arange(len(keys[0]))
    if len(order) > 1:
        given = list(map(_as_key, keys))
        spare = np.empty(len(order) + min(len(order), _MOST_BUCKETS) + 2, np.int64)
        _sort(order, spare, given[0], given[len(given) > 1], given[-1], len(keys))
    return order


@kernel
def _match(one: Ints, other: Ints, one_matches: Bytes, other_matches: Bytes) -> None:
    """Put 1 into `one_matches` and `other_matches` for each number that the rising `one` and `other` both have."""
    here = there = 0
    while here < len(one) and there < len(other):
        one_matches[here] = other_matches[there] = one[here] == other[there]
        here, there = here + (one[here] <= other[there]), there + (one[here] >= other[there])


def match_sorted(one: Ints, other: Ints) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """Which numbers of the rising `one` the rising `other` has too, and the reverse. `np.isin` takes more memory."""
    _match(one, other, first := np.zeros(len(one), np.uint8), second := np.zeros(len(other), np.uint8))
    return first.view(bool), second.view(bool)


def is_among(numbers: Ints, others: Ints) -> NDArray[np.bool_]:
    """Whether each of the rising `numbers` is one of the rising `others`."""
    return match_sorted(numbers, others)[0]
