"""Reads the sheets of an xlsx workbook. Cells go through the same typing as a CSV's, since people type into both."""

from __future__ import annotations

import functools
import re
import zipfile
import zlib
from datetime import date, time
from pathlib import Path

from python_calamine import CalamineError, CalamineWorkbook

from deimos.cells.layout import table_of
from deimos.content import Collection, Table
from deimos.limits import MAX_SHEET_CELLS
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

_ADDRESS = re.compile(rb"""\br\s*=\s*["']([A-Za-z]{0,7})(\d{1,12})["']""")


def _check_size(path: Path) -> None:
    """A sheet is held as a full rectangle, so one stray cell far away would exhaust memory."""
    with zipfile.ZipFile(path) as archive:
        if sum(member.file_size for member in archive.infolist()) > 100 * MAX_SHEET_CELLS:
            raise UserError(f"{path.name} unpacks to more than {100 * MAX_SHEET_CELLS:,} bytes. Save it as CSV.")
        for member in archive.infolist():
            rows, columns, tail = 1, 1, b""
            with archive.open(member) as file:
                while block := file.read(1 << 22):
                    if found := _ADDRESS.findall(tail + block):
                        letters = max({each.upper() for each, _ in found}, key=lambda each: (len(each), each))
                        columns = max(columns, functools.reduce(lambda sum, letter: sum * 26 + letter - 64, letters, 0))
                        rows = max(rows, *(int(number) for _, number in found))
                    tail = block[-40:]
            if rows * columns > MAX_SHEET_CELLS:
                size = f"{rows:,} x {columns:,} cells, more than {MAX_SHEET_CELLS:,}"
                raise UserError(f"{path.name} has a sheet of {size}. Delete stray cells, or save it as CSV.")


def _text(cell: object) -> str:
    if isinstance(cell, float):  # the exponent keeps 1.234 from being taken for thousands
        return str(int(cell)) if cell.is_integer() and abs(cell) < 1e18 else re.sub(r"(\.\d{3})$", r"\1e0", repr(cell))
    return cell.isoformat() if isinstance(cell, date | time) else str(cell)


def read_workbook(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """List the sheets at `path` that are not empty, through a link in `scratch`. Each is typed as `options` say.

    All sheets are held in memory. Raises UserError if the workbook is damaged or too large.
    """
    (link := scratch / "book.xlsx").symlink_to(path.resolve())
    try:
        _check_size(path)
        with CalamineWorkbook.from_path(link) as book:
            sheets = {name: book.get_sheet_by_name(name) for name in book.sheet_names}
    except (zipfile.BadZipFile, zlib.error, CalamineError, RuntimeError, EOFError) as error:
        raise UserError(f"{path.name} is not an xlsx workbook: {error}. Save it again, without a password.") from None

    def read_sheet(name: str) -> Table:
        records = [[_text(cell) for cell in row] for row in sheets[name].to_python(skip_empty_area=False)]
        margin = (sheets[name].start or (0, 0))[1]
        return table_of(path.name, [record[margin:] for record in records], options)

    return Collection(path.name, {name: functools.partial(read_sheet, name) for name in sheets if sheets[name].height})
