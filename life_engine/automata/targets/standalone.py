"""The standalone script's coordinator, on SciPy's solver. The script holds a copy of this file.

A `grid` is a Cells object, and a `cell` is a cell's number. A comment below repeats this, as the script does not
include this docstring.
"""

from __future__ import annotations

import heapq
import itertools
import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from scipy.integrate import RK45
from scipy.optimize import brentq

from life_engine.automata.targets.files import (
    Area,
    Floats,
    Refusal,
)
from life_engine.automata.targets.outline import DIVERGES, ENDLESS, TOO_STIFF, Outline

Rule = Callable[..., int]
Curve = Callable[[float], Floats]


# The rules call the functions below. `grid` is the Cells, and `cell` counts row by row from the north-west, from 0.


def neighbour(grid: Cells, cell: int, number: int, sign: int = 1) -> int:
    """The cell at the neighbourhood's offset `number`, or at the opposite offset if `sign` is -1.

    It is -1 if that cell is outside the grid or left out.
    """
    east, north = grid.outline.neighbours[number]
    row, column = divmod(cell, grid.area.width)
    row, column = row - sign * north, column + sign * east
    if not (grid.outline.wraps or (0 <= row < grid.area.height and 0 <= column < grid.area.width)):
        return -1
    other = row % grid.area.height * grid.area.width + column % grid.area.width
    return other if grid.present[other] else -1


def value(grid: Cells, row: int, cell: int) -> Any:
    """The cell's stored value of the variable in `row`. Row 0 is the phase."""
    return grid.values[row, cell]


def given(grid: Cells, number: int, cell: int) -> Any:
    """The cell's value of the input or parameter at index `number` of the outline."""
    return grid.given[number][cell]


def side(grid: Cells, watch: int, cell: int) -> bool:
    """Whether the watched comparison numbered `watch` was true when the cell last checked it."""
    return bool(grid.sides[cell] >> watch & 1)


def occurs(grid: Cells, event: int, cell: int) -> bool:
    """Whether the event numbered `event` occurs in the cell in this round."""
    return bool(grid.occurring.get(cell, 0) >> event & 1)


def way(grid: Cells, number: int) -> tuple[Any, float]:
    """The distance to the neighbour at offset `number`, and its bearing in radians, clockwise from the north."""
    east, north = grid.outline.neighbours[number]
    return np.float64(math.hypot(east, north) * grid.area.cell_size), math.atan2(east, north) % math.tau


def place(grid: Cells, cell: int) -> tuple[Any, ...]:
    """The cell's x, y, size, row and column, and the grid's numbers of rows and columns."""
    area, (row, column) = grid.area, divmod(cell, grid.area.width)
    x, y = area.west + (column + 0.5) * area.cell_size, area.north - (row + 0.5) * area.cell_size
    return x, y, area.cell_size, float(row), float(column), float(area.height), float(area.width)


def draw(grid: Cells, cell: int, turn: float, site: int) -> float:
    """A random number in [0, 1), from the seed, the cell, how often it has drawn (`turn`) and the call's `site`.

    It is SplitMix64, keyed as in MARS, so that both draw the same numbers from one seed.
    """
    bits = grid.seed
    for part in (cell + 1, int(turn), site):
        bits = (bits + part * 0x9E3779B97F4A7C15) % 2**64
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            bits = (bits ^ bits >> shift) * factor % 2**64
        bits ^= bits >> 31
    return (bits >> 11) / 2**53


def resolution(time: float) -> float:
    """The interval within which events near `time` count as simultaneous."""
    return 1e-10 * max(1.0, time)


