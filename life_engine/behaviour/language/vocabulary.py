"""The cues, actions and values that a model offers, as plain data. Scripts are checked against this, not the code."""

from __future__ import annotations

import re
from collections.abc import Iterable
from typing import Literal, Protocol, TypeVar

from pydantic import BaseModel, ConfigDict


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, json_schema_serialization_defaults_required=True)


class ValueType(_Frozen):
    """The type of a value in a script."""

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
    """A named argument or result of a cue or action, or a field of a new agent. With no default, it must be given."""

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
    """The cues and actions of one layer's agents, and the fields that a new agent can be given."""

    name: str
    verbs: tuple[Verb, ...] = ()
    fields: tuple[Keyword, ...] = ()  # that a new agent can be given


class EnvironmentValue(_Frozen):
    """A number, indicator or part of the time that a meta-scenario can read. Only a number can be set."""

    name: str
    type: ValueType
    source: Literal["number", "indicator", "time"]  # only a number of the model or of a layer can be set
    ge: float | None = None
    le: float | None = None

    def range_error(self, value: float) -> str | None:
        """A message that says why `value` is outside the limits `ge` and `le`, or None if it is within them."""
        if self.ge is not None and not value >= self.ge:
            return f'"{self.name}" is at least {self.ge:g}, so it cannot be {value:g}.'
        if self.le is not None and not value <= self.le:
            return f'"{self.name}" is at most {self.le:g}, so it cannot be {value:g}.'
        return None


class Vocabulary(_Frozen):
    """All that scripts can use of a model: its layers of agents, its own cues and actions, and its values."""

    layers: tuple[LayerVocabulary, ...] = ()
    verbs: tuple[Verb, ...] = ()  # of the model itself
    values: tuple[EnvironmentValue, ...] = ()


class _HasName(Protocol):
    @property
    def name(self) -> str: ...


N = TypeVar("N", bound=_HasName)


def normalised(name: str) -> str:
    """The form of `name` that is compared: changeLane, change-lane, change_lane and "change lane" are the same."""
    return re.sub(r"[-_ ]", "", name).casefold()


def camel_case(name: str) -> str:
    """A Python `name` as the paper would write it: change_lane becomes changeLane."""
    return re.sub(r"(?<=[^_])_+(.)", lambda match: match[1].upper(), name)


def find_named(name: str, things: Iterable[N]) -> N | None:
    """The first of `things` that is called `name` in any spelling, or None."""
    return next((each for each in things if normalised(each.name) == normalised(name)), None)


def find_spelling(name: str, names: Iterable[str]) -> str | None:
    """The one of `names` that is a spelling of `name`, or None. An exact match is preferred."""
    alike = [each for each in names if normalised(each) == normalised(name)]
    return name if name in alike else next(iter(alike), None)
