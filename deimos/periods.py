"""The periods for which readings stand, where a file gives only one time for each.

`times` are distinct, ascending and in milliseconds. `starts` and `ends` are those of the periods.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from deimos.content import Times
from deimos.options import SeriesKind, Stamp
from life_engine.base.inputs import InTime
from life_engine.base.scenario import Clock

CalendarUnit = Literal["D", "M", "Y"]
NOUNS = {"D": "day", "M": "month", "Y": "year"}
GAP = 1.5  # usual intervals between two readings; months differ in length by less
MILLISECOND, DAY = np.timedelta64(1, "ms"), np.timedelta64(86_400_000, "ms")


def floored(times: Times, unit: CalendarUnit, later: int = 0) -> Times:
    """The start of the day, month or year (the `unit`) that holds each time, or of the one so many `later`."""
    moved: Times = (times.astype(f"datetime64[{unit}]") + later).astype("datetime64[ms]")
    return moved


def are_midnights(times: Times) -> bool:
    """Whether none of the times, which may be any array, has a time of day."""
    return bool((times == floored(times, "D")).all())


def interval_of(times: Times) -> np.timedelta64:
    """The median interval between the times, of which there must be at least two."""
    steps = np.sort(np.diff(times))
    usual: np.timedelta64 = steps[(len(steps) - 1) // 2]
    return usual


def calendar_unit(times: Times) -> CalendarUnit | None:
    """The unit of which each time has one of its own, at about the same place in it, and some are neighbours."""
    slacks: dict[CalendarUnit, np.timedelta64] = {"D": DAY // 24, "M": 3 * DAY, "Y": 3 * DAY}
    for unit, slack in slacks.items() if len(times) > 1 else ():
        if np.diff(times.astype(f"datetime64[{unit}]")).astype(np.int64).min() == 1:
            after_start, before_end = times - floored(times, unit), floored(times, unit, 1) - times
            if min(np.ptp(after_start), np.ptp(before_end)) <= slack:
                return unit
    return None


def periods_of(times: Times, stamp: Stamp | None) -> tuple[Times, Times]:
    """The start and end of each reading's period. `stamp` says where in it the time lies.

    Without a `stamp`, it is the day, month or year that holds the time, or else lasts until the next reading. A long
    pause is a gap, and not a long period. A single reading is that of a day.
    """
    unit = calendar_unit(times) if len(times) > 1 else "D"
    if unit and stamp == "end":
        on_last_day = unit != "D" and (floored(times, unit, 1) - times <= DAY).all()
        if on_last_day or (times == floored(times, unit)).all():
            return floored(times - MILLISECOND, unit), floored(times - MILLISECOND, unit, 1)
    elif unit and (stamp != "start" or (times == floored(times, unit)).all()):
        return floored(times, unit), floored(times, unit, 1)
    usual, steps = interval_of(times) if len(times) > 1 else DAY, np.diff(times)
    steps = np.concatenate([[usual], np.where(steps > usual * GAP, usual, steps), [usual]])
    if stamp == "middle":
        return times - steps[:-1] // 2, times + (steps[1:] - steps[1:] // 2)
    return (times - steps[:-1], times) if stamp == "end" else (times, times + steps[1:])


def _straddles_ticks(starts: Times, ends: Times, clock: Clock) -> bool:
    """Whether a tick begins within some period, other than one that is made of whole ticks."""
    moments = np.stack([starts, ends - MILLISECOND, starts - MILLISECOND, ends])
    if clock.step_months:
        ticks = clock.times(range(clock.ticks + 1)).searchsorted(moments, "right") - 1
    else:
        ticks = (moments - np.datetime64(clock.start, "ms")) // np.timedelta64(clock.step_milliseconds, "ms")
    first, last, before, after = np.clip(ticks, -1, clock.ticks)
    starts_within = (before == first) & (first >= 0) & (first < clock.ticks)
    ends_within = (after == last) & (last >= 0) & (last < clock.ticks)
    return bool(((first != last) & (starts_within | ends_within)).any())


def for_engine(
    times: Times, periods: tuple[Times, Times], series: SeriesKind | None, fill: InTime | None, clock: Clock
) -> tuple[Times, Times | None]:
    """The times and ends to give an engine, for readings at `times` that stand for `periods`.

    Args:
        times: As the file has them.
        periods: Their starts and ends.
        series: What the readings are said to be. If nothing is said, they stay instants wherever that puts each in its
            own ticks. All readings in a tick then count alike.
        fill: Under "linear", means of periods that are longer than a tick are instants at their middles.
        clock: The scenario's.
    """
    starts, ends = periods
    if series is None and fill == "linear":
        return times, None
    if series is None and not _straddles_ticks(starts, ends, clock):
        return starts, None
    tick = np.timedelta64(clock.time(1) - clock.start, "ms")
    if series == "mean" and fill == "linear" and (ends - starts).min() > tick * GAP:
        return starts + (ends - starts) // 2, None
    return starts, ends
