"""Users, their credentials and invitations, and what is recorded about them."""

from __future__ import annotations

import enum
from datetime import datetime

from sqlalchemy import JSON, ForeignKey, Index
from sqlalchemy.orm import Mapped, mapped_column, relationship

from services.database import Entity


class Role(enum.StrEnum):
    """What a user may do on the platform. No role includes another."""

    MODELER = "modeler"
    MODEL_DEVELOPER = "model_developer"
    DATA_SCIENTIST = "data_scientist"
    ADMIN = "admin"


class User(Entity):
    """An account. It is never deleted, only disabled, so that runs and datasets keep their author."""

    __tablename__ = "users"

    name: Mapped[str]
    key: Mapped[str] = mapped_column(unique=True)  # the name, folded so that look-alikes collide
    password_hash: Mapped[str | None]
    roles: Mapped[list[str]] = mapped_column(JSON, default=list)
    disabled: Mapped[bool] = mapped_column(default=False)

    @property
    def has_password(self) -> bool:
        """Whether a password is set. The first admin has none at first, and signs in by link."""
        return self.password_hash is not None


class Credential(Entity):
    """A secret that identifies a user: a `link`, `session`, `token` or `reset`. Only its digest is stored."""

    __tablename__ = "credentials"

    user_id: Mapped[str] = mapped_column(ForeignKey("users.id", ondelete="CASCADE"), index=True)
    kind: Mapped[str]
    digest: Mapped[str] = mapped_column(unique=True)
    name: Mapped[str] = mapped_column(default="")
    read_only: Mapped[bool] = mapped_column(default=False)
    expires_at: Mapped[datetime | None]
    used_at: Mapped[datetime | None]

    user: Mapped[User] = relationship(lazy="joined", innerjoin=True)


class Invitation(Entity):
    """The right to make one account. It is deleted when it is used."""

    __tablename__ = "invitations"

    digest: Mapped[str] = mapped_column(unique=True)
    note: Mapped[str]
    roles: Mapped[list[str]] = mapped_column(JSON)
    inviter_id: Mapped[str | None] = mapped_column(ForeignKey("users.id"))  # none: made on the server's own console
    project_id: Mapped[str | None] = mapped_column(ForeignKey("projects.id", ondelete="CASCADE"))
    right: Mapped[str]
    expires_at: Mapped[datetime]

    inviter: Mapped[User | None] = relationship(lazy="joined")

    @property
    def invited_by(self) -> str | None:
        """The inviter's name, or None if the invitation was made on the server's console."""
        return self.inviter.name if self.inviter else None


class Attempt(Entity):
    """A password attempt that has not succeeded. These rows are counted to throttle guessing."""

    __tablename__ = "attempts"

    key: Mapped[str] = mapped_column(index=True)  # a digest, since people type passwords into the name field
    address: Mapped[str] = mapped_column(index=True)


class AuditEntry(Entity):
    """An entry of the audit log. It has no foreign keys, so that it outlives the rows that it describes."""

    __tablename__ = "audit_entries"
    __table_args__ = (Index("ix_audit_entries_created_at", "created_at"),)

    user: Mapped[str | None]  # a name
    address: Mapped[str]
    action: Mapped[str] = mapped_column(index=True)
    project_id: Mapped[str | None] = mapped_column(index=True)
    subject_id: Mapped[str | None]
    subject_name: Mapped[str | None]
    detail: Mapped[str]
