"""Puts times on a scenario's clock, and checks that they cover its period.

From `needed_times` on, `times` are distinct, ascending, and on the `scenario`'s clock. `options` are the dataset's.
`ends` are those of the readings' periods, one for each time, or None for instants.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator, Sequence
from datetime import UTC, timedelta
from zoneinfo import ZoneInfo

import numpy as np

from deimos.content import Times
from deimos.description import Period
from deimos.findings import Finding, OptionNeeded, Remedy, remedy, warning
from deimos.options import ReadOptions
from deimos.periods import GAP, NOUNS, are_midnights, calendar_unit, floored, interval_of
from deimos.scenario import Scenario
from life_engine.base.durations import rounded_duration

_LAST_DAY = np.datetime64("9999-12-31")
_FILLED = {"hold": "held from the last reading", "linear": "interpolated linearly", "zero": "counted as 0"}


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


def _local(times: Times, zone: str) -> Times:
    """UTC `times` as the clocks in `zone` show them."""
    distinct, which = np.unique(times.astype("datetime64[ms]"), return_inverse=True)
    moments = (each and each.replace(tzinfo=UTC).astimezone(ZoneInfo(zone)) for each in distinct.tolist())
    return np.array([each and each.replace(tzinfo=None) for each in moments], "datetime64[ms]")[which]


def calendar_reader(
    times: Times, scenario: Scenario, options: ReadOptions, *, zoned: bool
) -> Callable[[Times], Times] | None:
    """If all of a dataset's `times` name days, months or years, a function that gives them as their calendar has them.

    A day is the same day in every zone, so such times are on the scenario's clock as they are. They are those that all
    lie at midnight, and those of periods that fill a day, month or year each. If `zoned`, the times are UTC, and the
    midnight may also be that of the dataset's or the scenario's zone. Other times give None, and need `on_clock`.
    """
    times = np.unique(times[~np.isnat(times)]).astype("datetime64[ms]")
    if options.series == "instant" or not len(times) or (np.diff(times) < np.timedelta64(23, "h")).any():
        return None
    if zoned and not are_midnights(times) and times[0] > np.datetime64("0001-01-02") and times[-1] < _LAST_DAY:
        for zone in filter(None, (options.timezone, scenario.timezone)):
            if are_midnights(_local(times, zone)):
                return functools.partial(_local, zone=zone)
    fill_periods = options.has_periods and options.stamp in (None, "middle") and not options.time_end
    if are_midnights(times) or (fill_periods and calendar_unit(times)):
        return lambda given: given.astype("datetime64[ms]")
    return None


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


def gaps_in(times: Times, scenario: Scenario, ends: Times | None = None) -> list[Period]:
    """The unusually long pauses between readings that reach into the scenario's period.

    A pause that is no longer than a step does not count, since it leaves no tick without a reading.
    """
    if len(times) < 3:
        return []
    start, end = period_of(scenario)
    steps, step = np.diff(times), (end - start) / scenario.clock.ticks
    is_gap = (steps > interval_of(times) * GAP) & (steps > step) & (times[1:] > start) & (times[:-1] < end)
    is_gap &= True if ends is None else ends[:-1] < times[1:]
    return list(zip(times[:-1][is_gap].tolist(), times[1:][is_gap].tolist(), strict=True))


def shortfall(what: str, times: Times, scenario: Scenario, ends: Times | None = None) -> str | None:
    """A message about the dataset `what` if its times begin too late or end too early, else None.

    About one usual interval may be missing at each end. A single reading is a constant, and covers any period.
    """
    if len(times) < 2:
        return None
    start, end = period_of(scenario)
    slack = interval_of(times) * 1.1
    last = times[-1] if ends is None else ends.max()
    if times[0] <= start + slack and (times[-1] >= end - slack or last >= end):
        return None
    covered = f"{format_time(times[0])} to {format_time(last)}"
    return f"{what} covers {covered}, not {format_time(start)} to {format_time(end)}."


def how_filled(options: ReadOptions, column: str | None = None) -> str:
    """What becomes of the gaps in a stack, or in a table's `column`, in words that follow "they are"."""
    return _FILLED[options.fill_for(options.series_of(column))]


