"""Model packages."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, UploadFile
from fastapi.responses import FileResponse

from services.files import Upload
from services.models import catalogue
from services.models import service as versions
from services.models.examples import Example, blanks, examples
from services.models.service import ModelDraftForm, ModelView
from services.models.sources import SourceFile
from services.trials import service as trials
from services.trials.service import TrialForm, TrialView
from services.views import Name, Page
from websuite.api.callers import Calling, Paged, PathId

router = APIRouter(tags=["Models"])


@router.post("/projects/{project_id}/models", status_code=201)
def upload_model(
    caller: Calling, project_id: PathId, file: UploadFile, name: Annotated[Name | None, Form()] = None
) -> ModelView:
    """Upload a .py file or a zip, as the next version of the package with this name. A runner then checks it."""
    return versions.create(caller, project_id, Upload(file.filename or "", file.file), name)


@router.get("/projects/{project_id}/models")
def list_models(caller: Calling, project_id: PathId, paging: Paged) -> Page[ModelView]:
    """List every version of every package in the project, the oldest first."""
    return versions.listing(caller, project_id, paging)


@router.get("/models")
def search_models(caller: Calling, query: Annotated[catalogue.ModelQuery, Query()]) -> Page[ModelView]:
    """Search the catalogue: the model versions that developers have shared, the newest first."""
    return catalogue.search(caller, query)


@router.post("/models/{id}/share")
def share_model(caller: Calling, id: PathId) -> ModelView:
    """Put a version into the catalogue, where every user can read and copy it. Only model developers may."""
    return catalogue.share(caller, id)


@router.post("/models/{id}/unshare")
def unshare_model(caller: Calling, id: PathId) -> ModelView:
    """Take a version out of the catalogue. The copies that others have made stay."""
    return catalogue.unshare(caller, id)


@router.post("/projects/{project_id}/models/from-catalogue", status_code=201)
def use_shared_model(caller: Calling, project_id: PathId, choice: catalogue.CatalogueChoice) -> ModelView:
    """Copy a version from the catalogue into the project. It needs no role."""
    return catalogue.use(caller, project_id, choice)


@router.get("/models/{id}")
def read_model(caller: Calling, id: PathId) -> ModelView:
    """Get a model version, with what it publishes, or why its check failed."""
    return versions.read(caller, id)


@router.delete("/models/{id}", status_code=204)
def delete_model(caller: Calling, id: PathId) -> None:
    """Delete a model version, once no SimConfig or run uses it. Only editors may."""
    versions.remove(caller, id)


@router.get("/models/{id}/source")
def read_model_source(caller: Calling, id: PathId) -> list[SourceFile]:
    """Get the package's files, as text for an editor."""
    return versions.source(caller, id)


@router.get("/models/{id}/file", response_class=FileResponse)
def download_model(caller: Calling, id: PathId) -> FileResponse:
    """Download the .py file or zip, as it was stored."""
    path = versions.original(caller, id)
    return FileResponse(path, filename=path.name, media_type="application/octet-stream")


@router.post("/projects/{project_id}/models/from-source", status_code=201)
def save_model(caller: Calling, project_id: PathId, form: ModelDraftForm) -> ModelView:
    """Save text files as the next version of the package with this name."""
    return versions.save(caller, project_id, form)


@router.get("/example-models")
def list_example_models(caller: Calling) -> list[Example]:
    """List the models that ship with MARS, with their source."""
    return examples()


@router.get("/blank-models")
def list_blank_models(caller: Calling) -> list[Example]:
    """List the smallest models that run, to write a new one from: one in Python, and one automaton."""
    return blanks()


@router.post("/projects/{project_id}/trials", status_code=201)
def start_trial(caller: Calling, project_id: PathId, form: TrialForm) -> TrialView:
    """Check a draft in a runner, and run it for a few ticks. It makes no version, and is kept for a day."""
    return trials.create(caller, project_id, form)


@router.get("/trials/{id}")
def read_trial(caller: Calling, id: PathId) -> TrialView:
    """Get a trial. Poll this until it has passed or failed."""
    return trials.read(caller, id)
