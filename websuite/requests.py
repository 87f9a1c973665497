"""What surrounds every request: limits on its body, protective headers, a line in the log, and metrics."""

from __future__ import annotations

import logging
import re
import secrets
import time

from fastapi import HTTPException, Request, params
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from services.admin.metrics import RequestMetrics
from services.published.keys import without_keys
from websuite.api.callers import admit
from websuite.api.problems import problem

_JSON_BYTES = 16 << 20
_PUBLISHED_PAGE = re.compile(rb"/published/[\w-]+(/[a-z]*)?")
_log = logging.getLogger("mars.requests")


def _protective_headers(scope: Scope) -> dict[str, str]:
    """Only a published page may lie in a frame. That goes by the path as it was sent, as the browser app does."""
    platform = getattr(scope["app"].state, "platform", None)
    tile_server = platform.settings.tile_origin if platform else ""
    policy = [
        "default-src 'self'",
        "style-src 'self' 'unsafe-inline'",
        f"img-src 'self' data: blob: {tile_server}".rstrip(),
        "object-src 'none'",
        "base-uri 'none'",
        "form-action 'self'",
    ]
    is_published = _PUBLISHED_PAGE.fullmatch(scope["raw_path"]) is not None
    return {
        "Content-Security-Policy": "; ".join(policy if is_published else [*policy, "frame-ancestors 'none'"]),
        "X-Content-Type-Options": "nosniff",
        "Referrer-Policy": "no-referrer",
        "Cross-Origin-Resource-Policy": "cross-origin" if is_published else "same-origin",
        **({"X-Robots-Tag": "noindex"} if is_published else {}),  # a search engine would give its address away
    }


class _Body:
    """Limits the size of a request's body, and accepts an upload only from someone who is signed in.

    FastAPI reads a body before it asks who sent it, so anyone could otherwise fill the memory or the disk.
    """

    def __init__(self, scope: Scope, receive: Receive) -> None:
        self._scope, self._receive = scope, receive
        self._limit: int | None = None
        self._read = 0

    async def _find_limit(self) -> int:
        body = getattr(self._scope.get("route"), "body_field", None)
        if body is None or not isinstance(body.field_info, params.Form):
            return _JSON_BYTES
        request = Request(self._scope)
        await admit(request)
        return int(request.app.state.platform.settings.max_upload_mb) << 20

    async def __call__(self) -> Message:
        if self._limit is None:
            self._limit = await self._find_limit()
        message = await self._receive()
        self._read += len(message.get("body", b""))
        if self._read > self._limit:
            raise HTTPException(413, f"The request is larger than the {self._limit >> 20:,} MB allowed. Send less")
        return message


class Requests:
    """The ASGI middleware around every request. It answers an unexpected exception with 500 and the request's id."""

    def __init__(self, app: ASGIApp, metrics: RequestMetrics) -> None:
        """Wrap `app`, and count and time its requests in `metrics`."""
        self.app, self.metrics = app, metrics

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            await self.app(scope, receive, send)
            return
        began, request_id, answered = time.perf_counter(), secrets.token_hex(8), False

        async def answer(message: Message) -> None:
            nonlocal answered
            if message["type"] == "http.response.start":
                answered, headers = True, MutableHeaders(scope=message)
                for name, value in _protective_headers(scope).items():
                    headers.setdefault(name, value)
                if scope["path"].startswith("/api/"):
                    headers.setdefault("Cache-Control", "no-store")
                headers["X-Request-Id"] = request_id
                self._record(scope, request_id, message["status"], time.perf_counter() - began)
            await send(message)

        with self.metrics.open.track_inprogress():
            try:
                await self.app(scope, _Body(scope, receive), answer)
            except Exception:
                _log.exception("Request %s failed.", request_id, extra={"request_id": request_id})
                if not answered:  # otherwise the server breaks the connection, which tells the client
                    failed = problem(500, f"The server failed. Its log says why, under {request_id}.")
                    await failed(scope, receive, answer)

    def _record(self, scope: Scope, request_id: str, status: int, seconds: float) -> None:
        route = getattr(scope.get("route"), "name", None) or "other"
        self.metrics.answered(route, status, seconds)
        if _log.isEnabledFor(logging.INFO):
            facts = {
                "request_id": request_id,
                "route": route,
                "status": status,
                "ms": round(seconds * 1000, 1),
                "user": scope.get("state", {}).get("user"),
                "address": (scope.get("client") or [None])[0],
            }
            _log.info("%s %r %s", scope["method"], without_keys(scope["path"]), status, extra=facts)
