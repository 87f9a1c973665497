"""What uses a dataset, model, scenario, SimConfig, NodeConfig or plan."""

from fastapi import APIRouter

from services.projects import access
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.plans import NodeConfig, SimConfig, SimulationPlan
from services.tables.projects import InProject, Scenario
from services.uses import Uses
from websuite.api.callers import Calling, PathId

router = APIRouter(tags=["Uses"])


def _add_route(path: str, table: type[InProject]) -> None:
    def uses(caller: Calling, id: PathId) -> Uses:
        return access.uses_of(caller, table, id)

    uses.__doc__ = f"List what uses the {table.noun}. What lies in other people's projects is only counted."
    router.get(f"/{path}/{{id}}/uses", name=f"list_uses_of_{table.noun.lower()}")(uses)


_add_route("datasets", Dataset)
_add_route("models", ModelVersion)
_add_route("scenarios", Scenario)
_add_route("simconfigs", SimConfig)
_add_route("node-configs", NodeConfig)
_add_route("plans", SimulationPlan)
