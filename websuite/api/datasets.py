"""Datasets, the catalogue, and validation against a scenario."""

from typing import Annotated

from fastapi import APIRouter, Form, Query, Response, UploadFile
from fastapi.exceptions import RequestValidationError
from fastapi.responses import FileResponse
from pydantic import ValidationError

from deimos.differences import Difference
from deimos.options import CrsText, ReadOptions
from deimos.preview import Preview
from services.compilations import service as validation
from services.compilations.service import SelectionForm, Validation
from services.datasets import catalogue, layers, previews, removal, versions
from services.datasets import service as datasets
from services.datasets.catalogue import CatalogueQuery
from services.datasets.views import DatasetForm, DatasetView
from services.files import Upload
from services.mapping import moving
from services.views import Id, Page, Search
from websuite.api.callers import Calling, Paged, PathId
from websuite.api.etags import Editing, tagged

router = APIRouter(tags=["Datasets"])
_BYTES = "application/octet-stream"
_Settings = Annotated[str, Form(description="A DatasetForm, as JSON")]


def _received(files: list[UploadFile], form: str) -> tuple[list[Upload], DatasetForm]:
    try:
        return [Upload(file.filename or "", file.file) for file in files], DatasetForm.model_validate_json(form)
    except ValidationError as error:
        raise RequestValidationError(error.errors()) from None


@router.post("/projects/{project_id}/datasets", status_code=201)
def upload_dataset(caller: Calling, project_id: PathId, files: list[UploadFile], form: _Settings = "{}") -> DatasetView:
    """Upload one file with its sidecars, such as the parts of a Shapefile.

    A file that needs a further option is kept, but is not `ready`.
    """
    return datasets.create(caller, project_id, *_received(files, form))


@router.get("/projects/{project_id}/datasets")
def list_datasets(caller: Calling, project_id: PathId, paging: Paged) -> Page[DatasetView]:
    """List every version of the project's own datasets."""
    return datasets.listing(caller, project_id, paging)


@router.get("/projects/{project_id}/deleted-datasets")
def list_deleted_datasets(caller: Calling, project_id: PathId, paging: Paged) -> Page[DatasetView]:
    """List the project's deleted datasets whose files are kept for what still uses them."""
    return removal.kept(caller, project_id, paging)


@router.post("/projects/{project_id}/datasets/{id}/reading")
def read_dataset_with_options(caller: Calling, project_id: PathId, id: PathId, options: ReadOptions) -> DatasetView:
    """Get a dataset that the project may use, as it is read with these options. This changes nothing."""
    return datasets.read_with(caller, project_id, id, options)


@router.get("/datasets")
def search_datasets(caller: Calling, query: Annotated[CatalogueQuery, Query()]) -> Page[DatasetView]:
    """Search the catalogue: the datasets of the caller's projects and all shared ones, the newest first."""
    return catalogue.search(caller, query)


@router.get("/datasets/{id}")
def read_dataset(caller: Calling, id: PathId, response: Response) -> DatasetView:
    """Get a version of a dataset, with what DEIMOS reads in it and the findings that are still open."""
    return tagged(response, datasets.read(caller, id), DatasetForm)


@router.put("/datasets/{id}")
def update_dataset(caller: Editing, id: PathId, form: DatasetForm, response: Response) -> DatasetView:
    """Change a dataset's settings. With other options, the file is read again. The file itself never changes."""
    return tagged(response, moving.update_dataset(caller, id, form), DatasetForm)


@router.delete("/datasets/{id}", status_code=204)
def delete_dataset(caller: Calling, id: PathId, erase: bool = False) -> None:
    """Delete a version of a dataset. This is refused while a scenario or SimConfig of its project uses it.

    Its file is kept for the runs, studies and other projects that use it, unless an owner sets `erase`.
    """
    removal.remove(caller, id, erase)


@router.post("/datasets/{id}/restore")
def restore_dataset(caller: Calling, id: PathId) -> DatasetView:
    """Bring back a deleted version whose file was kept."""
    return removal.bring_back(caller, id)


@router.post("/datasets/{id}/layers", status_code=201)
def add_dataset_layer(caller: Calling, id: PathId, form: layers.LayerForm) -> DatasetView:
    """Make a private dataset of another layer, sheet or variable of this one's file, in the same project."""
    return layers.create(caller, id, form)


@router.post("/datasets/{id}/versions", status_code=201)
def upload_dataset_version(caller: Calling, id: PathId, files: list[UploadFile], form: _Settings = "{}") -> DatasetView:
    """Upload the dataset's next version. It takes this version's options and metadata. Nothing is moved to it."""
    return versions.create(caller, id, *_received(files, form))


@router.get("/datasets/{id}/versions")
def list_dataset_versions(caller: Calling, id: PathId, paging: Paged) -> Page[DatasetView]:
    """List the versions of this dataset that the caller may read, the newest first."""
    return versions.listing(caller, id, paging)


@router.get("/datasets/{id}/changes")
def compare_dataset_versions(caller: Calling, id: PathId, since: Id) -> list[Difference]:
    """List how this version differs from the version whose id is `since`."""
    return versions.changes(caller, id, since)


@router.get("/datasets/{id}/movable")
def list_movable(caller: Calling, id: PathId, check: bool = False) -> list[moving.Movable]:
    """List the SimConfigs and scenarios that use another version or other options, and that the caller may edit.

    With `check`, each is tried with this version, and gets the errors that it would have.
    """
    return moving.movable(caller, id, check)


@router.post("/datasets/{id}/move", status_code=204)
def move_to_dataset(caller: Calling, id: PathId, form: moving.MoveForm) -> None:
    """Make SimConfigs and scenarios use this version. One that uses it already takes its options."""
    moving.move(caller, id, form)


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
