"""What a worker does with a play that it has claimed: starts its engine, and ends that when it is idle."""

from __future__ import annotations

import logging
import shutil
import threading
import time
from collections.abc import Callable
from typing import Any

from sqlalchemy import ColumnElement, select, update
from sqlalchemy.exc import DBAPIError
from sqlalchemy.orm import Session

from deimos.compiler import compile_datasets
from exploration.playing.files import ASSIGNMENT, ENTRY, FRAME, RECORD, PlayAssignment
from life_engine.base.errors import UserError
from life_engine.base.model_kinds import COUPLED
from life_engine.runtime.play.records import PlayRecord
from services.database import now, skip_disk_sync
from services.models.tasks import draft_copy, working_copy
from services.platform import Platform
from services.plays.channel import Channel
from services.plays.lifecycle import Step, advance
from services.plays.views import PlaySource
from services.runners.resources import Resources
from services.runners.runner import Runner, RunningEngine, Workplace, run_to_end
from services.runs.folders import free_disk_mb
from services.tables.models import ModelVersion
from services.tables.plays import HOSTED, Play
from services.trials.synthetic_inputs import generate_inputs
from shuttle.interface import ModelInterface
from shuttle.job import Failure, Job, read_failure, read_interface

_POLL_SECONDS = 0.05
_HEARTBEAT_SECONDS = 0.5
_CHECK_SECONDS = 300
_GENERATED_TICKS = 1000
_AWAY_SECONDS = 4  # a page that is reloaded is back sooner
_UNWATCHED_SHARE, _WANTED_SHARE = 0.1, 0.05  # of the idle time: with nobody watching, and while others wait for room
_log = logging.getLogger(__name__)


class _Resting(Exception):
    """The engine is to be ended. Its argument says why."""


def _claim_of(play: Play) -> ColumnElement[bool]:
    return (Play.id == play.id) & (Play.attempt == play.attempt)


def rest(platform: Platform, session: Session, play: Play, reason: str, failure: Failure | None = None) -> None:
    """Store where a `play` without an engine stood, remove its folder on `platform`, and commit `session`.

    It fails if there is a `failure`. Otherwise a user's play sleeps, and a visitor's ends, for the `reason` given.
    """
    channel = Channel(platform.files, play)
    columns: dict[str, Any] = {"reason": reason, "failure": failure and failure.model_dump()}
    if not play.ticket and (record := channel.read(RECORD, PlayRecord)):
        columns["record"] = record.model_dump(mode="json")
    advance(session, Step.END if play.ticket else Step.FAIL if failure else Step.SLEEP, _claim_of(play), **columns)
    shutil.rmtree(channel.folder, ignore_errors=True)


