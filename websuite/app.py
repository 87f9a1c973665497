"""The web server's application: the REST API under /api/v1, and the browser app everywhere else."""

from __future__ import annotations

import functools
import importlib
import pkgutil
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import anyio
from fastapi import FastAPI, HTTPException
from fastapi.responses import FileResponse, HTMLResponse
from fastapi.staticfiles import StaticFiles
from sqlalchemy import select

from services.admin.metrics import RequestMetrics
from services.platform import Platform
from services.settings import Settings
from websuite import api as resources_package
from websuite.api.callers import MOST_SESSIONS, Database
from websuite.api.problems import ERRORS, Problem, report_problems
from websuite.api.published_pages import MOST_VISITS
from websuite.reference import reference_page
from websuite.requests import Requests
from websuite.schema_names import with_released_names

_STATIC = Path(__file__).parent / "static"
_ABOUT = """Send `Authorization: Bearer TOKEN` with an API token from your account page. A browser uses its session \
cookie instead, and adds the header `X-Requested-With` to every change.

Every error is `{"message": "the cause and the remedy"}`. What you may not know of is 404, as if it did not exist.

A list takes `offset` and `limit`, and answers `{"items": [...], "total": N}`."""


class _App(FastAPI):
    def openapi(self) -> dict[str, Any]:
        if not self.openapi_schema:
            self.openapi_schema = with_released_names(super().openapi())
        return self.openapi_schema


def describe_app() -> FastAPI:
    """Build the application with its routes, but no platform behind them. That is enough for the OpenAPI document."""
    app = _App(
        title="MARS",
        description=_ABOUT,
        version=metadata.version("mars-simulation"),
        docs_url=None,  # FastAPI's own pages load scripts from other hosts
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    for found in pkgutil.iter_modules(resources_package.__path__, "websuite.api."):
        if router := getattr(importlib.import_module(found.name), "router", None):
            app.include_router(router, prefix="/api/v1", responses=ERRORS)  # each nesting searches the routes again
    report_problems(app)
    app.state.sessions = anyio.Semaphore(MOST_SESSIONS)
    app.state.visits = anyio.Semaphore(MOST_VISITS)
    app.state.metrics = RequestMetrics()
    app.add_middleware(Requests, app.state.metrics)

    @app.get("/healthz", tags=["Health"], responses={503: {"model": Problem}})
    def read_health(database: Database) -> dict[str, str]:
        """Whether the web server and its database answer. It needs no sign-in."""
        database.execute(select(1))
        return {"status": "ok"}

    reference = functools.cache(lambda: reference_page(app.openapi()))

    @app.get("/api/reference", include_in_schema=False)
    def read_reference() -> HTMLResponse:
        return HTMLResponse(reference())

    @app.get("/plotly.js", include_in_schema=False)
    def read_plotly() -> FileResponse:
        return FileResponse(str(resources.files("plotly") / "package_data" / "plotly.min.js"))

    app.mount("/assets", StaticFiles(directory=_STATIC / "assets", check_dir=False))

    @app.get("/{path:path}", include_in_schema=False)
    def read_app(path: str) -> FileResponse:
        if path.startswith("api/"):
            raise HTTPException(404, "There is no such route. /api/reference lists them")
        if not (_STATIC / "index.html").is_file():
            raise HTTPException(503, "The browser app is not built. Run `make app`")
        return FileResponse(_STATIC / "index.html", headers={"Cache-Control": "no-cache"})

    return app


def create_app() -> FastAPI:
    """Build the application on the platform that the environment's settings describe."""
    app = describe_app()
    app.state.platform = Platform(Settings())
    return app
