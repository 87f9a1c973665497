"""Reads Shapefiles and GeoJSON."""

from __future__ import annotations

from pathlib import Path

import pyogrio
import shapely
from pyproj import CRS

from deimos.content import Table
from deimos.options import ReadOptions
from life_engine.errors import UserError

_SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"


def read_vectors(path: Path, options: ReadOptions) -> Table:
    """GDAL picks a driver by content, and some drivers follow paths and URLs, so the driver is pinned first."""
    source = f"GeoJSON:{path.resolve()}"
    if path.suffix.lower() == ".shp":
        source = str(path.resolve())
        with path.open("rb") as file:
            if file.read(4) != _SHAPEFILE_MAGIC:
                raise UserError(f"{path.name} is no Shapefile. Export it again.")
        if not any(path.with_suffix(ending).is_file() for ending in (".shx", ".SHX")):
            raise UserError(f"{path.name} needs its .shx and .dbf beside it. Bring all parts, or a zip of them.")
    try:
        facts, rows = pyogrio.read_arrow(source, encoding=options.encoding)
    except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, OSError) as error:
        cause = str(error).replace(f"{path.resolve().parent}/", "").split("; ")[0][:200]
        raise UserError(f"{path.name} cannot be read: {cause}") from None
    last = rows.num_columns - 1
    geometries = shapely.force_2d(shapely.from_wkb(rows.column(last).to_numpy(), on_invalid="ignore"))
    table = Table(path.name, rows.remove_column(last), geometries, CRS(facts["crs"]) if facts["crs"] else None)
    if missing := int(shapely.is_missing(geometries).sum()):
        table.warnings.append(f"{missing:,} of {len(geometries):,} features have no geometry.")
    return table
