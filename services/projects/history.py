"""The history of SimConfigs and scenarios: what each was after every save, and who saved it.

`caller` is the signed-in user, and `row` is the SimConfig or scenario. No rights are checked here, and nothing commits.
"""

from __future__ import annotations

import json
import re
from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field
from sqlalchemy import delete, func, select

from services.errors import NotFound
from services.platform import Caller
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.projects import InProject, Revision, Scenario
from services.views import Page, Paging, page

_ID = re.compile(r'"([0-9a-f]{16})"')


class RevisionView(BaseModel):
    """A SimConfig or scenario as one save left it."""

    model_config = ConfigDict(from_attributes=True)

    number: int
    created_at: datetime
    author: str | None = Field(description="Null for a state that is older than the history")
    note: str = Field(description="What made the change, if it was not an edit")
    content: dict[str, Any] = Field(description="The form that was saved")
    names: dict[str, str] = Field(description="What the ids in the content were called then")


def _names(caller: Caller, project_id: str, content: dict[str, Any]) -> dict[str, str]:
    ids, found = _ID.findall(json.dumps(content)), caller.session.scalars
    own = {table: (table.project_id == project_id) for table in (Scenario, ModelVersion, Dataset)}
    scenarios = found(select(Scenario).where(Scenario.id.in_(ids), own[Scenario]))
    models = found(select(ModelVersion).where(ModelVersion.id.in_(ids), own[ModelVersion]))
    datasets = found(select(Dataset).where(Dataset.id.in_(ids), own[Dataset] | Dataset.shared))
    versions: list[ModelVersion | Dataset] = [*models, *datasets]
    return {each.id: each.name for each in scenarios} | {
        each.id: f"{each.name}, version {each.number}" for each in versions
    }


def record(caller: Caller, row: InProject, content: dict[str, Any], note: str) -> None:
    """Add that the caller has saved `content`, with the `note`. The session must hold the lock on edits."""
    last = caller.session.scalar(select(func.max(Revision.number)).filter_by(document_id=row.id)) or 0
    caller.session.add(
        Revision(
            project_id=row.project_id,
            document_id=row.id,
            number=last + 1,
            author=caller.user.name,
            note=note,
            content=content,
            names=_names(caller, row.project_id, content),
        )
    )


def listing(caller: Caller, row: InProject, paging: Paging) -> Page[RevisionView]:
    """The revisions that `paging` asks for, the newest first."""
    rows = select(Revision).filter_by(document_id=row.id).order_by(Revision.number.desc())
    return page(caller.session, rows, paging, RevisionView)


def revision(caller: Caller, row: InProject, number: int) -> Revision:
    """The revision with this `number`. Raises `NotFound` if there is none."""
    if (found := caller.session.scalar(select(Revision).filter_by(document_id=row.id, number=number))) is None:
        raise NotFound(f"This {row.noun} has no revision {number}.")
    return found


def forget(caller: Caller, row: InProject) -> None:
    """Delete the history, as the row itself is deleted."""
    caller.session.execute(delete(Revision).filter_by(document_id=row.id))
