"""The language of rain, soil water and vegetation: its metamodel, and how its sentences are read."""

from __future__ import annotations

from typing import Any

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
from life_engine.automata.text import Grammar, Line, Problems, identifier, quoted

_GRAMMAR = Grammar(
    PHRASES
    + r"""
top: "vegetation" NAME [TEXT] -> title
    | "terrain" map -> terrain
    | "plant" "map" map -> plant_map
    | "rain" reading -> rain
    | "soil" "holds" amount -> capacity
    | "soil" "starts" "with" amount -> first_water
    | "soil" "dries" "by" amount _per -> drying
    | "plants" "start" "on" amount "of" "the" "cells" -> first_cover
    | "plants" "grow" "by" amount _per "up" "to" amount -> growth
    | "plants" "drink" amount -> thirst
    | "plants" "wilt" "below" amount "and" "recover" "above" amount -> wilting
    | "wilting" "plants" "lose" amount _per -> decline
    | "plants" "seed" "their" ("neighbours" | "neighbors") "above" amount -> seeding
    | "seedlings" "weigh" amount -> seedling
_per: "per" NAME
""",
    ["top"],
    "of up and per",
)
_EXAMPLES = {
    "name": 'vegetation Slope "What it shows"',
    "rain": "rain 2 mm/day",
    "capacity": "soil holds 100 mm",
    "drying": "soil dries by 2 % per day",
    "growth": "plants grow by 5 % per day up to 400 g/m^2",
    "thirst": "plants drink 3 mm/day",
    "wilting_point": "plants wilt below 15 mm and recover above 25 mm",
    "decline": "wilting plants lose 4 % per day",
}


class Vegetation(Written):
    """Plants that grow on the soil's water, wilt without it and seed their neighbours. Excess water runs downhill."""

    format: int = FORMAT
    name: Identifier
    description: str = ""
    terrain: Map | None = Field(
        None, description="Heights in metres. Left out: excess water drains away where it falls"
    )
    plant_map: Map | None = Field(None, description="The plants' mass at the start")
    first_cover: Amount | None = Field(None, description="The share of cells, chosen at random, that start half grown")
    rain: Reading
    capacity: Amount = Field(description="The water that the soil holds")
    first_water: Amount
    drying: Amount = Field(description="The share of its water that the soil loses in a time")
    growth: Amount = Field(description="The share by which small plants grow in a time")
    full_mass: Amount
    thirst: Amount = Field(description="What plants of full mass drink")
    wilting_point: Amount
    recovery_point: Amount
    decline: Amount = Field(description="The share of their mass that wilting plants lose in a time")
    seeding_mass: Amount | None = Field(None, description="Left out: plants do not spread")
    seedling_mass: Amount = Field(description="Plants die at half of it")


def _share_per(tree: Any, period: str, line: int, what: str) -> Amount:
    share = amount(tree, line, what, "%", zero=True)
    size(Amount(line=line, value=1, unit=identifier(period)), "day")
    return Amount(line=line, value=share.value, unit=f"{share.unit}/{period}")


def _sentence(tree: Any, line: Line) -> dict[str, Any]:
    at = line.number
    match str(tree.data), *tree.children:
        case "title", name, about:
            return {"line": at, "name": identifier(name), "description": quoted(about)}
        case ("terrain" | "plant_map") as field, file:
            return {field: map_of(file, at)}
        case "rain", given:
            return {"rain": reading(given, at, "rain", "mm/day")}
        case ("capacity" | "first_water") as field, water:
            return {field: amount(water, at, "the water", "mm", zero=field == "first_water")}
        case ("drying" | "decline") as field, share, period:
            return {field: _share_per(share, period, at, "the loss")}
        case "first_cover", share:
            return {"first_cover": amount(share, at, "the share", "%", zero=True, most=100)}
        case "growth", share, period, mass:
            return {
                "growth": _share_per(share, period, at, "growth"),
                "full_mass": amount(mass, at, "the mass", "g/m^2"),
            }
        case "thirst", rate:
            return {"thirst": amount(rate, at, "what plants drink", "mm/day", zero=True)}
        case "wilting", low, high:
            return {
                "wilting_point": amount(low, at, "the water", "mm"),
                "recovery_point": amount(high, at, "the water", "mm"),
            }
    return {f"{tree.data}_mass": amount(tree.children[0], at, "the mass", "g/m^2")}


def _check(model: Vegetation, problems: Problems) -> None:
    for low, high, like, problem in (
        (model.wilting_point, model.recovery_point, "mm", "plants must recover at more water than they wilt at."),
        (model.recovery_point, model.capacity, "mm", "the soil does not hold the water at which plants recover."),
        (model.seeding_mass, model.full_mass, "g/m^2", "plants never grow to this mass, so they would never seed."),
        (model.seedling_mass, model.full_mass, "g/m^2", "seedlings must weigh less than grown plants."),
    ):
        if low and size(low, like) >= size(high, like):
            problems.add(low.line, problem)
    if size(model.first_water, "mm") > size(model.capacity, "mm"):
        problems.add(model.first_water.line, "the soil does not hold this much.")
    if model.plant_map and model.first_cover:
        problems.add(model.first_cover.line, "the plant map says where plants start. Keep one of the two lines.")


def read_vegetation(lines: list[Line], problems: Problems) -> Vegetation:
    """The vegetation that `lines` describe. Mistakes are raised together through `problems`."""
    told, first = Sentences(_GRAMMAR, problems), lines[0].number if lines else 1
    told.read(lines, "top", _sentence)
    problems.raise_any()
    start = {} if "plant_map" in told.fields else {"first_cover": "plants start on 10 % of the cells"}
    told.require(first, "the vegetation", _EXAMPLES | start)
    problems.raise_any()
    usual = {"first_water": ("capacity", 2), "seedling_mass": ("full_mass", 50)}
    for name, (whole, parts) in usual.items():
        told.fields.setdefault(name, told.fields[whole].model_copy(update={"value": told.fields[whole].value / parts}))
    _check(model := Vegetation.model_validate(told.fields), problems)
    problems.raise_any()
    return model
