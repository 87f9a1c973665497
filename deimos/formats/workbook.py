"""Reads the sheets of a workbook: xlsx, xls or ods. Cells are typed as a CSV's are, since people type into both."""

from __future__ import annotations

import functools
import re
import zipfile
import zlib
from datetime import date, time
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from python_calamine import CalamineError, CalamineWorkbook

from deimos.cells.layout import table_of
from deimos.content import Collection, Table
from deimos.limits import MAX_SHEET_CELLS
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"  # how an xls begins. It has at most 65,536 x 256 cells in a sheet
_ADDRESS = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,7})(\d{1,12})["']""")


def _extent_of_xlsx(file: IO[bytes]) -> tuple[int, int]:
    rows, columns, tail = 1, 1, b""
    while block := file.read(1 << 22):
        if found := _ADDRESS.findall(tail + block):
            letters = max({each.upper() for each, _ in found}, key=lambda each: (len(each), each))
            columns = max(columns, functools.reduce(lambda sum, letter: sum * 26 + letter - 64, letters, 0))
            rows = max(rows, *(int(number) for _, number in found))
        tail = block[-40:]
    return rows, columns


def _extent_of_ods(file: IO[bytes]) -> tuple[int, int]:
    """Of all sheets, one below the other. A few bytes can repeat a row or a cell any number of times."""
    rows = columns = row = column = above = 0
    is_filled = False
    for _, element in ElementTree.iterparse(file):
        tag, given = element.tag.rpartition("}")[2], {key.rpartition("}")[2]: value for key, value in element.items()}
        if tag.endswith("table-cell"):
            column += int(given.get("number-columns-repeated", 1))
            if len(element) or "value-type" in given:
                columns, is_filled = max(columns, column), True
        elif tag == "table-row":
            row += int(given.get("number-rows-repeated", 1))
            rows, column, is_filled = row if is_filled else rows, 0, False
            element.clear()
        elif tag == "table":
            above, rows, row = above + rows, 0, 0
    return above, columns


def _check_size(path: Path) -> str:
    """The kind of the zipped workbook. A sheet is held as a rectangle, so one far cell would exhaust memory."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > 100 * MAX_SHEET_CELLS:
            raise UserError(f"{path.name} unpacks to more than {100 * MAX_SHEET_CELLS:,} bytes. Save it as CSV.")
        is_ods = "content.xml" in archive.namelist()
        for member in (each for each in archive.infolist() if not is_ods or each.filename.lower() == "content.xml"):
            with archive.open(member) as file:
                rows, columns = (_extent_of_ods if is_ods else _extent_of_xlsx)(file)
            if rows * columns > MAX_SHEET_CELLS:
                size = f"{rows:,} x {columns:,} cells, more than {MAX_SHEET_CELLS:,}"
                raise UserError(f"{path.name} has a sheet of {size}. Delete stray cells, or save it as CSV.")
    return "ods" if is_ods else "xlsx"


def _text(cell: object) -> str:
    if isinstance(cell, float):  # the exponent keeps 1.234 from being taken for thousands
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else re.sub(r"(\.\d{3})$", r"\1e0", repr(cell))
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def read_workbook(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """List the sheets at `path` that are not empty, through a link in `scratch`. Each is typed as `options` say.

    All sheets are held in memory. Raises UserError if the workbook is damaged or too large.
    """
    with path.open("rb") as file:
        start = file.read(4)
    if path.suffix.lower() == ".xls" and start != _COMPOUND_FILE and not start.startswith(b"PK"):
        advice = "If it is text or a web page, as some programs export, open it and save it as xlsx or CSV."
        raise UserError(f"{path.name} is not an Excel workbook, though its name says so. {advice}")
    try:
        (link := scratch / f"book.{'xls' if start == _COMPOUND_FILE else _check_size(path)}").symlink_to(path.resolve())
        with CalamineWorkbook.from_path(link) as book:
            sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    except (
        zipfile.BadZipFile,
        zlib.error,
        CalamineError,
        ElementTree.ParseError,
        RuntimeError,
        EOFError,
        ValueError,
    ) as error:
        raise UserError(
            f"{path.name} is not a workbook that can be read: {error}. Save it again, without a password."
        ) from None

    def read_sheet(name: str) -> Table:
        records = [[_text(cell) for cell in row] for row in sheets[name].to_python(skip_empty_area=False)]
        margin = (sheets[name].start or (0, 0))[1]
        return table_of(path.name, [record[margin:] for record in records], options)

    return Collection(path.name, {name: functools.partial(read_sheet, name) for name in sheets if sheets[name].height})
