"""SimConfigs."""

from typing import Annotated

from fastapi import Form, UploadFile
from fastapi.responses import PlainTextResponse

from services.files import Upload
from services.plans import simconfig_import, simconfigs
from services.views import Id, Name
from websuite.api.callers import Calling, PathId
from websuite.api.documents import document_routes

router = document_routes("simconfigs", "SimConfigs", simconfigs.simconfigs)


@router.get("/simconfigs/{id}/simconfig.toml", response_class=PlainTextResponse)
def export_simconfig(caller: Calling, id: PathId) -> str:
    """Download a SimConfig as the file that `mars run` takes."""
    return simconfigs.as_toml(caller, id)


@router.post("/projects/{project_id}/simconfigs/import", status_code=201)
def import_simconfig(
    caller: Calling,
    project_id: PathId,
    file: UploadFile,
    name: Annotated[Name | None, Form()] = None,
    model_id: Annotated[Id | None, Form()] = None,
) -> simconfigs.SimConfigView:
    """Import a SimConfig's file.

    Its model and datasets are found by their file names, among the project's and the shared ones.
    """
    return simconfig_import.import_simconfig(caller, project_id, Upload(file.filename or "", file.file), name, model_id)
