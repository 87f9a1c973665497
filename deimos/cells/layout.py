"""Finds a table's header among title rows, and turns blocks of text cells into typed batches.

`file` is the file's name for messages, `options` are its ReadOptions, and warnings are added to `findings`.
"""

from __future__ import annotations

import functools
import re
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from deimos.cells.columns import MISSING, Columns, Converted
from deimos.cells.header import Header, Records
from deimos.cells.station_rows import offer_station_rows, station_head
from deimos.cells.totals import LastRow
from deimos.content import Batch, Table
from deimos.findings import Finding, remedy, warning
from deimos.names import distinct_names, match_name
from deimos.options import ReadOptions
from deimos.parallel import in_order
from life_engine.base.errors import UserError
from life_engine.base.units import is_known

HEAD_ROWS = 1200
_VALUE = re.compile(r"[+-]?[.,]?\d[\d.,:/ TZeE+-]*")


@dataclass
class Block:
    """Consecutive rows as columns of text, with null for an empty cell."""

    cells: list[pa.Array]
    short: Sequence[int] = ()  # the positions of rows that end early


class BadRow(Exception):
    """A row that cannot be parsed. Its arguments are the row's position in its block, and the problem."""


def extent(record: Sequence[str]) -> int:
    """The number of cells in `record`, up to the last that is filled."""
    return next((len(record) - back for back, cell in enumerate(reversed(record)) if cell.strip()), 0)


def _is_words(record: Sequence[str]) -> bool:
    return not any(_VALUE.fullmatch(cell.strip()) for cell in record)


def _header_position(head: Records) -> int:
    filled = [position for position, record in enumerate(head[:200]) if extent(record)]
    widths = Counter(extent(head[position]) for position in filled)
    usual = max(widths, key=lambda width: (widths[width], width))
    for position, following in zip(filled, [*filled[1:], None], strict=True):
        record, below = head[position], head[following] if following else []
        count = sum(bool(cell.strip()) for cell in record)
        is_wide = len(record) >= usual and count * 2 > usual - (usual == 2 and not record[0].strip())
        heads_values = count > 1 and following == position + 1 and _is_words(record) and not _is_words(below)
        if not is_wide and not heads_values:
            continue
        is_remark = record[0].lstrip().startswith("#") or record[0].rstrip().endswith(":")
        stands_apart = following and following > position + 1 and any(not _is_words(head[each]) for each in filled[2:])
        if not ((is_remark or stands_apart) and extent(below) >= usual and (_is_words(below) or below[0][:1] == "#")):
            return position
    return filled[0]


def find_header(file: str, head: Records, options: ReadOptions, findings: list[Finding]) -> Header:
    """Find the column names in `head`, the table's first rows. Title rows and a row of units are skipped.

    Raises UserError if the table is empty, or if `header_row` names a row without names.
    """
    if not any(map(extent, head)):
        raise UserError(f"{file} is empty. It needs a row of column names.")
    if options.wide and options.x and not options.stations:
        return station_head(file, head, options, findings)
    if not options.stations:
        findings += offer_station_rows(head, options)
    return Header(*_names(file, head, options, findings))


