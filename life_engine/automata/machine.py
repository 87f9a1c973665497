"""The arrays of one grid of cells, and the compiled coordinator's view of them."""

from __future__ import annotations

import math
import mmap
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.automata.kernels import grid as g
from life_engine.automata.kernels import instants
from life_engine.automata.kernels.planning import SAMPLES
from life_engine.automata.targets.outline import DIVERGES, ENDLESS, TOO_STIFF, Outline
from life_engine.base.errors import ModelError
from life_engine.base.scenario import Grid

Floats = NDArray[np.float64]
Numbers = NDArray[np.int64]
_MOST_CELLS = 2**31 - 2
_OF_AN_INSTANT = g.NEWS, g.CANDIDATES, g.TOUCHED


def _room(count: int, dtype: type[np.generic]) -> NDArray[Any]:
    """For a list at its longest. Only the pages that are written take memory, and NumPy would ask for huge ones."""
    return np.frombuffer(mmap.mmap(-1, count * np.dtype(dtype).itemsize, flags=mmap.MAP_PRIVATE), dtype)


class Machine:
    def __init__(self, outline: Outline, rules: Sequence[int], grid: Grid, seed: int, *, wraps: bool) -> None:
        """`rules` are the addresses of the compiled ones."""
        self._outline, self._grid = outline, grid
        if (cells := grid.width * grid.height) > _MOST_CELLS:
            raise ModelError(f"An automaton has up to {_MOST_CELLS:,} cells, not {cells:,}. Choose larger ones.")
        self._ints = ints = np.zeros(g.SLOTS, np.int64)
        self._floats = floats = ints.view(np.float64)
        self._address: int = ints.ctypes.data
        rows, movers = len(outline.state), sum(each.continuous for each in outline.state)
        timings = [timing for _, timing in outline.watches]
        ints[: len(rules)] = rules
        ints[g.WIDTH : g.NEIGHBOURS] = grid.width, grid.height, cells, wraps, rows, movers, len(timings)
        ints[g.NEIGHBOURS], ints[g.SEED] = len(outline.neighbours), seed
        floats[g.WEST : g.CELL_SIZE + 1] = grid.xmin, grid.ymax, grid.cell_size
        floats[g.TOLERANCE], floats[g.LONGEST_STEP] = outline.tolerance, outline.longest_step or math.inf
        ints[g.MOST_CHANGES], ints[g.HEARD] = outline.most_changes(grid.width, grid.height), outline.heard
        ints[g.ALWAYS_HEARD], ints[g.READS_MOVERS] = outline.always_heard, outline.reads_moving_neighbours
        ints[g.ALARMS] = sum(1 << number for number, timing in enumerate(timings) if timing == "alarm")
        ints[g.ALWAYS_TIMED] = "time" in timings

        ways = [(math.hypot(*each) * grid.cell_size, math.atan2(*each) % math.tau) for each in outline.neighbours]
        self._arrays: dict[int, NDArray[Any]] = {
            g.VALUES: np.full((rows, cells), np.nan),
            g.AHEAD: np.zeros(cells * movers),
            g.RESULTS: _room(cells * (rows + 1), np.float64),
            g.TIMES: _room(cells + 1, np.float64),
            g.FLAGS: np.zeros(cells, np.uint8),
            g.OFFSETS: np.array(outline.neighbours, np.int64),
            g.GEOMETRY: np.array(ways),
            g.GIVEN: np.zeros((len(outline.given), 2), np.int64),
            g.GAPS: np.zeros((SAMPLES + 2) * len(timings)),
            **{slot: np.zeros(cells) for slot in (g.SINCE, g.STEP)},
            **{slot: np.zeros(cells, np.int64) for slot in (g.SIDES, g.CHANGES)},
            **{slot: np.zeros(cells, np.int32) for slot in (g.HOLDS, g.OCCURS, g.STEPS, g.PLACE)},
            **{slot: _room(cells + 1, np.int32) for slot in (g.QUEUE, g.PARKED, *_OF_AN_INSTANT)},
            **{slot: np.zeros(7 * movers) for slot in (g.START, g.TRIAL, g.END, g.SLOPES, g.CURVE)},
        }
        for slot, array in self._arrays.items():
            ints[slot] = array.ctypes.data
        self.values: Floats = self._arrays[g.VALUES]
        self.given: dict[int, Floats] = {}

    @property
    def now(self) -> float:
        return float(self._floats[g.NOW])

    @property
    def work(self) -> int:
        """How often a cell has been planned, or asked whether it reacts."""
        return int(self._ints[g.WORK])

    def give(self, number: int, values: Floats) -> None:
        """One value for all cells, or one for each."""
        self.given[number] = values
        self._arrays[g.GIVEN][number] = values.ctypes.data, len(values) > 1

    def having(self, flag: int) -> NDArray[np.bool_]:
        found: NDArray[np.bool_] = self._arrays[g.FLAGS] & flag != 0
        return found

    def is_present(self, cells: Numbers) -> NDArray[np.bool_]:
        found: NDArray[np.bool_] = self._arrays[g.FLAGS][cells] & g.PRESENT != 0
        return found

    def begin(self, present: NDArray[np.bool_]) -> None:
        self._arrays[g.FLAGS][:] = present
        instants.begin(self._address)
        self._run(0.0, np.empty(0, np.int64))
        for slot in _OF_AN_INSTANT:  # the start filled them, which few later instants do
            self._arrays[slot] = _room(len(self._arrays[slot]), np.int32)
            self._ints[slot] = self._arrays[slot].ctypes.data

    def advance(self, horizon: float, changed: Numbers, roused: Numbers) -> None:
        """`changed` cells have other values or inputs, and `roused` ones only other rates. Neither holds one twice."""
        changed = changed[self.is_present(changed)]
        self._arrays[g.NEWS][: len(changed)], self._ints[g.NEWS_COUNT] = changed, len(changed)
        self._run(horizon, roused)

    def _run(self, horizon: float, roused: Numbers) -> None:
        self._ints[g.EPOCH] += 1
        self._floats[g.EPOCH_TIME] = self.now
        if not self._ints[g.FAILURE]:
            instants.advance(self._address, horizon, roused.ctypes.data, len(roused))
        if self._ints[g.FAILURE]:
            raise ModelError(self._failure())

    def _failure(self) -> str:
        outline, grid = self._outline, self._grid
        kind, cell, part = (int(self._ints[slot]) for slot in (g.FAILURE, g.FAILED_CELL, g.FAILED_PART))
        line, cause = part, ENDLESS
        if kind == g.ENDLESS_SELECTION:
            line = outline.phase_lines[part]
        elif kind == g.ENDLESS_WATCH:
            line = outline.watches[part.bit_length() - 1][0]
        elif kind != g.ENDLESS_REACTION:
            line = outline.ode_lines[int(self.values[0, cell])][part]
            cause = (DIVERGES if kind == g.DIVERGED else TOO_STIFF).format(outline.state[part + 1].name)
        row, column = divmod(cell, grid.width)
        x, y = grid.xmin + (column + 0.5) * grid.cell_size, grid.ymax - (row + 0.5) * grid.cell_size
        return outline.failure(line, cause, row, column, x, y, float(self._floats[g.FAILED_TIME]))

    def measures(self) -> list[float]:
        count = len(self._outline.measures)
        sums = np.append(np.tile([0.0, 0.0, 0.0, math.inf, -math.inf], count), np.zeros(count))
        instants.measure(self._address, count, sums.ctypes.data)
        found = []
        for number, each in enumerate(self._outline.measures):
            cells, total, lost, least, most = sums[5 * number : 5 * number + 5].tolist()
            total += lost if math.isfinite(total) else 0.0
            statistics = {"mean": total / cells, "least": least, "most": most} if cells else {}
            found.append(total if each.statistic == "total" else statistics.get(each.statistic, math.nan))
        return found

    def state(self) -> dict[str, NDArray[Any]]:
        """All that the next `advance` depends on. No plan reaches beyond the horizon, so none needs saving."""
        saved = {"values": g.VALUES, "steps": g.STEP, "sides": g.SIDES, "holds": g.HOLDS}
        return {name: self._arrays[slot] for name, slot in saved.items()} | {"now": self._floats[g.NOW : g.NOW + 1]}

    def restore(self, state: dict[str, NDArray[Any]]) -> None:
        """The next `advance` must rouse all cells."""
        for name, array in self.state().items():
            array[...] = state[name]
        self._arrays[g.FLAGS][:] = ~np.isnan(self.values[0])
