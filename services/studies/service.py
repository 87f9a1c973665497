"""Reads, pauses, resumes, extends, finishes, cancels and deletes studies.

`caller` is the user who asks, and `study_id` names a study that they must be allowed to see. The functions that
take a row or a table serve experiments too.
"""

from __future__ import annotations

import shutil
from collections.abc import Sequence
from datetime import datetime
from typing import Any, TypeVar

from pydantic import BaseModel, ConfigDict, Field, JsonValue
from sqlalchemy import delete, func, select

from deimos.records import Record
from exploration.definition import Budget, Definition
from services.accounts import audit, roles
from services.errors import Conflict, Forbidden, NotFound
from services.plans.simconfigs import require_data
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
from services.studies.variants import recipes_of
from services.tables.experiments import Experiment
from services.tables.projects import Right
from services.tables.runs import Worker
from services.tables.studies import GOING, Study, StudyEngine, StudyReport, StudyState, Totals
from services.views import Page, Paging, View
from shuttle.job import Failure

S = TypeVar("S", bound=Study)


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


def row_of(caller: Caller, table: type[S], row_id: str, right: Right = Right.VIEW) -> S:
    """The row `row_id` of `table`, which is Study or Experiment, if the caller has `right` in its project.

    Raises Forbidden if it is withheld from the caller because of a private dataset, unless `right` is the owner's: an
    owner can still delete it.
    """
    study = access.one(caller, table, row_id, right)
    if type(study) is not table:
        raise NotFound(f"There is no such {table.noun}.")
    is_shown = select(Study.id).where(Study.id == study.id, shared_datasets.study_not_withheld(caller))
    if right < Right.OWN and caller.session.scalar(is_shown) is None:
        raise Forbidden(f"This {table.noun} is withheld. {shared_datasets.why_withheld(caller, study.id)}")
    return study


def one(caller: Caller, study_id: str, right: Right = Right.VIEW) -> Study:
    """The study's row, if the caller has `right` in its project. It raises as `row_of` does."""
    return row_of(caller, Study, study_id, right)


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
        return "It waits for a worker." if isinstance(study, Experiment) else "Its algorithm waits for a worker."
    if isinstance(study, Experiment) and not totals.waiting:
        return "Its last run has just ended."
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


def rows_in(caller: Caller, table: type[S], project_id: str, paging: Paging) -> tuple[Sequence[S], int]:
    """The page `paging` of the rows of `table` in the project `project_id`, the newest first, and how many there are.

    Withheld ones are left out.
    """
    rows = access.all_of(caller, table, project_id).order_by(None)
    rows = rows.where(table.kind == table.noun, shared_datasets.study_not_withheld(caller))
    total = caller.session.scalar(select(func.count()).select_from(rows.subquery())) or 0
    shown = rows.order_by(table.created_at.desc(), table.id).offset(paging.offset).limit(paging.limit)
    return caller.session.scalars(shown).all(), total


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[StudyView]:
    """The page `paging` of the studies of the project `project_id`, the newest first, without withheld ones."""
    rows, total = rows_in(caller, Study, project_id, paging)
    return Page(items=views_of(caller, rows), total=total)


def read(caller: Caller, study_id: str) -> StudyView:
    """The study with its current progress."""
    return views_of(caller, [one(caller, study_id)])[0]


def log(caller: Caller, study_id: str, table: type[Study] = Study) -> str:
    """The last 64 KiB of what the study's engines printed. `table` is Study or Experiment."""
    folder = caller.platform.files.run(row_of(caller, table, study_id).id)
    return logs.text_from(folder, max(0, logs.size_of(folder / LOG) - logs.TAIL_BYTES), -1)[0]


def change(caller: Caller, study_id: str, step: Step, form: ExtendForm | None = None) -> StudyView:
    """Apply `step` to the study, commit, and wake a worker. To extend it, `form` gives the new budget.

    Needs the right to edit. Raises Conflict if the study's state does not allow the step. Only a study with an external
    algorithm can be finished in this way, and only once all its evaluations have ended.
    """
    study = one(caller, study_id, Right.EDIT)
    definition = Definition.model_validate(study.definition)
    if step in (Step.RESUME, Step.EXTEND):
        require_startable(caller, study)
    if step is Step.FINISH and definition.algorithm.name != "external":
        raise Conflict("This study's algorithm ends it. To end it sooner, cancel it.")
    if step is Step.FINISH and (waiting := caller.session.get_one(Totals, study.id).waiting):
        raise Conflict(f"{waiting:,} evaluations have not ended. Wait for them, or cancel the study.")
    columns = {"definition": definition.extended(form.budget).model_dump(mode="json")} if form else {}
    take_step(caller, study, step, **columns)
    return views_of(caller, [study])[0]


def _with_article(study: Study) -> str:
    return "an experiment" if isinstance(study, Experiment) else "a study"


def require_startable(caller: Caller, study: Study) -> None:
    """Raise unless the caller has a role that may start `study`, and its project may still use all its data."""
    roles.require(caller, f"Starting {_with_article(study)}", *roles.RUNNING)
    for recipe in recipes_of(study):
        require_data(caller, study.project_id, recipe)


def take_step(caller: Caller, study: Study, step: Step, **columns: Any) -> None:
    """Apply `step` to `study` and store the `columns`, commit, and wake a worker. It checks no rights.

    Raises Conflict if its state does not allow the step.
    """
    changed, verb = advance(caller.session, study.id, step, **columns), step.name.lower()
    caller.session.refresh(study)
    if changed:
        audit.record(caller, f"{study.noun}.{verb}", study)
        caller.session.commit()
        caller.platform.wake("execute_run", study.id)
    elif (step, study.state) != (Step.FINISH, StudyState.FINISHED):  # its budget may just have run out
        raise Conflict(f"You cannot {verb} {_with_article(study)} that is {study.state}.")


def remove(caller: Caller, study_id: str, table: type[Study] = Study) -> None:
    """Delete the study and its log, and commit. Needs the owner's right. Raises Conflict if it is queued or running.

    `table` is Study or Experiment.
    """
    study, session = row_of(caller, table, study_id, Right.OWN), caller.session
    audit.record(caller, f"{table.noun}.delete", study)
    if session.scalar(delete(Study).where(Study.id == study.id, Study.state.not_in(GOING)).returning(Study.id)) is None:
        raise Conflict(f"The {table.noun} is still going. Cancel it first.")
    session.commit()
    shutil.rmtree(caller.platform.files.run(study_id), ignore_errors=True)
