"""Turns a request to play into a waiting play. `caller` is the user who asks."""

from __future__ import annotations

from collections.abc import Sequence
from datetime import timedelta

from sqlalchemy import delete, select

from life_engine.base.errors import UserError
from life_engine.base.model_kinds import COUPLED
from life_engine.runtime.play.records import PlayChart
from services.accounts import audit, roles
from services.database import now
from services.errors import Conflict
from services.models.service import packed
from services.plans.simconfigs import recipe_of, require_data
from services.platform import Caller
from services.plays.lifecycle import Step, advance
from services.plays.views import PlayForm, PlaySource
from services.projects import access
from services.results.panels import Dashboard, Panel
from services.runners.resources import Resources
from services.runs.starting import ready_interface
from services.tables.models import ModelVersion
from services.tables.plans import NodeConfig, SimConfig, SimulationPlan
from services.tables.plays import AWAKE, Play, PlayState
from services.tables.projects import Right
from services.tables.results import SavedDashboard
from shuttle.completeness import unmapped

_EDITOR = "editor"
_KEPT = timedelta(days=7)  # a play that has slept for this long is deleted


def split_panels(panels: Sequence[Panel]) -> tuple[list[PlayChart], list[Panel]]:
    """The charts that a frame holds for a dashboard's `panels`, and the panels that need a snapshot instead."""
    live = [each for each in panels if each.indicators and each.kind in ("line", "histogram")]
    charts = [PlayChart(title=each.title, unit=each.unit, indicators=each.indicators) for each in live]
    return charts, [each for each in panels if each not in live and each.kind != "map"]


def one_process(resources: Resources) -> Resources:
    """What a play gets of a run's `resources`: one process, with the cores of one node and all of the memory."""
    memory_mb = resources.memory_mb and min(resources.memory_mb * resources.nodes, 2**24)
    return Resources(cpus=resources.cpus, memory_mb=memory_mb, wall_seconds=resources.wall_seconds)


def _plan(caller: Caller, project_id: str, form: PlayForm) -> SimulationPlan | None:
    if form.plan_id is None:
        plans = select(SimulationPlan).filter_by(simconfig_id=form.simconfig_id).order_by(SimulationPlan.created_at)
        return caller.session.scalar(plans.limit(1))
    plan = access.referenced(caller, SimulationPlan, form.plan_id, project_id)
    if form.simconfig_id not in (None, plan.simconfig_id):
        raise UserError(f'The plan "{plan.name}" is of another SimConfig. Give only one of the two.')
    return plan


def _source(caller: Caller, project_id: str, form: PlayForm, plan: SimulationPlan | None) -> PlaySource:
    source, simconfig_id = PlaySource(draft=form.draft), plan.simconfig_id if plan else form.simconfig_id
    if not (simconfig_id or form.model_id or form.draft):
        raise UserError("Say what to play: a SimConfig, a plan, a model or a draft.")
    if simconfig_id:
        source.recipe = recipe = recipe_of(caller, access.referenced(caller, SimConfig, simconfig_id, project_id))
        source.model_id = recipe.model_id
        require_data(caller, project_id, recipe)
    if form.draft:
        packed(caller, project_id, form.draft)  # checks the caller's rights, and that the draft is complete
        source.model_id = None
        return source
    version = access.referenced(caller, ModelVersion, form.model_id or source.model_id or "", project_id)
    source.model_id, interface = version.id, ready_interface(version)
    if interface.kind == COUPLED.name:
        raise Conflict(f"{COUPLED.title} cannot be played. Start a run of it.")
    if source.recipe and (problems := list(unmapped(interface, source.recipe.mapping))):
        raise UserError("\n".join(problems))
    if form.model_id is None:
        source.simconfig_id, source.plan_id = simconfig_id, plan.id if plan else None
        if plan and (saved := caller.session.get(SavedDashboard, plan.id)):
            source.charts, source.panels = split_panels(Dashboard.model_validate(saved.definition).panels)
    return source


def require_right(caller: Caller, project_id: str, noun: str = "project") -> None:
    """Raise unless the caller may play in the project `project_id`. A stranger is told there is no such `noun`."""
    access.require(caller, project_id, Right.EDIT, noun)
    roles.require(caller, "Playing", *roles.RUNNING)


def start(caller: Caller, project_id: str, form: PlayForm) -> Play:
    """Add the play in `form` to the project `project_id`, commit, and wake a worker.

    A user has one play of each SimConfig, and one in the editor. If that is still made from the same, it is returned
    where it stands, and woken. Otherwise it ends.
    """
    require_right(caller, project_id)
    session, plan = caller.session, _plan(caller, project_id, form)
    source = _source(caller, project_id, form, plan)
    given = Resources(**session.get_one(NodeConfig, plan.node_config_id).resources) if plan else Resources()
    made = {"source": source.model_dump(mode="json"), "resources": one_process(given).model_dump(mode="json")}
    place = {"project_id": project_id, "user_id": caller.user.id, "subject": source.simconfig_id or _EDITOR}
    earlier = session.scalars(select(Play).filter_by(**place).where(Play.state != PlayState.ENDED)).all()
    usable = (each for each in earlier if each.state != PlayState.FAILED)
    if play := next((each for each in usable if made == {"source": each.source, "resources": each.resources}), None):
        advance(session, Step.WAKE, Play.id == play.id)
    else:
        old = Play.heartbeat_at < now() - _KEPT, Play.ticket.is_(None), Play.state.not_in(AWAKE)
        session.execute(delete(Play).where(*old))
        session.add(play := Play(state=PlayState.WAITING, heartbeat_at=now(), **place, **made))
        audit.record(caller, "play.start", play)
        replaced = Play.id.in_([each.id for each in earlier])
        advance(session, Step.END, replaced, reason="A newer play has taken its place.")
    caller.platform.wake("execute_run", play.id)
    return play
