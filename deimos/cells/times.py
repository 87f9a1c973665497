"""Reads dates and times as people write them."""

from __future__ import annotations

import re
from datetime import datetime, timedelta
from typing import Literal

from deimos.options import DateOrder

Detail = Literal["date", "local", "zoned"]

_MONTH_NAMES = (  # English, German, French, Spanish, Portuguese, Italian and Dutch
    "january januar jänner janvier enero janeiro gennaio januari",
    "february februar février febrero fevereiro febbraio februari",
    "march märz mrz mars marzo março maart mrt",
    "april avril abril aprile",
    "may mai mayo maio maggio mei",
    "june juni juin junio junho giugno",
    "july juli juillet julio julho luglio",
    "august août agosto augustus",
    "september septembre septiembre setembro settembre",
    "october oktober octobre octubre outubro ottobre",
    "november novembre noviembre novembro",
    "december dezember décembre diciembre dezembro dicembre",
)
_MONTHS = {
    name[:length]: number
    for number, names in enumerate(_MONTH_NAMES, 1)
    for name in names.split()
    for length in range(3, len(name) + 1)
    if name[:length] != "jui"
}
_CLOCK = re.compile(
    r"(?:t|,?\s+(?:at\s+)?|_)(?P<hour>\d{1,2})(?::(?P<minute>\d\d)(?::(?P<second>\d\d)(?P<part>[.,]\d{1,9})?)?"
    r"|(?=\s*[ap]\.?m))\s*(?:(?P<half>[ap])\.?m\.?)?\s*"
    r"(?P<zone>(?:z|utc|gmt)?\s*(?:(?P<sign>[+-])(?P<hours>\d{1,2}):?(?P<minutes>\d\d)?)?)$",
    re.ASCII,
)
_COMPACT = re.compile(r"(\d{4})(\d\d)(\d\d)(?:[t _]?(\d\d)(\d\d)?(\d\d)?)?(z|[+-]\d{4})?", re.ASCII)
_NUMERIC = re.compile(r"(\d{1,4})([-/.]) ?(\d{1,2})\2 ?(\d{1,4})\.?|(\d{4})年(\d\d?)月(\d\d?)日", re.ASCII)
_YEAR_MONTH = re.compile(r"(\d{4})[-/](\d\d)|(\d\d?)/(\d{4})", re.ASCII)
_DATE_IN_NAME = re.compile(
    r"(?<!\d)(?P<year>[12]\d{3})(?:(?P<mark>[-_./]?)m?(?P<month>0[1-9]|1[0-2])"
    r"(?:(?P=mark)(?P<day>[0-3]\d)(?:[t_ .-]?(?P<hour>[0-2]\d)[:_]?(?P<minute>[0-5]\d)?(?:[:_]?00)?)?)?"
    r"|[-_.]?(?P<of_year>[0-3]\d\d))?(?!\d)",
    re.ASCII,
)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,?\s+")


def _year(text: str) -> int:
    """Two digits are read as spreadsheets read them: 30 is 1930, and 29 is 2029."""
    if len(text) not in (2, 4):
        raise ValueError(text)
    return int(text) if len(text) == 4 else int(text) + (2000 if int(text) < 30 else 1900)


def _day(text: str, order: DateOrder) -> datetime:
    if match := _NUMERIC.fullmatch(text):
        first, second, third = match.group(1, 3, 4) if match[1] else match.group(5, 6, 7)
        if len(first) == 4 or order == "ymd":
            return datetime(_year(first), int(second), int(third))
        day, month = (first, second) if order == "dmy" else (second, first)
        return datetime(_year(third), int(month), int(day))
    if match := _YEAR_MONTH.fullmatch(text):
        return datetime(int(match[1] or match[4]), int(match[2] or match[3]), 1)
    plain = re.sub(r"(?<=\d)(st|nd|rd|th)\b|\b(of|de)\b", "", _WEEKDAY.sub("", text))
    words, numbers = re.findall(r"[^\W\d_]+", plain), re.findall(r"[0-9]+", plain)
    if len(words) != 1 or words[0] not in _MONTHS or len(numbers) not in (1, 2):
        raise ValueError(text)
    if len(numbers) == 1:
        if len(numbers[0]) != 4:
            raise ValueError(text)
        return datetime(int(numbers[0]), _MONTHS[words[0]], 1)
    day, year = reversed(numbers) if len(numbers[0]) == 4 else numbers
    return datetime(_year(year), _MONTHS[words[0]], int(day))


