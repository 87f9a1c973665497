"""Turns a table with a column for each year, month or day into one with a row for each time."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from deimos.cells.clock import BadPart, with_calendar
from deimos.cells.times import month_number, time_in_name
from deimos.content import Batch, Table, Times
from deimos.findings import Finding, OptionNeeded, remedy, warning
from deimos.names import column_name, date_columns, distinct_names, match_name
from deimos.options import DateOrder, ReadOptions
from deimos.sentinels import is_sentinel
from deimos.stations.register import quoted_list
from deimos.stations.wide import check_numbers, column_types
from life_engine.base.errors import UserError

_CELLS = 1 << 19  # in a batch, each of which becomes a row


def _numbered(names: Sequence[str], most: int) -> dict[str, int]:
    """The columns that are named alike but for a number up to `most`, such as d1 to d31, with their numbers."""
    found = [
        (name, parts)
        for name in names
        if (parts := re.fullmatch(r"(\D*)(\d{1,2})(\D*)", name)) and 1 <= int(parts[2]) <= most
    ]
    usual = Counter(parts.group(1, 3) for _, parts in found).most_common(1)
    return {name: int(parts[2]) for name, parts in found if parts.group(1, 3) == usual[0][0]}


def _months(names: Sequence[str]) -> dict[str, int]:
    words = {name: re.findall(r"[^\W\d_]+", name) for name in names}
    named = {name: month for name in names for word in words[name] if (month := month_number(word))}
    initials = [name for name in names if re.fullmatch(r"[JFMASOND](_\d+)?", name)]
    if "".join(name[0] for name in initials) == "JFMAMJJASOND":
        return {name: month for month, name in enumerate(initials, 1)}
    return max(named, _numbered(names, 12), key=len)


def time_columns(names: Sequence[str], options: ReadOptions) -> dict[str, int] | dict[str, datetime]:
    """The columns among `names` that are those of times.

    Without `time` in `options`, each has its time. With it, each has its month, or with `month` too its day.
    """
    if options.time:
        return _numbered(names, 31) if options.month else _months(names)
    orders: list[DateOrder] = [options.date_order] if options.date_order else ["dmy", "mdy"]
    found = [{name: time for name in names if (time := time_in_name(name, order))} for order in orders]
    if found[0] != found[-1] and len(found[0]) == len(found[-1]):
        choices = remedy("Day first", date_order="dmy"), remedy("Month first", date_order="mdy")
        raise OptionNeeded(
            "date_order", f'Names such as "{next(iter(found[0]))}" are ambiguous. Set date_order.', *choices
        )
    return max(found, key=len)


def across_offer(names: Sequence[str], numbers: Sequence[str]) -> Finding | None:
    """A finding that offers `times_across`, if several of the columns of `numbers` among all `names` are times."""
    parts = date_columns(names) or date_columns([*names, "month"])
    parts = {part: name for part, name in parts.items() if part in ("time", "month") and name in names}
    for given, fewest in ((parts, 28 if "month" in parts else 12), ({"date_order": "dmy"}, 2)):
        if len(found := time_columns(numbers, ReadOptions.model_validate(given))) >= fewest and len(
            set(found.values())
        ) == len(found):
            use = remedy("Read them as a time series", times_across="value", **({} if "date_order" in given else given))
            message = (
                f"The columns {quoted_list(list(found))} look like times. To make a series of them, set times_across."
            )
            return warning("series", message, use)
    return None


def _times(batch: Batch, columns: dict[str, int] | dict[str, datetime], options: ReadOptions, file: str) -> Times:
    """The time of each row and column. It is NaT for a day that its month does not have."""
    if not options.time:
        return np.broadcast_to(np.array(list(columns.values()), "datetime64[ms]"), (len(batch.rows), len(columns)))
    years, months = (
        batch.columns[column_name(each, batch.columns, file)] if each else None
        for each in (options.time, options.month)
    )
    if years is None or not pa.types.is_temporal(years.type):
        raise UserError(f'{file}: "{options.time}" does not hold years. Write them as in 2018.')
    try:
        starts = with_calendar(years, months, None).to_numpy(zero_copy_only=False).astype("datetime64[M]")[:, None]
    except BadPart as error:
        raise UserError(f"{file}, row {batch.rows[error.position]}: {error.message}") from None
    later = np.array(list(columns.values())) - 1
    times = starts + later if months is None else starts.astype("datetime64[D]") + later
    exists = (times.astype("datetime64[M]") == starts) | (months is None)
    return np.where(exists, times.astype("datetime64[ms]"), np.datetime64("NaT", "ms"))


def to_rows_of_times(table: Table, options: ReadOptions) -> Table:
    """`table` with a row for each of its rows and times, and the readings in a column that `options` name.

    The other columns are repeated. The table is read once beforehand, for its types. Raises UserError if no column is
    that of a time, if two have the same one, or if the readings are not numbers.
    """
    assert options.times_across
    types, value = table.read(column_types), options.times_across
    parts = [column_name(each, types, table.name) for each in options.time_columns]
    columns = time_columns([name for name in types if name not in parts], options)
    if not columns:
        wanted = (
            "days, as in 1 to 31"
            if options.month
            else "months, as in Jan"
            if options.time
            else "times, as in 2018 or 2018-03"
        )
        raise UserError(f"{table.name} has no columns that are named for {wanted}. Check header_row, time and month.")
    if again := [name for name, time in columns.items() if list(columns.values()).count(time) > 1]:
        raise UserError(f"{table.name}: {quoted_list(again)} repeat a time. Keep the columns of one quantity.")
    check_numbers(table, list(columns), types)
    others = [name for name in types if name not in columns and name not in parts[:1]]
    if match_name(value, [*others, *parts]):
        raise UserError(f'{table.name} has a "{value}" already. Give times_across another name for the readings.')
    time = parts[0] if parts else distinct_names([*map(str.casefold, [*others, value]), "time"], table.name, [])[-1]

    def to_long(batch: Batch, times: Times, rows: NDArray[np.intp]) -> Batch:
        row, column = np.repeat(rows, len(columns)), np.tile(np.arange(len(columns)), len(rows))
        cells = pa.concat_arrays([batch.columns[name].take(rows).cast(pa.float64(), safe=False) for name in columns])
        values, moments = cells.take(column * len(rows) + row - rows[:1].sum()), times[row, column]
        exists = ~np.isnat(moments) | np.isnat(times[row]).all(axis=1) if options.month else np.ones(len(row), bool)
        lost = [
            each
            for each in values.filter(~exists).to_pylist()
            if each and each != options.nodata and not is_sentinel(each)
        ]
        if lost and not any(each.code == "days" for each in table.findings):
            table.findings.append(
                warning(
                    "days", f"Readings such as {lost[0]:g} stand under days that their months lack, and are left out."
                )
            )
        long = {name: batch.columns[name].take(row[exists]) for name in others}
        long |= {time: pa.array(moments[exists]), value: values.filter(exists)}
        return Batch(long, batch.rows[row[exists]], None if batch.wkb is None else batch.wkb.take(row[exists]))

    def batches() -> Iterator[Batch]:
        step = max(1, _CELLS // len(columns))
        for batch in table.batches():
            times, rows = _times(batch, columns, options, table.name), np.arange(len(batch.rows))
            for part in np.split(rows, range(step, len(rows), step)):
                yield to_long(batch, times, part)

    units = {unit for name, unit in table.stated.get("units", {}).items() if name in columns}
    if len(units) > 1:
        raise UserError(
            f"{table.name}: its columns of times differ in their units ({', '.join(sorted(units))}). Use one."
        )
    stated = {"time": time, "units": {value: units.pop()}} if units else {"time": time}
    return Table(table.name, batches, table.crs, table.findings, stated=stated)
