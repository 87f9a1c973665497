"""Reads the log of what a run's engines printed."""

from __future__ import annotations

import codecs
from contextlib import suppress
from pathlib import Path

from services.platform import Caller
from services.projects import access
from services.runners.runner import LOG
from services.tables.runs import SimulationRun

TAIL_BYTES = 1 << 16


def size_of(file: Path) -> int:
    """The size of `file` in bytes, or 0 if it does not exist."""
    with suppress(FileNotFoundError):
        return file.stat().st_size
    return 0


def text_from(folder: Path, offset: int, most: int = TAIL_BYTES) -> tuple[str, int]:
    """Read the log in `folder` from the byte `offset`, up to `most` bytes or with -1 to its end.

    Returns the text, and the offset to continue from. A character that is cut off at the end is left for the next call.
    """
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    with suppress(FileNotFoundError), (folder / LOG).open("rb") as file:
        file.seek(offset)
        text = decoder.decode(file.read(most))
        return text, file.tell() - len(decoder.getstate()[0])
    return "", offset


def read(caller: Caller, run_id: str, whole: bool) -> str:
    """The log of the run `run_id`, which `caller` must be allowed to see: its last 64 KiB, or all of it if `whole`."""
    folder = caller.platform.files.run(access.one(caller, SimulationRun, run_id).id)
    return text_from(folder, 0 if whole else max(0, size_of(folder / LOG) - TAIL_BYTES), -1)[0]
