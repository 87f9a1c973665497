"""Creates runs: from a plan, as replicates, as a repeat, or as a fork.

`caller` is the user who asks. The functions that create runs check the caller's rights, and end in `enqueue`, which
commits and wakes a worker.
"""

from __future__ import annotations

import secrets
import shutil
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from pydantic import Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from deimos.compilation import FORMAT
from deimos.records import Record
from life_engine.base.errors import UserError
from life_engine.base.model_kinds import MODEL_KINDS, ModelKind
from life_engine.results.records import checkpoint_ticks
from services.accounts import audit, roles
from services.database import take_lock
from services.errors import Conflict
from services.plans.simconfigs import Recipe, recipe_of, require_data
from services.platform import Caller
from services.projects import access
from services.projects.numbers import take_numbers
from services.runs import inbox
from services.runs.folders import ORIGIN, REPLAY, RESULTS, copy_checkpoint
from services.runs.views import RunView, views_of
from services.tables.models import ModelVersion
from services.tables.plans import NodeConfig, SimConfig, SimulationPlan
from services.tables.projects import Right
from services.tables.runs import RunState, SimulationRun
from services.views import Id, Name
from shuttle.completeness import unmapped
from shuttle.interface import ModelInterface
from shuttle.simconfig import Parameter, Seed


class Changes(Record):
    """What is to differ from the plan, or from the run that is forked."""

    seed: Seed | None = None
    parameters: dict[Name, Parameter] = Field({}, description="Also a layer's order, as `layers.NAME.order`")
    node_config_id: Id | None = None


class StartForm(Changes):
    """How a new run is to differ from its plan."""

    ticks: int | None = Field(None, ge=1, lt=2**53, description="End after so many ticks, as a trial")


class ReplicatesForm(StartForm):
    """A request for several runs of a plan that differ only in their seeds."""

    count: int = Field(ge=1, le=1000, description="Their seeds count up from `seed`, or else follow the plan's last")


def start(caller: Caller, plan_id: str, form: StartForm | None = None) -> RunView:
    """Queue one run of the plan `plan_id` as it is now, with the changes in `form` if there are any."""
    recipe, columns = _from_plan(caller, plan_id, form or StartForm())
    return enqueue(caller, [recipe], **columns)[0]


def replicate(caller: Caller, plan_id: str, form: ReplicatesForm) -> list[RunView]:
    """Queue `form.count` runs of the plan `plan_id`, as one group of replicates.

    Unless `form` gives a seed, no replicate shares its seed with an earlier run of the plan.
    """
    recipe, columns = _from_plan(caller, plan_id, form)
    take_lock(caller.session.connection(), "queue")
    earlier = caller.session.scalars(select(SimulationRun.recipe).where(SimulationRun.plan_id == plan_id))
    taken = {each["mapping"]["seed"] for each in earlier} if form.seed is None else set()
    candidates = ((recipe.mapping.seed + step) % 2**53 for step in range(form.count + len(taken)))
    seeds = [seed for seed in candidates if seed not in taken][: form.count]
    recipes = [_changed(recipe, Changes(seed=seed)) for seed in seeds]
    return enqueue(caller, recipes, replicate_group=secrets.token_hex(8), **columns)


def repeat(caller: Caller, run_id: str) -> RunView:
    """Queue a run with the recipe and logged inputs of the run `run_id`, so that it ends with the same state hash.

    Changes to the plan since that run have no effect, nor have corrections to how its data is read.
    """
    run = runnable(caller, SimulationRun, run_id)
    origin = caller.platform.files.run(run.id) / ORIGIN if run.forked_from else None
    columns = {name: getattr(run, name) for name in ("project_id", "plan_id", "resources", "trial", "forked_from")}
    replay = inbox.logged(caller.platform, run.id)
    return enqueue(
        caller,
        [Recipe.model_validate(run.recipe)],
        origin,
        replay=replay,
        repeat_of=run.id,
        compilation=run.compilation,
        **columns,
    )[0]


def fork(caller: Caller, run_id: str, changes: Changes) -> RunView:
    """Queue a run that continues from the newest checkpoint of the run `run_id`, with `changes`.

    Raises Conflict if the model cannot be forked, or there is no checkpoint before the last tick.
    """
    run = runnable(caller, SimulationRun, run_id)
    if refusal := kind_of_model(caller.session, run).refusal(forks=True):
        raise Conflict(f"{refusal}. Start a new run of its plan, with your changes.")
    recipe, results = _changed(Recipe.model_validate(run.recipe), changes), caller.platform.files.run(run.id) / RESULTS
    recipe.compilation_format = FORMAT  # a fork is a new run, and reads its data anew
    resources = resources_of(caller, run.project_id, changes.node_config_id) or run.resources
    columns = {"project_id": run.project_id, "plan_id": run.plan_id, "trial": run.trial, "resources": resources}
    return enqueue(caller, [recipe], results, replay=None, forked_from=run.id, **columns)[0]


def kind_of_model(session: Session, run: SimulationRun) -> ModelKind:
    """The kind of the model of `run`, read in `session`. It says what the run can do."""
    return MODEL_KINDS[ModelInterface.model_validate(session.get_one(ModelVersion, run.model_id).interface).kind]


def runnable(caller: Caller, table: type[access.T], row_id: str) -> access.T:
    """The plan or run `row_id` of `table`. Raises unless the caller may edit it and has a role that may start runs."""
    row = access.one(caller, table, row_id, Right.EDIT)
    roles.require(caller, "Starting a run", *roles.RUNNING)
    return row


