"""The layout of a call, and the order in which calls are delivered."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.jit import kernel
from life_engine.kernels.machine import advance, mix

# The words of a call. An agent, as the target or as an argument, is a row of its table.
TARGET, SENDER_KEY, HANDLER, ARGUMENTS = range(4)


@kernel
def draw_random_keys(
    calls: NDArray[np.int64], width: int, ids: NDArray[np.int64], random_keys: NDArray[np.int64]
) -> None:
    """Fill `random_keys` with the number by which each of the `calls` is ordered.

    All calls from one sender to one target get the same number, and every such pair gets its own. A call has `width`
    words, and `ids` is the id column of the targets' table.
    """
    for number in range(len(random_keys)):
        random_keys[number] = mix(advance(~calls[number * width + SENDER_KEY], ids[calls[number * width + TARGET]]))
