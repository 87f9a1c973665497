"""One step of one cell's ODEs, by the method of order 5 of Dormand and Prince, and the curve through that step.

Slopes are kept as their differences from the first, so that a constant rate is integrated with no error at all.

`grid` is the address of the grid's block, `cell` is a cell's number, and `step` is the step's length in time.
"""

from __future__ import annotations

import math

from life_engine.automata.kernels import grid as g
from life_engine.kernels.jit import infallible, primitive
from life_engine.kernels.machine import fixed_float, fixed_int, load_float, store_float

Weights = tuple[float, float, float, float, float, float]  # of the slopes after the first
_FLOOR = 1e-3  # below this size, a value's error is judged as if it had this size


@primitive
def load_state(grid: int, cell: int) -> None:
    """Copy the cell's continuous variables to START."""
    for number in range(fixed_int(grid, g.CONTINUOUS)):
        store_float(fixed_int(grid, g.START), number, g.value(grid, number + 1, cell))


@primitive
def store_state(grid: int, cell: int, state: int) -> None:
    """Set the cell's continuous variables to the values at the address `state`."""
    for number in range(fixed_int(grid, g.CONTINUOUS)):
        store_float(
            fixed_int(grid, g.VALUES), (number + 1) * fixed_int(grid, g.CELLS) + cell, load_float(state, number)
        )


@primitive
def _weighted(grid: int, number: int, weights: Weights) -> float:
    """The weighted sum of one variable's slopes. One whose weight is 0 may not have been computed yet."""
    slopes, count, total = fixed_int(grid, g.SLOPES), fixed_int(grid, g.CONTINUOUS), 0.0
    for stage in range(6):
        if weights[stage] != 0.0:
            total += weights[stage] * (load_float(slopes, (stage + 1) * count + number) - load_float(slopes, number))
    return total


@primitive
def _stage(grid: int, cell: int, time: float, step: float, stage: int, share: float, weights: Weights) -> None:
    slopes, count, point = fixed_int(grid, g.SLOPES), fixed_int(grid, g.CONTINUOUS), fixed_int(grid, g.END)
    for number in range(count):
        slope = share * load_float(slopes, number) + _weighted(grid, number, weights)
        store_float(point, number, load_float(fixed_int(grid, g.START), number) + step * slope)
    g.ask(grid, g.DERIVATIVES, cell, time + share * step, point, slopes + 8 * stage * count)


@infallible
def take_step(grid: int, cell: int, time: float, step: float) -> tuple[float, int]:
    """Integrate from the state START at `time` to the state END. The first of SLOPES must hold the slopes at START.

    Returns the largest error as a multiple of the tolerance, and the number of the variable that has it. The error is
    infinite if a value is not finite.
    """
    _stage(grid, cell, time, step, 1, 1 / 5, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0))
    _stage(grid, cell, time, step, 2, 3 / 10, (9 / 40, 0.0, 0.0, 0.0, 0.0, 0.0))
    _stage(grid, cell, time, step, 3, 4 / 5, (-56 / 15, 32 / 9, 0.0, 0.0, 0.0, 0.0))
    _stage(grid, cell, time, step, 4, 8 / 9, (-25360 / 2187, 64448 / 6561, -212 / 729, 0.0, 0.0, 0.0))
    _stage(grid, cell, time, step, 5, 1.0, (-355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656, 0.0, 0.0))
    _stage(grid, cell, time, step, 6, 1.0, (0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0.0))
    worst, worst_variable = 0.0, 0
    for number in range(fixed_int(grid, g.CONTINUOUS)):
        start, end = load_float(fixed_int(grid, g.START), number), load_float(fixed_int(grid, g.END), number)
        error = step * _weighted(grid, number, (0.0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40))
        error = abs(error) / (fixed_float(grid, g.TOLERANCE) * (_FLOOR + max(abs(start), abs(end))))
        if not (abs(end) < math.inf and error < math.inf):
            return math.inf, number
        if error > worst:
            worst, worst_variable = error, number
    return worst, worst_variable


_DENSE = (
    0.0,
    87487479700 / 32700410799,
    -10690763975 / 1880347072,
    701980252875 / 199316789632,
    -1453857185 / 822651844,
    69997945 / 29380423,
)


@primitive
def fit_curve(grid: int, step: float) -> None:
    """Store in CURVE the method's own polynomial of degree 4 through the step that was just taken."""
    slopes, count, curve = fixed_int(grid, g.SLOPES), fixed_int(grid, g.CONTINUOUS), fixed_int(grid, g.CURVE)
    for number in range(count):
        bend = step * _weighted(grid, number, (0.0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84, 0.0))
        turn = step * (load_float(slopes, 6 * count + number) - load_float(slopes, number))
        store_float(curve, 4 * number, load_float(slopes, number) + bend / step)
        store_float(curve, 4 * number + 1, -bend)
        store_float(curve, 4 * number + 2, 2.0 * bend - turn)
        store_float(curve, 4 * number + 3, step * _weighted(grid, number, _DENSE))


@primitive
def point_on_curve(grid: int, elapsed: float, step: float) -> None:
    """Store in TRIAL the state on the fitted curve, at the time `elapsed` after the step's start."""
    curve, share = fixed_int(grid, g.CURVE), elapsed / step
    rest = 1.0 - share
    for number in range(fixed_int(grid, g.CONTINUOUS)):
        inner = load_float(curve, 4 * number + 2) + rest * load_float(curve, 4 * number + 3)
        bend = share * rest * (load_float(curve, 4 * number + 1) + share * inner)
        change = elapsed * load_float(curve, 4 * number) + bend
        store_float(fixed_int(grid, g.TRIAL), number, load_float(fixed_int(grid, g.START), number) + change)
