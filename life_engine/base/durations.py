"""Durations as users write them, such as "12h" or "0.5 s", for a scenario's step and a kernel's alike."""

from __future__ import annotations

import re
from fractions import Fraction

_SIZES = {"ns": "1e-9", "us": "1e-6", "ms": "1e-3", "s": "1", "min": "60", "h": "3600", "d": "86400", "w": "604800"}
SECONDS = {unit: Fraction(size) for unit, size in _SIZES.items()}
MONTHS = {"mo": 1, "y": 12}  # they follow the calendar, so they have no fixed length


def parts_of(duration: str, units: list[str]) -> tuple[Fraction, str]:
    match = re.fullmatch(r"\s*([0-9]{1,9}(?:\.[0-9]{1,9})?)\s*([a-z]+)\s*", duration.lower())
    if not match or not Fraction(match[1]) or match[2] not in units:
        fixed = "fixed " if match and match[2] in MONTHS.keys() - units else ""
        raise ValueError(
            f'"{duration}" is no {fixed}duration. Write a number and one of {", ".join(units)}, as in "1d"'
        )
    return Fraction(match[1]), match[2]


def seconds_of(duration: str) -> Fraction:
    count, unit = parts_of(duration, list(SECONDS))
    return count * SECONDS[unit]


def duration_of(seconds: Fraction) -> str:
    """In the largest unit of which it is a whole number."""
    counts = ((seconds / size, unit) for unit, size in reversed(SECONDS.items()) if unit != "w")
    return next((f"{count} {unit}" for count, unit in counts if count.denominator == 1), f"{float(seconds):g} s")
