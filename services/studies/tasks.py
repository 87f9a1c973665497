"""A worker's threads for a study: one that runs its algorithm, and one for each resident engine that evaluates."""

from __future__ import annotations

import logging
import threading
import time
import zipfile
from collections.abc import Callable
from contextlib import suppress
from functools import partial
from pathlib import Path

from sqlalchemy import ColumnElement, delete
from sqlalchemy.exc import DBAPIError

from exploration.definition import Definition
from exploration.queues import Stopped
from life_engine.base.errors import UserError
from services.models.tasks import working_copy
from services.plans.simconfigs import Recipe
from services.platform import Platform
from services.runners.resources import Resources
from services.runners.runner import LOG, Runner, RunningEngine, Workplace
from services.studies.jobs import EngineFactory, StopSignals, evaluate_study, steer_study
from services.studies.ledger import Ledger, release
from services.studies.lifecycle import Step, advance
from services.studies.variants import gather_variants
from services.tables.experiments import Experiment
from services.tables.models import ModelVersion
from services.tables.studies import Study, StudyEngine, StudyState
from shuttle.job import Failure, Job

FILES = "files.zip"
_log = logging.getLogger(__name__)


class StudyThread(threading.Thread):
    """A thread that does one job for a study. An error in the job fails the study, unless it is the database's.

    Attributes:
        study: The study's row as it was when the thread was made.
        signals: Tells the thread to end.
        began: When it was made, by `time.monotonic`.
        is_over: Whether its work has ended.
    """

    def __init__(self, platform: Platform, runner: Runner, study: Study, done: Callable[[], None]) -> None:
        """Prepare the thread, without starting it.

        Args:
            platform: The database, files and settings.
            runner: Starts the engines.
            study: The study's row, detached from its session.
            done: Wakes the worker. It is called when the thread ends.
        """
        super().__init__(name=f"study {study.id}", daemon=True)
        self.study, self.signals, self.began, self.is_over = study, StopSignals(), time.monotonic(), False
        self._platform, self._runner, self._done = platform, runner, done
        self._resources = Resources.model_validate(study.resources)
        variants = partial(gather_variants, study, platform.files) if isinstance(study, Experiment) else None
        self._factory = EngineFactory(platform.files.scratch, self._job, self._start_engine, variants)
        self._conditions: tuple[ColumnElement[bool], ...] = ()  # what must hold for this thread to end the study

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
        if isinstance(study, Experiment):
            (compilation := folder / "compilations").mkdir()  # which `gather_variants` fills
        else:
            compilation = (recipe.old_compilation(files) or recipe.compiled_for(recipe.mapping, files)[0]).folder
        return Job(
            model=working_copy(files, version, folder / "model"),
            out=folder / "out",
            compilation=compilation,
            mapping=recipe.mapping,
            ranks=self._resources.ranks,
            threads=self._resources.threads_per_rank(),
        )

    def _start_engine(self, job: Job, folder: Path, steers: bool) -> RunningEngine:
        """Start an engine. A study's engines print to one log. Only the model's own share its compile cache."""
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
        """Give back what the thread held. If this fails, the worker's next search for lost work does it."""

    def _end_study(self, step: Step, failure: Failure | None = None) -> None:
        with self._platform.session() as session:
            advance(session, self.study.id, step, *self._conditions, failure=failure and failure.model_dump())

    def _attempt(self) -> None:
        try:
            definition = Definition.model_validate(self.study.definition)
            self._work(Ledger(self._platform.database, self.study.id, definition, self.signals.watch))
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
            _log.warning(
                "Work on study %s is given up, since the database is unreachable: %s", self.study.id, error.orig
            )
        finally:
            self.is_over = True
            self._done()


class SteeringThread(StudyThread):
    """Runs a study's algorithm, and then finishes the study. If the worker stops first, the study is queued again."""

    def _work(self, ledger: Ledger) -> None:
        self._conditions = Study.attempt == self.study.attempt, Study.state == StudyState.RUNNING
        ledger.on_add = self._done  # so that the worker starts engines without delay
        steer_study(ledger, self._factory, self.signals)
        self._end_study(Step.FINISH)

    def _tidy(self) -> None:
        self._end_study(Step.REQUEUE)  # takes effect only if the worker stops before the study ends


class EvaluationThread(StudyThread):
    """Feeds evaluations to one resident engine. Set `engine_id` to the id of its StudyEngine row before starting it."""

    engine_id: str

    def _work(self, ledger: Ledger) -> None:
        evaluate_study(ledger, self._factory, self.signals, self.engine_id)

    def _tidy(self) -> None:
        remove_engine(self._platform, self.study.id, self.engine_id)


def remove_engine(platform: Platform, study_id: str, engine_id: str) -> None:
    """Delete the row `engine_id`, and put that engine's evaluations back in the queue of the study `study_id`.

    Both happen in one transaction on the database of `platform`. It does not stop the engine's process.
    """
    with platform.database.begin() as connection:
        connection.execute(delete(StudyEngine).filter_by(id=engine_id))
        release(connection, study_id, engine_id)
