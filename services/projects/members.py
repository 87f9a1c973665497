"""Who belongs to a project, and with what right. A project always keeps an owner.

`caller` is the signed-in user, and `project_id` names the project. Its owners and admins may change its members.
"""

from __future__ import annotations

from pydantic import BaseModel, Field
from sqlalchemy import delete, select
from sqlalchemy.orm import contains_eager

from deimos.records import Record
from life_engine.base.errors import UserError
from services.accounts import audit, roles
from services.accounts import service as users
from services.errors import Conflict, NotFound
from services.etags import begin_edit
from services.platform import Caller
from services.projects import access
from services.tables.accounts import Invitation, Role, User
from services.tables.projects import Member, Project, Right, RightName
from services.views import Name, Page, Paging, page_of


class MemberRight(Record):
    """The right that a member is to have on a project."""

    right: RightName


class MemberForm(MemberRight):
    """A user to add to a project, and their right on it."""

    name: Name = Field(description="Of a user")


class MemberView(BaseModel):
    """A member of a project, and their right on it."""

    user_id: str
    name: str
    right: RightName


def _view(member: Member) -> MemberView:
    return MemberView(user_id=member.user_id, name=member.user.name, right=Right(member.right).label)


def _require_member_or_admin(caller: Caller, project_id: str) -> None:
    access.require(caller, project_id, Right.OWN if roles.holds(caller.user, Role.ADMIN) else Right.VIEW)


def listing(caller: Caller, project_id: str, paging: Paging) -> Page[MemberView]:
    """The members that `paging` asks for, by right, the highest first, and then by name. Members and admins may ask."""
    _require_member_or_admin(caller, project_id)
    rows = select(Member).join(User).options(contains_eager(Member.user)).where(Member.project_id == project_id)
    return page_of([_view(row) for row in caller.session.scalars(rows.order_by(Member.right.desc(), User.key))], paging)


def _locked(caller: Caller, project_id: str) -> Project:
    """Lock the project's row, so that two owners who leave at the same moment do not each count on the other."""
    return caller.session.get_one(Project, project_id, with_for_update={"key_share": True})


def add(caller: Caller, project_id: str, form: MemberForm) -> MemberView:
    """Add the user that `form` names, and commit.

    Raises `UserError` if the user does not exist or is disabled, and `Conflict` if they are a member already.
    """
    access.require(caller, project_id, Right.OWN)
    project, user = _locked(caller, project_id), users.named(caller.session, form.name)
    if user is None or user.disabled:
        raise UserError(f'There is no user "{form.name}". Check the name, or send them an invitation.')
    if caller.session.get(Member, (project_id, user.id)):
        raise Conflict(f'"{user.name}" is a member already. Change their right instead.')
    caller.session.add(member := Member(project_id=project_id, user=user, right=Right[form.right.upper()]))
    audit.record(caller, "member.add", project, f"{user.name}: {form.right}")
    caller.session.commit()
    return _view(member)


def read(caller: Caller, project_id: str, user_id: str) -> MemberView:
    """The member `user_id`. Members and admins may ask."""
    _require_member_or_admin(caller, project_id)
    return _view(_member(caller, project_id, user_id))


def update(caller: Caller, project_id: str, user_id: str, form: MemberRight) -> MemberView:
    """Give the member `user_id` the right in `form`, and commit. Raises `Conflict` if no owner would be left."""
    access.require(caller, project_id, Right.OWN)
    begin_edit(caller, lambda: read(caller, project_id, user_id), MemberRight)
    project, member = _locked(caller, project_id), _member(caller, project_id, user_id)
    member.right = Right[form.right.upper()]
    audit.record(caller, "member.update", project, f"{member.user.name}: {form.right}")
    _commit_if_owned(caller, project_id, user_id)
    return _view(member)


def remove(caller: Caller, project_id: str, user_id: str) -> None:
    """Remove the member `user_id`, and commit. Any member may leave. Raises `Conflict` if no owner would be left."""
    access.require(caller, project_id, Right.VIEW if user_id == caller.user.id else Right.OWN)
    project, member = _locked(caller, project_id), _member(caller, project_id, user_id)
    audit.record(caller, "member.remove", project, member.user.name)
    caller.session.delete(member)
    _commit_if_owned(caller, project_id, user_id)


def _member(caller: Caller, project_id: str, user_id: str) -> Member:
    if (member := caller.session.get(Member, (project_id, user_id))) is None:
        raise NotFound("There is no such member.")
    return member


def _commit_if_owned(caller: Caller, project_id: str, user_id: str) -> None:
    """Commit, unless no owner is left. A user who is not an owner loses their invitations, which would lead back in."""
    session = caller.session
    owners = session.scalars(select(Member.user_id).filter_by(project_id=project_id, right=Right.OWN)).all()
    if not owners:
        session.rollback()
        raise Conflict("This is the project's only owner. Make another member an owner first.")
    if user_id not in owners:
        session.execute(delete(Invitation).filter_by(project_id=project_id, inviter_id=user_id))
    session.commit()
