"""Cuts OpenStreetMap's ways into the stretches between junctions, for one way of travelling."""

from __future__ import annotations

import functools

import numpy as np
import pyarrow as pa
import shapely

from deimos.content import Batch
from deimos.findings import Finding
from deimos.formats.osm import tags as rules
from deimos.formats.osm.files import Ways
from deimos.networks.joining import spans
from life_engine.base.arrays import arrow_of, arrow_of_objects
from life_engine.base.errors import UserError

KEPT_TAGS = {*rules.KEYS, "name"}
_OPEN_TO = {"drive": "cars", "walk": "walkers", "bike": "bicycles"}
_FACTS = np.dtype([("is_open", bool), ("direction", "i8"), ("speed", "f8"), ("maxspeed", "f8"), ("lanes", "i8")])


def stretches(file: str, ways: Ways, mode: rules.Mode, findings: list[Finding]) -> Batch:
    """A row for each stretch of those `ways` that are open to `mode`. Warnings are added to `findings`.

    Raises UserError, naming the `file`, if there is none.
    """

    @functools.cache
    def facts_of(*pairs: tuple[str, str]) -> tuple[bool, int, float, float, int]:
        tags = dict(pairs)
        limit, lanes = rules.speed_limit(tags) or np.nan, rules.lanes(tags)
        return rules.is_open(tags, mode), rules.direction(tags, mode), rules.speed(tags, mode), limit, lanes

    facts = np.array([facts_of(*(each for each in tags.items() if each[0] != "name")) for tags in ways.tags], _FACTS)
    if not facts["is_open"].any():
        problem = f"none of its {len(ways.ids):,} way(s) with a highway tag is open to {_OPEN_TO[mode]}"
        raise UserError(f'{file} has no roads for "{mode}": {problem}. Choose another layer or extract.')
    missing = ways.missing_nodes(facts["is_open"], "The stretches between their other nodes are kept.")
    owners = ways.owners
    is_repeat = np.append(False, (np.diff(ways.nodes) == 0) & (np.diff(owners) == 0))[: len(owners)]
    used = facts["is_open"][owners] & ~is_repeat
    owners, nodes, points = owners[used], ways.nodes[used], ways.points[used]

    is_known = ~np.isnan(points[:, 0])
    has_next = np.append((np.diff(owners) == 0) & is_known[:-1] & is_known[1:], False)[: len(owners)]
    if not has_next.any():
        cause = missing[0].message.partition(", as at")[0] if missing else "none of its ways has two nodes"
        raise UserError(f'{file} has no roads for "{mode}": {cause}. Export it again, with the nodes of its ways.')
    findings += missing
    has_previous = np.roll(has_next, 1)
    _, which, uses = np.unique(nodes, return_inverse=True, return_counts=True)
    is_junction = (uses[which] > 1) | ~has_next | ~has_previous
    firsts, lasts = np.flatnonzero(is_junction & has_next), np.flatnonzero(is_junction & has_previous)
    positions, rows = spans(firsts, lasts)
    lines, way = shapely.linestrings(points[positions], indices=rows), owners[firsts]
    facts = facts[way]
    is_turned = facts["direction"] < 0
    lines[is_turned] = shapely.reverse(lines[is_turned])

    def texts(key: str) -> pa.Array:
        return arrow_of_objects([tags.get(key, "") for tags in ways.tags], pa.string()).take(arrow_of(way))

    columns = {
        "u": arrow_of(nodes[np.where(is_turned, lasts, firsts)]),
        "v": arrow_of(nodes[np.where(is_turned, firsts, lasts)]),
        "oneway": arrow_of(facts["direction"] != 0),
        "highway": texts("highway"),
        "name": texts("name"),
        "speed": arrow_of(facts["speed"]),
        "maxspeed": arrow_of(facts["maxspeed"], np.isnan(facts["maxspeed"])),
        "lanes": arrow_of(facts["lanes"]),
        "osm_id": arrow_of(ways.ids[way]),
    }
    return Batch(columns, np.arange(1, len(way) + 1), pa.array(shapely.to_wkb(lines), pa.binary()))
