"""The ticks, cells and outline of a scenario, saved or not."""

from fastapi import APIRouter

from deimos.outline import Outline
from services.scenarios import service as scenarios
from services.scenarios.service import ScenarioDraft, SuggestedCrs
from services.views import Search
from websuite.api.callers import Calling, PathId

router = APIRouter(tags=["Scenarios"])


@router.post("/projects/{project_id}/scenarios/outline")
def outline_draft(caller: Calling, project_id: PathId, definition: ScenarioDraft) -> Outline:
    """Get the ticks, cells and outline of a scenario that is not saved. Its boundary is the id of a dataset."""
    return scenarios.outline(caller, project_id, definition)


@router.get("/scenarios/{id}/outline")
def outline_scenario(caller: Calling, id: PathId) -> Outline:
    """Get the scenario's ticks, cells and outline."""
    return scenarios.stored_outline(caller, id)


@router.get("/crs/suggestion")
def suggest_crs(_: Calling, bbox: Search) -> SuggestedCrs:
    """Suggest a CRS in metres for an area given as west,south,east,north in degrees, with the area's bounds in it."""
    return scenarios.suggest_crs(bbox)
