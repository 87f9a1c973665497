"""Reads Shapefiles, GeoJSON and GeoPackages through GDAL.

GDAL picks a driver by content, and some drivers follow paths and URLs. So each file is first shown to be what its name
says, and is opened under a link in an empty folder.
"""

from __future__ import annotations

import contextlib
import functools
import json
import mmap
import re
import sqlite3
import struct
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyogrio
from pyproj import CRS

from deimos.cells.typed import TypedTable
from deimos.content import Batch, Collection, Table
from deimos.findings import Finding, Unsettled, warning
from deimos.formats.sidecars import sidecar_crs, sidecar_text, stated_crs
from deimos.formats.text import as_utf8, known_encoding, unmarked_encoding
from deimos.names import distinct_names
from deimos.options import ReadOptions
from deimos.projection import parse_crs
from deimos.sources import sidecar
from life_engine.errors import UserError

_SHAPEFILE_MAGIC = b"\x00\x00\x27\x0a"
_GENERIC_LANGUAGES = (0, 0x03, 0x57)  # what a .dbf's header says when its writer gave the matter no thought
_CRS_MEMBER = re.compile(
    rb"""["'](?:c|\\u00[46]3)(?:r|\\u00[57]2)(?:s|\\u00[57]3)(?:\\u0000[^"']*)?["']\s*(?::\s*(?=[{/])|(?=/))""", re.I
)
_GEOMETRY_MEMBER = re.compile(rb'"geometry"\s*:\s*\{')
_GDAL_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, pa.ArrowException, OSError, ValueError)
warnings.filterwarnings("ignore", "Measured |Several features with id|Non closed ring|.*winding order")  # harmless here
pyogrio.set_gdal_config_options({"OGR_GEOJSON_MAX_OBJ_SIZE": 2000, "OGR_GEOJSON_DATE_AS_STRING": True})


def _unreadable(name: str, error: Exception) -> UserError:
    cause = re.sub(r"(GeoJSON:)?/\S*/", "", str(error)).split("; ")[0][:200].rstrip(".")
    return UserError(f"{name} cannot be read: {cause}. Export it again.")


def _batches(
    name: str, source: str, findings: list[Finding], recode: Callable[[str], str] | None = None, **opening: object
) -> Iterator[Batch]:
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
    except _GDAL_ERRORS as error:
        raise _unreadable(name, error) from None


def _dbf_encoding(path: Path, dbf: Path, options: ReadOptions, findings: list[Finding]) -> str | None:
    """None where the .dbf's own header names a code page, which GDAL then applies."""
    if options.encoding:
        return known_encoding(options.encoding)
    if page := sidecar(path, ".cpg"):
        stated = re.sub(r"(?i)^(ansi|oem)?\s*(?=\d+$)", "cp", re.sub(r"^8859-?", "iso8859-", sidecar_text(page)))
        with contextlib.suppress(UserError):
            if (known := known_encoding(stated)) != "utf-8":
                return known
    with dbf.open("rb") as file:
        header = file.read(32).ljust(32, b"\x00")
    if header[29] not in _GENERIC_LANGUAGES and not page:
        return None
    return unmarked_encoding(dbf, dbf.name, findings, start=int.from_bytes(header[8:10], "little"))


