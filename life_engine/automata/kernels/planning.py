"""Looks one step ahead for one cell: until when it can be left alone, and whether an event waits there."""

from __future__ import annotations

import math

from life_engine.automata.kernels import grid as g
from life_engine.automata.kernels.odes import fit_curve, load_state, point_on_curve, take_step
from life_engine.automata.kernels.queue import schedule, withdraw
from life_engine.kernels import exponentials, logarithms
from life_engine.kernels.jit import infallible, primitive
from life_engine.kernels.machine import (
    fixed_float,
    fixed_int,
    get_float,
    get_int,
    load_float,
    load_int,
    load_int32,
    set_int,
    store_float,
)

SAMPLES = 4  # of the watches within a step, after the one at its start
MOST_STEPS = 1_000_000  # of one cell in one tick
_ULP = 2.3e-16


@primitive
def _gaps(grid: int, sample: int) -> int:
    """Where a sample of all watches is kept. The last place is for probes between the samples."""
    address: int = fixed_int(grid, g.GAPS) + 8 * sample * fixed_int(grid, g.WATCHES)
    return address


@infallible
def _sides_at(grid: int, cell: int, since: float, step: float, time: float, sample: int) -> int:
    point_on_curve(grid, time - since, step)
    return g.ask(grid, g.WATCH, cell, time, fixed_int(grid, g.TRIAL), _gaps(grid, sample))


@infallible
def _locate(grid: int, cell: int, since: float, step: float, sides: int, before: float, after: float) -> float:
    """The first time, to the last digit, at which a watch has left these sides. One has by `after`.

    It follows one watch by false position, and halves the span every third time, whatever that watch does.
    """
    probe = _gaps(grid, SAMPLES + 1)
    turned = _sides_at(grid, cell, since, step, after, SAMPLES + 1) ^ sides
    watch = 0
    while turned >> watch > 1:
        watch += 1
    late = load_float(probe, watch)
    _sides_at(grid, cell, since, step, before, SAMPLES + 1)
    early, turn = load_float(probe, watch), 0
    while after - before > 2.0 * _ULP * max(after, 1e-3):
        turn += 1
        share, least = early / (early - late), _ULP * max(after, 1e-3)
        if turn % 3 == 0 or not 0.0 <= share <= 1.0:
            share = 0.5
        time = min(max(before + share * (after - before), before + least), after - least)
        if _sides_at(grid, cell, since, step, time, SAMPLES + 1) == sides:
            before, early = time, load_float(probe, watch)
        else:
            after, late = time, load_float(probe, watch)
    return after


@primitive
def _graze(grid: int, cell: int, since: float, step: float, sides: int, sample: int, end: float) -> float:
    """A watch can turn and turn back between samples. Probe where a parabola through the last three comes near 0."""
    spacing, found = (end - since) / SAMPLES, math.inf
    for watch in range(fixed_int(grid, g.WATCHES)):
        first, middle = load_float(_gaps(grid, sample - 2), watch), load_float(_gaps(grid, sample - 1), watch)
        last, sign = load_float(_gaps(grid, sample), watch), 1.0 if sides >> watch & 1 else -1.0
        bend = first - 2.0 * middle + last
        offset = (first - last) / (2.0 * bend)
        if sign * bend > 0.0 and abs(offset) < 1.0 and sign * (middle - bend * (0.5 * offset * offset + 0.25)) < 0.0:
            time = since + (sample - 1 + offset) * spacing
            if time < found and _sides_at(grid, cell, since, step, time, SAMPLES + 1) != sides:
                found = time
    return found


@infallible
def _first_event(grid: int, cell: int, since: float, step: float, end: float) -> float:
    """The time of the first event up to `end`, or infinity. Of simultaneous events, the last one's time counts."""
    sides = load_int(fixed_int(grid, g.SIDES), cell)
    g.ask(grid, g.WATCH, cell, since, fixed_int(grid, g.START), _gaps(grid, 0))
    after, spacing = math.inf, (end - since) / SAMPLES
    for sample in range(1, SAMPLES + 1):
        time = end if sample == SAMPLES else since + sample * spacing
        if _sides_at(grid, cell, since, step, time, sample) != sides:
            after = min(after, time)
        if sample > 1:
            after = min(after, _graze(grid, cell, since, step, sides, sample, end))
            if after < math.inf:
                break
    if after == math.inf:
        return after
    time = _locate(grid, cell, since, step, sides, since + spacing * max(0, sample - 2), after)
    limit = time + g.resolution(time)
    later = _sides_at(grid, cell, since, step, limit, SAMPLES + 1)
    for _ in range(fixed_int(grid, g.WATCHES)):
        sides = _sides_at(grid, cell, since, step, time, SAMPLES + 1)
        if sides == later:
            break
        time = _locate(grid, cell, since, step, sides, time, limit)
    return time


