"""Numbers that are given only once, so that "run 3" in someone's notes never comes to mean another run."""

from __future__ import annotations

from sqlalchemy.orm import Session

from services.database import take_lock
from services.tables.projects import LastNumber


def take_numbers(session: Session, project_id: str, key: str, count: int = 1) -> range:
    """The next `count` numbers of a sequence. The first is 1. They count as given once `session` commits.

    `key` names the sequence within the project `project_id`: "runs PLAN_ID", "dataset SERIES_ID" or "model NAME".
    """
    take_lock(session.connection(), f"numbers of {project_id}")
    row = session.get(LastNumber, (project_id, key), populate_existing=True)
    if row is None:
        session.add(row := LastNumber(project_id=project_id, key=key, number=0))
    row.number += count
    session.flush()
    return range(row.number - count + 1, row.number + 1)
