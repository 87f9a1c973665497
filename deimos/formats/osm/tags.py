"""What the `tags` of an OpenStreetMap way say about who may use it, in which direction and how fast."""

from __future__ import annotations

import re
from collections.abc import Mapping
from typing import Literal

Tags = Mapping[str, str]
Mode = Literal["drive", "walk", "bike"]

WALKING_SPEED, CYCLING_SPEED = 5.0, 15.0  # km/h, as are all speeds here
_OTHER_SPEED = 20.0
_MILE, _NAUTICAL_MILE = 1.609344, 1.852
# The roads for cars, the most important first, with the speed that each has where it states no limit.
ROAD_SPEEDS = {
    "motorway": 110.0,
    "trunk": 80.0,
    "primary": 60.0,
    "secondary": 50.0,
    "tertiary": 40.0,
    "motorway_link": 60.0,
    "trunk_link": 50.0,
    "primary_link": 40.0,
    "secondary_link": 40.0,
    "tertiary_link": 30.0,
    "unclassified": 40.0,
    "residential": 30.0,
    "road": 30.0,
    "service": 20.0,
    "living_street": 10.0,
}
_MOTORWAYS = {"motorway", "motorway_link"}
_SHARED = ROAD_SPEEDS.keys() - _MOTORWAYS | {"track", "path"}
_FOOTWAYS = {"footway", "pedestrian", "steps", "corridor", "platform", "elevator"}
_OPEN: dict[Mode, set[str]] = {"drive": set(ROAD_SPEEDS), "walk": _SHARED | _FOOTWAYS, "bike": _SHARED | {"cycleway"}}
_OPEN_IF_SIGNED: dict[Mode, set[str]] = {
    "drive": {"track"},
    "walk": _MOTORWAYS | {"cycleway", "bridleway", "busway"},
    "bike": _MOTORWAYS | _FOOTWAYS | {"bridleway", "busway"},
}
_ACCESS_KEYS: dict[Mode, tuple[str, ...]] = {  # the most particular first
    "drive": ("motorcar", "motor_vehicle", "vehicle", "access"),
    "walk": ("foot", "access"),
    "bike": ("bicycle", "vehicle", "access"),
}
_ALLOWED = {"yes", "designated", "permissive", "destination", "customers", "official", "discouraged"}
_FORBIDDEN = {
    *("no", "private", "permit", "agricultural", "forestry", "delivery", "military", "emergency", "bus", "psv"),
    *("use_sidepath", "dismount"),
}
_NOT_THROUGH_ROADS = {"parking_aisle", "driveway", "drive-through", "emergency_access"}
_DIRECTIONS = {"yes": 1, "true": 1, "1": 1, "-1": -1, "reverse": -1, "no": 0, "false": 0, "0": 0, "alternating": 0}
_ZONES = {"urban": 50.0, "rural": 90.0, "trunk": 100.0, "motorway": 120.0, "living_street": 10.0, "bicycle_road": 30.0}
_NATIONAL_ZONES = {
    **dict.fromkeys(("de:rural", "at:rural"), 100.0),
    **dict.fromkeys(("fr:rural", "ch:rural", "nl:rural", "dk:rural", "no:rural", "fi:rural"), 80.0),
    **dict.fromkeys(("de:motorway", "at:motorway", "fr:motorway", "it:motorway", "ro:motorway", "none"), 130.0),
    **dict.fromkeys(("ru:urban", "by:urban"), 60.0),
    **dict.fromkeys(("gb:nsl_dual", "gb:motorway", "uk:nsl_dual", "uk:motorway"), 70 * _MILE),
    **dict.fromkeys(("gb:nsl_single", "uk:nsl_single"), 60 * _MILE),
    **dict.fromkeys(("gb:nsl_restricted", "gb:urban"), 30 * _MILE),
    "ru:motorway": 110.0,
    "walk": WALKING_SPEED,
}
_SPEED = re.compile(r"(?:(?P<country>[a-z]{2}):(?:zone:?)?)?(?P<number>\d{1,3}(?:\.\d+)?) *(?P<unit>mph|knots|k.*h)?")

