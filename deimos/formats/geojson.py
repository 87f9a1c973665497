"""Reads GeoJSON."""

from __future__ import annotations

import json
import mmap
import re
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyogrio.raw
from numpy.typing import NDArray
from pyproj import CRS

from deimos.cells.typed import TypedTable
from deimos.content import Batch, Table
from deimos.findings import Finding, remedy, warning
from deimos.formats.vectors import GDAL_ERRORS, gdal_batches, unreadable
from deimos.options import ReadOptions
from deimos.projection import parse_crs
from deimos.text_encoding import as_utf8
from life_engine.base.errors import UserError

_CRS_MEMBER = re.compile(
    rb"""["'](?:c|\\u00[46]3)(?:r|\\u00[57]2)(?:s|\\u00[57]3)(?:\\u0000[^"']*)?["']\s*(?::\s*(?=[{/])|(?=/))""", re.I
)
_GEOMETRY_MEMBER = re.compile(rb'"geometry"\s*:\s*\{')
_NUMERIC_ID = re.compile(rb'"id"\s*:\s*(\d{1,18})\s*[,}]')


def _geojson_crs(text: mmap.mmap, name: str) -> CRS:
    """GDAL would fetch a CRS that is given as a link, so every crs member is checked first."""
    found = set()
    for end in [match.end() for match in _CRS_MEMBER.finditer(text)]:
        try:
            member = json.JSONDecoder().raw_decode(text[end : end + 20_000].decode(errors="replace"))[0]
            kind, properties = member["type"].lower(), member["properties"]
            if len(member) != 2 or len(properties) != 1:
                raise ValueError(member)
            found.add(str(properties["name"]) if kind == "name" else f"EPSG:{properties[{'epsg': 'code'}[kind]]}")
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise UserError(f'{name} gives its CRS as a link, or unreadably. Remove its "crs".') from None
    if len(found) > 1:
        raise UserError(f"{name} names {len(found)} coordinate systems. Export it in one.")
    return parse_crs(found.pop() if found else "EPSG:4326")


def _numeric_ids(text: mmap.mmap, source: str, name: str, findings: list[Finding]) -> NDArray[np.int64] | None:
    """GDAL makes a column of features' ids only if they are text. It makes up those that are absent or repeated."""
    written = np.fromiter((int(match[1]) for match in _NUMERIC_ID.finditer(text)), np.int64)
    try:
        if not len(written) or "id" in map(str.lower, pyogrio.read_info(source)["fields"]):
            return None
        read = pyogrio.raw.read(source, columns=[], read_geometry=False, return_fids=True)[1]
    except GDAL_ERRORS as error:
        raise unreadable(name, error) from None
    if np.array_equal(read, written):
        return written
    if not np.array_equal(read, np.arange(len(read))):
        findings.append(warning("ids", 'The "id" of the features is not read. Make it one of their properties.'))
    return None


def read_geojson(path: Path, options: ReadOptions, scratch: Path) -> Table:
    """Open the features at `path` as `options` say, through a link in `scratch`. The CRS defaults to EPSG:4326.

    Raises UserError if the file is not GeoJSON, or gives its CRS as a link.
    """
    findings: list[Finding] = []
    utf8 = as_utf8(path, scratch, options.encoding, findings)
    with utf8.open("rb") as file:
        if not file.read(4096).lstrip().startswith(b"{"):
            raise UserError(f"{path.name} is not GeoJSON, which begins with a brace. Export it again.")
    (link := scratch / "features.geojson").symlink_to(utf8.resolve())
    source = f"GeoJSON:{link}"
    with utf8.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        crs = _geojson_crs(text, path.name)  # before GDAL sees the file
        listed = sum(1 for _ in _GEOMETRY_MEMBER.finditer(text))
        ids = None if options.feature_ids is False else _numeric_ids(text, source, path.name, findings)
    if ids is not None and not options.feature_ids:
        choices = remedy("Read them as a column", feature_ids=True), remedy("Leave them out", feature_ids=False)
        findings.append(warning("ids", "The features have ids beside their properties, which are not read.", *choices))
        ids = None

    def batches() -> Iterator[Batch]:
        count = 0
        for batch in gdal_batches(path.name, source, findings):
            if ids is not None:
                batch.columns = {"id": pa.array(ids[batch.rows - 1])} | batch.columns
            count += len(batch.rows)
            yield batch
        message = f'The file has {listed:,} geometries, but only {count:,} features whose "type" is "Feature" are read.'
        if count < listed and (skipped := warning("skipped", message)) not in findings:  # GDAL skips them silently
            findings.append(skipped)

    return TypedTable(path.name, batches, options).table(crs, findings)
