"""What the readers of XML formats share: decoding the file, and typing the rows that they find in it."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa

from deimos.cells.columns import Columns
from deimos.content import Batch, Table
from deimos.findings import Finding
from deimos.names import distinct_names
from deimos.options import ReadOptions
from deimos.projection import parse_crs
from deimos.text_encoding import as_utf8

Row = tuple[dict[str, str | None], bytes | None]  # its cells by name, and its geometry as WKB


def xml_as_utf8(path: Path, options: ReadOptions, scratch: Path, findings: list[Finding]) -> Path:
    """`path`, or a copy in `scratch`, decoded as `options` or the file say. Warnings are added to `findings`."""
    with path.open("rb") as file:
        declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", file.read(200), re.IGNORECASE)
    return as_utf8(path, scratch, options.encoding or (declared[1].decode() if declared else None), findings)


def rows_table(file: str, found: Sequence[Row], options: ReadOptions, findings: list[Finding]) -> Table:
    """A table in EPSG:4326 of the rows `found` in `file`, typed as `options` say. It begins with the `findings`."""
    findings, keys = list(findings), list(dict.fromkeys(key for row, _ in found for key in row))
    names = distinct_names(keys, file, findings)
    cells = [pa.array([row.get(key) or None for row, _ in found], pa.string()) for key in keys]
    columns = Columns(file, dict(zip(names, cells, strict=True)), options, None)

    def batches() -> Iterator[Batch]:
        rows = np.arange(1, len(found) + 1)
        yield Batch(columns.tally(columns.convert(cells), rows), rows, pa.array([wkb for _, wkb in found], pa.binary()))

    stated: dict[str, object] = {}
    return Table(
        file, batches, parse_crs("EPSG:4326"), findings, lambda: columns.settled(findings, stated), stated=stated
    )
