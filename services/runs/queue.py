"""Decides which run goes next, and why the others wait. Workers and the API apply the same rules to the same rows.

`worker` is a worker's row unless a function says otherwise, and `settings` holds the quotas and the lease time.
"""

from __future__ import annotations

from collections import Counter
from dataclasses import dataclass
from datetime import datetime, timedelta

from sqlalchemy import func, select
from sqlalchemy.orm import Session

from services.database import now, take_lock
from services.runners.resources import Resources
from services.runs.lifecycle import Claim, Step, advance
from services.settings import Settings
from services.tables.plays import AWAKE, Play, PlayState
from services.tables.runs import ACTIVE, RunState, SimulationRun, Worker
from services.tables.studies import StudyEngine

_MB_PER_RANK = 512  # set aside for a run that names no memory
_OVERTAKING_TIME = timedelta(minutes=10)  # how long smaller runs may overtake one that waits for room


@dataclass(frozen=True)
class Room:
    """An amount of CPUs and memory: what a worker has, or what a run needs."""

    cpus: float
    memory_mb: int

    def holds(self, other: Room) -> bool:
        """Whether `other` fits into this, in both CPUs and memory."""
        return other.cpus <= self.cpus + 1e-9 and other.memory_mb <= self.memory_mb

    def __str__(self) -> str:
        return f"{self.cpus:g} CPU{'s' * (self.cpus != 1)} and {self.memory_mb:,} MB"


@dataclass(frozen=True)
class Entry:
    """A waiting or active run or play, as the queue sees it. `since` is its last heartbeat or change of state."""

    id: str
    user_id: str
    worker: str | None
    attempt: int
    since: datetime
    resources: Resources

    def need(self, worker: Worker) -> Room:
        """The room that the run takes on the worker.

        What the NodeConfig leaves out is capped at the worker's size, so that four ranks also run on two cores.
        """
        asked = self.resources
        return Room(
            asked.cpus * asked.nodes if asked.cpus else min(asked.ranks, worker.cpus),
            asked.memory_mb * asked.nodes if asked.memory_mb else min(asked.ranks * _MB_PER_RANK, worker.memory_mb),
        )

    def suits(self, worker: Worker) -> bool:
        """Whether the run would fit on the worker if nothing else ran there."""
        return Room(worker.cpus, worker.memory_mb).holds(self.need(worker))


def is_alive(worker: Worker, settings: Settings) -> bool:
    """Whether the worker has sent a heartbeat within the lease time."""
    return worker.heartbeat_at is not None and (now() - worker.heartbeat_at).total_seconds() < settings.lease_seconds


