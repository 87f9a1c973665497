"""Published pages, and whether the admins allow them."""

from __future__ import annotations

from datetime import datetime
from typing import Any

from sqlalchemy import JSON, ForeignKey
from sqlalchemy.orm import Mapped, mapped_column, relationship

from services.database import Base, Json, now
from services.tables.accounts import User
from services.tables.projects import InProject, Project


class Publication(InProject):
    """A page that needs no account. What it shows lies in its `folder`, so it outlives what it was made from."""

    __tablename__ = "publications"
    noun = "published page"

    name: Mapped[str]  # its title
    kind: Mapped[str]  # run, experiment or study
    subject_id: Mapped[str]  # no foreign key, since that may be deleted
    user_id: Mapped[str] = mapped_column(ForeignKey("users.id"))
    key: Mapped[str]  # the secret part of its address, which members can look up
    key_digest: Mapped[str] = mapped_column(unique=True)  # it is found by this, so that no logged query holds the key
    visible: Mapped[list[Any]] = mapped_column(JSON)  # the list that its owner was shown
    folder: Mapped[str | None]
    datasets: Mapped[list[str]] = mapped_column(JSON)  # the ids of those that it was made from
    kept: Mapped[list[str]] = mapped_column(JSON)  # the uploads and compilations that it needs, by name
    play_source: Mapped[Json | None]  # what visitors could play
    play: Mapped[Json | None]  # within which limits they may
    withdrawn_at: Mapped[datetime | None]

    user: Mapped[User] = relationship(lazy="selectin")
    project: Mapped[Project] = relationship(lazy="selectin")

    def withdraw(self) -> set[str]:
        """Take the page away for good, and return the names of the folders that it no longer needs."""
        folders = {*self.kept, self.folder or ""} - {""}
        self.withdrawn_at = self.withdrawn_at or now()
        self.folder, self.datasets, self.kept, self.play_source, self.play = None, [], [], None, None
        return folders


class PublishingRule(Base):
    """Whether pages may be published and visited. There is at most one row, and without it they may."""

    __tablename__ = "publishing_rules"

    name: Mapped[str] = mapped_column(primary_key=True)
    allowed: Mapped[bool]
