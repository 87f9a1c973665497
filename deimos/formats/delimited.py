"""Reads CSV and its kin."""

from __future__ import annotations

import csv
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from deimos.content import Table
from deimos.formats.text import decode
from deimos.options import ReadOptions
from life_engine.errors import UserError


def read_delimited(path: Path, options: ReadOptions) -> Table:
    text = decode(path.read_bytes(), path.name, options.encoding)
    copy = pa.BufferOutputStream()  # an Arrow thread that frees Python's bytes during exit aborts the process
    copy.write(text.encode())
    try:
        first_line = text[: 1 << 16].splitlines()[:1]
        delimiter = max("\t;,", key=lambda each: len(next(csv.reader(first_line, delimiter=each), [])))
        rows = pyarrow.csv.read_csv(
            pa.BufferReader(copy.getvalue()),
            parse_options=pyarrow.csv.ParseOptions(delimiter=delimiter, newlines_in_values=True),
        )
    except (pa.ArrowInvalid, csv.Error) as error:
        raise UserError(f"{path.name} is no table with a header row: {str(error)[:200]}") from None
    names = [name.strip() for name in rows.column_names]
    for name in names:
        if names.count(name) > 1:
            raise UserError(f'{path.name} has two columns named "{name}". Rename one.')
    return Table(path.name, rows.rename_columns(names), first_row=2)
