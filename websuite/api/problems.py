"""The one shape in which the API reports every error."""

from __future__ import annotations

from collections.abc import Mapping

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from deimos.records import explain
from life_engine.errors import UserError
from services.errors import Conflict, Forbidden, NotFound, NotSignedIn, Throttled, TooLarge

_STATUS = {NotSignedIn: 401, Forbidden: 403, NotFound: 404, Conflict: 409, TooLarge: 413, Throttled: 429}


class Problem(BaseModel):
    """The cause and the remedy, for a person. Several problems are a line each."""

    message: str


def _answer(_: Request, error: Exception) -> JSONResponse:
    headers: Mapping[str, str] | None = None
    if isinstance(error, UserError):
        status = next((code for kind, code in _STATUS.items() if isinstance(error, kind)), 422)
        message = error.message
        if isinstance(error, Throttled):
            headers = {"Retry-After": str(error.seconds)}
        elif isinstance(error, NotSignedIn):
            headers = {"WWW-Authenticate": "Bearer"}
    elif isinstance(error, RequestValidationError):
        status, message = 422, explain({**each, "loc": each["loc"][1:] or each["loc"]} for each in error.errors())
    elif isinstance(error, HTTPException):
        status, message, headers = error.status_code, f"{error.detail}.", error.headers
    else:
        status, message = 500, "The server failed. Its log says why."
    return JSONResponse({"message": message.encode(errors="replace").decode()}, status, headers)


def report_problems(app: FastAPI) -> None:
    for kind in (UserError, RequestValidationError, HTTPException, Exception):
        app.add_exception_handler(kind, _answer)