def stamp_warning(times: Times, stamp_is: str = "start") -> Finding | None:
    """A warning that `times`, which are those of periods, do not say where in them they lie. None if they do.

    `stamp_is` says where they are taken to lie, unless they have a day, month or year each.
    """
    unit = calendar_unit(times)
    if len(times) < 2 or (are_midnights(times) if unit is None else (times == floored(times, unit)).all()):
        return None
    places = {"start": "It begins its period", "middle": "It lies within its period", "end": "It ends its period"}
    remedies = [remedy(label, stamp=stamp) for stamp, label in places.items()]
    taken = f"to stand for its whole {NOUNS[unit]}" if unit else f"as the {stamp_is} of its period"
    message = f"No bounds say which period a time such as {format_time(times[0])} stands for. It is taken {taken}."
    advice = 'Set stamp to "start", "middle" or "end", or series = "instant".'
    return warning("stamp", f"{message} {advice}", *remedies, remedy("It is an instant", series="instant"))


def _series_remedies(columns: Sequence[str]) -> list[Remedy]:
    if len(columns) > 1:
        return [remedy(f'"{name}" is a total', series={name: "total"}) for name in columns[:6]]
    kinds = {"total": "They are totals", "mean": "They are means", "running_total": "They are running totals"}
    return [remedy(label, series=kind) for kind, label in kinds.items()]


def time_findings(
    name: str, times: Times, scenario: Scenario, options: ReadOptions, ends: Times | None, columns: Sequence[str]
) -> Iterator[Finding]:
    """Warnings on the coverage, gaps and interval of the times in the file `name`, with these `columns` of numbers.

    Raises OptionNeeded if they do not cover the scenario's period and `fill` is not set.
    """
    hold, linear = remedy("Hold the last reading", fill="hold"), remedy("Interpolate linearly", fill="linear")
    zero = remedy("Count gaps as 0", fill="zero")
    if short := shortfall(name, times, scenario, ends):
        if options.fill is None:
            advice = 'Bring more data, move the scenario, or set fill = "hold" to repeat the nearest reading.'
            raise OptionNeeded("period", f"{short} {advice}", hold, zero)
        yield warning(
            "period",
            f"{short} {'The rest counts as 0' if options.fill == 'zero' else 'The nearest reading is repeated'}.",
        )
    start, end = period_of(scenario)
    method = " or ".join(sorted({how_filled(options, each) for each in columns or [""]}))
    advice, others = ("", []) if options.fill else (' Set fill = "linear" to interpolate.', [linear, hold])
    if gaps := gaps_in(times, scenario, ends):
        first, last = (np.datetime64(each) for each in max(gaps, key=lambda gap: gap[1] - gap[0]))
        longest = f"the longest is {duration(last - first)} from {format_time(first)}"
        message = f"{len(gaps):,} gap(s) in the period ({longest}) are {method}.{advice}"
        yield warning("gaps", message, *others, *[zero] * bool(others))
    if len(times) > 1 and not options.series and not options.has_periods:
        interval, step = interval_of(times), (end - start) / scenario.clock.ticks
        apart = f"Readings are {duration(interval)} apart, and a step is {duration(step)}"
        totals = _series_remedies(columns)
        if interval > step * GAP:
            message = f"{apart}, so the ticks between are {method}.{advice}"
            yield warning(
                "interval", f'{message} To share out an amount such as rain, set series = "total".', *others, *totals
            )
        elif interval * GAP < step:
            message = f'{apart}, so a tick takes their mean. To sum an amount such as rain, set series = "total".'
            yield warning("interval", message, *totals)
