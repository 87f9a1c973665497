"""Waits for a study or an experiment, also while the server restarts."""

from __future__ import annotations

import time
from collections.abc import Callable
from typing import Any, cast

from mars.client.connection import ApiError, Resource, Unreachable
from mars.client.workflow import raise_unless_temporary


def with_retries(call: Callable[[], Any]) -> Any:
    """Repeat `call` while the server is away, as during a restart. Only for calls that are safe to make twice."""
    last_contact = time.monotonic()
    while True:
        try:
            return call()
        except (Unreachable, ApiError) as error:
            raise_unless_temporary(error, last_contact)
            time.sleep(1)


def wait_while_going(fetch: Callable[[], Resource], name: str, timeout: float | None) -> Resource:
    """Call `fetch` until what it returns is neither queued nor running, and return that.

    After `timeout` seconds, unless that is None, raise TimeoutError with a message that begins with `name`.
    """
    began = time.monotonic()
    while (found := with_retries(fetch))["state"] in ("queued", "running"):
        if timeout is not None and time.monotonic() - began > timeout:
            raise TimeoutError(f"{name} has not ended after {timeout:g} s. It goes on.")
        time.sleep(min(2.0, 0.1 + (time.monotonic() - began) / 100))
    return cast(Resource, found)
