"""A Celery worker for one queue: `python -m services.worker QUEUE`."""

from __future__ import annotations

import sys
import warnings

from celery.exceptions import SecurityWarning
from sqlalchemy import select

from services.models.checking import check_model
from services.models.tables import ModelVersion
from services.platform import Platform
from services.runners.local import LocalRunner
from services.runs.execution import execute_run
from services.runs.lifecycle import ACTIVE, RunState, advance
from services.runs.tables import SimulationRun
from services.settings import Settings
from shuttle.job import Failure


def _recover(platform: Platform, queue: str) -> None:
    """SQL holds the truth: what waits there is queued anew, and what the last worker left behind has failed."""
    run, version = SimulationRun, ModelVersion
    with platform.session() as session:
        if queue == "checks":
            for version_id in session.scalars(select(version.id).where(version.state == "checking")).all():
                platform.wake("check_model", version_id)
            return
        failure = Failure(message="MARS was stopped during this run. Its results so far are kept; start it again.")
        for run_id in session.scalars(select(run.id).where(run.state.in_(ACTIVE))).all():
            advance(session, run_id, RunState.FAILED, failure=failure.model_dump())
        for run_id in session.scalars(
            select(run.id).where(run.state == RunState.QUEUED).order_by(run.created_at)
        ).all():
            platform.wake("execute_run", run_id)


def main(queue: str) -> None:
    platform, runner = Platform(Settings()), LocalRunner()

    def check(version_id: str) -> None:
        check_model(platform, runner, version_id)

    def execute(run_id: str) -> None:
        execute_run(platform, runner, run_id)

    platform.celery.task(name="check_model")(check)
    platform.celery.task(name="execute_run")(execute)
    _recover(platform, queue)
    warnings.filterwarnings("ignore", category=SecurityWarning)  # about root and pickled tasks; ours are JSON
    options = {"pool_cls": "threads", "concurrency": 2, "without_gossip": True, "without_mingle": True}
    platform.celery.Worker(queues=[queue], hostname=queue, loglevel="WARNING", quiet=True, **options).start()


if __name__ == "__main__":
    main(sys.argv[1])
