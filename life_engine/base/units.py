"""Units of measure, as people, Pint and UDUNITS write them. Pint is slow to load, so that happens only when needed."""

from __future__ import annotations

import functools
import re
import unicodedata
from typing import Any

from life_engine.base.errors import UserError

Factors = list[tuple[str | float, int]]  # units and numbers, each with its power

# What these mean when they are the whole unit, and when they are one of its factors.
_WHOLE = {
    "C": "degC",
    "F": "degF",
    "kph": "km/h",
    "kmh": "km/h",
    "mps": "m/s",
    "ms-1": "m/s",
    "(0 - 1)": "1",
    "0-1": "1",
}
_WORDS = {"ha": "hectare", "Ha": "hectare", "kts": "knot", "mb": "millibar", "gpm": "m", "hrs": "hour", "yrs": "year"}
_WORDS |= {"Kelvin": "K", "Percent": "percent", "PSU": "permille", "psu": "permille", "hpa": "hPa", "mon": "month"}
_PURE_NUMBERS = ("fraction", "dimensionless", "unitless")
_TEMPERATURE = re.compile(
    r"(?i)(?:deg(?:ree)?s?[_ ]?|[°º] ?)(c|f|k)(?:elsius|ahrenheit|elvin)?\b|\b(c|f)(?:elsius|ahrenheit)\b"
)
_DIRECTION = re.compile(r"(?i)\bdegrees?_?(?:north|east|true|n|e|t)\b")
_TOKEN = re.compile(r"\s*(?:(\d+(?:\.\d+)?(?:[eE][+-]?\d{1,2})?)|((?:[^\W\d]|[%°‰])+)|([*/.·()]))")
_POWER = re.compile(r"(?:\^|\*\*)?([+-]?\d)(?!\d)")
_TIMES = re.compile(r"s|sec(ond)?s?|min(ute)?s?|h|hr|hours?|d|days?|weeks?|months?|a|y|yr|years?")
# Words that mean one thing to Pint, and often another to whoever wrote them.
_AMBIGUOUS = {
    **dict.fromkeys(("ton", "tons", "Ton", "Tons"), ("tonne", "short_ton", "long_ton")),
    **dict.fromkeys(("mt", "MT", "mT"), ("tonne", "megatonne")),
    "kt": ("knot", "kilotonne"),
    **dict.fromkeys(("gal", "gallon", "gallons"), ("US_liquid_gallon", "imperial_gallon")),
    **dict.fromkeys(("cwt", "hundredweight"), ("US_hundredweight", "UK_hundredweight")),
    "gr": ("gram", "grain"),
    "nm": ("nanometer", "nautical_mile"),
}


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _product(text: str, position: int, depth: int = 0) -> tuple[Factors, int]:
    """The factors from `position` up to a closing bracket or the end, and where that is. Raises ValueError."""
    factors: Factors = []
    sign, after_number, after_operator = 1, False, False
    while position < len(text):
        if (token := _TOKEN.match(text, position)) is None or depth > 2:
            raise ValueError(text)
        position, (number, word, mark) = token.end(), token.groups()
        if mark == ")" and depth:
            return factors, position
        if mark in ("*", ".", "·", "/") or word == "per":
            if after_operator or not (factors or mark == "/"):
                raise ValueError(text)
            sign, after_number, after_operator = -1 if word or mark == "/" else 1, False, True
            continue
        if mark == ")":
            raise ValueError(text)
        found, position = _product(text, position, depth + 1) if mark else ([(word or float(number), 1)], position)
        power = 1
        if (raised := _POWER.match(text, position)) and (word or raised[0][0] in "^*" or mark):
            power, position = int(raised[1]), raised.end()
        if after_number and factors[-1][1] < 0:  # mm/3hr is the rain in three hours
            sign = -1
        factors += [(each, own * power * sign) for each, own in found]
        sign, after_number, after_operator = 1, bool(number), False
    if depth or not factors or after_operator:
        raise ValueError(text)
    return factors, position


@functools.lru_cache(1024)
def _factors(unit: str) -> Factors | None:
    """Pint would evaluate a unit's text, and lacks the forms of UDUNITS. So it gets only names and small powers."""
    text = unicodedata.normalize("NFKC", unit.replace("º", "°")).replace("\u2212", "-").strip()
    text = re.sub(r" of water( equivalent)?", "", _WHOLE.get(text, text))
    text = _TEMPERATURE.sub(lambda found: {"C": "degC", "F": "degF", "K": "K"}[(found[1] or found[2]).upper()], text)
    try:
        factors = _product(_DIRECTION.sub("degree", text), 0)[0] if len(text) <= 60 else []
    except ValueError:
        return None
    named: Factors = [(1.0 if each in _PURE_NUMBERS else _WORDS.get(str(each), each), power) for each, power in factors]
    return named if 0 < len(named) <= 8 and all(each and abs(power) <= 9 for each, power in named) else None


