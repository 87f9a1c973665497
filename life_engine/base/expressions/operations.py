"""The operators and functions that both languages have: their arguments, types, units, and how they are computed."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

# "same": all arguments have one unit, which a resulting number has too. "plain": neither they nor the result have one.
# "ratio": they have one unit, and the result has none. The others are named for the operation that they describe.
UnitRule = Literal["same", "plain", "ratio", "product", "quotient", "power", "root"]
MAX_ARGUMENTS = 100


def argument_counts(signature: str) -> tuple[int, int]:
    """The fewest and the most arguments of a `signature` such as "round(x, [digits])" or "min(a, b, ...)"."""
    if "..." in signature:
        return 2, MAX_ARGUMENTS
    most = signature.count(",") + (not signature.endswith("()"))
    return most - signature.count("["), most


@dataclass(frozen=True)
class Operation:
    """An operator or a function.

    Attributes:
        takes: What its arguments are: all numbers, all conditions, or of any one type.
        gives: What its result is. "same" is the type of the arguments.
        units: How the units of its arguments and its result are related.
        numpy: The NumPy function that computes it, two arguments at a time. Empty where each language has its own way.
        signature: For a function, how it is called.
        help: For a function, its line in the manual and in the Websuite.
    """

    takes: Literal["number", "condition", "alike"]
    gives: Literal["number", "condition", "same"]
    units: UnitRule = "same"
    numpy: str = ""
    signature: str = ""
    help: str = ""


def _function(signature: str, numpy: str, units: UnitRule, help: str) -> Operation:
    return Operation("number", "number", units, numpy, signature, help)


_FUNCTIONS = (
    _function("abs(x)", "abs", "same", "The size of x, without its sign"),
    _function("ceil(x)", "ceil", "plain", "The next whole number upward"),
    _function("floor(x)", "floor", "plain", "The next whole number downward"),
    # Results depend on where a half goes, so each language keeps its way: away from 0, or in automata to even.
    _function("round(x)", "", "plain", "The nearest whole number"),
    _function("min(a, b, ...)", "minimum", "same", "The least"),
    _function("max(a, b, ...)", "maximum", "same", "The greatest"),
    _function("clip(x, low, high)", "", "same", "x, kept between two limits"),
    _function("mod(a, b)", "mod", "same", "The remainder of a divided by b, with the sign of b"),
    _function("sqrt(x)", "sqrt", "root", "The square root"),
    _function("exp(x)", "exp", "plain", "e to the power of x"),
    _function("log(x)", "log", "plain", "The natural logarithm"),
    _function("log10(x)", "log10", "plain", "The logarithm to base 10"),
    _function("sin(x)", "sin", "plain", "The sine of an angle in radians"),
    _function("cos(x)", "cos", "plain", "The cosine of an angle in radians"),
    _function("tan(x)", "tan", "plain", "The tangent of an angle in radians"),
    _function("asin(x)", "arcsin", "plain", "The angle whose sine is x, in radians"),
    _function("acos(x)", "arccos", "plain", "The angle whose cosine is x, in radians"),
    _function("atan(x)", "arctan", "plain", "The angle whose tangent is x, in radians"),
    _function("atan2(y, x)", "arctan2", "ratio", "The angle from the x axis to a point, in radians"),
    _function("tanh(x)", "tanh", "plain", "The hyperbolic tangent"),
    Operation("number", "condition", signature="known(x)", help="Whether x has a value"),
    Operation("number", "condition", signature="is_missing(x)", help="Whether x is missing"),
)
FUNCTIONS = {function.signature.partition("(")[0]: function for function in _FUNCTIONS}

OPERATIONS = FUNCTIONS | {
    "+": Operation("number", "number", "same", "add"),
    "-": Operation("number", "number", "same", "subtract"),
    "*": Operation("number", "number", "product", "multiply"),
    "/": Operation("number", "number", "quotient", "divide"),
    "^": Operation("number", "number", "power"),
    "negative": Operation("number", "number", "same", "negative"),
    "<": Operation("number", "condition", "same", "less"),
    "<=": Operation("number", "condition", "same", "less_equal"),
    ">": Operation("number", "condition", "same", "greater"),
    ">=": Operation("number", "condition", "same", "greater_equal"),
    "==": Operation("alike", "condition", "same", "equal"),
    "!=": Operation("alike", "condition", "same", "not_equal"),
    "in": Operation("alike", "condition"),
    "and": Operation("condition", "condition"),
    "or": Operation("condition", "condition"),
    "not": Operation("condition", "condition"),
    "if": Operation("alike", "same"),  # but for its first argument, which is the condition
}
