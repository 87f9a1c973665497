"""The mapping language's grammar: the shared operators, over columns, text, calls and tables."""

from __future__ import annotations

import functools
import re
from typing import TYPE_CHECKING

from life_engine.base.expressions.grammar import ADVICE_FOR_SIGNS, NAME, NUMBER, OPERATORS
from life_engine.base.expressions.tree import ExpressionError, Node, tree_of

if TYPE_CHECKING:
    from lark import Lark

MAX_DEPTH = 64
MAX_LENGTH = 100_000
KEYWORDS = {"if", "else", "and", "or", "not", "in", "true", "false", "missing"}  # but not "then", which can be a column

_ATOMS = rf"""
?atom: NUMBER -> number
    | TEXT -> text
    | "true" -> true
    | "false" -> false
    | "missing" -> missing
    | NAME -> column
    | THEN -> column
    | QUOTED_NAME -> column
    | NAME "(" (argument ("," argument)*)? ")" -> call
?argument: value | "{{" value ":" value ("," value ":" value)* ","? "}}" -> table

THEN: "then"
MINUS: "-"
NUMBER: /{NUMBER}/
TEXT: /"([^"]|"")*"/ | /'([^']|'')*'/
QUOTED_NAME: /`([^`]|``)+`/
NAME: /{NAME}/
%ignore /\s+/
"""
_ADVICE = ADVICE_FOR_SIGNS | {
    ",": "Write a decimal point, not a comma.",
    "\"'`": "Close the quote.",
    "\u201c\u201d\u201e\u2018\u2019": "Use straight quotes.",
}


@functools.cache
def _parser() -> Lark:
    from lark import Lark

    return Lark(OPERATORS + _ATOMS, start="value", parser="lalr", lexer="basic", propagate_positions=True)


def parse(text: str) -> Node:
    """The tree of the expression `text`. Raises an ExpressionError with the place at which it cannot be read."""
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"the expression is longer than {MAX_LENGTH:,} characters.", MAX_LENGTH)
    if re.fullmatch(NAME, text) and text not in KEYWORDS:  # the commonest expression needs no parser to be built
        return Node("column", 0, (text,))
    from lark import UnexpectedInput

    try:
        return tree_of(_parser().parse(text), MAX_DEPTH)
    except UnexpectedInput as error:
        if getattr(getattr(error, "token", None), "type", None) == "$END":
            raise ExpressionError("the expression ends too early.", len(text)) from None
        position = error.pos_in_stream or 0
        usual = "Put a column's name in `backticks` if it has spaces, and text in quotes."
        advice = next((advice for signs, advice in _ADVICE.items() if text[position] in signs), usual)
        raise ExpressionError(
            f"the expression cannot be read at character {position + 1}. {advice}", position
        ) from None


def quoted(text: str) -> str:
    """`text` as a constant of the language. A quote within it is written twice."""
    return '"' + text.replace('"', '""') + '"'


def column_expression(name: str) -> str:
    """The expression for the column `name`, in backticks if it needs them."""
    return name if re.fullmatch(NAME, name) and name not in KEYWORDS else "`" + name.replace("`", "``") + "`"
