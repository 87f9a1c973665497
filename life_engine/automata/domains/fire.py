"""The language of fire spread: its metamodel, and how its sentences are read."""

from __future__ import annotations

from functools import partial
from typing import Any, cast

from pydantic import Field

from life_engine.automata.domains.words import (
    PHRASES,
    Amount,
    Map,
    Reading,
    Sentences,
    amount,
    map_of,
    reading,
    size,
)
from life_engine.automata.expressions import FORMAT, Identifier, Written
from life_engine.automata.text import Diagnostic, Grammar, Line, Problems, identifier, number, quoted
from life_engine.base.errors import did_you_mean

_MOST_FUELS, _MOST_IGNITIONS, _MOST_CODES = 40, 40, 50
_COMPASS = ("north", "northeast", "east", "southeast", "south", "southwest", "west", "northwest")
_GRAMMAR = Grammar(
    PHRASES
    + r"""
top: "fire" NAME [TEXT] -> title
    | "fuel" "map" map -> fuel_map
    | "terrain" map -> terrain
    | "ignition" "map" map -> ignition_map
    | "fuel" NAME ":" -> fuel
    | "fuel" "regrows" "after" amount -> regrowth
    | "moisture" reading -> moisture
    | "wind" amount "from" direction -> wind
    | "wind" "speed" reading -> wind_speed
    | "wind" "direction" reading -> wind_direction
    | "wind" "doubles" "the" "spread" "every" amount -> wind_doubling
    | "slope" "doubles" "the" "spread" "every" amount -> slope_doubling
    | "ignite" "at" signed "," signed ["after" amount] -> ignition
    | "ignite" "at" "the" ("centre" | "center") ["after" amount] -> ignition
of_fuel: ("code" | "codes") codes ("," codes)* -> codes
    | "spreads" "at" amount -> spread
    | "burns" "for" amount -> burning_time
    | "goes" "out" "at" amount "moisture" -> extinction
direction: amount | "the"? NAME
codes: signed ["to" signed]
signed: [MINUS] NUMBER
""",
    ["top", "of_fuel"],
    "from after moisture to",
)


class Fuel(Written):
    """A kind of fuel, and how fire behaves in it."""

    name: Identifier
    codes: tuple[tuple[int, int], ...] = Field(description="Ranges of the fuel map's values, with both ends")
    spread: Amount = Field(description="Of a front in dry fuel, on flat ground, with no wind")
    burning_time: Amount = Field(description="Until a twentieth of the fuel is left")
    extinction: Amount = Field(description="The moisture at which it no longer burns")


class Ignition(Written):
    """A place at which the fire starts, at once or after a time."""

    position: tuple[float, float] | None = Field(description="In the scenario's coordinates; null for its centre")
    after: Amount | None = None


class FireSpread(Written):
    """A fire front that crosses a map of fuels, faster uphill, downwind and in dry fuel."""

    format: int = FORMAT
    name: Identifier
    description: str = ""
    fuel_map: Map | None = Field(None, description="Left out: the one fuel is everywhere")
    terrain: Map | None = Field(None, description="Heights in metres. Left out: flat ground")
    ignition_map: Map | None = Field(None, description="Cells above 0 burn from the start")
    fuels: tuple[Fuel, ...] = Field(min_length=1)
    regrowth: Amount | None = Field(None, description="From a cell's burning until it can burn again")
    moisture: Reading
    wind_speed: Reading
    wind_direction: Reading = Field(description="Where it blows from, clockwise from the north")
    wind_doubling: Amount = Field(description="The wind that doubles the spread")
    slope_doubling: Amount = Field(description="The slope that doubles the spread")
    ignitions: tuple[Ignition, ...] = ()


def _direction(tree: Any, line: int) -> Amount:
    if not isinstance(given := tree.children[0], str):
        return amount(given, line, "a direction", "deg", zero=True, most=360)
    if given not in _COMPASS:
        raise Diagnostic(f'"{given}" is not a direction.{did_you_mean(given, _COMPASS)}')
    return Amount(line=line, value=45 * _COMPASS.index(given), unit="deg")


def _codes(trees: list[Any]) -> list[tuple[int, int]]:
    ranges = [
        (number(*low.children), number(*(high or low).children)) for low, high in (each.children for each in trees)
    ]
    if len(ranges) > _MOST_CODES or any(low % 1 or high % 1 or not -1e9 < low <= high < 1e9 for low, high in ranges):
        raise Diagnostic(f"codes are up to {_MOST_CODES} whole numbers or ranges, as in: codes 1, 4 to 7")
    return [(int(low), int(high)) for low, high in ranges]


def _of_fuel(tree: Any, line: Line) -> dict[str, Any]:
    if tree.data == "codes":
        return {"codes": _codes(tree.children)}
    what, like = {
        "spread": ("the spread", "m/min"),
        "burning_time": ("the time that it burns", "min"),
        "extinction": ("the moisture", "%"),
    }[tree.data]
    return {str(tree.data): amount(tree.children[0], line.number, what, like)}