class Hosting(threading.Thread):
    """One worker's attempt at one play.

    Attributes:
        play: Its row as it was claimed.
        is_room_wanted: Whether other work waits for room that plays hold. The worker sets it.
    """

    def __init__(
        self, platform: Platform, runner: Runner, play: Play, leaving: threading.Event, done: Callable[[], None]
    ) -> None:
        """Prepare the thread, without starting it.

        Args:
            platform: The database, files and settings.
            runner: Starts the engine.
            play: Its row, detached from its session.
            leaving: When it is set, the play goes to sleep.
            done: Called when the thread ends.
        """
        super().__init__(name=f"play {play.id}", daemon=True)
        self.play, self.is_room_wanted = play, False
        self._platform, self._runner, self._leaving, self._done = platform, runner, leaving, done
        self._channel, self._resources = Channel(platform.files, play), Resources.model_validate(play.resources)
        self._began, self._over = time.monotonic(), threading.Event()
        self._is_claimed = True

    def run(self) -> None:
        reason, failure = "", None
        (beating := threading.Thread(target=self._keep_beating, daemon=True)).start()
        try:
            self._host()
        except _Resting as resting:
            reason = resting.args[0]
        except UserError as error:
            failure = Failure(message=error.message, trace=error.trace)
        except Exception as error:
            _log.exception("Play %s failed in the worker.", self.play.id)
            failure = Failure(message=f"The worker failed with {type(error).__name__}. The server's log says more.")
        self._over.set()
        beating.join()
        try:
            with self._platform.session() as session:
                rest(self._platform, session, self.play, reason, failure)
        except DBAPIError as error:
            _log.warning("The end of play %s is not stored, since the database is away: %s", self.play.id, error.orig)
        self._done()

    def _keep_beating(self) -> None:
        """Renew the lease, and count the seconds. It is a thread of its own, since compiling data can take long."""
        is_last, renewed = False, time.monotonic()
        while not is_last:
            is_last = self._over.wait(_HEARTBEAT_SECONDS)
            seconds = self.play.seconds + time.monotonic() - self._began
            beat = update(Play).where(_claim_of(self.play)).values(heartbeat_at=now(), seconds=seconds)
            try:
                with self._platform.session() as session:
                    skip_disk_sync(session.connection())
                    self._is_claimed = session.scalar(beat.returning(Play.state)) in HOSTED
                    session.commit()
                renewed = time.monotonic()
            except DBAPIError:
                self._is_claimed &= time.monotonic() - renewed < self._platform.settings.lease_seconds / 2

    def _host(self) -> None:
        files, folder, source = self._platform.files, self._channel.folder, PlaySource.model_validate(self.play.source)
        self._channel.out.mkdir(parents=True)
        self._channel.note_watcher()
        cache = files.compile_cache(source.model_id) if source.model_id else folder / "compiled"
        workplace = Workplace(folder, cache, self._resources)
        job = self._job(source, workplace)
        with self._platform.session() as session:
            record = session.scalar(select(Play.record).filter_by(id=self.play.id))
        assignment = PlayAssignment.model_validate({"charts": source.charts, "limits": source.limits, "record": record})
        (job.out / ASSIGNMENT).write_text(assignment.model_dump_json(), "utf-8")
        engine = self._runner.start(job, workplace)
        try:
            while self._channel.stamp(FRAME) is None:
                self._watch(engine, _POLL_SECONDS)
            with self._platform.session() as session:
                advance(session, Step.OPEN, _claim_of(self.play))
            while True:
                self._watch(engine, _HEARTBEAT_SECONDS / 2)
        finally:
            engine.stop()

    def _job(self, source: PlaySource, workplace: Workplace) -> Job:
        files, folder = self._platform.files, workplace.folder
        with self._platform.session() as session:
            version_id = source.draft.base_id if source.draft else source.model_id
            version = session.get(ModelVersion, version_id) if version_id else None
        if source.draft:
            model = draft_copy(files, source.draft, version, folder / "model")
        elif version:
            model = working_copy(files, version, folder / "model")
        else:
            raise UserError("The play's model has been deleted.")
        if source.recipe:
            mapping, compilation = source.recipe.mapping, source.recipe.compiled_for(source.recipe.mapping, files)[0]
        else:
            if version and not source.draft:
                interface = ModelInterface.model_validate(version.interface)
            else:
                too_slow = f"The model did not load within {_CHECK_SECONDS} s. Does importing it never end?"
                run_to_end(self._runner, Job(model=model, out=folder / "check"), workplace, _CHECK_SECONDS, too_slow)
                interface = read_interface(folder / "check")
            if interface.kind == COUPLED.name:
                raise UserError(f"{COUPLED.title} cannot be played. Start a trial run of it.")
            (folder / "data").mkdir()
            scenario, sources, mapping = generate_inputs(interface, _GENERATED_TICKS, folder / "data")
            compilation = compile_datasets(scenario, sources, folder / "compilations")
        return Job(
            model=model,
            out=self._channel.out,
            compilation=compilation.folder,
            mapping=mapping,
            threads=self._resources.threads_per_rank(),
            entry=ENTRY,
        )

    def _watch(self, engine: RunningEngine, seconds: float) -> None:
        """Wait for so many `seconds`, and raise if the engine has ended or is to be ended."""
        if (code := engine.poll(seconds)) is not None:
            failure = read_failure(self._channel.out, code)
            raise UserError(failure.message, failure.trace)
        settings, channel = self._platform.settings, self._channel
        idle, limit = settings.play_idle_seconds, self._resources.wall_seconds
        if self._leaving.is_set() or not self._is_claimed:
            raise _Resting("Its worker was stopped.")
        if limit and time.monotonic() - self._began > limit:
            raise _Resting("Its time is up.")
        if free_disk_mb(channel.folder) < settings.min_free_disk_mb:
            raise _Resting("The server's disk is full.")
        if channel.seconds_unwatched() > max(0 if self.is_room_wanted else idle * _UNWATCHED_SHARE, _AWAY_SECONDS):
            raise _Resting("Nobody was watching.")
        if (still := channel.seconds_still()) > idle:
            raise _Resting("Nothing had happened for a while.")
        if self.is_room_wanted and still > idle * _WANTED_SHARE:
            raise _Resting("It stood still while other work waited for its room.")
