"""Column names: finding one as a person would, and making a header's names usable."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Collection, Iterable

from deimos.findings import Finding, warning
from deimos.limits import MAX_COLUMNS
from life_engine.base.errors import UserError, did_you_mean

_AXES = (
    {"lon", "long", "lng", "longitude", "decimallongitude", "x", "easting", "east", "xcoord", "pointx", "utmx"},
    {"lat", "latitude", "decimallatitude", "y", "northing", "north", "ycoord", "pointy", "utmy"},
)
_DATE_PARTS = {
    "time": {"year", "yr", "yyyy", "jahr", "année", "annee", "año", "ano", "anno", "jaar"},
    "month": {"month", "mon", "mo", "monat", "mois", "mes", "mês", "mese", "maand"},
    "day": {"day", "dy", "dd", "tag", "jour", "día", "dia", "giorno", "dag"},
    "time_of_day": {"hour", "hr", "hh", "stunde", "heure", "hora", "ora", "uur"},
}
_DAY_OF_YEAR = {"doy", "yday", "day of year", "julian day"}


def tidy(name: str) -> str:
    """`name` in Unicode's NFC form, trimmed, with single spaces, and without byte-order marks or zero-width spaces."""
    return " ".join(unicodedata.normalize("NFC", re.sub("[\ufeff\u200b\x00]", "", name)).split())


def match_name(name: str, known: Collection[str]) -> str | None:
    """`name` if it is among `known`, or else the only one that differs just in letter case and padding, or None."""
    if name in known:
        return name
    alike = [each for each in known if tidy(each).casefold() == tidy(name).casefold()]
    return alike[0] if len(alike) == 1 else None


def column_name(name: str, known: Collection[str], file: str) -> str:
    """The column among `known` that `match_name` finds for `name`. Raises UserError, naming `file`, if none fits."""
    if (found := match_name(name, known)) is None:
        raise UserError(f'{file} has no column "{name}".{did_you_mean(name, known)}')
    return found


def distinct_names(header: Iterable[str], file: str, findings: list[Finding]) -> list[str]:
    """The names in `header`, tidied and made unique. An empty name becomes "column_3" or the like.

    A repeated name gets its column's number, and a warning in `findings`. Raises UserError, naming `file`, if there are
    too many columns.
    """
    written = [tidy(name) for name in header]
    if len(written) > MAX_COLUMNS:
        raise UserError(f"{file} has {len(written):,} columns, more than {MAX_COLUMNS:,}. Remove those not needed.")
    names: dict[str, None] = {}
    reserved = set(written)
    for number, given in enumerate(written, 1):
        name = given or f"column_{number}"
        while name in names or (name != given and name in reserved):
            name = f"{name}_{number}"
        if given and name != given:
            findings.append(warning("header", f'Two columns are named "{given}". The later is called "{name}".'))
        names[name] = None
    return list(names)


def coordinate_columns(names: Collection[str]) -> tuple[str, str] | None:
    """The two among the column `names` that look like x and y, or None."""
    found = []
    for axis in _AXES:
        whole = [name for name in names if re.sub(r"[\W_]", "", name.casefold()) in axis]
        partly = [name for name in names if any(len(w) > 2 and w in axis for w in re.split(r"[\W_]", name.casefold()))]
        found += (whole + partly)[:1]
    return (found[0], found[1]) if len(set(found)) == 2 else None


def date_columns(names: Collection[str]) -> dict[str, str]:
    """The options `time`, `month`, `day` and `time_of_day` for those column `names` that look like parts of a date.

    The result is empty unless there is a year and at least one further part.
    """
    found = {part: name for part, words in _DATE_PARTS.items() for name in names if name.casefold() in words}
    if "month" not in found:
        found.pop("day", None)
        if days := [name for name in names if name.casefold() in _DAY_OF_YEAR]:
            found["day"] = days[0]
    if "day" not in found:
        found.pop("time_of_day", None)
    return found if "time" in found and len(found) > 1 else {}
