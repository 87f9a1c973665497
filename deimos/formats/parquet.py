"""Reads Parquet, and the geometries of GeoParquet."""

from __future__ import annotations

import json
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from pyproj import CRS
from pyproj.exceptions import CRSError

from deimos.cells.typed import TypedTable
from deimos.content import Batch, Table
from deimos.findings import Finding
from deimos.formats.sidecars import stated_crs
from deimos.names import distinct_names
from deimos.options import ReadOptions
from life_engine.base.errors import UserError


def _geometry(schema: pa.Schema) -> tuple[str | None, str | None]:
    """GeoParquet's geometry column and its CRS, as a code or as WKT."""
    if b"geo" not in (schema.metadata or {}):
        return None, None
    facts = json.loads(schema.metadata[b"geo"])
    name = facts["primary_column"]
    if facts["columns"][name]["encoding"].upper() != "WKB" or name not in schema.names:
        raise ValueError("its geometries are not WKB")
    crs = facts["columns"][name].get("crs", "EPSG:4326")
    if isinstance(crs, dict):
        code = crs.get("id")
        return name, f"{code['authority']}:{code['code']}" if code else CRS.from_json_dict(crs).to_wkt()
    return name, crs and str(crs)


def read_parquet(path: Path, options: ReadOptions, scratch: Path) -> Table:
    """Open the table at `path`, to be read with `options`. Raises UserError if it is damaged. `scratch` is not used."""

    def unreadable(error: Exception) -> UserError:
        return UserError(f"{path.name} is not a valid Parquet file: {str(error)[:150]}. Export it again.")

    try:
        schema = pq.read_schema(pa.OSFile(str(path)))
        geometry, crs = _geometry(schema)
    except (pa.ArrowException, OSError, ValueError, KeyError, TypeError, AttributeError, CRSError) as error:
        raise unreadable(error) from None
    findings: list[Finding] = []
    kept = [number for number, name in enumerate(schema.names) if name != geometry]
    names = distinct_names([schema.names[number] for number in kept], path.name, findings)

    def batches() -> Iterator[Batch]:
        first = 1
        try:
            with pq.ParquetFile(pa.OSFile(str(path))) as file:
                empty = [pa.RecordBatch.from_pylist([], schema)]
                for batch in file.iter_batches(1 << 17) if file.metadata.num_rows else empty:
                    batch.validate(full=True)
                    columns = {name: batch.column(number) for name, number in zip(names, kept, strict=True)}
                    yield Batch(columns, np.arange(first, first + len(batch)), batch[geometry] if geometry else None)
                    first += len(batch)
        except (pa.ArrowException, OSError) as error:
            raise unreadable(error) from None

    return TypedTable(path.name, batches, options).table(stated_crs(crs, path.name, findings), findings)
