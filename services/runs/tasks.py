"""What a worker does with a run that it has claimed: compiles the data, starts the engine, and follows it."""

from __future__ import annotations

import errno
import json
import logging
import shutil
import threading
import time
from collections.abc import Callable
from typing import Any, TypeVar

from sqlalchemy.exc import InterfaceError, OperationalError
from sqlalchemy.orm import Session

from deimos.compiler import stored_compilation
from deimos.findings import warning
from life_engine.base.errors import UserError
from life_engine.behaviour.run_files import parse_log
from life_engine.results.manifest import PAUSE
from life_engine.results.records import checkpoint_ticks, read_manifest, read_record
from services.models.tasks import working_copy
from services.plans.simconfigs import Recipe
from services.platform import Platform
from services.runners.resources import Resources
from services.runners.runner import Runner, RunningEngine, Workplace, note
from services.runs import origins
from services.runs.folders import LOCK, ORIGIN, REPLAY, RESULTS, free_disk_mb, holding
from services.runs.lifecycle import Claim, Step, advance, interrupt, report
from services.runs.progress import Progress
from services.runs.usage import UsageRecorder
from services.tables.models import ModelVersion
from services.tables.runs import RunState, SimulationRun
from shuttle.job import FAILURE, Failure, Job, read_failure

T = TypeVar("T")

_POLL_SECONDS = 0.1  # between checks of the manifest
_REPORT_SECONDS = 0.5  # between reports while the manifest has not changed
_DISK_FULL = "The server's disk is full. The results so far are kept: make room, and then resume the run."
_OLD_DATA = (
    "This run uses the data as the first release read it. Some files now give other values, so start a new run of its "
    "plan to use those."
)
_OTHER_THAN_PLAYED = (
    "This run has not ended in the state that was played. The model may keep state outside its fields, which Set up "
    "does not reset, or use the clock or an unseeded generator."
)
_log = logging.getLogger(__name__)


class _ClaimLost(Exception):
    """The run no longer belongs to this worker."""


