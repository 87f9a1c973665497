"""Uploading a model package. Its code is stored here, and runs only in a runner.

`caller` is the signed-in user, `project_id` names a project, and `version_id` a model version. Reading needs the right
to view the project. A change needs the right to edit it, and `authors.py` says whose roles let them add which model.
"""

from __future__ import annotations

import io
from pathlib import Path
from typing import Literal

from pydantic import computed_field
from sqlalchemy import func, select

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
    with caller.platform.files.receiving([upload]) as (digest, folder):
        (path,) = folder.iterdir()
        if not authors.may_add(caller, path, digest):
            _require_developer(caller)
        if path.suffix.lower() != ".zip" and not is_source(path):
            raise UserError(
                f"{path.name} is not a model package. Upload a file ({', '.join(ENDINGS)}), or a zip of several."
            )
    same_package = ModelVersion.project_id == project_id, ModelVersion.name == (name or path.stem)
    version = ModelVersion(
        project_id=project_id,
        name=name or path.stem,
        number=select(func.coalesce(func.max(ModelVersion.number), 0) + 1).where(*same_package).scalar_subquery(),
        digest=digest,
        file_name=path.name,
        state="checking",
    )
    caller.session.add(version)
    caller.session.flush()
    audit.record(caller, "model.upload", version)
    caller.session.commit()
    caller.platform.wake("check_model", version.id)
    return ModelView.model_validate(version)


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[ModelView]:
    """The project's model versions that `paging` asks for, the oldest first."""
    return page(caller.session, access.all_of(caller, ModelVersion, project_id), paging, ModelView)


def read(caller: Caller, version_id: str) -> ModelView:
    """The model version, with the state of its check."""
    return ModelView.model_validate(access.one(caller, ModelVersion, version_id))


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
    return read_files(caller.platform.files, access.one(caller, ModelVersion, version_id))


def original(caller: Caller, version_id: str) -> Path:
    """The path of the version's file as it was uploaded."""
    version = access.one(caller, ModelVersion, version_id)
    return caller.platform.files.upload(version.digest) / version.file_name


def remove(caller: Caller, version_id: str) -> None:
    """Delete the version, and commit. Raises `Conflict` if a SimConfig, run or study uses it."""
    access.remove(caller, ModelVersion, version_id)
