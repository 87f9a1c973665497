"""The tree of an expression. Different spellings of one operator give the same tree."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from life_engine.base.errors import UserError

_SAME_AS = {"**": "^", "%": "mod"}


class ExpressionError(UserError):
    """A mistake in an expression. Its `message` starts in lower case, and `position` counts characters from 0."""

    def __init__(self, message: str, position: int = 0) -> None:
        super().__init__(message)
        self.position = position


class TooDeep(ExpressionError):
    """An expression is nested more deeply than its language allows."""


@dataclass(frozen=True)
class Node:
    """A part of an expression.

    Attributes:
        kind: "operator", or else the name that the language's own grammar gives to an atom, such as "call".
        position: Where it stands in the text, counted from 0.
        words: An operator's name in `operations.OPERATIONS`, or else an atom's tokens, without their quotes.
        parts: Its operands or arguments. Those of "if" are the condition and then the two values.
    """

    kind: str
    position: int
    words: tuple[str, ...] = ()
    parts: tuple[Node, ...] = ()

    @property
    def word(self) -> str:
        """The first of its words, or "" if it has none."""
        return self.words[0] if self.words else ""


def tree_of(parsed: Any, max_depth: int, depth: int = 1) -> Node:
    """The tree for what Lark has `parsed` with `grammar.OPERATORS` and with positions, at this `depth` in the whole.

    Raises:
        TooDeep: It has more than `max_depth` levels.
    """
    if depth > max_depth:
        raise TooDeep(f"the expression is nested more than {max_depth} deep.", parsed.meta.start_pos)
    tokens: list[Any] = [child for child in parsed.children if isinstance(child, str)]
    children = (child for child in parsed.children if not isinstance(child, str | None))
    parts = tuple(tree_of(child, max_depth, depth + 1) for child in children)
    rule, position = str(parsed.data), tokens[0].start_pos if tokens else parsed.meta.start_pos

    def operator(name: str, *operands: Node) -> Node:
        return Node("operator", position, (name,), operands)

    match rule:
        case "binary":
            return operator(_SAME_AS.get(tokens[0], str(tokens[0])), *parts)
        case "if_then":
            return operator("if", *parts)
        case "value_if":
            return operator("if", parts[1], parts[0], parts[2])
        case "not_in":
            return operator("not", operator("in", *parts))
        case "or" | "and" | "not" | "in" | "negative":
            return operator(rule, *parts)
    return Node(rule, position, tuple(map(_unquoted, tokens)), parts)


def _unquoted(token: str) -> str:
    """A quote within quotes is written twice."""
    quote = token[0]
    return token[1:-1].replace(quote * 2, quote) if quote in "`'\"" else str(token)
