"""Lists and deletes the runs and studies that are withheld, because a dataset that they used is private again."""

from __future__ import annotations

from pydantic import Field
from sqlalchemy import select

from services.errors import NotFound
from services.platform import Caller
from services.projects import access, shared_datasets
from services.runs import lifecycle as run_lifecycle
from services.runs import service as runs
from services.studies import lifecycle as study_lifecycle
from services.studies import service as studies
from services.tables.projects import Right
from services.tables.runs import SimulationRun
from services.tables.studies import Study
from services.uses import Use, matching
from services.views import Page, Paging, page_of


class Withheld(Use):
    """A run or study that the caller may not open. An owner can still delete it."""

    plan_id: str | None = Field(description="Of a run")
    reason: str = Field(description="Which dataset is private, and whom to ask")


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[Withheld]:
    """The withheld runs of the project `project_id` and then its studies, as far as `paging` asks for them.

    `caller` needs the right to view the project.
    """
    access.require(caller, project_id, Right.VIEW)
    session = caller.session
    of_runs = (SimulationRun.project_id == project_id) & ~shared_datasets.not_withheld(caller)
    of_studies = (Study.project_id == project_id) & ~shared_datasets.study_not_withheld(caller)
    shown = page_of([*matching(session, "run", of_runs), *matching(session, "study", of_studies)], paging)
    items = [
        Withheld(
            **dict(use),
            plan_id=session.scalar(select(SimulationRun.plan_id).filter_by(id=use.id)),
            reason=shared_datasets.why_withheld(caller, use.id),
        )
        for use in shown.items
    ]
    return Page(items=items, total=shown.total)


def remove(caller: Caller, project_id: str, row_id: str) -> None:
    """Delete the run or study `row_id` of the project `project_id`, and commit. `caller` needs the owner's right.

    It is cancelled first if it is still going, which its own route would refuse while it is withheld.
    """
    access.require(caller, project_id, Right.OWN)
    if (run := caller.session.get(SimulationRun, row_id)) and run.project_id == project_id:
        run_lifecycle.advance(caller.session, row_id, run_lifecycle.Step.CANCEL)
        runs.remove(caller, row_id)
    elif (study := caller.session.get(Study, row_id)) and study.project_id == project_id:
        study_lifecycle.advance(caller.session, row_id, study_lifecycle.Step.CANCEL)
        studies.remove(caller, row_id, type(study))
    else:
        raise NotFound("The project has no such run or study.")
