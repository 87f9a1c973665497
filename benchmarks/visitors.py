"""Clients that browse a server and follow a run. They use `http.client`, which leaves the cores to the server."""

from __future__ import annotations

import http.client
import json
import os
import random
import re
import statistics
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, suppress
from dataclasses import dataclass, field
from pathlib import Path

from life_engine.results.manifest import MANIFEST
from mars.client import Client

BROWSERS, STREAMS, SECONDS = 50, 200, 15
_TICK = re.compile(rb'"attempt":\d+,"tick":(\d+)')


@dataclass
class Seen:
    request_seconds: list[float] = field(default_factory=list)
    lag_seconds: list[float] = field(default_factory=list)
    errors: int = 0  # requests that failed, and streams that broke off or brought no progress


def percentile(values: list[float], percent: int) -> float:
    return statistics.quantiles(values, n=100)[percent - 1]


class _Connection(http.client.HTTPConnection):
    def __init__(self, client: Client) -> None:
        super().__init__(client.http.base_url.netloc.decode(), timeout=30)
        self._headers = {"Authorization": client.http.headers["Authorization"], "Content-Type": "application/json"}

    def get(self, path: str) -> http.client.HTTPResponse:
        method, body = ("POST", "{}") if path.endswith("/figures") else ("GET", None)
        self.request(method, f"/api/v1{path}", body, self._headers)
        if (response := self.getresponse()).status != 200:
            raise http.client.HTTPException(f"{path} answered {response.status}")
        return response


def _browse(client: Client, pages: list[str], seed: int, until: float) -> list[float | None]:
    chance, connection = random.Random(seed), _Connection(client)
    seconds: list[float | None] = []
    with closing(connection):
        while time.time() < until:
            time.sleep(chance.uniform(0, 2))
            began = time.perf_counter()
            try:
                connection.get(chance.choice(pages)).read()
                seconds.append(time.perf_counter() - began)
            except (OSError, http.client.HTTPException):
                seconds.append(None)
                connection.close()
    return seconds


def _follow(stream: http.client.HTTPResponse, until: float) -> dict[int, float] | None:
    """When each tick was first heard of, or None if the stream broke off."""
    heard: dict[int, float] = {}
    with suppress(OSError, http.client.HTTPException):
        while block := stream.read1(1 << 16):
            for tick in _TICK.findall(block):
                heard.setdefault(int(tick), time.time())
            if time.time() >= until or b"event: end" in block:
                return heard
    return None


def _watch_manifest(results: Path, until: float) -> dict[int, float]:
    """When each chunk was written, by the file's own time."""
    written: dict[int, float] = {}
    while time.time() < until:
        with (results / MANIFEST).open("rb") as file:
            written.setdefault(json.load(file)["tick"], os.fstat(file.fileno()).st_mtime)
        time.sleep(0.1)
    return written


def visit(client: Client, pages: list[str], events: str, results: Path) -> Seen:
    with closing(_Connection(client)) as first:
        for page in pages:  # the first request of each kind imports its libraries
            first.get(page).read()
    connections = [_Connection(client) for _ in range(STREAMS)]
    streams = [connection.get(events) for connection in connections]
    began, until = time.time(), time.time() + SECONDS
    with ThreadPoolExecutor(BROWSERS + STREAMS + 1) as pool:
        watching = pool.submit(_watch_manifest, results, until)
        following = [pool.submit(_follow, stream, until) for stream in streams]
        browsing = [pool.submit(_browse, client, pages, seed, until) for seed in range(BROWSERS)]
    for connection in connections:
        connection.close()
    seen, written = Seen(), {tick: at for tick, at in watching.result().items() if at > began}
    for heard in (each.result() for each in following):
        seen.errors += not heard or len(heard) < 2
        for tick, at in written.items():  # a later tick's event also tells of this one
            if arrivals := [moment for later, moment in (heard or {}).items() if later >= tick]:
                seen.lag_seconds.append(min(arrivals) - at)
    for seconds in (seconds for each in browsing for seconds in each.result()):
        seen.errors += seconds is None
        seen.request_seconds += [] if seconds is None else [seconds]
    return seen
