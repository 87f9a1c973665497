"""Uploading a model package. Its code is stored here, and runs only in a runner."""

from __future__ import annotations

from typing import Literal

from sqlalchemy import func, select

from life_engine.errors import UserError
from services.files import Upload
from services.models.tables import ModelVersion
from services.platform import Caller
from services.projects import access
from services.projects.tables import Right
from services.views import Page, Paging, View, page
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


def create(caller: Caller, project_id: str, upload: Upload, name: str | None) -> ModelView:
    """The next version of the package with this name."""
    access.require(caller, project_id, Right.EDIT)
    with caller.platform.files.receiving([upload]) as (digest, folder):
        (path,) = folder.iterdir()
        if path.suffix.lower() not in (".py", ".zip"):
            raise UserError(f"{path.name} is no model package. Upload a .py file, or a zip of several.")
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
    caller.session.commit()
    caller.platform.wake("check_model", version.id)
    return ModelView.model_validate(version)


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[ModelView]:
    return page(caller.session, access.all_of(caller, ModelVersion, project_id), paging, ModelView)


def read(caller: Caller, version_id: str) -> ModelView:
    return ModelView.model_validate(access.one(caller, ModelVersion, version_id))
