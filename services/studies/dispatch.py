"""A worker's share of the studies: runs their algorithms, and keeps engines for them in the room that runs leave."""

from __future__ import annotations

import time
from collections import Counter
from collections.abc import Callable, Sequence
from datetime import timedelta

from sqlalchemy import select, update
from sqlalchemy.orm import Session

from services.database import now, take_turn
from services.platform import Platform
from services.runners.resources import Resources
from services.runners.runner import Runner
from services.runs.queue import Entry, Queue, Room
from services.studies.lifecycle import Step, advance
from services.studies.tasks import Evaluating, Steering, dismiss
from services.tables.runs import Worker
from services.tables.studies import GOING, Study, StudyEngine, StudyState, Totals

_IDLE_SECONDS = 120  # for so long, an engine waits for an algorithm that thinks
_TURN_SECONDS = 60  # for so long, an engine keeps its room from a study that has none
_LEAVING_SECONDS = 8


def need_of(study: Study, worker: Worker) -> Room:
    resources = Resources.model_validate(study.resources)
    return Entry(study.id, study.user_id, None, 0, study.created_at, resources).need(worker)


def _is_external(study: Study) -> bool:
    return bool(study.definition["algorithm"]["name"] == "external")


class StudyDispatcher:
    def __init__(self, platform: Platform, runner: Runner, name: str, wake: Callable[[], None]) -> None:
        self._platform, self._runner, self._name, self._wake = platform, runner, name, wake
        self._steering: list[Steering] = []
        self._engines: list[Evaluating] = []
        self._served: dict[str, float] = {}  # when each study last got an engine here
        self._beat_due = 0.0

    def turn(self) -> None:
        """Called every second, and whenever the worker is woken."""
        self._steering = [duty for duty in self._steering if not duty.is_over]
        self._engines = [duty for duty in self._engines if not duty.is_over]
        with self._platform.session() as session:
            if time.monotonic() >= self._beat_due:
                self._beat(session)
                self._beat_due = time.monotonic() + min(2, self._platform.settings.lease_seconds / 6)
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
                for duty in self._engines:
                    duty.shift.leaving.set()

    def _beat(self, session: Session) -> None:
        """Also rescues what silent workers held, and what this worker's name holds without it."""
        mine = [duty.engine_id for duty in self._engines]
        if mine or self._steering:
            session.execute(update(StudyEngine).where(StudyEngine.id.in_(mine)).values(heartbeat_at=now()))
            for duty in self._steering:
                held = update(Study).filter_by(id=duty.study.id, attempt=duty.study.attempt, worker=self._name)
                session.execute(held.values(heartbeat_at=now()))
            session.commit()
        stale = now() - timedelta(seconds=self._platform.settings.lease_seconds)
        listed = session.execute(
            select(StudyEngine.id, StudyEngine.study_id, StudyEngine.worker, StudyEngine.heartbeat_at)
        ).all()
        for engine_id, study_id, worker, heartbeat in listed:
            if engine_id not in mine and (heartbeat < stale or worker == self._name):
                dismiss(self._platform, study_id, engine_id)
        for engine in self._engines:
            if engine.engine_id not in {row.id for row in listed}:  # another worker took this one for lost
                engine.shift.stopping.set()
        claims = {(duty.study.id, duty.study.attempt) for duty in self._steering}
        lost = (Study.worker == self._name) | (Study.worker.is_not(None) & (Study.heartbeat_at < stale))
        for study_id, attempt in session.execute(
            select(Study.id, Study.attempt).filter_by(state=StudyState.RUNNING).where(lost)
        ).all():
            if (study_id, attempt) not in claims:
                advance(session, study_id, Step.REQUEUE, Study.attempt == attempt)

    def _follow(self, session: Session, going: dict[str, Study]) -> None:
        """A pause lets the evaluations in hand end. Anything else that halts a study stops them."""
        for duty in self._steering:
            study = going.get(duty.study.id)
            if study is None or (study.worker, study.attempt) != (self._name, duty.study.attempt):
                duty.shift.stopping.set()
        for engine in self._engines:
            if engine.study.id not in going:
                state = session.scalar(select(Study.state).filter_by(id=engine.study.id))
                (engine.shift.leaving if state in (StudyState.PAUSED, *GOING) else engine.shift.stopping).set()
            elif (since := engine.shift.idle_since) and time.monotonic() - since > _IDLE_SECONDS:
                engine.shift.leaving.set()

    def _claim(self, session: Session, study: Study) -> None:
        if _is_external(study):
            advance(session, study.id, Step.CLAIM)
            return
        busy = sum(duty.study.user_id == study.user_id for duty in self._steering)
        unchanged = Study.attempt == study.attempt, Study.heartbeat_at == study.heartbeat_at
        if busy < self._platform.settings.max_running_per_user and advance(
            session, study.id, Step.CLAIM, *unchanged, worker=self._name, attempt=study.attempt + 1
        ):
            study.attempt += 1
            self._steering.append(Steering(self._platform, self._runner, study, self._wake))
            self._steering[-1].start()

    def _next(
        self, session: Session, room: Room, worker: Worker, rows: Sequence[tuple[Study, Totals]]
    ) -> tuple[Study | None, Counter[str]]:
        """The study that is next to get an engine: that of the user with the fewest. And how many each has."""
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
        """Runs go first: an engine leaves after its evaluation when a run waits for its room."""
        while True:
            queue = Queue(session, self._platform.settings)
            if queue.waits_for_engines(worker):
                return self._make_room(self._engines) if queue.next_for(self._name) is None else None
            study, counts = self._next(session, queue.room(worker, engines=False), worker, rows)
            if study is None:
                return None
            if not queue.room(worker).holds(need := need_of(study, worker)):
                return self._make_room([duty for duty in self._engines if self._yields(duty, study, counts)])
            take_turn(session.connection(), "queue")
            if self._next(session, queue.room(worker, engines=False), worker, rows)[0] is not study:
                return session.commit()  # another worker was quicker
            row = StudyEngine(study_id=study.id, worker=self._name, heartbeat_at=now(), **vars(need))
            session.add(row)
            session.commit()
            duty = Evaluating(self._platform, self._runner, study, self._wake)
            duty.engine_id, self._served[study.id] = row.id, time.monotonic()
            self._engines.append(duty)
            duty.start()

    def _yields(self, duty: Evaluating, to: Study, counts: Counter[str]) -> bool:
        if duty.study.id == to.id:
            return False
        is_idle = time.monotonic() - (duty.shift.idle_since or time.monotonic()) > 5
        has_had_turn = not counts[to.id] and time.monotonic() - duty.began > _TURN_SECONDS
        return is_idle or has_had_turn or counts[duty.study.id] > counts[to.id] + 1

    def _make_room(self, engines: Sequence[Evaluating]) -> None:
        """One at a time, and an idle one first."""
        if engines and not any(duty.shift.leaving.is_set() for duty in self._engines):
            min(engines, key=lambda duty: (duty.shift.idle_since is None, duty.began)).shift.leaving.set()

    def stop(self) -> None:
        """Work in hand goes back to its study, for another worker or the next start."""
        for duty in (*self._steering, *self._engines):
            duty.shift.stopping.set()

    def leave(self) -> None:
        deadline = time.monotonic() + _LEAVING_SECONDS
        for duty in (*self._engines, *self._steering):
            duty.join(max(0, deadline - time.monotonic()))
