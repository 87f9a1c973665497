"""Runs a step in lanes or row by row, whichever has lately been faster. Both give the same result."""

from __future__ import annotations

import time
from collections.abc import Callable

from life_engine.native.definitions import WIDTH

Loop = Callable[[int, int, int], None]  # takes the slots, the first row, and the row after the last

FEWEST_ROWS = 1024  # for which compiling the lanes may pay
_MOST_TRIED = 1 << 14  # rows for each loop, in one trial
_LONGEST_REST = 32  # calls between trials


class LaneChoice:
    """Lanes are slower if many of them drop out, which depends on the agents and can change during a run."""

    def __init__(self, by_rows: Loop, compile_lanes: Callable[[], Loop]) -> None:
        """Choose between the loop that goes `by_rows`, and the one that `compile_lanes` gives."""
        self._by_rows, self._compile_lanes = by_rows, compile_lanes
        self._in_lanes: Loop | None = None
        self._advantage, self._calls, self._next_trial = 0.0, 0, 0

    def __call__(self, slots: int, start: int, stop: int) -> None:
        if stop - start < FEWEST_ROWS:
            return self._by_rows(slots, start, stop)
        in_lanes = self._in_lanes = self._in_lanes or self._compile_lanes()
        self._calls += 1
        if self._calls > self._next_trial:
            self._next_trial = self._calls + min(self._calls // 2, _LONGEST_REST)
            size, seconds = min((stop - start) // 2, _MOST_TRIED) // WIDTH * WIDTH, []
            for loop in (in_lanes, self._by_rows):
                began = time.thread_time()
                loop(slots, start, start := start + size)
                seconds.append(time.thread_time() - began + 1e-9)
            self._advantage = self._advantage / 2 + (seconds[1] - seconds[0]) / sum(seconds)
        return (in_lanes if self._advantage >= 0 else self._by_rows)(slots, start, stop)