def resources_of(caller: Caller, project_id: str, node_config_id: str | None) -> dict[str, Any] | None:
    """The resources of the NodeConfig `node_config_id` in the project `project_id`. None if no id is given."""
    return access.referenced(caller, NodeConfig, node_config_id, project_id).resources if node_config_id else None


def check_quota(caller: Caller, more: int) -> None:
    """Raise Conflict unless the caller may queue `more` runs.

    It takes the queue's lock, so the answer stays true until the caller's session commits.
    """
    take_lock(caller.session.connection(), "queue")
    queued = SimulationRun.user_id == caller.user.id, SimulationRun.state == RunState.QUEUED
    waiting = caller.session.scalar(select(func.count()).where(*queued)) or 0
    if waiting + more > (most := caller.platform.settings.max_waiting_per_user):
        raise Conflict(
            f"Each user may have {most:,} runs in the queue. You have {waiting:,}, so {more:,} more do not fit. "
            "Wait for some, or cancel them."
        )


def _changed(recipe: Recipe, changes: Changes) -> Recipe:
    changed = recipe.model_copy(deep=True)
    changed.mapping.seed = recipe.mapping.seed if changes.seed is None else changes.seed
    changed.mapping = changed.mapping.with_values(changes.parameters)
    return changed


def _from_plan(caller: Caller, plan_id: str, form: StartForm) -> tuple[Recipe, dict[str, Any]]:
    plan = runnable(caller, SimulationPlan, plan_id)
    recipe = _changed(recipe_of(caller, caller.session.get_one(SimConfig, plan.simconfig_id)), form)
    clock = recipe.scenario.clock
    ticks = min(form.ticks or clock.ticks, clock.ticks)
    if trial := ticks < clock.ticks:
        recipe.scenario.end = clock.time(ticks)
    resources = resources_of(caller, plan.project_id, form.node_config_id or plan.node_config_id)
    return recipe, {"project_id": plan.project_id, "plan_id": plan.id, "resources": resources, "trial": trial}


def interface_of(caller: Caller, recipe: Recipe) -> ModelInterface:
    """The interface of the model of `recipe`. Raises Conflict if its check has failed or has not ended."""
    model = caller.session.get_one(ModelVersion, recipe.model_id)
    if model.failure:
        raise Conflict(f"The model cannot run: {model.failure['message']}")
    if model.interface is None:
        raise Conflict("The model is still being checked. Try again in a moment.")
    return ModelInterface.model_validate(model.interface)


def _keep_checkpoint(source: Path, target: Path) -> int:
    """Copy the newest checkpoint and return its tick. With its own copy, a fork does not depend on its origin."""
    if not (ticks := checkpoint_ticks(source)):
        raise Conflict("The run has no checkpoint to start from. Pause a run while it is going, which writes one.")
    try:
        copy_checkpoint(source, ticks[-1], target)
        if checkpoint_ticks(target):  # an engine removes the record first, so no file was missed
            return ticks[-1]
    except FileNotFoundError:
        pass
    raise Conflict("The run is just writing a new checkpoint. Try again in a moment.")


def enqueue(
    caller: Caller, recipes: Sequence[Recipe], origin: Path | None = None, *, replay: str | None = None, **columns: Any
) -> list[RunView]:
    """Queue a run for each recipe, commit, and wake a worker. It does not check the right to start runs.

    Args:
        recipes: What to run. They differ only in their seeds.
        origin: For a single fork, the folder whose newest checkpoint it starts from.
        replay: For a single repeat, the log of inputs that it replays.
        columns: Values for each run's row, with at least `project_id` and `plan_id`.

    Raises:
        UserError: The mapping is incomplete, or the project may not use a dataset.
        Conflict: The model is not ready, the origin has no usable checkpoint, or the caller's quota is full.
    """
    session, first, files = caller.session, recipes[0], caller.platform.files
    if problems := list(unmapped(interface_of(caller, first), first.mapping)):
        raise UserError("\n".join(problems))
    require_data(caller, columns["project_id"], first)
    ids = [secrets.token_hex(8) for _ in recipes]
    try:
        tick = _keep_checkpoint(origin, files.run(ids[0]) / ORIGIN) if origin else 0
        if tick >= first.scenario.clock.ticks:
            raise Conflict("The run's checkpoint is at its last tick, so a fork would have nothing to do.")
        if replay:
            files.run(ids[0]).mkdir(parents=True, exist_ok=True)
            (files.run(ids[0]) / REPLAY).write_text(replay, "utf-8")
        check_quota(caller, len(recipes))
        numbers = take_numbers(session, columns["project_id"], f"runs {columns['plan_id']}", len(recipes))
        runs = [
            SimulationRun(
                id=run_id,
                user_id=caller.user.id,
                model_id=recipe.model_id,
                number=number,
                recipe=recipe.model_dump(mode="json"),
                state=RunState.QUEUED,
                first_tick=tick,
                tick=tick,
                ticks=recipe.scenario.clock.ticks,
                **columns,
            )
            for number, run_id, recipe in zip(numbers, ids, recipes, strict=True)
        ]
        session.add_all(runs)
        for run in runs:
            audit.record(caller, "run.fork" if origin else "run.start", run)
        session.commit()
    except BaseException:
        shutil.rmtree(files.run(ids[0]), ignore_errors=True)
        raise
    views = views_of(caller, runs)
    caller.platform.wake("execute_run", ids[0])
    return views
