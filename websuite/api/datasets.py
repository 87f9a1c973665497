"""Datasets, the catalogue, and validation against a scenario."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, UploadFile
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from pydantic import ValidationError

from deimos.options import CrsText
from deimos.preview import Preview
from services.compilations import service as validation
from services.compilations.service import SelectionForm, Validation
from services.datasets import catalogue, previews
from services.datasets import service as datasets
from services.datasets.catalogue import CatalogueQuery
from services.datasets.views import DatasetForm, DatasetView
from services.files import Upload
from services.views import Page, Search
from websuite.api.callers import Calling, Paged, PathId

router = APIRouter(tags=["Datasets"])
_BYTES = "application/octet-stream"


@router.post("/projects/{project_id}/datasets", status_code=201)
def upload_dataset(
    caller: Calling,
    project_id: PathId,
    files: list[UploadFile],
    form: Annotated[str, Form(description="A DatasetForm, as JSON")] = "{}",
) -> DatasetView:
    """Upload one file with its sidecars, such as the parts of a Shapefile.

    A file that needs a further option is kept, but is not `ready`.
    """
    try:
        parsed = DatasetForm.model_validate_json(form)
    except ValidationError as error:
        raise RequestValidationError(error.errors()) from None
    return datasets.create(caller, project_id, [Upload(file.filename or "", file.file) for file in files], parsed)


@router.get("/projects/{project_id}/datasets")
def list_datasets(caller: Calling, project_id: PathId, paging: Paged) -> Page[DatasetView]:
    """List the project's own datasets."""
    return datasets.listing(caller, project_id, paging)


@router.get("/datasets")
def search_datasets(caller: Calling, query: Annotated[CatalogueQuery, Query()]) -> Page[DatasetView]:
    """Search the catalogue: the datasets of the caller's projects and all shared ones, the newest first."""
    return catalogue.search(caller, query)


@router.get("/datasets/{id}")
def read_dataset(caller: Calling, id: PathId) -> DatasetView:
    """Get a dataset, with what DEIMOS reads in it and the findings that are still open."""
    return datasets.read(caller, id)


@router.put("/datasets/{id}")
def update_dataset(caller: Calling, id: PathId, form: DatasetForm) -> DatasetView:
    """Change a dataset's settings. With other options, the file is read again. The file itself never changes."""
    return datasets.update(caller, id, form)


@router.delete("/datasets/{id}", status_code=204)
def delete_dataset(caller: Calling, id: PathId) -> None:
    """Delete a dataset. This is refused while a scenario or SimConfig of its project uses it."""
    datasets.remove(caller, id)


@router.get("/datasets/{id}/original", response_class=FileResponse, responses={200: {"content": {_BYTES: {}}}})
def download_dataset(caller: Calling, id: PathId, part: Search | None = None) -> FileResponse:
    """Download the original file. One with sidecars comes as a zip of all parts, unless `part` names one."""
    path = datasets.original(caller, id, part)
    return FileResponse(path, media_type=_BYTES, filename=path.name)


@router.get("/datasets/{id}/preview")
def preview_dataset(caller: Calling, id: PathId, crs: CrsText | None = None) -> Preview:
    """Get a small map, in the given CRS or the dataset's own, and a chart of a time series."""
    return previews.preview(caller, id, crs)


@router.post("/projects/{project_id}/validation")
def validate_datasets(caller: Calling, project_id: PathId, form: SelectionForm) -> Validation:
    """Check datasets against a scenario. The answer has all findings, and where and when each has data."""
    return validation.validate(caller, project_id, form)


@router.get("/simconfigs/{id}/validation")
def validate_simconfig(caller: Calling, id: PathId) -> Validation:
    """Check a SimConfig's datasets against its scenario: all findings, and where and when each has data."""
    return validation.validate_simconfig(caller, id)
