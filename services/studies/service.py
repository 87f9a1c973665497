"""Reads, pauses, resumes, extends, finishes, cancels and deletes studies.

`caller` is the user who asks, and `study_id` names a study that they must be allowed to see.
"""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from datetime import datetime
from typing import Any

from pydantic import BaseModel, ConfigDict, Field, JsonValue
from sqlalchemy import delete, func, select

from deimos.records import Record
from exploration.definition import Budget, Definition
from services.accounts import audit, roles
from services.errors import Conflict, Forbidden
from services.plans.simconfigs import Recipe, require_data
from services.platform import Caller
from services.projects import access, shared_datasets
from services.runners.resources import Resources
from services.runners.runner import LOG
from services.runs import logs
from services.runs.queue import Room, is_alive
from services.studies import calibration
from services.studies.dispatch import need_of
from services.studies.ledger import Ledger
from services.studies.ledger_reader import LedgerReader
from services.studies.lifecycle import Step, advance
from services.tables.projects import Right
from services.tables.runs import Worker
from services.tables.studies import GOING, Study, StudyEngine, StudyReport, StudyState, Totals
from services.views import Page, Paging, View
from shuttle.job import Failure


class Progress(BaseModel):
    """How many points and evaluations a study has, and how many of them have ended."""

    model_config = ConfigDict(from_attributes=True, json_schema_serialization_defaults_required=True)

    points: int = Field(description="That the algorithm has asked for, each counted once")
    results: int = Field(description="Points whose replicates have all ended")
    waiting: int = Field(description="Evaluations that have not ended")
    evaluations: int = Field(description="That have ended")
    failures: int
    seconds: float = Field(description="Of all evaluations together")


class StudyView(View):
    """A study: its definition, its state and its progress."""

    project_id: str
    name: str
    plan_id: str | None
    definition: Definition
    resources: Resources
    most_engines: int | None
    state: StudyState
    failure: Failure | None
    ended_at: datetime | None
    progress: Progress
    engines: int = Field(description="That are resident now")
    waiting_reason: str | None
    reports: int
    summary: dict[str, JsonValue] | None = Field(description="The algorithm's latest report")
    only_prior: bool = Field(description="ABC has rejected no point, so the summary's `posterior` is still the prior")
    labels: dict[str, str] = Field(description="What to call a point's value of each objective")
    warnings: list[str] = Field(description="What may mislead in its results")


class ExtendForm(Record):
    """The new budget of a study that is to continue."""

    budget: Budget


def one(caller: Caller, study_id: str, right: Right = Right.VIEW) -> Study:
    """The study's row, if the caller has `right` in its project.

    Raises Forbidden if the study is withheld from the caller because of a private dataset, unless `right` is the
    owner's: an owner can still delete it.
    """
    study = access.one(caller, Study, study_id, right)
    is_shown = select(Study.id).where(Study.id == study.id, shared_datasets.study_not_withheld(caller))
    if right < Right.OWN and caller.session.scalar(is_shown) is None:
        raise Forbidden(f"This study is withheld. {shared_datasets.why_withheld(caller, study.id)}")
    return study


def ledger_of(caller: Caller, study: Study) -> Ledger:
    """The queues of `study`. It checks no rights."""
    return Ledger(caller.platform.database, study.id, Definition.model_validate(study.definition))


def _reason(caller: Caller, study: Study, totals: Totals) -> str:
    """Why a study that is going has no engine."""
    workers = [each for each in caller.session.scalars(select(Worker)) if is_alive(each, caller.platform.settings)]
    if not workers:
        return "No worker is running. Ask an admin to start one."
    if not any(Room(worker.cpus, worker.memory_mb).holds(need_of(study, worker)) for worker in workers):
        return (
            f"Each engine needs {need_of(study, workers[0])}, which no worker has. Start it with a smaller NodeConfig."
        )
    if study.state == StudyState.QUEUED:
        return "Its algorithm waits for a worker."
    return "It waits for room on a worker. Runs go first." if totals.waiting else "It waits for its algorithm's points."


