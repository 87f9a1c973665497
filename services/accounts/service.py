"""Users: finding them, and what admins change about them.

A function that takes the signed-in `caller` checks their role. One that takes a database `session` checks nothing.
There, `by` is the user who acts, for the audit log, or None on the server's console.
"""

from __future__ import annotations

import unicodedata
from collections.abc import Iterable

from pydantic import BaseModel, Field
from sqlalchemy import Select, delete, select
from sqlalchemy.exc import IntegrityError
from sqlalchemy.orm import Session

from deimos.records import Record
from life_engine.base.errors import UserError
from services.accounts import audit, credentials, roles
from services.errors import Conflict, NotFound
from services.etags import begin_edit
from services.platform import Caller
from services.tables.accounts import Invitation, Role, User
from services.views import Page, Paging, Search, View, page


class PersonView(View):
    """What any user may know of another."""

    name: str


class UserView(PersonView):
    """An account, as its owner and admins see it."""

    roles: list[Role]
    has_password: bool
    disabled: bool


class UserForm(Record):
    """What an admin can change about an account."""

    roles: list[Role] = Field(max_length=20)
    disabled: bool = False


class UserQuery(Paging):
    """Which users to list."""

    search: Search = Field("", description="A part of the name")


class Link(BaseModel):
    """A secret link to pass on to one person."""

    link: str = Field(description="A path on this server. It holds a secret, and is shown only now.")


def key_of(name: str) -> str:
    """The form of `name` in which names are compared: normalised, without case, and with single spaces."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def named(session: Session, name: str) -> User | None:
    """The user whose name has the same key as `name`, even if disabled. None if there is no such user."""
    return session.scalar(select(User).where(User.key == key_of(name)))


def add(session: Session, name: str, given: Iterable[Role], password_hash: str | None = None) -> User:
    """Add a user called `name` with the `given` roles, without committing.

    With no `password_hash`, they have no password. Raises `UserError` if the name is not printable. Rolls back and
    raises `Conflict` if it is taken.
    """
    if not name.isprintable():
        raise UserError("name: it holds a character that cannot be seen. Type it again.")
    session.add(user := User(name=name, key=key_of(name), roles=roles.stored(given), password_hash=password_hash))
    try:
        session.flush()
    except IntegrityError:
        session.rollback()
        raise Conflict(f'The name "{name}" is taken. Choose another.') from None
    return user


def admins(session: Session) -> list[User]:
    """The admins who are not disabled, the oldest first."""
    enabled = session.scalars(select(User).where(~User.disabled).order_by(User.created_at))
    return [user for user in enabled if roles.holds(user, Role.ADMIN)]


def _matching(query: UserQuery) -> Select[User]:
    return select(User).where(User.key.contains(key_of(query.search), autoescape=True)).order_by(User.key)


def people(caller: Caller, query: UserQuery) -> Page[PersonView]:
    """The enabled users who match `query`, by name. Any user may ask."""
    return page(caller.session, _matching(query).where(~User.disabled), query, PersonView)


def listing(caller: Caller, query: UserQuery) -> Page[UserView]:
    """The accounts that match `query`, by name, including disabled ones. Only admins may ask."""
    roles.require(caller, "Managing users", Role.ADMIN)
    return page(caller.session, _matching(query), query, UserView)


def _managed(caller: Caller, user_id: str) -> User:
    roles.require(caller, "Managing users", Role.ADMIN)
    if (user := caller.session.get(User, user_id)) is None:
        raise NotFound("There is no such user.")
    return user


def read(caller: Caller, user_id: str) -> UserView:
    """The account of the user `user_id`. Only admins may ask."""
    return UserView.model_validate(_managed(caller, user_id))


def update(caller: Caller, user_id: str, form: UserForm) -> UserView:
    """Apply `form` to the user `user_id`, as `change` does. Only admins may."""
    user = _managed(caller, user_id)
    begin_edit(caller, lambda: UserView.model_validate(user), UserForm)
    return change(caller.session, caller.user, user, form)


def change(session: Session, by: User | None, user: User, form: UserForm) -> UserView:
    """Set the roles of `user`, and whether they are disabled, from `form`, and commit.

    A disabled user loses all credentials. A disabled user and a former admin lose the invitations that they made.
    Raises `Conflict` if no admin would be left.
    """
    was_admin = roles.holds(user, Role.ADMIN) and not user.disabled
    session.execute(select(User.id).order_by(User.id).with_for_update(key_share=True))  # one admin's change at a time
    user.roles, user.disabled = roles.stored(form.roles), form.disabled
    if was_admin and not admins(session):
        session.rollback()
        raise Conflict("This is the last admin. Make someone else an admin first.")
    if form.disabled:
        credentials.revoke(session, user, "link", "session", "token", "reset")
    if form.disabled or (was_admin and Role.ADMIN not in form.roles):  # or an invitation would be a way back in
        session.execute(delete(Invitation).where(Invitation.inviter_id == user.id))
    audit.write(session, by, "user.update", user, ", ".join(user.roles + ["disabled"] * user.disabled))
    session.commit()
    return UserView.model_validate(user)


def start_reset(caller: Caller, user_id: str) -> Link:
    """Make a password reset link for the user `user_id`, as `reset_link` does. Only admins may."""
    return reset_link(caller.session, caller.user, _managed(caller, user_id))


def reset_link(session: Session, by: User | None, user: User) -> Link:
    """Make a link with which `user` can set a new password, and commit. It works once, and replaces the one before.

    Raises `Conflict` if the user is disabled.
    """
    if user.disabled:
        raise Conflict(f'"{user.name}" is disabled. Enable the account first.')
    credentials.revoke(session, user, "reset")
    _, secret = credentials.issue(session, user, "reset")
    audit.write(session, by, "password.offer_reset", user)
    session.commit()
    return Link(link=f"/reset#reset={secret}")
