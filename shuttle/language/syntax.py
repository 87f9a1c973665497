"""Parses an expression into a tree whose nodes know their place in the text."""

from __future__ import annotations

import functools
import re
from dataclasses import dataclass
from typing import TYPE_CHECKING

from life_engine.base.errors import UserError

if TYPE_CHECKING:
    from lark import Lark, Token, Tree

MAX_DEPTH = 64
MAX_LENGTH = 100_000
KEYWORDS = {"if", "else", "and", "or", "not", "in", "true", "false", "missing"}
NAME = r"[^\W\d]\w*"
_NUMBER = r"([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?"

_GRAMMAR = rf"""
?start: choice
?choice: either | either "if" either "else" choice -> choice
?either: both | either "or" both -> either
?both: negation | both "and" negation -> both
?negation: comparison | "not" negation -> negation
?comparison: sum | sum COMPARE sum -> binary | sum "in" list -> among | sum "not" "in" list -> not_among
?sum: product | sum (PLUS | MINUS) product -> binary
?product: signed | product TIMES signed -> binary
?signed: power | MINUS signed -> negative
?power: atom | atom POWER signed -> binary
?atom: NUMBER -> number
    | TEXT -> text
    | "true" -> true
    | "false" -> false
    | "missing" -> missing
    | NAME -> column
    | QUOTED_NAME -> column
    | NAME "(" (argument ("," argument)*)? ")" -> call
    | "(" choice ")"
?argument: choice | "{{" choice ":" choice ("," choice ":" choice)* ","? "}}" -> table
list: "[" choice ("," choice)* ","? "]"

COMPARE: "==" | "!=" | "<=" | ">=" | "<" | ">"
PLUS: "+"
MINUS: "-"
POWER.2: "**"
TIMES: "*" | "/" | "%"
NUMBER: /{_NUMBER}/
TEXT: /"([^"]|"")*"/ | /'([^']|'')*'/
QUOTED_NAME: /`([^`]|``)+`/
NAME: /{NAME}/
%ignore /\s+/
"""
_SLIPS = {
    "=": "Compare with ==.",
    "^": "Write a power as **.",
    "&": 'Write "and".',
    "|": 'Write "or".',
    "!": 'Write "not", or !=.',
    ",": "Write a decimal point, not a comma.",
    "\"'`": "Close the quote.",
    "\u201c\u201d\u201e\u2018\u2019": "Use straight quotes.",
}


class ExpressionError(UserError):
    """`position` counts characters from 0."""

    def __init__(self, message: str, position: int) -> None:
        super().__init__(message)
        self.position = position


@dataclass(frozen=True)
class Node:
    kind: str  # a rule of the grammar
    position: int
    word: str = ""  # its name, operator, number or text
    parts: tuple[Node, ...] = ()


@functools.cache
def _parser() -> Lark:
    from lark import Lark

    return Lark(_GRAMMAR, parser="lalr", lexer="basic", propagate_positions=True)


def _node(tree: Tree[Token], depth: int) -> Node:
    if depth > MAX_DEPTH:
        raise ExpressionError(f"the expression is nested more than {MAX_DEPTH} deep.", tree.meta.start_pos)
    parts = tuple(_node(child, depth + 1) for child in tree.children if not isinstance(child, str))
    if (token := next((child for child in tree.children if isinstance(child, str)), None)) is None:
        return Node(str(tree.data), tree.meta.start_pos, parts=parts)
    word = token[1:-1].replace(token[0] * 2, token[0]) if token[0] in "`'\"" else str(token)
    return Node(str(tree.data), token.start_pos or 0, word, parts)


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise ExpressionError(f"the expression is longer than {MAX_LENGTH:,} characters.", MAX_LENGTH)
    if re.fullmatch(NAME, text) and text not in KEYWORDS:  # the commonest expression needs no parser to be built
        return Node("column", 0, text)
    from lark import UnexpectedInput

    try:
        return _node(_parser().parse(text), 1)
    except UnexpectedInput as error:
        if getattr(getattr(error, "token", None), "type", None) == "$END":
            raise ExpressionError("the expression ends too early.", len(text)) from None
        position = error.pos_in_stream or 0
        usual = "Put a column's name in `backticks` if it has spaces, and text in quotes."
        advice = next((advice for signs, advice in _SLIPS.items() if text[position] in signs), usual)
        raise ExpressionError(
            f"the expression cannot be read at character {position + 1}. {advice}", position
        ) from None


def quoted(text: str) -> str:
    """A quote within quotes is written twice."""
    return '"' + text.replace('"', '""') + '"'


def column_expression(name: str) -> str:
    return name if re.fullmatch(NAME, name) and name not in KEYWORDS else "`" + name.replace("`", "``") + "`"
