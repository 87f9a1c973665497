"""How a worker picks studies from SQL. It runs their algorithms, and keeps their engines in the room left by runs."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from datetime import timedelta

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from exploration.definition import Definition
from exploration.queues import Stopped
from services.database import now, take_lock
from services.platform import Platform
from services.runners.resources import Resources
from services.runners.runner import Runner
from services.runs.queue import Entry, Queue, Room
from services.studies.ledger import Ledger
from services.studies.lifecycle import Step, advance
from services.studies.tasks import EvaluationThread, SteeringThread, remove_engine
from services.studies.variants import queue_replicates
from services.tables.experiments import Experiment
from services.tables.runs import Worker
from services.tables.studies import GOING, Study, StudyEngine, StudyState, Totals

_IDLE_SECONDS = 120  # how long an idle engine waits for the algorithm's next points
_TURN_SECONDS = 60  # how long an engine may keep its room while another study has no engine
_LEAVING_SECONDS = 8


def need_of(study: Study, worker: Worker) -> Room:
    """The room that one engine of `study` takes on `worker`, by the same rule as for a run."""
    resources = Resources.model_validate(study.resources)
    return Entry(study.id, study.user_id, None, 0, study.created_at, resources).need(worker)


def _is_external(study: Study) -> bool:
    return bool(study.definition["algorithm"]["name"] == "external")


class StudyDispatcher:
    """Starts and stops one worker's threads for studies, and shares its free room between their engines."""

    def __init__(self, platform: Platform, runner: Runner, name: str, wake: Callable[[], None]) -> None:
        """Prepare to take studies.

        Args:
            platform: The database, files and settings.
            runner: Starts the engines.
            name: The worker's name, which no other living worker has.
            wake: Makes the worker call `turn` soon. Threads call it when they end or have new points.
        """
        self._platform, self._runner, self._name, self._wake = platform, runner, name, wake
        self._steering: list[SteeringThread] = []
        self._engines: list[EvaluationThread] = []
        self._served: dict[str, float] = {}  # when each study last got an engine here
        self._heartbeat_due = 0.0

    def turn(self) -> None:
        """Send heartbeats, claim queued studies, and start or stop engines. It does not wait for any thread.

        The worker calls this every second, and whenever it is woken.
        """
        self._steering = [thread for thread in self._steering if not thread.is_over]
        self._engines = [thread for thread in self._engines if not thread.is_over]
        with self._platform.session() as session:
            if time.monotonic() >= self._heartbeat_due:
                self._heartbeat(session)
                self._heartbeat_due = time.monotonic() + min(2, self._platform.settings.lease_seconds / 6)
            going = select(Study, Totals).join(Totals).where(Study.state.in_(GOING)).order_by(Study.created_at)
            rows = [(study, totals) for study, totals in session.execute(going)]
            session.expunge_all()  # threads keep these rows
            self._follow(session, {study.id: study for study, _ in rows})
            worker = session.scalar(select(Worker).filter_by(name=self._name)) if rows else None
            if worker is None:
                return
            is_open = not worker.draining and worker.free_disk_mb >= self._platform.settings.min_free_disk_mb
            for study, totals in rows:
                if _is_external(study) and totals.results >= study.definition["budget"]:
                    advance(session, study.id, Step.FINISH, Study.heartbeat_at == study.heartbeat_at)
                elif study.state == StudyState.QUEUED and is_open:
                    self._claim(session, study)
            if is_open:
                self._share_room(session, worker, rows)
            else:
                for thread in self._engines:
                    thread.signals.leaving.set()

    def _heartbeat(self, session: Session) -> None:
        """Renew this worker's leases. Free the work of silent workers, and that under this name which has no thread."""
        mine = [thread.engine_id for thread in self._engines]
        if mine or self._steering:
            session.execute(update(StudyEngine).where(StudyEngine.id.in_(mine)).values(heartbeat_at=now()))
            for thread in self._steering:
                held = update(Study).filter_by(id=thread.study.id, attempt=thread.study.attempt, worker=self._name)
                session.execute(held.values(heartbeat_at=now()))
            session.commit()
        stale = now() - timedelta(seconds=self._platform.settings.lease_seconds)
        listed = session.execute(
            select(StudyEngine.id, StudyEngine.study_id, StudyEngine.worker, StudyEngine.heartbeat_at)
        ).all()
        for engine_id, study_id, worker, heartbeat in listed:
            if engine_id not in mine and (heartbeat < stale or worker == self._name):
                remove_engine(self._platform, study_id, engine_id)
        for engine in self._engines:
            if engine.engine_id not in {row.id for row in listed}:  # another worker declared it lost
                engine.signals.stopping.set()
        claims = {(thread.study.id, thread.study.attempt) for thread in self._steering}
        lost = (Study.worker == self._name) | (Study.worker.is_not(None) & (Study.heartbeat_at < stale))
        for study_id, attempt in session.execute(
            select(Study.id, Study.attempt).filter_by(state=StudyState.RUNNING).where(lost)
        ).all():
            if (study_id, attempt) not in claims:
                advance(session, study_id, Step.REQUEUE, Study.attempt == attempt)

    def _follow(self, session: Session, going: dict[str, Study]) -> None:
        """Stop the threads that are no longer needed. Only a pause lets the current evaluations end first."""
        for thread in self._steering:
            study = going.get(thread.study.id)
            if study is None or (study.worker, study.attempt) != (self._name, thread.study.attempt):
                thread.signals.stopping.set()
        for engine in self._engines:
            if engine.study.id not in going:
                state = session.scalar(select(Study.state).filter_by(id=engine.study.id))
                (engine.signals.leaving if state in (StudyState.PAUSED, *GOING) else engine.signals.stopping).set()
            elif (since := engine.signals.idle_since) and time.monotonic() - since > _IDLE_SECONDS:
                engine.signals.leaving.set()

    def _claim(self, session: Session, study: Study) -> None:
        if isinstance(study, Experiment):  # it has no algorithm, and its runs are known
            session.commit()  # since the ledger has a connection of its own
            with suppress(Stopped):
                queue_replicates(Ledger(self._platform.database, study.id, Definition.model_validate(study.definition)))
            advance(session, study.id, Step.CLAIM, Study.heartbeat_at == study.heartbeat_at)
            self._wake()
            return
        if _is_external(study):
            advance(session, study.id, Step.CLAIM)
            return
        busy = sum(thread.study.user_id == study.user_id for thread in self._steering)
        unchanged = Study.attempt == study.attempt, Study.heartbeat_at == study.heartbeat_at
        if busy < self._platform.settings.max_running_per_user and advance(
            session, study.id, Step.CLAIM, *unchanged, worker=self._name, attempt=study.attempt + 1
        ):
            study.attempt += 1
            self._steering.append(SteeringThread(self._platform, self._runner, study, self._wake))
            self._steering[-1].start()

    def _next(
        self, session: Session, room: Room, worker: Worker, rows: Sequence[tuple[Study, Totals]]
    ) -> tuple[Study | None, Counter[str]]:
        """The study that gets the next engine, which is of the user with the fewest, and each study's engine count."""
        engines = session.execute(select(StudyEngine.study_id, Study.user_id).join(Study)).all()
        counts, by_user = Counter(row.study_id for row in engines), Counter(row.user_id for row in engines)
        wanting = [
            study
            for study, totals in rows
            if counts[study.id] < min(totals.waiting, study.most_engines or totals.waiting)
            and by_user[study.user_id] < self._platform.settings.max_running_per_user
            and room.holds(need_of(study, worker))
        ]
        order = {
            study.id: (by_user[study.user_id], counts[study.id], self._served.get(study.id, 0)) for study in wanting
        }
        return min(wanting, key=lambda study: order[study.id], default=None), counts

    def _share_room(self, session: Session, worker: Worker, rows: Sequence[tuple[Study, Totals]]) -> None:
        """Start engines while there is room. Runs go first: an engine leaves after its evaluation if a run waits."""
        while True:
            queue = Queue(session, self._platform.settings)
            if queue.waits_for_engines(worker):
                return self._make_room(self._engines) if queue.next_for(self._name) is None else None
            study, counts = self._next(session, queue.room(worker, engines=False), worker, rows)
            if study is None:
                return None
            if not queue.room(worker).holds(need := need_of(study, worker)):
                return self._make_room([thread for thread in self._engines if self._yields(thread, study, counts)])
            take_lock(session.connection(), "queue")
            if self._next(session, queue.room(worker, engines=False), worker, rows)[0] is not study:
                return session.commit()  # another worker was quicker
            row = StudyEngine(study_id=study.id, worker=self._name, heartbeat_at=now(), **vars(need))
            session.add(row)
            session.commit()
            thread = EvaluationThread(self._platform, self._runner, study, self._wake)
            thread.engine_id, self._served[study.id] = row.id, time.monotonic()
            self._engines.append(thread)
            thread.start()

    def _yields(self, thread: EvaluationThread, to: Study, counts: Counter[str]) -> bool:
        """Whether the engine of `thread` should give its room to the study `to`."""
        if thread.study.id == to.id:
            return False
        is_idle = time.monotonic() - (thread.signals.idle_since or time.monotonic()) > 5
        has_had_turn = not counts[to.id] and time.monotonic() - thread.began > _TURN_SECONDS
        return is_idle or has_had_turn or counts[thread.study.id] > counts[to.id] + 1

    def _make_room(self, engines: Sequence[EvaluationThread]) -> None:
        """Ask one of `engines` to leave, an idle one if possible, unless an engine is already leaving."""
        if engines and not any(thread.signals.leaving.is_set() for thread in self._engines):
            min(engines, key=lambda thread: (thread.signals.idle_since is None, thread.began)).signals.leaving.set()

    def stop(self) -> None:
        """Tell all threads to stop at once. Their work goes back to its study, for another worker or the next start."""
        for thread in (*self._steering, *self._engines):
            thread.signals.stopping.set()

    def leave(self) -> None:
        """After `stop`, wait for the threads to end, for 8 s at most."""
        deadline = time.monotonic() + _LEAVING_SECONDS
        for thread in (*self._engines, *self._steering):
            thread.join(max(0, deadline - time.monotonic()))
