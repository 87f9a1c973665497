"""Reads a KML file's placemarks as one layer. GDAL is not used, since its driver cannot be pinned for KML."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
import pyarrow as pa
import shapely

from deimos.cells.columns import Columns
from deimos.content import Batch, Table
from deimos.findings import Finding, warning
from deimos.names import distinct_names
from deimos.options import ReadOptions
from deimos.projection import parse_crs
from deimos.text_encoding import as_utf8
from life_engine.base.errors import UserError

_SHAPES = ("Point", "LineString", "LinearRing", "Polygon", "MultiGeometry", "Track", "MultiTrack")


def _points(element: Element) -> list[tuple[float, float]]:
    text = re.sub(r"\s*,\s*", ",", element.findtext(".//coordinates") or "")
    tuples = [each.split(",") for each in text.split()] or [(e.text or "").split() for e in element.iter("coord")]
    return [(float(each[0]), float(each[1])) for each in tuples]


def _shape(element: Element) -> shapely.Geometry:
    if element.tag == "Point":
        return shapely.Point(_points(element)[0])
    if element.tag == "Polygon":
        holes = [_points(ring) for ring in element.iterfind("innerBoundaryIs/LinearRing")]
        return shapely.Polygon(_points(element.findall("outerBoundaryIs")[0]), holes)
    if not element.tag.startswith("Multi"):
        return shapely.LineString(_points(element))
    parts = [_shape(child) for child in element if child.tag in _SHAPES]
    several = {"Point": shapely.MultiPoint, "LineString": shapely.MultiLineString, "Polygon": shapely.MultiPolygon}
    kinds = {part.geom_type for part in parts}
    return several.get(kinds.pop() if len(kinds) == 1 else "", shapely.GeometryCollection)(parts)


def _placemark(element: Element, folder: str | None) -> tuple[dict[str, str | None], bytes | None]:
    row = {"name": element.findtext("name"), "description": element.findtext("description"), "folder": folder}
    row["time"] = element.findtext("TimeStamp/when") or element.findtext("TimeSpan/begin")
    row = {key: value for key, value in row.items() if value}
    for data in (*element.iter("Data"), *element.iter("SimpleData")):
        key, value = data.get("name", ""), data.findtext("value") if data.tag == "Data" else data.text
        row[key if row.get(key, value) == value else f"{key}_data"] = value
    try:
        return row, next((_shape(child).wkb for child in element if child.tag in _SHAPES), None)
    except (ValueError, IndexError, RecursionError, shapely.errors.GEOSException):
        return row, None  # counted with the features that have no geometry


def read_kml(path: Path, options: ReadOptions, scratch: Path) -> Table:
    """Read all placemarks at `path` into memory, in EPSG:4326. Links to other files are not followed.

    Text is decoded and typed as `options` say, with any copy in `scratch`. Raises UserError if the file is not KML or
    has no placemarks.
    """
    findings: list[Finding] = []
    with path.open("rb") as file:
        declared = re.match(rb"""<\?xml[^>]*encoding=["'](?!utf)([\w-]+)""", file.read(200), re.IGNORECASE)
    utf8 = as_utf8(path, scratch, options.encoding or (declared[1].decode() if declared else None), findings)
    found, folders, links = [], [], 0
    try:
        for event, element in ElementTree.iterparse(utf8, ("start", "end"), ElementTree.XMLParser(encoding="utf-8")):
            if event == "start":
                element.tag = element.tag.rpartition("}")[2]
                folders += [element] if element.tag == "Folder" else []
            elif element.tag == "Folder":
                folders.pop()
            elif element.tag == "Placemark":
                found.append(_placemark(element, folders[-1].findtext("name") if folders else None))
                element.clear()
            links += event == "end" and element.tag in ("NetworkLink", "GroundOverlay")
    except ElementTree.ParseError as error:
        raise UserError(f"{path.name} is not KML: {error}. Export it again.") from None
    if not found:
        raise UserError(f"{path.name} holds no placemark. Links to other files are not followed.")
    if links:
        findings.append(warning("links", f"{links} link(s) and overlay(s) name other files, and are not followed."))
    keys = list(dict.fromkeys(key for row, _ in found for key in row))
    names = distinct_names(keys, path.name, findings)
    cells = [pa.array([row.get(key) or None for row, _ in found], pa.string()) for key in keys]
    columns = Columns(path.name, dict(zip(names, cells, strict=True)), options, None)

    def batches() -> Iterator[Batch]:
        rows = np.arange(1, len(found) + 1)
        yield Batch(columns.tally(columns.convert(cells), rows), rows, pa.array([wkb for _, wkb in found], pa.binary()))

    return Table(path.name, batches, parse_crs("EPSG:4326"), findings, lambda: columns.settled(findings))
