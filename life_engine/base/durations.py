"""The one table of units of time, and durations as users write them, such as "12h" or "0.5 s"."""

from __future__ import annotations

import re
from fractions import Fraction
from typing import NamedTuple


class TimeUnit(NamedTuple):
    """A unit of time. It lasts either so many `seconds`, or so many `months`, which follow the calendar."""

    name: str
    seconds: Fraction = Fraction(0)
    months: int = 0


# By symbol, from the shortest to the longest.
UNITS = {
    "ns": TimeUnit("nanosecond", Fraction(1, 10**9)),
    "us": TimeUnit("microsecond", Fraction(1, 10**6)),
    "ms": TimeUnit("millisecond", Fraction(1, 1000)),
    "s": TimeUnit("second", Fraction(1)),
    "min": TimeUnit("minute", Fraction(60)),
    "h": TimeUnit("hour", Fraction(3600)),
    "d": TimeUnit("day", Fraction(86_400)),
    "w": TimeUnit("week", Fraction(604_800)),
    "mo": TimeUnit("month", months=1),
    "y": TimeUnit("year", months=12),
}
SECONDS = {symbol: unit.seconds for symbol, unit in UNITS.items() if unit.seconds}
MONTHS = {symbol: unit.months for symbol, unit in UNITS.items() if unit.months}
BY_NAME = {unit.name: unit for unit in UNITS.values()} | {"sec": UNITS["s"], "min": UNITS["min"], "hr": UNITS["h"]}


def parts_of(duration: str, units: list[str]) -> tuple[Fraction, str]:
    """The number and the symbol of a `duration`. Raises a ValueError unless it is above 0 and in one of `units`."""
    match = re.fullmatch(r"\s*([0-9]{1,9}(?:\.[0-9]{1,9})?)\s*([a-z]+)\s*", duration.lower())
    if not match or not Fraction(match[1]) or match[2] not in units:
        fixed = "fixed " if match and match[2] in MONTHS.keys() - units else ""
        advice = f'Write a number and one of {", ".join(units)}, as in "1d"'
        raise ValueError(f'"{duration}" is not a {fixed}duration. {advice}')
    return Fraction(match[1]), match[2]


def seconds_of(duration: str) -> Fraction:
    """The exact length of a `duration`. Raises a ValueError for months and years, which have none."""
    count, unit = parts_of(duration, list(SECONDS))
    return count * SECONDS[unit]


def duration_of(seconds: Fraction) -> str:
    """So many `seconds` as text, in the largest unit up to a day of which they are a whole number."""
    counts = ((seconds / size, unit) for unit, size in reversed(SECONDS.items()) if unit != "w")
    return next((f"{count} {unit}" for count, unit in counts if count.denominator == 1), f"{float(seconds):g} s")


def rounded_duration(seconds: float) -> str:
    """So many `seconds` as text with four digits, in the largest of days, hours, minutes and seconds that fits."""
    unit = next((unit for unit in ("d", "h", "min") if seconds >= SECONDS[unit]), "s")
    return f"{seconds / SECONDS[unit]:.4g} {unit}"
