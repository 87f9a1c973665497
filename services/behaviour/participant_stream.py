"""Streams to each participant what their avatar sees. One task follows a run's file for all of its participants."""

from __future__ import annotations

import asyncio
import contextlib
import functools
import json
import logging
import re
import time
from collections.abc import AsyncIterator
from dataclasses import dataclass, field

from pydantic import ValidationError
from sqlalchemy import select, update
from sqlalchemy.orm import Session

from life_engine.behaviour import run_files
from life_engine.behaviour.run_files import ParticipantView, Stage
from life_engine.results.records import read_record
from services.behaviour.hosting import SEEN_SECONDS
from services.behaviour.playing import TicketForm, participant_of
from services.database import now
from services.platform import Platform
from services.runs import inbox
from services.server_events import event_text
from services.tables.behaviour import Participant
from services.tables.runs import ENDED, SimulationRun

_POLL_SECONDS = 0.008
_FRAME_SECONDS = 0.07  # between views in which the participant's own presses and state are unchanged
_CHECK_SECONDS = 1.0  # between queries of the database
_QUIET_SECONDS = 10  # after which something is sent, to keep the connection open
_NEWS = re.compile(rb'\{"participant":([0-9]{1,9}),"presses":([0-9]+),(?:.*?"state":("[^"]*"|null))?')


@dataclass(eq=False)
class _Stream:
    number: int
    woken: asyncio.Event = field(default_factory=asyncio.Event)
    line: bytes = b""  # the last view that the stream was woken for
    news: object = None
    woken_at: float = 0.0
    dismissed: bool = False


class _Audience:
    """Polls one run's views and state for all its connected participants, and wakes their streams."""

    def __init__(self, platform: Platform, run_id: str) -> None:
        self._platform, self._run_id, self._results = platform, run_id, inbox.results_of(platform, run_id)
        self.streams: set[_Stream] = set()
        self.state: str | None = None
        self.stage: str | None = None
        self._lines: dict[int, tuple[bytes, object]] = {}
        self._stamp: object = None
        self._noted_at = 0.0
        self.task = asyncio.create_task(self._follow())

    def _check(self, numbers: list[int]) -> set[int]:
        """Record who is connected, and return the numbers of those who are still in the run."""
        with self._platform.session() as session:
            ours = Participant.run_id == self._run_id, Participant.left_at.is_(None)
            if time.monotonic() - self._noted_at >= SEEN_SECONDS:
                session.execute(update(Participant).where(*ours, Participant.number.in_(numbers)).values(seen_at=now()))
                session.commit()
                self._noted_at = time.monotonic()
            self.state = session.scalar(select(SimulationRun.state).filter_by(id=self._run_id))
            return set(session.scalars(select(Participant.number).where(*ours)))

    def _read(self) -> None:
        try:
            status = (self._results / run_files.VIEWS).lstat()
        except FileNotFoundError:
            return
        if self.stage is None and (stage := run_files.read_file(self._results, run_files.STAGE, Stage)):
            self.stage = stage.model_dump_json()
        if (stamp := (status.st_ino, status.st_mtime_ns)) != self._stamp:
            lines = (read_record(self._results, run_files.VIEWS) or b"").split(b"\n")
            found = ((line, _NEWS.match(line)) for line in lines)
            self._stamp, self._lines = stamp, {int(news[1]): (line, news.groups()) for line, news in found if news}

    async def _keep_checking(self) -> None:
        while True:
            streams, before = list(self.streams), self.state
            try:
                staying = await asyncio.to_thread(self._check, [each.number for each in streams])
            except Exception as error:
                logging.getLogger(__name__).warning("A run's participants cannot be checked: %s", error)
            else:
                for stream in streams:
                    stream.dismissed = stream.number not in staying
                for stream in (each for each in self.streams if each.dismissed or self.state != before):
                    stream.woken.set()
            await asyncio.sleep(_CHECK_SECONDS)

    async def _follow(self) -> None:
        checking = asyncio.create_task(self._keep_checking())
        try:
            while True:
                try:
                    await asyncio.to_thread(self._read)
                except Exception as error:
                    logging.getLogger(__name__).warning("A run's views cannot be read: %s", error)
                    await asyncio.sleep(_CHECK_SECONDS)
                moment = time.monotonic()
                for stream in self.streams:
                    line, news = self._lines.get(stream.number, (b"", None))
                    if line != stream.line and (news != stream.news or moment >= stream.woken_at + _FRAME_SECONDS):
                        stream.line, stream.news, stream.woken_at = line, news, moment
                        stream.woken.set()
                await asyncio.sleep(_POLL_SECONDS)
        finally:
            checking.cancel()


@functools.cache
def _audiences(_: Platform) -> dict[str, _Audience]:
    return {}


def follow(platform: Platform, session: Session, form: TicketForm) -> AsyncIterator[str]:
    """Open the server-sent events `run`, `stage`, `view` and `end` for the participant whose token is in `form`.

    The token is checked in `session`, and an unknown one raises NotFound. The stream opens its own sessions on
    `platform`, and ends when the run does or the participant is no longer in it.
    """
    participant, _ = participant_of(session, form.token)
    return _events(platform, participant.run_id, participant.number)


async def _events(platform: Platform, run_id: str, number: int) -> AsyncIterator[str]:
    audiences, stream = _audiences(platform), _Stream(number)
    audience = audiences[run_id] = audiences.get(run_id) or _Audience(platform, run_id)
    audience.streams.add(stream)
    state, stage, line = None, None, b""
    try:
        while not stream.dismissed:
            stream.woken.clear()
            events = []
            if audience.state != state:
                events.append(event_text("run", json.dumps({"state": (state := audience.state)})))
            if audience.stage is not None and stage is None:
                events.append(event_text("stage", stage := audience.stage))
            if stream.line != line:
                with contextlib.suppress(ValidationError):
                    events.append(
                        event_text("view", ParticipantView.model_validate_json(line := stream.line).model_dump_json())
                    )
            yield "".join(events) or ":\n\n"
            if state in ENDED:
                break
            with contextlib.suppress(TimeoutError):
                async with asyncio.timeout(_QUIET_SECONDS):
                    await stream.woken.wait()
        yield event_text("end", json.dumps({"removed": stream.dismissed}))
    finally:
        audience.streams.discard(stream)
        if not audience.streams:
            audiences.pop(run_id).task.cancel()
