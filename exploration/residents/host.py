"""The host's side of a resident engine. What the engine sends is validated, and never trusted."""

from __future__ import annotations

import math
import os
import select
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Protocol, TypeVar

from pydantic import BaseModel, ValidationError
from pydantic_core import to_json

from exploration.queues import Line
from exploration.residents.messages import ANSWERS, ENTRY, ORDERS, Assignment, Call, Outcome, Task, timed_out
from life_engine.base.errors import UserError
from shuttle.job import Job, read_failure

M = TypeVar("M", bound=BaseModel)
_POLL_SECONDS = 0.1
_START_SECONDS = 1800
_GRACE_SECONDS = 120  # an engine times itself, with compiling left out. This is for one that cannot
_MAX_ANSWER_BYTES = 64 << 20


class Process(Protocol):
    """A running engine, however it was started."""

    def poll(self, seconds: float) -> int | None:
        """Return the exit code, or None if the engine still runs after so many `seconds`."""

    def stop(self) -> None:
        """End the engine and all of its processes."""


class EngineLost(UserError):
    """The engine has ended, or must be ended."""


class Resident:
    """A connection to a resident engine. Its methods block, and raise `EngineLost` if it ends or is too slow."""

    def __init__(self, job: Job, process: Process, orders: int, answers: int, watch: Callable[[], None]) -> None:
        """Connect to an engine that has been started.

        Args:
            job: The engine's job, in whose `out` it records a failure.
            process: The engine.
            orders: The descriptor of the pipe to the engine.
            answers: The descriptor of the pipe from the engine.
            watch: Called about ten times a second during a wait, which it can end by raising.
        """
        self._job, self._process, self._orders, self._answers, self._watch = job, process, orders, answers, watch
        self._buffer, self._poll_due = bytearray(), 0.0

    def _wait(self, pipe: int, event: int, deadline: float, timeout_message: str) -> None:
        waiting = select.poll()
        waiting.register(pipe, event)
        while not (is_ready := waiting.poll(1000 * _POLL_SECONDS)) or time.monotonic() > self._poll_due:
            self._poll_due = time.monotonic() + _POLL_SECONDS
            self._watch()
            try:
                code = self._process.poll(0)
            except UserError as error:
                raise EngineLost(error.message) from None
            if code is not None and not waiting.poll(0):
                failure = read_failure(self._job.out, code)
                raise EngineLost(failure.message, failure.trace)
            if time.monotonic() > deadline:
                raise EngineLost(timeout_message)
            if is_ready:
                return

    def has_ended(self) -> bool:
        """Whether the engine's process has ended. This does not block or raise `EngineLost`."""
        try:
            return self._process.poll(0) is not None
        except UserError:
            return True

    def send(self, message: object) -> None:
        """Write `message` to the engine, as one line of JSON."""
        rest, deadline = memoryview(to_json(message) + b"\n"), time.monotonic() + _START_SECONDS
        while rest:
            self._wait(self._orders, select.POLLOUT, deadline, "The engine does not read its input.")
            rest = rest[os.write(self._orders, rest) :]

    def receive(self, kind: type[M], seconds: float, timeout_message: str = "") -> M:
        """Read one message of the class `kind`. After so many `seconds`, raise `EngineLost` with `timeout_message`."""
        deadline, searched = time.monotonic() + seconds, 0
        while (end := self._buffer.find(b"\n", searched)) < 0:
            if (searched := len(self._buffer)) > _MAX_ANSWER_BYTES:
                raise EngineLost(
                    f"The engine's answer exceeds {_MAX_ANSWER_BYTES >> 20} MB. Record indicators less often."
                )
            self._wait(self._answers, select.POLLIN, deadline, timeout_message)
            try:
                self._buffer += os.read(self._answers, 1 << 16)
            except BlockingIOError:
                continue
        line, self._buffer = self._buffer[:end], self._buffer[end + 1 :]
        try:
            return kind.model_validate_json(line)
        except ValidationError as error:
            raise EngineLost(f"The engine's answer cannot be read: {error.errors()[0]['msg'][:200]}.") from None

    def evaluate(self, task: Task, timeout: float) -> Outcome:
        """Have `task` evaluated, and return its outcome. `timeout` is the study's limit for that, in seconds."""
        self.send(task)
        return self.receive(Outcome, timeout + _GRACE_SECONDS, timed_out(timeout))

    def serve(self, line: Line) -> None:
        """Pass the calls of the engine's script on to `line`, and send back the answers, until the script ends."""
        while (call := self.receive(Call, math.inf)).verb != "end":
            if call.verb == "add":
                self.send(line.add(call.proposals, call.number))
            elif call.verb == "results":
                self.send(line.results(call.number))
            elif call.report:
                line.report(call.number, call.report)


@contextmanager
def resident(
    job: Job, start: Callable[[Job], Process], assignment: Assignment, watch: Callable[[], None]
) -> Iterator[Resident]:
    """Start an engine, yield it once it is ready, and stop it at the end of the block.

    Named pipes pass through every runner's confinement, and cost microseconds. They are opened before the engine
    starts, so nothing that it puts in their place is ever opened.

    Args:
        job: What the engine loads. `job.out` must not exist yet.
        start: Starts the process of a job.
        assignment: The study, and whether this engine runs its script or evaluates its points.
        watch: Called during every wait, which it can end by raising.
    """
    job = job.model_copy(update={"entry": ENTRY})
    job.out.mkdir(parents=True)
    with ExitStack() as stack:
        pipes = []
        for name in (ORDERS, ANSWERS):
            os.mkfifo(job.out / name, 0o600)
            pipes.append(os.open(job.out / name, os.O_RDWR | os.O_NONBLOCK))
            stack.callback(os.close, pipes[-1])
        stack.callback((process := start(job)).stop)
        engine = Resident(job, process, pipes[0], pipes[1], watch)
        engine.send(assignment)
        engine.receive(Outcome, _START_SECONDS, f"The engine was not ready after {_START_SECONDS} s.")
        yield engine
