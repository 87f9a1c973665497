"""Tracks how far an engine has come, how long it will take, and whether it has run out of time."""

from __future__ import annotations

import time
from collections import deque
from contextlib import suppress
from pathlib import Path
from typing import Any

from deimos.findings import warning
from life_engine.base.errors import UserError
from life_engine.behaviour.run_files import STATUS
from life_engine.results.manifest import MANIFEST, Manifest
from life_engine.results.records import checkpoint_ticks, read_manifest
from services.runners.resources import Resources
from services.tables.runs import SimulationRun

_MOST_WARNINGS = 100
_CHUNKS_REMEMBERED = 60  # the time left follows the recent pace, since populations grow and shrink


class Progress:
    """Follows one attempt at a run, by the manifest that its engine writes.

    Attributes:
        tick: The last tick that is known to be stored.
    """

    def __init__(self, run: SimulationRun, resources: Resources, out: Path) -> None:
        """Start the clock for `run`, whose time limits are in `resources` and whose results folder is `out`."""
        self._run, self._resources, self._out = run, resources, out
        self.tick, self._furthest = run.tick, run.furthest_tick
        self._began = self._moved_at = time.monotonic()
        self._seen = self._stamp()
        self._warnings = self._warnings_in(read_manifest(out))
        self._chunks: deque[tuple[float, int]] = deque(maxlen=_CHUNKS_REMEMBERED)

    @property
    def seconds(self) -> float:
        """How long the run's engines have run, in this attempt and all earlier ones."""
        return self._run.seconds + time.monotonic() - self._began

    def _stamp(self) -> tuple[int, int] | None:
        with suppress(FileNotFoundError):
            status = (self._out / MANIFEST).lstat()
            return status.st_ino, status.st_mtime_ns
        return None

    @staticmethod
    def _warnings_in(manifest: Manifest | None) -> list[dict[str, Any]]:
        """As findings. A model's code can write the manifest, so their number and length are limited."""
        found = manifest.warnings[-_MOST_WARNINGS:] if manifest else []
        return [warning(each.code[:40], each.message[:2000].replace("\x00", "")).model_dump() for each in found]

    def poll(self) -> bool:
        """Update `tick` from the manifest. Returns whether the manifest has changed, as it does with each new chunk."""
        if (stamp := self._stamp()) == self._seen:
            return False
        self._seen, manifest = stamp, read_manifest(self._out)
        self._warnings = self._warnings_in(manifest)
        tick = max(0, min(manifest.tick, self._run.ticks)) if manifest else self._run.first_tick
        if tick < self.tick:  # a resumed engine drops what lies past its checkpoint
            self._chunks.clear()
        if tick != self.tick or not self._chunks:
            self.tick, self._moved_at = tick, time.monotonic()
            self._chunks.append((self._moved_at, tick))
        return True

    def columns(self) -> dict[str, Any]:
        """The progress as values for the run's row. Getting further than ever before resets its interruptions."""
        kept = [tick for tick in checkpoint_ticks(self._out) if tick <= self._run.ticks]
        columns: dict[str, Any] = {
            "tick": self.tick,
            "seconds": round(self.seconds, 1),
            "checkpoint_tick": max(kept, default=None),
        }
        columns |= {"findings": self._run.findings + self._warnings} if self._warnings else {}
        if len(self._chunks) > 1:
            (then, first), (latest, last) = self._chunks[0], self._chunks[-1]
            columns["seconds_left"] = round((self._run.ticks - last) * (latest - then) / (last - first), 1)
        if self.tick > self._furthest:
            self._furthest = self.tick
            columns |= {"furthest_tick": self.tick, "interruptions": 0}
        return columns

    def _is_waiting(self, seconds: float) -> bool:
        """Whether the status file changed in the last `seconds`, as it does while a run waits for a clock or people."""
        with suppress(FileNotFoundError):
            return time.time() - (self._out / STATUS).lstat().st_mtime < seconds
        return False

    def check_limits(self) -> None:
        """Raise UserError if the run has used up its wall time, or has stored no new tick for too long."""
        wall, stall, moment = self._resources.wall_seconds, self._resources.stall_seconds, time.monotonic()
        if wall and self.seconds > wall:
            raise UserError(
                f"The run used up its wall time of {wall:,} s at tick {self.tick:,}. "
                "Resume it with a NodeConfig that has more, unless the model is in an endless loop."
            )
        between_chunks = 1 + (self._moved_at - self._began) / 250  # chunks grow longer as a run goes on
        if moment - self._moved_at > stall + between_chunks and not self._is_waiting(stall + between_chunks):
            raise UserError(
                f"The run has not got past tick {self.tick:,} for {stall:,} s. Look for an endless loop in the model. "
                "If a tick does take that long, raise the NodeConfig's stall_seconds."
            )
