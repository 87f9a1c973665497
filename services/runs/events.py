"""Streams a run's state, log and usage as server-sent events. One query serves all streams of a web server.

The events come from SQL and the run's folder, not from the broker, so a stream can resume on any server at any time.
`cursor` is the id of the last event that the client has, or None for a new stream.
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
from sqlalchemy.orm import Session

from life_engine.base.errors import UserError
from services.accounts.sessions import authenticate
from services.platform import Caller, Platform
from services.projects import access
from services.runners.runner import LOG
from services.runs.folders import LOCK, USAGE, is_held
from services.runs.logs import TAIL_BYTES, size_of, text_from
from services.runs.usage import samples_from
from services.runs.views import RunView, add_reasons
from services.server_events import event_text
from services.tables.runs import ENDED, RunState, SimulationRun

CURSOR = r"^[0-9]{1,12}-[0-9]{1,12}$"  # the bytes of the log and of the usage that were sent
_POLL_SECONDS = 0.15
_CHECK_SECONDS = 10  # between checks that the caller may still see the run, which also keep the connection open


@dataclass(frozen=True)
class _Snapshot:
    """A run's row and the sizes of its files, at one moment."""

    run: str | None  # as JSON; None once it is deleted
    ended: bool
    log_bytes: int = 0
    usage_bytes: int = 0


@dataclass
class _Watch:
    """The latest snapshot of a run, and the streams to wake when it changes."""

    snapshot: _Snapshot | None = None
    streams: set[asyncio.Event] = field(default_factory=set)


class Broadcaster:
    """Polls all runs of a `platform` that have an open stream, and wakes a run's streams when it changes."""

    def __init__(self, platform: Platform) -> None:
        self._platform = platform
        self._watches: dict[str, _Watch] = {}
        self._polling: asyncio.Task[None] | None = None

    def _poll(self, run_ids: list[str]) -> dict[str, _Snapshot]:
        with self._platform.session() as session:
            rows = list(session.scalars(select(SimulationRun).where(SimulationRun.id.in_(run_ids))))
            stopping = {row.id for row in rows if self._is_stopping(session, row)}
            runs = [RunView.model_validate(row) for row in rows]
            add_reasons(session, self._platform.settings, runs)
        snapshots = dict.fromkeys(run_ids, _Snapshot(None, ended=True))
        for run in runs:
            sizes = (size_of(self._platform.files.run(run.id) / name) for name in (LOG, USAGE))
            snapshots[run.id] = _Snapshot(run.model_dump_json(), run.state in ENDED and run.id not in stopping, *sizes)
        return snapshots

    def _is_stopping(self, session: Session, run: SimulationRun) -> bool:
        """Whether `run` is cancelled, but its worker has yet to stop the engine and report the last stored tick."""
        if run.state != RunState.CANCELLED:
            return False
        if is_held(self._platform.files.run(run.id) / LOCK):
            return True
        session.refresh(run)  # the worker may have reported, and let go, since the row was read
        return False

    async def _keep_polling(self) -> None:
        while self._watches:
            try:
                snapshots = await asyncio.to_thread(self._poll, list(self._watches))
            except Exception as error:
                logging.getLogger(__name__).warning("The events of runs are delayed: %s", error)
                await asyncio.sleep(1)
                continue
            for run_id, snapshot in snapshots.items():
                if (watch := self._watches.get(run_id)) and watch.snapshot != snapshot:
                    watch.snapshot = snapshot
                    for stream in watch.streams:
                        stream.set()
            await asyncio.sleep(_POLL_SECONDS)

    async def stream(self, run_id: str, cursor: str | None, check: Callable[[], object]) -> AsyncIterator[str]:
        """The events `run`, `log` and `usage` of the run `run_id`, and `end` once it has ended or was deleted.

        `check` is called every 10 s. It raises once the caller may no longer see the run, which closes the stream.
        """
        watch, changed = self._watches.setdefault(run_id, _Watch()), asyncio.Event()
        watch.streams.add(changed)
        if self._polling is None or self._polling.done():
            self._polling = asyncio.create_task(self._keep_polling())
        reader, due = _Reader(self._platform.files.run(run_id), cursor), time.monotonic() + _CHECK_SECONDS
        try:
            yield "retry: 1000\n\n"
            while True:
                changed.clear()
                if snapshot := watch.snapshot:
                    while text := reader.next_events(snapshot):
                        yield text
                    if snapshot.ended:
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
    """Open a stream of the events of the run `run_id`, which `caller` must be allowed to see.

    The caller's `token` is checked again while the stream is open, so the stream closes when they lose access.
    """
    access.one(caller, SimulationRun, run_id)
    platform = caller.platform

    def check() -> None:
        with platform.session() as session:
            access.one(Caller(platform, session, authenticate(session, token)), SimulationRun, run_id)

    return _broadcaster_of(platform).stream(run_id, cursor, check)


class _Reader:
    """Remembers what one stream has been sent. A new stream gets the end of the log, and all usage samples."""

    def __init__(self, folder: Path, cursor: str | None) -> None:
        self._folder, self._run = folder, ""
        tail = max(0, size_of(folder / LOG) - TAIL_BYTES)
        self._log, self._usage = map(int, cursor.split("-")) if cursor else (tail, 0)

    def event(self, name: str, data: str) -> str:
        return f"id: {self._log}-{self._usage}\n{event_text(name, data)}"

    def next_events(self, snapshot: _Snapshot) -> str:
        events = []
        if snapshot.run and snapshot.run != self._run:
            self._run = snapshot.run
            events.append(self.event("run", snapshot.run))
        if snapshot.log_bytes > self._log:
            text, self._log = text_from(self._folder, self._log)
            events += [self.event("log", json.dumps({"text": text}))] if text else []
        if snapshot.usage_bytes > self._usage:
            for sample, end in samples_from(self._folder, self._usage):
                self._usage = end
                events.append(self.event("usage", sample.model_dump_json()))
        return "".join(events)
