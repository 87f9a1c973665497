"""What the platform asks of a runner: start, poll, stop."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from pydantic import BaseModel

from services.runners.resources import Resources
from shuttle.job import Job

LOG = "engine.log"
MAX_LOG_BYTES = 32 << 20


@dataclass(frozen=True)
class Workplace:
    folder: Path  # holds the job's model and output, and gets the engine's log
    compile_cache: Path
    resources: Resources = field(default_factory=Resources)
    of_plan: bool = False  # later runs are likely to have the same model and data, so an image of them pays


class NodeUsage(BaseModel):
    name: str
    cpu_percent: float  # of one core, since the last sample
    memory_bytes: int
    received_bytes: int  # since the engine started
    sent_bytes: int


class Runtime(BaseModel):
    """What an engine runs on."""

    runner: str
    image: str | None = None
    python: str
    machine: str
    libraries: dict[str, str]


class RunningEngine(Protocol):
    runtime: Runtime

    def poll(self, seconds: float) -> int | None:
        """The exit code, or None if the engine is still running after this long. Raises if it ran out of memory."""

    def usage(self) -> list[NodeUsage]: ...

    def stop(self) -> None:
        """End whatever is left of the engine. Always called, also after it has ended."""


class Runner(Protocol):
    def start(self, job: Job, workplace: Workplace) -> RunningEngine:
        """The engine may read the job's model, compilation and fork, and write to its `out` and the compile cache."""


def out_of_memory(megabytes: int) -> str:
    return f"The engine ran out of memory at {megabytes:,} MB. Give it more in the NodeConfig, or use fewer agents."


def note(folder: Path, text: str) -> None:
    """Add a line of the platform's own to an engine's log."""
    with suppress(OSError), (folder / LOG).open("a", encoding="utf-8") as log:
        log.write(f"[MARS] {text}\n")


def copy_to_log(folder: Path, output: Iterable[bytes]) -> threading.Thread:
    """Keeps reading when the log or the disk is full, so that printing never blocks an engine."""

    def copy() -> None:
        for block in output:
            with suppress(OSError), (folder / LOG).open("ab", buffering=0) as log:
                if (room := MAX_LOG_BYTES - log.tell()) > 0:
                    log.write(block)
                    if len(block) >= room:
                        log.write(b"\n[MARS] The log is full. What the model prints from here on is dropped.\n")

    thread = threading.Thread(target=copy, daemon=True)
    thread.start()
    return thread
