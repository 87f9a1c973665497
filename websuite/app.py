"""The web server's application: the REST API under /api/v1, and the browser app everywhere else."""

from __future__ import annotations

import importlib
import pkgutil
from importlib import metadata, resources
from pathlib import Path

from fastapi import APIRouter, FastAPI, HTTPException
from fastapi.responses import FileResponse
from fastapi.staticfiles import StaticFiles
from sqlalchemy import select
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from services.platform import Platform
from services.settings import Settings
from websuite import api as resources_package
from websuite.api.callers import Database
from websuite.api.problems import Problem, report_problems

_STATIC = Path(__file__).parent / "static"
_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; style-src 'self' 'unsafe-inline'; img-src 'self' data: blob:; "
        "object-src 'none'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
}


def _with_headers(app: ASGIApp) -> ASGIApp:
    async def guarded(scope: Scope, receive: Receive, send: Send) -> None:
        async def add_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        await app(scope, receive, add_headers)

    return guarded


def describe_app() -> FastAPI:
    """The routes, with no platform behind them. That is enough for the OpenAPI document."""
    app = FastAPI(
        title="MARS",
        version=metadata.version("mars-simulation"),
        docs_url=None,  # FastAPI's own pages load scripts from other hosts
        redoc_url=None,
        generate_unique_id_function=lambda route: route.name,
    )
    api = APIRouter(prefix="/api/v1", responses={"4XX": {"model": Problem}})
    for found in pkgutil.iter_modules(resources_package.__path__, "websuite.api."):
        if router := getattr(importlib.import_module(found.name), "router", None):
            api.include_router(router)
    app.include_router(api)
    report_problems(app)
    app.add_middleware(_with_headers)

    @app.get("/healthz", tags=["Health"])
    def read_health(database: Database) -> dict[str, str]:
        database.execute(select(1))
        return {"status": "ok"}

    @app.get("/plotly.js", include_in_schema=False)
    def read_plotly() -> FileResponse:
        return FileResponse(str(resources.files("plotly") / "package_data" / "plotly.min.js"))

    app.mount("/assets", StaticFiles(directory=_STATIC / "assets", check_dir=False))

    @app.get("/{path:path}", include_in_schema=False)
    def read_app(path: str) -> FileResponse:
        if path.startswith("api/"):
            raise HTTPException(404, "There is no such route. /openapi.json lists them")
        if not (_STATIC / "index.html").is_file():
            raise HTTPException(503, "The browser app is not built. Run `make app`")
        return FileResponse(_STATIC / "index.html", headers={"Cache-Control": "no-cache"})

    return app


def create_app() -> FastAPI:
    app = describe_app()
    app.state.platform = Platform(Settings())
    return app
