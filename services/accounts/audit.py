"""The audit log: who did what, when and from where. An entry is committed with the change that it describes.

`caller` is the signed-in user, and `session` is a database session. Nothing here commits.
"""

from __future__ import annotations

from pydantic import Field
from sqlalchemy import select
from sqlalchemy.orm import Session

from services.accounts import roles
from services.database import Entity
from services.platform import Caller
from services.tables.accounts import AuditEntry, Role, User
from services.tables.projects import Project
from services.views import Id, Page, Paging, Search, View, page

ADDRESS = "address"  # the key in `Session.info` under which the web server notes where a request came from


class AuditView(View):
    """An entry of the audit log: who did what to which subject, and from which network address."""

    user: str | None = Field(description="Null for an anonymous caller and for the server's own console")
    address: str
    action: str
    project_id: str | None
    subject_id: str | None
    subject_name: str | None
    detail: str


class AuditQuery(Paging):
    """Which entries of the audit log to list. `user` is a part of a user's name."""

    action: Search = Field("", description="An action such as `run.start`, or its beginning")
    user: Search = ""
    project_id: Id | None = None


def address_of(session: Session) -> str:
    """The network address of the request that `session` serves, or "console" if it serves no request."""
    return str(session.info.get(ADDRESS, "console"))


def record(caller: Caller, action: str, subject: Entity | None = None, detail: str = "") -> None:
    """Add an entry that the caller did `action` to `subject`, with the text `detail`. See `write`."""
    write(caller.session, caller.user, action, subject, detail)


def write(session: Session, user: User | None, action: str, subject: Entity | None = None, detail: str = "") -> None:
    """Add an entry to the session. Unlike `record`, this needs no signed-in caller.

    Args:
        user: Who acted. None is an anonymous caller, or the server's console.
        action: What was done, as in "run.start".
        subject: The row that it was done to, if any. Its id, name and project are copied into the entry.
        detail: Free text for the reader of the log.
    """
    entry = AuditEntry(user=user and user.name, address=address_of(session), action=action, detail=detail)
    if subject is not None:
        if subject in session.new:
            session.flush()  # gives it its id
        entry.subject_id, entry.subject_name = subject.id, getattr(subject, "name", None)
        entry.project_id = subject.id if isinstance(subject, Project) else getattr(subject, "project_id", None)
    session.add(entry)


def listing(caller: Caller, query: AuditQuery) -> Page[AuditView]:
    """The entries that match `query`, the newest first. Only admins may read them."""
    roles.require(caller, "Reading the audit log", Role.ADMIN)
    entries = select(AuditEntry).order_by(AuditEntry.created_at.desc(), AuditEntry.id)
    if query.action:
        entries = entries.where(AuditEntry.action.startswith(query.action, autoescape=True))
    if query.user:
        entries = entries.where(AuditEntry.user.icontains(query.user, autoescape=True))
    if query.project_id:
        entries = entries.where(AuditEntry.project_id == query.project_id)
    return page(caller.session, entries, query, AuditView)
