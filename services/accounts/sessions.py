"""Signing in and out, by password or by the link that `mars serve` prints, and changing a password.

`session` is a database session, not a sign-in session. `token` is the secret of the sign-in session or API token that a
request carries, or None if it carries none.
"""

from __future__ import annotations

from datetime import timedelta

from pydantic import BaseModel, Field
from sqlalchemy import delete, update
from sqlalchemy.orm import Session

from deimos.records import Record
from life_engine.base.errors import UserError
from services.accounts import audit, credentials, passwords
from services.accounts import service as users
from services.accounts.credentials import Secret
from services.accounts.passwords import Password
from services.accounts.service import UserView
from services.database import now
from services.errors import NotSignedIn
from services.platform import Caller
from services.tables.accounts import Credential, Role, User
from services.views import Name

_FIRST_USER = "admin"
_USE_IS_NOTED_EVERY = timedelta(minutes=5)  # so that not every request writes to the database


class PasswordSignIn(Record):
    """A request to sign in with a name and a password."""

    name: Name
    password: Secret


class LinkSignIn(Record):
    """A request to sign in with the link that `mars serve` prints."""

    link: Secret = Field(description="What follows `#sign-in=` in a sign-in link")


class NewPassword(Record):
    """A request to set or change one's own password."""

    password: Password
    current: Secret | None = Field(None, description="Needed once a password is set")


class PasswordReset(Record):
    """A request to set a new password with a reset link."""

    secret: Secret = Field(description="What follows `#reset=` in the link")
    password: Password


class SignedIn(BaseModel):
    """The user who has signed in, and the token of their new session."""

    user: UserView
    token: str = Field(description="For the header `Authorization: Bearer`. A browser gets it as a cookie too.")


class Standing(BaseModel):
    """Who is signed in, if anyone."""

    user: UserView | None = Field(description="Null if the caller is not signed in")


def first_user_link(session: Session) -> str:
    """Make a secret that signs in the oldest admin, and commit. It replaces the one before.

    If there is no admin, one is made, with all roles.
    """
    user = next(iter(users.admins(session)), None) or users.add(session, _FIRST_USER, Role)
    session.execute(delete(Credential).where(Credential.kind == "link"))
    _, secret = credentials.issue(session, user, "link")
    session.commit()
    return secret


def begin(session: Session, user: User, how: str) -> SignedIn:
    """Start a sign-in session for `user`, and commit. `how` goes into the audit log, as in "by password"."""
    _, token = credentials.issue(session, user, "session")
    audit.write(session, user, "session.begin", user, how)
    session.commit()
    return SignedIn(user=UserView.model_validate(user), token=token)


def sign_in(session: Session, proof: PasswordSignIn | LinkSignIn) -> SignedIn:
    """Check `proof`, start a sign-in session, and commit.

    Raises `NotSignedIn` if the proof is wrong or has expired, and `Throttled` after too many wrong passwords.
    """
    if isinstance(proof, LinkSignIn):
        if (link := credentials.find(session, proof.link, "link")) is None:
            raise NotSignedIn("This sign-in link has expired. Start MARS again for a new one.")
        return begin(session, link.user, "by link")
    user = users.named(session, proof.name)
    if not passwords.verify(session, users.key_of(proof.name), user, proof.password) or user is None:
        raise NotSignedIn("The name or the password is wrong.")
    return begin(session, user, "by password")


def credential_of(session: Session, token: str | None) -> Credential:
    """The credential of `token`. Raises `NotSignedIn` if there is no valid one.

    At most every five minutes, it stores when an API token was used, and commits.
    """
    if token is None:
        raise NotSignedIn("Sign in first.")
    if (credential := credentials.find(session, token, "session", "token")) is None:
        raise NotSignedIn("The session or token has expired or was revoked. Sign in again.")
    if credential.kind == "token" and (not credential.used_at or credential.used_at < now() - _USE_IS_NOTED_EVERY):
        session.execute(update(Credential).where(Credential.id == credential.id).values(used_at=now()))
        session.commit()
    return credential


def authenticate(session: Session, token: str | None) -> User:
    """The user to whom `token` belongs. Raises `NotSignedIn` if it is not valid."""
    return credential_of(session, token).user


def current_user(session: Session, token: str | None) -> Standing:
    """Who is signed in with `token`. Unlike `authenticate`, it does not raise if nobody is."""
    credential = credentials.find(session, token, "session", "token") if token else None
    return Standing(user=credential and UserView.model_validate(credential.user))


def sign_out(session: Session, token: str | None) -> None:
    """End the sign-in session or revoke the API token, and commit. A token that is not valid is ignored."""
    if credential := credentials.find(session, token or "", "session", "token"):
        session.execute(delete(Credential).where(Credential.id == credential.id))
        audit.write(session, credential.user, "session.end", credential.user, credential.name)
        session.commit()


def set_password(caller: Caller, new: NewPassword, token: str | None) -> None:
    """Give `caller` the `new` password, and commit. Their reset links end, and so do all their sessions but this one.

    Raises `UserError` if they have a password, and the current one is missing or wrong.
    """
    session, user = caller.session, caller.user
    if user.has_password:
        if new.current is None:
            raise UserError("current: give your present password too.")
        if not passwords.verify(session, user.key, user, new.current):
            raise UserError("current: this is not your present password.")
    user.password_hash = passwords.hashed(new.password)
    credentials.revoke(session, user, "session", "reset", but=token)
    audit.record(caller, "password.change", user)
    session.commit()


def reset_password(session: Session, reset: PasswordReset) -> SignedIn:
    """Set the password in `reset`, sign its user in, and commit. Raises `NotSignedIn` if the link is not valid.

    Earlier sessions end. Whoever knew the old password may have made API tokens with it, so those end too.
    """
    expired = NotSignedIn("This link has expired or was used. Ask an admin for a new one.")
    if (offer := credentials.find(session, reset.secret, "reset")) is None:
        raise expired
    user, password_hash = offer.user, passwords.hashed(reset.password)
    if session.scalar(delete(Credential).where(Credential.id == offer.id).returning(Credential.id)) is None:
        raise expired
    user.password_hash = password_hash
    credentials.revoke(session, user, "session", "token")
    passwords.clear_attempts(session, user)
    audit.write(session, user, "password.reset", user)
    return begin(session, user, "by password reset")
