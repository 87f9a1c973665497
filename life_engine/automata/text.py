"""What the three languages share: indented lines with comments, numbers with units, and mistakes at a line."""

from __future__ import annotations

import codecs
import functools
import math
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from lark import Lark, Token, Tree, UnexpectedCharacters, UnexpectedInput, UnexpectedToken
from lark.lexer import PatternStr
from pydantic import BaseModel

from life_engine.automata.expressions import FORMAT, IDENTIFIER
from life_engine.base.errors import ModelError, did_you_mean

MAX_TEXT = 100_000
_MOST_REPORTED = 20
_TOKENS = r"""
NAME: /[^\W\d]\w*/
NUMBER: /([0-9]+(_[0-9]{3})*\.?[0-9]*|\.[0-9]+)([eE][+-]?[0-9]+)?/
MINUS: "-"
TEXT: /"[^"]*"/
UNIT: /(?!(%s)\b(?![\/*^]))(per +|1\/)?([^\W\d]|[%%°])+(\^?-?[0-9])?([*\/]([^\W\d]|[%%°])+(\^?-?[0-9])?)*/
%%ignore /\s+/
"""
_KINDS = {"NAME": "a name", "NUMBER": "a number", "TEXT": "a text in quotes", "UNIT": "a unit"}
_TYPOGRAPHY = str.maketrans({"\u201c": '"', "\u201d": '"', "\u201e": '"', "\u2019": "'", "\u2212": "-", "\xa0": " "})
_RAISED = str.maketrans({"²": "^2", "³": "^3"})
_SLIPS = {
    "=": " Compare with ==.",
    "&": ' Write "and".',
    "|": ' Write "or".',
    "!": ' Write "not", or !=.',
    '"': " Close the quotes on the same line.",
}


class Problem(BaseModel):
    line: int
    message: str


class Mistake(Exception):
    """Raised where the line is not known. `Problems.at` adds it."""


class Mistakes(ModelError):
    def __init__(self, file: str, problems: list[Problem]) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.line)[:_MOST_REPORTED]
        super().__init__("\n".join(f"{file}, line {each.line}: {each.message}" for each in self.problems))


class Problems:
    """Gathers mistakes, the first of each line, so that a user learns of all at once."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._found: dict[int, str] = {}

    def add(self, line: int, message: str) -> None:
        self._found.setdefault(line, message)

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        try:
            yield
        except Mistake as mistake:
            if str(mistake):  # one without a message follows from another
                self.add(line, str(mistake))
        except RecursionError:
            self.add(line, "this is nested too deeply. Split it with let.")

    def raise_any(self) -> None:
        if self._found:
            raise Mistakes(self.file, [Problem(line=line, message=text) for line, text in self._found.items()])


@dataclass
class Line:
    number: int
    text: str
    indent: int = 0
    block: list[Line] = field(default_factory=list)  # the lines that are indented under it


def read_text(path: Path) -> str:
    """Marked Unicode, UTF-8, or else Windows' Western code page, where only ° and descriptions can differ."""
    data = path.read_bytes()
    marked = data.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        text = data.decode("utf-16" if marked else "utf-8")
    except UnicodeDecodeError:
        text = data.decode("cp1252", "replace")
    if "\x00" in text.rstrip("\x00"):
        raise ModelError(f"{path.name} is not plain text. Save it again as UTF-8.")
    return text.rstrip("\x1a\x00")


def _statements(text: str, problems: Problems) -> Iterator[Line]:
    """A statement goes on over the next line while a bracket is open."""
    going, depth = None, 0
    for number, raw in enumerate(re.split(r"\r*\n|\r", text.lstrip("\ufeff").translate(_TYPOGRAPHY)), 1):
        code = re.sub(r'("[^"]*")|#.*', lambda found: found[1] or "", raw.expandtabs(4)).rstrip()
        if not code:
            continue
        if not code.isprintable():
            problems.add(number, "this holds a character that cannot be shown. Type the line again.")
        if going:
            going.text += f" {code.strip()}"
        else:
            going, depth = Line(number, code.strip(), len(code) - len(code.lstrip())), 0
        bare = re.sub(r'"[^"]*"', "", code)
        depth += bare.count("(") - bare.count(")")
        if depth <= 0:
            yield going
            going = None
    if going:
        problems.add(going.number, "a bracket that opens here is never closed.")


