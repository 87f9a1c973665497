"""Runs a step in lanes or row by row, whichever has lately been faster. Both give the same result."""

from __future__ import annotations

import functools
import time
from collections.abc import Callable

from life_engine.native.definitions import WIDTH

Loop = Callable[[int, int, int], None]  # takes the slots, the first row, and the row after the last

_FEWEST_ROWS = 256  # in a call
_ROWS_FOR_A_NODE = 4000  # lanes take a while to compile, so that waits until a step has run for so many rows
_MOST_TRIED = 1 << 14  # rows for each loop, in one trial
_LONGEST_REST = 32  # calls between trials


class LazyLanes:
    """The loop in lanes of one step, for all worlds of its model."""

    def __init__(self, compile: Callable[[], Loop], nodes: int) -> None:
        """`compile` gives the loop, for a step with so many `nodes` in its intermediate form."""
        self.compile, self._rows_to_go = functools.cache(compile), _ROWS_FOR_A_NODE * nodes

    def after(self, rows: int) -> Loop | None:
        """The loop, if it is worth compiling with so many further `rows`."""
        self._rows_to_go -= rows
        return self.compile() if self._rows_to_go <= 0 else None


class LaneChoice:
    """Lanes are slower if many of them drop out, which depends on the agents and can change during a run."""

    def __init__(self, by_rows: Loop, lanes: LazyLanes) -> None:
        """Choose between the loop that goes `by_rows`, and that in `lanes`."""
        self._by_rows, self._lanes = by_rows, lanes
        self._advantage, self._calls, self._next_trial = 0.0, 0, 0

    def __call__(self, slots: int, start: int, stop: int) -> None:
        if stop - start < _FEWEST_ROWS or not (in_lanes := self._lanes.after(stop - start)):
            return self._by_rows(slots, start, stop)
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
