"""A play's state machine. Every change is one conditional update, which commits `session`."""

from __future__ import annotations

import enum
from typing import Any

from sqlalchemy import ColumnElement, update
from sqlalchemy.orm import Session

from services.database import now
from services.tables.plays import AWAKE, HOSTED, Play, PlayState


class Step(enum.Enum):
    """A change of a play's state. Its value is the states that it leads from, and the state that it leads to."""

    CLAIM = (PlayState.WAITING,), PlayState.STARTING
    OPEN = (PlayState.STARTING,), PlayState.LIVE
    SLEEP = AWAKE, PlayState.ASLEEP
    WAKE = (PlayState.ASLEEP, PlayState.FAILED), PlayState.WAITING
    FAIL = HOSTED, PlayState.FAILED
    END = (*AWAKE, PlayState.ASLEEP, PlayState.FAILED), PlayState.ENDED


def advance(session: Session, step: Step, *which: ColumnElement[bool], **columns: Any) -> bool:
    """Apply `step` to the plays `which` are in a state that allows it, and store `columns`. Says whether any was."""
    sources, target = step.value
    cleared: dict[str, Any] = {"source": None, "record": None} if step is Step.END else {}
    values = {"state": target, "heartbeat_at": now(), "reason": ""} | cleared | columns
    changed = session.scalars(update(Play).where(Play.state.in_(sources), *which).values(values).returning(Play.id))
    found = bool(changed.all())
    session.commit()
    return found
