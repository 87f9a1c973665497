"""A run's live events. One query serves all streams of a web server, however many are open.

They come from SQL and the run's folder, not from the broker, so a stream can resume on any server at any time.
"""

from __future__ import annotations

import asyncio
import functools
import json
import logging
import time
from collections.abc import AsyncIterator, Callable
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy import select
from sqlalchemy.exc import DBAPIError

from life_engine.base.errors import UserError
from services.accounts.sessions import authenticate
from services.platform import Caller, Platform
from services.projects import access
from services.runners.runner import LOG
from services.runs.folders import USAGE
from services.runs.logs import TAIL_BYTES, size_of, text_from
from services.runs.usage import samples_from
from services.runs.views import RunView, add_reasons
from services.tables.runs import ENDED, SimulationRun

CURSOR = r"^[0-9]{1,12}-[0-9]{1,12}$"  # the bytes of the log and of the usage that were sent
_LOOK_SECONDS = 0.15
_CHECK_SECONDS = 10  # between checks that the caller may still see the run, which also keep the connection open


@dataclass(frozen=True)
class _Sight:
    run: str | None  # as JSON; None once it is deleted
    ended: bool
    log_bytes: int = 0
    usage_bytes: int = 0


@dataclass
class _Watch:
    sight: _Sight | None = None
    streams: set[asyncio.Event] = field(default_factory=set)


class Broadcaster:
    def __init__(self, platform: Platform) -> None:
        self._platform = platform
        self._watches: dict[str, _Watch] = {}
        self._looking: asyncio.Task[None] | None = None

    def _look(self, run_ids: list[str]) -> dict[str, _Sight]:
        with self._platform.session() as session:
            rows = session.scalars(select(SimulationRun).where(SimulationRun.id.in_(run_ids)))
            runs = [RunView.model_validate(row) for row in rows]
            add_reasons(session, self._platform.settings, runs)
        sights = dict.fromkeys(run_ids, _Sight(None, ended=True))
        for run in runs:
            sizes = (size_of(self._platform.files.run(run.id) / name) for name in (LOG, USAGE))
            sights[run.id] = _Sight(run.model_dump_json(), run.state in ENDED, *sizes)
        return sights

    async def _keep_looking(self) -> None:
        while self._watches:
            try:
                sights = await asyncio.to_thread(self._look, list(self._watches))
            except Exception as error:
                logging.getLogger(__name__).warning("Runs' events are held up: %s", error)
                await asyncio.sleep(1)
                continue
            for run_id, sight in sights.items():
                if (watch := self._watches.get(run_id)) and watch.sight != sight:
                    watch.sight = sight
                    for stream in watch.streams:
                        stream.set()
            await asyncio.sleep(_LOOK_SECONDS)

    async def stream(self, run_id: str, cursor: str | None, check: Callable[[], object]) -> AsyncIterator[str]:
        """`check` raises once the caller may no longer see the run."""
        watch, changed = self._watches.setdefault(run_id, _Watch()), asyncio.Event()
        watch.streams.add(changed)
        if self._looking is None or self._looking.done():
            self._looking = asyncio.create_task(self._keep_looking())
        reader, due = _Reader(self._platform.files.run(run_id), cursor), time.monotonic() + _CHECK_SECONDS
        try:
            yield "retry: 1000\n\n"
            while True:
                changed.clear()
                if sight := watch.sight:
                    while text := reader.next_events(sight):
                        yield text
                    if sight.ended:
                        yield reader.event("end", "{}")
                        return
                try:
                    async with asyncio.timeout(max(0, due - time.monotonic())):
                        await changed.wait()
                except TimeoutError:
                    pass
                if time.monotonic() >= due:
                    await asyncio.to_thread(check)
                    due = time.monotonic() + _CHECK_SECONDS
                    yield ":\n\n"
        except (UserError, DBAPIError):
            return  # the client connects again, and then learns why
        finally:
            watch.streams.discard(changed)
            if not watch.streams:
                del self._watches[run_id]


_broadcaster_of = functools.cache(Broadcaster)


def follow(caller: Caller, token: str | None, run_id: str, cursor: str | None) -> AsyncIterator[str]:
    access.one(caller, SimulationRun, run_id)
    platform = caller.platform

    def check() -> None:
        with platform.session() as session:
            access.one(Caller(platform, session, authenticate(session, token)), SimulationRun, run_id)

    return _broadcaster_of(platform).stream(run_id, cursor, check)


class _Reader:
    """What one stream has been sent. A new one gets the end of the log, and all usage."""

    def __init__(self, folder: Path, cursor: str | None) -> None:
        self._folder, self._run = folder, ""
        tail = max(0, size_of(folder / LOG) - TAIL_BYTES)
        self._log, self._usage = map(int, cursor.split("-")) if cursor else (tail, 0)

    def event(self, name: str, data: str) -> str:
        return f"id: {self._log}-{self._usage}\nevent: {name}\ndata: {data}\n\n"

    def next_events(self, sight: _Sight) -> str:
        events = []
        if sight.run and sight.run != self._run:
            self._run = sight.run
            events.append(self.event("run", sight.run))
        if sight.log_bytes > self._log:
            text, self._log = text_from(self._folder, self._log)
            events += [self.event("log", json.dumps({"text": text}))] if text else []
        if sight.usage_bytes > self._usage:
            for sample, end in samples_from(self._folder, self._usage):
                self._usage = end
                events.append(self.event("usage", sample.model_dump_json()))
        return "".join(events)
