"""NodeConfigs and SimulationPlans."""

from fastapi import APIRouter

from services.plans.plans import node_configs, plans
from websuite.api.documents import document_routes

router = APIRouter()
router.include_router(document_routes("node-configs", "NodeConfigs", node_configs))
router.include_router(document_routes("plans", "Plans", plans))
