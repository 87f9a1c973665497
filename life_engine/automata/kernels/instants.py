"""The coordinator: goes from instant to instant, and at each lets only the cells that it can reach take part.

`grid` is the address of the grid's block.
"""

from __future__ import annotations

import math

from life_engine.automata.kernels import grid as g
from life_engine.automata.kernels.odes import load_state, store_state, take_step
from life_engine.automata.kernels.planning import plan
from life_engine.automata.kernels.queue import first, withdraw
from life_engine.kernels.jit import infallible, primitive
from life_engine.kernels.machine import (
    fixed_int,
    get_float,
    get_int,
    load_float,
    load_int,
    load_int32,
    set_float,
    set_int,
    store_float,
    store_int,
)

CROWDED = 1e-6  # of the time, or of one unit: changes that are closer together count towards the same limit
_EPOCH_SHIFT = 24


@primitive
def _append(grid: int, cells: int, counter: int, cell: int) -> None:
    g.store_int32(fixed_int(grid, cells), get_int(grid, counter), cell)
    set_int(grid, counter, get_int(grid, counter) + 1)


@infallible
def _touch(grid: int, cell: int, now: float) -> None:
    """Bring a cell's continuous variables to this time. It is planned anew when the instant is over."""
    if g.has(grid, cell, g.IS_TOUCHED):
        return
    since = load_float(fixed_int(grid, g.SINCE), cell)
    if g.has(grid, cell, g.MOVING) and since < now:
        load_state(grid, cell)
        g.ask(grid, g.DERIVATIVES, cell, since, fixed_int(grid, g.START), fixed_int(grid, g.SLOPES))
        take_step(grid, cell, since, now - since)  # a part of a step that was accepted
        store_state(grid, cell, fixed_int(grid, g.END))
    store_float(fixed_int(grid, g.SINCE), cell, now)
    g.mark(grid, cell, g.IS_TOUCHED, 0)
    _append(grid, g.TOUCHED, g.TOUCHED_COUNT, cell)


@primitive
def _is_endless(grid: int, cell: int) -> bool:
    """Count one more change of a cell at about this time."""
    changes, base = fixed_int(grid, g.CHANGES), get_int(grid, g.EPOCH) << _EPOCH_SHIFT
    count = max(load_int(changes, cell), base) + 1
    store_int(changes, cell, count)
    endless: bool = count - base > fixed_int(grid, g.MOST_CHANGES)
    return endless


@infallible
def _update_sides(grid: int, cell: int, now: float) -> int:
    """Note which side each watch is on. Gives a bit for each watch that has changed sides."""
    load_state(grid, cell)
    before: int = load_int(fixed_int(grid, g.SIDES), cell)
    sides = g.ask(grid, g.WATCH, cell, now, fixed_int(grid, g.START), fixed_int(grid, g.GAPS))
    store_int(fixed_int(grid, g.SIDES), cell, sides)
    return sides ^ before


@primitive
def _add_candidate(grid: int, cell: int, count: int) -> int:
    if cell < 0 or g.has(grid, cell, g.MARKED):
        return count
    g.mark(grid, cell, g.MARKED, 0)
    g.store_int32(fixed_int(grid, g.CANDIDATES), count, cell)
    return count + 1


@infallible
def _gather(grid: int, now: float) -> int:
    """Find the events of the cells in NEWS. Gives the number of cells that could react."""
    count = 0
    for position in range(get_int(grid, g.NEWS_COUNT)):
        cell = load_int32(fixed_int(grid, g.NEWS), position)
        _touch(grid, cell, now)
        turned = _update_sides(grid, cell, now)
        if turned and _is_endless(grid, cell):
            g.fail(grid, g.ENDLESS_WATCH, cell, now, turned)
        holds = g.ask(grid, g.EVENTS, cell, now, 0, 0)
        occurring = load_int32(fixed_int(grid, g.OCCURS), cell) | holds & ~load_int32(fixed_int(grid, g.HOLDS), cell)
        g.store_int32(fixed_int(grid, g.HOLDS), cell, holds)
        g.store_int32(fixed_int(grid, g.OCCURS), cell, occurring)
        count = _add_candidate(grid, cell, count)
        if fixed_int(grid, g.ALWAYS_HEARD) or occurring & fixed_int(grid, g.HEARD):
            for number in range(fixed_int(grid, g.NEIGHBOURS)):
                count = _add_candidate(grid, g.offset_from(grid, cell, number, -1), count)
    return count


