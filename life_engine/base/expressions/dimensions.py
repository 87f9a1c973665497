"""Units as the checker computes with them."""

from __future__ import annotations

import math
import re
from dataclasses import dataclass, field

from life_engine.base.durations import UNITS
from life_engine.base.expressions.tree import ExpressionError
from life_engine.base.units import in_base_units


@dataclass(frozen=True)
class Unit:
    """A unit of measure. Units can be multiplied, divided, and raised to a power."""

    size: float = 1.0  # in base units
    powers: tuple[tuple[str, float], ...] = ()  # of the base units
    words: tuple[tuple[str, float], ...] = field(default=(), compare=False)  # the same, as the user wrote them

    @staticmethod
    def named(text: str) -> Unit:
        """The unit that `text` spells. It is read factor by factor, so that degC is the same alone and in degC/min."""
        whole = Unit()
        for sign, word, power in re.findall(r"([*/]?)([^-*/^0-9]+)\^?(-?[0-9])?", text):
            if (base := in_base_units(word) or in_base_units(UNITS[word].name if word in UNITS else word)) is None:
                spaces = " Put spaces around a * or / that is not part of the unit." * bool(sign)
                raise ExpressionError(
                    f'"{word[:60]}" is not a known unit. Write one as in mm/day, kg/m^2, degC or per h.{spaces}'
                )
            factor = Unit(base[0], tuple(sorted(base[1].items())), ((word, 1),))
            whole *= factor ** (int(power or 1) * (-1 if sign == "/" else 1))
        return whole

    def __mul__(self, other: Unit) -> Unit:
        return _sized(self.size * other.size, _added(self.powers, other.powers), _added(self.words, other.words))

    def __truediv__(self, other: Unit) -> Unit:
        return self * other**-1

    def __pow__(self, exponent: float) -> Unit:
        powers, words = (_added(tuple((n, p * exponent) for n, p in each), ()) for each in (self.powers, self.words))
        try:
            return _sized(self.size**exponent, powers, words)
        except OverflowError:
            return _sized(math.inf, powers, words)

    def factor_to(self, other: Unit) -> float | None:
        """The factor that turns a value in this unit into one in `other`. None if they measure different things."""
        return float(f"{self.size / other.size:.15g}") if self.powers == other.powers else None

    def __str__(self) -> str:
        def shown(word: str, power: float) -> str:
            return word + (f"^{power:g}" if power != 1 else "")

        above = "*".join(shown(word, power) for word, power in self.words if power > 0)
        below = "".join(f"/{shown(word, -power)}" for word, power in self.words if power < 0)
        return (above or "1") + below if self.words else ""


def _sized(size: float, powers: tuple[tuple[str, float], ...], words: tuple[tuple[str, float], ...]) -> Unit:
    if not 1e-150 < size < 1e150:
        raise ExpressionError("the unit of this is too large or too small to compute with.")
    return Unit(size, powers, words)


def _added(*factors: tuple[tuple[str, float], ...]) -> tuple[tuple[str, float], ...]:
    total: dict[str, float] = {}
    for name, power in (pair for factor in factors for pair in factor):
        total[name] = round(total.get(name, 0.0) + power, 9)
    return tuple(sorted((name, power) for name, power in total.items() if power))


PLAIN = Unit()
METRE = Unit(1.0, (("[length]", 1.0),), (("m", 1),))
SECOND = Unit(1.0, (("[time]", 1.0),), (("s", 1),))
