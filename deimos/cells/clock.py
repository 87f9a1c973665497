"""Joins a time that is spread over columns, as stations' loggers write it: year, month, day and time of day."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import TypeVar

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deimos.cells.times import month_number, since_midnight
from life_engine.base.errors import UserError

T = TypeVar("T")


class BadPart(UserError):
    """A cell that is not a valid part of a time.

    `part` is the option that names its column, `position` is its index in the batch, and `message` says what is wrong.
    """

    def __init__(self, part: str, position: int, message: str) -> None:
        super().__init__(message)
        self.part, self.position = part, position


def _parsed(part: str, cells: pa.Array, parse: Callable[[str], T | None], kind: pa.DataType, fault: str) -> pa.Array:
    texts = cells.cast(pa.string()).dictionary_encode()
    values = [parse(text) for text in texts.dictionary.to_pylist()]
    if None in values:
        wrong = values.index(None)
        raise BadPart(part, pc.index(texts.indices, wrong).as_py(), f'"{texts.dictionary[wrong].as_py()[:40]}" {fault}')
    return pa.array(values, kind).take(texts.indices)


def with_clock(dates: pa.Array, clocks: pa.Array) -> pa.Array:
    """Timestamps from the days of `dates` and the times of day in `clocks`. The result is null where either is.

    Raises BadPart for a cell that is not a time of day.
    """
    fault = "is not a time of day. Write it as in 13:30, or as a whole hour."
    spans = _parsed("time_of_day", clocks, since_midnight, pa.duration("ms"), fault)
    days = pc.floor_temporal(dates, unit="day").cast(pa.timestamp("ms", getattr(dates.type, "tz", None)))
    return pc.add(days, spans)


def _day_number(text: str) -> int | None:
    return int(text) or None if re.fullmatch(r"[0-9]{1,3}", text) else None


def with_calendar(years: pa.Array, months: pa.Array | None, days: pa.Array | None) -> pa.Array:
    """Dates from `years`, which holds each year's first of January, and the columns `months` and `days`.

    Either column may be None. Without months, days count through the year. The result is null where any part is. Raises
    BadPart for a date that does not exist.
    """
    first = years.to_numpy(zero_copy_only=False)
    periods, known = first.astype("datetime64[Y]"), ~np.isnat(first)
    if len(wrong := np.flatnonzero(known & (periods != first))):
        raise BadPart("time", int(wrong[0]), f"{first[wrong[0]]} is more than a year, so remove month and day.")

    def counted(part: str, cells: pa.Array, parse: Callable[[str], int | None]) -> pa.Array:
        numbers = _parsed(part, cells, parse, pa.int64(), f"is not a {part}. Write it as a number from 1.")
        known[numbers.is_null().to_numpy(zero_copy_only=False)] = False
        return numbers.fill_null(1).to_numpy() - 1

    if months is not None:
        periods = periods.astype("datetime64[M]") + counted("month", months, month_number)
    dates = periods.astype("datetime64[D]")
    if days is not None:
        dates = dates + counted("day", days, _day_number)
        if len(wrong := np.flatnonzero(known & (dates.astype(periods.dtype) != periods))):
            raise BadPart("day", int(wrong[0]), f"{periods[wrong[0]]} has no day {days[int(wrong[0])]}. Correct it.")
    return pa.array(dates, pa.date32(), mask=~known)
