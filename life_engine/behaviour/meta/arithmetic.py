"""The operators of a meta-scenario. They compute as an agent's compiled code does."""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Sequence
from typing import Any

from life_engine.base.errors import UserError
from life_engine.behaviour.language.tree import Operation
from life_engine.behaviour.language.vocabulary import find_spelling

_FOLDED: dict[str, Callable[[Any, Any], Any]] = {
    "+": operator.add, "-": operator.sub, "*": operator.mul, "/": operator.truediv, "mod": operator.mod,
    "min": min, "max": max, "=": operator.eq, "<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge,
}  # fmt: skip
_SINGLE: dict[str, Callable[[Any], Any]] = {
    "not": operator.not_, "-": operator.neg, "abs": abs, "float": float, "present": lambda each: each is not None,
}  # fmt: skip


def apply(operation: Operation, values: Sequence[Any]) -> Any:
    """Compute `operation` from the `values` of its operands. "and" and "or" are left to the caller.

    Raises:
        UserError: A word is not a member of the enum that is needed.
        ArithmeticError: It divides by 0, or a whole number does not fit 64 bits.
    """
    if operation.operator == "choice":
        if (member := find_spelling(values[0], operation.type.choices)) is None:
            raise UserError(f'"{values[0]}" is not {operation.type}.')
        return member
    if len(values) == 1 and operation.operator in _SINGLE:
        result = _SINGLE[operation.operator](values[0])
    else:
        result = functools.reduce(_FOLDED[operation.operator], values)
    if operation.type.kind == "int" and not -(2**63) <= result < 2**63:
        raise OverflowError("the result does not fit 64 bits")
    return result