@primitive
def _alarm(grid: int, cell: int) -> float:
    """For a resting cell, a time shortly before the first of its watches that time alone will turn."""
    alarms, earliest = fixed_int(grid, g.ALARMS), math.inf
    if alarms:
        g.ask(grid, g.WATCH, cell, 0.0, fixed_int(grid, g.START), _gaps(grid, 0))
        g.ask(grid, g.WATCH, cell, 1.0, fixed_int(grid, g.START), _gaps(grid, 1))
        for watch in range(fixed_int(grid, g.WATCHES)):
            at_start = load_float(_gaps(grid, 0), watch)
            slope = load_float(_gaps(grid, 1), watch) - at_start
            if alarms >> watch & 1 and abs(slope) > 0.0 and g.side(grid, watch, cell) != (slope > 0.0):
                time = -at_start / slope
                earliest = min(earliest, time - 1e-6 * (1.0 + abs(time)))
    return earliest


@primitive
def _keep(grid: int, cell: int, state: int) -> None:
    count = fixed_int(grid, g.CONTINUOUS)
    for number in range(count):
        store_float(fixed_int(grid, g.AHEAD), cell * count + number, load_float(state, number))


@primitive
def _park(grid: int, cell: int, state: int) -> None:
    """Note that nothing happens to the cell before the horizon, where it has this state."""
    _keep(grid, cell, state)
    withdraw(grid, cell)
    if not g.has(grid, cell, g.IS_PARKED):
        g.store_int32(fixed_int(grid, g.PARKED), get_int(grid, g.PARKED_COUNT), cell)
        set_int(grid, g.PARKED_COUNT, get_int(grid, g.PARKED_COUNT) + 1)
    g.mark(grid, cell, g.AT_HORIZON | g.IS_PARKED, 0)


@primitive
def _step_ratio(grid: int, error: float) -> float:
    """The error grows with the fifth power of the step, so this ratio would bring it to 1."""
    if fixed_int(grid, g.PORTABLE):
        return exponentials.exp(-0.2 * logarithms.log(error))
    return math.exp(-0.2 * math.log(error))


@infallible
def _accepted_step(grid: int, cell: int, since: float, most: float) -> float:
    """Take the longest step that keeps the tolerance, and note the one to try next. 0 after a failure."""
    wanted = load_float(fixed_int(grid, g.STEP), cell)
    step = min(wanted if wanted > 0.0 else most, most, fixed_float(grid, g.LONGEST_STEP))
    while True:
        step = (since + step) - since if step < most else step  # so that the step ends at a time that can be stored
        error, worst_variable = take_step(grid, cell, since, step)
        factor = 0.9 * _step_ratio(grid, error) if error > 1e-5 else 9.0
        if error <= 1.0 and step > 0.0:
            break
        step *= max(factor, 0.05)
        if step < 4.0 * _ULP * max(since, 1e-9):
            g.fail(grid, g.DIVERGED, cell, since, worst_variable)
            return 0.0
    taken = load_int32(fixed_int(grid, g.STEPS), cell) + 1
    g.store_int32(fixed_int(grid, g.STEPS), cell, taken)
    if taken > MOST_STEPS:
        g.fail(grid, g.STIFF, cell, since, worst_variable)
        return 0.0
    store_float(fixed_int(grid, g.STEP), cell, 0.0 if error == 0.0 and step == most else step * factor)
    return step


@infallible
def plan(grid: int, cell: int) -> None:
    """Decide what comes next for `cell`, in the grid whose block is at the address `grid`.

    The cell rests, is queued for its next event or the end of its next step, or is parked at the horizon.
    """
    since, horizon = load_float(fixed_int(grid, g.SINCE), cell), get_float(grid, g.HORIZON)
    start, slopes = fixed_int(grid, g.START), fixed_int(grid, g.SLOPES)
    set_int(grid, g.WORK, get_int(grid, g.WORK) + 1)
    load_state(grid, cell)
    regime = g.ask(grid, g.DERIVATIVES, cell, since, start, slopes)  # 0 has no ODEs, and 2 reads the time
    moving = regime == 2
    for number in range(fixed_int(grid, g.CONTINUOUS)):
        moving |= load_float(slopes, number) != 0.0
    g.mark(grid, cell, g.MOVING if moving else g.STILL if regime else 0, g.MOVING | g.STILL | g.DUE | g.AT_HORIZON)
    last = horizon + g.resolution(horizon)
    if not moving:
        store_float(fixed_int(grid, g.STEP), cell, 0.0)
        alarm = 0.0 if fixed_int(grid, g.ALWAYS_TIMED) else _alarm(grid, cell)
        if alarm > last:
            g.store_int32(fixed_int(grid, g.STEPS), cell, 0)
            if alarm < math.inf:
                schedule(grid, cell, alarm)
            else:
                withdraw(grid, cell)
            return
    if since >= horizon:
        _park(grid, cell, start)
        return
    step = _accepted_step(grid, cell, since, horizon - since)
    if step == 0.0:
        return
    is_last = step == horizon - since
    if fixed_int(grid, g.WATCHES):
        fit_curve(grid, step)
        event = _first_event(grid, cell, since, step, last if is_last else since + step)
        if event < math.inf:
            point_on_curve(grid, event - since, step)
            _keep(grid, cell, fixed_int(grid, g.TRIAL))
            g.mark(grid, cell, g.DUE, 0)
            schedule(grid, cell, event)
            return
    if is_last:
        _park(grid, cell, fixed_int(grid, g.END))
    else:
        _keep(grid, cell, fixed_int(grid, g.END))
        schedule(grid, cell, since + step)
