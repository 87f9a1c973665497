"""Reads the head of a table with a column for each station, whose coordinates stand in rows above the readings."""

from __future__ import annotations

import re
from collections.abc import Sequence

import pyarrow as pa

from deimos.cells.angles import MARKED, Angle
from deimos.cells.header import Header, Records
from deimos.cells.spellings import Number
from deimos.cells.times import parse_time
from deimos.findings import Finding, remedy, warning
from deimos.names import coordinate_columns, date_columns, distinct_names, match_name, tidy
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

_ROWS = 50  # within which the readings begin
_LABELS = 5  # columns in which a row's label may stand: there may be a year, a month, a day and an hour before it


def _cell(record: Sequence[str], column: int) -> str:
    return record[column].strip() if column < len(record) else ""


def _is_time(text: str) -> bool:
    return bool(parse_time(text, "dmy", bare=True) or parse_time(text, "mdy", bare=True))


def _coordinate(text: str, axis: int, marks: str = ".,") -> float | None:
    """Where either mark may be the decimal one, 31,590 is taken for degrees."""
    cells = pa.array([text.removesuffix("°")])
    values: list[float | None] = [Number(mark, False).read(cells)[0].as_py() for mark in marks]
    if numbers := [each for each in values if each is not None]:
        return min(numbers, key=abs)
    return Angle(axis).degrees(text) if re.search(MARKED, text) else None


def _labelled(head: Records, label: str) -> tuple[int, int] | None:
    """The row and column of a label."""
    for row, record in enumerate(head[:_ROWS]):
        for column, cell in enumerate(record[:_LABELS]):
            if match_name(label, [cell]):
                return row, column
    return None


def _time_label(file: str, head: Records, time: str) -> tuple[int | None, int]:
    if found := _labelled(head, time):
        return found
    if (unnamed := [f"column_{number + 1}" for number in range(_LABELS)]).count(time):
        return None, unnamed.index(time)
    raise UserError(f'{file} has no column "{time}". If the first column holds the times, set time = "column_1".')


def station_head(file: str, head: Records, options: ReadOptions, findings: list[Finding]) -> Header:
    """The header of a wide table, with each station's position. Raises UserError if a label or number is missing.

    Args:
        file: The file's name, for messages.
        head: The table's first rows.
        options: Its `x` and `y` label the rows of coordinates, and `time` the column of times. All must be set.
        findings: Warnings are added to it.
    """
    assert options.x
    assert options.y
    assert options.time
    axes = []
    for label in (options.x, options.y):
        if (found := _labelled(head, label)) is None:
            advice = "With wide, x and y name the rows of coordinates, unless stations names a sheet that has them."
            raise UserError(f'{file} has no row that begins with "{label}". {advice}')
        axes.append(found)
    time_row, time_column = _time_label(file, head, options.time)
    last_label = max(axes[0][0], axes[1][0], time_row or 0, (options.header_row or 0) - 1)
    below = range(last_label + 1, min(len(head), last_label + _ROWS))
    if (start := next((row for row in below if _is_time(_cell(head[row], time_column))), None)) is None:
        raise UserError(f'{file} has no times under "{options.time}" below row {last_label + 1}. Correct time.')
    parts = [_labelled(head[:start], each) for each in (options.month, options.day, options.time_of_day) if each]
    first = 1 + max(time_column, *(found[1] for found in (*axes, *parts) if found))
    width = max(column + 1 for record in head for column, cell in enumerate(record) if cell.strip())
    coordinates: dict[int, tuple[float, float]] = {}
    for column in range(first, width):
        texts = [_cell(head[row], column) for row, _ in axes]
        x, y = values = [_coordinate(text, axis, options.decimal or ".,") for axis, text in enumerate(texts)]
        if x is not None and y is not None:
            coordinates[column] = x, y
        elif any(texts):
            wrong = values.index(None)
            place = f"{file}, row {axes[wrong][0] + 1}, column {column + 1}"
            raise UserError(f'{place}: "{texts[wrong][:40]}" is not a coordinate. Write it as in -24.99.')
    if not coordinates:
        raise UserError(f'{file} has no numbers in the rows "{options.x}" and "{options.y}".')
    others = [row for row in range(start) if row not in (axes[0][0], axes[1][0]) and any(map(str.strip, head[row]))]
    named = [options.header_row - 1] if options.header_row else _naming_rows(head, others, list(coordinates), time_row)
    header = [_cell(head[named[0]], column) if named else "" for column in range(width)]
    header[:first] = ["" if time_row is None else _cell(head[time_row], column) for column in range(first)]
    if unread := [row for row in others if row not in (*named[:1], time_row)]:
        label = next(filter(None, map(tidy, head[unread[0]])), "")[:40]
        message = f'{len(unread)} row(s) above the readings are left out, first row {unread[0] + 1} ("{label}").'
        findings.append(warning("header", message))
    names = distinct_names(header, file, findings)
    return Header(names, start, {names[column]: position for column, position in coordinates.items()})


def _naming_rows(head: Records, rows: list[int], columns: list[int], time_row: int | None) -> list[int]:
    """The rows that name each station differently, unlike a row of units. The row that names the times is first."""
    distinct = [row for row in rows if len({_cell(head[row], column) for column in columns} - {""}) == len(columns)]
    return sorted(distinct, key=lambda row: row != time_row)


def offer_station_rows(head: Records, options: ReadOptions) -> list[Finding]:
    """A finding that suggests how to extend `options` for a wide table, or an empty list.

    It is given if two rows of `head` are labelled as coordinates, hold numbers, and have times below them.
    """
    rows = {tidy(record[0]): row for row, record in enumerate(head[:_ROWS]) if len(record) > 2}
    if (pair := coordinate_columns(rows)) is None:
        return []
    numbers = [
        [_coordinate(cell.strip(), axis) for cell in head[rows[label]][1:] if cell.strip()]
        for axis, label in enumerate(pair)
    ]
    below = range(max(rows[label] for label in pair) + 1, min(len(head), 2 * _ROWS))
    start = next((row for row in below if _is_time(_cell(head[row], 0))), None)
    if start is None or not all(len(each) > 1 and None not in each for each in numbers):
        return []
    labels = head[start - 1] if tidy(_cell(head[start - 1], 0)) not in ("", *pair) else ["column_1"]
    use = remedy("Read a column as a station", wide="value", x=pair[0], y=pair[1], time=tidy(labels[0]), units={})
    use.options |= date_columns([tidy(cell) for cell in labels[:_LABELS]])
    if not options.crs and "lat" in pair[1].casefold():
        use.options["crs"] = "EPSG:4326"
    message = f'The rows "{pair[0]}" and "{pair[1]}" look like the positions of stations, which have a column each.'
    return [warning("wide", f"{message} To read them so, set wide, x, y and time.", use)]
