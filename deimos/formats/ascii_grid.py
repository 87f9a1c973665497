"""Reads ESRI ASCII grids. GDAL is not used, since it wraps integers above 2^31 and rounds decimals to 32 bits."""

from __future__ import annotations

import functools
import io
import math
import re
from pathlib import Path

import numpy as np
from affine import Affine

from deimos.auxiliary import BandFacts
from deimos.content import Floats, Raster, frame_by_frame, is_nodata
from deimos.findings import Finding
from deimos.formats.sidecars import auxiliary_crs, auxiliary_of, sidecar_crs
from deimos.limits import MAX_CELLS
from deimos.options import ReadOptions
from deimos.text_encoding import as_utf8
from life_engine.base.errors import UserError

_KEYS = rb"ncols|nrows|[xy]llcorner|[xy]llcent(?:er|re)|cellsize|dx|dy|nodata(?:_value)?"
_HEADER_LINE = re.compile(rb"\s*(" + _KEYS + rb")[ \t:=]+(\S+)", re.IGNORECASE)
_MISSING = re.compile(rb"(?<!\S)(na|n/a|null|\*|-?1\.#(?:qnan|ind)0*)(?!\S)", re.IGNORECASE)
_TRAILER = re.compile(rb"(?im)^\s*projection\b")  # some programs append notes to the cells
_BLOCK = 1 << 22


def _numbers(text: bytes, name: str, first: int, width: int) -> Floats:
    text = text.replace(b",", b".").replace("\u2212".encode(), b"-").replace("\xa0".encode(), b" ").rstrip(b"\x1a")
    try:
        return np.array(text.split(), np.float64)
    except ValueError:
        words = _MISSING.sub(b"nan", text).split()
    values = np.empty(len(words))
    for position, word in enumerate(words):
        try:
            values[position] = float(word)
        except ValueError:
            row, column = divmod(first + position, width)
            shown = word[:30].decode(errors="replace")
            raise UserError(f'{name}, row {row + 1}, column {column + 1}: "{shown}" is not a number.') from None
    return values


def _cells(path: Path, start: int, width: int, height: int, nodata: list[float]) -> Floats:
    """A grid holds at least two bytes a cell, so a false header cannot claim much memory."""
    cells, count, rest = np.empty(min(width * height, path.stat().st_size)), 0, b""
    with path.open("rb") as file:
        file.seek(start)
        while text := rest + (block := file.read(_BLOCK)):
            end = max(text.rfind(space) for space in (b" ", b"\n", b"\t")) + 1 if block else len(text)
            text, rest = (text[:end], text[end:]) if end else (text, b"")
            if trailer := _TRAILER.search(text) if b"ROJECTION" in text or b"rojection" in text else None:
                text, rest = text[: trailer.start()], b""
                file.seek(0, io.SEEK_END)
            values = _numbers(text, path.name, count, width)
            if count + len(values) <= len(cells):
                cells[count : count + len(values)] = values
            count += len(values)
    if count != width * height:
        raise UserError(f"{path.name} has {count:,} values, but its header promises {width} x {height} cells.")
    for value in nodata:
        cells[is_nodata(cells, value)] = np.nan
    return cells.reshape(height, width)


def read_ascii_grid(path: Path, options: ReadOptions, scratch: Path) -> Raster:
    """Open the grid at `path` with its sidecars. The cells are parsed when first needed, and then held in memory.

    The file is decoded as `options` say, into `scratch` if that takes a copy. Raises UserError for a bad header.
    """
    findings: list[Finding] = []
    utf8 = as_utf8(path, scratch, options.encoding, findings)
    with utf8.open("rb") as file:
        head = file.read(1 << 14)
    header, position = {}, 0
    try:
        while line := _HEADER_LINE.match(head, position):
            key = line[1].decode().lower().replace("centre", "center").removesuffix("_value")
            header[key], position = float(_MISSING.sub(b"nan", line[2]).replace(b",", b".")), line.end()
        width, height = int(header["ncols"]), int(header["nrows"])
        dx, dy = (header.get(key) or header["cellsize"] for key in ("dx", "dy"))
        west = header["xllcenter"] - dx / 2 if "xllcenter" in header else header["xllcorner"]
        south = header["yllcenter"] - dy / 2 if "yllcenter" in header else header["yllcorner"]
    except KeyError as error:
        raise UserError(f"{path.name} is not an ASCII grid: its header has no {error.args[0]}.") from None
    except (ValueError, OverflowError) as error:
        raise UserError(f"{path.name} is not an ASCII grid: {str(error)[:100]}.") from None
    if min(width, height, dx, dy) <= 0 or not math.isfinite(west + south + dx * width + dy * height):
        raise UserError(f"{path.name} is not an ASCII grid: its header needs finite corners, and sizes above 0.")
    if width * height > MAX_CELLS:
        raise UserError(f"{path.name} has {width:,} x {height:,} cells, more than {MAX_CELLS:,}. Save it as GeoTIFF.")
    auxiliary = auxiliary_of(path, findings)
    band = auxiliary.bands.get(1, BandFacts())
    nodata = [each for each in (header.get("nodata"), band.nodata) if each is not None]
    cells = functools.cache(lambda: _cells(utf8, position, width, height, nodata))
    transform = Affine(dx, 0, west, 0, -dy, south + height * dy)
    crs = auxiliary_crs(path, auxiliary, sidecar_crs(path, findings), findings)

    def window(frame: int, rows: slice, columns: slice) -> Floats:
        values = cells()[rows, columns]
        return values * (band.scale or 1) + (band.offset or 0) if band.scale or band.offset else values.copy()

    return Raster(path.name, width, height, transform, crs, frame_by_frame(window), findings, unit=band.unit)
