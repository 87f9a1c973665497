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
from life_engine.base.expressions.grammar import ADVICE_FOR_SIGNS, NAME, NUMBER, OPERATORS
from life_engine.base.expressions.tree import ExpressionError

MAX_TEXT = 100_000
_MOST_REPORTED = 20
_TOKENS = rf"""
NAME: /{NAME}/
NUMBER: /{NUMBER}/
MINUS: "-"
TEXT: /"[^"]*"/
%ignore /\s+/
"""
_UNIT = r"(per +|1\/)?([^\W\d]|[%°])+(\^?-?[0-9])?([*\/]([^\W\d]|[%°])+(\^?-?[0-9])?)*"
_KINDS = {"NAME": "a name", "NUMBER": "a number", "TEXT": "a text in quotes", "UNIT": "a unit"}
_TYPOGRAPHY = str.maketrans({"\u201c": '"', "\u201d": '"', "\u201e": '"', "\u2019": "'", "\u2212": "-", "\xa0": " "})
_RAISED = str.maketrans({"²": "^2", "³": "^3"})
_ADVICE = ADVICE_FOR_SIGNS | {'"': "Close the quotes on the same line."}


class Problem(BaseModel):
    """A mistake at a line of an automaton's text."""

    line: int
    message: str


class Diagnostic(Exception):
    """A mistake in a text, raised where its line is not known. `Problems.at` adds the line."""


class TextError(ModelError):
    """The `problems` that were found in the text of `file`. The message lists the first few, by line."""

    def __init__(self, file: str, problems: list[Problem]) -> None:
        self.problems = sorted(problems, key=lambda problem: problem.line)[:_MOST_REPORTED]
        super().__init__("\n".join(f"{file}, line {each.line}: {each.message}" for each in self.problems))


class Problems:
    """Gathers the mistakes in `file`, the first of each line, so that a user learns of all at once."""

    def __init__(self, file: str) -> None:
        self.file = file
        self._found: dict[int, str] = {}

    def add(self, line: int, message: str) -> None:
        """Note a `message` for `line`, unless that line has one."""
        self._found.setdefault(line, message)

    @contextmanager
    def at(self, line: int) -> Iterator[None]:
        """Within this block, a Diagnostic or ExpressionError is noted for `line` and not raised."""
        try:
            yield
        except (Diagnostic, ExpressionError) as error:
            if str(error):  # one without a message follows from another
                self.add(line, str(error))
        except RecursionError:
            self.add(line, "this is nested too deeply. Split it with let.")

    def raise_any(self) -> None:
        """Raise a TextError if any mistake was noted."""
        if self._found:
            raise TextError(self.file, [Problem(line=line, message=text) for line, text in self._found.items()])


@dataclass
class Line:
    """One statement, without its comment. `number` is that of its first line in the text."""

    number: int
    text: str
    indent: int = 0
    block: list[Line] = field(default_factory=list)  # the lines that are indented under it


def read_text(path: Path) -> str:
    """The text of the file at `path`.

    It is UTF-16 with a byte order mark, UTF-8, or else Windows' Western code page,
    where only ° and descriptions can differ.
    """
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
        depth += sum(map(bare.count, "([")) - sum(map(bare.count, ")]"))
        if depth <= 0:
            yield going
            going = None
    if going:
        problems.add(going.number, "a bracket that opens here is never closed.")


def lines_of(text: str, problems: Problems) -> list[Line]:
    """The outermost statements of `text`, without the one that states the version. Mistakes go to `problems`."""
    if len(text) > MAX_TEXT:
        raise TextError(problems.file, [Problem(line=1, message=f"the text is longer than {MAX_TEXT:,} characters.")])
    nesting = [root := Line(0, "", -1)]
    for line in _statements(text, problems):
        if version := re.fullmatch(r"version +([0-9]{1,9})", line.text):
            if int(version[1]) > FORMAT:
                message = f"this is written in version {version[1]}, and this MARS reads up to {FORMAT}. Upgrade it."
                raise TextError(problems.file, [Problem(line=line.number, message=message)])
            continue
        while nesting[-1].indent >= line.indent:
            nesting.pop()
        nesting[-1].block.append(line)
        nesting.append(line)
    return root.block


class Grammar:
    """Parses single lines."""

    def __init__(self, rules: str, starts: list[str], not_units: str) -> None:
        """Describe a language. Its parser is built on first use.

        Args:
            rules: For Lark. They can use the terminals NAME, NUMBER, MINUS, TEXT and UNIT.
            starts: The rules with which a line can be parsed.
            not_units: The words that can follow a number without being its unit, with spaces between them.
        """
        word = rf"({'|'.join(not_units.split())})\b"
        not_a_unit = rf"{word}(?![\/*^])"
        if OPERATORS in rules:  # a % before another value is the remainder, and not per cent
            not_a_unit += rf"|%\(|%\s+([0-9.(]|(?!{word})[^\W\d])"
        self._text, self._starts = f"{rules}{_TOKENS}UNIT: /(?!{not_a_unit}){_UNIT}/\n", starts

    @functools.cached_property
    def _parser(self) -> Lark:
        return Lark(self._text, parser="lalr", start=self._starts, propagate_positions=True)

    def parse(self, line: Line, start: str) -> Tree[Token]:
        """Lark's tree for `line` by the rule `start`. Raises a Diagnostic that says what was expected."""
        try:
            return self._parser.parse(line.text, start)
        except UnexpectedInput as error:
            raise Diagnostic(self._explain(line.text, error)) from None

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
        advice = f" {_ADVICE[found]}" if found in _ADVICE else close if "Did you" in close else wanted or close
        return f'"{found[:40]}" does not fit here.{advice}'


def identifier(token: object) -> str:
    """`token` as a name that is safe in generated code. Raises a Diagnostic for any other."""
    if not re.fullmatch(IDENTIFIER, name := str(token)) or len(name) > 60:
        raise Diagnostic(
            f'"{name[:60]}" cannot be a name. Use up to 60 letters from a to z and digits, with single _ between them.'
        )
    return name


def number(*tokens: object) -> float:
    """The number in `tokens`: a minus or None, and the digits."""
    if not math.isfinite(value := float("".join(str(token) for token in tokens if token is not None))):
        raise Diagnostic("this number is too large.")
    return value


def unit(token: object) -> str:
    """The unit in `token` with "per" and raised digits spelt out, or "" for None."""
    return re.sub(r"^per +", "1/", str(token or "")).translate(_RAISED)


def quoted(token: object) -> str:
    """The text between the quotes of `token`, or "" for None."""
    return str(token or "")[1:-1]