@primitive
def _result(grid: int, position: int) -> int:
    """Room for a cell's new values, and after them for the events that it signals."""
    address: int = fixed_int(grid, g.RESULTS) + 8 * position * (fixed_int(grid, g.ROWS) + 1)
    return address


@infallible
def _react(grid: int, now: float, count: int) -> int:
    """Run the candidates' transitions, but change nothing yet. Those that fired come first, and are counted."""
    candidates, fired = fixed_int(grid, g.CANDIDATES), 0
    set_int(grid, g.WORK, get_int(grid, g.WORK) + count)
    for position in range(count):
        cell = load_int32(candidates, position)
        g.mark(grid, cell, 0, g.MARKED)
        if not g.ask(grid, g.STIRRED, cell, now, 0, 0):
            continue
        _touch(grid, cell, now)
        for number in range(fixed_int(grid, g.NEIGHBOURS) * fixed_int(grid, g.READS_MOVERS)):
            other = g.offset_from(grid, cell, number, 1)
            if other >= 0 and g.has(grid, other, g.MOVING):
                _touch(grid, other, now)
        outcome = g.ask(grid, g.REACT, cell, now, 0, _result(grid, fired))  # a line, above 32 bits of signals
        if outcome:
            if _is_endless(grid, cell):
                g.fail(grid, g.ENDLESS_REACTION, cell, now, outcome >> 32)
            store_int(_result(grid, fired), fixed_int(grid, g.ROWS), outcome & 0x7FFFFFFF)
            g.store_int32(candidates, fired, cell)
            fired += 1
    return fired


@primitive
def _store(grid: int, cell: int, values: int) -> None:
    for row in range(fixed_int(grid, g.ROWS)):
        store_float(fixed_int(grid, g.VALUES), row * fixed_int(grid, g.CELLS) + cell, load_float(values, row))


@infallible
def _select(grid: int, cell: int, now: float) -> bool:
    """Whether the cell's phase changes."""
    phase = g.ask(grid, g.SELECT, cell, now, 0, 0)
    if phase < 0 or phase == g.value(grid, 0, cell):
        return False
    store_float(fixed_int(grid, g.VALUES), cell, float(phase))
    if _is_endless(grid, cell):
        g.fail(grid, g.ENDLESS_SELECTION, cell, now, phase)
    return True


@infallible
def _commit(grid: int, now: float, fired: int) -> None:
    """Let the round take effect, and select phases. The cells that it changed become the next round's NEWS."""
    news, candidates, count = fixed_int(grid, g.NEWS), fixed_int(grid, g.CANDIDATES), get_int(grid, g.NEWS_COUNT)
    for position in range(count):
        g.store_int32(fixed_int(grid, g.OCCURS), load_int32(news, position), 0)
    for position in range(fired):
        cell = load_int32(candidates, position)
        _store(grid, cell, _result(grid, position))
        g.store_int32(fixed_int(grid, g.OCCURS), cell, load_int(_result(grid, position), fixed_int(grid, g.ROWS)))
        g.mark(grid, cell, g.MARKED, 0)
        _update_sides(grid, cell, now)
        _select(grid, cell, now)
    set_int(grid, g.NEWS_COUNT, 0)
    for position in range(count):
        cell = load_int32(news, position)
        if not g.has(grid, cell, g.MARKED) and _select(grid, cell, now):
            _append(grid, g.NEWS, g.NEWS_COUNT, cell)
    for position in range(fired):
        g.mark(grid, load_int32(candidates, position), 0, g.MARKED)
        _append(grid, g.NEWS, g.NEWS_COUNT, load_int32(candidates, position))


@infallible
def _instant(grid: int, now: float) -> None:
    """Run rounds until nothing more fires. Then every cell that took part is planned again."""
    set_float(grid, g.NOW, now)
    if now - get_float(grid, g.EPOCH_TIME) > CROWDED * max(1.0, now):
        set_int(grid, g.EPOCH, get_int(grid, g.EPOCH) + 1)
        set_float(grid, g.EPOCH_TIME, now)
    while get_int(grid, g.NEWS_COUNT) and not get_int(grid, g.FAILURE):
        _commit(grid, now, _react(grid, now, _gather(grid, now)))
    for position in range(get_int(grid, g.TOUCHED_COUNT)):
        cell = load_int32(fixed_int(grid, g.TOUCHED), position)
        g.mark(grid, cell, 0, g.IS_TOUCHED)
        if not get_int(grid, g.FAILURE):
            plan(grid, cell)
    set_int(grid, g.TOUCHED_COUNT, 0)


