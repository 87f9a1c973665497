"""Invitations, which are the only way to an account."""

from __future__ import annotations

from datetime import datetime, timedelta

from pydantic import BaseModel, Field
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from deimos.records import Record
from services.accounts import audit, credentials, passwords, roles, sessions
from services.accounts import service as users
from services.accounts.credentials import Secret
from services.accounts.passwords import Password
from services.database import now
from services.errors import NotFound
from services.platform import Caller
from services.projects import access
from services.tables.accounts import Invitation, Role, User
from services.tables.projects import Member, Project, Right, RightName
from services.views import Id, Name, Page, Paging, Search, View, page

_LIFETIME = timedelta(days=7)
_EXPIRED = "This invitation has expired, was withdrawn or was used. Ask for a new one."


class InvitationForm(Record):
    note: Search = Field("", description="Whom it is for")
    roles: list[Role] = Field([Role.MODELER], max_length=20)
    project_id: Id | None = Field(None, description="A project that the new user joins")
    right: RightName = Field("view", description="On that project")


class InvitationView(View):
    note: str
    roles: list[Role]
    project_id: str | None
    right: RightName
    invited_by: str | None
    expires_at: datetime


class NewInvitation(InvitationView, users.Link):
    pass


class InvitationQuery(Paging):
    project_id: Id | None = Field(None, description="Left out: all invitations, for admins")


class InvitationSecret(Record):
    secret: Secret = Field(description="What follows `#invitation=` in the link")


class Acceptance(InvitationSecret):
    name: Name
    password: Password


class Offer(BaseModel):
    invited_by: str | None
    roles: list[Role]
    project_name: str | None
    right: RightName


def _require_manager(caller: Caller, project_id: str | None) -> None:
    if project_id is None:
        roles.require(caller, "An invitation that is not to a project", Role.ADMIN)
    else:
        access.require(caller, project_id, Right.OWN)


def create(caller: Caller, form: InvitationForm) -> NewInvitation:
    _require_manager(caller, form.project_id)
    if set(form.roles) - {Role.MODELER}:
        roles.require(caller, "Inviting someone as more than a modeler", Role.ADMIN)
    elif form.roles:
        roles.require(caller, "Inviting someone as a modeler", Role.ADMIN, *roles.RUNNING)
    return issue(caller.session, caller.user, form)


def issue(session: Session, by: User | None, form: InvitationForm) -> NewInvitation:
    secret = credentials.new_secret()
    invitation = Invitation(
        digest=credentials.digest(secret),
        note=form.note,
        roles=roles.stored(form.roles),
        inviter=by,
        project_id=form.project_id,
        right=form.right,
        expires_at=now() + _LIFETIME,
    )
    session.add(invitation)
    audit.write(session, by, "invitation.create", invitation, ", ".join(filter(None, [form.note, *invitation.roles])))
    session.commit()
    return NewInvitation(**dict(InvitationView.model_validate(invitation)), link=f"/join#invitation={secret}")


def listing(caller: Caller, query: InvitationQuery) -> Page[InvitationView]:
    """Those that can still be used."""
    _require_manager(caller, query.project_id)
    rows = select(Invitation).where(Invitation.expires_at > now()).order_by(Invitation.created_at, Invitation.id)
    if query.project_id:
        rows = rows.where(Invitation.project_id == query.project_id)
    return page(caller.session, rows, query, InvitationView)


def withdraw(caller: Caller, invitation_id: str) -> None:
    if (invitation := caller.session.get(Invitation, invitation_id)) is None:
        raise NotFound("There is no such invitation.")
    _require_manager(caller, invitation.project_id)
    audit.record(caller, "invitation.withdraw", invitation, invitation.note)
    caller.session.delete(invitation)
    caller.session.commit()


def _open(session: Session, secret: str) -> Invitation:
    valid = Invitation.digest == credentials.digest(secret), Invitation.expires_at > now()
    if (invitation := session.scalar(select(Invitation).where(*valid))) is None:
        raise NotFound(_EXPIRED)
    return invitation


def preview(session: Session, given: InvitationSecret) -> Offer:
    invitation = _open(session, given.secret)
    view = InvitationView.model_validate(invitation)
    name = session.scalar(select(Project.name).where(Project.id == invitation.project_id))
    return Offer(invited_by=view.invited_by, roles=view.roles, project_name=name, right=view.right)


def accept(session: Session, acceptance: Acceptance) -> sessions.SignedIn:
    """If the name is taken, the invitation stays good."""
    invitation = _open(session, acceptance.secret)
    password_hash = passwords.hashed(acceptance.password)
    if session.scalar(delete(Invitation).where(Invitation.id == invitation.id).returning(Invitation.id)) is None:
        raise NotFound(_EXPIRED)
    user = users.add(session, acceptance.name, map(Role, invitation.roles), password_hash)
    if invitation.project_id:
        session.add(Member(project_id=invitation.project_id, user_id=user.id, right=Right[invitation.right.upper()]))
    audit.write(session, user, "invitation.accept", invitation, ", ".join(user.roles))
    return sessions.begin(session, user, "by invitation")
