"""Starting, reading and cancelling runs."""

from __future__ import annotations

from datetime import datetime

from sqlalchemy import func, select

from deimos.compilation import Finding
from life_engine.errors import UserError
from life_engine.results.manifest import Summary
from life_engine.results.reader import is_own_file
from services.errors import Conflict
from services.models.tables import ModelVersion
from services.plans.plans import Resources
from services.plans.simconfigs import Recipe, recipe_of
from services.plans.tables import NodeConfig, SimConfig, SimulationPlan
from services.platform import Caller
from services.projects import access
from services.projects.tables import Right
from services.runners.runner import LOG
from services.runs.lifecycle import RunState, advance
from services.runs.tables import SimulationRun
from services.views import Page, Paging, View, page
from shuttle.interface import ModelInterface
from shuttle.job import Failure
from shuttle.mapping import unmapped

_LOG_BYTES = 1 << 16


class RunView(View):
    project_id: str
    plan_id: str
    number: int
    recipe: Recipe
    resources: Resources
    state: RunState
    tick: int
    ticks: int
    findings: list[Finding]
    summary: Summary | None
    failure: Failure | None
    started_at: datetime | None
    ended_at: datetime | None


def start(caller: Caller, plan_id: str) -> RunView:
    session = caller.session
    plan = access.one(caller, SimulationPlan, plan_id, Right.EDIT)
    recipe = recipe_of(caller, session.get_one(SimConfig, plan.simconfig_id))
    model = session.get_one(ModelVersion, recipe.model_id)
    if model.failure:
        raise Conflict(f"The model cannot run: {model.failure['message']}")
    if model.interface is None:
        raise Conflict("The model is still being checked. Try again in a moment.")
    if problems := list(unmapped(ModelInterface.model_validate(model.interface), recipe.mapping)):
        raise UserError("\n".join(problems))
    last = select(func.coalesce(func.max(SimulationRun.number), 0)).where(SimulationRun.plan_id == plan.id)
    run = SimulationRun(
        project_id=plan.project_id,
        plan_id=plan.id,
        user_id=caller.user.id,
        number=last.scalar_subquery() + 1,
        recipe=recipe.model_dump(mode="json"),
        resources=session.get_one(NodeConfig, plan.node_config_id).resources,
        state=RunState.QUEUED,
        ticks=recipe.scenario.clock.ticks,
    )
    session.add(run)
    session.commit()
    caller.platform.wake("execute_run", run.id)
    return RunView.model_validate(run)


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[RunView]:
    """The newest first."""
    runs = access.all_of(caller, SimulationRun, project_id).order_by(None).order_by(SimulationRun.created_at.desc())
    return page(caller.session, runs, paging, RunView)


def read(caller: Caller, run_id: str) -> RunView:
    return RunView.model_validate(access.one(caller, SimulationRun, run_id))


def cancel(caller: Caller, run_id: str) -> RunView:
    """The worker notices with its next report, and stops the engine. Results so far stay."""
    run = access.one(caller, SimulationRun, run_id, Right.EDIT)
    if not advance(caller.session, run.id, RunState.CANCELLED):
        raise Conflict("The run has already ended.")
    caller.session.refresh(run)
    return RunView.model_validate(run)


def log(caller: Caller, run_id: str) -> str:
    """The end of what the engine printed."""
    folder = caller.platform.files.run(access.one(caller, SimulationRun, run_id).id)
    if not is_own_file(folder / LOG, folder):
        return ""
    with (folder / LOG).open("rb") as file:
        file.seek(max(0, (folder / LOG).stat().st_size - _LOG_BYTES))
        return file.read(_LOG_BYTES).decode(errors="replace")
