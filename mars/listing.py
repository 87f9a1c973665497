"""Prints resources for a terminal, or as JSON for a script."""

from __future__ import annotations

import json
import re
from collections.abc import Mapping, Sequence
from typing import Annotated, Any

import typer

AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object.")]


def printable(text: str) -> str:
    """Replace the control characters in `text`. Other people wrote names and logs, and a terminal would obey them."""
    return re.sub(r"[\x00-\x08\x0b-\x1f\x7f-\x9f]", "\N{REPLACEMENT CHARACTER}", text)


def _cell(column: str, value: object) -> str:
    if isinstance(value, list):
        value = ", ".join(map(str, value))
    elif value and column.endswith("_at"):
        value = str(value)[:19].replace("T", " ")
    return printable(" ".join(("" if value is None else str(value)).split()))


def print_rows(rows: Sequence[Mapping[str, Any]], columns: str, as_json: bool) -> None:
    """Print `rows` as a table of the `columns`, which are separated by spaces, or with `as_json` whole, as JSON."""
    if as_json:
        print(json.dumps({"items": rows, "total": len(rows)}))
        return
    names = columns.split()
    lines = [[name.upper() for name in names], *([_cell(name, row[name]) for name in names] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    for line in lines:
        print("  ".join(map(str.ljust, line, widths)).rstrip())


def print_one(row: Mapping[str, Any], columns: str, as_json: bool) -> None:
    """Print one `row` as a table of the `columns`, or with `as_json` whole, as a JSON object."""
    if as_json:
        print(json.dumps(row))
    else:
        print_rows([row], columns, as_json=False)
