"""Passes inputs to a run through a file in its folder, because an engine has no network and no credentials.

`platform` locates the folder of the run `run_id`. Nothing here checks a user's rights.
"""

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


class Throttle:
    """Limits each sender's rate: inputs are booked evenly apart, up to a little ahead of the clock."""

    def __init__(self, per_second: int) -> None:
        """Allow each sender so many inputs `per_second`."""
        self._booked: dict[str, float] = {}
        self._lock, self._per_second = threading.Lock(), per_second

    def admit(self, sender: str) -> None:
        """Book an input of `sender`, or raise Throttled."""
        with self._lock:
            now = time.monotonic()
            if (until := max(now, self._booked.get(sender, now)) + 1 / self._per_second) > now + _BURST:
                raise Throttled(f"At most {self._per_second} inputs a second are taken. Wait a moment.", 1)
            if len(self._booked) > 10_000:
                self._booked = {name: each for name, each in self._booked.items() if each > now}
            self._booked[sender] = until


throttle = Throttle(INPUTS_A_SECOND).admit


def results_of(platform: Platform, run_id: str) -> Path:
    """The run's results folder, which also holds its inputs. It may not exist yet."""
    return platform.files.run(run_id) / RESULTS


def is_replay(platform: Platform, run_id: str) -> bool:
    """Whether the run repeats the logged inputs of another run."""
    return (platform.files.run(run_id) / REPLAY).exists()


def require_open(platform: Platform, run: SimulationRun) -> None:
    """Raise Conflict unless `run` takes inputs. It takes none if it has ended or is a replay."""
    if run.state in ENDED:
        raise Conflict("The run has ended, so it takes no more inputs.")
    if is_replay(platform, run.id):
        raise Conflict(
            "This run repeats the inputs of another, and takes none of its own. Start a new run of its plan."
        )


def deliver(platform: Platform, run_id: str, given: Input) -> None:
    """Send the input `given` to the run. A run that is queued or paused takes it when it continues."""
    (results := results_of(platform, run_id)).mkdir(parents=True, exist_ok=True)
    run_files.send(results, given)


def logged(platform: Platform, run_id: str) -> str | None:
    """The text of the run's log of inputs, or None if it took none.

    The log is parsed and formatted again, because the model could have changed the file.
    """
    text = run_files.read_log(results_of(platform, run_id))
    entries = run_files.parse_log(text, run_files.INPUTS) if text else []
    return run_files.log_text(entries) if entries else None
