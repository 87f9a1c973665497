"""The files through which a run communicates with the outside. All are in its results folder, `results`.

inbox.jsonl       inputs, which any sender appends
inputs.jsonl      the inputs that the run took, each with its tick. A run that is given this log repeats them
behaviour.json    the state of the scripts, rewritten about twice a second
timeline.jsonl    what the meta-scenarios did
stage.json        the buttons and the scenery
views.jsonl       a line for each participant, rewritten as the run goes
"""

from __future__ import annotations

import contextlib
import json
import os
import stat
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Annotated, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from life_engine.base.errors import UserError
from life_engine.results.records import read_record

FORMAT = 1
INBOX, INPUTS, STATUS = "inbox.jsonl", "inputs.jsonl", "behaviour.json"
TIMELINE, STAGE, VIEWS = "timeline.jsonl", "stage.json", "views.jsonl"
MAX_INBOX_BYTES = 24 << 20  # keeps the input log within the size that `read_record` reads
LOG_HEADER = json.dumps({"format": FORMAT}) + "\n"

MAX_TEXT_LENGTH = 200
_ROUND_BYTES = 1 << 20

Text = Annotated[str, Field(max_length=MAX_TEXT_LENGTH)]
Plain = bool | float | Text


class _Record(BaseModel):
    model_config = ConfigDict(allow_inf_nan=False, json_schema_serialization_defaults_required=True)


R = TypeVar("R", bound=_Record)
T = TypeVar("T")


class Input(_Record):
    """An event from outside.

    A participant joins, leaves or presses; a value, a speed or the time comes; a parameter changes; or the run ends.
    """

    kind: Literal["join", "leave", "press", "value", "speed", "clock", "end", "parameter"]
    participant: int | None = None
    name: Text = ""  # of the button, the value or the parameter
    value: Plain | None = None


class LoggedInput(Input):
    """An input that a run has taken, with the moment at which a replay must repeat it."""

    tick: int = Field(ge=0, description="How many ticks were complete")
    round: int = Field(ge=0, description="The inputs of one round are taken together")
    clock: float = Field(description="When it was taken, in seconds since 1970")
    offset: int = Field(0, ge=0, description="How much of the inbox had been read")

    @property
    def is_of_a_play(self) -> bool:
        """Whether it comes from a play, and so acts on the model and not through its scripts.

        A play's end has the state hash that it reached as its name, or "" if the play had failed.
        """
        return self.kind == "parameter" or (self.kind == "end" and self.round == 0 and self.tick > 0)


class TimelineEntry(_Record):
    """A clause of a meta-scenario that fired, or a conflict between meta-scenarios.

    A clause that fires repeatedly while its meta-scenario stays in one state has one entry.
    """

    kind: Literal["clause", "conflict"] = "clause"
    tick: int
    last_tick: int
    times: int = 1
    meta: str
    state: str
    to: str | None = None
    cause: str  # the guard, or the conflict
    did: list[str] = []
    script: str
    line: int


class Seat(_Record):
    """An avatar, and the number of the participant who plays it, if anyone does."""

    layer: str
    agent: int
    participant: int | None = None


class Status(_Record):
    """The present state of a run's scripts, clock and avatars."""

    format: int = FORMAT
    tick: int
    running: bool = Field(description="False while a meta-scenario holds the clock")
    speed: float | None = Field(description="The multiple of real time, or null for as fast as possible")
    counts: dict[str, dict[str, int]] = Field(description="Agents by scenario and state")
    metas: dict[str, str] = Field(description="The state of each meta-scenario")
    values: dict[str, Plain] = Field(description="The values that were sent from outside")
    seats: list[Seat]
    timeline_bytes: int = Field(ge=0)
    ongoing: list[TimelineEntry] = Field(description="The entries that may still grow")
    dropped: int = Field(description="Entries beyond the timeline's limit")


class Button(_Record):
    """A button that a participant can press: the action's name, the text on it and its keyboard key."""

    name: str
    label: str
    key: str


class Role(_Record):
    """How far the participants who play the agents of one layer see, and which buttons they have."""

    radius: float = Field(gt=0)
    buttons: list[Button]


class Stroke(_Record):
    """One line of the scenery, in world coordinates."""

    points: list[tuple[float, float]]
    width: float
    tone: Literal["plain", "marking", "warning"]


class Stage(_Record):
    """The part of the participants' display that does not change during a run."""

    format: int = FORMAT
    layers: list[str]
    roles: dict[str, Role]
    scenery: list[Stroke]
    bounds: tuple[float, float, float, float]
    torus: bool


class Avatar(_Record):
    """The agent that a participant plays, with the fields that its Sight shows."""

    layer: str
    id: int
    x: float
    y: float
    heading: float | None
    state: str | None = Field(description="Its state in its scenario")
    shows: dict[str, Plain | None]


