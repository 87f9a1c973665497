"""Reads CSV and other delimited text in blocks. Arrow splits a regular block, and Python's csv module any other."""

from __future__ import annotations

import contextlib
import csv
import functools
import io
import itertools
import re
from collections import Counter
from collections.abc import Callable, Iterator
from pathlib import Path

import pyarrow as pa
import pyarrow.csv

from deimos.cells.layout import HEAD_ROWS, BadRow, Block, TextTable, block_of, extent, find_header
from deimos.content import Table
from deimos.findings import Finding
from deimos.limits import MAX_ROW_BYTES
from deimos.options import ReadOptions
from deimos.text_encoding import as_utf8
from life_engine.base.errors import UserError

BLOCK_BYTES = 1 << 23
_FIRST_BLOCK_BYTES = 1 << 18  # it is parsed twice, since the types are chosen from it
csv.field_size_limit(MAX_ROW_BYTES)


def _records(lines: list[str], delimiter: str) -> tuple[list[list[str]], list[int]]:
    """The first rows, and the number of lines up to the end of each."""
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True)
    records, ends = [], [0]
    with contextlib.suppress(csv.Error):  # reported with its row when the block is read
        for record in itertools.islice(reader, HEAD_ROWS):
            records.append(record)
            ends.append(reader.line_num)
    return records, ends


def _delimiter(lines: list[str]) -> str:
    """The one that splits the most rows into one number of cells. A comma loses a tie, as it may be a decimal mark."""
    if lines and (declared := re.fullmatch(r'"?sep=([,;|\t])"?\s*', lines[0], re.IGNORECASE)):
        return declared[1]

    def rows_alike(delimiter: str) -> int:
        records = [record for record in _records(lines[:100], delimiter)[0] if extent(record)]
        if not records:
            return 0
        widths = Counter(len(record) for record in records if len(record) > 1)
        width, count = widths.most_common(1)[0] if widths else (0, 0)
        first = next((record for record in records if len(record) > 1), [])
        if delimiter == "," and width == 2 and len(records[0]) == 1 and re.fullmatch(r"-?[\d.]+,\d+", ",".join(first)):
            return 0  # one column of decimal commas
        if delimiter == " " and not (
            count == len(records) > 1 and re.search(r"(^| )-?[\d.]+( |$)", " ".join(records[1]))
        ):
            return 0
        return count if count * 4 > len(records) or len(records[0]) > 1 else 0

    best = max("\t;|,", key=rows_alike)
    return best if rows_alike(best) else " " if rows_alike(" ") else "\t"


def _cut(data: bytes) -> int:
    """The end of the last row that is whole: a line end outside quotes, or any if the quotes do not pair."""
    end = last = data.rfind(b"\n") + 1
    quotes = data.count(b'"', 0, end) if b'"' in data else 0
    for _ in range(10_000):
        if not quotes % 2 or not end:
            break
        earlier = data.rfind(b"\n", 0, end - 1) + 1
        quotes, end = quotes - data.count(b'"', earlier, end), earlier
    return last if quotes % 2 or not end else end


def _by_arrow(data: bytes, delimiter: str, width: int) -> Block | None:
    names = [str(number) for number in range(width)]
    copy = pa.allocate_buffer(len(data))  # an Arrow thread that frees Python's bytes during exit aborts the process
    memoryview(copy).cast("B")[:] = data
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(copy),
            pyarrow.csv.ReadOptions(use_threads=False, block_size=len(data) + 1, column_names=names),
            pyarrow.csv.ParseOptions(delimiter=delimiter, ignore_empty_lines=False),
            pyarrow.csv.ConvertOptions(
                column_types=dict.fromkeys(names, pa.string()),
                null_values=[""],
                strings_can_be_null=True,
                check_utf8=False,
            ),
        )
    except pa.ArrowInvalid:
        return None
    if b'"' in data:  # Arrow lets an open quote swallow the rows after it, and keeps one that follows a space
        lines = data.count(b"\n") + (not data.endswith(b"\n"))
        if table.num_rows != lines or data.count(b'"') % 2 or f'{delimiter} "'.encode() in data:
            return None
    return Block([column.chunk(0) if column.num_chunks == 1 else column.combine_chunks() for column in table.columns])


def _parse(data: bytes, delimiter: str, width: int) -> Block:
    if data and delimiter != " " and (block := _by_arrow(data, delimiter, width)):
        return block
    text = data.decode()
    if delimiter != " ":
        text = re.sub(rf'(?m)(?<=[^"{delimiter}])" +(?=[{delimiter}]|\r?$)', '"', text)  # padding after a closing quote
    records: list[list[str]] = []
    try:
        for record in csv.reader(
            io.StringIO(text, newline=""), delimiter=delimiter, skipinitialspace=True, strict=True
        ):
            records.append(record)
    except csv.Error:
        raise BadRow(len(records), 'has a quote that is not closed. Within quotes, write a quote twice: "".') from None
    return block_of(records, width)


def read_delimited(path: Path, options: ReadOptions, scratch: Path) -> Table:
    """Open the table at `path`. Its encoding, delimiter and header are detected unless `options` give them.

    A UTF-8 copy is written to `scratch` if needed. A bad row raises UserError when its batch is read.
    """
    findings: list[Finding] = []
    utf8 = as_utf8(path, scratch, options.encoding, findings)
    too_long = UserError(f"{path.name} has a row of more than {MAX_ROW_BYTES:,} bytes, so it is not a table.")
    lines: list[str] = []
    size = 0
    with utf8.open("rb") as file:
        while len(lines) < 2 * HEAD_ROWS and size < MAX_ROW_BYTES and (line := file.readline(MAX_ROW_BYTES)):
            if len(line) == MAX_ROW_BYTES:
                raise too_long
            lines.append(line.decode())
            size += len(line)
    delimiter = options.delimiter or _delimiter(lines)
    head, ends = _records(lines, delimiter)
    header = find_header(path.name, head, options, findings)
    names, skipped = header.names, header.skipped
    if any("\n" in cell for cell in head[skipped - 1]) and skipped == len(head) and len(lines) > 2:
        raise UserError(f"{path.name}, row {skipped} has a quote that is not closed.")
    start = len("".join(lines[: ends[skipped]]).encode())

    def blocks() -> Iterator[Callable[[], Block]]:
        size = min(BLOCK_BYTES, _FIRST_BLOCK_BYTES)
        with utf8.open("rb") as file:
            file.seek(start)
            while len(data := file.read(size)) == size:
                if end := _cut(data):
                    yield functools.partial(_parse, data[:end], delimiter, len(names))
                elif size > MAX_ROW_BYTES:
                    raise too_long
                file.seek(end - size, io.SEEK_CUR)
                size = BLOCK_BYTES if end else size * 2
            yield functools.partial(_parse, data.rstrip(b"\x1a\x00"), delimiter, len(names))

    return TextTable(path.name, header, blocks, options, delimiter).table(findings)
