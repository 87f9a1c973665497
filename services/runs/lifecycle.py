"""A run's life. Every change of state is one conditional update, so that two processes cannot both make it."""

from __future__ import annotations

import enum
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, update
from sqlalchemy.orm import Session

from services.database import hurry, now
from services.tables.runs import ACTIVE, ENDED, RunState, SimulationRun
from shuttle.job import Failure

MAX_INTERRUPTIONS = 3


class Step(enum.Enum):
    """The states that each step leads from, and the one that it leads to."""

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
    """A worker's right to a run. It lapses when the run is cancelled, or queued again."""

    run_id: str
    attempt: int

    @property
    def holds(self) -> ColumnElement[bool]:
        run = SimulationRun
        return (run.id == self.run_id) & (run.attempt == self.attempt) & run.state.in_(ACTIVE)


def advance(session: Session, run: str | Claim, step: Step, **columns: Any) -> bool:
    """False, with nothing changed, if the run is in no state that this step leads from, or the claim has lapsed."""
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
    """Store progress, and learn the run's state. None if the claim has lapsed."""
    hurry(session.connection())
    change = update(SimulationRun).where(claim.holds).values(heartbeat_at=now(), **columns)
    state = session.scalar(change.returning(SimulationRun.state))
    session.commit()
    return None if state is None else RunState(state)


def interrupt(session: Session, claim: Claim, cause: str) -> bool:
    """Queue a run again after a fault that was not its own, unless it has met too many without getting further."""
    count = session.get_one(SimulationRun, claim.run_id, populate_existing=True).interruptions + 1
    if count > MAX_INTERRUPTIONS:
        message = f"{cause} That happened {count} times with no progress in between, so the run was given up."
        return advance(session, claim, Step.FAIL, failure=Failure(message=message).model_dump())
    return advance(session, claim, Step.REQUEUE, interruptions=count) or advance(session, claim, Step.PAUSE)
