"""Opens a user's file with the reader for its format."""

from __future__ import annotations

import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from deimos.archives import unpack
from deimos.content import Content, Raster, Table
from deimos.formats.ascii_grid import read_ascii_grid
from deimos.formats.delimited import read_delimited
from deimos.formats.geotiff import read_geotiff
from deimos.formats.vectors import read_vectors
from deimos.options import ReadOptions
from deimos.projection import parse_crs
from life_engine.errors import UserError, did_you_mean

_READERS: dict[str, Callable[[Path, ReadOptions], Content]] = {
    ".asc": read_ascii_grid,
    ".tif": read_geotiff,
    ".tiff": read_geotiff,
    ".shp": read_vectors,
    ".geojson": read_vectors,
    ".json": read_vectors,
    ".csv": read_delimited,
    ".tsv": read_delimited,
}


def read(path: Path, options: ReadOptions) -> Content:
    if not path.is_file():
        raise UserError(f'There is no file "{path}". Check the path.')
    if path.suffix.lower() == ".zip":
        with tempfile.TemporaryDirectory(prefix="mars-") as folder:
            return read(_member(path, unpack(path, Path(folder)), options.layer), options)
    if (reader := _READERS.get(path.suffix.lower())) is None:
        raise UserError(f"{path.name} is of no known kind. Bring one of {', '.join(_READERS)}, or a zip of one.")
    content = reader(path, options)
    if options.crs:
        content.crs = parse_crs(options.crs)
    if isinstance(content, Raster):
        if options.nodata is not None:
            content.values[content.values == options.nodata] = np.nan
    elif options.x and options.y:
        content.geometries = _points(content, options.x, options.y)
    return content


def _member(archive: Path, files: list[Path], layer: str | None) -> Path:
    layers = {file.stem: file for file in files if file.suffix.lower() in _READERS}
    if not layers:
        raise UserError(f"{archive.name} holds no file of a known kind ({', '.join(_READERS)}).")
    if layer is None and len(layers) == 1:
        return next(iter(layers.values()))
    if layer not in layers:
        raise UserError(f"{archive.name} holds {len(layers)} layers; name one.{did_you_mean(layer or '', layers)}")
    return layers[layer]


def _points(table: Table, x: str, y: str) -> NDArray[np.object_]:
    coordinates = []
    for name, limit in ((x, 360), (y, 90)):
        try:
            values = table.column(name).cast(pa.float64()).to_numpy()
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
            raise UserError(f'{table.name}: "{name}" does not hold coordinates. {error}') from None
        if table.crs and table.crs.is_geographic and len(wrong := np.flatnonzero(abs(values) > limit)):
            place = f"{table.name}, row {table.first_row + wrong[0]}"
            raise UserError(f'{place}: "{name}" is {values[wrong[0]]:g}; are x and y swapped, or is the CRS wrong?')
        coordinates.append(values)
    points: NDArray[np.object_] = shapely.points(*coordinates)
    points[np.isnan(coordinates).any(axis=0)] = None
    return points
