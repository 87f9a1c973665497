"""Hands inputs to a run, through a file in its folder: an engine has no network and no credentials."""

from __future__ import annotations

import threading
import time
from pathlib import Path

from life_engine.behaviour import run_files
from life_engine.behaviour.run_files import Input
from services.errors import Conflict, Throttled
from services.platform import Platform
from services.runs.folders import REPLAY, RESULTS
from services.tables.runs import ENDED, SimulationRun

INPUTS_A_SECOND = 10
_BURST = 2.0  # seconds of inputs that may come at once


class _Throttle:
    """Each sender's inputs are booked 1 / INPUTS_A_SECOND apart, and may run a little ahead of the clock."""

    def __init__(self) -> None:
        self._booked: dict[str, float] = {}
        self._lock = threading.Lock()

    def admit(self, sender: str) -> None:
        with self._lock:
            now = time.monotonic()
            if (until := max(now, self._booked.get(sender, now)) + 1 / INPUTS_A_SECOND) > now + _BURST:
                raise Throttled(f"At most {INPUTS_A_SECOND} inputs a second are taken. Wait a moment.", 1)
            if len(self._booked) > 10_000:
                self._booked = {name: each for name, each in self._booked.items() if each > now}
            self._booked[sender] = until


throttle = _Throttle().admit


def results_of(platform: Platform, run_id: str) -> Path:
    return platform.files.run(run_id) / RESULTS


def is_replay(platform: Platform, run_id: str) -> bool:
    return (platform.files.run(run_id) / REPLAY).exists()


def require_open(platform: Platform, run: SimulationRun) -> None:
    if run.state in ENDED:
        raise Conflict("The run has ended, so it takes no more inputs.")
    if is_replay(platform, run.id):
        raise Conflict("This run repeats the inputs of another, and takes none of its own. Start its plan anew.")


def deliver(platform: Platform, run_id: str, given: Input) -> None:
    """A run that is queued or paused takes it when it goes on."""
    (results := results_of(platform, run_id)).mkdir(parents=True, exist_ok=True)
    run_files.send(results, given)


def logged(platform: Platform, run_id: str) -> str | None:
    """The run's log of inputs, if it took any. It is read and written anew, since a model could have changed it."""
    text = run_files.read_log(results_of(platform, run_id))
    entries = run_files.parse_log(text, run_files.INPUTS) if text else []
    lines = [f"{each.model_dump_json(exclude_defaults=True)}\n" for each in entries]
    return "".join([run_files.LOG_HEADER, *lines]) if lines else None
