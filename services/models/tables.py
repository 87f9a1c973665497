"""Model versions. Those of one name in a project are a model package."""

from __future__ import annotations

from sqlalchemy import UniqueConstraint
from sqlalchemy.orm import Mapped

from services.database import Json
from services.projects.tables import InProject


class ModelVersion(InProject):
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