class Queue:
    """The queue at one moment. Users with fewer active runs go first, and then the oldest run.

    A play counts as a run for room and quotas, and goes before those that wait.

    Attributes:
        active: The runs that workers have claimed.
        waiting: The queued runs, in the order in which they are considered.
        positions: The index in `waiting` of each run id.
    """

    def __init__(self, session: Session, settings: Settings) -> None:
        """Read the runs, the plays, the living workers and the engines of studies from `session`."""
        run, self._settings = SimulationRun, settings
        since = func.coalesce(run.heartbeat_at, run.created_at)
        rows = session.execute(
            select(run.id, run.user_id, run.worker, run.attempt, since, run.resources, run.state)
            .where(run.state.in_((RunState.QUEUED, *ACTIVE)))
            .order_by(run.created_at, run.number)
        )
        self.active: list[Entry] = []
        self.waiting: list[Entry] = []
        for run_id, user_id, worker, attempt, moment, resources, state in rows:
            entry = Entry(run_id, user_id, worker, attempt, moment, Resources.model_validate(resources))
            (self.waiting if state == RunState.QUEUED else self.active).append(entry)
        self._plays: list[Entry] = []
        self._waiting_plays: list[Entry] = []
        columns = Play.id, Play.user_id, Play.worker, Play.attempt, Play.heartbeat_at, Play.resources, Play.state
        for row in session.execute(select(*columns).where(Play.state.in_(AWAKE)).order_by(Play.heartbeat_at)):
            asked = Resources.model_validate(row.resources)
            entry = Entry(row.id, row.user_id, row.worker, row.attempt, row.heartbeat_at, asked)
            (self._waiting_plays if row.state == PlayState.WAITING else self._plays).append(entry)
        self._running = Counter(entry.user_id for entry in (*self.active, *self._plays))
        self.waiting.sort(key=lambda entry: self._running[entry.user_id])
        self.positions = {entry.id: index for index, entry in enumerate(self.waiting)}
        workers = session.scalars(select(Worker).execution_options(populate_existing=True))
        self._workers = [worker for worker in workers if is_alive(worker, settings)]
        self._engines = session.execute(select(StudyEngine.worker, StudyEngine.cpus, StudyEngine.memory_mb)).all()

    def used(self, worker: Worker, *, engines: bool = True) -> Room:
        """The room that runs and plays take on the worker, plus that of the engines of studies if `engines`."""
        needs = [entry.need(worker) for entry in (*self.active, *self._plays) if entry.worker == worker.name]
        needs += [Room(row.cpus, row.memory_mb) for row in self._engines if engines and row.worker == worker.name]
        return Room(sum(need.cpus for need in needs), sum(need.memory_mb for need in needs))

    def room(self, worker: Worker, *, engines: bool = True) -> Room:
        """The room that is free on the worker. Without `engines`, that of the engines of studies counts as free."""
        used = self.used(worker, engines=engines)
        return Room(worker.cpus - used.cpus, worker.memory_mb - used.memory_mb)

    def _has_room(self, worker: Worker, entry: Entry) -> bool:
        return self.room(worker).holds(entry.need(worker))

    def waits_for_engines(self, worker: Worker) -> bool:
        """Whether a waiting run or play could start on the worker if the engines of studies left."""
        room, waiting = self.room(worker, engines=False), (*self._waiting_plays, *self.waiting)
        return any(room.holds(entry.need(worker)) and not self._over_quota(entry) for entry in waiting)

    def waits_for_plays(self, name: str) -> bool:
        """Whether a run or play waits that the plays on the worker called `name` may be keeping from its turn."""
        worker, own = self._open_worker(name), {entry.user_id for entry in self._plays if entry.worker == name}
        return worker is not None and any(
            entry.user_id in own
            if self._over_quota(entry)
            else entry.suits(worker) and not self._has_room(worker, entry)
            for entry in (*self._waiting_plays, *self.waiting)
        )

    def _open_worker(self, name: str) -> Worker | None:
        return next((e for e in self._workers if e.name == name and not e.draining and self._has_disk(e)), None)

    def next_play_for(self, name: str) -> Entry | None:
        """The play that the worker called `name` should take now, or None."""
        if (worker := self._open_worker(name)) is None:
            return None
        return next((e for e in self._waiting_plays if self._has_room(worker, e) and not self._over_quota(e)), None)

    def _has_disk(self, worker: Worker) -> bool:
        return worker.free_disk_mb >= self._settings.min_free_disk_mb

    def _over_quota(self, entry: Entry) -> bool:
        return self._running[entry.user_id] >= self._settings.max_running_per_user

    def next_for(self, name: str) -> Entry | None:
        """The run that the worker called `name` should take now, or None.

        Smaller runs may overtake one that waits for room, but only for its first ten minutes.
        """
        if (worker := self._open_worker(name)) is None:
            return None
        for entry in self.waiting:
            if entry.suits(worker) and not self._over_quota(entry):
                if self._has_room(worker, entry):
                    return entry
                if now() - entry.since > _OVERTAKING_TIME:
                    break
        return None

    def reason(self, run_id: str) -> str | None:
        """Why the run `run_id` waits, in words for its user. None if it is not waiting."""
        if (position := self.positions.get(run_id)) is None:
            return None
        return self._reason(self.waiting[position], position)

    def reason_for_play(self, play_id: str) -> str:
        """Why the play `play_id` waits, in words for its user. It is empty if that is not waiting."""
        return next((self._reason(entry, 0) for entry in self._waiting_plays if entry.id == play_id), "")

    def _reason(self, entry: Entry, position: int) -> str:
        if not self._workers:
            return "No worker is running. Ask an admin to start one."
        if not (suitable := [worker for worker in self._workers if entry.suits(worker)]):
            largest = max(self._workers, key=lambda worker: (worker.cpus, worker.memory_mb))
            return (
                f"It needs {entry.need(largest)}, but the largest worker has {Room(largest.cpus, largest.memory_mb)}. "
                "Cancel it and resume it with a smaller NodeConfig, or ask an admin for a larger worker."
            )
        if self._over_quota(entry):
            most = self._settings.max_running_per_user
            return f"Each user may have {most} run{'s' * (most > 1)} going at once. It starts when one of them ends."
        if not (open_workers := [worker for worker in suitable if not worker.draining]):
            return "An admin has told the workers that could take it to take no more runs."
        if not (open_workers := [worker for worker in open_workers if self._has_disk(worker)]):
            return "The server's disk is full. Delete runs that you no longer need, or tell an admin."
        if position == 0 and any(self._has_room(worker, entry) for worker in open_workers):
            return "A worker is about to take it."
        ahead = "It is next" if position == 0 else f"{position} run{'s are' if position > 1 else ' is'} ahead of it"
        return f"It waits for a worker with {entry.need(open_workers[0])} free. {ahead}."


def claim_next(session: Session, settings: Settings, worker: str) -> Claim | None:
    """Claim the next run for the worker whose name is `worker`, and commit `session`. None if there is none for it.

    Workers claim under a lock, so that two of them cannot both give a user the last place of a quota.
    """
    if Queue(session, settings).next_for(worker) is None:
        return None
    take_lock(session.connection(), "queue")
    if (entry := Queue(session, settings).next_for(worker)) is None:
        session.commit()
        return None
    claim, started = Claim(entry.id, entry.attempt + 1), func.coalesce(SimulationRun.started_at, now())
    taken = advance(session, entry.id, Step.CLAIM, worker=worker, attempt=claim.attempt, started_at=started)
    return claim if taken else None
