"""Uploading a model package. Its code is stored here, and runs only in a runner."""

from __future__ import annotations

import io
from pathlib import Path
from typing import Literal

from pydantic import computed_field
from sqlalchemy import func, select

from deimos.records import Record
from life_engine.base.errors import UserError
from life_engine.base.model_kinds import ENDINGS, is_source, kind_of_file
from services.accounts import audit, roles
from services.files import Upload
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
        return marks_of(self.failure)


class ModelDraftForm(Record):
    name: Name
    draft: Draft


def _require_author(caller: Caller, project_id: str, *file_names: str) -> None:
    """Any editor may bring a single file in a language that is no code."""
    access.require(caller, project_id, Right.EDIT)
    kind = kind_of_file(Path(file_names[0])) if len(file_names) == 1 else None
    if kind is None or kind.is_code:
        roles.require(caller, "Uploading, editing or trying code", Role.MODEL_DEVELOPER)


def create(caller: Caller, project_id: str, upload: Upload, name: str | None) -> ModelView:
    """The next version of the package with this name."""
    _require_author(caller, project_id, upload.name)
    with caller.platform.files.receiving([upload]) as (digest, folder):
        (path,) = folder.iterdir()
        _require_author(caller, project_id, path.name)  # the name that it is stored under decides how it is loaded
        if path.suffix.lower() != ".zip" and not is_source(path):
            raise UserError(
                f"{path.name} is no model package. Upload a file ({', '.join(ENDINGS)}), or a zip of several."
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
    return page(caller.session, access.all_of(caller, ModelVersion, project_id), paging, ModelView)


def read(caller: Caller, version_id: str) -> ModelView:
    return ModelView.model_validate(access.one(caller, ModelVersion, version_id))


def packed(caller: Caller, project_id: str, draft: Draft) -> Upload:
    _require_author(caller, project_id, *(file.path for file in draft.files))
    base = access.referenced(caller, ModelVersion, draft.base_id, project_id) if draft.base_id else None
    name, content = pack(caller.platform.files, draft, base)
    return Upload(name, io.BytesIO(content))


def save(caller: Caller, project_id: str, form: ModelDraftForm) -> ModelView:
    """What the editor holds, as if it had been uploaded."""
    return create(caller, project_id, packed(caller, project_id, form.draft), form.name)


def source(caller: Caller, version_id: str) -> list[SourceFile]:
    return read_files(caller.platform.files, access.one(caller, ModelVersion, version_id))


def original(caller: Caller, version_id: str) -> Path:
    version = access.one(caller, ModelVersion, version_id)
    return caller.platform.files.upload(version.digest) / version.file_name


def remove(caller: Caller, version_id: str) -> None:
    access.remove(caller, ModelVersion, version_id)
