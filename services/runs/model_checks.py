"""Runs a worker's short jobs, the checks and trials of models. They have their own threads and never wait for a run."""

from __future__ import annotations

import logging
import time
from concurrent.futures import Future, ThreadPoolExecutor

from sqlalchemy import select, update

from services.models.tasks import check_model
from services.platform import Platform, Task
from services.runners.runner import Runner
from services.runs.folders import holding
from services.tables.models import ModelVersion, Trial
from services.trials.tasks import try_model
from shuttle.job import Failure

_AT_ONCE = 2
_SEARCH_SECONDS = 3


class ModelChecks:
    """A small thread pool for the checks and trials of a `platform`, whose engines `runner` starts.

    A lock file for each job keeps two workers from doing it at the same time.
    """

    def __init__(self, platform: Platform, runner: Runner) -> None:
        self._platform, self._runner = platform, runner
        self._threads = ThreadPoolExecutor(_AT_ONCE, "check")
        self._taken: dict[str, Future[None]] = {}
        self._search_due = 0.0

    def take(self, task: Task, row_id: str) -> None:
        """Queue `task` for the model version or trial `row_id`, unless this worker already has it. It does not wait."""
        if row_id.isalnum() and row_id not in self._taken:
            self._taken[row_id] = self._threads.submit(self._do, task, row_id)
            self._taken[row_id].add_done_callback(lambda _: self._taken.pop(row_id, None))

    def find_forgotten(self) -> None:
        """Take the jobs whose wake-up the broker lost, or whose worker died. It searches at most once in 3 s."""
        if time.monotonic() < self._search_due:
            return
        self._search_due = time.monotonic() + _SEARCH_SECONDS
        with self._platform.session() as session:
            for row_id in session.scalars(select(ModelVersion.id).where(ModelVersion.state == "checking")):
                self.take("check_model", row_id)
            for row_id in session.scalars(select(Trial.id).where(Trial.state.in_(("waiting", "running")))):
                self.take("try_model", row_id)

    def _do(self, task: Task, row_id: str) -> None:
        lock = self._platform.files.root / "locks" / row_id
        try:
            with holding(lock) as free:
                if free:
                    (self._check if task == "check_model" else self._try)(row_id)
                    lock.unlink(missing_ok=True)
        except Exception:
            logging.getLogger(__name__).exception("%s %s failed, and will be tried again.", task, row_id)

    def _check(self, version_id: str) -> None:
        check_model(self._platform, self._runner, version_id)

    def _try(self, trial_id: str) -> None:
        """Run a trial. If it is marked as running although its lock was free, it has lost its worker and fails."""
        failure = Failure(message="The worker was stopped during this trial. Try again.").model_dump()
        with self._platform.session() as session:
            orphaned = Trial.id == trial_id, Trial.state == "running"
            session.execute(update(Trial).where(*orphaned).values(state="failed", failure=failure))
            session.commit()
        try_model(self._platform, self._runner, trial_id)
