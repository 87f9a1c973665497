"""NodeConfigs and SimulationPlans."""

from fastapi import APIRouter

from services.plans.service import node_configs, plans
from services.runs.estimates import Estimate, estimate
from websuite.api.callers import Calling, PathId
from websuite.api.documents import document_routes

router = APIRouter()
router.include_router(document_routes("node-configs", "NodeConfigs", node_configs))
router.include_router(document_routes("plans", "Plans", plans))


@router.get("/plans/{id}/estimate", tags=["Plans"])
def estimate_output(caller: Calling, id: PathId) -> Estimate:
    """Estimate how much a run of the plan will store, and say how much space the server has."""
    return estimate(caller, id)
