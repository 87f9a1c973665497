"""A run's state machine. Every change is one conditional update, so that two processes cannot both make it.

Every function commits `session`. `columns` are further values to store in the run's row in the same update.
"""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, update
from sqlalchemy.orm import Session

from services.database import now, skip_disk_sync
from services.tables.runs import ACTIVE, ENDED, RunState, SimulationRun
from shuttle.job import Failure

MAX_INTERRUPTIONS = 3


class Step(enum.Enum):
    """A change of a run's state. Its value is the states that it leads from, and the state that it leads to."""

    CLAIM = (RunState.QUEUED,), RunState.PREPARING
    LAUNCH = (RunState.PREPARING,), RunState.RUNNING
    HOLD = (RunState.QUEUED, RunState.PREPARING), RunState.PAUSED
    ASK_TO_PAUSE = (RunState.RUNNING,), RunState.PAUSING
    PAUSE = (RunState.PAUSING,), RunState.PAUSED
    RESUME = (RunState.PAUSED, RunState.FAILED, RunState.CANCELLED), RunState.QUEUED
    REQUEUE = (RunState.PREPARING, RunState.RUNNING), RunState.QUEUED
    FINISH = (RunState.RUNNING, RunState.PAUSING), RunState.FINISHED
    FAIL = ACTIVE, RunState.FAILED
    CANCEL = (RunState.QUEUED, RunState.PAUSED, *ACTIVE), RunState.CANCELLED


@dataclass(frozen=True)
class Claim:
    """A worker's right to one attempt at a run. It lapses when the run ends, is paused, or is queued again."""

    run_id: str
    attempt: int

    @property
    def holds(self) -> ColumnElement[bool]:
        """The SQL condition that selects the run as long as this claim is valid."""
        run = SimulationRun
        return (run.id == self.run_id) & (run.attempt == self.attempt) & run.state.in_(ACTIVE)


def advance(session: Session, run: str | Claim, step: Step, **columns: Any) -> bool:
    """Apply `step` to `run`, which is a run's id or a worker's claim.

    Returns False, with nothing changed, if the step does not lead from the run's state or the claim has lapsed.
    """
    sources, state = step.value
    this = run.holds if isinstance(run, Claim) else SimulationRun.id == run
    stamps = {"ended_at": now() if state in ENDED else None, "heartbeat_at": now()}
    if state not in ACTIVE:
        stamps["seconds_left"] = None
    change = update(SimulationRun).where(this, SimulationRun.state.in_(sources)).values(state=state, **stamps | columns)
    changed = session.scalar(change.returning(SimulationRun.id)) is not None
    session.commit()
    return changed


def report(session: Session, claim: Claim, **columns: Any) -> RunState | None:
    """Store progress and a heartbeat under `claim`, and return the run's state. None if the claim has lapsed.

    A cancelled run's engine stores ticks until it is stopped, so its progress is still taken from the same attempt.
    """
    skip_disk_sync(session.connection())
    change = update(SimulationRun).where(claim.holds).values(heartbeat_at=now(), **columns)
    state = session.scalar(change.returning(SimulationRun.state))
    if state is None and columns:
        cancelled = update(SimulationRun).filter_by(id=claim.run_id, attempt=claim.attempt, state=RunState.CANCELLED)
        session.execute(cancelled.values(columns | {"seconds_left": None}))
    session.commit()
    return None if state is None else RunState(state)


def interrupt(session: Session, claim: Claim, cause: str) -> bool:
    """Queue the run of `claim` again after a fault that was not its own. A run that was pausing is paused instead.

    After more than MAX_INTERRUPTIONS faults with no progress in between, the run fails, with the sentence `cause` in
    its message. Returns False if the claim has lapsed.
    """
    count = session.get_one(SimulationRun, claim.run_id, populate_existing=True).interruptions + 1
    if count > MAX_INTERRUPTIONS:
        message = f"{cause} That happened {count} times with no progress in between, so the run was given up."
        return advance(session, claim, Step.FAIL, failure=Failure(message=message).model_dump())
    return advance(session, claim, Step.REQUEUE, interruptions=count) or advance(session, claim, Step.PAUSE)
