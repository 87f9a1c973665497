"""Puts times on a scenario's clock, and checks that they cover its period.

Except in `on_clock`, `times` are distinct, ascending, and on the clock of the `scenario`. `options` are the dataset's.
"""

from __future__ import annotations

from collections.abc import Iterator
from datetime import timedelta
from zoneinfo import ZoneInfo

import numpy as np

from deimos.content import Times
from deimos.description import Period
from deimos.findings import Finding, OptionNeeded, remedy, warning
from deimos.options import ReadOptions
from deimos.scenario import Scenario
from life_engine.base.durations import rounded_duration

_GAP = 1.5  # usual intervals between two readings; months differ in length by less


def on_clock(times: Times, scenario: Scenario, options: ReadOptions, *, zoned: bool) -> Times:
    """Convert times to the scenario's clock, in milliseconds.

    If `zoned`, they are UTC. Otherwise they are in the options' time zone, or on the clock already if that is not set.
    The engine's clock has no summer time, so it keeps the offset that the scenario's zone has at the start.
    """
    times = times.astype("datetime64[ms]")
    if not zoned:
        if options.timezone is None:
            return times
        zone = ZoneInfo(options.timezone)
        quarters, which = np.unique(times.astype("datetime64[15m]"), return_inverse=True)
        first, second = (
            np.array([moment and zone.utcoffset(moment.replace(fold=fold)) for moment in quarters.tolist()], "m8[ms]")[
                which
            ]
            for fold in (0, 1)
        )
        again, days = np.zeros(len(times), bool), times.astype("datetime64[D]")
        for day in np.unique(days[first > second]):  # an hour comes twice, as two runs of the same times
            twice = np.flatnonzero((first > second) & (days == day))
            for run in np.split(twice, np.flatnonzero(np.diff(twice) > 1) + 1):
                half = len(run) // 2
                again[run[half:]] = np.array_equal(np.sort(times[run[:half]]), np.sort(times[run[half:]]))
        times = times - np.where(again, second, first)
    offset = ZoneInfo(scenario.timezone).utcoffset(scenario.start) or timedelta()
    return times + np.timedelta64(offset, "ms")


def period_of(scenario: Scenario) -> tuple[np.datetime64, np.datetime64]:
    """The scenario's start, and the end of its last whole step."""
    clock = scenario.clock
    return np.datetime64(clock.start, "ms"), np.datetime64(clock.time(clock.ticks), "ms")


def needed_times(times: Times, scenario: Scenario) -> slice:
    """The slice of the times within the scenario's period, with the one on either side of it."""
    start, end = period_of(scenario)
    return slice(max(0, int(times.searchsorted(start, "right")) - 1), int(times.searchsorted(end)) + 1)


def duration(span: np.timedelta64) -> str:
    """`span` as text for a message, such as "1.5 h"."""
    return rounded_duration(float(span / np.timedelta64(1, "s")))


def format_time(moment: np.datetime64) -> str:
    """`moment` as text for a message, to the second. Midnight is shown as the date alone."""
    return str(moment.astype("datetime64[s]")).removesuffix("T00:00:00").replace("T", " ")


def interval_of(times: Times) -> np.timedelta64:
    """The median interval between the times, of which there must be at least two."""
    steps = np.sort(np.diff(times))
    usual: np.timedelta64 = steps[(len(steps) - 1) // 2]
    return usual


def gaps_in(times: Times, scenario: Scenario) -> list[Period]:
    """The unusually long pauses between readings that reach into the scenario's period.

    A pause that is no longer than a step does not count, since it leaves no tick without a reading.
    """
    if len(times) < 3:
        return []
    start, end = period_of(scenario)
    steps, step = np.diff(times), (end - start) / scenario.clock.ticks
    is_gap = (steps > interval_of(times) * _GAP) & (steps > step) & (times[1:] > start) & (times[:-1] < end)
    return list(zip(times[:-1][is_gap].tolist(), times[1:][is_gap].tolist(), strict=True))


def shortfall(what: str, times: Times, scenario: Scenario) -> str | None:
    """A message about the dataset `what` if its times begin too late or end too early, else None.

    About one usual interval may be missing at each end. A single reading is a constant, and covers any period.
    """
    if len(times) < 2:
        return None
    start, end = period_of(scenario)
    slack = interval_of(times) * 1.1
    if times[0] <= start + slack and times[-1] >= end - slack:
        return None
    covered = f"{format_time(times[0])} to {format_time(times[-1])}"
    return f"{what} covers {covered}, not {format_time(start)} to {format_time(end)}."


def time_findings(name: str, times: Times, scenario: Scenario, options: ReadOptions) -> Iterator[Finding]:
    """Warnings on the coverage, gaps and interval of the times in the file `name`.

    Raises OptionNeeded if they do not cover the scenario's period and `fill` is not set.
    """
    hold, linear = remedy("Hold the last reading", fill="hold"), remedy("Interpolate linearly", fill="linear")
    if short := shortfall(name, times, scenario):
        if options.fill is None:
            advice = 'Bring more data, move the scenario, or set fill = "hold" to repeat the nearest reading.'
            raise OptionNeeded("period", f"{short} {advice}", hold)
        yield warning("period", f"{short} The nearest reading is repeated.")
    start, end = period_of(scenario)
    method = "interpolated linearly" if options.fill == "linear" else "held from the last reading"
    advice, others = ("", []) if options.fill else (' Set fill = "linear" to interpolate.', [linear, hold])
    if gaps := gaps_in(times, scenario):
        first, last = (np.datetime64(each) for each in max(gaps, key=lambda gap: gap[1] - gap[0]))
        longest = f"the longest is {duration(last - first)} from {format_time(first)}"
        yield warning("gaps", f"{len(gaps):,} gap(s) in the period ({longest}) are {method}.{advice}", *others)
    if len(times) > 1:
        interval, step = interval_of(times), (end - start) / scenario.clock.ticks
        apart = f"Readings are {duration(interval)} apart, and a step is {duration(step)}"
        if interval > step * _GAP:
            yield warning("interval", f"{apart}, so the ticks between are {method}.{advice}", *others)
        elif interval * _GAP < step:
            yield warning("interval", f"{apart}, so a tick takes their mean. Scale an amount such as rain to match.")
