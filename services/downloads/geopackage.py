"""Writes rows with x and y as a GeoPackage of points, or of their agents' polygons."""

from __future__ import annotations

import warnings
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

from life_engine.base.errors import UserError
from life_engine.results.delimited import flat
from life_engine.results.polygons import PolygonReader

_POINT = np.dtype([("little_endian", "u1"), ("kind", "<u4"), ("x", "<f8"), ("y", "<f8")])  # well-known binary

warnings.filterwarnings("ignore", "'crs' was not provided")  # a plain plane has none


def _points(batch: pa.RecordBatch) -> pa.Array:
    points = np.ones(batch.num_rows, _POINT)
    points["x"], points["y"] = (batch[axis].to_numpy(zero_copy_only=False) for axis in "xy")
    fixed = pa.Array.from_buffers(pa.binary(_POINT.itemsize), len(points), [None, pa.py_buffer(points.tobytes())])
    return fixed.cast(pa.binary())


def _polygons(batch: pa.RecordBatch, polygons: PolygonReader, *, as_multipolygons: bool) -> pa.Array:
    import shapely

    shapes = polygons.of(np.asarray(batch["id"], np.int64)) if batch.num_rows else np.empty(0, object)
    if as_multipolygons:
        is_single = shapely.get_type_id(shapes) == shapely.GeometryType.POLYGON
        shapes[is_single] = shapely.multipolygons(shapes[is_single, None])
    return pa.array(shapely.to_wkb(shapes), pa.binary())


def _distinct(names: list[str]) -> list[str]:
    """Append underscores until the names differ in more than case, which SQLite ignores in a column's name."""
    taken: dict[str, str] = {}
    for name in names:
        while name.lower() in taken:
            name += "_"
        taken[name.lower()] = name
    return list(taken.values())


def write_geopackage(
    path: Path, layer: str, rows: pa.RecordBatchReader, crs: str | None, polygons: PolygonReader | None = None
) -> None:
    """Write a GeoPackage with a feature for each row. Raises UserError if the rows have no x and y.

    Args:
        path: The file to write.
        layer: The name of its layer. A reserved name gets a leading underscore.
        rows: The rows, whose columns become the features' attributes.
        crs: The CRS of x and y, or None for a plain plane.
        polygons: If given, a feature is its agent's polygon and not a point. An agent with none has no geometry.
    """
    import pyogrio

    if not {"x", "y"} <= set(rows.schema.names):
        raise UserError("A GeoPackage needs rows with x and y. Choose a layer of agents, or CSV or Parquet.")
    *names, geometry, key = _distinct([*rows.schema.names, "geom", "fid"])
    kind = "Point" if polygons is None else "MultiPolygon" if polygons.has_several_parts() else "Polygon"

    def features(batch: pa.RecordBatch) -> pa.RecordBatch:
        shapes = _polygons(batch, polygons, as_multipolygons=kind != "Polygon") if polygons else _points(batch)
        return pa.record_batch([*map(flat, batch.columns), shapes], names=[*names, geometry])

    schema = features(pa.RecordBatch.from_pylist([], rows.schema)).schema
    faults: list[Exception] = []  # in reading, whose cause pyogrio would hide

    def batches() -> Iterator[pa.RecordBatch]:
        try:
            yield from map(features, rows)
        except Exception as error:
            faults.append(error)

    pyogrio.write_arrow(
        pa.RecordBatchReader.from_batches(schema, batches()),
        path,
        layer=f"_{layer}" if layer.lower().startswith(("gpkg", "sqlite_")) else layer,  # those are reserved
        driver="GPKG",
        geometry_name=geometry,
        geometry_type=kind,
        crs=crs,
        layer_options={"FID": key, "GEOMETRY_NAME": geometry},
    )
    if faults:
        raise faults[0]
