"""Invitations: the only way to get an account, apart from the first admin's, and one way into a project.

`caller` is the signed-in user. Functions that work without one take a database `session`. A project's owners manage its
invitations, and admins manage all.
"""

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
from services.errors import Conflict, NotFound
from services.platform import Caller
from services.projects import access
from services.tables.accounts import Invitation, Role, User
from services.tables.projects import Member, Project, Right, RightName
from services.views import Id, Name, Page, Paging, Search, View, page

_LIFETIME = timedelta(days=7)
_EXPIRED = "This invitation has expired, was withdrawn or was used. Ask for a new one."


class InvitationForm(Record):
    """The roles, and the project if any, that an invitation gives to the new user."""

    note: Search = Field("", description="Whom it is for")
    roles: list[Role] = Field([Role.MODELER], max_length=20)
    project_id: Id | None = Field(None, description="A project that the new user joins")
    right: RightName = Field("view", description="On that project")


class InvitationView(View):
    """An invitation, without its secret."""

    note: str
    roles: list[Role]
    project_id: str | None
    right: RightName
    invited_by: str | None
    expires_at: datetime


class NewInvitation(InvitationView, users.Link):
    """An invitation that was just made, with the link to send to the invited person."""


class InvitationQuery(Paging):
    """Which invitations to list."""

    project_id: Id | None = Field(None, description="Left out: all invitations, for admins")


class InvitationSecret(Record):
    """The secret that identifies an invitation."""

    secret: Secret = Field(description="What follows `#invitation=` in the link")


class Acceptance(InvitationSecret):
    """An invitation's secret, with the name and password for the new account."""

    name: Name
    password: Password


class Offer(BaseModel):
    """What an invitation gives, as it is shown before it is accepted."""

    invited_by: str | None
    roles: list[Role]
    project_name: str | None
    right: RightName


class Joined(BaseModel):
    """The project that a user has joined, and their right on it now."""

    project_id: str
    right: RightName


def _require_manager(caller: Caller, project_id: str | None) -> None:
    if project_id is None:
        roles.require(caller, "An invitation that is not to a project", Role.ADMIN)
    else:
        access.require(caller, project_id, Right.OWN)


def create(caller: Caller, form: InvitationForm) -> NewInvitation:
    """Make the invitation that `form` describes, and commit.

    Raises `Forbidden` if the caller may not give its roles. Only admins may give a role other than modeler.
    """
    _require_manager(caller, form.project_id)
    if set(form.roles) - {Role.MODELER}:
        roles.require(caller, "Inviting someone as more than a modeler", Role.ADMIN)
    elif form.roles:
        roles.require(caller, "Inviting someone as a modeler", Role.ADMIN, *roles.RUNNING)
    return issue(caller.session, caller.user, form)


def issue(session: Session, by: User | None, form: InvitationForm) -> NewInvitation:
    """Make the invitation that `form` describes, valid for seven days, and commit. No rights are checked.

    `by` is the inviter, or None on the server's console.
    """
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
    """The invitations that match `query` and can still be used, the oldest first."""
    _require_manager(caller, query.project_id)
    rows = select(Invitation).where(Invitation.expires_at > now()).order_by(Invitation.created_at, Invitation.id)
    if query.project_id:
        rows = rows.where(Invitation.project_id == query.project_id)
    return page(caller.session, rows, query, InvitationView)


def withdraw(caller: Caller, invitation_id: str) -> None:
    """Delete the invitation `invitation_id`, and commit. Raises `NotFound` if it does not exist."""
    if (invitation := caller.session.get(Invitation, invitation_id)) is None:
        raise NotFound("There is no such invitation.")
    _require_manager(caller, invitation.project_id)
    audit.record(caller, "invitation.withdraw", invitation, invitation.note)
    caller.session.delete(invitation)
    caller.session.commit()


def _valid_invitation(session: Session, secret: str) -> Invitation:
    valid = Invitation.digest == credentials.digest(secret), Invitation.expires_at > now()
    if (invitation := session.scalar(select(Invitation).where(*valid))) is None or not _may_give(session, invitation):
        raise NotFound(_EXPIRED)
    return invitation


def _may_give(session: Session, invitation: Invitation) -> bool:
    """Whether the inviter could make this invitation today. Their roles and rights may have changed since."""
    if (inviter := invitation.inviter) is None or roles.holds(inviter, Role.ADMIN):
        return True
    member = invitation.project_id and session.get(Member, (invitation.project_id, inviter.id))
    may_invite_as = {Role.MODELER} if roles.holds(inviter, *roles.RUNNING) else set()
    return bool(member and member.right == Right.OWN and may_invite_as.issuperset(invitation.roles))


def _use_up(session: Session, invitation: Invitation) -> None:
    if session.scalar(delete(Invitation).where(Invitation.id == invitation.id).returning(Invitation.id)) is None:
        raise NotFound(_EXPIRED)


def preview(session: Session, given: InvitationSecret) -> Offer:
    """What the invitation with the `given` secret offers. Raises `NotFound` if it is no longer valid."""
    invitation = _valid_invitation(session, given.secret)
    view = InvitationView.model_validate(invitation)
    name = session.scalar(select(Project.name).where(Project.id == invitation.project_id))
    return Offer(invited_by=view.invited_by, roles=view.roles, project_name=name, right=view.right)


def accept(session: Session, acceptance: Acceptance) -> sessions.SignedIn:
    """Make the account that `acceptance` asks for, use up the invitation, sign the new user in, and commit.

    Raises `NotFound` if the invitation is no longer valid. Raises `Conflict` if the name is taken, and the invitation
    then stays valid.
    """
    invitation = _valid_invitation(session, acceptance.secret)
    password_hash = passwords.hashed(acceptance.password)
    _use_up(session, invitation)
    user = users.add(session, acceptance.name, map(Role, invitation.roles), password_hash)
    if invitation.project_id:
        session.add(Member(project_id=invitation.project_id, user_id=user.id, right=Right[invitation.right.upper()]))
    audit.write(session, user, "invitation.accept", invitation, ", ".join(user.roles))
    return sessions.begin(session, user, "by invitation")


def join(caller: Caller, given: InvitationSecret) -> Joined:
    """Give the caller the right on a project that the invitation with the `given` secret offers, use it up, and commit.

    The caller's roles stay as they are, since only an admin changes an account's. A member who has that right already
    keeps theirs, and the invitation stays valid. Raises `NotFound` if it is no longer valid, and `Conflict` if it is
    not to a project.
    """
    session, invitation = caller.session, _valid_invitation(caller.session, given.secret)
    if (project_id := invitation.project_id) is None:
        raise Conflict("This invitation only makes an account, and you have one. An admin can change its roles.")
    offered, held = Right[invitation.right.upper()], access.right_on(caller, project_id)
    if held is not None and held >= offered:
        return Joined(project_id=project_id, right=held.label)
    _use_up(session, invitation)
    session.merge(Member(project_id=project_id, user_id=caller.user.id, right=offered))
    audit.record(caller, "invitation.accept", invitation, f"as a member: {offered.label}")
    session.commit()
    return Joined(project_id=project_id, right=offered.label)
