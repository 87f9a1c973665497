"""Reads, pauses, resumes, cancels and deletes runs.

`caller` is the user who asks, and `run_id` names the run. A function that changes a run needs the right to edit,
commits, and raises Conflict if the run's state does not allow the change.
"""

from __future__ import annotations

import shutil
import time
from contextlib import suppress

from pydantic import Field
from sqlalchemy import delete

from deimos.records import Record
from life_engine.results.resuming import ResumeLoss, resume_loss
from services.accounts import audit
from services.errors import Conflict
from services.plans.simconfigs import Recipe, require_data
from services.platform import Caller
from services.projects import access
from services.runners.resources import Resources
from services.runs.folders import LOCK, RESULTS, holding
from services.runs.lifecycle import Step, advance
from services.runs.starting import check_quota, kind_of_model, resources_of, runnable
from services.runs.views import RunView, add_labels, add_reasons, views_of
from services.tables.projects import Right
from services.tables.runs import ACTIVE, RunState, SimulationRun
from services.views import Id, Page, Paging, page

_STOPPING_SECONDS = 20


class RunFilter(Paging):
    """Which runs to list. A field that is left out does not restrict them."""

    plan_id: Id | None = None
    replicate_group: Id | None = None
    state: RunState | None = None


class ResumeForm(Record):
    """The NodeConfig to resume a run with. Left out: the run keeps its resources."""

    node_config_id: Id | None = None
    keep_results: bool = Field(False, description="Refuse to resume if that would discard stored results")


def listing(caller: Caller, project_id: str, wanted: RunFilter) -> Page[RunView]:
    """A page of the runs of the project `project_id` that match `wanted`, the newest first, with their labels."""
    runs = access.all_of(caller, SimulationRun, project_id).order_by(None)
    for name, value in wanted.model_dump(exclude={"offset", "limit"}, exclude_none=True).items():
        runs = runs.where(getattr(SimulationRun, name) == value)
    newest = SimulationRun.created_at.desc(), SimulationRun.number.desc(), SimulationRun.id
    found = page(caller.session, runs.order_by(*newest), wanted, RunView)
    add_reasons(caller.session, caller.platform.settings, found.items)
    add_labels(caller, found.items)
    return found


def read(caller: Caller, run_id: str) -> RunView:
    """The run, with the reason why it waits if it is queued."""
    return views_of(caller, [access.one(caller, SimulationRun, run_id)])[0]


def _after(caller: Caller, run: SimulationRun, changed: bool, verb: str) -> RunView:
    caller.session.refresh(run)
    if not changed:
        raise Conflict(f"You cannot {verb} a run that is {run.state}.")
    audit.record(caller, f"run.{verb}", run)
    caller.session.commit()
    return views_of(caller, [run])[0]


def pause(caller: Caller, run_id: str) -> RunView:
    """Pause the run. A running engine ends its tick, writes a checkpoint, and frees its room; this does not wait.

    If the model cannot write checkpoints, its run can be paused only while it is queued.
    """
    run, session = access.one(caller, SimulationRun, run_id, Right.EDIT), caller.session
    if run.state != RunState.QUEUED and (refusal := kind_of_model(session, run).refusal(checkpoints=True)):
        raise Conflict(f"{refusal}, so the run would begin again. Let it go on, or cancel it.")
    changed = advance(session, run.id, Step.HOLD) or advance(session, run.id, Step.ASK_TO_PAUSE)
    return _after(caller, run, changed, "pause")


def loss_on_resuming(caller: Caller, run_id: str) -> ResumeLoss | None:
    """The stored results that the run would discard if it were resumed now. None if it would discard none."""
    return resume_loss(caller.platform.files.run(access.one(caller, SimulationRun, run_id).id) / RESULTS)


def resume(caller: Caller, run_id: str, form: ResumeForm) -> RunView:
    """Queue a paused, failed or cancelled run again, on the NodeConfig in `form` if there is one.

    It continues from its newest checkpoint, or else from the start, and discards its results past that tick. Raises
    Conflict if `form` forbids that, if it has no wall time left, or if the caller has too many runs in the queue.
    """
    run = runnable(caller, SimulationRun, run_id)
    resources = resources_of(caller, run.project_id, form.node_config_id) or run.resources
    if run.state in Step.RESUME.value[0]:
        require_data(caller, run.project_id, Recipe.model_validate(run.recipe))
        if (most := Resources.model_validate(resources).wall_seconds) and run.seconds >= most:
            raise Conflict(f"The run has used its wall time of {most:,} s. Resume it with a NodeConfig that has more.")
        if form.keep_results and (loss := loss_on_resuming(caller, run.id)):
            raise Conflict(f"{loss.message} To keep them, repeat it as a new run.")
        check_quota(caller, 1)
    if changed := advance(caller.session, run.id, Step.RESUME, resources=resources, failure=None, interruptions=0):
        caller.platform.wake("execute_run", run.id)
    return _after(caller, run, changed, "resume")


def cancel(caller: Caller, run_id: str) -> RunView:
    """Cancel the run, and keep its results so far. The worker notices at its next report, and stops the engine."""
    run = access.one(caller, SimulationRun, run_id, Right.EDIT)
    return _after(caller, run, advance(caller.session, run.id, Step.CANCEL), "cancel")


def remove(caller: Caller, run_id: str) -> None:
    """Delete a run that is not active, with its results. Needs the owner's right.

    The row is deleted first, so a crash leaves at worst a folder that the clean-up finds. Blocks for up to 20 s if the
    engine is still being stopped.
    """
    run, session = access.one(caller, SimulationRun, run_id, Right.OWN), caller.session
    audit.record(caller, "run.delete", run)
    idle = SimulationRun.id == run.id, SimulationRun.state.not_in(ACTIVE)
    if session.scalar(delete(SimulationRun).where(*idle).returning(SimulationRun.id)) is None:
        raise Conflict("The run is still going. Cancel it first.")
    session.commit()
    folder, deadline = caller.platform.files.run(run_id), time.monotonic() + _STOPPING_SECONDS
    while (folder / LOCK).exists() and time.monotonic() < deadline:
        with suppress(FileNotFoundError), holding(folder / LOCK) as free:
            if free:
                break
        time.sleep(0.1)  # it was just cancelled, and its engine is being stopped
    shutil.rmtree(folder, ignore_errors=True)
