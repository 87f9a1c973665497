"""Trials: a draft from the editor is checked, and perhaps run for a few ticks, without becoming a version."""

from __future__ import annotations

from datetime import timedelta
from typing import Literal

from pydantic import BaseModel, Field, computed_field
from sqlalchemy import delete

from deimos.records import Record
from services.database import now
from services.models.error_marks import Mark, marks_of
from services.models.service import packed
from services.models.sources import Draft
from services.plans.simconfigs import recipe_of
from services.platform import Caller
from services.projects import access
from services.tables.models import Trial
from services.tables.plans import SimConfig
from services.tables.projects import Right
from services.views import Id, View
from shuttle.interface import ModelInterface
from shuttle.job import Failure

_LIFETIME = timedelta(days=1)


class TrialForm(Record):
    """A draft to check, and how many ticks to run it for."""

    draft: Draft
    ticks: int = Field(0, ge=0, le=100, description="0 only checks the model")
    simconfig_id: Id | None = Field(None, description="Whose data to run on. Left out: a small generated world")


class Course(BaseModel):
    """An indicator that is a number, from tick 0 on. It is null where it was not due."""

    name: str
    unit: str
    values: list[float | None]


class Outcome(BaseModel):
    """What a trial's run gave: its ticks, agent counts and indicators, and the end of its log."""

    ticks: int = 0
    agents: dict[str, int] = Field({}, description="At the end, by layer")
    indicators: list[Course] = []
    log: str = ""


class TrialView(View):
    """A trial, with its outcome or failure once it has ended."""

    project_id: str
    ticks: int
    state: Literal["waiting", "running", "passed", "failed"]
    interface: ModelInterface | None
    failure: Failure | None
    outcome: Outcome | None

    @computed_field  # type: ignore[prop-decorator]
    @property
    def marks(self) -> list[Mark]:
        """The lines of the draft that the failure names."""
        return marks_of(self.failure)


def create(caller: Caller, project_id: str, form: TrialForm) -> TrialView:
    """Add the trial in `form` to the project `project_id`, commit, and ask a worker to run it.

    `caller` needs the same rights as for uploading the draft. All trials that are over a day old are deleted.
    """
    packed(caller, project_id, form.draft)  # checks the caller's rights, and that the draft is complete
    trial = Trial(project_id=project_id, draft=form.draft.model_dump(), ticks=form.ticks, state="waiting")
    if form.simconfig_id and form.ticks:
        config = access.referenced(caller, SimConfig, form.simconfig_id, project_id)
        trial.recipe = recipe_of(caller, config).model_dump(mode="json")
    caller.session.execute(delete(Trial).where(Trial.created_at < now() - _LIFETIME))
    caller.session.add(trial)
    caller.session.commit()
    caller.platform.wake("try_model", trial.id)
    return TrialView.model_validate(trial)


def read(caller: Caller, trial_id: str) -> TrialView:
    """The trial `trial_id`, if `caller` has the right to edit its project."""
    return TrialView.model_validate(access.one(caller, Trial, trial_id, Right.EDIT))
