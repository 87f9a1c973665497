"""Model versions, and the editor's trials. The versions with one name in a project form a model package."""

from __future__ import annotations

from sqlalchemy import UniqueConstraint
from sqlalchemy.orm import Mapped

from services.database import Json
from services.tables.projects import InProject


class ModelVersion(InProject):
    """One upload of a model. Its files never change. Its check fills in `interface` or `failure`."""

    __tablename__ = "model_versions"
    __table_args__ = (UniqueConstraint("project_id", "name", "number"),)
    noun = "model"

    name: Mapped[str]
    number: Mapped[int]
    digest: Mapped[str]
    file_name: Mapped[str]
    state: Mapped[str]  # checking, then ready or failed
    interface: Mapped[Json | None]
    failure: Mapped[Json | None]
    shared_by: Mapped[str | None]  # the name of the user who put it into the catalogue


class Trial(InProject):
    """A draft from the editor that is checked and run briefly, and the outcome of that."""

    __tablename__ = "trials"
    noun = "trial"

    draft: Mapped[Json]
    ticks: Mapped[int]  # 0 only checks
    recipe: Mapped[Json | None]  # without one, the data is generated
    state: Mapped[str]  # waiting, running, then passed or failed
    interface: Mapped[Json | None]
    failure: Mapped[Json | None]
    outcome: Mapped[Json | None]
