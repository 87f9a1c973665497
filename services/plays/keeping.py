"""Keeps a play as a run, which repeats its logged changes and so ends in the same state."""

from __future__ import annotations

import time

from sqlalchemy import select

from exploration.playing.files import RECORD
from life_engine.behaviour.run_files import LoggedInput, log_text
from life_engine.runtime.play.records import PlayOrder, PlayRecord
from services.errors import Conflict
from services.plans.service import NodeConfigForm, PlanForm, node_configs, plans
from services.platform import Caller
from services.plays.channel import Channel, pass_on
from services.plays.service import own_play, source_of
from services.plays.views import KeepForm, PlaySource
from services.projects import access
from services.runs import starting
from services.runs.views import RunView
from services.tables.plans import NodeConfig, SimConfig, SimulationPlan
from services.tables.plays import Play, PlayState


def log_of(record: PlayRecord) -> str:
    """The log of inputs that repeats the play of `record`, and ends where that stood."""
    moment = {"round": 0, "clock": round(time.time(), 3)}
    inputs = [LoggedInput.model_validate({"kind": "parameter", **dict(each), **moment}) for each in record.changes]
    inputs.append(
        LoggedInput.model_validate({"kind": "end", "name": record.state_hash or "", "tick": record.tick, **moment})
    )
    return log_text(inputs)


def _record_of(caller: Caller, play: Play) -> PlayRecord:
    """Where the play stands. A live one is paused first."""
    record = play.record and PlayRecord.model_validate(play.record)
    if play.state == PlayState.LIVE:
        channel = Channel(caller.platform.files, play)
        caller.session.commit()  # so that no transaction lasts as long as a tick
        channel.wait_for(pass_on(caller.platform.files, play, PlayOrder(kind="pause")).number)
        record = channel.read(RECORD, PlayRecord)
    if not record or not record.tick:
        raise Conflict("The play has not run a tick since it was set up, so there is nothing to keep. Let it go first.")
    return record


def _plan_for(caller: Caller, project_id: str, source: PlaySource, plan_id: str | None) -> SimulationPlan:
    """The plan `plan_id`, or else that of the play, or else the first of its SimConfig, or else a new one."""
    session = caller.session
    if plan_id:
        plan = access.referenced(caller, SimulationPlan, plan_id, project_id)
        if plan.simconfig_id != source.simconfig_id:
            raise Conflict(f'The plan "{plan.name}" is of another SimConfig. Choose one of the one that is played.')
        return plan
    own = select(SimulationPlan).filter_by(simconfig_id=source.simconfig_id)
    if found := session.scalar(own.order_by(SimulationPlan.id != source.plan_id, SimulationPlan.created_at).limit(1)):
        return found
    if (config := session.get(SimConfig, source.simconfig_id)) is None:
        raise Conflict("The play's SimConfig has been deleted, so no plan can hold the run.")
    nodes = select(NodeConfig.id).filter_by(project_id=project_id).order_by(NodeConfig.created_at).limit(1)
    node_id = session.scalar(nodes) or node_configs.create(caller, project_id, NodeConfigForm(name="One process")).id
    form = PlanForm(name=config.name, simconfig_id=config.id, node_config_id=node_id)
    return session.get_one(SimulationPlan, plans.create(caller, project_id, form).id)


def keep(caller: Caller, play_id: str, form: KeepForm) -> RunView:
    """Pause the play `play_id` of `caller`, queue a run that repeats it in the plan that `form` names, and commit.

    Raises Conflict if it has run no tick, or is not of a SimConfig with its own model.
    """
    source = source_of(caller, play := own_play(caller, play_id))
    if source.simconfig_id is None or (recipe := source.recipe) is None:
        raise Conflict("Only a SimConfig's play that has not ended can be kept. Save the model, and play a SimConfig.")
    record = _record_of(caller, play)
    recipe.mapping = recipe.mapping.model_copy(update={"seed": record.seed, "parameters": record.parameters})
    if record.tick > (clock := recipe.scenario.clock).ticks:
        recipe.scenario.end = clock.time(record.tick)
    plan = _plan_for(caller, play.project_id, source, form.plan_id)
    resources = starting.resources_of(caller, play.project_id, plan.node_config_id)
    columns = {"project_id": play.project_id, "plan_id": plan.id, "resources": resources}
    return starting.enqueue(caller, [recipe], None, replay=log_of(record), **columns)[0]
