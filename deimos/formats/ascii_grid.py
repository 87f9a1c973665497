"""Reads ESRI ASCII grids. GDAL is not used, since it wraps integers above 2^31 and rounds decimals to 32 bits."""

from __future__ import annotations

import re
from pathlib import Path

import numpy as np
from rasterio import Affine

from deimos.content import Raster
from deimos.formats.text import decode
from deimos.options import ReadOptions
from deimos.projection import parse_crs
from life_engine.errors import UserError

_KEYS = "ncols|nrows|[xy]llcorner|[xy]llcenter|cellsize|dx|dy|nodata_value"
_HEADER_LINE = re.compile(rf"\s*({_KEYS})[ \t]+(\S+)", re.IGNORECASE)


def read_ascii_grid(path: Path, options: ReadOptions) -> Raster:
    text = decode(path.read_bytes(), path.name, options.encoding).replace(",", ".")
    header, position = {}, 0
    try:
        while line := _HEADER_LINE.match(text, position):
            header[line[1].lower()], position = float(line[2]), line.end()
        values = np.array(text[position:].split(), np.float64)
        width, height = int(header["ncols"]), int(header["nrows"])
        dx, dy = (header.get(key) or header["cellsize"] for key in ("dx", "dy"))
        west = header["xllcenter"] - dx / 2 if "xllcenter" in header else header["xllcorner"]
        south = header["yllcenter"] - dy / 2 if "yllcenter" in header else header["yllcorner"]
    except KeyError as error:
        raise UserError(f"{path.name} is no ASCII grid: its header has no {error.args[0]}.") from None
    except (ValueError, OverflowError) as error:
        raise UserError(f"{path.name} is no ASCII grid: {str(error)[:100]}.") from None
    if min(width, height, dx, dy) <= 0 or len(values) != width * height:
        raise UserError(f"{path.name} has {len(values):,} values, but its header promises {width} x {height} cells.")
    values[values == header.get("nodata_value", np.nan)] = np.nan
    projection = path.with_suffix(".prj")
    crs = None
    if projection.is_file() and not options.crs:
        crs = parse_crs(decode(projection.read_bytes(), projection.name))
    return Raster(path.name, values.reshape(height, width), Affine(dx, 0, west, 0, -dy, south + height * dy), crs)
