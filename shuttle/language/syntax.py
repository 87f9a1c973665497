"""Parses an expression into a tree."""

from __future__ import annotations

import functools

from lark import Lark, Token, Tree, UnexpectedInput

from life_engine.errors import UserError

MAX_DEPTH = 64
MAX_LENGTH = 10_000

Node = Tree[Token]

_GRAMMAR = r"""
?start: choice
?choice: either | either "if" either "else" choice -> choice
?either: both | either "or" both -> either
?both: negation | both "and" negation -> both
?negation: comparison | "not" negation -> negation
?comparison: sum | sum COMPARE sum -> binary
?sum: product | sum (PLUS | MINUS) product -> binary
?product: signed | product TIMES signed -> binary
?signed: power | MINUS signed -> negative
?power: atom | atom POWER signed -> binary
?atom: NUMBER -> number
    | TEXT -> text
    | "true" -> true
    | "false" -> false
    | NAME -> column
    | QUOTED_NAME -> column
    | NAME "(" (choice ("," choice)*)? ")" -> call
    | "(" choice ")"

COMPARE: "==" | "!=" | "<=" | ">=" | "<" | ">"
PLUS: "+"
MINUS: "-"
POWER.2: "**"
TIMES: "*" | "/" | "%"
NUMBER: /([0-9]+\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
TEXT: /"([^"]|"")*"/ | /'([^']|'')*'/
QUOTED_NAME: /`([^`]|``)+`/
NAME: /[^\W\d]\w*/
%ignore /\s+/
"""


@functools.cache
def _parser() -> Lark:
    return Lark(_GRAMMAR, parser="lalr")


def parse(text: str) -> Node:
    if len(text) > MAX_LENGTH:
        raise UserError(f"the expression is longer than {MAX_LENGTH:,} characters.")
    try:
        tree = _parser().parse(text)
    except UnexpectedInput as error:
        advice = "Put a column's name in `backticks` if it has spaces, and text in quotes."
        raise UserError(f"the expression cannot be read at character {error.column}. {advice}") from None
    level = [tree]
    for _ in range(MAX_DEPTH):
        level = [child for node in level for child in node.children if isinstance(child, Tree)]
    if level:
        raise UserError(f"the expression is nested more than {MAX_DEPTH} deep.")
    return tree


def unquoted(token: str) -> str:
    """A quote within quotes is written twice."""
    return token[1:-1].replace(token[0] * 2, token[0]) if token[0] in "`'\"" else str(token)
