"""Model packages."""

from typing import Annotated

from fastapi import APIRouter, Form, UploadFile

from services.files import Upload
from services.models import versions
from services.models.versions import ModelView
from services.views import Name, Page
from websuite.api.callers import Calling, Paged, PathId

router = APIRouter(tags=["Models"])


@router.post("/projects/{project_id}/models", status_code=201)
def upload_model(
    caller: Calling, project_id: PathId, file: UploadFile, name: Annotated[Name | None, Form()] = None
) -> ModelView:
    """A .py file or a zip, as the next version of the package with this name. A runner then checks it."""
    return versions.create(caller, project_id, Upload(file.filename or "", file.file), name)


@router.get("/projects/{project_id}/models")
def list_models(caller: Calling, project_id: PathId, paging: Paged) -> Page[ModelView]:
    return versions.listing(caller, project_id, paging)


@router.get("/models/{id}")
def read_model(caller: Calling, id: PathId) -> ModelView:
    return versions.read(caller, id)
