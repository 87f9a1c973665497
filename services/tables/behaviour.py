"""The links by which people take part in a run, and those who did. Secrets are stored only as their digests."""

from __future__ import annotations

from datetime import datetime

from sqlalchemy import ForeignKey, UniqueConstraint
from sqlalchemy.orm import Mapped, mapped_column

from services.database import Entity


class ParticipationLink(Entity):
    """The secret link by which people join a run. A run has at most one."""

    __tablename__ = "participation_links"

    run_id: Mapped[str] = mapped_column(ForeignKey("runs.id", ondelete="CASCADE"), unique=True)
    digest: Mapped[str] = mapped_column(unique=True)


class Participant(Entity):
    """A person who joined a run. A participant is not a user, and can only see and steer one avatar."""

    __tablename__ = "participants"
    __table_args__ = (UniqueConstraint("run_id", "number"),)

    run_id: Mapped[str] = mapped_column(ForeignKey("runs.id", ondelete="CASCADE"))
    number: Mapped[int]  # the engine knows a participant only by this
    name: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)
    seen_at: Mapped[datetime | None]
    left_at: Mapped[datetime | None]
