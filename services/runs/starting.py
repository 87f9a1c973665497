"""Creates runs: from a plan, as replicates, or as a repeat.

`caller` is the user who asks. The functions that create runs check the caller's rights, and end in `enqueue`, which
commits and wakes a worker.
"""

from __future__ import annotations

import secrets
import shutil
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

from pydantic import Field
from sqlalchemy import func, select
from sqlalchemy.orm import Session

from deimos.records import Record
from life_engine.base.errors import UserError
from life_engine.base.model_kinds import MODEL_KINDS, ModelKind
from services.accounts import audit, roles
from services.database import take_lock
from services.errors import Conflict
from services.plans.simconfigs import Recipe, recipe_of, require_data
from services.platform import Caller
from services.projects import access
from services.projects.numbers import take_numbers
from services.runs import inbox, origins
from services.runs.folders import REPLAY
from services.runs.views import RunView, views_of
from services.tables.models import ModelVersion
from services.tables.plans import NodeConfig, SimConfig, SimulationPlan
from services.tables.projects import Right
from services.tables.runs import RunState, SimulationRun
from services.views import Id, Name
from shuttle.completeness import unmapped
from shuttle.interface import ModelInterface
from shuttle.simconfig import Mapping, Parameter, Seed


class RunChanges(Record):
    """What is to differ from the plan, or from the run that is forked."""

    seed: Seed | None = None
    parameters: dict[Name, Parameter] = Field({}, description="Also a layer's order, as `layers.NAME.order`")
    node_config_id: Id | None = None


class StartForm(RunChanges):
    """How a new run is to differ from its plan."""

    ticks: int | None = Field(None, ge=1, lt=2**53, description="End after so many ticks, as a trial")


class ReplicatesForm(StartForm):
    """A request for several runs of a plan that differ only in their seeds."""

    count: int = Field(ge=1, le=1000, description="Their seeds count up from `seed`, or else are new to the plan")


def start(caller: Caller, plan_id: str, form: StartForm | None = None) -> RunView:
    """Queue one run of the plan `plan_id` as it is now, with the changes in `form` if there are any."""
    recipe, columns = _from_plan(caller, plan_id, form or StartForm())
    return enqueue(caller, [recipe], **columns)[0]


def _seeds(caller: Caller, plan_id: str, first: int, count: int, *, unused: bool) -> list[int]:
    earlier = caller.session.scalars(select(SimulationRun.recipe).where(SimulationRun.plan_id == plan_id))
    taken = {each["mapping"]["seed"] for each in earlier} if unused else set()
    candidates = ((first + step) % 2**53 for step in range(count + len(taken)))
    return [seed for seed in candidates if seed not in taken][:count]


def next_seeds(caller: Caller, plan_id: str, count: int) -> list[int]:
    """The seeds that `count` replicates of the plan `plan_id` would get now, if they were given none."""
    config = caller.session.get_one(SimConfig, access.one(caller, SimulationPlan, plan_id).simconfig_id)
    return _seeds(caller, plan_id, Mapping(**config.mapping).seed, count, unused=True)


def replicate(caller: Caller, plan_id: str, form: ReplicatesForm) -> list[RunView]:
    """Queue `form.count` runs of the plan `plan_id`, as one group of replicates.

    Unless `form` gives a seed, no replicate shares its seed with an earlier run of the plan.
    """
    recipe, columns = _from_plan(caller, plan_id, form)
    take_lock(caller.session.connection(), "queue")
    seeds = _seeds(caller, plan_id, recipe.mapping.seed, form.count, unused=form.seed is None)
    recipes = [with_changes(recipe, RunChanges(seed=seed)) for seed in seeds]
    return enqueue(caller, recipes, replicate_group=secrets.token_hex(8), **columns)


def repeat(caller: Caller, run_id: str) -> RunView:
    """Queue a run with the recipe and logged inputs of the run `run_id`, so that it ends with the same state hash.

    Changes to the plan since that run have no effect, nor have corrections to how its data is read.
    """
    run = runnable(caller, SimulationRun, run_id)
    folder = caller.platform.files.run(run.id)
    origin = partial(origins.from_same_origin, folder, run.first_tick) if run.forked_from else None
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


def with_changes(recipe: Recipe, changes: RunChanges) -> Recipe:
    """A copy of `recipe` with the seed and the parameters in `changes`."""
    changed = recipe.model_copy(deep=True)
    changed.mapping.seed = recipe.mapping.seed if changes.seed is None else changes.seed
    changed.mapping = changed.mapping.with_values(changes.parameters)
    return changed


def _from_plan(caller: Caller, plan_id: str, form: StartForm) -> tuple[Recipe, dict[str, Any]]:
    plan = runnable(caller, SimulationPlan, plan_id)
    recipe = with_changes(recipe_of(caller, caller.session.get_one(SimConfig, plan.simconfig_id)), form)
    clock = recipe.scenario.clock
    ticks = min(form.ticks or clock.ticks, clock.ticks)
    if trial := ticks < clock.ticks:
        recipe.scenario.end = clock.time(ticks)
    resources = resources_of(caller, plan.project_id, form.node_config_id or plan.node_config_id)
    return recipe, {"project_id": plan.project_id, "plan_id": plan.id, "resources": resources, "trial": trial}


def interface_of(caller: Caller, recipe: Recipe) -> ModelInterface:
    """The interface of the model of `recipe`. Raises Conflict if its check has failed or has not ended."""
    return ready_interface(caller.session.get_one(ModelVersion, recipe.model_id))


def ready_interface(model: ModelVersion) -> ModelInterface:
    """The interface of a `model`. Raises Conflict if its check has failed or has not ended."""
    if model.failure:
        raise Conflict(f"The model cannot run: {model.failure['message']}")
    if model.interface is None:
        raise Conflict("The model is still being checked. Try again in a moment.")
    return ModelInterface.model_validate(model.interface)


def enqueue(
    caller: Caller,
    recipes: Sequence[Recipe],
    origin: Callable[[Path], int] | None = None,
    *,
    replay: str | None = None,
    **columns: Any,
) -> list[RunView]:
    """Queue a run for each recipe, commit, and wake a worker. It does not check the right to start runs.

    Args:
        recipes: What to run. They differ only in their seeds.
        origin: For a single fork, puts what it starts from into its folder, and returns its first tick.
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
        tick = origin(files.run(ids[0])) if origin else 0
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