class Execution:
    """One worker's attempt at one run."""

    def __init__(self, platform: Platform, runner: Runner, claim: Claim, leaving: threading.Event) -> None:
        """Prepare the attempt.

        Args:
            platform: The database, files and settings.
            runner: Starts the engine.
            claim: The worker's right to the run.
            leaving: When it is set, the run writes a checkpoint and goes back to the queue.
        """
        self._platform, self._runner, self._claim, self._leaving = platform, runner, claim, leaving
        self._folder = platform.files.run(claim.run_id)
        self._out = self._folder / RESULTS

    def run(self) -> None:
        """Block until the run finishes, fails, pauses or is queued again, and store that outcome in its row.

        If the claim lapses, as when the run is cancelled, the engine is stopped and the row is left as it is.
        """
        try:
            self._attempt()
        except _ClaimLost:
            _log.info("Run %s is no longer this worker's.", self._claim.run_id)

    def _attempt(self) -> None:
        try:
            while True:
                self._report()
                with holding(self._folder / LOCK) as free:
                    if free:
                        return self._execute()
                time.sleep(0.2)  # an earlier attempt is still stopping its engine
        except _ClaimLost:
            raise
        except UserError as error:
            failure = Failure(message=error.message, trace=error.trace)
        except Exception as error:
            if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
                failure = Failure(message=_DISK_FULL)
            else:
                _log.exception("Run %s failed in the worker.", self._claim.run_id)
                failure = Failure(message=f"The worker failed with {type(error).__name__}. The server's log says more.")
        self._advance(Step.FAIL, failure=failure.model_dump())
        return None

    def _with_retries(self, work: Callable[[Session], T]) -> T:
        """Do `work` in a session, and retry if the connection is cut. Give up before another worker takes the run."""
        deadline = time.monotonic() + self._platform.settings.lease_seconds / 2
        while True:
            try:
                with self._platform.session() as session:
                    return work(session)
            except (OperationalError, InterfaceError) as error:
                if time.monotonic() > deadline:
                    _log.warning(
                        "Run %s is given up, since the database is unreachable: %s", self._claim.run_id, error.orig
                    )
                    raise _ClaimLost from None
                time.sleep(0.2)

    def _report(self, **columns: Any) -> RunState:
        if (state := self._with_retries(lambda session: report(session, self._claim, **columns))) is None:
            raise _ClaimLost
        return state

    def _advance(self, step: Step, **columns: Any) -> bool:
        return self._with_retries(lambda session: advance(session, self._claim, step, **columns))

    def _execute(self) -> None:
        run = self._with_retries(lambda session: session.get_one(SimulationRun, self._claim.run_id))
        resources = Resources.model_validate(run.resources)
        job = self._prepare(run, resources)
        cache = self._platform.files.compile_cache(run.model_id)
        workplace = Workplace(self._folder, cache, resources, of_plan=True)
        if found := origins.complete(run, job, self._runner, workplace, self._platform.files, self._report_lead_in):
            run.findings = run.findings + [finding.model_dump() for finding in found]
            self._report(findings=run.findings)
        engine = self._runner.start(job, workplace)
        progress = Progress(run, resources, self._out)
        try:
            self._advance(Step.LAUNCH, runtime=engine.runtime.model_dump())
            code = self._follow(engine, progress)
        finally:
            engine.stop()
            progress.poll()
            self._report(**progress.columns())
        self._conclude(code)

    def _report_lead_in(self) -> None:
        self._check_disk()
        if self._leaving.is_set():
            self._advance(Step.REQUEUE)  # which ends the claim
        self._report()

    def _prepare(self, run: SimulationRun, resources: Resources) -> Job:
        files, recipe = self._platform.files, Recipe.model_validate(run.recipe)
        version = self._with_retries(lambda session: session.get_one(ModelVersion, run.model_id))
        kept = stored_compilation(run.compilation, files.compilations)  # that of a resumed run, or of a repeated one
        compilation, left_out = (kept, []) if kept else recipe.compiled_for(recipe.mapping, files)
        findings = [
            *left_out,
            *compilation.manifest.findings,
            *[warning("old_compilation", _OLD_DATA)] * compilation.is_of_first_format,
        ]
        run.findings = [finding.model_dump() for finding in findings]
        self._report(compilation=compilation.manifest.hash, findings=run.findings)
        for leftover in (self._folder / "model", *self._folder.glob("scratch-*")):
            shutil.rmtree(leftover, ignore_errors=True)
        for name in (FAILURE, PAUSE):
            (self._out / name).unlink(missing_ok=True)
        if self._claim.attempt > 1:
            ticks = checkpoint_ticks(self._out)
            note(self._folder, f"Going on from tick {ticks[-1] if ticks else run.first_tick}, on {run.worker}.")
        return Job(
            model=working_copy(files, version, self._folder / "model"),
            out=self._out,
            compilation=compilation.folder,
            mapping=recipe.mapping,
            ranks=resources.ranks,
            threads=resources.threads_per_rank(),
            checkpoint_seconds=resources.checkpoint_seconds,
            resume=True,
            fork=self._folder / ORIGIN if run.forked_from else None,
            replay=(self._folder / REPLAY).read_text("utf-8") if (self._folder / REPLAY).exists() else None,
        )

    def _follow(self, engine: RunningEngine, progress: Progress) -> int:
        """Report progress, enforce the limits and pass on a request to pause. Returns the engine's exit code."""
        usage, due, asked = UsageRecorder(self._folder, engine, progress), 0.0, False
        while (code := engine.poll(_POLL_SECONDS)) is None:
            self._check_disk()
            if progress.poll() or time.monotonic() >= due:
                state, due = self._report(**progress.columns()), time.monotonic() + _REPORT_SECONDS
                if not asked and (asked := state == RunState.PAUSING or self._leaving.is_set()):
                    (self._out / PAUSE).open("x").close()  # mode "x" follows no link that the model put there
                progress.check_limits()
                usage.record()
        return code

    def _check_disk(self) -> None:
        if free_disk_mb(self._folder) < self._platform.settings.min_free_disk_mb:
            raise UserError(_DISK_FULL)

    def _compare_with_play(self, state_hash: str) -> None:
        """Warn if the run was kept from a play, and has not ended in that play's state."""
        replay = self._folder / REPLAY
        logged = parse_log(replay.read_text("utf-8"), REPLAY) if replay.exists() else []
        if any(each.is_of_a_play and each.kind == "end" and each.name not in ("", state_hash) for each in logged):
            run = self._with_retries(lambda session: session.get_one(SimulationRun, self._claim.run_id))
            self._report(findings=[*run.findings, warning("other_origin", _OTHER_THAN_PLAYED).model_dump()])

    def _conclude(self, code: int) -> None:
        """Change the run's state according to the engine's exit `code` and the files that it left."""
        manifest = read_manifest(self._out)
        if code == 0 and manifest and manifest.summary:
            self._compare_with_play(manifest.summary.state_hash)
            self._advance(Step.FINISH, summary=json.loads(manifest.summary.model_dump_json()))  # NaN becomes null
        elif code == 0 and (self._out / PAUSE).exists():
            if not self._advance(Step.REQUEUE):
                self._advance(Step.PAUSE)
        elif code == 0:
            raise UserError("The model ended its process before the last tick. Remove its call of exit.")
        else:
            self._check_disk()
            failure = read_failure(self._out, code)
            if read_record(self._out, FAILURE) is not None and "mpi4py" not in failure.trace:
                raise UserError(failure.message, failure.trace)
            cause = "A rank lost its connection to the others." if failure.trace else failure.message
            note(self._folder, f"{cause}\n{failure.trace}".strip())
            self._with_retries(lambda session: interrupt(session, self._claim, cause))