# All that is read here. Ways that agree in these are alike.
KEYS = (
    *("highway", "area", "service", "junction", "motorroad", "access", "vehicle", "motor_vehicle", "motorcar", "foot"),
    *("bicycle", "oneway", "oneway:bicycle", "cycleway", "cycleway:left", "cycleway:right", "maxspeed"),
    *("maxspeed:forward", "maxspeed:backward", "maxspeed:type", "zone:maxspeed", "source:maxspeed", "lanes"),
    *("lanes:forward", "lanes:backward"),
)


def _values(text: str) -> list[str]:
    return [each.strip() for each in re.split(r"[;|,]", text.lower())]


def is_open(tags: Tags, mode: Mode) -> bool:
    """Whether the public may travel along the way by `mode`."""
    highway = tags.get("highway", "")
    if highway not in _OPEN[mode] | _OPEN_IF_SIGNED[mode]:
        return False
    if mode != "walk" and (tags.get("area") == "yes" or tags.get("oneway") == "reversible"):
        return False
    if mode == "drive" and tags.get("service") in _NOT_THROUGH_ROADS:
        return False
    is_usual = highway in _OPEN[mode] and (mode == "drive" or tags.get("motorroad") != "yes")
    for key in _ACCESS_KEYS[mode]:
        values = set(_values(tags.get(key, "")))
        if values & _ALLOWED:
            return is_usual or key not in ("access", "vehicle")  # these two open no footway to vehicles
        if values & _FORBIDDEN:
            return False
    return is_usual


def direction(tags: Tags, mode: Mode) -> int:
    """1 if `mode` may only follow the order of the way's nodes, -1 if it may only go against it, and 0 for both."""
    if mode == "walk":
        return 0
    if mode == "bike":
        if (own := _DIRECTIONS.get(tags.get("oneway:bicycle", ""))) is not None:
            return own
        if any(tags.get(f"cycleway{side}", "").startswith("opposite") for side in ("", ":left", ":right")):
            return 0
    is_implied = tags.get("junction") in ("roundabout", "circular") or tags.get("highway") in _MOTORWAYS
    return _DIRECTIONS.get(tags.get("oneway", "").lower(), int(is_implied))


def _speed(text: str) -> float | None:
    if found := _SPEED.fullmatch(text):
        unit = found["unit"] or ("mph" if found["country"] in ("gb", "uk", "us") else "")
        return float(found["number"]) * {"mph": _MILE, "knots": _NAUTICAL_MILE}.get(unit, 1.0) or None
    return _NATIONAL_ZONES.get(text) or _ZONES.get(text.partition(":")[2])


def speed_limit(tags: Tags) -> float | None:
    """The limit in km/h, or None if the way states none that is understood. Of several, it is the lowest."""
    sides = {1: ["forward"], -1: ["backward"], 0: ["forward", "backward"]}[direction(tags, "drive")]
    stated = ";".join(tags.get(f"maxspeed:{side}") or tags.get("maxspeed", "") for side in sides)
    for text in (stated, *(tags.get(key, "") for key in ("maxspeed:type", "zone:maxspeed", "source:maxspeed"))):
        if speeds := [speed for each in _values(text) if (speed := _speed(each))]:
            return min(speeds)
    return None


def speed(tags: Tags, mode: Mode) -> float:
    """How fast one travels by `mode` on the empty way, in km/h."""
    if mode == "walk":
        return WALKING_SPEED
    limit = speed_limit(tags) or ROAD_SPEEDS.get(tags.get("highway", ""), _OTHER_SPEED)
    return min(limit, CYCLING_SPEED) if mode == "bike" else limit


def _count(text: str) -> int | None:
    numbers = [int(float(each)) for each in _values(text) if re.fullmatch(r"\d{1,2}(\.\d+)?", each)]
    return min(filter(None, numbers), default=None)


def lanes(tags: Tags) -> int:
    """The lanes for cars in one direction, and at least 1. Where the directions differ, it is the fewer."""
    total, forward, backward = (_count(tags.get(key, "")) for key in ("lanes", "lanes:forward", "lanes:backward"))
    if way := direction(tags, "drive"):
        return (forward if way == 1 else backward) or total or (2 if tags.get("highway") == "motorway" else 1)
    if forward and backward:
        return min(forward, backward)
    if side := forward or backward:
        return max(1, min(side, total - side)) if total else side
    return max(1, (total or 2) // 2)
