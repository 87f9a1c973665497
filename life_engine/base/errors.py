"""The errors that a user can cause and fix, and how they point into the user's code."""

from __future__ import annotations

import difflib
import functools
import linecache
import sysconfig
import traceback
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

_ENGINE = f"{Path(__file__).parents[1]}/"


class UserError(Exception):
    """A mistake in a user's input.

    Attributes:
        message: Names the thing, the place and the remedy.
        trace: The traceback in the user's code, or "" if there is none.
    """

    def __init__(self, message: str, trace: str = "") -> None:
        super().__init__(message)
        self.message = message
        self.trace = trace


class ModelError(UserError):
    """A model that cannot be loaded or compiled, or that failed while running."""


class CompileError(ModelError):
    """Code that the compiler refuses."""


class UsageError(TypeError):
    """A model's Python code has called the engine in a way that is wrong whatever the data.

    The engine code that catches it adds the model's line.
    """


@dataclass(frozen=True)
class Place:
    """A line of a model's source."""

    file: str
    line: int
    function: str = ""

    def __str__(self) -> str:
        return f"{Path(self.file).name}, line {self.line}"


class AgentFailure(Exception):
    """An agent's code has failed. The LayerContainer adds the agent's id and the tick, and raises a ModelError."""

    def __init__(self, layer: str, row: int, frames: list[Place], cause: BaseException | str) -> None:
        """Describe the failure.

        Args:
            layer: The name of the agent's layer.
            row: Its row in that layer's table.
            frames: The traceback in the user's code, outermost first.
            cause: What was raised, or the text for it.
        """
        super().__init__(cause)
        self.layer, self.row, self.frames, self.cause = layer, row, frames, cause


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence to append to a message about the unknown `name`. It begins with a space.

    It suggests the closest of the `known` names, or lists up to 20 of them if none is close. It is empty if there are
    none.
    """
    names = sorted(set(known))
    by_case = {each.casefold(): each for each in names}
    if close := difflib.get_close_matches(name.casefold(), by_case, n=1):
        return f' Did you mean "{by_case[close[0]]}"?'
    if not names:
        return ""
    return f" Choose from: {', '.join(names[:20])}{', ...' if len(names) > 20 else ''}."


@functools.cache
def is_user_code(file: str) -> bool:
    """Whether the source `file` is neither part of the engine nor of Python's standard library."""
    if file.startswith(_ENGINE):
        return False
    return "site-packages" in file or not file.startswith((sysconfig.get_path("stdlib"), "<frozen"))


def user_frames(error: BaseException) -> list[Place]:
    """The frames of the traceback of `error` that lie in a model's code, outermost first."""
    # Early releases of Python 3.11 list a frame twice if a profile function raised the error as the call began.
    entries = list(dict.fromkeys(traceback.walk_tb(error.__traceback__)))[1:]
    places = (Place(frame.f_code.co_filename, line or 0, frame.f_code.co_name) for frame, line in entries)
    return [place for place in places if is_user_code(place.file)]


def model_failure(frames: Sequence[Place], cause: str, circumstance: str = "") -> ModelError:
    """An error with a traceback in Python's layout, whether the code ran compiled or not.

    Args:
        frames: The traceback in the user's code, outermost first. The message names the last frame.
        cause: What went wrong.
        circumstance: Added to the message in brackets, such as the agent and the tick.
    """
    lines = ["Traceback (most recent call last):"]
    for frame in frames:
        lines.append(f'  File "{Path(frame.file).name}", line {frame.line}, in {frame.function}')
        lines.append(f"    {linecache.getline(frame.file, frame.line).strip()}")
    message = f"{frames[-1]}: {cause}" if frames else cause
    if circumstance:
        message += f" ({circumstance})"
    return ModelError(message, "\n".join([*lines, cause]) if frames else "")
