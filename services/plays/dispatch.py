"""How a worker picks plays from SQL. They go before runs, since someone waits at the screen."""

from __future__ import annotations

import threading
import time
from collections.abc import Callable
from datetime import timedelta

from sqlalchemy import select
from sqlalchemy.orm import Session

from services.database import now, take_lock
from services.platform import Platform
from services.plays.lifecycle import Step, advance
from services.plays.tasks import Hosting, rest
from services.runners.runner import Runner
from services.runs.queue import Queue
from services.tables.plays import AWAKE, HOSTED, Play, PlayState

_LEAVING_SECONDS = 8


class PlayDispatcher:
    """Starts a thread for each play that one worker takes, and puts the plays of lost workers to sleep."""

    def __init__(self, platform: Platform, runner: Runner, name: str, wake: Callable[[], None]) -> None:
        """Prepare to take plays.

        Args:
            platform: The database, files and settings.
            runner: Starts the engines.
            name: The worker's name, which no other living worker has.
            wake: Makes the worker look for work soon. A thread calls it when its room is free again.
        """
        self._platform, self._runner, self._name, self._wake = platform, runner, name, wake
        self._hosted: list[Hosting] = []
        self._leaving = threading.Event()

    def turn(self) -> None:
        """Claim the waiting plays that fit, and tell the others whether their room is wanted. It does not wait."""
        self._hosted = [each for each in self._hosted if each.is_alive()]
        with self._platform.session() as session:
            if session.scalar(select(Play.id).where(Play.state.in_(AWAKE)).limit(1)) is None:
                return
            self._rescue(session)
            while self._claim(session):
                pass
            is_wanted = Queue(session, self._platform.settings).waits_for_plays(self._name)
            for each in self._hosted:
                each.is_room_wanted = is_wanted

    def _rescue(self, session: Session) -> None:
        settings, mine = self._platform.settings, {(each.play.id, each.play.attempt) for each in self._hosted}
        lost = (Play.worker == self._name) | (Play.heartbeat_at < now() - timedelta(seconds=settings.lease_seconds))
        for play in session.scalars(select(Play).where(Play.state.in_(HOSTED), lost)).all():
            if (play.id, play.attempt) not in mine:
                rest(self._platform, session, play, "Its worker was lost.")
        unserved = Play.heartbeat_at < now() - timedelta(seconds=settings.play_idle_seconds)
        for play in session.scalars(select(Play).where(Play.state == PlayState.WAITING, unserved)).all():
            rest(self._platform, session, play, "No worker had room for it.")

    def _claim(self, session: Session) -> bool:
        settings = self._platform.settings
        if Queue(session, settings).next_play_for(self._name) is None:
            return False
        take_lock(session.connection(), "queue")
        if (entry := Queue(session, settings).next_play_for(self._name)) is None:
            session.commit()  # another worker was quicker
            return False
        if advance(session, Step.CLAIM, Play.id == entry.id, worker=self._name, attempt=entry.attempt + 1):
            play = session.get_one(Play, entry.id, populate_existing=True)
            session.expunge(play)
            self._hosted.append(Hosting(self._platform, self._runner, play, self._leaving, self._wake))
            self._hosted[-1].start()
        return True

    def stop(self) -> None:
        """Tell all plays to go to sleep."""
        self._leaving.set()

    def leave(self) -> None:
        """After `stop`, wait for the threads to end, for 8 s at most."""
        deadline = time.monotonic() + _LEAVING_SECONDS
        for each in self._hosted:
            each.join(max(0, deadline - time.monotonic()))
