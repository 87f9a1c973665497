"""A study's state machine. As for a run, every change of state is one conditional update."""

from __future__ import annotations

import enum
from typing import Any

from sqlalchemy import ColumnElement, update
from sqlalchemy.orm import Session

from services.database import now
from services.tables.studies import GOING, Study, StudyState

ENDED = (StudyState.FINISHED, StudyState.FAILED, StudyState.CANCELLED)


class Step(enum.Enum):
    """A change of a study's state. Its value is the states that it leads from, and the state that it leads to.

    Only a claim stores a worker's name. Every other step clears it.
    """

    CLAIM = (StudyState.QUEUED,), StudyState.RUNNING
    REQUEUE = (StudyState.RUNNING,), StudyState.QUEUED
    PAUSE = GOING, StudyState.PAUSED
    RESUME = (StudyState.PAUSED, StudyState.FAILED, StudyState.CANCELLED), StudyState.QUEUED
    EXTEND = tuple(StudyState), StudyState.QUEUED
    FINISH = GOING, StudyState.FINISHED
    FAIL = GOING, StudyState.FAILED
    CANCEL = (*GOING, StudyState.PAUSED), StudyState.CANCELLED


def advance(session: Session, study_id: str, step: Step, *conditions: ColumnElement[bool], **columns: Any) -> bool:
    """Apply a step to a study, and commit.

    Args:
        session: The session to commit.
        study_id: The study's id.
        step: The change of state.
        conditions: What else must be true of the study's row.
        columns: Further values to store in the same update.

    Returns:
        False, with nothing changed, if the step does not lead from the study's state or a condition is not met.
    """
    sources, state = step.value
    stamps = {"ended_at": now() if state in ENDED else None, "heartbeat_at": now(), "worker": None, "failure": None}
    change = update(Study).where(Study.id == study_id, Study.state.in_(sources), *conditions)
    changed = session.scalar(change.values(state=state, **stamps | columns).returning(Study.id)) is not None
    session.commit()
    return changed