def _names(file: str, head: Records, options: ReadOptions, findings: list[Finding]) -> tuple[list[str], int]:
    """The columns' names, and the number of rows before the data."""
    row = options.header_row
    if row is None:
        row = _header_position(head) + 1
        cells = [cell.strip() for cell in head[row - 1] if cell.strip()]
        if titles := [each for each in head[: row - 1] if extent(each) and not each[0].lower().startswith("sep=")]:
            first = next(cell for cell in titles[0] if cell.strip())[:40]
            message = (
                f'{len(titles)} row(s) above row {row} are left out as titles ("{first}"). If not, set header_row.'
            )
            findings.append(warning("header", message, remedy("The names are in row 1", header_row=1)))
        if all(_VALUE.fullmatch(cell) for cell in cells) and not (options.wide and not head[row - 1][0].strip()):
            message = f"Row {row} holds values, so the columns are numbered. If it holds their names, set header_row."
            findings.append(warning("header", message, remedy(f"The names are in row {row}", header_row=row)))
            return distinct_names([""] * max(map(extent, head[row - 1 :])), file, findings), row - 1
    if row > len(head) or (row and not extent(head[row - 1])):
        raise UserError(f"{file} has no column names in row {row}. Correct header_row.")
    if not row:
        return distinct_names([""] * max(map(extent, head)), file, findings), 0
    header = head[row - 1]
    width = min(len(header), max(map(extent, head[row - 1 :])))
    if head[row:] and all(len(each) == len(header) + 1 == extent(each) for each in head[row:] if each):
        message = f"{file}: each row has one cell more than the header. Name every column, and quote decimal commas."
        raise UserError(message)
    names = distinct_names(header[:width], file, findings)
    if _is_units(head[row : row + 1], [each for each in head[row + 1 : row + 50] if extent(each)]):
        row += 1
        findings.append(_units_finding(dict(zip(names, head[row - 1], strict=False)), row, options))
    return names, row


def _units_finding(cells: dict[str, str], row: int, options: ReadOptions) -> Finding:
    units = {name: unit for name, cell in cells.items() if (unit := cell.strip(" ()[]")).strip("-")}
    message = f"Row {row} holds units, not values, and is left out."
    if options.wide:
        kinds = sorted({unit for name, unit in units.items() if not match_name(name, options.time_columns)})
        if len(kinds) > 1:
            return warning("header", f"{message} They differ ({', '.join(kinds)}), but the stations are read alike.")
        units = dict.fromkeys([options.wide], kinds[0]) if kinds else {}
    undeclared = units.keys() - options.units.keys()
    return warning("header", message, *[remedy("Declare them", units={**units, **options.units})] * bool(undeclared))


def _is_units(first: Records, rest: Records) -> bool:
    """Whether the row in `first` holds units.

    Such a row has no values. It has only dashes, or above columns of numbers it has several words, a bracket, or a
    unit and nothing that the rows below have. Words that stand for a missing value do not count.
    """
    if not first or not rest or not _is_words(first[0]):
        return False
    if {cell.strip() for cell in first[0]} - {""} == {"-"}:  # no column has a unit
        return True
    above_numbers = [
        cell.strip()
        for position, cell in enumerate(first[0])
        if any(cells := [each[position].strip() for each in rest if position < len(each)])
        and all(_VALUE.fullmatch(each) for each in cells if each)
    ]
    labels = [
        cell for cell in above_numbers if cell and cell.lower() not in MISSING and not re.match(r"[<>~]? ?\d", cell)
    ]
    if len(labels) != 1 or labels[0][0] in "([":
        return bool(labels)
    others = [cell.strip() for cell in first[0] if cell.strip() not in ("", "-", labels[0])]
    are_formats = all(re.fullmatch(r"(?i)[ymdhs :./-]+|utc|date|text", cell) for cell in others)
    return are_formats and len(first[0]) > 1 and is_known(labels[0])


def block_of(records: Records, width: int) -> Block:
    """Turn `records` into `width` columns. Short rows are padded with null, and a longer row raises BadRow."""
    for position, record in enumerate(records):
        if len(record) > width and extent(record) > width:
            problem = f"has {extent(record)} cells, but the header has {width}. Quote cells that hold the delimiter."
            raise BadRow(position, problem)
    cells = [[(each[number] or None) if number < len(each) else None for each in records] for number in range(width)]
    short = [position for position, record in enumerate(records) if len(record) < width and extent(record)]
    return Block([pa.array(column, pa.string()) for column in cells], short)


def _filled_rows(cells: list[pa.Array]) -> NDArray[np.intp] | None:
    """None if no row is empty."""
    filled = None
    for column in cells:
        has_text = pc.invert(pc.utf8_is_space(column)).fill_null(False)
        filled = has_text if filled is None else pc.or_(filled, has_text)
        if not filled.false_count:
            return None
    return None if filled is None else np.flatnonzero(filled.to_numpy(zero_copy_only=False))


