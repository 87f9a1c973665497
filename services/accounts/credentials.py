"""Secrets that identify a user. Each is random, shown once, and stored only as its digest.

`session` is a database session. Nothing here commits.
"""

from __future__ import annotations

import hashlib
import secrets
from datetime import timedelta
from typing import Annotated, Literal

from pydantic import Field
from sqlalchemy import bindparam, delete, select
from sqlalchemy.orm import Session

from services.database import now
from services.tables.accounts import Credential, User

Kind = Literal["link", "session", "token", "reset"]
Secret = Annotated[str, Field(max_length=1000)]
LIFETIMES: dict[Kind, timedelta] = {
    "link": timedelta(days=1),
    "session": timedelta(days=14),
    "reset": timedelta(days=1),
}
# Built once, since every request needs it, and building it takes as long as running it.
_BY_DIGEST = (
    select(Credential).where(Credential.digest == bindparam("digest")).execution_options(populate_existing=True)
)


def new_secret() -> str:
    """A new secret of 256 random bits, which can be put in a URL."""
    return f"mars_{secrets.token_urlsafe(32)}"  # the prefix lets a scanner find one that has leaked


def digest(secret: str) -> str:
    """The SHA-256 of `secret` in hexadecimal, which is stored in its place."""
    return hashlib.sha256(secret.encode(errors="replace")).hexdigest()


def issue(session: Session, user: User, kind: Kind) -> tuple[Credential, str]:
    """Add a credential of this `kind` for `user`, and return it with its secret. It expires as `LIFETIMES` says."""
    secret, lifetime = new_secret(), LIFETIMES.get(kind)
    credential = Credential(user=user, kind=kind, digest=digest(secret), expires_at=lifetime and now() + lifetime)
    session.add(credential)
    return credential, secret


def find(session: Session, secret: str, *kinds: Kind) -> Credential | None:
    """The credential with this `secret`.

    None if it is unknown, expired, not of these `kinds`, or its user is disabled.
    """
    found = session.scalar(_BY_DIGEST, {"digest": digest(secret)})
    if found is None or found.kind not in kinds or found.user.disabled:
        return None
    return found if found.expires_at is None or found.expires_at > now() else None


def revoke(session: Session, user: User, *kinds: Kind, but: str | None = None) -> None:
    """Delete the credentials of these `kinds` that `user` has, except for the one whose secret is `but`."""
    theirs = Credential.user_id == user.id, Credential.kind.in_(kinds), Credential.digest != digest(but or "")
    session.execute(delete(Credential).where(*theirs))
