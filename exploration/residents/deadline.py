"""Compiled code cannot be interrupted, so an evaluation that is late ends its engine."""

from __future__ import annotations

import os
import threading
import time
from collections.abc import Callable
from pathlib import Path

from exploration.residents.messages import Outcome, Task, timed_out
from life_engine.base.files import write_whole
from life_engine.native.machine_code import is_compiling
from shuttle.job import FAILURE, Failure

_POLL_SECONDS = 0.05


class Deadline:
    """Wraps an evaluation function, and ends this process if a call takes too long. Compiling does not count."""

    def __init__(self, evaluate: Callable[[Task], Outcome], seconds: float, out: Path) -> None:
        """Allow each call of `evaluate` so many `seconds`. After that, write the failure into the folder `out`."""
        self._evaluate, self._seconds, self._out = evaluate, seconds, out
        self._began: float | None = None
        threading.Thread(target=self._watch, daemon=True).start()

    def __call__(self, task: Task) -> Outcome:
        self._began = time.monotonic()
        try:
            return self._evaluate(task)
        finally:
            self._began = None

    def _watch(self) -> None:
        seen, spent, then = None, 0.0, time.monotonic()
        while spent <= self._seconds:
            time.sleep(_POLL_SECONDS)
            began, now = self._began, time.monotonic()
            if began is None or began != seen:
                spent = 0.0
            elif not is_compiling():
                spent += now - then
            seen, then = began, now
        write_whole(self._out / FAILURE, Failure(message=timed_out(self._seconds)).model_dump_json())
        os._exit(2)
