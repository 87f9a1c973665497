"""Datasets."""

from typing import Annotated

from fastapi import APIRouter, Form, UploadFile
from fastapi.exceptions import RequestValidationError
from pydantic import ValidationError

from services.datasets import datasets
from services.datasets.datasets import DatasetForm, DatasetView
from services.files import Upload
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId

router = APIRouter(tags=["Datasets"])


@router.post("/projects/{project_id}/datasets", status_code=201)
def upload_dataset(
    caller: Calling,
    project_id: PathId,
    files: list[UploadFile],
    form: Annotated[str, Form(description="A DatasetForm, as JSON")] = "{}",
) -> DatasetView:
    """One file with its sidecars, such as the parts of a Shapefile."""
    try:
        parsed = DatasetForm.model_validate_json(form)
    except ValidationError as error:
        raise RequestValidationError(error.errors()) from None
    return datasets.create(caller, project_id, [Upload(file.filename or "", file.file) for file in files], parsed)


@router.get("/projects/{project_id}/datasets")
def list_datasets(caller: Calling, project_id: PathId, paging: Paged) -> Page[DatasetView]:
    return datasets.listing(caller, project_id, paging)


@router.get("/datasets/{id}")
def read_dataset(caller: Calling, id: PathId) -> DatasetView:
    return datasets.read(caller, id)


@router.put("/datasets/{id}")
def update_dataset(caller: Calling, id: PathId, form: DatasetForm) -> DatasetView:
    """Read the file again with other options. The file itself never changes."""
    return datasets.update(caller, id, form)
