"""Turns any stream of rows into a download, holding one batch at a time."""

from __future__ import annotations

import contextlib
import io
import itertools
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import BinaryIO, Literal

import pyarrow as pa
import pyarrow.parquet as pq

from life_engine.base.errors import UserError
from life_engine.results.delimited import csv_blocks
from life_engine.results.polygons import PolygonReader
from services.downloads.geopackage import write_geopackage
from services.files import Files

RowFormat = Literal["csv", "parquet", "gpkg"]
MEDIA_TYPES = {
    "csv": "text/csv",
    "parquet": "application/vnd.apache.parquet",
    "gpkg": "application/geopackage+sqlite3",
    "graphml": "application/graphml+xml",
    "tif": "image/tiff",
    "tar": "application/x-tar",
}
_GROUP_ROWS = 1 << 17


@dataclass(frozen=True)
class Rows:
    """A stream of rows that can be read once, and the name of its download without a suffix."""

    name: str
    batches: pa.RecordBatchReader
    crs: str | None = None  # of the columns x and y
    polygons: PolygonReader | None = None  # of the agents that the column id names


@dataclass(frozen=True)
class Export:
    """A download: the name and suffix of its file, and its bytes in blocks that can be read once."""

    name: str
    suffix: str
    blocks: Iterator[bytes]
    size: int | None = None  # in bytes, where it is known beforehand


def export(files: Files, rows: Rows, format: RowFormat) -> Export:
    """Turn `rows` into a download in `format`. A GeoPackage is first written to a scratch folder of `files`.

    The first block is made at once, so that most faults raise an error here and do not break off the download.
    """
    with _reading():
        if format == "gpkg":
            return export_through_file(
                files,
                rows.name,
                format,
                lambda to: write_geopackage(to, rows.name, rows.batches, rows.crs, rows.polygons),
            )
    return export_blocks(rows.name, format, csv_blocks(rows.batches) if format == "csv" else parquet_blocks(rows))


def export_blocks(name: str, suffix: str, blocks: Iterator[bytes]) -> Export:
    """A download of `blocks` as a file with this `name` and `suffix`. The first block is made at once."""
    with _reading():
        return Export(name, suffix, itertools.chain([next(blocks)], blocks))


def export_through_file(files: Files, name: str, suffix: str, write: Callable[[Path], None]) -> Export:
    """Make a download by writing a whole file first, for a format whose writer must seek.

    The file is unlinked before it is sent, so nothing can be left behind.

    Args:
        files: Gives the scratch folder.
        name: The download's name.
        suffix: Its suffix, without the dot.
        write: Writes the file at the path that it is given.
    """
    with _reading(), files.scratch() as folder:
        write(path := folder / f"export.{suffix}")
        return Export(name, suffix, _file_blocks(path.open("rb")), path.stat().st_size)


@contextlib.contextmanager
def _reading() -> Iterator[None]:
    try:
        yield
    except pa.ArrowException as error:
        raise UserError("A file of these results is damaged, so they cannot be exported.") from error


def _file_blocks(file: BinaryIO) -> Iterator[bytes]:
    with file:
        while block := file.read(1 << 20):
            yield block


class _Spool(io.RawIOBase):
    """Keeps what is written until it is taken."""

    def __init__(self) -> None:
        self._parts: list[bytes] = []

    def writable(self) -> bool:
        return True

    def write(self, data: bytes) -> int:  # type: ignore[override]
        self._parts.append(bytes(data))
        return len(data)

    def take(self) -> bytes:
        parts, self._parts = self._parts, []
        return b"".join(parts)


def parquet_blocks(rows: Rows) -> Iterator[bytes]:
    """Stream `rows` as a Parquet file."""
    spool, schema = _Spool(), rows.batches.schema.with_metadata({"crs": rows.crs} if rows.crs else {})
    group, count = [], 0
    with pq.ParquetWriter(spool, schema, compression="zstd") as writer:
        for batch in rows.batches:
            group.append(batch)
            if (count := count + batch.num_rows) >= _GROUP_ROWS:
                writer.write_table(pa.Table.from_batches(group))
                group, count = [], 0
                yield spool.take()
        if count:
            writer.write_table(pa.Table.from_batches(group))
    yield spool.take()
