"""The layout of a call, and the order in which calls are delivered."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels.jit import kernel
from life_engine.kernels.machine import advance, mix

# The words of a call. An agent, as the target or as an argument, is a row of its table.
TARGET, SENDER_KEY, HANDLER, ARGUMENTS = range(4)


@kernel
def draw_lots(calls: NDArray[np.int64], width: int, ids: NDArray[np.int64], lots: NDArray[np.int64]) -> None:
    """A number for each call, the same for all from one sender to one target, and fresh for every such pair."""
    for number in range(len(lots)):
        lots[number] = mix(advance(~calls[number * width + SENDER_KEY], ids[calls[number * width + TARGET]]))
