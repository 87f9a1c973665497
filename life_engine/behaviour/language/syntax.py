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
_EXCERPT_LENGTH = 160  # characters of a form in a diagram or a timeline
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
class Location:
    """A place in a script: the script's name, a line and a column (both from 1), and a length in characters."""

    script: str
    line: int
    column: int
    length: int = 1

    def __str__(self) -> str:
        return f"{self.script}, line {self.line}, column {self.column}"


class ScriptError(UserError):
    """An error in a script. Its message is the `location`, followed by the `problem`."""

    def __init__(self, location: Location, problem: str) -> None:
        super().__init__(f"{location}: {problem}")
        self.location, self.problem = location, problem


@contextmanager
def collect_errors(problems: list[ScriptError]) -> Iterator[None]:
    """Append a ScriptError from the block to `problems` and go on, so that a user sees all errors at once."""
    try:
        yield
    except ScriptError as error:
        problems.append(error)


@dataclass(frozen=True)
class Atom:
    """A single word, number or truth value. `source` is its text as written."""

    kind: Literal["symbol", "text", "keyword", "number", "bool"]  # 'left and "left" are both text
    value: bool | int | float | str
    source: str = field(compare=False)
    location: Location = field(compare=False)

    @property
    def word(self) -> str | None:
        """The name that it spells, with or without quotes. None for a keyword, a number or a truth value."""
        return str(self.value) if self.kind in ("symbol", "text") else None


@dataclass(frozen=True)
class Form:
    """A list in brackets. Its location is that of the opening bracket."""

    items: tuple[Atom | Form, ...]
    location: Location = field(compare=False)

    @property
    def head(self) -> str:
        """The symbol that it begins with, or "" if it begins with anything else."""
        first = self.items[0] if self.items else None
        return str(first.value) if isinstance(first, Atom) and first.kind == "symbol" else ""

    @property
    def source(self) -> str:
        """Its text on one line, without comments."""
        return f"({' '.join(each.source for each in self.items)})"


Node = Atom | Form


def excerpt(node: Node) -> str:
    """The text of `node`, shortened to fit a message, a diagram or a timeline."""
    return node.source if len(node.source) <= _EXCERPT_LENGTH else f"{node.source[: _EXCERPT_LENGTH - 1]}…"


@functools.cache
def _lexer() -> Lark:
    return Lark(_GRAMMAR, parser="lalr", lexer="basic")


def read(script: str, text: str) -> list[Node]:
    """Parse `text` into its top-level nodes. `script` is the name that their locations carry.

    Raises ScriptError at the first syntax error. Where a closing bracket is missing, the indentation is used to find
    the form that lacks it.
    """
    open_forms: list[tuple[Location, list[Node]]] = [(Location(script, 0, 0), [])]
    suspect, line = None, 0
    for token in _lexer().lex(re.sub(r"\r\n?", "\n", text.removeprefix("\ufeff"))):
        location = Location(script, token.line or 1, token.column or 1, len(token))
        if token.type == "OPEN":
            if len(open_forms) == 1:
                suspect = None
            elif location.line > line and location.column <= open_forms[-1][0].column:
                suspect = suspect or open_forms[-1][0]
            if len(open_forms) > MAX_DEPTH:
                raise ScriptError(location, f"Brackets are nested at most {MAX_DEPTH} deep. Are closing ones missing?")
            open_forms.append((location, []))
        elif token.type == "CLOSE":
            if len(open_forms) == 1:
                raise ScriptError(location, "This bracket closes nothing. Remove it, or one that comes before it.")
            opened, items = open_forms.pop()
            open_forms[-1][1].append(Form(tuple(items), opened))
        else:
            open_forms[-1][1].append(_atom(token, location))
        line = location.line
    if len(open_forms) > 1:
        raise ScriptError(suspect or open_forms[-1][0], "This bracket is never closed. Add a ) where its form ends.")
    return open_forms[0][1]


def _atom(token: Token, location: Location) -> Atom:
    source = str(token)
    if token.type == "STRAY":
        raise ScriptError(location, _ADVICE.get(source, f"The character {source!r} means nothing in Q. Remove it."))
    if token.type == "TEXT":
        return Atom("text", re.sub(r"\\(.)", r"\1", source[1:-1]), source, location)
    if _NUMBER.fullmatch(source):
        whole = source.lstrip("+-").isdigit()
        if len(source) > 40 or not math.isfinite(float(source)) or (whole and abs(int(source)) >= 2**63):
            raise ScriptError(location, "This number is too large or too long.")
        return Atom("number", int(source) if whole else float(source), source, location)
    if source.startswith("#"):
        if source.lower() not in ("#t", "#f"):
            raise ScriptError(location, "Only #t and #f begin with #. A comment begins with a semicolon.")
        return Atom("bool", source.lower() == "#t", source, location)
    if source[0] in ":'":
        return Atom("keyword" if source[0] == ":" else "text", source[1:], source, location)
    return Atom("symbol", source, source, location)
