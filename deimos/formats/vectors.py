"""Reads a vector layer through GDAL, for the readers of the formats that GDAL knows best.

GDAL picks a driver by content, and some drivers follow paths and URLs. So each file is first shown to be what its name
says, and is opened under a link in an empty folder.
"""

from __future__ import annotations

import functools
import re
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyogrio
import pyogrio.raw

from deimos.cells.typed import TypedTable
from deimos.content import Batch, Collection, Table
from deimos.findings import Finding, warning
from deimos.formats.sidecars import stated_crs
from deimos.names import distinct_names
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

SNIFFED_BYTES = 8000  # more than GDAL's drivers look at, to tell whether a file is theirs
_CURVES = range(8, 18)  # among the types of WKB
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


def _has_curves(wkb: pa.Array) -> bool:
    starts = pc.unique(pc.binary_slice(wkb.cast(pa.binary()), 0, 5)).drop_null().to_pylist()
    return any(int.from_bytes(each[1:], "little" if each[0] else "big") % 1000 in _CURVES for each in starts)


def straightened_batches(name: str, source: str, findings: list[Finding], **opening: object) -> Iterator[Batch]:
    """As `gdal_batches` with the same `name`, `source` and `opening`, for a format that can hold arcs.

    They become short straight lines, with a warning in `findings`.
    """
    for batch in gdal_batches(name, source, findings, None, **opening):
        if batch.wkb is not None and _has_curves(batch.wkb):  # pyogrio straightens curves in this reader alone
            rows = {"skip_features": int(batch.rows[0]) - 1, "max_features": len(batch.rows)}
            batch.wkb = pa.array(pyogrio.raw.read(source, columns=[], **rows, **opening)[2], pa.binary())
            if (curves := warning("curves", "Arcs are read as runs of short straight lines.")) not in findings:
                findings.append(curves)
        yield batch


def gdal_layers(
    name: str, source: Path, driver: str, options: ReadOptions, findings: list[Finding], **opening: object
) -> Collection:
    """The layers of the file `name`, to be read with `options`. Each begins with these `findings`.

    `source` is what GDAL opens, with the further arguments in `opening`. The caller must have made sure that only the
    `driver` takes it for its own.
    """

    def read_layer(layer: str) -> Table:
        own = list(findings)
        try:
            facts = pyogrio.read_info(source, layer=layer, **opening)
        except GDAL_ERRORS as error:
            raise unreadable(name, error) from None
        if facts["driver"] != driver:
            raise UserError(f"{name} is not a {driver} file, though its name says so. Export it again.")
        batches = functools.partial(straightened_batches, name, str(source), own, layer=layer, **opening)
        return TypedTable(name, batches, options).table(stated_crs(facts["crs"], name, own), own)

    try:
        layers = [layer for layer, _ in pyogrio.list_layers(source)]
    except GDAL_ERRORS as error:
        raise unreadable(name, error) from None
    if len(layers) == 1 and layers[0] == source.stem:  # GDAL has named it for our link
        return Collection(name, {Path(name).stem: functools.partial(read_layer, layers[0])})
    return Collection(name, {layer: functools.partial(read_layer, layer) for layer in layers})
