"""A run's life. Every change of state is one conditional update, so that two processes cannot both make it."""

from __future__ import annotations

import enum
from typing import Any

from sqlalchemy import update
from sqlalchemy.orm import Session

from services.database import now
from services.runs.tables import SimulationRun


class RunState(enum.StrEnum):
    QUEUED = "queued"
    PREPARING = "preparing"  # DEIMOS compiles the data
    RUNNING = "running"
    FINISHED = "finished"
    FAILED = "failed"
    CANCELLED = "cancelled"


ACTIVE = (RunState.PREPARING, RunState.RUNNING)

_COMES_FROM: dict[RunState, tuple[RunState, ...]] = {
    RunState.PREPARING: (RunState.QUEUED,),
    RunState.RUNNING: ACTIVE,  # from itself with each report of progress
    RunState.FINISHED: (RunState.RUNNING,),
    RunState.FAILED: ACTIVE,
    RunState.CANCELLED: (RunState.QUEUED, *ACTIVE),
}


def advance(session: Session, run_id: str, state: RunState, **columns: Any) -> bool:
    """False, with nothing changed, if the run is not in a state that leads to this one."""
    stamp = {"heartbeat_at" if state in ACTIVE else "ended_at": now()}
    allowed = SimulationRun.id == run_id, SimulationRun.state.in_(_COMES_FROM[state])
    change = update(SimulationRun).where(*allowed).values(state=state, **stamp, **columns).returning(SimulationRun.id)
    changed = session.scalar(change) is not None
    session.commit()
    return changed
