"""Whole projects: from an example, as a copy, and to and from a file."""

from typing import Annotated
from urllib.parse import quote

from fastapi import APIRouter, Form, UploadFile
from fastapi.responses import StreamingResponse

from services.copies import service as copies
from services.copies.service import CopyForm, ExampleChoice, ImportedProject
from services.files import Upload
from services.projects.service import ProjectView
from services.views import Name
from websuite.api.callers import Calling, PathId

router = APIRouter(prefix="/projects", tags=["Projects"])


class _Zip(StreamingResponse):
    media_type = "application/zip"


@router.post("/from-example", status_code=201)
def copy_example(caller: Calling, choice: ExampleChoice) -> ProjectView:
    """Make a project with an example's model, generated data, plans and dashboard. A runner then checks the model."""
    return copies.from_example(caller, choice)


@router.post("/import", status_code=201)
def import_project(caller: Calling, file: UploadFile, name: Annotated[Name | None, Form()] = None) -> ImportedProject:
    """Make a project from an exported file. A runner then checks its models.

    Code needs the role of a model developer, unless it is that of an example or of a model in the catalogue.
    """
    return copies.from_file(caller, Upload(file.filename or "", file.file), name)


@router.post("/{project_id}/copies", status_code=201)
def copy_project(caller: Calling, project_id: PathId, form: CopyForm | None = None) -> ProjectView:
    """Copy a project, without its members, runs and studies. The caller owns the copy."""
    return copies.copy(caller, project_id, form or CopyForm())


@router.get("/{project_id}/export", response_class=_Zip, status_code=200)
def export_project(caller: Calling, project_id: PathId) -> _Zip:
    """Download a project as one file, with the shared datasets that it uses, and without members, runs and studies."""
    name, blocks = copies.export(caller, project_id)
    return _Zip(blocks, headers={"Content-Disposition": f"attachment; filename*=UTF-8''{quote(name)}"})
