"""A worker's threads for a study: one that runs its algorithm, or one that feeds a resident engine."""

from __future__ import annotations

import logging
import threading
import time
import zipfile
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

from sqlalchemy import ColumnElement, delete
from sqlalchemy.exc import DBAPIError

from deimos.compiler import compile_datasets
from exploration.definition import Definition
from exploration.queues import Stopped
from life_engine.base.errors import UserError
from services.models.tasks import working_copy
from services.plans.simconfigs import Recipe
from services.platform import Platform
from services.runners.resources import Resources
from services.runners.runner import LOG, Runner, RunningEngine, Workplace
from services.studies.jobs import Shift, Workshop, evaluate_study, steer_study
from services.studies.ledger import Ledger, release
from services.studies.lifecycle import Step, advance
from services.tables.models import ModelVersion
from services.tables.studies import Study, StudyEngine, StudyState
from shuttle.job import Failure, Job

FILES = "files.zip"
_log = logging.getLogger(__name__)


class Duty(threading.Thread):
    """`study` is as it stood when the duty began. `done` is called at its end."""

    def __init__(self, platform: Platform, runner: Runner, study: Study, done: Callable[[], None]) -> None:
        super().__init__(name=f"study {study.id}", daemon=True)
        self.study, self.shift, self.began, self.is_over = study, Shift(), time.monotonic(), False
        self._platform, self._runner, self._done = platform, runner, done
        self._resources = Resources.model_validate(study.resources)
        self._workshop = Workshop(platform.files.scratch, self._job, self._start_engine)
        self._conditions: tuple[ColumnElement[bool], ...] = ()  # under which it may end the study

    def _job(self, folder: Path, steers: bool) -> Job:
        files, study = self._platform.files, self.study
        if steers or study.recipe is None:
            (code := folder / "files").mkdir()
            if study.digest:
                with zipfile.ZipFile(files.upload(study.digest) / FILES) as archive:  # which the server packed itself
                    for name in archive.namelist():
                        Path(archive.extract(name, code)).chmod(0o755)
            return Job(model=code, out=folder / "out")
        recipe = Recipe.model_validate(study.recipe)
        with self._platform.session() as session:
            version = session.get_one(ModelVersion, recipe.model_id)
        return Job(
            model=working_copy(files, version, folder / "model"),
            out=folder / "out",
            compilation=compile_datasets(recipe.scenario, recipe.sources(files), files.compilations).folder,
            mapping=recipe.mapping,
            ranks=self._resources.ranks,
        )

    def _start_engine(self, job: Job, folder: Path, steers: bool) -> RunningEngine:
        """All engines of a study print to one log. Only the model's own engines share its compile cache."""
        files = self._platform.files
        (home := files.run(self.study.id)).mkdir(parents=True, exist_ok=True)
        (folder / LOG).symlink_to(home / LOG)
        cache = (
            files.compile_cache(self.study.model_id) if job.compilation and self.study.model_id else folder / "cache"
        )
        return self._runner.start(job, Workplace(folder, cache, Resources() if steers else self._resources))

    def _work(self, ledger: Ledger) -> None:
        raise NotImplementedError

    def _tidy(self) -> None:
        """If this fails, the worker's next look for lost duties makes up for it."""

    def _end_study(self, step: Step, failure: Failure | None = None) -> None:
        with self._platform.session() as session:
            advance(session, self.study.id, step, *self._conditions, failure=failure and failure.model_dump())

    def _attempt(self) -> None:
        try:
            definition = Definition.model_validate(self.study.definition)
            self._work(Ledger(self._platform.database, self.study.id, definition, self.shift.watch))
        except DBAPIError:
            raise
        except UserError as error:
            self._end_study(Step.FAIL, Failure(message=error.message, trace=error.trace))
        except Exception as error:
            _log.exception("Study %s failed in the worker.", self.study.id)
            message = f"The worker failed with {type(error).__name__}. The server's log says more."
            self._end_study(Step.FAIL, Failure(message=message))

    def run(self) -> None:
        try:
            with suppress(Stopped):
                self._attempt()
            self._tidy()
        except DBAPIError as error:
            _log.warning("Work on study %s is given up, since the database is away: %s", self.study.id, error.orig)
        finally:
            self.is_over = True
            self._done()


class Steering(Duty):
    def _work(self, ledger: Ledger) -> None:
        self._conditions = Study.attempt == self.study.attempt, Study.state == StudyState.RUNNING
        ledger.on_add = self._done  # so that the worker starts engines without delay
        steer_study(ledger, self._workshop, self.shift)
        self._end_study(Step.FINISH)

    def _tidy(self) -> None:
        self._end_study(Step.REQUEUE)  # if it still has the study, because its worker is leaving


class Evaluating(Duty):
    engine_id: str

    def _work(self, ledger: Ledger) -> None:
        evaluate_study(ledger, self._workshop, self.shift, self.engine_id)

    def _tidy(self) -> None:
        dismiss(self._platform, self.study.id, self.engine_id)


def dismiss(platform: Platform, study_id: str, engine_id: str) -> None:
    with platform.database.begin() as connection:
        connection.execute(delete(StudyEngine).filter_by(id=engine_id))
        release(connection, study_id, engine_id)
