"""Reads the text of a script into brackets and words, each with its place."""

from __future__ import annotations

import functools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Literal

from lark import Lark, Token

from life_engine.base.errors import UserError

MAX_DEPTH = 32
_SHOWN = 160  # characters of a form in a diagram or a timeline
_GRAMMAR = r"""
start: (OPEN | CLOSE | TEXT | WORD | STRAY)*
OPEN: "("
CLOSE: ")"
TEXT.2: /"(\\.|[^"\\\n])*"/
WORD.1: /'?[\w$&?!#:*+\/<=>.%-]+/
STRAY: /[^\s();\ufeff]/
%ignore /;[^\n]*/
%ignore /[\s\ufeff]+/
"""
_NUMBER = re.compile(r"[-+]?([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_ADVICE = {
    '"': 'This text has no closing ".',
    "'": "A name must follow the ', as in 'left.",
    ",": "Separate words with spaces, and write a number with a point, as in 1.5.",
    **dict.fromkeys("[]{}", "Q has only round brackets."),
    **dict.fromkeys("\u201c\u201d\u201e\u2018\u2019`\xb4", "Replace this with a straight quote: \" or '."),
}


@dataclass(frozen=True)
class Spot:
    script: str
    line: int
    column: int  # from 1, as lines are
    length: int = 1

    def __str__(self) -> str:
        return f"{self.script}, line {self.line}, column {self.column}"


class ScriptError(UserError):
    def __init__(self, spot: Spot, problem: str) -> None:
        super().__init__(f"{spot}: {problem}")
        self.spot, self.problem = spot, problem


@contextmanager
def noting(problems: list[ScriptError]) -> Iterator[None]:
    """Notes a mistake and goes on after the block, so that a user learns of all at once."""
    try:
        yield
    except ScriptError as error:
        problems.append(error)


@dataclass(frozen=True)
class Atom:
    kind: Literal["symbol", "text", "keyword", "number", "bool"]  # 'left and "left" are both text
    value: bool | int | float | str
    source: str = field(compare=False)
    spot: Spot = field(compare=False)

    @property
    def word(self) -> str | None:
        """The name that it spells, with or without quotes."""
        return str(self.value) if self.kind in ("symbol", "text") else None


@dataclass(frozen=True)
class Form:
    items: tuple[Atom | Form, ...]
    spot: Spot = field(compare=False)

    @property
    def head(self) -> str:
        first = self.items[0] if self.items else None
        return str(first.value) if isinstance(first, Atom) and first.kind == "symbol" else ""

    @property
    def source(self) -> str:
        return f"({' '.join(each.source for each in self.items)})"


Node = Atom | Form


def shown(node: Node) -> str:
    return node.source if len(node.source) <= _SHOWN else f"{node.source[: _SHOWN - 1]}…"


@functools.cache
def _lexer() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic")


def read(script: str, text: str) -> list[Node]:
    """Where a closing bracket is missing, indentation tells which."""
    open_forms: list[tuple[Spot, list[Node]]] = [(Spot(script, 0, 0), [])]
    suspect, line = None, 0
    for token in _lexer().lex(re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff"))):
        spot = Spot(script, token.line or 1, token.column or 1, len(token))
        if token.type == "OPEN":
            if len(open_forms) == 1:
                suspect = None
            elif spot.line > line and spot.column <= open_forms[-1][0].column:
                suspect = suspect or open_forms[-1][0]
            if len(open_forms) > MAX_DEPTH:
                raise ScriptError(spot, f"Brackets are nested at most {MAX_DEPTH} deep. Are closing ones missing?")
            open_forms.append((spot, []))
        elif token.type == "CLOSE":
            if len(open_forms) == 1:
                raise ScriptError(spot, "This bracket closes nothing. Remove it, or one that comes before it.")
            opened, items = open_forms.pop()
            open_forms[-1][1].append(Form(tuple(items), opened))
        else:
            open_forms[-1][1].append(_atom(token, spot))
        line = spot.line
    if len(open_forms) > 1:
        raise ScriptError(suspect or open_forms[-1][0], "This bracket is never closed. Add a ) where its form ends.")
    return open_forms[0][1]


def _atom(token: Token, spot: Spot) -> Atom:
    source = str(token)
    if token.type == "STRAY":
        raise ScriptError(spot, _ADVICE.get(source, f"The character {source!r} means nothing in Q. Remove it."))
    if token.type == "TEXT":
        return Atom("text", re.sub(r"\\(.)", r"\1", source[1:-1]), source, spot)
    if _NUMBER.fullmatch(source):
        whole = source.lstrip("+-").isdigit()
        if len(source) > 40 or not math.isfinite(float(source)) or (whole and abs(int(source)) >= 2**63):
            raise ScriptError(spot, "This number is too large or too long.")
        return Atom("number", int(source) if whole else float(source), source, spot)
    if source.startswith("#"):
        if source.lower() not in ("#t", "#f"):
            raise ScriptError(spot, "Only #t and #f begin with #. A comment begins with a semicolon.")
        return Atom("bool", source.lower() == "#t", source, spot)
    if source[0] in ":'":
        return Atom("keyword" if source[0] == ":" else "text", source[1:], source, spot)
    return Atom("symbol", source, source, spot)