def _check_parts(path: Path, index: Path, dbf: Path | None) -> None:
    """GDAL reads parts that are cut short, or belong to different files, without a word."""
    with path.open("rb") as file:
        header = file.read(100)
    if len(header) < 100 or not header.startswith(_SHAPEFILE_MAGIC):
        raise UserError(f"{path.name} is no Shapefile. Export it again.")
    if int.from_bytes(header[24:28], "big") * 2 > path.stat().st_size:
        raise UserError(f"{path.name} is cut short. Copy it again.")
    if dbf:
        with dbf.open("rb") as file:
            records, start, length = struct.unpack("<4xIHH", file.read(12).ljust(12, b"\x00"))
        if records != (shapes := (index.stat().st_size - 100) // 8):
            raise UserError(f"{dbf.name} has {records:,} rows for {shapes:,} shapes. Bring the parts of one Shapefile.")
        if start + records * length > dbf.stat().st_size + 1:
            raise UserError(f"{dbf.name} is cut short. Copy it again.")


def read_shapefile(path: Path, options: ReadOptions, scratch: Path) -> Table:
    findings: list[Finding] = []
    dbf = sidecar(path, ".dbf")
    if (index := sidecar(path, ".shx")) is None:
        raise UserError(f"{path.name} needs its .shx and .dbf beside it. Bring all parts, or a zip of them.")
    _check_parts(path, index, dbf)
    for part in filter(None, (path, index, dbf)):
        (scratch / f"shapes{part.suffix.lower()}").symlink_to(part.resolve())
    if dbf is None:
        findings.append(warning("parts", "There is no .dbf, so the features have no attributes. Bring all parts."))
    encoding = _dbf_encoding(path, dbf, options, findings) if dbf else None

    def recode(text: str) -> str:
        try:
            return text.encode("latin-1").decode(encoding or "utf-8")
        except UnicodeError:
            raise Unsettled("encoding", f'{path.name}: "{text[:40]}" is not {encoding}. Set the encoding.') from None

    direct = encoding is None or (encoding == "utf-8" and not options.encoding)
    passed = encoding and ("UTF-8" if direct else "ISO-8859-1")  # Python knows more code pages than GDAL
    source = str(scratch / "shapes.shp")
    batches = functools.partial(_batches, path.name, source, findings, None if direct else recode, encoding=passed)
    return TypedTable(path.name, batches, options).table(sidecar_crs(path, findings), findings)


def _geojson_crs(path: Path) -> CRS:
    """GDAL would fetch a CRS that is given as a link, so every crs member is vetted first."""
    found = set()
    with path.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        for end in [match.end() for match in _CRS_MEMBER.finditer(text)]:
            try:
                member = json.JSONDecoder().raw_decode(text[end : end + 20_000].decode(errors="replace"))[0]
                kind, properties = member["type"].lower(), member["properties"]
                if len(member) != 2 or len(properties) != 1:
                    raise ValueError(member)
                found.add(str(properties["name"]) if kind == "name" else f"EPSG:{properties[{'epsg': 'code'}[kind]]}")
            except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
                raise UserError(f'{path.name} gives its CRS as a link, or unreadably. Remove its "crs".') from None
    if len(found) > 1:
        raise UserError(f"{path.name} names {len(found)} coordinate systems. Export it in one.")
    return parse_crs(found.pop() if found else "EPSG:4326")


def read_geojson(path: Path, options: ReadOptions, scratch: Path) -> Table:
    findings: list[Finding] = []
    utf8 = as_utf8(path, scratch, options.encoding, findings)
    with utf8.open("rb") as file:
        if not file.read(4096).lstrip().startswith(b"{"):
            raise UserError(f"{path.name} is no GeoJSON, which begins with a brace. Export it again.")
    crs = _geojson_crs(utf8)
    (link := scratch / "features.geojson").symlink_to(utf8.resolve())
    with utf8.open("rb") as file, mmap.mmap(file.fileno(), 0, access=mmap.ACCESS_READ) as text:
        listed = sum(1 for _ in _GEOMETRY_MEMBER.finditer(text))

    def batches() -> Iterator[Batch]:
        count = 0
        for batch in _batches(path.name, f"GeoJSON:{link}", findings):
            count += len(batch.rows)
            yield batch
        message = f'The file has {listed:,} geometries, but only {count:,} features whose "type" is "Feature" are read.'
        if count < listed and (skipped := warning("skipped", message)) not in findings:  # GDAL says nothing
            findings.append(skipped)

    return TypedTable(path.name, batches, options).table(crs, findings)


def read_geopackage(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    (link := scratch / "layers.gpkg").symlink_to(path.resolve())
    try:
        with contextlib.closing(sqlite3.connect(f"{link.as_uri()}?immutable=1", uri=True)) as database:
            listed = {name for (name,) in database.execute("SELECT table_name FROM gpkg_contents")}
            virtual = database.execute("SELECT sql FROM sqlite_master WHERE type = 'table' AND rootpage = 0").fetchall()
            views = database.execute("SELECT sql FROM sqlite_master WHERE type = 'view'").fetchall()
        if any(re.search(r"(?i)\bwith\b", sql) for (sql,) in views):
            raise UserError(f"{path.name} has a view that may never end. Export its layers as tables.")
        if not all(
            re.fullmatch(r'(?is)CREATE VIRTUAL TABLE ("[^"]*"|\w+) USING rtree\s*\(.*', sql) for (sql,) in virtual
        ):
            raise UserError(f"{path.name} has virtual tables, which can name other files. Export it again.")
        names = [name for name, _ in pyogrio.list_layers(link) if name in listed and name != "ogr_empty_table"]
    except (sqlite3.Error, *_GDAL_ERRORS) as error:
        raise _unreadable(path.name, error) from None

    def read_layer(name: str) -> Table:
        findings: list[Finding] = []
        try:
            crs = stated_crs(pyogrio.read_info(link, layer=name)["crs"], path.name, findings)
        except _GDAL_ERRORS as error:
            raise _unreadable(path.name, error) from None
        batches = functools.partial(_batches, path.name, str(link), findings, layer=name)
        return TypedTable(path.name, batches, options).table(crs, findings)

    return Collection(path.name, {name: functools.partial(read_layer, name) for name in names})
