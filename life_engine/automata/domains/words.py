"""What the domains' languages share: amounts with units, weather, maps, and sentences that fill a metamodel."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable
from typing import Any

from pydantic import Field

from life_engine.automata.expressions import Written
from life_engine.automata.text import Diagnostic, Grammar, Line, Problems, number, quoted, unit
from life_engine.base.expressions.dimensions import Unit

PHRASES = r"""
amount: [MINUS] NUMBER [UNIT]
reading: amount | "from" TEXT "column" TEXT "in" UNIT | "measured" "in" UNIT
map: [TEXT]
"""


class Amount(Written):
    """A number with its unit, as the user wrote it."""

    value: float
    unit: str


class Measured(Written):
    """A time series. On the platform a SimConfig says which; the standalone script reads the file."""

    unit: str
    file: str | None = None
    column: str | None = None


class Map(Written):
    """A raster that the model reads."""

    file: str | None = Field(None, description="What the standalone script reads. On the platform a SimConfig says")


Reading = Amount | Measured


def _factor(given: str, like: str, what: str) -> float:
    factor = Unit.named(given).factor_to(Unit.named(like))
    is_angle = [word.startswith(("deg", "rad", "°")) for word in (given, like)]
    if factor is None or not given or is_angle[0] != is_angle[1]:
        problem = f"cannot be in {given}" if given else "needs a unit"
        raise Diagnostic(f"{what} {problem}. Give it in {like.replace('1/', 'per ')}, or in another such unit.")
    return factor


def size(amount: Amount, like: str) -> float:
    """The value of `amount` in the unit `like`."""
    return amount.value * _factor(amount.unit, like, "this")


def amount(tree: Any, line: int, what: str, like: str, *, zero: bool = False, most: float = math.inf) -> Amount:
    """Read an amount, and check its unit and its range.

    Args:
        tree: What the rule `amount` has parsed.
        line: Where it stands.
        what: Begins the message about a mistake.
        like: Any unit that measures the same as this one is allowed.
        zero: Whether it may be 0. It may never be negative.
        most: Its upper limit, in the unit `like`.
    """
    *digits, its_unit = tree.children
    found = Amount(line=line, value=number(*digits), unit=unit(its_unit))
    value = found.value * _factor(found.unit, like, what)
    if value < 0 or (value == 0 and not zero) or value > most:
        raise Diagnostic(
            f"{what} is {'0 or more' if zero else 'above 0'}{f', up to {most:g} {like}' * (most < math.inf)}."
        )
    return found


def reading(tree: Any, line: int, what: str, like: str, most: float = math.inf) -> Reading:
    """Read a constant or a time series. `tree`, `line`, `what`, `like` and `most` are as for `amount`."""
    *link, last = tree.children
    if not isinstance(last, str):
        return amount(last, line, what, like, zero=True, most=most)
    _factor(unit(last), like, what)
    file, column = [quoted(each) or None for each in link] or (None, None)
    return Measured(line=line, unit=unit(last), file=file, column=column)


def map_of(tree: Any, line: int) -> Map:
    """Read the `tree` that the rule `map` has parsed at `line`."""
    return Map(line=line, file=quoted(tree.children[0]) or None)


class Sentences:
    """Gathers the fields of a domain's model, each of which may be given once."""

    def __init__(self, grammar: Grammar, problems: Problems) -> None:
        """Read with `grammar`, and note mistakes in `problems`."""
        self._grammar, self.problems = grammar, problems
        self.fields: dict[str, Any] = {}
        self.lists: dict[str, list[Any]] = defaultdict(list)
        self._lines: dict[str, int] = {}

    def read(self, lines: list[Line], start: str, understand: Callable[[Any, Line], dict[str, Any]]) -> None:
        """Parse `lines` by the rule `start`. `understand` turns a tree and its line into the fields they give."""
        for line in lines:
            with self.problems.at(line.number):
                fields = understand(self._grammar.parse(line, start), line)
                if earlier := [self._lines[name] for name in fields if name in self._lines]:
                    raise Diagnostic(f"line {earlier[0]} says this already. Keep one of the two.")
                self.fields |= fields
                self._lines |= dict.fromkeys(fields, line.number)
                if line.block and not line.text.endswith(":"):
                    self.problems.add(
                        line.block[0].number, "this is indented, but the line above does not end in a colon."
                    )

    def require(self, line: int, whose: str, examples: dict[str, str]) -> bool:
        """Whether all fields in `examples` were given. If not, note at `line` that `whose` lacks lines like those."""
        if missing := [example for name, example in examples.items() if name not in self.fields]:
            self.problems.add(line, f"{whose} is not complete. Add lines such as: {'; '.join(missing)}")
        return not missing
