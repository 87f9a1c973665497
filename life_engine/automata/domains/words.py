"""What the domains' languages share: amounts with units, weather, maps, and sentences that fill a metamodel."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from pydantic import Field

from life_engine.automata.dimensions import Unit
from life_engine.automata.expressions import Written
from life_engine.automata.text import Grammar, Line, Mistake, Problems, number, quoted, unit

PHRASES = r"""
amount: [MINUS] NUMBER [UNIT]
reading: amount | "from" TEXT "column" TEXT "in" UNIT | "measured" "in" UNIT
map: [TEXT]
"""


class Amount(Written):
    value: float
    unit: str


class Measured(Written):
    """A time series. On the platform a SimConfig says which; the standalone script reads the file."""

    unit: str
    file: str | None = None
    column: str | None = None


class Map(Written):
    file: str | None = Field(None, description="What the standalone script reads. On the platform a SimConfig says")


Reading = Amount | Measured


def _factor(given: str, like: str, what: str) -> float:
    factor = Unit.named(given).factor_to(Unit.named(like))
    is_angle = [word.startswith(("deg", "rad", "°")) for word in (given, like)]
    if factor is None or not given or is_angle[0] != is_angle[1]:
        problem = f"cannot be in {given}" if given else "needs a unit"
        raise Mistake(f"{what} {problem}. Give it in {like.replace('1/', 'per ')}, or in another such unit.")
    return factor


def size(amount: Amount, like: str) -> float:
    return amount.value * _factor(amount.unit, like, "this")


def amount(tree: Any, line: int, what: str, like: str, *, zero: bool = False, most: float = math.inf) -> Amount:
    """In any unit that measures the same as `like`, in which `most` is given."""
    *digits, its_unit = tree.children
    found = Amount(line=line, value=number(*digits), unit=unit(its_unit))
    value = found.value * _factor(found.unit, like, what)
    if value < 0 or (value == 0 and not zero) or value > most:
        raise Mistake(
            f"{what} is {'0 or more' if zero else 'above 0'}{f', up to {most:g} {like}' * (most < math.inf)}."
        )
    return found


def reading(tree: Any, line: int, what: str, like: str, most: float = math.inf) -> Reading:
    *link, last = tree.children
    if not isinstance(last, str):
        return amount(last, line, what, like, zero=True, most=most)
    _factor(unit(last), like, what)
    file, column = [quoted(each) or None for each in link] or (None, None)
    return Measured(line=line, unit=unit(last), file=file, column=column)


def map_of(tree: Any, line: int) -> Map:
    return Map(line=line, file=quoted(tree.children[0]) or None)


class Sentences:
    """Gathers the fields of a domain's model, each of which may be given once."""

    def __init__(self, grammar: Grammar, problems: Problems) -> None:
        self._grammar, self.problems = grammar, problems
        self.fields: dict[str, Any] = {}
        self.lists: dict[str, list[Any]] = defaultdict(list)
        self._lines: dict[str, int] = {}

    def read(self, lines: list[Line], start: str, understand: Callable[[Any, Line], dict[str, Any]]) -> None:
        for line in lines:
            with self.problems.at(line.number):
                fields = understand(self._grammar.parse(line, start), line)
                for name in fields.keys() & self._lines.keys():
                    raise Mistake(f"line {self._lines[name]} says this already. Keep one of the two.")
                self.fields |= fields
                self._lines |= dict.fromkeys(fields, line.number)
                if line.block and not line.text.endswith(":"):
                    self.problems.add(
                        line.block[0].number, "this is indented, but the line above does not end in a colon."
                    )

    def require(self, line: int, whose: str, examples: dict[str, str]) -> bool:
        """Whether all these fields were given."""
        if missing := [example for name, example in examples.items() if name not in self.fields]:
            self.problems.add(line, f"{whose} is not complete. Add lines such as: {'; '.join(missing)}")
        return not missing
