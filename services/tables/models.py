"""Model versions, of which those of one name in a project are a model package, and the editor's trials."""

from __future__ import annotations

from sqlalchemy import UniqueConstraint
from sqlalchemy.orm import Mapped

from services.database import Json
from services.tables.projects import InProject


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


class Trial(InProject):
    __tablename__ = "trials"
    noun = "trial"

    draft: Mapped[Json]
    ticks: Mapped[int]  # 0 only checks
    recipe: Mapped[Json | None]  # without one, the data is generated
    state: Mapped[str]  # waiting, running, then passed or failed
    interface: Mapped[Json | None]
    failure: Mapped[Json | None]
    outcome: Mapped[Json | None]
