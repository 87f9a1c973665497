"""Reads the times of a NetCDF file in any CF calendar, and what its variables say about the periods they stand for."""

from __future__ import annotations

import re
import warnings
from dataclasses import replace
from datetime import timedelta
from typing import Any

import cftime
import numpy as np
from numpy.typing import NDArray

from deimos.content import Floats, Timeline, Times
from deimos.findings import Finding, remedy, warning
from deimos.formats.netcdf.files import Variable, is_numeric, neighbours, text_of
from deimos.formats.netcdf.values import values_of
from deimos.options import SeriesKind
from deimos.periods import DAY, are_midnights, calendar_unit, floored
from deimos.timing import stamp_warning
from life_engine.base.errors import UserError
from life_engine.base.units import is_rate

Dates = NDArray[np.object_]  # of cftime
_UNITS = re.compile(
    r"(?P<unit>[a-z_]+) +(?:since|after) +(?P<year>-?\d{1,4})(?:[-/](?P<month>\d\d?)(?:[-/](?P<day>\d\d?))?)?"
    r"(?:[ t]+(?P<hour>\d\d?)(?::(?P<minute>\d\d?)(?::(?P<second>\d\d?(?:\.\d*)?))?)?)?"
    r" *(?:z|utc|gmt)? *(?P<zone>(?P<sign>[+-]?)(?P<hours>\d\d?):?(?P<minutes>\d\d)?)?"
)
_SECONDS = {"nanosecond": 1e-9, "microsecond": 1e-6, "millisecond": 1e-3, "msec": 1e-3, "week": 604_800.0}
_SECONDS |= dict.fromkeys(("second", "sec", "s"), 1.0) | dict.fromkeys(("minute", "min"), 60.0)
_SECONDS |= dict.fromkeys(("hour", "hr", "h"), 3600.0) | dict.fromkeys(("day", "d"), 86_400.0)
_MONTHS = {"month": 1, "year": 12, "common_year": 12}
_REAL = ("standard", "gregorian", "proleptic_gregorian", "julian")
_DAY_NUMBER_OF_1970 = 2_440_588
_AS_DIGITS = "day as %y%m%d.%f"  # how CDO writes times by default


def is_time(variable: Variable) -> bool:
    """Whether `variable` holds times."""
    units = text_of(variable, "units").lower()
    return is_numeric(variable) and (bool(re.match(r"[a-z_]+ +(since|after) ", units)) or units == _AS_DIGITS)


