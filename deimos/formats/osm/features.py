"""The buildings and places of an OpenStreetMap `file`. Warnings are added to `findings`.

A layer that would have no row raises UserError.
"""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import shapely

from deimos.content import Batch
from deimos.findings import Finding, warning
from deimos.formats.osm.files import OsmFile
from life_engine.base.arrays import arrow_of_objects
from life_engine.base.errors import UserError

_PLACE_KEYS = ("amenity", "shop", "office", "craft", "healthcare", "leisure", "tourism", "public_transport", "place")
_BUILDING_TEXTS = {"building": "building", "name": "name", "amenity": "amenity", "street": "addr:street"}
_MEASURE = re.compile(r"(\d{1,4}(?:[.,]\d+)?) *(m|ft|')?")


class _Feature(NamedTuple):
    osm_type: str
    osm_id: int
    tags: dict[str, str]
    shape: shapely.Geometry


def _outlined(file: OsmFile, keys: Sequence[str], kept_tags: set[str], findings: list[Finding]) -> list[_Feature]:
    """The ways and multipolygons that have any of the `keys`: polygons, or lines where a way is not closed."""
    relations = file.multipolygons(keys)
    ways = file.ways(keys, kept_tags, {member for _, members in relations.values() for member in members})
    owners, counts = ways.owners, np.diff(ways.starts)
    is_whole = (counts > 1) & (np.bincount(owners, np.isnan(ways.points[:, 0]), len(counts)) == 0)
    is_tagged = np.array([any(key in tags for key in keys) for tags in ways.tags], bool)
    findings += ways.missing_nodes(is_tagged, "They are left out.")
    lines = np.full(len(counts), None, object)
    shapely.linestrings(ways.points[is_whole[owners]], indices=owners[is_whole[owners]], out=lines)
    shapes, is_ring = lines.copy(), shapely.is_closed(lines) & (counts > 3)
    in_ring = is_ring[owners]
    if is_ring.any():
        rings = shapely.linearrings(ways.points[in_ring], indices=(np.cumsum(is_ring) - 1)[owners[in_ring]])
        shapes[is_ring] = shapely.polygons(rings)
    ids = ways.ids.tolist()
    found = [_Feature("way", ids[n], ways.tags[n], shapes[n]) for n in np.flatnonzero(is_tagged & is_whole)]

    line_of, broken = dict(zip(ids, lines, strict=True)), []
    for number, (tags, members) in sorted(relations.items()):
        parts = [line_of.get(member) for member in members]
        area = shapely.build_area(shapely.union_all(parts)) if all(parts) else None
        if area:
            found.append(_Feature("relation", number, tags, area))
        else:
            broken.append(number)
    if broken:
        problem = f"{len(broken):,} of {len(relations):,} multipolygons lack a way or a node, or do not close"
        findings.append(warning("missing_ways", f"{problem}, and are left out. The first is relation {broken[0]}."))
    return found


def _measure(text: str) -> float | None:
    """A count, or a length in metres."""
    found = _MEASURE.fullmatch(text.strip())
    return float(found[1].replace(",", ".")) * (0.3048 if found[2] in ("ft", "'") else 1) if found else None


def _batch(found: Sequence[_Feature], columns: dict[str, pa.Array]) -> Batch:
    columns["osm_type"] = arrow_of_objects([each.osm_type for each in found], pa.string())
    columns["osm_id"] = arrow_of_objects([each.osm_id for each in found], pa.int64())
    wkb = pa.array(shapely.to_wkb([each.shape for each in found]), pa.binary())
    return Batch(columns, np.arange(1, len(found) + 1), wkb)


def _texts(found: Sequence[_Feature], key: str) -> pa.Array:
    return arrow_of_objects([each.tags.get(key, "") for each in found], pa.string())


def _none_found(file: OsmFile, layer: str, cause: str, findings: list[Finding]) -> UserError:
    return UserError(" ".join([f"{file.name} has no {layer}: {cause}.", *(each.message for each in findings)]))


def buildings(file: OsmFile, findings: list[Finding]) -> Batch:
    """A row with a polygon for each building."""
    numbers = {"levels": "building:levels", "height": "height"}
    tagged = _outlined(file, ["building"], {*_BUILDING_TEXTS.values(), *numbers.values()}, findings)
    tagged = [each for each in tagged if each.tags["building"] != "no"]
    found = [each for each in tagged if not isinstance(each.shape, shapely.LineString)]
    if unclosed := len(tagged) - len(found):
        problem = f"{unclosed:,} of {len(tagged):,} buildings have an outline that does not close"
        findings.append(warning("open_outline", f"{problem}, and are left out."))
    if not found:
        raise _none_found(file, "buildings", "no whole outline has a building tag", findings)
    columns = {name: _texts(found, key) for name, key in _BUILDING_TEXTS.items()}
    for name, key in numbers.items():
        columns[name] = arrow_of_objects([_measure(each.tags.get(key, "")) for each in found], pa.float64())
    return _batch(found, columns)


def places(file: OsmFile, findings: list[Finding]) -> Batch:
    """A row with a point for each school, shop, stop and the like. One that has an outline gets a point within it."""
    nodes = sorted(file.nodes(_PLACE_KEYS).items())
    found = [_Feature("node", number, tags, shapely.Point(x, y)) for number, (tags, x, y) in nodes]
    outlined = _outlined(file, _PLACE_KEYS, {*_PLACE_KEYS, "name"}, findings)
    found += [each._replace(shape=each.shape.point_on_surface()) for each in outlined]
    if not found:
        raise _none_found(file, "places", f"nothing has one of the tags {', '.join(_PLACE_KEYS)}", findings)
    keys = [next(key for key in _PLACE_KEYS if key in each.tags) for each in found]
    kinds = [each.tags[key] for each, key in zip(found, keys, strict=True)]
    columns = {"category": arrow_of_objects(keys, pa.string()), "kind": arrow_of_objects(kinds, pa.string())}
    return _batch(found, columns | {"name": _texts(found, "name")})
