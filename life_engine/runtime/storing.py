"""The sink and the hook of a run that has a results folder: they store its results and its checkpoints."""

from __future__ import annotations

import sys
import time
from collections.abc import Mapping
from pathlib import Path

from life_engine.base.indicators import IndicatorValue
from life_engine.results.manifest import NAN_FIELD, PAUSE, Manifest, RankWork
from life_engine.results.writer import ResultWriter
from life_engine.runtime import checkpoints
from life_engine.runtime.hooks import Action, ResultSink, TickHook
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.nan_watch import NanWatch
from life_engine.runtime.stranded import NO_ROUTE, stranded_warnings
from life_engine.runtime.unsaved_state import UnsavedState

_CHUNK_SECONDS = 0.5  # at first. Chunks get longer as a run goes on, so that a week makes only a few thousand files


class StoredResults(ResultSink):
    """Records each tick in a results folder.

    Attributes:
        writer: The folder's writer.
        indicators: The values that were recorded last. Once the run has ended, it has all of them.
        chunk_due: When the next chunk should be written, by `time.monotonic`.
        nan_watch: Looks for the first field that becomes NaN.
    """

    def __init__(self, manager: SimulationManager, folder: Path, manifest: Manifest) -> None:
        """Store the results of `manager`, which is initialised, in `folder`, as its `manifest` plans."""
        self._manager, cluster = manager, manager.cluster
        kinds = {each.name: each.result for each in manager.schema.indicators}
        tables, manifest.notice = manager.container.tables, manager.notice
        self.writer = ResultWriter(
            folder,
            manifest,
            manager.inputs,
            cluster,
            indicators=kinds,
            tables=tables,
            links=manager.container.world.links,
        )
        self.indicators: Mapping[str, IndicatorValue] = {}
        self.nan_watch = NanWatch(manager, is_done=any(each.code == NAN_FIELD for each in manifest.warnings))
        self.chunk_due = self._began = time.monotonic()
        self._has_all_indicators = False
        self._counters_before = cluster.exchange_seconds, cluster.waiting_seconds, cluster.bytes_sent

    def record(self, indicators: Mapping[str, IndicatorValue], *, is_last: bool) -> None:
        tick = self._manager.container.tick
        self.writer.record_state(tick, self._manager.raster)
        self.writer.record_indicators(tick, indicators)
        self.nan_watch.look()
        self.indicators, self._has_all_indicators = indicators, is_last

    def end(self) -> None:
        manager, tick = self._manager, self._manager.container.tick
        if not self._has_all_indicators:
            self.indicators = manager.indicators(everything=True)
        self.writer.record_state(tick, manager.raster, the_rest=True)
        self.writer.end_at(tick)
        self.commit()
        for warning in stranded_warnings(manager.container.world) if manager.cluster.rank == 0 else ():
            print(f"Warning: {warning.message}", file=sys.stderr, flush=True)

    def commit(self) -> None:
        """Make all that is recorded readable. Collective."""
        cluster, (exchange, waiting, sent) = self._manager.cluster, self._counters_before
        exchange, waiting = cluster.exchange_seconds - exchange, cluster.waiting_seconds - waiting
        work = RankWork(
            compute_seconds=time.monotonic() - self._began - exchange - waiting,
            exchange_seconds=exchange,
            waiting_seconds=waiting,
            bytes_sent=cluster.bytes_sent - sent,
        )
        if warning := self.nan_watch.report():
            self.writer.warn(warning)
        others = [each for each in self.writer.manifest.warnings if each.code != NO_ROUTE]  # whose counts have grown
        self.writer.manifest.warnings[:] = others + stranded_warnings(self._manager.container.world)
        if self.writer.commit(work):
            now = time.monotonic()
            self.chunk_due = now + max(_CHUNK_SECONDS, (now - self._began) / 500)


class Saving(TickHook):
    """Between ticks, commits results and writes checkpoints when they are due, and pauses the run on request."""

    def __init__(
        self,
        manager: SimulationManager,
        results: StoredResults,
        folder: Path,
        unsaved: UnsavedState,
        *,
        every: int | None,
        seconds: float | None,
        saved_at: int | None,
        stop_at: int | None = None,
    ) -> None:
        """Prepare to save a run.

        Args:
            manager: The simulation.
            results: Its sink.
            folder: Its results folder, which holds the checkpoints, and where a file asks for a pause.
            unsaved: Tells whether the model has state that a checkpoint would lack.
            every: Write a checkpoint once in so many ticks.
            seconds: Also write one whenever so much time has passed since the last.
            saved_at: The tick of the folder's newest checkpoint, if the run resumes from that.
            stop_at: Pause at this tick, as if asked to.
        """
        self._manager, self._results, self._folder, self._unsaved = manager, results, folder, unsaved
        self._every, self._seconds, self._saved_tick = every, seconds, saved_at
        self._saved_time, self._stop_at = time.monotonic(), stop_at
        self._has_begun = self._has_stepped = False

    def after_tick(self) -> None:
        self._has_stepped = True

    def next_action(self) -> Action:
        manager, tick = self._manager, self._manager.container.tick
        if tick == self._stop_at:
            self.save()
            if manager.cluster.rank == 0:
                (self._folder / PAUSE).touch()  # by which the launcher tells a pause from a death
            return Action.PAUSE
        if not self._has_begun:  # there is nothing to save yet
            self._has_begun = True
            return Action.STEP
        answers = manager.cluster.gather((self._look_at_the_clock(), self._results.nan_watch.has_news))
        chunk_is_due, checkpoint_is_due, pause = answers[0][0]
        chunk_is_due |= any(has_news for _, has_news in answers)  # at once, since the next tick may fail on the NaN
        checkpoint_is_due |= self._has_stepped and self._every is not None and tick % self._every == 0
        self._has_stepped = False
        if chunk_is_due:
            self._results.commit()
        if checkpoint_is_due or pause:
            self.save()
        return Action.PAUSE if pause else Action.STEP

    def save(self) -> None:
        """Commit the results and write a checkpoint, unless this tick has one already. Collective."""
        manager, tick = self._manager, self._manager.container.tick
        if tick == self._saved_tick:
            return
        self._results.commit()
        manifest = self._results.writer.secure()
        self._saved_tick, self._saved_time = tick, time.monotonic()
        extras = {key: text for each in manager.extensions for key, text in each.checkpoint_state().items()}
        extras |= self._unsaved.checkpoint_state()
        checkpoints.save(manager.container.world, tick, manager.inputs, self._folder, manifest, extras)

    def _look_at_the_clock(self) -> tuple[bool, bool, bool]:
        """Whether it is time for a chunk, for a checkpoint, and to pause. Rank 0's answer counts for all."""
        now = time.monotonic()
        chunk = now >= self._results.chunk_due
        checkpoint = self._seconds is not None and now - self._saved_time >= self._seconds
        return chunk, checkpoint, chunk and (self._folder / PAUSE).exists()