@functools.lru_cache(1024)
def _parsed(unit: str) -> tuple[float, Any] | None:
    """The number and Pint's unit whose product is `unit`."""
    size, names = 1.0, []
    try:
        for each, power in _factors(unit) or [(0.0, 1)]:
            if isinstance(each, str):
                names.append(f"{each}**{power}")
            else:
                size *= each**power
        return (size, _registry().Unit("*".join(names))) if 0 < size < 1e200 else None
    except Exception:  # Pint's parser raises many kinds
        return None


def is_known(unit: str) -> bool:
    """Whether `unit` spells a unit, as "mm/day" and "kg m-2" do."""
    return _parsed(unit) is not None


def is_rate(unit: str) -> bool:
    """Whether `unit` is written as an amount for each unit of time, as "mm/day" and "kg m-2 s-1" are."""
    return any(power < 0 and _TIMES.fullmatch(str(each)) for each, power in _factors(unit) or ())


def meanings(unit: str) -> list[str]:
    """The ways to write `unit` clearly, if it has a word such as "tons" that can mean several things. Else empty."""
    word = next((str(each) for each, _ in _factors(unit) or () if each in _AMBIGUOUS), None)
    return [re.sub(rf"(?<![^\W\d]){word}(?![^\W\d])", each, unit) for each in _AMBIGUOUS[word]] if word else []


def ambiguity(unit: str) -> str | None:
    """A sentence that asks what `unit` means, or None if that is clear."""
    choices = " or ".join(f'"{each}"' for each in meanings(unit))
    return f'"{unit}" can mean different things. Write {choices}.' if choices else None


def unclear_conversion(source: str, target: str) -> str | None:
    """The `ambiguity` that decides how `source` converts to `target`, or None. One that both have alike cancels out."""
    own, other = ({each for each in _factors(unit) or () if each[0] in _AMBIGUOUS} for unit in (source, target))
    return ambiguity(source if own - other else target) if own != other else None


def conversion(source: str, target: str, *, water: bool = False, guess: bool = False) -> tuple[float, float]:
    """The factor and then the offset that turn a value in the unit `source` into one in `target`.

    With `water`, a kilogram on a square metre is as much as a millimetre. With `guess`, an ambiguous word such as
    "tons" means what it does to Pint.

    Raises:
        UserError: One of them is not known or is ambiguous, or they measure different things.
    """
    if source == target:
        return 1.0, 0.0
    if not guess and (question := unclear_conversion(source, target)):
        raise UserError(question)
    own, wanted = _parsed(source), _parsed(target)
    if own is None or wanted is None:
        unit = source if own is None else target
        raise UserError(f'"{unit[:60]}" is not a known unit. Write it as in "mm/day", "kg/m^2" or "degC".')
    for power in (0, -1, 1) if water else (0,):
        try:
            amounts = (_registry().Quantity(value * own[0], own[1]) for value in (0.0, 2.0**20))
            amounts = (each * _registry().Quantity(1000.0, "kg/m**3") ** power if power else each for each in amounts)
            zero, many = (each.to(wanted[1]).magnitude / wanted[0] for each in amounts)
        except (TypeError, ArithmeticError, ValueError):
            continue
        if not power or {own[1].dimensionality["[length]"], wanted[1].dimensionality["[length]"]} == {1, -2}:
            return float(f"{(many - zero) / 2**20:.15g}"), float(f"{zero:.15g}")
    raise UserError(f'"{source}" cannot be converted to "{target}", which measures something else.')


def in_base_units(unit: str) -> tuple[float, dict[str, float]] | None:
    """The size of `unit` in base units, and their powers. None if it is not known.

    A scale with a zero of its own, such as degC, is its own base.
    """
    if (found := _parsed(unit)) is None:
        return None
    size, parsed = found
    try:
        zero, one = (_registry().Quantity(value, parsed).to_base_units() for value in (0.0, size))
    except (TypeError, ArithmeticError, ValueError):
        return None
    if zero.magnitude:
        return size, {str(parsed): 1.0}
    return float(one.magnitude), {name: float(power) for name, power in parsed.dimensionality.items()}
