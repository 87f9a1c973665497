"""Evaluates an expression for many rows at once."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa
from lark import Token
from numpy.typing import NDArray

from life_engine.errors import UserError, did_you_mean
from shuttle.language.syntax import Node, unquoted

Values = NDArray[Any]  # numbers, with NaN for a missing one; truth values; or text as objects

_ARITHMETIC = {"+": np.add, "-": np.subtract, "*": np.multiply, "/": np.divide, "%": np.mod, "**": np.float_power}
_ORDER = {"<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}
_FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    "abs": (1, np.abs),
    "exp": (1, np.exp),
    "floor": (1, np.floor),
    "log": (1, np.log),
    "max": (2, np.maximum),
    "min": (2, np.minimum),
    "round": (1, np.rint),
    "sqrt": (1, np.sqrt),
}
_DISTRIBUTIONS = {"exponential": 1, "lognormal": 2, "normal": 2, "poisson": 1, "triangular": 3, "uniform": 2}


@dataclass(frozen=True)
class Context:
    columns: pa.Table
    count: int
    generator: np.random.Generator


def evaluate(node: Node, context: Context) -> Values:
    with np.errstate(all="ignore"):
        return np.broadcast_to(_value(node, context), context.count)


def _value(node: Node, context: Context) -> Values:
    tokens = [child for child in node.children if isinstance(child, Token)]
    parts = [np.asarray(_value(child, context)) for child in node.children if not isinstance(child, Token)]
    result: Any
    match node.data:
        case "number":
            result = int(tokens[0]) if tokens[0].isdigit() and len(tokens[0]) < 19 else float(tokens[0])
        case "text":
            result = np.array(unquoted(tokens[0]), object)
        case "true" | "false":
            result = node.data == "true"
        case "column":
            result = _column(unquoted(tokens[0]), context.columns)
        case "negative":
            result = -_number(parts[0])
        case "negation":
            result = ~truth(parts[0])
        case "both":
            result = truth(parts[0]) & truth(parts[1])
        case "either":
            result = truth(parts[0]) | truth(parts[1])
        case "choice":
            _same_kind(parts[0], parts[2])
            result = np.where(truth(parts[1]), parts[0], parts[2])
        case "call":
            result = _call(str(tokens[0]), [_number(part) for part in parts], context)
        case _:
            result = _binary(tokens[0], *parts)
    return np.asarray(result)


def _column(name: str, columns: pa.Table) -> Values:
    if name not in columns.column_names:
        advice = did_you_mean(name, columns.column_names) or " Put text in quotes."
        raise UserError(f'there is no column "{name}".{advice}')
    column = columns[name]
    is_plain = pa.types.is_integer(column.type) or pa.types.is_floating(column.type) or pa.types.is_boolean(column.type)
    if is_plain and (column.null_count or pa.types.is_floating(column.type)):
        column = column.cast(pa.float64())
    values: Values = (column if is_plain else column.cast(pa.string())).to_numpy()
    return values


def _binary(operator: str, left: Values, right: Values) -> Any:
    if operator in ("==", "!="):
        _same_kind(left, right)
        return np.equal(left, right) == (operator == "==")
    return (_ARITHMETIC | _ORDER)[operator](_number(left), _number(right))


def _call(name: str, arguments: list[Values], context: Context) -> Any:
    arities = {each: arity for each, (arity, _) in _FUNCTIONS.items()} | _DISTRIBUTIONS
    if name not in arities:
        raise UserError(f'there is no function "{name}".{did_you_mean(name, arities)}')
    if len(arguments) != arities[name]:
        raise UserError(f"{name}() takes {arities[name]} number(s), not {len(arguments)}.")
    if name in _FUNCTIONS:
        return _FUNCTIONS[name][1](*arguments)
    try:
        return getattr(context.generator, name)(*arguments, size=context.count)
    except (ValueError, OverflowError) as error:
        raise UserError(f"{name}() cannot draw with these numbers: {error}.") from None


def _number(values: Values) -> Values:
    if values.dtype == object:
        raise UserError("text stands where a number is needed.")
    return values.astype(np.float64, copy=False)


def truth(values: Values) -> NDArray[np.bool_]:
    if values.dtype != bool:
        raise UserError('a condition is needed, as in `age > 5` or `state == "open"`.')
    return values


def _same_kind(left: Values, right: Values) -> None:
    if (left.dtype == object) != (right.dtype == object):
        raise UserError("text and a number cannot be compared or mixed.")
