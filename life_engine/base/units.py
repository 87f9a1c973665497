"""Units of measure. Pint is slow to load, so that happens only when two units differ."""

from __future__ import annotations

import functools
import re
from typing import Any

from life_engine.base.errors import UserError

# Pint evaluates its input, so powers are kept small and are never stacked.
_FACTOR = r"(?:[^\W\d]|[%°])+(?:(?:\^|\*\*)?-?\d)?"
_UNIT = re.compile(rf"(?:1 ?/ ?)?{_FACTOR}(?:(?: ?[*/] ?| ){_FACTOR}){{0,6}}")
_SPELLINGS = {"ha": "hectare", "C": "degC", "F": "degF", "deg C": "degC", "kph": "km/h", "mps": "m/s", "kts": "knot"}


@functools.cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


@functools.lru_cache(1024)
def _parsed(unit: str) -> Any:
    unit = _SPELLINGS.get(unit.strip(), unit.strip())
    if len(unit) > 60 or not _UNIT.fullmatch(unit):
        return None
    try:
        return _registry().Unit(re.sub(r"(?<=[^\W\d])(-?\d)", r"**\1", unit))  # "kg m-2", as NetCDF files write it
    except Exception:  # Pint's parser raises many kinds
        return None


def is_known(unit: str) -> bool:
    """Whether `unit` spells a unit, as "mm/day" and "kg m-2" do."""
    return _parsed(unit) is not None


def conversion(source: str, target: str) -> tuple[float, float]:
    """The factor and then the offset that turn a value in the unit `source` into one in `target`.

    Raises:
        UserError: One of them is not known, or they measure different things.
    """
    if source == target:
        return 1.0, 0.0
    for unit in (source, target):
        if not is_known(unit):
            raise UserError(f'"{unit[:60]}" is not a known unit. Write it as in "mm/day", "kg/m^2" or "degC".')
    try:
        zero, many = (_registry().Quantity(v, _parsed(source)).to(_parsed(target)).magnitude for v in (0.0, 2.0**20))
    except (TypeError, ArithmeticError, ValueError):
        raise UserError(f'"{source}" cannot be converted to "{target}", which measures something else.') from None
    return float(f"{(many - zero) / 2**20:.15g}"), float(f"{zero:.15g}")


def in_base_units(unit: str) -> tuple[float, dict[str, float]] | None:
    """The size of `unit` in base units, and their powers. None if it is not known.

    A scale with a zero of its own, such as degC, is its own base.
    """
    if (parsed := _parsed(unit)) is None:
        return None
    try:
        zero, one = (_registry().Quantity(value, parsed).to_base_units() for value in (0.0, 1.0))
    except (TypeError, ArithmeticError, ValueError):
        return None
    if zero.magnitude:
        return 1.0, {str(parsed): 1.0}
    return float(one.magnitude), {name: float(power) for name, power in parsed.dimensionality.items()}
