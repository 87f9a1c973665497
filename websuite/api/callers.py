"""Finds out who is calling, by a bearer token or the session cookie.

What does not wait for the database is `async`, which spares it a trip to a thread.
"""

from __future__ import annotations

from collections.abc import AsyncIterator
from typing import Annotated

import anyio
from fastapi import Depends, HTTPException, Path, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy.orm import Session

from life_engine.base.errors import UserError
from services.accounts import audit, roles, sessions
from services.errors import Forbidden
from services.platform import Caller, Platform
from services.tables.accounts import Credential, Role
from services.views import Paging
from websuite.api.problems import status_of

COOKIE = "mars_session"
CSRF_HEADER = "X-Requested-With"  # a page of another origin cannot send it, since the API allows no CORS
MOST_SESSIONS = 40  # each holds a connection, also while it waits for a thread, and PostgreSQL allows 100
_READING = ("GET", "HEAD")
_bearer = HTTPBearer(auto_error=False)


async def _session(request: Request) -> AsyncIterator[Session]:
    platform: Platform = request.app.state.platform
    session = platform.session(info={audit.ADDRESS: request.client.host if request.client else "unknown"})
    async with request.app.state.sessions:
        try:
            yield session
        finally:
            with anyio.CancelScope(shield=True):  # a limiter of its own, or waiting requests could use all threads
                await anyio.to_thread.run_sync(session.close, limiter=anyio.CapacityLimiter(1))


async def _token(
    request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(_bearer)]
) -> str | None:
    if bearer:
        return bearer.credentials
    if COOKIE in request.cookies and request.method not in _READING and CSRF_HEADER not in request.headers:
        raise Forbidden(f"A change that relies on the session cookie must send the header {CSRF_HEADER}.")
    return request.cookies.get(COOKIE)


Database = Annotated[Session, Depends(_session, scope="function")]
Token = Annotated[str | None, Depends(_token)]


def _credential(request: Request, session: Database, token: Token) -> Credential:
    credential = sessions.credential_of(session, token)
    request.state.user = credential.user.name
    if credential.read_only and request.method not in _READING:
        raise Forbidden("This token may only read. Make one that is not read-only.")
    return credential


_Presented = Annotated[Credential, Depends(_credential)]


async def admit(request: Request) -> None:
    """Raise `HTTPException` unless the sender of `request` is signed in and may write.

    It is called before any of an upload is stored.
    """

    def check(token: str | None) -> None:
        with request.app.state.platform.session() as session:
            _credential(request, session, token)

    try:
        await anyio.to_thread.run_sync(check, await _token(request, await _bearer(request)))
    except UserError as error:  # FastAPI lets only an HTTPException out of reading a body
        raise HTTPException(status_of(error), error.message) from None


async def _caller(request: Request, session: Database, credential: _Presented) -> Caller:
    return Caller(request.app.state.platform, session, credential.user)


Calling = Annotated[Caller, Depends(_caller)]


async def _in_person(caller: Calling, credential: _Presented) -> Caller:
    """Require a session, not an API token. Otherwise a stolen token could make another that outlives its revocation."""
    if credential.kind != "session":
        raise Forbidden("An API token cannot make tokens or passwords. Sign in with your password.")
    return caller


async def _admin(caller: Calling) -> Caller:
    roles.require(caller, "This", Role.ADMIN)
    return caller


InPerson = Annotated[Caller, Depends(_in_person)]
Admin = Annotated[Caller, Depends(_admin)]
Paged = Annotated[Paging, Query()]
PathId = Annotated[str, Path(pattern=r"^[0-9a-f]{16}$")]
