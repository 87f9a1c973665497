"""The one shape in which the API reports every error."""

from __future__ import annotations

from fastapi import FastAPI, Request
from fastapi.exceptions import RequestValidationError
from fastapi.responses import JSONResponse
from pydantic import BaseModel
from starlette.exceptions import HTTPException

from deimos.records import explain
from life_engine.errors import UserError
from services.errors import Conflict, Forbidden, NotFound, NotSignedIn

_STATUS = {NotSignedIn: 401, Forbidden: 403, NotFound: 404, Conflict: 409}


class Problem(BaseModel):
    """The cause and the remedy, for a person. Several problems are a line each."""

    message: str


def _answer(_: Request, error: Exception) -> JSONResponse:
    headers = None
    if isinstance(error, UserError):
        status, message = _STATUS.get(type(error), 422), error.message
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
