"""How a worker picks runs from SQL. It also sends its heartbeat, and queues the runs of lost workers again."""

from __future__ import annotations

import logging
import threading
import time
from datetime import timedelta

from sqlalchemy import ColumnElement, select, update
from sqlalchemy.orm import Session

from services.database import now, skip_disk_sync
from services.platform import Platform
from services.runners.runner import Runner, note
from services.runs.folders import free_disk_mb
from services.runs.lifecycle import Claim, interrupt, report
from services.runs.queue import Room, claim_next
from services.runs.tasks import Execution
from services.tables.runs import ACTIVE, SimulationRun, Worker

_LEAVING_SECONDS = 100


class Dispatcher:
    """Claims the runs that one worker has room for, and executes each in a thread of its own."""

    def __init__(self, platform: Platform, runner: Runner, name: str, room: Room) -> None:
        """Prepare to take runs.

        Args:
            platform: The database, files and settings.
            runner: Starts the engines.
            name: The worker's name, which no other living worker has.
            room: All the CPUs and memory that the worker offers.
        """
        self._platform, self._runner, self._name, self._room = platform, runner, name, room
        self._threads: dict[Claim, threading.Thread] = {}
        self._leaving = threading.Event()
        self._heartbeat_due = 0.0
        self._runs = platform.files.run("any").parent
        self._runs.mkdir(exist_ok=True)

    def turn(self) -> None:
        """Send a heartbeat if one is due, and start every run that fits. It does not wait for the runs.

        The worker calls this every second, and whenever the broker wakes it.
        """
        self._threads = {claim: thread for claim, thread in self._threads.items() if thread.is_alive()}
        with self._platform.session() as session:
            if time.monotonic() >= self._heartbeat_due:
                self._heartbeat(session)
                self._rescue(session)
                self._heartbeat_due = time.monotonic() + min(2, self._platform.settings.lease_seconds / 6)
            while claim := claim_next(session, self._platform.settings, self._name):
                execution = Execution(self._platform, self._runner, claim, self._leaving)
                self._threads[claim] = threading.Thread(target=execution.run, name=f"run {claim.run_id}", daemon=True)
                self._threads[claim].start()

    def _heartbeat(self, session: Session) -> None:
        skip_disk_sync(session.connection())
        worker = session.scalar(select(Worker).where(Worker.name == self._name)) or Worker(name=self._name)
        worker.runner, worker.free_disk_mb = self._platform.settings.runner, free_disk_mb(self._runs)
        worker.cpus, worker.memory_mb, worker.heartbeat_at = self._room.cpus, self._room.memory_mb, now()
        session.add(worker)
        session.commit()
        for claim in self._threads:  # compiling data or building an image may take longer than a lease
            report(session, claim)

    def _rescue(self, session: Session) -> None:
        """Interrupt the runs whose worker is silent, and those under this worker's name that it has no thread for."""
        run, lease = SimulationRun, timedelta(seconds=self._platform.settings.lease_seconds)
        lost: ColumnElement[bool] = (run.heartbeat_at < now() - lease) | (run.worker == self._name)
        found = session.execute(select(run.id, run.attempt, run.worker).where(run.state.in_(ACTIVE), lost)).all()
        for run_id, attempt, worker in found:
            cause = f"The worker {worker} was lost."
            if (claim := Claim(run_id, attempt)) not in self._threads and interrupt(session, claim, cause):
                logging.getLogger(__name__).warning("Run %s was interrupted. %s", run_id, cause)
                note(self._platform.files.run(run_id), cause)

    def leave(self) -> None:
        """Shut down: each run writes a checkpoint and goes back to the queue, for another worker or the next start.

        Blocks until the runs have stopped, or for 100 s at most, and then marks the worker as not alive.
        """
        self._leaving.set()
        deadline = time.monotonic() + _LEAVING_SECONDS
        for thread in self._threads.values():
            thread.join(max(0, deadline - time.monotonic()))
        with self._platform.session() as session:
            session.execute(update(Worker).where(Worker.name == self._name).values(heartbeat_at=None))
            session.commit()
