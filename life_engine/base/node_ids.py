"""Numbers the nodes of a network whose data names them by ids."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

_SMALL_IDS = 100_000_000  # a run holds every node up to the highest number


def number_nodes(tails: NDArray[Any], heads: NDArray[Any]) -> tuple[NDArray[np.int64], NDArray[np.int64], NDArray[Any]]:
    """The `tails` and `heads` as numbers from 0, in the order of their ids, and the id of each number."""
    ends = np.concatenate([tails, heads])
    if (tails.dtype == object) != (heads.dtype == object):  # only one column is text
        ends = ends.astype(str).astype(object)
    if ends.dtype == object:  # sorting all of them would be slow
        ids = np.array(sorted(set(ends)), object)
        number_of = {each: number for number, each in enumerate(ids)}
        numbers = np.fromiter(map(number_of.__getitem__, ends), np.int64, len(ends))
    else:
        ids, numbers = np.unique(ends, return_inverse=True)
    return numbers[: len(tails)], numbers[len(tails) :], ids


def can_be_numbers(ids: NDArray[Any]) -> bool:
    """Whether these `ids`, of which there is at least one, can serve as the nodes' numbers."""
    return bool(ids.dtype != object and ids.min() >= 0 and ids.max() < _SMALL_IDS)
