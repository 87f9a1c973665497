"""The server's end of a play's files. An engine writes them, so they are read only through their types.

Nothing here checks a user's rights.
"""

from __future__ import annotations

import contextlib
import time
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from exploration.playing.files import FRAME, STAGE
from life_engine.behaviour import run_files
from life_engine.results.records import read_record
from life_engine.runtime.play.controls import checked_order
from life_engine.runtime.play.records import PlayFrame, PlayOrder, PlayStage
from services.errors import Conflict
from services.files import Files
from services.plays.views import Taken
from services.runs.inbox import Throttle
from services.tables.plays import Play, PlayState

R = TypeVar("R", bound=BaseModel)

_ANSWER_SECONDS = 20
_throttle = Throttle(100).admit


class Channel:
    """The folder of one engine of a play.

    Attributes:
        folder: Holds the model, the log, and `out`.
        out: All that the engine can write to.
    """

    def __init__(self, files: Files, play: Play) -> None:
        """Find the folder of the latest engine of `play` in the data folder `files`. It need not exist."""
        self.folder = files.scratch_root() / f"play-{play.id}-{play.attempt}"
        self.out = self.folder / "out"

    def read(self, name: str, kind: type[R]) -> R | None:
        """The engine's file `name` as a `kind`, or None if it is missing or invalid."""
        with contextlib.suppress(ValidationError, OSError):
            return kind.model_validate_json(read_record(self.out, name) or b"")
        return None

    def stamp(self, name: str) -> tuple[int, int] | None:
        """What changes whenever the engine's file `name` does. None if there is none."""
        try:
            status = (self.out / name).lstat()
        except OSError:
            return None
        return status.st_ino, status.st_mtime_ns

    def note_watcher(self) -> None:
        """Record that someone is watching now."""
        with contextlib.suppress(OSError):
            (self.folder / "watched").touch()

    def seconds_unwatched(self) -> float:
        """For how long nobody has watched."""
        return _age(self.folder / "watched")

    def seconds_still(self) -> float:
        """For how long no frame has come, which is since the last tick or order."""
        return _age(self.out / FRAME)

    def stage(self) -> PlayStage:
        """The engine's stage. Raises Conflict if the engine has just ended."""
        if (stage := self.read(STAGE, PlayStage)) is None:
            raise Conflict("The play's engine has ended. Wait a moment, and wake it.")
        return stage

    def wait_for(self, number: int) -> PlayFrame:
        """Block until a frame shows the order `number`, and return it. Raises Conflict if that takes too long."""
        deadline, seen = time.monotonic() + _ANSWER_SECONDS, None
        while time.monotonic() < deadline and self.out.exists():
            if seen != (seen := self.stamp(FRAME)) and (frame := self.read(FRAME, PlayFrame)) and frame.taken >= number:
                return frame
            time.sleep(0.01)
        raise Conflict("The engine does not answer. It may be in a long tick, so try again in a moment.")


def _age(path: Path) -> float:
    try:
        return time.time() - path.lstat().st_mtime
    except OSError:
        return 0.0


def open_channel(files: Files, play: Play) -> Channel:
    """The channel of `play` in the data folder `files`. Raises Conflict unless it has an engine that takes orders."""
    if play.state != PlayState.LIVE:
        standing = {PlayState.ASLEEP: "is asleep. Wake it first", PlayState.ENDED: "has ended. Start a new one"}
        standing[PlayState.FAILED] = "has failed. Start a new one"
        raise Conflict(f"The play {standing.get(PlayState(play.state), 'is starting. Wait a moment')}.")
    _throttle(play.id)
    (channel := Channel(files, play)).note_watcher()
    return channel


def pass_on(files: Files, play: Play, order: PlayOrder) -> Taken:
    """Check an `order`, and append it to the inbox of `play` in the data folder `files`. It does not wait.

    Raises UserError for an order that does not fit, and Conflict unless the play is live.
    """
    channel = open_channel(files, play)
    return Taken(number=run_files.send(channel.out, checked_order(channel.stage(), order)))
