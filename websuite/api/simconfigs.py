"""SimConfigs."""

from fastapi.responses import PlainTextResponse

from services.plans import simconfigs
from websuite.api.callers import Calling, PathId
from websuite.api.documents import document_routes

router = document_routes("simconfigs", "SimConfigs", simconfigs.simconfigs)


@router.get("/simconfigs/{id}/simconfig.toml", response_class=PlainTextResponse)
def export_simconfig(caller: Calling, id: PathId) -> str:
    """The file that `mars run` takes."""
    return simconfigs.as_toml(caller, id)
