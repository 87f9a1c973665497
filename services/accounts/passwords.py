"""Hashing passwords with Argon2id, and throttling those who guess them."""

from __future__ import annotations

import math
import threading
import unicodedata
from datetime import timedelta
from typing import Annotated

from argon2 import PasswordHasher
from argon2.exceptions import VerificationError
from pydantic import Field
from sqlalchemy import delete, select
from sqlalchemy.orm import Session

from services.accounts import audit, credentials
from services.database import now
from services.errors import Throttled
from services.tables.accounts import Attempt, User

Password = Annotated[str, Field(min_length=10, max_length=1000)]

WINDOW = timedelta(minutes=15)
# Wrong attempts allowed in a window. The limit by name is high, so that a stranger cannot easily lock the owner out.
_BY_NAME_AND_ADDRESS, _BY_ADDRESS, _BY_NAME = 5, 50, 50
_hasher = PasswordHasher()
_hashing = threading.Semaphore(2)  # each hash takes 64 MB


def _normalised(password: str) -> bytes:
    """The password's bytes, normalised so that every keyboard gives the same ones."""
    return unicodedata.normalize("NFKC", password).encode(errors="replace")


def hashed(password: str) -> str:
    """The salted hash of `password`, for storing. It blocks while two other hashes are being computed."""
    with _hashing:
        return _hasher.hash(_normalised(password))


def _matches(user: User | None, password: str) -> bool:
    if user is None or user.password_hash is None or user.disabled:
        hashed(password)  # takes as long as for a name that exists
        return False
    try:
        with _hashing:
            _hasher.verify(user.password_hash, _normalised(password))
    except VerificationError:
        return False
    if _hasher.check_needs_rehash(user.password_hash):
        user.password_hash = hashed(password)
    return True


def verify(session: Session, key: str, user: User | None, password: str) -> bool:
    """Whether a password is right. Commits, and writes a wrong password's attempt to the audit log.

    The attempt is stored before it is counted, so that guesses sent at the same moment count too.

    Args:
        session: The database session, which also knows the request's address.
        key: The normalised name that was typed, by which attempts are counted.
        user: The user with that name. For None the answer is False, and takes just as long.
        password: The password that was typed.

    Raises:
        Throttled: There were too many wrong attempts for this name or from this address within `WINDOW`.
    """
    attempt = Attempt(key=credentials.digest(key), address=audit.address_of(session))
    session.execute(delete(Attempt).where(Attempt.created_at < now() - WINDOW))
    session.add(attempt)
    session.commit()
    name, address = Attempt.key == attempt.key, Attempt.address == attempt.address
    for same, allowed in ((name & address, _BY_NAME_AND_ADDRESS), (address, _BY_ADDRESS), (name, _BY_NAME)):
        newest = select(Attempt.created_at).where(same).order_by(Attempt.created_at.desc())
        if oldest := session.scalar(newest.offset(allowed).limit(1)):
            session.execute(delete(Attempt).where(Attempt.id == attempt.id))
            session.commit()
            seconds = max(1, math.ceil((oldest + WINDOW - now()).total_seconds()))
            raise Throttled(f"Too many wrong passwords. Try again in {math.ceil(seconds / 60)} min.", seconds)
    session.commit()
    if is_right := _matches(user, password):
        session.execute(delete(Attempt).where(name, address))
    else:
        audit.write(session, None, "session.refuse", user)
    session.commit()
    return is_right


def clear_attempts(session: Session, user: User) -> None:
    """Delete the wrong attempts at the password of `user`, so that they no longer throttle.

    `session` is not committed.
    """
    session.execute(delete(Attempt).where(Attempt.key == credentials.digest(user.key)))