def lines_of(text: str, problems: Problems) -> list[Line]:
    """The outermost lines, without the one that states the version."""
    if len(text) > MAX_TEXT:
        raise Mistakes(problems.file, [Problem(line=1, message=f"the text is longer than {MAX_TEXT:,} characters.")])
    nesting = [root := Line(0, "", -1)]
    for line in _statements(text, problems):
        if version := re.fullmatch(r"version +([0-9]{1,9})", line.text):
            if int(version[1]) > FORMAT:
                message = f"this is written in version {version[1]}, and this MARS reads up to {FORMAT}. Upgrade it."
                raise Mistakes(problems.file, [Problem(line=line.number, message=message)])
            continue
        while nesting[-1].indent >= line.indent:
            nesting.pop()
        nesting[-1].block.append(line)
        nesting.append(line)
    return root.block


class Grammar:
    """Parses single lines. `not_units` are the words that can follow a number."""

    def __init__(self, rules: str, starts: list[str], not_units: str) -> None:
        self._text, self._starts = rules + _TOKENS % "|".join(not_units.split()), starts

    @functools.cached_property
    def _parser(self) -> Lark:
        return Lark(self._text, parser="lalr", start=self._starts, propagate_positions=True)

    def parse(self, line: Line, start: str) -> Tree[Token]:
        try:
            return self._parser.parse(line.text, start)
        except UnexpectedInput as error:
            raise Mistake(self._explain(line.text, error)) from None

    def _explain(self, text: str, error: UnexpectedInput) -> str:
        assert isinstance(error, UnexpectedToken | UnexpectedCharacters)
        patterns = {each.name: each.pattern for each in self._parser.terminals}
        names = error.interactive_parser.accepts()  # type: ignore[no-untyped-call]
        words = sorted(each.value for name in names if isinstance(each := patterns.get(name), PatternStr))
        choices = [*(kind for name, kind in _KINDS.items() if name in names), *(f'"{word}"' for word in words)]
        wanted = f" Expected {' or '.join(choices)}." if 0 < len(choices) <= 8 else ""
        if isinstance(error, UnexpectedToken) and error.token.type == "$END":
            return "the line ends too early." + (' Add ":".' if ":" in words else wanted)
        rest = text[error.pos_in_stream or 0 :]
        found = word[0] if (word := re.match(r"\w+", rest)) else rest[:1]
        if re.match(r",[0-9]", rest) and text[: -len(rest)][-1:].isdigit():
            return "a number has a decimal point and no comma, as in 1250.5."
        close = did_you_mean(found, [each for each in words if each.isalpha()]) if found.isalpha() else ""
        advice = _SLIPS.get(found) or (close if "Did you" in close else wanted or close)
        return f'"{found[:40]}" does not fit here.{advice}'


def identifier(token: object) -> str:
    if not re.fullmatch(IDENTIFIER, name := str(token)) or len(name) > 60:
        raise Mistake(
            f'"{name[:60]}" cannot be a name. Use up to 60 letters from a to z and digits, with single _ between them.'
        )
    return name


def number(*tokens: object) -> float:
    """From an optional minus and the digits."""
    if not math.isfinite(value := float("".join(str(token) for token in tokens if token is not None))):
        raise Mistake("this number is too large.")
    return value


def unit(token: object) -> str:
    return re.sub(r"^per +", "1/", str(token or "")).translate(_RAISED)


def quoted(token: object) -> str:
    return str(token or "")[1:-1]