class ParticipantView(_Record):
    """What one participant sees at one tick."""

    participant: int
    tick: int
    running: bool
    speed: float | None
    presses: int = Field(description="How many of the participant's presses have taken effect")
    avatar: Avatar | None
    others: list[tuple[int, float, float, float | None, bool]] = Field(
        description="For each nearby agent: layer index, x and y offsets, heading, and whether it is played"
    )


def send(results: Path, given: BaseModel) -> int:
    """Append the input `given` to the inbox in `results`, and return its number, which is where it ends in the file.

    A model can write to that folder, so only a regular file is used, and never a symbolic link. Raises UserError if
    the inbox is full or cannot be written.
    """
    flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NOFOLLOW | os.O_NONBLOCK
    try:
        with open(os.open(results / INBOX, flags, 0o644), "ab", buffering=0) as file:  # noqa: PTH123
            if not stat.S_ISREG((status := os.fstat(file.fileno())).st_mode) or status.st_size > MAX_INBOX_BYTES:
                raise UserError(f"The run takes no more inputs: it has had {MAX_INBOX_BYTES >> 20} MB of them.")
            file.write(given.model_dump_json(exclude_defaults=True).encode() + b"\n")
            return file.tell()
    except OSError as error:
        raise UserError(f"The run's inbox cannot be written: {error.strerror}.") from None


class Inbox(Generic[T]):
    """An engine's end of the inbox.

    Attributes:
        offset: How much of the file has been read.
    """

    def __init__(self, results: Path, parse: Callable[[bytes], T], offset: int = 0) -> None:
        """Prepare to read the inbox in `results` from `offset` on. `parse` reads a line, or raises ValidationError."""
        self._path, self._parse, self.offset = results / INBOX, parse, offset

    def arrived(self) -> list[tuple[int, T]]:
        """The inputs that have come since the last call, each with its number. It does not wait."""
        try:
            if os.stat(self._path).st_size <= self.offset:  # noqa: PTH116
                return []
        except FileNotFoundError:
            return []
        with self._path.open("rb") as file:
            file.seek(self.offset)
            block = file.read(_ROUND_BYTES)
        *lines, rest = block.split(b"\n")
        arrived = []
        for line in lines:
            self.offset += len(line) + 1
            with contextlib.suppress(ValidationError):  # a writer may have died in the middle of a line
                arrived.append((self.offset, self._parse(line)))
        self.offset += len(rest) if len(rest) == _ROUND_BYTES else 0
        return arrived


def _check_format(text: str | bytes, name: str) -> None:
    if (version := json.loads(text)["format"]) > FORMAT:
        raise UserError(f"{name} has format {version}, and this MARS reads up to {FORMAT}. Upgrade it.")


def read_file(results: Path, name: str, record: type[R]) -> R | None:
    """Read the JSON file `name` as a `record`, or give None if the run has not written it yet.

    Raises UserError if the file is damaged or has a newer format.
    """
    if (text := read_record(results, name)) is None:
        return None
    try:
        _check_format(text, name)
        return record.model_validate_json(text)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise UserError(f"{name} is damaged, so it cannot be read.") from None


def parse_log(text: str, name: str) -> list[LoggedInput]:
    """The inputs in the `text` of an input log. Error messages call the file `name`.

    Raises UserError if the header or a line is invalid, or if the inputs are out of order.
    """
    header, *lines = text.removeprefix("\ufeff").split("\n")
    try:
        _check_format(header, name)
    except (ValueError, KeyError, TypeError, RecursionError):
        raise UserError(f"{name} is not a log of inputs. Give the {INPUTS} of a run.") from None
    entries: list[LoggedInput] = []
    for number, line in enumerate(lines, 2):
        try:
            entries += [LoggedInput.model_validate_json(line)] if line.strip() else []
        except ValidationError:
            raise UserError(
                f"{name}, line {number}: this is not a valid input. Restore the line, or remove it."
            ) from None
        if len(entries) > 1 and (entries[-1].tick, entries[-1].round) < (entries[-2].tick, entries[-2].round):
            raise UserError(f"{name}, line {number}: this input comes before the one above it. Restore their order.")
    return entries


def log_text(entries: Sequence[LoggedInput]) -> str:
    """The input log with these `entries`, as `parse_log` reads it."""
    return LOG_HEADER + "".join(f"{each.model_dump_json(exclude_defaults=True)}\n" for each in entries)


def read_log(results: Path) -> str | None:
    """The text of the run's input log, without a last line that is still being written. None if there is no log."""
    text = (read_record(results, INPUTS) or b"").decode(errors="replace")
    return text[: text.rfind("\n") + 1] or None
