"""Values, lists and settings in the words that labels and reports share."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from datetime import datetime, time

from deimos.scenario import Scenario


def spaced(name: str) -> str:
    """The identifier `name` as words."""
    return name.replace("_", " ").replace(".", " ")


def quantity(value: object, unit: str = "") -> str:
    """`value` with all its digits, and with its `unit` if it is a number. A switch is on or off."""
    if isinstance(value, bool):
        return "on" if value else "off"
    if isinstance(value, int | float):
        is_whole = isinstance(value, int) or (value.is_integer() and abs(value) < 1e15)
        number = f"{int(value):,}" if is_whole else repr(value)
        return number + unit[1:] if unit.startswith("1/") else f"{number} {unit}".strip()
    if isinstance(value, str):
        return value or '""'
    return json.dumps(value, ensure_ascii=False, default=str)


def counted(count: int, noun: str) -> str:
    """So many of `noun`, as in "1 tick" and "2,000 ticks". `count` is the number."""
    return f"{count:,} {noun}{'s' * (count != 1)}"


def joined(texts: Sequence[str]) -> str:
    """`texts` as in "a, b and c"."""
    return " and ".join(filter(None, [", ".join(texts[:-1]), *texts[-1:]]))


def spans(numbers: Iterable[int]) -> str:
    """Each of `numbers` once, rising, with unbroken stretches shortened, as in "1-3, 7"."""
    stretches: list[list[int]] = []
    for number in sorted(set(numbers)):
        if stretches and stretches[-1][1] == number - 1:
            stretches[-1][1] = number
        else:
            stretches.append([number, number])
    return ", ".join(str(first) if first == last else f"{first}-{last}" for first, last in stretches)


def instant(when: datetime) -> str:
    """`when` as in "1 Feb 2020", with its time of day unless that is midnight."""
    return f"{when.day} {when:%b} {when.year}" + ("" if when.time() == time() else f" {when.time().isoformat()}")


def area_of(scenario: Scenario) -> str:
    """The area of `scenario`, by its bounds or by what gives them."""
    if scenario.bounds:
        west, south, east, north = map(quantity, scenario.bounds)
        return f"x {west} to {east} and y {south} to {north}"
    return "a drawn boundary" if scenario.polygon else f"the dataset {scenario.boundary}"


def scales_of(scenario: Scenario) -> dict[str, str]:
    """The period, step, area and cells of `scenario`, by their headings."""
    return {
        "Period": f"{instant(scenario.start)} to {instant(scenario.end)} ({scenario.timezone})",
        "Time step": f"{scenario.step}, which makes {counted(scenario.clock.ticks, 'tick')}",
        "Area": area_of(scenario),
        "Cell size": quantity(scenario.cell_size),
        "Coordinates": scenario.crs or "A plain plane",
    }
