"""What the platform asks of a runner: start, poll, stop."""

from __future__ import annotations

from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

from shuttle.job import Job

LOG = "engine.log"


@dataclass(frozen=True)
class Workplace:
    folder: Path  # holds the job's model and output, and gets the engine's log
    compile_cache: Path


class RunningEngine(Protocol):
    def poll(self, seconds: float) -> int | None:
        """The exit code, or None if the engine is still running after this long."""

    def stop(self) -> None:
        """End whatever is left of the engine. Always called, also after it has ended."""


class Runner(Protocol):
    def start(self, job: Job, workplace: Workplace) -> RunningEngine: ...
