"""Reads a KML file's placemarks as one layer. GDAL is not used, since its driver cannot be pinned for KML."""

from __future__ import annotations

import re
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely

from deimos.content import Table
from deimos.findings import Finding, warning
from deimos.formats.xml_rows import Row, rows_table, xml_as_utf8
from deimos.options import ReadOptions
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


def _placemark(element: Element, folder: str | None) -> Row:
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
    utf8 = xml_as_utf8(path, options, scratch, findings)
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
    return rows_table(path.name, found, options, findings)
