"""Sorts records by two keys, several times faster than NumPy's `lexsort`."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.jit import kernel


@kernel
def _settle_ties(order: NDArray[np.int64], major: NDArray[np.int64], minor: NDArray[np.int64]) -> None:
    """Shell's sort on each run of one major key, by the minor key and then by position."""
    first = 0
    for stop in range(1, len(order) + 1):
        if stop < len(order) and major[order[stop]] == major[order[first]]:
            continue
        gap = 1
        while gap * 9 < stop - first:
            gap = 3 * gap + 1
        while gap:
            for position in range(first + gap, stop):
                record, place = order[position], position
                while place - gap >= first and (minor[order[place - gap]], order[place - gap]) > (
                    minor[record],
                    record,
                ):
                    order[place] = order[place - gap]
                    place -= gap
                order[place] = record
            gap //= 3
        first = stop


def order_by(major: NDArray[Any], minor: NDArray[Any]) -> NDArray[np.int64]:
    """The positions of records, sorted by their `major` key and then by their `minor` key.

    Both keys are arrays of int64. Records with both keys equal keep their order.
    """
    major = np.ascontiguousarray(major)
    order = np.argsort(major)
    _settle_ties(order, major, np.ascontiguousarray(minor))
    return order
