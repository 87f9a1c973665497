"""Evaluates an expression for many rows at once. Types are checked even where there are no rows."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

import numpy as np

from deimos.names import match_name
from life_engine.base.errors import did_you_mean
from life_engine.base.expressions.operations import OPERATIONS, argument_counts
from life_engine.base.expressions.tree import ExpressionError, Node
from shuttle.language.calls import Call
from shuttle.language.context import Context, Flags, Value, alike, as_type, column_value, derived, number
from shuttle.language.functions import FUNCTIONS, arithmetic
from shuttle.language.syntax import KEYWORDS

_TRUTHS = {"yes": True, "true": True, "no": False, "false": False}


def evaluate(node: Node, context: Context) -> Value:
    """The value of the tree `node` for each row of `context`. Raises an ExpressionError with the place of a mistake."""
    with np.errstate(all="ignore"):
        return _value(node, context).for_rows(context.count)


def _value(node: Node, context: Context) -> Value:
    match node.kind:
        case "number":
            digits = node.word.replace("_", "")
            return number(int(digits) if digits.isdigit() and len(digits) < 19 else float(digits))
        case "text":
            return derived("text", node.word)
        case "true" | "false":
            return derived("condition", node.kind == "true")
        case "missing":
            return Value("nothing", np.array(0), np.True_)
        case "column":
            return _column(node, context)
        case "call":
            return _call(node, context)
        case "table":
            raise ExpressionError("a table in braces belongs in match() or choice().", node.position)
    return _operator(node, context)


def _operator(node: Node, context: Context) -> Value:
    match node.word:
        case "negative":
            operand = as_type(_value(node.parts[0], context), "number", node.parts[0])
            return number(-operand.data, operand)
        case "not":
            operand = _condition(node.parts[0], context)
            return derived("condition", ~operand.data, operand)
        case "and" | "or":
            return _logic(node, context)
        case "if":
            return _choice(node, context)
        case "in":
            sought, *listed = _to_compare([_value(each, context) for each in node.parts], node.parts)
            found: Flags | np.bool_ = np.False_
            for each in listed:
                found = found | ((sought.data == each.data) & ~each.missing)
            return derived("condition", found, sought)
    return _binary(context, node, *(_value(part, context) for part in node.parts))


def _column(node: Node, context: Context) -> Value:
    if (name := match_name(node.word, context.names)) is None or context.column is None:
        advice = did_you_mean(node.word, context.names) or " Put text in quotes."
        advice = f" Write {node.word.lower()} in small letters." if node.word.lower() in KEYWORDS else advice
        raise ExpressionError(f'there is no column "{node.word}".{advice}', node.position)
    return found if isinstance(found := context.column(name), Value) else column_value(found)


def _condition(node: Node, context: Context) -> Value:
    return as_type(_value(node, context), "condition", node)


def _only(context: Context, rows: Flags | np.bool_) -> Context:
    return dataclasses.replace(context, active=context.active & rows)


def _logic(node: Node, context: Context) -> Value:
    """One side can decide though the other is missing, as in SQL."""
    deciding = node.word == "or"
    left = _condition(node.parts[0], context)
    decided = (left.data == deciding) & ~left.missing
    right = _condition(node.parts[1], _only(context, ~decided))
    decided = decided | ((right.data == deciding) & ~right.missing)
    return Value("condition", np.asarray(decided == deciding), (left.missing | right.missing) & ~decided)


def _choice(node: Node, context: Context) -> Value:
    test, nodes = _condition(node.parts[0], context), node.parts[1:]
    taken = (test.data & ~test.missing, ~test.data & ~test.missing)
    yes, no = alike([_value(each, _only(context, rows)) for each, rows in zip(nodes, taken, strict=True)], nodes)
    missing = np.where(test.data, yes.missing, no.missing) | test.missing
    return Value(yes.type, np.where(test.data, yes.data, no.data), missing)


def _to_compare(values: list[Value], nodes: Sequence[Node]) -> list[Value]:
    """A column of "yes" and "no" is read as conditions, but its users compare it with the words in their file."""
    if any(value.type == "condition" for value in values):
        truths = (_TRUTHS.get(node.word.casefold()) if node.kind == "text" else None for node in nodes)
        values = [
            value if truth is None else derived("condition", truth) for value, truth in zip(values, truths, strict=True)
        ]
    return alike(values, nodes)


def _binary(context: Context, node: Node, left: Value, right: Value) -> Value:
    operation = OPERATIONS[node.word]
    if operation.gives == "condition":
        if "nothing" in (left.type, right.type):
            raise ExpressionError("nothing equals a missing value. Test for one with is_missing().", node.position)
        left, right = _to_compare([left, right], node.parts)
        return derived("condition", getattr(np, operation.numpy)(left.data, right.data), left, right)
    if node.word == "+" and left.type == right.type == "text":
        return derived("text", left.data + right.data, left, right)
    left, right = (as_type(each, "number", part) for each, part in zip((left, right), node.parts, strict=True))
    return arithmetic(context, node.word, left, right)


def _call(node: Node, context: Context) -> Value:
    if (function := FUNCTIONS.get(node.word.lower())) is None:
        raise ExpressionError(f'there is no function "{node.word}".{did_you_mean(node.word, FUNCTIONS)}', node.position)
    fewest, most = argument_counts(function.signature)
    if not fewest <= len(node.parts) <= most:
        raise ExpressionError(
            f"write it as {function.signature}; here it has {len(node.parts)} value(s).", node.position
        )
    return function.apply(Call(node, context, lambda part, rows: _value(part, _only(context, rows))))
