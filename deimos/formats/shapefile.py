"""Reads Shapefiles."""

from __future__ import annotations

import contextlib
import functools
import re
import shutil
import struct
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from deimos.cells.typed import TypedTable
from deimos.content import Table
from deimos.findings import Finding, OptionNeeded, warning
from deimos.formats.sidecars import sidecar_crs, sidecar_text
from deimos.formats.vectors import gdal_batches
from deimos.options import ReadOptions
from deimos.sources import sidecar
from deimos.text_encoding import known_encoding, unmarked_encoding
from life_engine.base.errors import UserError

_SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"
_GENERIC_LANGUAGES = (0, 0x03, 0x57)  # default values in a .dbf's header, which do not tell its encoding
_ODD_DECIMAL = re.compile(rb"(?i) *[-+]?(\d*,\d+(e[-+]?\d+)?|nan|inf|infinity) *")
_IN_NUMBERS = b"0123456789+-.eE *\x00"  # stars and zero bytes fill an empty cell


class _Field(NamedTuple):
    name: str
    place: slice  # in a row
    decimals: int


def _numeric_fields(listed: bytes) -> Iterator[_Field]:
    at = 1
    for name, kind, size, decimals in struct.iter_unpack("11sc4xBB14x", listed[: len(listed) // 32 * 32]):
        if name.startswith(b"\r"):
            return
        if kind in b"NF":
            yield _Field(name.partition(b"\x00")[0].decode("latin-1"), slice(at, at + size), decimals)
        at += size


class _Dbf:
    """The table of attributes: `records` rows of `length` bytes, from byte `start` on."""

    def __init__(self, path: Path) -> None:
        self.path = path
        with path.open("rb") as file:
            header = file.read(32).ljust(32, b"\x00")
            self.records, self.start, self.length, self.language = struct.unpack("<4xIHH17xB2x", header)
            self.numeric_fields = list(_numeric_fields(file.read(max(self.start - 32, 0))))

    def blocks(self) -> Iterator[tuple[int, NDArray[np.uint8]]]:
        """The rows in blocks, each as the index of its first row and a matrix of bytes."""
        if not self.length:
            return
        with self.path.open("rb") as file:
            file.seek(max(self.start, 32))
            for first in range(0, self.records, step := (1 << 24) // self.length):
                size = min(step, self.records - first) * self.length
                yield first, np.frombuffer(file.read(size).ljust(size), np.uint8).reshape(-1, self.length)


def _dbf_encoding(path: Path, dbf: _Dbf, options: ReadOptions, findings: list[Finding]) -> str | None:
    """None where the .dbf's own header names a code page, which GDAL then applies."""
    if options.encoding:
        return known_encoding(options.encoding)
    if page := sidecar(path, ".cpg"):
        stated = re.sub(r"(?i)^(ansi|oem)?\s*(?=\d+$)", "cp", re.sub(r"^8859-?", "iso8859-", sidecar_text(page)))
        with contextlib.suppress(UserError):
            if (known := known_encoding(stated)) != "utf-8":
                return known
    if dbf.language not in _GENERIC_LANGUAGES and not page:
        return None
    return unmarked_encoding(dbf.path, dbf.path.name, findings, start=dbf.start)


def _check_parts(path: Path, index: Path, dbf: _Dbf | None) -> None:
    """Refuse parts that are cut short, or that belong to different files. GDAL would read them without an error."""
    with path.open("rb") as file:
        header = file.read(100)
    if len(header) < 100 or not header.startswith(_SHAPEFILE_MAGIC):
        raise UserError(f"{path.name} is not a Shapefile. Export it again.")
    if int.from_bytes(header[24:28], "big") * 2 > path.stat().st_size:
        raise UserError(f"{path.name} is cut short. Copy it again.")
    if dbf:
        name, records = dbf.path.name, dbf.records
        if records != (shapes := (index.stat().st_size - 100) // 8):
            raise UserError(f"{name} has {records:,} rows for {shapes:,} shapes. Bring the parts of one Shapefile.")
        if dbf.start + records * dbf.length > dbf.path.stat().st_size + 1:
            raise UserError(f"{name} is cut short. Copy it again.")


def _has_commas(dbf: _Dbf, field: _Field, cells: NDArray[np.uint8], first_row: int) -> bool:
    """Refuses any other text among a field's numbers."""
    if not (odd := cells.tobytes().translate(None, _IN_NUMBERS)):
        return False
    for row, cell in enumerate(map(bytes, cells), first_row):
        if cell.translate(None, _IN_NUMBERS) and not (field.decimals and _ODD_DECIMAL.fullmatch(cell)):
            shown = cell.decode("latin-1").strip()
            raise UserError(
                f'{dbf.path.name}, row {row:,}: "{shown}" in {field.name} is not a number. Correct or empty it.'
            )
    return b"," in odd


def _repair_numbers(dbf: _Dbf, link: Path) -> None:
    """GDAL reads a number up to its first odd letter: 42,5 as 42, and n/a as 0.

    Decimal commas become points, in a copy that takes the place of `link`.
    """
    with_commas = [
        (first, len(rows), field.place)
        for first, rows in dbf.blocks()
        for field in dbf.numeric_fields
        if _has_commas(dbf, field, rows[:, field.place], first + 1)
    ]
    if with_commas:
        link.unlink()
        copy = np.memmap(shutil.copyfile(dbf.path, link), np.uint8, "r+", dbf.start, (dbf.records, dbf.length))
        for first, count, place in with_commas:
            cells = copy[first : first + count, place]
            cells[cells == ord(",")] = ord(".")
        copy.flush()


def read_shapefile(path: Path, options: ReadOptions, scratch: Path) -> Table:
    """Open the .shp at `path` with its other parts, through links in `scratch`.

    An encoding in `options` replaces the file's own. Raises UserError if the .shx is missing, the parts do not match,
    or a numeric field holds text.
    """
    findings: list[Finding] = []
    table = sidecar(path, ".dbf")
    dbf = _Dbf(table) if table else None
    if (index := sidecar(path, ".shx")) is None:
        raise UserError(f"{path.name} needs its .shx and .dbf beside it. Bring all parts, or a zip of them.")
    _check_parts(path, index, dbf)
    for part in filter(None, (path, index, table)):
        (scratch / f"shapes{part.suffix.lower()}").symlink_to(part.resolve())
    if dbf:
        _repair_numbers(dbf, scratch / "shapes.dbf")
    else:
        findings.append(warning("parts", "There is no .dbf, so the features have no attributes. Bring all parts."))
    encoding = _dbf_encoding(path, dbf, options, findings) if dbf else None

    def recode(text: str) -> str:
        try:
            return text.encode("latin-1").decode(encoding or "utf-8")
        except UnicodeError:
            raise OptionNeeded("encoding", f'{path.name}: "{text[:40]}" is not {encoding}. Set the encoding.') from None

    direct = encoding is None or (encoding == "utf-8" and not options.encoding)
    passed = encoding and ("UTF-8" if direct else "ISO-8859-1")  # Python knows more code pages than GDAL
    source = str(scratch / "shapes.shp")
    batches = functools.partial(gdal_batches, path.name, source, findings, None if direct else recode, encoding=passed)
    return TypedTable(path.name, batches, options).table(sidecar_crs(path, findings), findings)
