"""Reads one band of a GeoTIFF."""

from __future__ import annotations

from pathlib import Path

import numpy as np
import rasterio
from pyproj import CRS

from deimos.content import Raster
from deimos.options import ReadOptions
from life_engine.errors import UserError


def read_geotiff(path: Path, options: ReadOptions) -> Raster:
    try:
        with rasterio.open(path.resolve(), driver="GTiff") as file:  # other drivers can name further paths and URLs
            if options.band > file.count:
                raise UserError(f"{path.name} has {file.count} band(s), so no band {options.band}.")
            stored = file.read(options.band, masked=True).astype(np.float64).filled(np.nan)
            values = stored * file.scales[options.band - 1] + file.offsets[options.band - 1]
            return Raster(path.name, values, file.transform, CRS(file.crs.to_wkt()) if file.crs else None)
    except rasterio.errors.RasterioError:
        raise UserError(f"{path.name} is no GeoTIFF, or is cut short. Export it again.") from None
