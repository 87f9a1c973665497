"""Rasters and time series as the standalone script reads and writes them. It holds a copy of this file."""

from __future__ import annotations

import contextlib
import csv
import math
import warnings
from datetime import UTC, datetime
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import rasterio
from numpy.typing import NDArray

Floats = NDArray[np.float64]
_PNG_NODATA = 65535


class Refusal(Exception):
    """An error in the user's files, options or automaton. Its message is shown without a traceback."""


class Area(NamedTuple):
    """A grid of square cells, numbered row by row from its north-west corner. `crs` is None if it is unknown."""

    width: int
    height: int
    west: float
    north: float
    cell_size: float
    crs: Any = None


def _open(path: Path) -> Any:
    if not path.is_file():
        raise Refusal(f'there is no file "{path}".')
    try:
        with rasterio.Env(AAIGRID_DATATYPE="Float64"), warnings.catch_warnings():
            warnings.simplefilter("error", rasterio.errors.NotGeoreferencedWarning)
            return rasterio.open(path)
    except rasterio.errors.NotGeoreferencedWarning:
        raise Refusal(f"{path.name} has no georeference. Put its world file beside it.") from None
    except rasterio.errors.RasterioError as error:
        raise Refusal(f"{path.name} cannot be read as a raster: {error}") from None


def area_of(path: Path) -> Area:
    """The grid of the raster at `path`. Raises Refusal unless it can be read, with square cells and north up."""
    with _open(path) as file:
        at = file.transform
        if at.b or at.d or at.a <= 0 or not math.isclose(at.a, -at.e):
            raise Refusal(f"{path.name} gives the grid, so its cells must be square, with north at the top.")
        return Area(file.width, file.height, at.c, at.f, at.a, file.crs)


def read_raster(path: Path, area: Area, *, must_cover: bool) -> Floats:
    """Read the raster at `path` under the centre of each cell of `area`, row by row, with NaN for no data.

    Raises Refusal if it cannot be read or has another CRS, or if `must_cover` is set and a cell lies outside it.
    """
    with _open(path) as file:
        if file.crs and area.crs and file.crs != area.crs:
            raise Refusal(f"{path.name} is in {file.crs}, and the grid in {area.crs}. Reproject it.")
        cells = file.read(1, masked=True).astype(np.float64).filled(np.nan) * file.scales[0] + file.offsets[0]
        row, column = np.divmod(np.arange(area.width * area.height), area.width)
        x, y = area.west + (column + 0.5) * area.cell_size, area.north - (row + 0.5) * area.cell_size
        back = ~file.transform
    across, down = (np.floor(a * x + b * y + c + 1e-9).astype(int) for a, b, c in (back[:3], back[3:6]))
    within = (across >= 0) & (across < cells.shape[1]) & (down >= 0) & (down < cells.shape[0])
    if must_cover and not within.all():
        raise Refusal(
            f"{path.name} does not cover the grid: {np.sum(~within):,} of {len(within):,} cells lie beyond it."
        )
    return np.where(within, cells[down * within, across * within], np.nan)


def write_raster(path: Path, cells: Floats, area: Area) -> None:
    """Write `cells`, the values of `area` row by row with NaN for no data, to `path`. Makes its folder if needed.

    The ending chooses the format: .tif or .tiff for a GeoTIFF, .asc for an ASCII grid, or .png for 16-bit whole numbers
    with a world file. Raises Refusal for any other ending, or for values that a PNG cannot hold.
    """
    ending, known = path.suffix.lower(), np.isfinite(cells)
    options: dict[str, Any] = {"driver": "GTiff", "nodata": np.nan, "compress": "deflate"}
    if ending == ".asc":
        nodata = min(-9999.0, math.floor(cells[known].min(initial=0.0)) - 1.0)
        cells, options = (
            np.where(known, cells, nodata),
            {"driver": "AAIGrid", "nodata": nodata, "significant_digits": 17},
        )
    elif ending == ".png":
        if not ((cells[known] >= 0) & (cells[known] < _PNG_NODATA - 0.5)).all():
            raise Refusal(f"{path.name} can hold only whole numbers from 0 to 65,534. Write a .tif or an .asc.")
        cells = np.where(known, np.rint(cells), _PNG_NODATA).astype(np.uint16)
        options = {"driver": "PNG", "nodata": _PNG_NODATA, "worldfile": "YES"}
    elif ending not in (".tif", ".tiff"):
        raise Refusal(f"{path.name} is not the name of a raster. End it in .tif, .asc or .png.")
    transform = rasterio.Affine(area.cell_size, 0, area.west, 0, -area.cell_size, area.north)
    shape = {"width": area.width, "height": area.height, "count": 1, "dtype": cells.dtype}
    path.parent.mkdir(parents=True, exist_ok=True)
    with rasterio.open(path, "w", crs=area.crs, transform=transform, **shape, **options) as file:
        file.write(cells.reshape(1, area.height, area.width))


def moment(text: str) -> datetime:
    """Parse `text` as an ISO 8601 time. One with a zone is converted to UTC, and the result has no zone."""
    time = datetime.fromisoformat(text.strip())
    return time.astimezone(UTC).replace(tzinfo=None) if time.tzinfo else time


def _table(path: Path) -> tuple[list[str], list[list[str]]]:
    if not path.is_file():
        raise Refusal(f'there is no file "{path}".')
    data = path.read_bytes()
    lines = data.decode("utf-16" if data[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace").splitlines()
    header, *rows = list(csv.reader(lines, delimiter=max(",;\t", key="".join(lines[:1]).count))) or [[]]
    return [name.strip() for name in header], rows


def time_column(path: Path) -> str:
    """The name of the first column with ISO dates in the CSV file at `path`. Raises Refusal if there is none."""
    names, rows = _table(path)
    for name, text in (pair for row in rows for pair in zip(names, row, strict=False)):
        with contextlib.suppress(ValueError):
            if "-" in text and moment(text):
                return name
    raise Refusal(f"{path.name} has no column of times, written as in 2018-01-31 or 2018-01-31T12:00.")


def read_series(path: Path, column: str) -> list[tuple[datetime, float]]:
    """Read `column` of the CSV file at `path` as (time, value), sorted by time. Empty readings are skipped.

    Raises Refusal if the column is missing or empty, if a row cannot be read, or if one time has two values.
    """
    names, rows = _table(path)
    if column not in names:
        raise Refusal(f'{path.name} has no column "{column}". Its first line names: {", ".join(names)}.')
    when = names.index(time_column(path))
    readings: dict[datetime, float] = {}
    for number, row in enumerate(rows, 2):
        try:
            if "".join(row).strip() and (text := row[names.index(column)].strip()):
                if len(row) > len(names) or not math.isfinite(reading := float(text)):
                    raise ValueError
                if readings.setdefault(moment(row[when]), reading) != reading:
                    raise Refusal(f"{path.name}, row {number} repeats a time. Remove it.")
        except (ValueError, IndexError):
            raise Refusal(f"{path.name}, row {number} needs an ISO time and a number with a decimal point.") from None
    if not readings:
        raise Refusal(f'{path.name} has no readings of "{column}".')
    return sorted(readings.items())
