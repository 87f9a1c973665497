"""The markers with which a model publishes cues, actions and buttons, and says what a participant sees."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Literal, TypeVar, overload

F = TypeVar("F", bound=Callable[..., object])
MARK = "_verb"


@dataclass(frozen=True)
class Marker:
    kind: Literal["cue", "action"]
    gives: str = "value"
    label: str = ""
    key: str = ""

    def __call__(self, method: F) -> F:
        method.__dict__[MARK] = self
        return method


@overload
def cue(method: F, /) -> F: ...
@overload
def cue(*, gives: str = "value") -> Callable[[F], F]: ...
def cue(method: F | None = None, /, *, gives: str = "value") -> F | Callable[[F], F]:
    """Let scripts ask this method of an agent or of the model. It must change nothing.

    It holds if it returns True or an agent. An agent, number or enum member is given under the keyword `gives`.
    """
    return Marker("cue", gives) if method is None else Marker("cue", gives)(method)


def action(method: F) -> F:
    """Let scripts call this method of an agent or of the model."""
    return Marker("action")(method)


def button(label: str, *, key: str = "") -> Callable[[F], F]:
    """An action that the agent's participant can press. `key` is a browser's name for a key, such as "ArrowLeft"."""
    if not isinstance(label, str) or not isinstance(key, str) or not label:
        raise TypeError('a button needs a label, as in @button("Left")')
    return Marker("action", label=label, key=key)


@dataclass(frozen=True)
class Sight:
    """As `sight` in an agent's class: how far its participant sees, and which of its own fields.

    `heading` names the field that holds an agent's direction, in radians counter-clockwise from east.
    """

    radius: float
    shows: tuple[str, ...] = ()
    heading: str | None = None


@dataclass(frozen=True)
class Line:
    """What a model's `scenery(self)` yields: a road, river or fence, which participants see beneath the agents."""

    points: Sequence[tuple[float, float]]
    width: float = 1.0
    tone: Literal["plain", "marking", "warning"] = "plain"
