"""Streams a play's state and frames as server-sent events.

Each frame is whole, so a slow client skips some, and one that connects again needs nothing that it has missed.
"""

from __future__ import annotations

import asyncio
import time
from collections.abc import AsyncIterator, Callable

from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from exploration.playing.files import FRAME, STAGE
from life_engine.base.errors import UserError
from life_engine.runtime.play.records import Fault, PlayFrame, PlayStage
from services.platform import Platform
from services.plays.channel import Channel
from services.plays.views import PlayStatus
from services.runs.queue import Queue
from services.server_events import event_text
from services.tables.plays import Play, PlayState
from shuttle.job import Failure

_POLL_SECONDS = 0.005
_CHECK_SECONDS = {PlayState.WAITING: 0.1, PlayState.STARTING: 0.1, PlayState.ASLEEP: 0.5}  # and otherwise 1
_HIDDEN_FAILURE = "The model has failed with these values."  # its message would show a visitor its code


def status_of(platform: Platform, session: Session, play: Play) -> PlayStatus:
    """The state of `play`. Why it waits is read from the queue in `session`, by the settings of `platform`."""
    reason, failure = play.reason, play.failure and Failure.model_validate(play.failure)
    if play.state == PlayState.WAITING:
        reason = Queue(session, platform.settings).reason_for_play(play.id)
    if play.ticket:
        reason = "It waits for the server to have room." if play.state == PlayState.WAITING else reason
        failure = failure and Failure(message=_HIDDEN_FAILURE)
    return PlayStatus(state=PlayState(play.state), reason=reason, failure=failure or None)


class _Follower:
    """Remembers what one stream has been sent."""

    def __init__(self, platform: Platform, find: Callable[[Session], Play]) -> None:
        self._platform, self._find = platform, find
        self._stamps: dict[str, object] = {}
        self._channel: Channel | None = None
        self._is_visitor = False
        self.status: PlayStatus | None = None

    def check(self) -> str:
        """Read the play's row, and return its event if it has changed, or else what keeps the connection open."""
        with self._platform.session() as session:
            status = status_of(self._platform, session, play := self._find(session))
        (channel := Channel(self._platform.files, play)).note_watcher()
        self._channel, self._is_visitor = channel if status.state == PlayState.LIVE else None, bool(play.ticket)
        is_new, self.status = status != self.status, status
        return event_text("status", status.model_dump_json()) if is_new else ":\n\n"

    def has_news(self) -> bool:
        return self._channel is not None and self._channel.stamp(FRAME) not in (None, self._stamps.get(FRAME))

    def news(self) -> str:
        channel, text = self._channel, ""
        assert channel
        for name, kind, event in ((STAGE, PlayStage, "stage"), (FRAME, PlayFrame, "frame")):
            if (stamp := channel.stamp(name)) != self._stamps.get(name):
                self._stamps[name], found = stamp, channel.read(name, kind)
                if isinstance(found, PlayFrame) and found.failure and self._is_visitor:
                    found.failure = Fault(message=_HIDDEN_FAILURE)
                text += event_text(event, found.model_dump_json()) if found else ""
        return text


async def events(platform: Platform, find: Callable[[Session], Play]) -> AsyncIterator[str]:
    """The events `status`, `stage` and `frame` of a play on `platform`, until it has ended.

    `find` gives the play's row about once a second. It raises once the client may no longer see it.
    """
    follower, check_due = _Follower(platform, find), 0.0
    try:
        while True:
            if time.monotonic() >= check_due:
                yield await asyncio.to_thread(follower.check)
                assert follower.status
                if follower.status.state == PlayState.ENDED:
                    return
                check_due = time.monotonic() + _CHECK_SECONDS.get(follower.status.state, 1.0)
            if follower.has_news():
                yield await asyncio.to_thread(follower.news) or ":\n\n"
            await asyncio.sleep(_POLL_SECONDS)
    except (UserError, DBAPIError):
        return  # the client connects again, and then learns why
