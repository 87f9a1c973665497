"""What DEIMOS sees in a file, as `mars inspect` and the Websuite show it."""

from __future__ import annotations

import math
from datetime import date, time
from pathlib import Path
from typing import Literal

import numpy as np
import shapely
from pydantic import BaseModel

from deimos.content import Raster
from deimos.options import ReadOptions
from deimos.projection import crs_name
from deimos.reading import read
from deimos.scenario import Bounds

Cell = bool | int | float | str | None
PREVIEW_ROWS = 20


class Description(BaseModel):
    kind: Literal["raster", "vector", "table"]
    crs: str | None
    bounds: Bounds | None
    warnings: list[str]
    width: int | None = None
    height: int | None = None
    valid_cells: int | None = None
    min: float | None = None
    max: float | None = None
    mean: float | None = None
    rows: int | None = None
    fields: list[str] | None = None
    preview: list[dict[str, Cell]] | None = None


def describe(path: Path, options: ReadOptions) -> Description:
    content = read(path, options)
    crs, warnings = crs_name(content.crs), content.warnings
    if crs is None and (isinstance(content, Raster) or content.geometries is not None):
        warnings.append('The file names no CRS. Give one, as in "EPSG:4326" for longitude and latitude.')
    if isinstance(content, Raster):
        height, width = content.values.shape
        xs, ys = zip(*(content.transform * (column, row) for column in (0, width) for row in (0, height)), strict=True)
        valid = content.values[np.isfinite(content.values)]
        low, high, mean = (valid.min(), valid.max(), valid.mean()) if len(valid) else (None, None, None)
        return Description(
            kind="raster",
            crs=crs,
            bounds=(min(xs), min(ys), max(xs), max(ys)),
            warnings=warnings,
            width=width,
            height=height,
            valid_cells=len(valid),
            min=low,
            max=high,
            mean=mean,
        )
    located = content.geometries is not None and not shapely.is_missing(content.geometries).all()
    preview = content.rows.slice(0, PREVIEW_ROWS).to_pylist()
    return Description(
        kind="table" if content.geometries is None else "vector",
        crs=crs,
        bounds=tuple(shapely.total_bounds(content.geometries)) if located else None,
        warnings=warnings,
        rows=content.rows.num_rows if content.geometries is None else len(content.geometries),
        fields=content.rows.column_names,
        preview=[{name: _cell(value) for name, value in row.items()} for row in preview],
    )


def _cell(value: object) -> Cell:
    if isinstance(value, date | time):
        return value.isoformat()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, Cell) else str(value)
