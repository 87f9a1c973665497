"""The queued and running studies of all projects, as an admin sees them: without their content.

The route must check that `caller` is an admin. These functions do not.
"""

from __future__ import annotations

from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import func, select

from services.accounts import audit
from services.errors import NotFound
from services.platform import Caller
from services.studies.lifecycle import Step, advance
from services.studies.service import views_of
from services.tables.accounts import User
from services.tables.projects import Project
from services.tables.studies import GOING, Study, StudyEngine, StudyState
from services.views import Page, Paging


class QueuedStudy(BaseModel):
    """A queued or running study, with its progress and the resources that its engines use."""

    id: str
    created_at: datetime
    project_id: str
    project_name: str
    user_name: str
    state: StudyState
    results: int = Field(description="Points whose replicates have all ended")
    budget: int
    waiting_reason: str | None
    engines: int
    workers: list[str] = Field(description="On which its engines are")
    used_cpus: float
    used_memory_mb: int


def _view(caller: Caller, study: Study, project_name: str, user_name: str) -> QueuedStudy:
    [view] = views_of(caller, [study])
    engines = caller.session.scalars(select(StudyEngine).filter_by(study_id=study.id)).all()
    return QueuedStudy(
        id=study.id,
        created_at=study.created_at,
        project_id=study.project_id,
        project_name=project_name,
        user_name=user_name,
        state=view.state,
        results=view.progress.results,
        budget=view.definition.budget,
        waiting_reason=view.waiting_reason,
        engines=len(engines),
        workers=sorted({engine.worker for engine in engines}),
        used_cpus=sum(engine.cpus for engine in engines),
        used_memory_mb=sum(engine.memory_mb for engine in engines),
    )


def listing(caller: Caller, paging: Paging) -> Page[QueuedStudy]:
    """The queued and running studies that `paging` asks for, the oldest first."""
    session, in_progress = caller.session, Study.state.in_(GOING)
    rows = select(Study, Project.name, User.name).join(Project).join(User, User.id == Study.user_id).where(in_progress)
    shown = session.execute(rows.order_by(Study.created_at, Study.id).offset(paging.offset).limit(paging.limit)).all()
    total = session.scalar(select(func.count()).where(in_progress)) or 0
    return Page(items=[_view(caller, study, project, user) for study, project, user in shown], total=total)


def cancel(caller: Caller, study_id: str) -> None:
    """Cancel the study `study_id` of any project, and commit. Raises `NotFound` unless it is queued or running."""
    study = caller.session.get(Study, study_id)
    if study is None or not advance(caller.session, study_id, Step.CANCEL, Study.state.in_(GOING)):
        raise NotFound("There is no such study that is queued or running.")
    audit.record(caller, "study.cancel", study)
    caller.session.commit()