def _fuel(name: str, line: Line, problems: Problems) -> Fuel:
    fuel = Sentences(_GRAMMAR, problems)
    fuel.read(line.block, "of_fuel", _of_fuel)
    if len(fuel.fields) < len(line.block):
        raise Diagnostic
    if not fuel.require(line.number, "this fuel", {"spread": "spreads at 5 m/min", "burning_time": "burns for 10 min"}):
        raise Diagnostic
    usual = {"codes": (), "extinction": Amount(line=line.number, value=30, unit="%")}
    return Fuel.model_validate({"line": line.number, "name": identifier(name)} | usual | fuel.fields)


def _sentence(told: Sentences, tree: Any, line: Line) -> dict[str, Any]:
    at = line.number
    match str(tree.data), *tree.children:
        case "title", name, about:
            return {"line": at, "name": identifier(name), "description": quoted(about)}
        case ("fuel_map" | "terrain" | "ignition_map") as field, file:
            return {field: map_of(file, at)}
        case "fuel", name:
            told.lists["fuels"].append(_fuel(name, line, told.problems))
        case "regrowth", time:
            return {"regrowth": amount(time, at, "the time to regrow", "day")}
        case "moisture", given:
            return {"moisture": reading(given, at, "the moisture", "%")}
        case "wind", speed, direction:
            return {
                "wind_speed": amount(speed, at, "the wind", "km/h", zero=True),
                "wind_direction": _direction(direction, at),
            }
        case "wind_speed", given:
            return {"wind_speed": reading(given, at, "the wind", "km/h")}
        case "wind_direction", given:
            return {"wind_direction": reading(given, at, "a direction", "deg", 360)}
        case "wind_doubling", speed:
            return {"wind_doubling": amount(speed, at, "the wind", "km/h")}
        case "slope_doubling", angle:
            return {"slope_doubling": amount(angle, at, "the slope", "deg")}
        case "ignition", *position, after:
            delay = after and amount(after, at, "the delay", "min", zero=True)
            point = tuple(number(*each.children) for each in cast(list[Any], position)) or None
            told.lists["ignitions"].append(Ignition(line=at, position=point, after=delay))
    return {}


def _check(model: FireSpread, problems: Problems) -> None:
    for count, fuel in enumerate(model.fuels):
        if model.fuel_map is None and (count or fuel.codes):
            problems.add(fuel.line, 'codes and several fuels need a map. Add a line such as: fuel map "fuel.asc"')
        if model.fuel_map and not fuel.codes:
            problems.add(fuel.line, "say which values of the fuel map are this fuel, as in: codes 1, 4 to 7")
        if count == _MOST_FUELS:
            problems.add(fuel.line, f"a fire has up to {_MOST_FUELS} fuels.")
        if model.regrowth and size(model.regrowth, "min") <= size(fuel.burning_time, "min"):
            problems.add(model.regrowth.line, f"{fuel.name} still burns after this time. Give it longer to regrow.")
        for other in model.fuels[: min(count, _MOST_FUELS)]:
            if other.name == fuel.name:
                problems.add(fuel.line, f'there is a fuel "{fuel.name}" at line {other.line} too. Rename one.')
            if shared := [max(a, c) for a, b in fuel.codes for c, d in other.codes if a <= d and c <= b]:
                problems.add(fuel.line, f"code {shared[0]} belongs to {other.name} already.")
    for ignition in model.ignitions[_MOST_IGNITIONS:]:
        problems.add(ignition.line, f"a fire has up to {_MOST_IGNITIONS} such lines. For more, use an ignition map.")


def read_fire(lines: list[Line], problems: Problems) -> FireSpread:
    """The fire that `lines` describe. Mistakes are raised together through `problems`."""
    told, first = Sentences(_GRAMMAR, problems), lines[0].number if lines else 1
    told.read(lines, "top", partial(_sentence, told))
    problems.raise_any()
    needed = {"name": 'fire Ridge "What it shows"'} | ({} if told.lists["fuels"] else {"fuels": "fuel grass:"})
    if told.fields.keys() & {"wind_speed", "wind_direction"}:
        needed |= {"wind_speed": "wind speed 20 km/h", "wind_direction": "wind direction 270 deg"}
    told.require(first, "the fire", needed)
    problems.raise_any()
    usual = {"moisture": (0, "%"), "wind_speed": (0, "km/h"), "wind_direction": (0, "deg")}
    usual |= {"wind_doubling": (15, "km/h"), "slope_doubling": (10, "deg")}
    amounts = {name: Amount(line=first, value=value, unit=unit) for name, (value, unit) in usual.items()}
    _check(model := FireSpread.model_validate(amounts | told.fields | told.lists), problems)
    problems.raise_any()
    return model
