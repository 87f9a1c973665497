"""Samples the CPU, memory and network that a run's nodes use while it runs."""

from __future__ import annotations

from contextlib import suppress
from datetime import datetime
from pathlib import Path

from pydantic import BaseModel, ValidationError

from services.database import now
from services.platform import Caller
from services.projects import access
from services.runners.runner import NodeUsage, RunningEngine
from services.runs.folders import USAGE
from services.runs.progress import Progress
from services.tables.runs import SimulationRun
from services.views import Page, Paging, page_of


class UsageSample(BaseModel):
    """What each node of a run used at one moment. `seconds` is how long the run's engines had run by then."""

    at: datetime
    seconds: float
    tick: int
    nodes: list[NodeUsage]


class UsageRecorder:
    """Appends samples to a run's usage file: every 2 s at first, then more rarely, so a week makes under a thousand."""

    def __init__(self, folder: Path, engine: RunningEngine, progress: Progress) -> None:
        """Sample `engine` into the run's `folder`. The time and tick of each sample come from `progress`."""
        self._file, self._engine, self._progress = folder / USAGE, engine, progress
        self._due = progress.seconds + 0.5

    def record(self) -> None:
        """Append a sample if one is due. A sample that cannot be written is dropped."""
        if (seconds := self._progress.seconds) < self._due:
            return
        self._due = seconds + max(2, seconds / 100)
        if nodes := self._engine.usage():
            sample = UsageSample(at=now(), seconds=round(seconds, 1), tick=self._progress.tick, nodes=nodes)
            with suppress(OSError), self._file.open("a", encoding="utf-8") as file:
                file.write(sample.model_dump_json() + "\n")


def samples_from(folder: Path, offset: int = 0) -> list[tuple[UsageSample, int]]:
    """The complete samples in the run's `folder` after the byte `offset`, each with the offset at which it ends."""
    found = []
    with suppress(FileNotFoundError), (folder / USAGE).open("rb") as file:
        file.seek(offset)
        for line in file:
            offset += len(line)
            with suppress(ValidationError):  # still being written, or cut short by a full disk
                found.append((UsageSample.model_validate_json(line), offset))
    return found


def listing(caller: Caller, run_id: str, paging: Paging) -> Page[UsageSample]:
    """The page `paging` of the samples of the run `run_id`, the oldest first. `caller` must see the run."""
    found = samples_from(caller.platform.files.run(access.one(caller, SimulationRun, run_id).id))
    return page_of([sample for sample, _ in found], paging)
