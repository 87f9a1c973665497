"""Uploading a model package. Its code is stored here, and runs only in a runner.

`caller` is the signed-in user, `project_id` names a project, and `version_id` a model version. Reading needs the right
to view the project, unless the version is shared. A change needs the right to edit it, and `authors.py` says whose
roles let them add which model.
"""

from __future__ import annotations

import io
from pathlib import Path
from typing import Literal

from pydantic import Field, computed_field

from deimos.records import Record
from life_engine.base.errors import UserError
from life_engine.base.model_kinds import ENDINGS, is_source
from services.accounts import audit, roles
from services.files import Upload
from services.models import authors
from services.models.error_marks import Mark, marks_of
from services.models.sources import Draft, SourceFile, pack, read_files
from services.platform import Caller
from services.projects import access
from services.projects.numbers import take_numbers
from services.tables.accounts import Role
from services.tables.models import ModelVersion
from services.tables.projects import Right
from services.views import Name, Page, Paging, View, page
from shuttle.interface import ModelInterface
from shuttle.job import Failure


class ModelView(View):
    """One version of a model. Its check gives it an interface, or a failure."""

    project_id: str
    name: str
    number: int
    file_name: str
    state: Literal["checking", "ready", "failed"]
    interface: ModelInterface | None
    failure: Failure | None
    shared_by: str | None = Field(description="Who put it into the catalogue. Null while it is private to its project")

    @computed_field  # type: ignore[prop-decorator]
    @property
    def marks(self) -> list[Mark]:
        """The lines of the model that the failure names."""
        return marks_of(self.failure)


class ModelDraftForm(Record):
    """The editor's files, to be saved as the next version of the model with this name."""

    name: Name
    draft: Draft


def _require_developer(caller: Caller) -> None:
    roles.require(caller, "Uploading, editing or trying code", Role.MODEL_DEVELOPER)


def create(caller: Caller, project_id: str, upload: Upload, name: str | None) -> ModelView:
    """Store `upload` as the next version of the package `name`, commit, and ask a worker to check it.

    With no name, the file's stem is used. Raises `UserError` if the file is neither a model's source nor a zip.
    """
    access.require(caller, project_id, Right.EDIT)
    version = received(caller, upload)
    return add(caller, project_id, name or Path(version.file_name).stem, version, "model.upload")


def received(caller: Caller, upload: Upload) -> ModelVersion:
    """Store the file of `upload`, and return a row for `add`. It checks the caller's roles, and raises as `create`."""
    with caller.platform.files.receiving([upload]) as (digest, folder):
        (path,) = folder.iterdir()
        if not authors.may_add(caller, path, digest):
            _require_developer(caller)
        if path.suffix.lower() != ".zip" and not is_source(path):
            raise UserError(
                f"{path.name} is not a model package. Upload a file ({', '.join(ENDINGS)}), or a zip of several."
            )
    return ModelVersion(digest=digest, file_name=path.name, state="checking")


def copy_of(version: ModelVersion) -> ModelVersion:
    """A row for `add` with the file of `version`, and with the outcome of its check."""
    same = ("digest", "file_name", "state", "interface", "failure")
    return ModelVersion(**{name: getattr(version, name) for name in same})


def add(caller: Caller, project_id: str, name: str, version: ModelVersion, action: str, detail: str = "") -> ModelView:
    """Add the new row `version` as the next one of the package `name`, commit, and have it checked if it is not yet.

    The audit log gets the `action` and its `detail`. No rights are checked.
    """
    version.project_id, version.name = project_id, name
    (version.number,) = take_numbers(caller.session, project_id, f"model {name}")
    caller.session.add(version)
    audit.record(caller, action, version, detail)
    caller.session.commit()
    if version.state == "checking":
        caller.platform.wake("check_model", version.id)
    return ModelView.model_validate(version)


def _readable(caller: Caller, version_id: str) -> ModelVersion:
    version = caller.session.get(ModelVersion, version_id)
    return version if version and version.shared_by else access.one(caller, ModelVersion, version_id)


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[ModelView]:
    """The project's model versions that `paging` asks for, the oldest first."""
    return page(caller.session, access.all_of(caller, ModelVersion, project_id), paging, ModelView)


def read(caller: Caller, version_id: str) -> ModelView:
    """The model version, with the state of its check."""
    return ModelView.model_validate(_readable(caller, version_id))


def packed(caller: Caller, project_id: str, draft: Draft) -> Upload:
    """The file that a user would upload for `draft`. It checks the caller's rights, and stores nothing."""
    access.require(caller, project_id, Right.EDIT)
    if authors.is_code(*(file.path for file in draft.files)):
        _require_developer(caller)
    return _as_upload(caller, project_id, draft)


def _as_upload(caller: Caller, project_id: str, draft: Draft) -> Upload:
    base = access.referenced(caller, ModelVersion, draft.base_id, project_id) if draft.base_id else None
    name, content = pack(caller.platform.files, draft, base)
    return Upload(name, io.BytesIO(content))


def save(caller: Caller, project_id: str, form: ModelDraftForm) -> ModelView:
    """Store the editor's draft in `form` as a new version, as if it had been uploaded. See `create`."""
    access.require(caller, project_id, Right.EDIT)
    return create(caller, project_id, _as_upload(caller, project_id, form.draft), form.name)


def source(caller: Caller, version_id: str) -> list[SourceFile]:
    """The version's files, for the editor. Raises `UserError` if there are too many."""
    return read_files(caller.platform.files, _readable(caller, version_id))


def original(caller: Caller, version_id: str) -> Path:
    """The path of the version's file as it was uploaded."""
    version = _readable(caller, version_id)
    return caller.platform.files.upload(version.digest) / version.file_name


def remove(caller: Caller, version_id: str) -> None:
    """Delete the version, and commit. Raises `Conflict` if a SimConfig, run or study uses it."""
    access.remove(caller, ModelVersion, version_id)
