"""Copying an example or a project, and exporting and importing a project. Runs and studies stay where they are.

`caller` is the signed-in user, who owns the new project and is its only member. `project_id` names the project to copy
or export, on which they need the right to view. A new project is committed whole, or not at all.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Iterator

from pydantic import Field
from sqlalchemy import inspect

from deimos.records import Record
from life_engine.base.errors import UserError
from services.accounts import audit
from services.copies import project_file
from services.copies.collecting import contents_of
from services.copies.example_project import ExampleProject
from services.copies.project_file import ProjectFile
from services.copies.storing import FileRows, store
from services.datasets import service as datasets
from services.errors import Forbidden
from services.etags import lock_edits
from services.files import Upload
from services.models import service as versions
from services.platform import Caller
from services.projects import service as projects
from services.projects.service import ProjectView
from services.storage.cleanup import remove_unused
from services.tables.datasets import Dataset
from services.tables.models import ModelVersion
from services.tables.projects import Project
from services.views import Name

_LONGEST_NAME = 200


class CopyForm(Record):
    """A request for a copy of a project."""

    name: Name | None = Field(None, description='Left out: its name with "(copy)" after it')


class ExampleChoice(Record):
    """A request for a project that holds one of the examples."""

    example: Name = Field(description="A name from /example-models")
    name: Name | None = Field(None, description="Of the project. Left out: the example's title")


class ImportedProject(ProjectView):
    """A project that was made from a file."""

    missing_datasets: list[str] = Field(description="Those that it names, but that could no longer be exported")


def from_example(caller: Caller, choice: ExampleChoice) -> ProjectView:
    """Make a project with the example in `choice`. It blocks while the data is generated and read."""
    caller.session.commit()  # no transaction stays open meanwhile
    with caller.platform.files.scratch() as folder:
        example = ExampleProject(caller.platform.files, choice.example, folder)
        return _bring_in(caller, example, Project(name=choice.name, example=choice.example), "project.create")


def from_file(caller: Caller, upload: Upload, name: str | None) -> ImportedProject:
    """Make a project from the project's file `upload`, under this `name` or else its own. It blocks while data is read.

    Raises as `ProjectFile` does, and `Forbidden` if the file holds code that the caller's roles do not let them add.
    """
    caller.session.commit()
    file = ProjectFile(caller.platform, upload)
    project = _bring_in(caller, file, Project(name=name), "project.import")
    missing = [each.name for each in file.contents.datasets if each.upload is None]
    return ImportedProject(**dict(project), missing_datasets=missing)


@contextlib.contextmanager
def _naming(noun: str, name: str, number: int) -> Iterator[None]:
    """Say in an error which of the many things in a project it is about."""
    named = f'The {noun} "{name}", version {number},'
    try:
        yield
    except Forbidden:
        raise Forbidden(
            f"{named} is code, and is neither an example nor in the catalogue. Importing it needs the role model "
            "developer. Ask a developer to share this version in the catalogue, or to import the project."
        ) from None
    except UserError as error:
        raise UserError(f"{named} cannot be imported. {error.message}") from None


def _bring_in(caller: Caller, source: ProjectFile | ExampleProject, project: Project, action: str) -> ProjectView:
    """Take in each file as if the caller had uploaded it, and then store the project."""
    contents, rows, stored = source.contents, FileRows(), set[str]()
    project.name, project.description = project.name or contents.name, contents.description
    try:
        for model in contents.models:
            with _naming("model", model.name, model.number), source.opened(model.upload) as (upload,):
                rows.models[model.id] = version = versions.received(caller, upload)
            stored.add(version.digest)
            caller.session.commit()
        for entry in contents.datasets:
            if entry.upload:
                with _naming("dataset", entry.name, entry.number), source.opened(entry.upload) as uploads:
                    rows.datasets[entry.id] = dataset = datasets.described(caller, "", uploads, entry.options)
                stored |= {dataset.digest, dataset.source_hash}
        lock_edits(caller)
        if not all(caller.platform.files.upload(digest).is_dir() for digest in rows.digests):
            raise UserError("A project with the same files was deleted at this very moment. Try again.")
        store(caller, project, contents, rows, action)
    except Exception:
        caller.session.rollback()
        remove_unused(caller.platform, caller.session, stored)
        raise
    return projects.read(caller, project.id)


def copy(caller: Caller, project_id: str, form: CopyForm) -> ProjectView:
    """Copy the project, as `form` says. No file is stored or read again, and what it borrows stays borrowed."""
    projects.read(caller, project_id)
    lock_edits(caller)
    contents, rows = contents_of(caller, project_id), FileRows()
    for model in contents.models:
        rows.models[model.id] = versions.copy_of(caller.session.get_one(ModelVersion, model.id))
    for entry in contents.datasets:
        dataset = caller.session.get(Dataset, entry.id)
        if dataset is None or dataset.project_id != project_id:
            rows.borrowed.add(entry.id)
        else:
            columns = {column.key: getattr(dataset, column.key) for column in inspect(Dataset).column_attrs}
            rows.datasets[entry.id] = Dataset(**columns | {"deleted_at": None})
    name = form.name or contents.name[: _LONGEST_NAME - len(" (copy)")] + " (copy)"
    store(caller, project := Project(name=name, description=contents.description), contents, rows, "project.copy")
    return projects.read(caller, project.id)


def export(caller: Caller, project_id: str) -> tuple[str, Iterator[bytes]]:
    """A name for the project's file, and its blocks, which are made while they are sent. Commits an audit record."""
    projects.read(caller, project_id)
    lock_edits(caller)  # so that all of it is of one moment
    contents = contents_of(caller, project_id)
    blocks = project_file.written(caller.platform.files, contents)
    audit.record(caller, "project.export", caller.session.get_one(Project, project_id))
    for entry in contents.datasets:
        if entry.upload and (dataset := caller.session.get_one(Dataset, entry.id)).project_id != project_id:
            audit.record(caller, "dataset.download", dataset, "in a project's file")
    caller.session.commit()
    stem = "-".join(re.findall(r"\w+", contents.name))[:80] or "project"
    return f"{stem}.mars.zip", blocks
