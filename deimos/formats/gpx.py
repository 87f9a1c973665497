"""Reads a GPX file's waypoints, routes and tracks. GDAL is not used, since its driver cannot be pinned."""

from __future__ import annotations

import functools
from collections import defaultdict
from pathlib import Path
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import shapely

from deimos.content import Collection
from deimos.findings import Finding
from deimos.formats.xml_rows import Row, rows_table, xml_as_utf8
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

_POINTS = {"wpt": "waypoints", "rtept": "route_points", "trkpt": "track_points"}
_LAYERS = ("waypoints", "routes", "tracks", "route_points", "track_points")


def _cells(element: Element) -> dict[str, str | None]:
    """The texts within `element`, those of a device's extensions too."""
    own = [child for child in element if child.tag not in (*_POINTS, "trkseg", "link")]
    return {
        each.tag: each.text for child in own for each in child.iter() if not len(each) and (each.text or "").strip()
    }


def _position(point: Element) -> tuple[float, float] | None:
    try:
        return float(point.get("lon", "")), float(point.get("lat", ""))
    except ValueError:
        return None  # counted with the rows that have no geometry


def _point(point: Element, **owner: str | None) -> Row:
    position = _position(point)
    return owner | _cells(point), position and shapely.Point(position).wkb


def _lines(parts: list[list[Element]]) -> bytes | None:
    lines = [line for points in parts if len(line := list(filter(None, map(_position, points)))) > 1]
    return (shapely.MultiLineString(lines) if len(lines) > 1 else shapely.LineString(lines[0])).wkb if lines else None


def read_gpx(path: Path, options: ReadOptions, scratch: Path) -> Collection:
    """Read the file at `path` into memory, and list its layers that are not empty. They are in EPSG:4326.

    Text is decoded and typed as `options` say, with any copy in `scratch`. Raises UserError if the file is not GPX.
    """
    findings: list[Finding] = []
    utf8, layers = xml_as_utf8(path, options, scratch, findings), defaultdict[str, list[Row]](list)
    try:
        for _, element in ElementTree.iterparse(utf8, ("end",), ElementTree.XMLParser(encoding="utf-8")):
            element.tag = element.tag.rpartition("}")[2]
            if element.tag == "wpt":
                layers["waypoints"].append(_point(element))
            elif element.tag in ("rte", "trk"):
                kind = "route" if element.tag == "rte" else "track"
                parts = [part.findall(f"{element.tag}pt") for part in element.findall("trkseg") or [element]]
                layers[f"{kind}s"].append((_cells(element), _lines(parts)))
                owner = {kind: element.findtext("name") or str(len(layers[f"{kind}s"]))}
                layers[f"{kind}_points"] += [_point(point, **owner) for points in parts for point in points]
                element.clear()
    except ElementTree.ParseError as error:
        raise UserError(f"{path.name} is not GPX: {error}. Export it again.") from None
    if not any(layers.values()):
        raise UserError(f"{path.name} holds no waypoint, route or track of GPX.")
    opener = functools.partial(rows_table, path.name, options=options, findings=findings)
    return Collection(path.name, {name: functools.partial(opener, layers[name]) for name in _LAYERS if layers[name]})
