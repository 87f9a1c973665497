"""Reads a vector layer through GDAL, for the readers of Shapefiles, GeoJSON and GeoPackages.

GDAL picks a driver by content, and some drivers follow paths and URLs. So each file is first shown to be what its name
says, and is opened under a link in an empty folder.
"""

from __future__ import annotations

import re
import warnings
from collections.abc import Callable, Iterator

import numpy as np
import pyarrow as pa
import pyogrio

from deimos.content import Batch
from deimos.findings import Finding
from deimos.names import distinct_names
from life_engine.base.errors import UserError

GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, pa.ArrowException, OSError, ValueError)
warnings.filterwarnings("ignore", "Measured |Several features with id|Non closed ring|.*winding order")  # harmless here
pyogrio.set_gdal_config_options({"OGR_GEOJSON_MAX_OBJ_SIZE": 2000, "OGR_GEOJSON_DATE_AS_STRING": True})


def unreadable(name: str, error: Exception) -> UserError:
    """GDAL's `error` as a UserError about the file `name`, with folder paths removed."""
    cause = re.sub(r"(GeoJSON:)?/\S*/", "", str(error)).split("; ")[0][:200].rstrip(".")
    return UserError(f"{name} cannot be read: {cause}. Export it again.")


def gdal_batches(
    name: str, source: str, findings: list[Finding], recode: Callable[[str], str] | None = None, **opening: object
) -> Iterator[Batch]:
    """Read a layer in batches, of which there is at least one. GDAL's errors become UserError.

    Args:
        name: The file's name, for messages.
        source: What GDAL opens. The caller must have checked the file's format.
        findings: Warnings about column names are added to it, each only once.
        recode: Applied to the column names and all text. None leaves them as they are.
        opening: Further arguments for `pyogrio.open_arrow`.
    """
    try:
        with pyogrio.open_arrow(source, use_pyarrow=True, batch_size=1 << 16, **opening) as (facts, reader):
            count = len(reader.schema) - (facts["geometry_type"] is not None)
            noted: list[Finding] = []
            names = distinct_names(map(recode or str, reader.schema.names[:count]), name, noted)
            findings += [each for each in noted if each not in findings]

            def converted(batch: pa.RecordBatch, first: int) -> Batch:
                columns = dict(zip(names, batch.columns, strict=False))
                for key, column in columns.items():
                    if pa.types.is_string(column.type) and recode:
                        coded = column.dictionary_encode()
                        words = pa.array(map(recode, coded.dictionary.to_pylist()), pa.string())
                        columns[key] = words.take(coded.indices)
                    elif pa.types.is_string(column.type):
                        column.validate(full=True)
                wkb = batch.column(count) if count < batch.num_columns else None
                return Batch(columns, np.arange(first, first + len(batch)), getattr(wkb, "storage", wkb))

            first = 1
            for batch in reader:
                yield converted(batch, first)
                first += len(batch)
            if first == 1:
                yield converted(pa.RecordBatch.from_pylist([], reader.schema), 1)
    except GDAL_ERRORS as error:
        raise unreadable(name, error) from None
