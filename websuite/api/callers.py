"""Finds out who is calling, by a bearer token or the session cookie."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Annotated

from fastapi import Depends, Path, Query, Request
from fastapi.security import HTTPAuthorizationCredentials, HTTPBearer
from sqlalchemy.orm import Session

from services.accounts.sessions import authenticate
from services.errors import Forbidden
from services.platform import Caller, Platform
from services.views import Paging

COOKIE = "mars_session"
CSRF_HEADER = "X-Requested-With"  # a page of another origin cannot send it, since the API allows no CORS


def _session(request: Request) -> Iterator[Session]:
    platform: Platform = request.app.state.platform
    with platform.session() as session:
        yield session


def _token(
    request: Request, bearer: Annotated[HTTPAuthorizationCredentials | None, Depends(HTTPBearer(auto_error=False))]
) -> str | None:
    if bearer:
        return bearer.credentials
    if COOKIE in request.cookies and request.method not in ("GET", "HEAD") and CSRF_HEADER not in request.headers:
        raise Forbidden(f"A change that relies on the session cookie must send the header {CSRF_HEADER}.")
    return request.cookies.get(COOKIE)


Database = Annotated[Session, Depends(_session, scope="function")]
Token = Annotated[str | None, Depends(_token)]


def _caller(request: Request, session: Database, token: Token) -> Caller:
    return Caller(request.app.state.platform, session, authenticate(session, token))


Calling = Annotated[Caller, Depends(_caller)]
Paged = Annotated[Paging, Query()]
PathId = Annotated[str, Path(pattern=r"^[0-9a-f]{16}$")]
