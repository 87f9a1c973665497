"""Reads, pauses, resumes, cancels and deletes experiments, and adds replicates to them.

`caller` is the user who asks, and `experiment_id` names an experiment that they must be allowed to see.
"""

from __future__ import annotations

from datetime import datetime

from pydantic import Field

from deimos.records import Record
from exploration.experiments.design import ExperimentDesign, Replicates
from life_engine.base.errors import UserError
from services.etags import lock_edits
from services.platform import Caller
from services.runners.resources import Resources
from services.studies import service as studies
from services.studies.lifecycle import Step
from services.tables.experiments import Experiment
from services.tables.projects import Right
from services.tables.studies import StudyState
from services.views import Page, Paging, View
from shuttle.job import Failure


class ExperimentProgress(Record):
    """How many of an experiment's runs have ended."""

    runs: int = Field(description="In all, of the baseline and the variants")
    ended: int
    failed: int
    seconds: float = Field(description="Of all runs together")


class ExperimentView(View):
    """An experiment: its design, its state and its progress."""

    project_id: str
    name: str
    plan_id: str
    design: ExperimentDesign
    resources: Resources
    most_engines: int | None
    state: StudyState
    failure: Failure | None
    ended_at: datetime | None
    progress: ExperimentProgress
    engines: int = Field(description="That are resident now")
    waiting_reason: str | None


class MoreReplicatesForm(Record):
    """How many replicates an experiment is to have. A request that is sent twice therefore adds them once."""

    replicates: Replicates


def one(caller: Caller, experiment_id: str, right: Right = Right.VIEW) -> Experiment:
    """The experiment's row, if the caller has `right` in its project. It is withheld as a study is."""
    return studies.row_of(caller, Experiment, experiment_id, right)


def view_of(caller: Caller, experiment: Experiment) -> ExperimentView:
    """The row `experiment` as the API shows it, with its current progress. It checks no rights."""
    (study,) = studies.views_of(caller, [experiment])
    done = study.progress
    progress = ExperimentProgress(
        runs=study.definition.budget, ended=done.evaluations, failed=done.failures, seconds=done.seconds
    )
    return ExperimentView.model_validate(dict(study) | {"design": experiment.design, "progress": progress})


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[ExperimentView]:
    """The page `paging` of the experiments of the project `project_id`, the newest first, without withheld ones."""
    rows, total = studies.rows_in(caller, Experiment, project_id, paging)
    return Page(items=[view_of(caller, row) for row in rows], total=total)


def read(caller: Caller, experiment_id: str) -> ExperimentView:
    """The experiment with its current progress."""
    return view_of(caller, one(caller, experiment_id))


def log(caller: Caller, experiment_id: str) -> str:
    """The last 64 KiB of what the experiment's engines printed."""
    return studies.log(caller, experiment_id, Experiment)


def change(caller: Caller, experiment_id: str, step: Step) -> ExperimentView:
    """Pause, resume or cancel the experiment, as `step` says, and commit. Raises Conflict if its state forbids it."""
    experiment = one(caller, experiment_id, Right.EDIT)
    if step is Step.RESUME:
        studies.require_startable(caller, experiment)
    studies.take_step(caller, experiment, step)
    return view_of(caller, experiment)


def add_replicates(caller: Caller, experiment_id: str, form: MoreReplicatesForm) -> ExperimentView:
    """Raise the experiment's replicates to the number in `form`, commit, and queue the new runs."""
    experiment = one(caller, experiment_id, Right.EDIT)
    studies.require_startable(caller, experiment)
    lock_edits(caller)  # so that of two requests at once, the smaller cannot undo the larger
    design = ExperimentDesign.model_validate(experiment.design)
    if form.replicates <= design.replicates:
        raise UserError(f"replicates: the experiment has {design.replicates:,} already. Give a larger number.")
    design.replicates = form.replicates
    experiment.design = design.model_dump(mode="json")  # which the step commits
    studies.take_step(caller, experiment, Step.EXTEND, definition=design.as_study().model_dump(mode="json"))
    return view_of(caller, experiment)


def remove(caller: Caller, experiment_id: str) -> None:
    """Delete the experiment with its runs, and commit. Needs the owner's right. Raises Conflict while it is going."""
    studies.remove(caller, experiment_id, Experiment)