class TextTable:
    """Gives types to a table of text cells, whose `header` is known.

    `blocks` yields a function for each block of rows after the header, so that threads can parse them. `delimiter` is a
    CSV's, or None for other formats.
    """

    def __init__(
        self,
        file: str,
        header: Header,
        blocks: Callable[[], Iterator[Callable[[], Block]]],
        options: ReadOptions,
        delimiter: str | None = None,
    ) -> None:
        self._file, self._names, self._skipped, self._blocks = file, header.names, header.skipped, blocks
        self._positions = header.positions
        self._options, self._delimiter = options, delimiter
        self._short, self._first_short = 0, 0
        self._last, self._stated = LastRow(), dict[str, object]()
        self._totals: tuple[int, str] | None = None  # the number of a last row of totals, and what shows that

    def table(self, findings: list[Finding]) -> Table:
        """The Table that reads these blocks. It has no CRS."""
        return Table(
            self._file, self._batches, None, findings, lambda: self._settled(findings), self._positions, self._stated
        )

    @functools.cached_property
    def _columns(self) -> Columns:
        rows = min(2000, self._totals[0] - self._skipped - 1 if self._totals else 2000)
        sample = {name: cells[:rows] for name, cells in zip(self._names, next(self._blocks())().cells, strict=True)}
        return Columns(self._file, sample, self._options, self._delimiter)

    def _convert(self, parse: Callable[[], Block]) -> tuple[Block, NDArray[np.intp], list[Converted]]:
        block = parse()
        if (kept := _filled_rows(block.cells)) is None:
            return block, np.arange(len(block.cells[0])), self._columns.convert(block.cells)
        return block, kept, self._columns.convert([cells.take(kept) for cells in block.cells])

    def _batches(self) -> Iterator[Batch]:
        first, self._short, self._last = self._skipped + 1, 0, LastRow()
        try:
            columns = self._columns
            for block, kept, parts in in_order(self._convert, self._blocks()):
                if self._totals and len(kept) and kept[-1] + first == self._totals[0]:
                    short, kept = [each for each in block.short if each != kept[-1]], kept[:-1]
                    block.short, parts = short, columns.convert([cells.take(kept) for cells in block.cells])
                if block.short and not self._short:
                    self._first_short = first + block.short[0]
                self._short += len(block.short)
                batch = Batch(columns.tally(parts, kept + first), kept + first)
                if len(kept):
                    texts = [cells[int(kept[-1])].as_py() or "" for cells in block.cells]
                    self._last.add(batch.columns, int(batch.rows[-1]), texts)
                yield batch
                first += len(block.cells[0])
        except BadRow as error:
            raise UserError(f"{self._file}, row {first + error.args[0]} {error.args[1]}") from None

    def _settled(self, findings: list[Finding]) -> bool:
        said = self._options.totals_row
        if (
            not self._totals
            and said is not False
            and self._last.number
            and (why := "" if said else self._last.why_totals()) is not None
        ):
            self._totals = self._last.number, why
            del self._columns  # the row may have decided a column's type
            return False
        if not self._columns.settled(findings, self._stated):
            return False
        if self._totals and not said:
            message = f"The last row, {self._totals[0]}, {self._totals[1]}, and is left out."
            message += " To keep it, set totals_row = false."
            findings.append(warning("total", message, remedy("It is data", totals_row=False)))
        if self._short:
            message = f"{self._short:,} row(s) have fewer cells than the header, first row {self._first_short}."
            findings.append(warning("short_rows", f"{message} Their last cells are left empty. Remove any footer."))
        return True


def table_of(file: str, records: Records, options: ReadOptions) -> Table:
    """A typed Table from `records`: all rows of a file as text, including the header, already in memory."""
    findings: list[Finding] = []
    header = find_header(file, records[:HEAD_ROWS], options, findings)
    names, skipped = header.names, header.skipped

    def blocks() -> Iterator[Callable[[], Block]]:
        for start in range(skipped, max(len(records), skipped + 1), 1 << 16):
            yield functools.partial(block_of, records[start : start + (1 << 16)], len(names))

    return TextTable(file, header, blocks, options).table(findings)