class _Scale:
    """The units and the calendar of a time variable."""

    def __init__(self, variable: Variable) -> None:
        self._calendar = text_of(variable, "calendar").lower() or "standard"
        self._calendar = {"360": "360_day", "365": "noleap", "no_leap": "noleap"}.get(self._calendar, self._calendar)
        self._is_single, units = variable.dtype == np.float32, text_of(variable, "units").lower()
        self.is_real, self.offset, self._unit = self._calendar in _REAL, timedelta(), _AS_DIGITS
        if units != _AS_DIGITS:
            if (found := _UNITS.fullmatch(units)) is None:
                raise ValueError(units)
            day, clock = (int(found[part] or 1) for part in ("year", "month", "day")), ("hour", "minute", "second")
            hours, minutes, seconds = (float(found[part] or 0) for part in clock)
            self._origin = self._date(*day) + timedelta(hours=hours, minutes=minutes, seconds=seconds)
            self._unit = found["unit"].removesuffix("s") or "s"
            size = timedelta(hours=int(found["hours"] or 0), minutes=int(found["minutes"] or 0))
            self.offset = -size if found["sign"] == "-" else size

    def _date(self, year: int, month: int, day: int) -> Any:
        return cftime.datetime(year, month, day, calendar=self._calendar, has_year_zero=True if year == 0 else None)

    def _after_months(self, months: float) -> Any:
        """A month has no fixed length, so whole months are counted, and a fraction is one of the month it falls in."""
        origin, (whole, share) = self._origin, divmod(round(months, 4), 1)
        year, month = divmod(origin.year * 12 + origin.month - 1 + int(whole), 12)
        first = self._date(year, month + 1, 1)
        into = origin - self._date(origin.year, origin.month, 1) + timedelta(days=share * first.daysinmonth)
        return first + min(into, timedelta(days=first.daysinmonth, seconds=-1))

    def dates(self, numbers: Floats) -> Dates:
        """The dates of `numbers`, to the second, or as exactly as numbers of 32 bits can give them."""
        if self._unit in _MONTHS:
            return np.array([self._after_months(each * _MONTHS[self._unit]) for each in numbers.tolist()], object)
        if self._unit == _AS_DIGITS:
            days = (self._date(each // 10_000, each // 100 % 100, each % 100) for each in numbers.astype(int).tolist())
            shares = np.round(numbers % 1 * 86_400).tolist()
            return np.array([day + timedelta(seconds=each) for day, each in zip(days, shares, strict=True)], object)
        seconds, origin = numbers * _SECONDS[self._unit], self._origin
        error = np.spacing(np.float32(abs(numbers).max(initial=0))) * _SECONDS[self._unit] if self._is_single else 0
        grain = next((each for each in (1, 60, 600) if error <= each), 3600)
        midnight = self._date(origin.year, origin.month, origin.day)
        seconds = np.round((seconds + (origin - midnight).total_seconds()) / grain) * grain
        if abs(seconds).max(initial=0) > 1e12:
            raise OverflowError
        units = f"seconds since {origin.year:04}-{origin.month:02}-{origin.day:02}"
        return np.asarray(
            cftime.num2date(seconds.astype(np.int64), units, self._calendar, has_year_zero=origin.has_year_zero)
        )

    def times(self, dates: Dates) -> Times:
        """The `dates` in today's calendar.

        A model's date keeps its name. Days that the real month lacks, such as 30 February, share its last day.
        """
        seconds = np.array([each.hour * 3600 + each.minute * 60 + each.second for each in dates], np.int64)
        if self.is_real:
            days = np.array([each.toordinal() for each in dates], np.int64) - _DAY_NUMBER_OF_1970
            return ((days * 86_400 + seconds) * 1000).astype("datetime64[ms]")
        year, month, day, length = np.array([(e.year, e.month, e.day, e.daysinmonth) for e in dates], np.int64).T
        first = ((year - 1970) * 12 + month - 1).astype("datetime64[M]").astype("datetime64[ms]")
        last, into = (floored(first, "M", 1) - first) / DAY - 1, day - 1 + seconds / 86_400
        into = np.where(into > last, last + (into - last) / np.maximum(length - last, 1), into)
        times: Times = first + (np.round(into * 86_400) * 1000).astype("timedelta64[ms]")
        return times


def _bounds(scale: _Scale, numbers: Floats) -> tuple[Times | None, bool]:
    """The periods from these pairs of numbers, or None if some are empty, and whether they are whole days."""
    if not np.isfinite(numbers).all():
        return None, False
    dates = scale.dates(np.sort(numbers).ravel())
    bounds = scale.times(dates).reshape(-1, 2)
    starts, ends = bounds.T
    closed = floored(ends, "D", 1)  # some programs give the last second, hour or day that belongs to a period
    is_open = (starts == ends).all() or not np.isin(starts, ends).any()
    if len(bounds) > 1 and is_open and are_midnights(starts) and np.isin(np.unique(starts)[1:], closed).all():
        is_one_run = len(np.unique(starts)) == 1 or len(np.unique(closed)) < len(closed)  # as a running total has
        if not is_one_run:
            return np.column_stack([starts, closed]), True
    return (bounds if (starts < ends).all() else None), all(e.hour == e.minute == e.second == 0 for e in dates)


def _days_of(scale: _Scale, dates: Dates) -> Times | None:
    """The bounds of daily `dates` of a model's calendar, which could not be found from the real dates. Else None."""
    if scale.is_real or len(dates) < 2 or len({(each.hour, each.minute) for each in dates}) > 1:
        return None
    if min(np.diff(np.sort(dates))) != timedelta(days=1):
        return None
    starts = np.array([each.replace(hour=0, minute=0, second=0) for each in dates], object)
    return np.column_stack([scale.times(starts), scale.times(starts + timedelta(days=1))])


def read_times(variable: Variable, file: str, findings: list[Finding]) -> tuple[Timeline, NDArray[np.intp]]:
    """The distinct times of `variable`, and for each of its values, in a flat array, their position or -1 for none.

    Warnings are added to `findings`. Raises UserError, naming the `file`, if the times cannot be read.
    """
    numbers = values_of(variable).ravel()
    distinct, firsts, positions = np.unique(numbers, return_index=True, return_inverse=True)
    count = int(np.isfinite(distinct).sum())
    pairs = neighbours(variable).get(text_of(variable, "bounds"))
    try:
        with warnings.catch_warnings(action="ignore"):  # of years before the first
            scale = _Scale(variable)
            times = scale.times(dates := scale.dates(distinct[:count])) if count else np.empty(0, "datetime64[ms]")
            bounds, whole_days = None, False
            if count and pairs is not None and is_numeric(pairs) and pairs.size == 2 * len(numbers):
                edges = np.moveaxis(values_of(pairs), 0 if pairs.shape[-1] != 2 else -1, -1).reshape(-1, 2)
                bounds, whole_days = _bounds(scale, edges[firsts[:count]])
            if bounds is None and count:
                findings += _without_bounds(times, has_some=pairs is not None)
                bounds = _days_of(scale, dates)
                whole_days = bounds is not None or calendar_unit(times) is not None
    except (KeyError, ValueError, OverflowError):
        given = f'"{text_of(variable, "units")[:80]}" ({text_of(variable, "calendar")[:40] or "standard"})'
        raise UserError(f"{file}: times in {given} cannot be read. Use days since a date, in a CF calendar.") from None
    if not count or times[0] < np.datetime64("0001-01-01") or times[-1] >= np.datetime64("9999-12-31"):
        raise UserError(f'{file}: "{variable.name}" holds no time, or one outside the years 1 to 9999.')
    timeline = Timeline(times, zone="UTC", bounds=bounds, in_calendar=whole_days)
    if scale.offset and not whole_days and not are_midnights(times):
        shift: Any = np.timedelta64(scale.offset, "ms")
        timeline = replace(timeline, times=times - shift, bounds=None if bounds is None else bounds - shift, zoned=True)
    return timeline, np.where(positions < count, positions, -1)


def _without_bounds(times: Times, *, has_some: bool) -> list[Finding]:
    found = [warning("bounds", "The bounds of its times are missing or empty, and are not used.")] * has_some
    alike = times if calendar_unit(times) else times[times - floored(times, "M") < 27 * DAY]  # in every calendar
    return found + ([inside] if calendar_unit(alike) and (inside := stamp_warning(alike)) else [])


def series_of(variable: Variable, time: Variable, timeline: Timeline) -> SeriesKind | None:
    """What the `cell_methods` of `variable` say that its values are over `time`, which gave the `timeline`.

    A sum in a unit such as mm/day is the mean of that rate. Sums that share their start are a running total.
    """
    names, method = {"time", time.name.lower(), *map(str.lower, time.dimensions)}, None
    methods = re.sub(r"\([^)]*\)", "", text_of(variable, "cell_methods").lower())
    for axes, word in re.findall(r"((?:\w+ ?: *)+)(\w+)", methods):
        method = word if names & set(re.findall(r"\w+", axes)) else method
    if method is None or method == "point":
        return method and "instant"
    if method not in ("sum", "accumulation") or is_rate(text_of(variable, "units")):
        return "mean"
    shares_starts = timeline.bounds is not None and len(np.unique(timeline.bounds[:, 0])) < len(timeline.bounds)
    return "running_total" if shares_starts else "total"


def accumulation_warning() -> Finding:
    """The question for a variable that is known to accumulate, but not since when."""
    return warning(
        "series",
        "Its values are accumulated, but the file does not say since when, so a tick takes their mean. If they rise "
        'until they start again, as those of ERA5-Land do, set series = "running_total". If each is the amount since '
        'the one before, as in ERA5, set series = "total" and stamp = "end".',
        remedy("It is a running total", series="running_total"),
        remedy("Each is the total since the one before", series="total", stamp="end"),
    )
