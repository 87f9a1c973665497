"""Forks a run at any tick that it has reached. `caller` is the user who asks, and `run_id` names that run."""

from __future__ import annotations

from functools import partial

from pydantic import BaseModel, Field

from deimos.compilation import FORMAT
from deimos.scenario import Scenario
from life_engine.base.errors import UserError
from life_engine.behaviour.run_files import INPUTS, parse_log
from life_engine.results.records import checkpoint_ticks, read_manifest
from services.errors import Conflict
from services.plans.simconfigs import Recipe, require_data
from services.platform import Caller
from services.projects import access
from services.runs import inbox, origins, starting
from services.runs.folders import RESULTS
from services.runs.views import RunView
from services.tables import projects
from services.tables.plans import SimConfig, SimulationPlan
from services.tables.runs import RunState, SimulationRun
from shuttle.values import parameter_value


class Changes(starting.RunChanges):
    """Where a fork starts and ends, and what is to differ from the run that is forked."""

    tick: int | None = Field(
        None,
        ge=0,
        lt=2**53,
        description="Any tick that the run has reached. Left out: the end of a finished run that `ticks` lengthens, "
        "or else the newest checkpoint, or else the middle of what is stored",
    )
    ticks: int | None = Field(None, ge=1, lt=2**53, description="The fork's last tick. Left out: that of the run")


class ForkOptions(BaseModel):
    """Where a run can be forked, and which changes would do nothing."""

    first_tick: int
    last_tick: int = Field(description="That the run has reached")
    usual_tick: int = Field(description="Where a fork starts if it names no `tick` and no later end")
    checkpoints: list[int] = Field(description="At any other tick, the run is first run again from the one before")
    start_only: list[str] = Field(description="Parameters that the model is known to read only when it is set up")


def _options(caller: Caller, run: SimulationRun) -> ForkOptions:
    if refusal := starting.kind_of_model(caller.session, run).refusal(forks=True):
        raise Conflict(f"{refusal}. Start a new run of its plan, with your changes.")
    results = caller.platform.files.run(run.id) / RESULTS
    kept = [tick for tick in checkpoint_ticks(results) if tick <= run.ticks]
    if (manifest := read_manifest(results)) is None:
        raise Conflict("The run has no checkpoint and no results yet. Fork it once it has begun.")
    last = min(max([manifest.tick, *kept]), run.ticks)
    return ForkOptions(
        first_tick=run.first_tick,
        last_tick=last,
        usual_tick=max(kept, default=(run.first_tick + last) // 2),
        checkpoints=kept,
        start_only=starting.interface_of(caller, Recipe.model_validate(run.recipe)).start_only,
    )


def options(caller: Caller, run_id: str) -> ForkOptions:
    """Where the run can be forked. Raises Conflict if its model cannot be forked, or it has no results yet."""
    return _options(caller, access.one(caller, SimulationRun, run_id))


def _end_at(caller: Caller, recipe: Recipe, ticks: int) -> None:
    """Move the end of `recipe`. The data is fitted to a later one at once, so that no fork starts that must fail."""
    clock = recipe.scenario.clock
    try:
        recipe.scenario.end = clock.time(ticks)
    except (OverflowError, ValueError):
        raise UserError(f"Tick {ticks:,} lies beyond the year 9999. Let the fork end earlier.") from None
    if ticks > clock.ticks:
        files = caller.platform.files
        try:
            recipe.compiled_for(recipe.mapping, files)
        except UserError as error:
            raise UserError(f"The run's data does not allow a fork up to tick {ticks:,}.\n{error.message}") from None


def _ticks_of_plan(caller: Caller, run: SimulationRun) -> int:
    config = caller.session.get_one(SimConfig, caller.session.get_one(SimulationPlan, run.plan_id).simconfig_id)
    return Scenario.model_validate(caller.session.get_one(projects.Scenario, config.scenario_id).definition).clock.ticks


def _as_played(caller: Caller, recipe: Recipe, replay: str | None, tick: int) -> Recipe:
    """The `recipe` with the parameters as the log `replay` has changed them before `tick`."""
    fields = {each.name: each for each in starting.interface_of(caller, recipe).parameters}
    changed = {
        each.name: parameter_value(each.value, fields[each.name])
        for each in (parse_log(replay, INPUTS) if replay else ())
        if each.kind == "parameter" and each.tick < tick and each.name in fields and each.value is not None
    }
    return starting.with_changes(recipe, starting.RunChanges(parameters=changed))


def fork(caller: Caller, run_id: str, form: Changes) -> RunView:
    """Queue a run that goes on from a tick of this one, as `form` says, and commit.

    Raises:
        Conflict: The model cannot be forked, the run has not reached that tick, or no tick would be left to run.
        UserError: A change does not fit the model, or the data does not last until the fork's end.
    """
    run = starting.runnable(caller, SimulationRun, run_id)
    possible, ticks = _options(caller, run), form.ticks or run.ticks
    goes_on = run.state == RunState.FINISHED and ticks > run.ticks
    tick = form.tick if form.tick is not None else possible.last_tick if goes_on else possible.usual_tick
    if not possible.first_tick <= tick <= possible.last_tick:
        raise Conflict(
            f"The run has ticks {possible.first_tick:,} to {possible.last_tick:,}, so no fork can start at {tick:,}."
        )
    if tick >= ticks:
        raise Conflict(f"A fork from tick {tick:,} to tick {ticks:,} would have nothing to do. Let it end later.")
    before = Recipe.model_validate(run.recipe)
    replay, source = inbox.logged(caller.platform, run.id), caller.platform.files.run(run.id)
    recipe = starting.with_changes(_as_played(caller, before, replay, tick), form)
    recipe.compilation_format = FORMAT  # a fork is a new run, and reads its data anew
    if ticks != run.ticks:
        require_data(caller, run.project_id, recipe)
        _end_at(caller, recipe, ticks)
    if tick in possible.checkpoints:
        origin = partial(origins.from_checkpoint, source, tick)
    else:
        expected = origins.stored_at(source / RESULTS, tick)
        plan = origins.LeadIn(recipe=before, compilation=run.compilation, replay=replay, tick=tick, expected=expected)
        origin = partial(origins.from_lead_in, source, plan)
    return starting.enqueue(
        caller,
        [recipe],
        origin,
        forked_from=run.id,
        project_id=run.project_id,
        plan_id=run.plan_id,
        trial=run.trial if ticks == run.ticks else ticks < _ticks_of_plan(caller, run),
        resources=starting.resources_of(caller, run.project_id, form.node_config_id) or run.resources,
    )[0]
