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
from life_engine.kernels.portable import FUNCTIONS

Floats = NDArray[np.float64]
Numbers = NDArray[np.int64]
_MOST_CELLS = 2**31 - 2
_INSTANT_LISTS = g.NEWS, g.CANDIDATES, g.TOUCHED


def _reserve(count: int, dtype: type[np.generic]) -> NDArray[Any]:
    """An array for a list at its longest. Only written pages take memory, and NumPy would ask for huge pages."""
    return np.frombuffer(mmap.mmap(-1, count * np.dtype(dtype).itemsize, flags=mmap.MAP_PRIVATE), dtype)


class Machine:
    """The cells of one automaton, run by compiled code. They are numbered row by row from the north-west.

    Times are in the automaton's own unit. Call `give` for each input, then `begin` or `restore`, and then `advance`.

    Attributes:
        values: A row for each variable and a column for each cell. Row 0 is the phase. A cell that is left out is NaN.
        given: The current values of each input, by its index in the outline.
    """

    def __init__(
        self, outline: Outline, rules: Sequence[int], grid: Grid, seed: int, *, wraps: bool, portable: bool = False
    ) -> None:
        """Allocate the arrays. Raises ModelError if the grid has too many cells.

        Args:
            outline: What the automaton declares.
            rules: The addresses of its compiled rules.
            grid: The scenario's grid.
            seed: The seed of `random()`.
            wraps: Whether opposite edges of the grid are joined.
            portable: Whether to use the engine's own elementary functions.
        """
        self._outline, self._grid = outline, grid
        if (cells := grid.width * grid.height) > _MOST_CELLS:
            raise ModelError(f"An automaton has up to {_MOST_CELLS:,} cells, not {cells:,}. Choose larger cells.")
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
        ints[g.PORTABLE] = portable

        hypot, atan2 = (FUNCTIONS[name] if portable else getattr(math, name) for name in ("hypot", "atan2"))
        ways = [(hypot(*each) * grid.cell_size, atan2(*each) % math.tau) for each in outline.neighbours]
        self._arrays: dict[int, NDArray[Any]] = {
            g.VALUES: np.full((rows, cells), np.nan),
            g.AHEAD: np.zeros(cells * movers),
            g.RESULTS: _reserve(cells * (rows + 1), np.float64),
            g.TIMES: _reserve(cells + 1, np.float64),
            g.FLAGS: np.zeros(cells, np.uint8),
            g.OFFSETS: np.array(outline.neighbours, np.int64),
            g.GEOMETRY: np.array(ways),
            g.GIVEN: np.zeros((len(outline.given), 2), np.int64),
            g.GAPS: np.zeros((SAMPLES + 2) * len(timings)),
            **{slot: np.zeros(cells) for slot in (g.SINCE, g.STEP)},
            **{slot: np.zeros(cells, np.int64) for slot in (g.SIDES, g.CHANGES)},
            **{slot: np.zeros(cells, np.int32) for slot in (g.HOLDS, g.OCCURS, g.STEPS, g.PLACE)},
            **{slot: _reserve(cells + 1, np.int32) for slot in (g.QUEUE, g.PARKED, *_INSTANT_LISTS)},
            **{slot: np.zeros(7 * movers) for slot in (g.START, g.TRIAL, g.END, g.SLOPES, g.CURVE)},
        }
        for slot, array in self._arrays.items():
            ints[slot] = array.ctypes.data
        self.values: Floats = self._arrays[g.VALUES]
        self.given: dict[int, Floats] = {}

    @property
    def now(self) -> float:
        """The time that the automaton has reached."""
        return float(self._floats[g.NOW])

    @property
    def work(self) -> int:
        """How often a cell has been planned, or asked whether it reacts."""
        return int(self._ints[g.WORK])

    def give(self, number: int, values: Floats) -> None:
        """Set the input at index `number` to `values`: one for all cells, or one for each. They are not copied."""
        self.given[number] = values
        self._arrays[g.GIVEN][number] = values.ctypes.data, len(values) > 1

    def having(self, flag: int) -> NDArray[np.bool_]:
        """For each cell, whether it has `flag`, one of the bits in `kernels.grid`."""
        found: NDArray[np.bool_] = self._arrays[g.FLAGS] & flag != 0
        return found

    def is_present(self, cells: Numbers) -> NDArray[np.bool_]:
        """For each of the numbered `cells`, whether it takes part and is not left out."""
        found: NDArray[np.bool_] = self._arrays[g.FLAGS][cells] & g.PRESENT != 0
        return found

    def begin(self, present: NDArray[np.bool_]) -> None:
        """Give the cells their first values, and run the instant at time 0. Only the `present` cells take part."""
        self._arrays[g.FLAGS][:] = present
        instants.begin(self._address)
        self._run(0.0, np.empty(0, np.int64))
        for slot in _INSTANT_LISTS:  # the start filled them, which few later instants do
            self._arrays[slot] = _reserve(len(self._arrays[slot]), np.int32)
            self._ints[slot] = self._arrays[slot].ctypes.data

    def advance(self, horizon: float, changed: Numbers, replan: Numbers) -> None:
        """Run until the time `horizon`.

        Args:
            horizon: The time to reach.
            changed: The cells whose values, or inputs that can fire a transition, were changed from outside, each once.
            replan: The cells of which only the rates may have changed, each once.

        Raises:
            ModelError: If an ODE diverges or is too stiff, or if the events of one instant never end.
        """
        changed = changed[self.is_present(changed)]
        self._arrays[g.NEWS][: len(changed)], self._ints[g.NEWS_COUNT] = changed, len(changed)
        self._run(horizon, replan)

    def _run(self, horizon: float, replan: Numbers) -> None:
        self._ints[g.EPOCH] += 1
        self._floats[g.EPOCH_TIME] = self.now
        if not self._ints[g.FAILURE]:
            instants.advance(self._address, horizon, replan.ctypes.data, len(replan))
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
        """The value of each of the outline's measures. Over no cells, a total is 0 and the others are NaN."""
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
        """The arrays that the next `advance` depends on, not copied.

        No cell's plan reaches beyond the horizon, so plans need no saving.
        """
        saved = {"values": g.VALUES, "steps": g.STEP, "sides": g.SIDES, "holds": g.HOLDS}
        return {name: self._arrays[slot] for name, slot in saved.items()} | {"now": self._floats[g.NOW : g.NOW + 1]}

    def restore(self, state: dict[str, NDArray[Any]]) -> None:
        """Copy in the arrays of a saved `state`. The next `advance` must replan all cells."""
        for name, array in self.state().items():
            array[...] = state[name]
        self._arrays[g.FLAGS][:] = ~np.isnan(self.values[0])
