"""NodeConfigs, and the SimulationPlans that join one with a SimConfig."""

from __future__ import annotations

from deimos.records import Record
from services.platform import Caller
from services.projects import access
from services.projects.documents import Documents
from services.runners.resources import Resources
from services.tables.plans import NodeConfig, SimConfig, SimulationPlan
from services.tables.projects import Right
from services.views import Id, Name, View


class NodeConfigForm(Record):
    """A NodeConfig: a name, and the computing resources for a run."""

    name: Name
    resources: Resources = Resources()


class NodeConfigView(NodeConfigForm, View):
    """A NodeConfig that is stored in a project."""

    project_id: str


class PlanForm(Record):
    """A SimulationPlan: a name, a SimConfig that says what to run, and a NodeConfig that says on what."""

    name: Name
    simconfig_id: Id
    node_config_id: Id


class PlanView(PlanForm, View):
    """A SimulationPlan that is stored in a project."""

    project_id: str


def _check(caller: Caller, project_id: str, form: PlanForm, _: PlanForm | None) -> PlanForm:
    access.referenced(caller, SimConfig, form.simconfig_id, project_id)
    access.referenced(caller, NodeConfig, form.node_config_id, project_id)
    return form


node_configs = Documents(NodeConfig, NodeConfigForm, NodeConfigView)
plans = Documents(SimulationPlan, PlanForm, PlanView, _check, right_to_delete=Right.OWN)
