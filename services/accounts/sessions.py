"""Signing in and out, by password or by the link that `mars serve` prints."""

from __future__ import annotations

import contextlib
import hashlib
import secrets
from datetime import timedelta

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from pydantic import BaseModel, Field
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from deimos.records import Record
from services.accounts.tables import Credential, User
from services.database import now
from services.errors import NotSignedIn
from services.platform import Caller
from services.views import Name, View

LIFETIMES = {"link": timedelta(days=1), "session": timedelta(days=14)}
_FIRST_USER = "admin"
_hasher = PasswordHasher()


class UserView(View):
    name: str


class PasswordSignIn(Record):
    name: Name
    password: str = Field(max_length=1000)


class LinkSignIn(Record):
    link: str = Field(max_length=1000, description="What follows the # of a sign-in link")


class NewPassword(Record):
    password: str = Field(min_length=10, max_length=1000)


class SignedIn(BaseModel):
    user: UserView
    token: str = Field(description="For the header `Authorization: Bearer`. A browser gets it as a cookie too.")


def _digest(secret: str) -> str:
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def _issue(session: Session, user: User, kind: str) -> str:
    secret = secrets.token_urlsafe(32)
    session.add(Credential(user=user, kind=kind, digest=_digest(secret), expires_at=now() + LIFETIMES[kind]))
    session.commit()
    return secret


def _holder(session: Session, secret: str, kind: str) -> User | None:
    valid = Credential.digest == _digest(secret), Credential.kind == kind, Credential.expires_at > now()
    return session.scalar(select(User).join(Credential).where(*valid))


def first_user_link(session: Session) -> str:
    """A secret that signs in the first user, who is made if need be. It replaces the one before."""
    user = session.scalar(select(User).order_by(User.created_at)) or User(name=_FIRST_USER)
    session.execute(delete(Credential).where(Credential.kind == "link", Credential.user_id == user.id))
    return _issue(session, user, "link")


def sign_in(session: Session, proof: PasswordSignIn | LinkSignIn) -> SignedIn:
    if isinstance(proof, LinkSignIn):
        if (user := _holder(session, proof.link, "link")) is None:
            raise NotSignedIn("This sign-in link has expired. Start MARS again for a new one.")
    elif (user := _by_password(session, proof)) is None:
        raise NotSignedIn("The name or the password is wrong.")
    return SignedIn(user=UserView.model_validate(user), token=_issue(session, user, "session"))


def _by_password(session: Session, proof: PasswordSignIn) -> User | None:
    user = session.scalar(select(User).where(User.name == proof.name))
    if user is None or user.password_hash is None:
        _hasher.hash(proof.password)  # takes as long as for a name that exists
        return None
    with contextlib.suppress(VerificationError):
        _hasher.verify(user.password_hash, proof.password)
        return user
    return None


def authenticate(session: Session, token: str | None) -> User:
    if token is None or (user := _holder(session, token, "session")) is None:
        raise NotSignedIn("Sign in first.")
    return user


def sign_out(session: Session, token: str | None) -> None:
    session.execute(delete(Credential).where(Credential.digest == _digest(token or "")))
    session.commit()


def set_password(caller: Caller, new: NewPassword) -> None:
    caller.user.password_hash = _hasher.hash(new.password)
    caller.session.commit()