class Cells:
    """The cells of an automaton, with their first values. Times are in the automaton's own unit.

    Each changing cell has a solver of its own, and waits in a queue for the end of its step or for its next event.

    Args:
        outline: What the automaton declares.
        rules: Its eight generated functions.
        area: The grid.
        inputs: For each of `outline.given`, a value for each cell. A cell with a NaN is left out. The arrays are not
            copied, and may be changed between calls of `advance`.
        seed: The seed of `random()`.
    """

    def __init__(self, outline: Outline, rules: Sequence[Rule], area: Area, inputs: list[Floats], seed: int) -> None:
        self.outline, self.area, self.given, self.seed = outline, area, inputs, seed
        self.begin, self.derivatives, self.watch, self.events, self.select, self.stirred, self.react = rules[:7]
        self.measure, count = rules[7], area.width * area.height
        self.present = ~np.isnan(sum(inputs, np.zeros(count)))
        self.cells: list[int] = np.flatnonzero(self.present).tolist()
        self.values = np.full((len(outline.state), count), np.nan)
        self.moving = slice(1, 1 + sum(each.continuous for each in outline.state))
        self.sides, self.holds = [0] * count, [0] * count
        self.occurring = dict.fromkeys(self.cells, 1)  # the event "start"
        self.plans: dict[int, tuple[int, Any, Curve]] = {}  # a serial number, the solver, and the curve of its step
        # Each entry has a time, the plan's serial number, the cell, and whether it is an event or the end of a step.
        self.queue: list[tuple[float, int, int, bool]] = []
        self.serial, self.now, self.horizon = itertools.count(), 0.0, 0.0
        self.changes: dict[int, int] = {}
        self.counted_since = 0.0
        for cell in self.cells:
            self.values[0, cell] = 0.0
            self.begin(self, cell, 0.0, None, self.values[:, cell])
            self._look(cell)
            self._choose_phase(cell)

    def _stop(self, cell: int, line: int, cause: str, time: float) -> Refusal:
        x, y, *_ = place(self, cell)
        return Refusal(self.outline.failure(line, cause, *divmod(cell, self.area.width), x, y, time))

    def _count(self, cell: int, line: int) -> None:
        self.changes[cell] = self.changes.get(cell, 0) + 1
        if self.changes[cell] > self.outline.most_changes(self.area.width, self.area.height):
            raise self._stop(cell, line, ENDLESS, self.now)

    def _watches(self, cell: int, time: float, state: Floats) -> tuple[int, Floats]:
        gaps = np.empty(len(self.outline.watches))
        return self.watch(self, cell, time, state, gaps), gaps

    def _look(self, cell: int) -> int:
        before, self.sides[cell] = self.sides[cell], self._watches(cell, self.now, self.values[self.moving, cell])[0]
        return before ^ self.sides[cell]

    def _choose_phase(self, cell: int) -> bool:
        if (phase := self.select(self, cell, self.now, None, None)) in (-1, self.values[0, cell]):
            return False
        self.values[0, cell] = phase
        self._count(cell, self.outline.phase_lines[phase])
        return True

    def _first_event(self, cell: int, curve: Curve, start: float, end: float) -> float | None:
        """The first time in a step at which a watched comparison changes, or None.

        It samples the watches, and also probes where a parabola through three samples comes closest to a change.
        """
        sides, times = self.sides[cell], np.linspace(start, end, 5)
        seen = [self._watches(cell, time, state) for time, state in zip(times, curve(times).T, strict=True)]  # type: ignore[arg-type]
        gaps = np.array([each for _, each in seen])
        bends = gaps[:-2] - 2 * gaps[1:-1] + gaps[2:]
        offsets = (gaps[:-2] - gaps[2:]) / (2 * bends)
        near = (abs(offsets) < 1) & (gaps[1:-1] / bends < 0.5 * offsets**2 + 0.25)
        probes = (times[1:-1, None] + offsets * (times[1] - times[0]))[near]
        turned = [time for time, (found, _) in zip(times[1:], seen[1:], strict=True) if found != sides]
        turned += [time for time in probes if self._watches(cell, time, curve(time))[0] != sides]
        if not turned:
            return None
        time = self._locate(cell, curve, sides, max(times[times < min(turned)], default=start), min(turned))
        limit = time + resolution(time)
        for _ in self.outline.watches:
            if (sides := self._watches(cell, time, curve(time))[0]) == self._watches(cell, limit, curve(limit))[0]:
                break
            time = self._locate(cell, curve, sides, time, limit)
        return float(time)

    def _locate(self, cell: int, curve: Curve, sides: int, before: float, after: float) -> float:
        """Find the first time past a change of any watch: Brent's method guesses from one, and bisection refines it."""
        watch = (self._watches(cell, after, curve(after))[0] ^ sides).bit_length() - 1
        guesses = []
        try:
            root = brentq(lambda time: self._watches(cell, time, curve(time))[1][watch], before, after, xtol=1e-18)
            guesses = [root * (1 - 1e-15), root, root * (1 + 1e-15)]
        except (ValueError, RuntimeError):  # the watch jumps, or has no value on one side
            pass
        while after - before > 2.3e-15 * max(after, 1e-3):
            time = guesses.pop() if guesses else (before + after) / 2
            if before < time < after:
                before, after = (time, after) if self._watches(cell, time, curve(time))[0] == sides else (before, time)
        return after

    def _rests(self, cell: int, state: Floats) -> bool:
        rates = np.empty(len(state))
        if self.derivatives(self, cell, self.now, state, rates) == 2 or rates.any():
            return False
        timings = {timing for _, timing in self.outline.watches}
        last = self.horizon + resolution(self.horizon)
        return "time" not in timings and (
            "alarm" not in timings or self._watches(cell, last, state)[0] == self.sides[cell]
        )

    def _plan(self, cell: int) -> None:
        state = self.values[self.moving, cell].copy()
        if self.now >= self.horizon or self._rests(cell, state):
            return

        def rates(time: float, state: Floats) -> Floats:
            out = np.zeros(len(state))
            self.derivatives(self, cell, time, state, out)
            return out

        if not (finite := np.isfinite(state + rates(self.now, state))).all():
            raise self._diverged(cell, DIVERGES, int(finite.argmin()), self.now)
        span, tolerance = self.horizon - self.now, self.outline.tolerance
        steps = {
            "first_step": min(span, self.outline.longest_step or span),
            "max_step": self.outline.longest_step or span,
        }
        state = state if len(state) else np.zeros(1)  # a cell with no continuous variable still watches the time
        self._step(cell, RK45(rates, self.now, state, self.horizon, rtol=tolerance, atol=tolerance * 1e-3, **steps))

    def _diverged(self, cell: int, cause: str, number: int, time: float) -> Refusal:
        line = self.outline.ode_lines[int(self.values[0, cell])][number]
        return self._stop(cell, line, cause.format(self.outline.state[number + 1].name), time)

    def _step(self, cell: int, solver: Any) -> None:
        solver.step()
        if solver.status == "failed" or not np.isfinite(solver.y).all() or solver.nfev > 6_000_000:
            cause = TOO_STIFF if solver.nfev > 6_000_000 else DIVERGES
            raise self._diverged(cell, cause, int(np.argmax(abs(solver.f))), solver.t)
        curve, is_last = solver.dense_output(), solver.status == "finished"
        self.plans[cell] = (serial := next(self.serial)), solver, curve
        end = solver.t + resolution(solver.t) * is_last
        event = self._first_event(cell, curve, solver.t_old, end) if self.outline.watches else None
        if event is not None or not is_last:
            heapq.heappush(self.queue, (solver.t if event is None else event, serial, cell, event is not None))

    def _interrupt(self, cell: int) -> None:
        if plan := self.plans.pop(cell, None):
            self.values[self.moving, cell] = plan[2](self.now)[: self.moving.stop - 1]

    def _instant(self, news: set[int]) -> None:
        """Run rounds until nothing more fires. A cell sees its neighbours as they were when the round began."""
        outline, numbers, touched = self.outline, range(len(self.outline.neighbours)), set(news)
        if self.now - self.counted_since > 1e-6 * max(1.0, self.now):
            self.changes, self.counted_since = {}, self.now
        while news:
            candidates = set(news)
            for cell in news:
                self._interrupt(cell)
                if turned := self._look(cell):
                    self._count(cell, outline.watches[turned.bit_length() - 1][0])
                before, self.holds[cell] = self.holds[cell], self.events(self, cell, self.now, None, None)
                self.occurring[cell] = self.occurring.get(cell, 0) | self.holds[cell] & ~before
                if outline.always_heard or self.occurring[cell] & outline.heard:
                    candidates.update(neighbour(self, cell, number, -1) for number in numbers)
            results = {}
            for cell in sorted(candidates - {-1}):
                if self.stirred(self, cell, self.now, None, None):
                    read = {neighbour(self, cell, number) for number in numbers if outline.reads_moving_neighbours}
                    for each in read - {-1} | {cell}:
                        self._interrupt(each)
                        touched.add(each)
                    if outcome := self.react(self, cell, self.now, None, out := np.empty(len(self.values))):
                        results[cell] = outcome, out
            self.occurring = {}
            for cell, (outcome, out) in results.items():
                self.values[:, cell], self.occurring[cell] = out, outcome & 0x7FFFFFFF
                self._count(cell, outcome >> 32)
                self._look(cell)
            news = {cell for cell in news | results.keys() if self._choose_phase(cell)} | results.keys()
        for cell in touched:
            self._plan(cell)

    def advance(self, horizon: float) -> None:
        """Run until the time `horizon`. The inputs may have changed since the last call.

        Raises Refusal if an ODE diverges or is too stiff, or if the events of one instant never end.
        """
        self.horizon = horizon
        self._instant(set(self.cells))
        due: set[int] = set()
        limit = math.inf
        while self.queue or due:
            if self.queue and self.queue[0][0] <= limit:
                time, serial, cell, is_event = heapq.heappop(self.queue)
                if self.plans.get(cell, (None,))[0] != serial:
                    continue
                if is_event:
                    limit, self.now = min(limit, time + resolution(time)), max(self.now, time)
                    due.add(cell)
                else:
                    self._step(cell, self.plans[cell][1])
            else:
                self._instant(due)
                due, limit = set(), math.inf
        self.now = max(self.now, horizon)
        for cell in list(self.plans):
            self._interrupt(cell)

    def measures(self) -> dict[str, float | None]:
        """The value of each of the outline's measures, by name. It is None where it is not a finite number."""
        terms = np.empty((len(self.cells), len(self.outline.measures)))
        for cell, out in zip(self.cells, terms, strict=True):
            self.measure(self, cell, self.now, None, out)
        statistics: dict[str, Any] = {"total": np.sum, "mean": np.mean, "least": np.min, "most": np.max}
        found = {}
        for each, column in zip(self.outline.measures, terms.T, strict=True):
            known = column[~np.isnan(column)]
            result = float(statistics[each.statistic](known)) if len(known) or each.statistic == "total" else math.nan
            found[each.name] = result if math.isfinite(result) else None
        return found
