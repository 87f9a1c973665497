"""The process of a play: `python -m exploration.playing.engine JOB`. Users' code runs here."""

from __future__ import annotations

import contextlib
import gc
import shutil
import time
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path

from pydantic import TypeAdapter

from deimos.compilation import Compilation
from exploration.playing.files import ASSIGNMENT, FRAME, RECORD, SNAPSHOT, STAGE, PlayAssignment, Snapshot
from exploration.playing.simulation import ConfiguredSimulation
from life_engine.base.errors import UserError
from life_engine.base.files import write_whole
from life_engine.base.indicators import IndicatorValue
from life_engine.behaviour.run_files import Inbox
from life_engine.distribution.cluster import Cluster
from life_engine.modelling.loading import load_model
from life_engine.results.planning import plan_results
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.play.records import PlayOrder, PlayStage
from life_engine.runtime.play.session import PlaySession
from life_engine.runtime.storing import StoredResults
from shuttle.job import Job
from shuttle.rank import main

_POLL_SECONDS = 0.004
_FRAME_SECONDS = 1 / 30
_RECORD_SECONDS = 1.0
_ORDERS = TypeAdapter[PlayOrder | Snapshot](PlayOrder | Snapshot)


class _Played(ConfiguredSimulation):
    """Keeps only the latest tick's indicators, since the session has taken what it charts from the others."""

    def _keep(self, indicators: Mapping[str, IndicatorValue]) -> None:
        if len(self._rows) > 1:
            self._rows[-1] = {}
        self._rows.append(indicators)


def _write_snapshot(manager: SimulationManager, folder: Path) -> None:
    for old in folder.parent.glob(SNAPSHOT.format("*")):
        shutil.rmtree(old, ignore_errors=True)
    tick = manager.container.tick
    inputs = replace(manager.inputs, output={}, clock=replace(manager.inputs.clock, ticks=tick + 1), warnings=())
    links = {name: each.count for name, each in manager.container.world.shown_links.items()}
    manifest = plan_results(manager.schema, inputs, manager.written_fields(), manager.cluster, tick, links)
    with contextlib.suppress(UserError):  # a failed indicator shows in the play itself, when it is due
        results = StoredResults(manager, folder, manifest)
        results.record(manager.indicators(everything=True), is_last=False)
        results.commit()


class _Screen:
    """Writes a session's files, often enough to look smooth, and for at most a third of the time."""

    def __init__(self, session: PlaySession, out: Path) -> None:
        self._session, self._out = session, out
        self._stage: PlayStage | None = None
        self._frame_due = self._record_due = 0.0
        self.is_stale = True

    def refresh(self, taken: int) -> None:
        if not self.is_stale or (began := time.monotonic()) < self._frame_due:
            return
        session = self._session
        frame = session.frame()
        frame.taken = taken
        if session.stage is not self._stage:
            self._stage = session.stage
            write_whole(self._out / STAGE, session.stage.model_dump_json())
        if not session.running or began >= self._record_due:  # before the frame, which a reader waits for
            write_whole(self._out / RECORD, session.record().model_dump_json())
            self._record_due = began + _RECORD_SECONDS
        write_whole(self._out / FRAME, frame.model_dump_json())
        steady = max(self._frame_due + _FRAME_SECONDS, began + _FRAME_SECONDS / 2)  # a tick delays each frame a little
        self._frame_due = max(steady, began + 3 * (time.monotonic() - began)) if session.running else began
        self.is_stale = False


def work(job: Job, _: Cluster) -> None:
    """Play the model of `job` on one process, until that is ended from outside."""
    assert job.compilation
    assignment, mapping = PlayAssignment.model_validate_json((job.out / ASSIGNMENT).read_bytes()), job.mapping
    if record := assignment.record:
        mapping = mapping.model_copy(update={"seed": record.seed, "parameters": record.parameters})
    simulation = _Played(load_model(job.model), mapping, Compilation(job.compilation), threads=job.threads)
    session = PlaySession(simulation, assignment.charts, assignment.limits)
    if record:
        session.repeat(record)
    inbox, screen = Inbox(job.out, _ORDERS.validate_json), _Screen(session, job.out)
    poll_due = 0.0
    while True:
        if time.monotonic() >= poll_due:
            poll_due = time.monotonic() + _POLL_SECONDS
            for number, order in inbox.arrived():
                screen.is_stale = True
                if isinstance(order, Snapshot):
                    _write_snapshot(simulation._manager, job.out / SNAPSHOT.format(number))
                    continue
                session.obey(order)
                if order.kind == "set_up":
                    gc.collect()  # reference cycles hold the last world's arrays
        screen.is_stale |= session.advance()
        screen.refresh(inbox.offset)
        if seconds := session.seconds_to_wait:
            time.sleep(min(seconds, _POLL_SECONDS))


if __name__ == "__main__":
    main(work)
