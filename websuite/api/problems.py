"""The one shape in which the API reports every error."""

from __future__ import annotations

import errno
import logging
from collections.abc import Mapping
from typing import Any

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel, Field
from sqlalchemy.exc import DataError, IntegrityError, NoResultFound, OperationalError
from sqlalchemy.orm.exc import ObjectDeletedError, StaleDataError
from starlette.exceptions import HTTPException

from deimos.records import explain
from life_engine.base.errors import UserError
from services.errors import AdminNeedsRight, Conflict, Forbidden, NotFound, NotSignedIn, Stale, Throttled, TooLarge
from services.uses import InUse, Uses

_STATUS = {NotSignedIn: 401, Forbidden: 403, NotFound: 404, Conflict: 409, Stale: 412, TooLarge: 413, Throttled: 429}
_RACES = (IntegrityError, NoResultFound, ObjectDeletedError, StaleDataError)
_log = logging.getLogger("mars.requests")


class Problem(BaseModel):
    """The cause and the remedy, for a person. Several problems are a line each."""

    message: str
    uses: Uses | None = Field(None, description="What stands in the way, if that is the cause")
    project_id: str | None = Field(None, description="For an admin, the project on which they need to take a right")


# By reference, since FastAPI would give a model the media type of the route's own answer, such as text/csv.
ERRORS: dict[int | str, dict[str, Any]] = {
    "4XX": {
        "description": "A refusal",
        "content": {"application/json": {"schema": {"$ref": "#/components/schemas/Problem"}}},
    }
}


def problem(status: int, message: str, headers: Mapping[str, str] | None = None) -> JSONResponse:
    """Return an error response with this HTTP `status`, this `message`, and any further `headers`."""
    challenge = {"WWW-Authenticate": "Bearer"} if status == 401 else {}
    return JSONResponse(
        {"message": message.encode(errors="replace").decode()}, status, {**challenge, **(headers or {})}
    )


def status_of(error: UserError) -> int:
    """Return the HTTP status for the class of `error`. A plain `UserError` is 422."""
    return next((code for kind, code in _STATUS.items() if isinstance(error, kind)), 422)


async def _answer(_: Request, error: Exception) -> JSONResponse:
    if isinstance(error, Throttled):
        return problem(429, error.message, {"Retry-After": str(error.seconds)})
    if isinstance(error, AdminNeedsRight):
        return JSONResponse({"message": error.message, "project_id": error.project_id}, 403)
    if isinstance(error, InUse):
        return JSONResponse(Problem(message=error.message, uses=error.uses).model_dump(exclude={"project_id"}), 409)
    if isinstance(error, UserError):
        return problem(status_of(error), error.message)
    if isinstance(error, RequestValidationError):
        return problem(422, explain({**each, "loc": each["loc"][1:] or each["loc"]} for each in error.errors()))
    if isinstance(error, HTTPException):
        return problem(error.status_code, f"{error.detail.removesuffix('.')}.", error.headers)
    if isinstance(error, OSError) and error.errno not in (errno.ENOSPC, errno.EDQUOT):
        raise error
    _log.warning("A request was refused: %s", error)
    if isinstance(error, OSError):
        return problem(507, "The server's disk is full. Delete results that you no longer need, or tell an admin.")
    if isinstance(error, OperationalError):
        return problem(503, "The database cannot be used just now. Try again in a moment.", {"Retry-After": "2"})
    if isinstance(error, DataError):
        return problem(422, "The database cannot hold one of these values. Is a number too large, or a text binary?")
    return problem(409, "Something that this depends on was changed or deleted meanwhile. Reload, and try again.")


def report_problems(app: FastAPI) -> None:
    """Make `app` answer every expected exception with a `Problem`.

    Any other exception is a fault of the server, which `websuite.requests` reports.
    """
    for kind in (UserError, RequestValidationError, HTTPException, OSError, OperationalError, DataError, *_RACES):
        app.add_exception_handler(kind, _answer)
