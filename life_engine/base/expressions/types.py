"""The types of expressions, with their units, and the rules that give an operation's type from its arguments."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from life_engine.base.expressions.dimensions import METRE, PLAIN, Unit
from life_engine.base.expressions.operations import FUNCTIONS, OPERATIONS
from life_engine.base.expressions.tree import ExpressionError

# Text and times are values of mappings, and categories are values of automata. "nothing" is the kind of `missing`.
Kind = Literal["number", "condition", "text", "time", "category", "nothing"]
_NOUNS = {"condition": "a truth value", "text": "text", "time": "a time", "nothing": "missing"}
_LARGEST_EXPONENT = 20


@dataclass(frozen=True)
class Type:
    """The type of a value.

    Attributes:
        kind: What sort of value it is.
        unit: For a number. None fits any unit, as 0, infinity and a missing number do.
        of: For a category, the variable whose categories these are.
    """

    kind: Kind
    unit: Unit | None = PLAIN
    of: str = ""

    def __str__(self) -> str:
        if self.kind != "number":
            return f"a category of {self.of}" if self.kind == "category" else _NOUNS[self.kind]
        return f"in {self.unit}" if self.unit and str(self.unit) else "a plain number"


CONDITION, NUMBER, ANY_NUMBER, LENGTH = Type("condition"), Type("number"), Type("number", None), Type("number", METRE)


class Typing(NamedTuple):
    """The factor that brings each argument of an operation into the unit that is needed, and the result's type."""

    factors: list[float]
    result: Type


def factor_between(found: Type, wanted: Type, what: str) -> float:
    """The factor by which a value of the type `found` becomes one of the type `wanted`.

    Raises:
        ExpressionError: There is none. The message begins with `what`.
    """
    if found.kind == wanted.kind and found.of == wanted.of:
        factor = 1.0 if found.unit is None or wanted.unit is None else found.unit.factor_to(wanted.unit)
        if factor is not None:
            return factor
    advice = " Compare it with something." if (found.kind, wanted.kind) == ("number", "condition") else ""
    if found == NUMBER and wanted.kind == "number":
        advice = " Give the number a unit."
    raise ExpressionError(f"{what} must be {wanted}, but is {found}.{advice}")


def require_numbers(types: Sequence[Type], what: str) -> None:
    """Raise an ExpressionError that begins with `what`, unless all `types` are numbers."""
    for type in types:
        if type.kind != "number":
            advice = " Write: if it then 1 else 0." * (type == CONDITION)
            raise ExpressionError(f"{what} needs numbers, and got {type}.{advice}")


def typing_of(name: str, types: Sequence[Type], exponent: float | None = None) -> Typing:
    """Check an operation's arguments, and find its result's type.

    Args:
        name: A key of OPERATIONS.
        types: Those of its arguments.
        exponent: For a power, the exponent if it is a constant.

    Raises:
        ExpressionError: The types or units do not fit the operation.
    """
    operation, what = OPERATIONS[name], f'"{name.replace("negative", "-")}"'
    if name == "if":
        factors, result = _in_one_type(types[1:], "the values after then and else")
        return Typing([factor_between(types[0], CONDITION, 'what follows "if"'), *factors], result)
    if operation.takes == "condition":
        return Typing([factor_between(type, CONDITION, f"what {what} works on") for type in types], CONDITION)
    if operation.takes == "number":
        require_numbers(types, what)
    units, unchanged = [type.unit for type in types], [1.0] * len(types)
    match operation.units:
        case "product" | "quotient":
            left, right = units
            if left is None or right is None:
                return Typing(unchanged, ANY_NUMBER)
            return Typing(unchanged, Type("number", left * right if operation.units == "product" else left / right))
        case "power":
            return _power(types[0], types[1], exponent)
        case "root":
            return Typing(unchanged, Type("number", units[0] and units[0] ** 0.5))
        case "plain":
            return Typing([factor_between(types[0], NUMBER, f"the argument of {name}")], NUMBER)
    factors, common = _in_one_type(types, f"the {'arguments' if name in FUNCTIONS else 'sides'} of {what}")
    return Typing(
        factors, CONDITION if operation.gives == "condition" else NUMBER if operation.units == "ratio" else common
    )


def _in_one_type(types: Sequence[Type], what: str) -> Typing:
    """All take the type of the first that has a unit."""
    with_units = [type for type in types if type.unit is not None]
    common = with_units[0] if with_units else ANY_NUMBER
    try:
        return Typing([factor_between(type, common, what) for type in types], common)
    except ExpressionError:
        found = " and ".join(dict.fromkeys(map(str, with_units)))
        raise ExpressionError(f"{what} do not match: they are {found}.") from None


def _power(base: Type, exponent: Type, constant: float | None) -> Typing:
    to_plain = factor_between(exponent, NUMBER, "an exponent")
    if not (base.unit and base.unit.powers):
        return Typing([factor_between(base, NUMBER, "a base"), to_plain], NUMBER)
    if constant is None or abs(constant * to_plain) > _LARGEST_EXPONENT:
        raise ExpressionError(f"a value {base} can be raised only to a small number that is written out.")
    return Typing([1.0, to_plain], Type("number", base.unit ** (constant * to_plain)))
