"""Datasets."""

from __future__ import annotations

from sqlalchemy import ForeignKey
from sqlalchemy.orm import Mapped, mapped_column

from services.database import Json
from services.projects.tables import InProject


class Dataset(InProject):
    __tablename__ = "datasets"
    noun = "dataset"

    owner_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    name: Mapped[str]
    digest: Mapped[str]  # of the upload
    file_name: Mapped[str]  # the part of the upload that is read
    options: Mapped[Json]
    content: Mapped[Json]  # a deimos Description
