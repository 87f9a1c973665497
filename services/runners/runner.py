"""The interface between the platform and a runner: start an engine, poll it, measure it, and stop it."""

from __future__ import annotations

import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol

from pydantic import BaseModel, Field

from life_engine.base.errors import UserError
from services.runners.resources import Resources
from shuttle.job import Job, read_failure

LOG = "engine.log"
MAX_LOG_BYTES = 32 << 20


@dataclass(frozen=True)
class Workplace:
    """The folders and resources that an engine gets.

    Attributes:
        folder: Holds the job's model, and gets the engine's log. The runner may put files of its own there.
        compile_cache: Where the engine keeps compiled code.
        resources: Its nodes, CPUs and memory. The number of ranks is the job's.
        of_plan: Later runs are likely to have the same model and data, so an image of them is worth building.
    """

    folder: Path
    compile_cache: Path
    resources: Resources = field(default_factory=Resources)
    of_plan: bool = False


class NodeUsage(BaseModel):
    """The CPU, memory and network use of one node of an engine."""

    name: str
    cpu_percent: float  # of one core, since the last sample
    memory_bytes: int
    received_bytes: int  # since the engine started
    sent_bytes: int


class Runtime(BaseModel):
    """What an engine runs on: the runner, the image if any, the machine, and the versions of its software."""

    runner: str
    image: str | None = None
    python: str
    machine: str
    processor: str | None = Field(None, description="Its name, and the features that can change a result")
    c_library: str | None = Field(None, description="Its name and version")
    libraries: dict[str, str]


class RunningEngine(Protocol):
    """An engine that a `Runner` has started. `runtime` says what it runs on."""

    runtime: Runtime

    def poll(self, seconds: float) -> int | None:
        """Wait up to `seconds` for the engine to end. Returns its exit code, or None if it is still running.

        Raises `UserError`, with the message from `out_of_memory`, if it ran out of memory.
        """

    def usage(self) -> list[NodeUsage]:
        """Measure each node now. CPU use is the mean since the last call. A node that has ended may be left out."""

    def stop(self) -> None:
        """End whatever is left of the engine, and free its resources. It is always called, even after the end."""


class Runner(Protocol):
    """Starts engines, isolated from the platform. A worker has one runner, which several threads call."""

    def start(self, job: Job, workplace: Workplace) -> RunningEngine:
        """Start an engine for `job` in `workplace`, and return without waiting for it to end.

        The engine may read the job's model, compilation and fork, and write to its `out` and the compile cache. What it
        prints goes to the log, through `copy_to_log`. It must end when the worker dies. Raises `UserError` if it cannot
        be started.
        """


def run_to_end(runner: Runner, job: Job, workplace: Workplace, seconds: float, too_slow: str) -> None:
    """Have `runner` run `job` in `workplace`, and wait for it.

    Raises `UserError` with the engine's own failure, or with the message `too_slow` if it takes over `seconds`.
    """
    engine = runner.start(job, workplace)
    try:
        code = engine.poll(seconds)
    finally:
        engine.stop()
    if code is None:
        raise UserError(too_slow)
    if code:
        failure = read_failure(job.out, code)
        raise UserError(failure.message, failure.trace)


def out_of_memory(megabytes: int) -> str:
    """The message for an engine that exceeded its limit of `megabytes`."""
    return f"The engine ran out of memory at {megabytes:,} MB. Give it more in the NodeConfig, or use fewer agents."


def note(folder: Path, text: str) -> None:
    """Add `text`, as a line from the platform, to the engine's log in `folder`. A failure to write is ignored."""
    with suppress(OSError), (folder / LOG).open("a", encoding="utf-8") as log:
        log.write(f"[MARS] {text}\n")


def copy_to_log(folder: Path, output: Iterable[bytes]) -> threading.Thread:
    """Start and return a thread that appends `output` to the engine's log in `folder`, until the output ends.

    It keeps reading when the log or the disk is full, so that printing never blocks an engine.
    """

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
