"""What scripts may say to a model, as plain data: they are checked against this, never against the model's code."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Literal, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)


class ValueType(_Frozen):
    kind: Literal["bool", "int", "float", "enum", "agent", "text"]
    name: str = ""  # of an enum, or of an agent's layer; "" for an agent of any layer
    choices: tuple[str, ...] = ()

    def __str__(self) -> str:
        if self.kind == "enum":
            return f"one of {', '.join(each.lower() for each in self.choices)}"
        if self.kind == "agent":
            return f"an agent of {self.name}" if self.name else "an agent"
        return {"bool": "#t or #f", "int": "a whole number", "float": "a number", "text": "a word"}[self.kind]


BOOL, INT, FLOAT = ValueType(kind="bool"), ValueType(kind="int"), ValueType(kind="float")
TEXT, AGENT = ValueType(kind="text"), ValueType(kind="agent")
NUMBERS = (INT, FLOAT)


class Keyword(_Frozen):
    name: str
    type: ValueType
    default: bool | int | float | str | None = None  # None: it must be given


class Verb(_Frozen):
    """A cue or an action, under its name in Python."""

    name: str
    kind: Literal["cue", "action"]
    keywords: tuple[Keyword, ...] = ()
    gives: Keyword | None = None  # a cue's result, unless it only holds or not
    description: str = ""
    label: str = ""  # of its button, if it has one
    key: str = ""


class LayerVocabulary(_Frozen):
    name: str
    verbs: tuple[Verb, ...] = ()
    fields: tuple[Keyword, ...] = ()  # that a new agent can be given


class EnvironmentValue(_Frozen):
    name: str
    type: ValueType
    source: Literal["number", "indicator", "time"]  # only a number of the model or of a layer can be set
    ge: float | None = None
    le: float | None = None

    def refusal(self, value: float) -> str | None:
        if self.ge is not None and not value >= self.ge:
            return f'"{self.name}" is at least {self.ge:g}, so it cannot be {value:g}.'
        if self.le is not None and not value <= self.le:
            return f'"{self.name}" is at most {self.le:g}, so it cannot be {value:g}.'
        return None


class Vocabulary(_Frozen):
    layers: tuple[LayerVocabulary, ...] = ()
    verbs: tuple[Verb, ...] = ()  # of the model itself
    values: tuple[EnvironmentValue, ...] = ()


class _HasName(Protocol):
    @property
    def name(self) -> str: ...


N = TypeVar("N", bound=_HasName)


def plain(name: str) -> str:
    """What counts in a name: changeLane, change-lane, change_lane and "change lane" are the same."""
    return re.sub(r"[-_ ]", "", name).casefold()


def camel(name: str) -> str:
    """A Python name as the paper would write it."""
    return re.sub(r"(?<=[^_])_+(.)", lambda match: match[1].upper(), name)


def named(name: str, things: Iterable[N]) -> N | None:
    return next((each for each in things if plain(each.name) == plain(name)), None)


def spelt(name: str, names: Iterable[str]) -> str | None:
    """The known spelling of a name."""
    alike = [each for each in names if plain(each) == plain(name)]
    return name if name in alike else next(iter(alike), None)