def parse_time(text: str, order: DateOrder, *, bare: bool = False) -> tuple[datetime, Detail] | None:
    """The time that `text` gives and how detailed it is, or None if it is not a time.

    `order` says how 03/04/2018 is meant. A time that names its zone is returned in UTC. With `bare`, 2018, 20180304 and
    43163 (a spreadsheet's count of days) are dates too.
    """
    text = " ".join(text.lower().split())
    if len(text) > 60:
        return None
    if bare and re.fullmatch(r"[2-6][0-9]{4}([.,][0-9]+)?", text):  # a spreadsheet's count of days, 1954 to 2091
        moment = datetime(1899, 12, 30) + timedelta(seconds=round(float(text.replace(",", ".")) * 86_400))
        return moment, "date" if text.isdigit() else "local"
    if bare and re.fullmatch(r"[0-9]{4}", text):
        text += "-01-01"
    if (compact := _COMPACT.fullmatch(text)) and (bare or not text.isdigit()):
        year, month, day, hour, minute, second, zone = compact.groups()
        text = f"{year}-{month}-{day}" + (f" {hour}:{minute or '00'}:{second or '00'}{zone or ''}" if hour else "")
    try:
        if (clock := _CLOCK.search(text)) is None:
            return _day(text, order), "date"
        hours, minutes, seconds = (int(clock[part] or 0) for part in ("hour", "minute", "second"))
        if minutes > 59 or seconds > 60 or (hours, minutes, seconds) > ((12, 59, 60) if clock["half"] else (24, 0, 0)):
            return None
        if clock["half"]:
            hours = hours % 12 + 12 * (clock["half"] == "p")
        fraction = float((clock["part"] or "0").replace(",", "."))
        moment = _day(text[: clock.start()], order) + timedelta(
            seconds=hours * 3600 + minutes * 60 + seconds + fraction
        )
        offset = timedelta(hours=int(clock["hours"] or 0), minutes=int(clock["minutes"] or 0))
        return (moment + offset if clock["sign"] == "-" else moment - offset), "zoned" if clock["zone"] else "local"
    except (ValueError, OverflowError):
        return None


def time_in_name(name: str, order: DateOrder | None) -> datetime | None:
    """The time in the `name` of a column, band or file, such as Mar 2018, pop_2018, rain.2018.03.04 or A2018063.

    A date such as 03/04/2018 counts only with an `order`, or if it can be read in one way alone.
    """
    orders: list[DateOrder] = [order] if order else ["dmy", "mdy"]
    whole = {found[0] for each in orders if (found := parse_time(name, each))}
    if whole:
        return whole.pop() if len(whole) == 1 else None
    if (found_in := max(_DATE_IN_NAME.finditer(name.lower()), key=lambda each: len(each[0]), default=None)) is None:
        return None
    year, month, day, of_year = (int(found_in[part] or 1) for part in ("year", "month", "day", "of_year"))
    if not found_in["month"]:
        words = re.findall(r"[^\W\d_]+", name.lower())
        month = next((_MONTHS[word] for word in words if word in _MONTHS), 1)
    try:
        moment = datetime(year, month, day, int(found_in["hour"] or 0), int(found_in["minute"] or 0))
    except ValueError:
        return None
    return moment + timedelta(days=of_year - 1) if 1 <= of_year <= 366 else None


def month_number(text: str) -> int | None:
    """The month, from 1 to 12, of a `text` such as 3, 03, Mar or März. None if it is not a month."""
    if re.fullmatch(r"[0-9]{1,2}", text):
        return int(text) if 1 <= int(text) <= 12 else None
    return _MONTHS.get(text.lower().rstrip("."))


def since_midnight(text: str) -> timedelta | None:
    """The time of day in a `text` such as 13:30, 13:30:15, 1:30 PM or 13, else None. 24:00 is the next midnight."""
    clock = f"{text}:00" if re.fullmatch(r"[0-9]{1,2}", text) else text
    parsed = parse_time(f"2000-01-01 {clock}", "ymd")
    return parsed[0] - datetime(2000, 1, 1) if parsed and parsed[1] == "local" else None
