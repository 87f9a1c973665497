"""SHUTTLE: help with a mapping while it is being written."""

from fastapi import APIRouter

from services.mapping import service as drafts
from services.mapping.service import FunctionHelp, MappingDraftForm
from shuttle.mapping import Review
from shuttle.network_help import NetworkPreviews
from shuttle.suggestions import Suggestions
from websuite.api.callers import Calling, PathId

router = APIRouter(tags=["Mapping"])


@router.post("/projects/{project_id}/mapping/check")
def check_mapping(caller: Calling, project_id: PathId, form: MappingDraftForm) -> Review:
    """List all that is unmapped or wrong, each with its key and character, and the first agents of each layer."""
    return drafts.check(caller, project_id, form)


@router.post("/projects/{project_id}/mapping/suggestions")
def suggest_mapping(caller: Calling, project_id: PathId, form: MappingDraftForm) -> Suggestions:
    """Fill the mapping's gaps with the datasets and columns that fit by name, type and unit."""
    return drafts.suggest(caller, project_id, form)


@router.post("/projects/{project_id}/mapping/networks")
def preview_networks(caller: Calling, project_id: PathId, form: MappingDraftForm) -> NetworkPreviews:
    """Count and draw the pieces and dead ends of each network layer, as the mapping joins its lines."""
    return drafts.networks(caller, project_id, form)


@router.get("/mapping/functions")
def describe_functions(_: Calling) -> list[FunctionHelp]:
    """List the functions of the mapping language."""
    return drafts.functions()
