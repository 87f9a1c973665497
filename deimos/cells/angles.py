"""Longitudes and latitudes as field notes and GPS receivers write them: in degrees, minutes and seconds."""

from __future__ import annotations

import re
from dataclasses import dataclass

import pyarrow as pa

_PART = r"\d+(?:[.,]\d+)?"
_ANGLE = re.compile(
    rf"(?P<before>[NESW])? *(?P<sign>[-+\u2212\u2013])?(?P<degrees>{_PART})"
    rf"(?:(?: *[°º˚:] *| +)(?:(?P<minutes>{_PART})"
    rf"(?:(?: *['\u2032\u2019:] *| +)(?:(?P<seconds>{_PART}) *(?:[\"\u2033\u201d]|['\u2032\u2019]{{2}})?)?)?)?)?"
    r" *(?P<after>[NESW])?",
    re.ASCII | re.IGNORECASE,
)
MARKED = r"(?i)[°º˚:]|^[NESW] *\d|\d *[NESW]$"  # what tells an angle from a number that was mistyped
_LONGEST = 50  # on a long run of spaces, the pattern would take hours
_NAMES = {"lon": 0, "lng": 0, "longitude": 0, "lat": 1, "latitude": 1}


def axis_named(name: str) -> int | None:
    """0 if the column's `name` says longitude, 1 if it says latitude, else None.

    "north" and "long" do not count, since such a column may hold times of day.
    """
    return next((_NAMES[word] for word in re.split(r"[\W_]", name.casefold()) if word in _NAMES), None)


@dataclass(frozen=True)
class Angle:
    """The Spelling of angles on one axis. A cell of the other axis does not fit, so swapped columns are noticed."""

    axis: int  # 0 for longitudes

    def degrees(self, text: str) -> float | None:
        """The decimal degrees of a `text` such as 24°59'45"S, negative in the south and west. None if it is invalid."""
        if len(text) > _LONGEST or not (found := _ANGLE.fullmatch(text)):
            return None
        positive, negative, most = ("E", "W", 180) if self.axis == 0 else ("N", "S", 90)
        side = ((found["before"] or "") + (found["after"] or "")).upper()
        has_minus = found["sign"] not in (None, "+")
        if side not in ("", negative if has_minus else positive, negative):
            return None
        parts = [float(each.replace(",", ".")) for each in found.group("degrees", "minutes", "seconds") if each]
        value = sum(part / 60**place for place, part in enumerate(parts))
        if value > most or any(part >= 60 for part in parts[1:]) or any(part % 1 for part in parts[:-1]):
            return None
        return -value if has_minus or side == negative else value

    def read_fast(self, cells: pa.Array) -> pa.Array | None:
        """Always None, since there is no fast way to read `cells` of angles."""
        return None

    def read(self, cells: pa.Array) -> pa.Array:
        """The `cells` as decimal degrees, with null for each that is not an angle on this axis."""
        coded = cells.dictionary_encode()
        return pa.array(map(self.degrees, coded.dictionary.to_pylist()), pa.float64()).take(coded.indices)
