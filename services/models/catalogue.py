"""The catalogue of models: versions that a developer has shared, and that anyone can copy into a project.

`caller` is the signed-in user, and `version_id` names a model version.
"""

from __future__ import annotations

from pydantic import Field
from sqlalchemy import select

from deimos.records import Record
from life_engine.base.errors import UserError
from services.accounts import audit, roles
from services.datasets.catalogue import folded
from services.errors import Conflict
from services.models import service as versions
from services.models.service import ModelView
from services.platform import Caller
from services.projects import access
from services.tables.accounts import Role
from services.tables.models import ModelVersion
from services.tables.projects import Right
from services.views import Id, Name, Page, Paging, Search, page_of


class ModelQuery(Paging):
    """Which shared models to find."""

    text: Search = Field("", description="Words that must all occur in its name, its description or its sharer's name")


class CatalogueChoice(Record):
    """A shared model version, to be copied into a project."""

    model_id: Id
    name: Name | None = Field(None, description="The copy is the next version of this name. Left out: the shared one's")


def share(caller: Caller, version_id: str) -> ModelView:
    """Put the version into the catalogue, and commit. It needs the right to edit, and the role of a model developer.

    Raises `Conflict` unless the version has passed its check.
    """
    version = access.one(caller, ModelVersion, version_id, Right.EDIT)
    roles.require(caller, "Sharing a model", Role.MODEL_DEVELOPER)
    if version.state != "ready":
        raise Conflict("Only a version that has passed its check can be shared.")
    return _set_sharer(caller, version, version.shared_by or caller.user.name)


def unshare(caller: Caller, version_id: str) -> ModelView:
    """Take the version out of the catalogue, and commit. Its copies stay. It needs the right to edit."""
    return _set_sharer(caller, access.one(caller, ModelVersion, version_id, Right.EDIT), None)


def _set_sharer(caller: Caller, version: ModelVersion, name: str | None) -> ModelView:
    if name != version.shared_by:
        version.shared_by = name
        audit.record(caller, "model.share" if name else "model.unshare", version, f"version {version.number}")
        caller.session.commit()
    return ModelView.model_validate(version)


def search(caller: Caller, query: ModelQuery) -> Page[ModelView]:
    """The shared versions that match `query`, the newest first."""
    shared = select(ModelVersion).where(ModelVersion.shared_by.is_not(None))
    found, words = [], folded(query.text).split()
    for version in caller.session.scalars(shared.order_by(ModelVersion.created_at.desc(), ModelVersion.id)):
        text = folded(f"{version.name} {(version.interface or {}).get('description', '')} {version.shared_by}")
        if all(word in text for word in words):
            found.append(ModelView.model_validate(version))
    return page_of(found, query)


def use(caller: Caller, project_id: str, choice: CatalogueChoice) -> ModelView:
    """Copy the shared version in `choice` into the project `project_id`, and commit. It needs only the right to edit.

    The copy is ready at once, and stays when the shared version is deleted or made private.
    """
    access.require(caller, project_id, Right.EDIT)
    shared = caller.session.get(ModelVersion, choice.model_id)
    if shared is None or not shared.shared_by:
        raise UserError("This model is not in the catalogue, or no longer. Choose another.")
    origin = f"{shared.name}, version {shared.number}, shared by {shared.shared_by}"
    return versions.add(caller, project_id, choice.name or shared.name, versions.copy_of(shared), "model.copy", origin)
