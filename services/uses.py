"""Finds what uses a dataset, model, scenario, SimConfig, NodeConfig or plan, in all projects.

`session` is a database session, and `caller` is the signed-in user. No rights on the used thing are checked here.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator
from typing import Any, Literal

from pydantic import BaseModel, Field
from sqlalchemy import ColumnElement, String, cast, literal, select
from sqlalchemy.orm import InstrumentedAttribute, Session

from services.errors import Conflict
from services.platform import Caller
from services.tables.datasets import Dataset
from services.tables.experiments import Experiment
from services.tables.models import ModelVersion
from services.tables.plans import NodeConfig, SimConfig, SimulationPlan
from services.tables.projects import InProject, Member, Project, Scenario
from services.tables.publications import Publication
from services.tables.results import SavedDashboard
from services.tables.runs import SimulationRun
from services.tables.studies import Study

Kind = Literal["scenario", "SimConfig", "plan", "dashboard", "run", "study", "experiment", "published page"]
_PAGES: dict[Kind, str] = {
    "scenario": "scenarios",
    "SimConfig": "shuttle",
    "plan": "plans",
    "dashboard": "plans",
    "study": "studies",
    "experiment": "experiments",
}
_VARIANTS = Experiment.__table__.c.variants  # the plain column, since the class's would leave out every study
_MOST_LISTED = 20  # of each kind
_MOST_IN_A_MESSAGE = 5


class Use(BaseModel):
    """One thing that uses another."""

    kind: Kind
    id: str = Field(description="For a dashboard, that of its plan")
    name: str
    project_id: str
    project_name: str
    link: str = Field(description="The path of its page in the browser app")


class Uses(BaseModel):
    """What uses a thing, as far as the caller may know."""

    items: list[Use] = Field(description=f"In the caller's projects, up to {_MOST_LISTED} of each kind")
    more: dict[Kind, int] = Field(description="How many further ones are in the caller's projects")
    hidden: dict[Kind, int] = Field(description="How many are in projects of which the caller is not a member")

    def in_words(self) -> str:
        """The uses as a part of a sentence, as in 'the plan "Dry", 2 more runs'."""
        named, rest = self.items[:_MOST_IN_A_MESSAGE], self.items[_MOST_IN_A_MESSAGE:]
        more = Counter(self.more) + Counter(use.kind for use in rest)
        parts = [f'the {use.kind} "{use.name}"' for use in named]
        parts += [f"{count:,} more {_noun(kind, count)}" for kind, count in more.items()]
        parts += [f"{count:,} {_noun(kind, count)} in other projects" for kind, count in self.hidden.items()]
        return ", ".join(parts)


class InUse(Conflict):
    """A refusal, with the `message`, because of what is listed in `uses`."""

    def __init__(self, message: str, uses: Uses) -> None:
        super().__init__(message)
        self.uses = uses


def _noun(kind: Kind, count: int) -> str:
    return kind if count == 1 else "studies" if kind == "study" else f"{kind}s"


def _mentions(column: InstrumentedAttribute[Any] | ColumnElement[Any], row: InProject) -> ColumnElement[bool]:
    """Whether a JSON column holds the row's id. Such an id has no foreign key, since it may be of another project."""
    return cast(column, String).contains(f'"{row.id}"')


def _conditions(row: InProject) -> dict[Kind, ColumnElement[bool]]:
    match row:
        case Dataset():
            return {
                "scenario": _mentions(Scenario.definition, row),
                "SimConfig": _mentions(SimConfig.datasets, row),
                "dashboard": _mentions(SavedDashboard.definition, row),
                "run": _mentions(SimulationRun.recipe, row),
                "study": _mentions(Study.recipe, row) | _mentions(Study.definition, row) | _mentions(_VARIANTS, row),
                "published page": _mentions(Publication.datasets, row),
            }
        case ModelVersion():
            return {
                "SimConfig": SimConfig.model_id == row.id,
                "run": SimulationRun.model_id == row.id,
                "study": Study.model_id == row.id,
                "published page": _mentions(Publication.play_source, row) & Publication.play.is_not(None),
            }
        case Scenario():
            return {"SimConfig": SimConfig.scenario_id == row.id}
        case SimConfig():
            return {"plan": SimulationPlan.simconfig_id == row.id}
        case NodeConfig():
            return {"plan": SimulationPlan.node_config_id == row.id}
        case SimulationPlan():
            return {"run": SimulationRun.plan_id == row.id, "study": Study.plan_id == row.id}
    return {}


def _link(kind: Kind, project_id: str, row_id: str) -> str:
    if kind == "published page":  # its own address is a secret
        return f"/projects/{project_id}/settings"
    return f"/runs/{row_id}" if kind == "run" else f"/projects/{project_id}/{_PAGES[kind]}/{row_id}"


def matching(session: Session, kind: Kind, condition: ColumnElement[bool]) -> Iterator[Use]:
    """The things of this `kind` that meet the SQL `condition`, the oldest first. Studies include experiments."""
    tables: dict[Kind, Any] = {"scenario": Scenario, "SimConfig": SimConfig, "run": SimulationRun, "study": Study}
    table = Publication if kind == "published page" else tables.get(kind, SimulationPlan)
    name = SimulationPlan.name + ", run " + cast(SimulationRun.number, String) if kind == "run" else table.name
    own_kind: Any = Study.kind if kind == "study" else literal(kind)
    rows = select(table.id, own_kind, name, Project.id, Project.name).select_from(table)
    rows = rows.join(Project, Project.id == table.project_id)
    if kind == "run":
        rows = rows.join(SimulationPlan, SimulationPlan.id == SimulationRun.plan_id)
    elif kind == "dashboard":
        rows = rows.join(SavedDashboard, SavedDashboard.plan_id == SimulationPlan.id)
    for row_id, found, shown, project_id, project in session.execute(rows.where(condition).order_by(table.created_at)):
        link = _link(found, project_id, row_id)
        yield Use(kind=found, id=row_id, name=shown, project_id=project_id, project_name=project, link=link)


def all_uses(session: Session, row: InProject) -> list[Use]:
    """Everything that uses `row`, whoever may see it."""
    return [use for kind, condition in _conditions(row).items() for use in matching(session, kind, condition)]


def known_to(caller: Caller, found: Iterable[Use]) -> Uses:
    """The uses in `found`, of which those in other people's projects are only counted."""
    mine = set(caller.session.scalars(select(Member.project_id).filter_by(user_id=caller.user.id)))
    uses, listed = Uses(items=[], more={}, hidden={}), Counter[Kind]()
    for use in {(each.kind, each.id): each for each in found}.values():
        if use.project_id not in mine:
            uses.hidden[use.kind] = uses.hidden.get(use.kind, 0) + 1
        elif listed[use.kind] == _MOST_LISTED:
            uses.more[use.kind] = uses.more.get(use.kind, 0) + 1
        else:
            uses.items.append(use)
            listed[use.kind] += 1
    return uses


def refuse_if_any(caller: Caller, found: Iterable[Use], message: str) -> None:
    """Raise `InUse` if there is anything in `found`. In `message`, "{}" stands for what that is."""
    uses = known_to(caller, found)
    if uses.items or uses.hidden:
        raise InUse(message.replace("{}", uses.in_words()), uses)
