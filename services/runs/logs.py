"""What a run's engines printed."""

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
    with suppress(FileNotFoundError):
        return file.stat().st_size
    return 0


def text_from(folder: Path, offset: int, most: int = TAIL_BYTES) -> tuple[str, int]:
    """The text after a byte, and the byte to go on from. A character is never cut in two."""
    decoder = codecs.getincrementaldecoder("utf-8")("replace")
    with suppress(FileNotFoundError), (folder / LOG).open("rb") as file:
        file.seek(offset)
        text = decoder.decode(file.read(most))
        return text, file.tell() - len(decoder.getstate()[0])
    return "", offset


def read(caller: Caller, run_id: str, whole: bool) -> str:
    folder = caller.platform.files.run(access.one(caller, SimulationRun, run_id).id)
    return text_from(folder, 0 if whole else max(0, size_of(folder / LOG) - TAIL_BYTES), -1)[0]