@primitive
def _arrive(grid: int, cell: int, time: float) -> None:
    store_state(grid, cell, fixed_int(grid, g.AHEAD) + 8 * cell * fixed_int(grid, g.CONTINUOUS))
    store_float(fixed_int(grid, g.SINCE), cell, time)


@infallible
def advance(grid: int, horizon: float, new_rates: int, count: int) -> None:
    """Run to the time `horizon`, or until a failure is noted in the slot FAILURE.

    NEWS holds the cells that were changed from outside. `new_rates` is the address of the numbers of `count` cells of
    which only the rates were changed.
    """
    now, last, parked = get_float(grid, g.NOW), horizon + g.resolution(horizon), fixed_int(grid, g.PARKED)
    set_float(grid, g.HORIZON, horizon)
    for position in range(get_int(grid, g.PARKED_COUNT)):
        cell = load_int32(parked, position)
        if g.has(grid, cell, g.AT_HORIZON):
            g.store_int32(fixed_int(grid, g.STEPS), cell, 0)
            _touch(grid, cell, now)
        g.mark(grid, cell, 0, g.IS_PARKED)
    set_int(grid, g.PARKED_COUNT, 0)
    for position in range(count):
        _touch(grid, load_int(new_rates, position), now)
    while first(grid, last)[0] >= 0:
        cell = first(grid, last)[0]
        withdraw(grid, cell)
        _touch(grid, cell, now)
    _instant(grid, now)

    limit = last
    while not get_int(grid, g.FAILURE):
        cell, time = first(grid, limit)
        if cell >= 0:
            _arrive(grid, cell, time)
            if not g.has(grid, cell, g.DUE):
                plan(grid, cell)
                continue
            withdraw(grid, cell)
            if not get_int(grid, g.NEWS_COUNT):
                limit = time + g.resolution(time)
            now = max(now, time)
            _append(grid, g.NEWS, g.NEWS_COUNT, cell)
        elif get_int(grid, g.NEWS_COUNT):
            _instant(grid, now)
            limit = max(last, now + g.resolution(now)) if now >= horizon else last
        else:
            break

    now = max(now, horizon)
    set_float(grid, g.NOW, now)
    for position in range(get_int(grid, g.PARKED_COUNT)):
        cell = load_int32(parked, position)
        if g.has(grid, cell, g.AT_HORIZON):
            _arrive(grid, cell, now)


@infallible
def begin(grid: int) -> None:
    """Give every cell its first values and phase, and the event "start", which is the first."""
    for cell in range(fixed_int(grid, g.CELLS)):
        if g.has(grid, cell, g.PRESENT):
            store_float(fixed_int(grid, g.VALUES), cell, 0.0)
            g.ask(grid, g.BEGIN, cell, 0.0, 0, _result(grid, 0))
            _store(grid, cell, _result(grid, 0))
            _update_sides(grid, cell, 0.0)
            _select(grid, cell, 0.0)
            g.store_int32(fixed_int(grid, g.OCCURS), cell, 1)
            _append(grid, g.NEWS, g.NEWS_COUNT, cell)


@primitive
def _include(sums: int, value: float) -> None:
    """Neumaier's summation keeps what each addition rounds away."""
    before = load_float(sums, 1)
    larger, smaller = (before, value) if abs(before) >= abs(value) else (value, before)
    store_float(sums, 0, load_float(sums, 0) + 1.0)
    store_float(sums, 1, before + value)
    store_float(sums, 2, load_float(sums, 2) + (larger - (before + value) + smaller))
    store_float(sums, 3, min(load_float(sums, 3), value))
    store_float(sums, 4, max(load_float(sums, 4), value))


@infallible
def measure(grid: int, count: int, sums: int) -> None:
    """Add all cells' values of `count` measures to the statistics at the address `sums`. NaN is left out.

    Each measure has five floats there: its count, total, rounding error, least and greatest value. After them, there is
    room for one cell's values.
    """
    own = sums + 40 * count
    for cell in range(fixed_int(grid, g.CELLS)):
        if g.has(grid, cell, g.PRESENT):
            g.ask(grid, g.MEASURE, cell, get_float(grid, g.NOW), 0, own)
            for number in range(count):
                if not math.isnan(load_float(own, number)):
                    _include(sums + 40 * number, load_float(own, number))