def views_of(caller: Caller, studies: Sequence[Study]) -> list[StudyView]:
    """The rows `studies` as the API shows them, with their current progress. It checks no rights."""
    session, views = caller.session, []
    for study in studies:
        totals = session.get_one(Totals, study.id, populate_existing=True)
        engines = session.scalar(select(func.count()).where(StudyEngine.study_id == study.id)) or 0
        reports = select(StudyReport.number, StudyReport.summary).filter_by(study_id=study.id)
        latest = session.execute(reports.order_by(StudyReport.number.desc()).limit(1)).first()
        reader = LedgerReader(ledger_of(caller, study))
        live: dict[str, Any] = {
            "progress": Progress.model_validate(totals),
            "engines": engines,
            "waiting_reason": _reason(caller, study, totals) if study.state in GOING and not engines else None,
            "reports": latest.number + 1 if latest else 0,
            "summary": latest.summary if latest else None,
            "only_prior": calibration.only_prior(reader),
            "labels": reader.study.labels,
            "warnings": calibration.warnings_of(reader),
        }
        views.append(StudyView(**{name: getattr(study, name) for name in StudyView.model_fields.keys() - live}, **live))
    return views


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[StudyView]:
    """The page `paging` of the studies of the project `project_id`, the newest first, without withheld ones."""
    rows = access.all_of(caller, Study, project_id).where(shared_datasets.study_not_withheld(caller)).order_by(None)
    total = caller.session.scalar(select(func.count()).select_from(rows.subquery())) or 0
    shown = rows.order_by(Study.created_at.desc(), Study.id).offset(paging.offset).limit(paging.limit)
    return Page(items=views_of(caller, caller.session.scalars(shown).all()), total=total)


def read(caller: Caller, study_id: str) -> StudyView:
    """The study with its current progress."""
    return views_of(caller, [one(caller, study_id)])[0]


def log(caller: Caller, study_id: str) -> str:
    """The last 64 KiB of what the study's engines printed."""
    folder = caller.platform.files.run(one(caller, study_id).id)
    return logs.text_from(folder, max(0, logs.size_of(folder / LOG) - logs.TAIL_BYTES), -1)[0]


def change(caller: Caller, study_id: str, step: Step, form: ExtendForm | None = None) -> StudyView:
    """Apply `step` to the study, commit, and wake a worker. To extend it, `form` gives the new budget.

    Needs the right to edit. Raises Conflict if the study's state does not allow the step. Only a study with an external
    algorithm can be finished in this way, and only once all its evaluations have ended.
    """
    study, verb, session = one(caller, study_id, Right.EDIT), step.name.lower(), caller.session
    definition = Definition.model_validate(study.definition)
    if step in (Step.RESUME, Step.EXTEND):
        roles.require(caller, "Starting a study", *roles.RUNNING)
        if study.recipe:
            require_data(caller, study.project_id, Recipe.model_validate(study.recipe))
    if step is Step.FINISH and definition.algorithm.name != "external":
        raise Conflict("This study's algorithm ends it. To end it sooner, cancel it.")
    if step is Step.FINISH and (waiting := session.get_one(Totals, study.id).waiting):
        raise Conflict(f"{waiting:,} evaluations have not ended. Wait for them, or cancel the study.")
    columns = {"definition": definition.extended(form.budget).model_dump(mode="json")} if form else {}
    changed = advance(session, study.id, step, **columns)
    session.refresh(study)
    if changed:
        audit.record(caller, f"study.{verb}", study)
        session.commit()
        caller.platform.wake("execute_run", study.id)
    elif (step, study.state) != (Step.FINISH, StudyState.FINISHED):  # its budget may just have run out
        raise Conflict(f"You cannot {verb} a study that is {study.state}.")
    return views_of(caller, [study])[0]


def remove(caller: Caller, study_id: str) -> None:
    """Delete the study and its log, and commit. Needs the owner's right. Raises Conflict if it is queued or running."""
    study, session = one(caller, study_id, Right.OWN), caller.session
    audit.record(caller, "study.delete", study)
    if session.scalar(delete(Study).where(Study.id == study.id, Study.state.not_in(GOING)).returning(Study.id)) is None:
        raise Conflict("The study is still going. Cancel it first.")
    session.commit()
    shutil.rmtree(caller.platform.files.run(study_id), ignore_errors=True)
