"""A worker: `python -m services.worker`. Celery wakes it, and it also looks into SQL, which holds the truth."""

from __future__ import annotations

import itertools
import logging
import os
import signal
import threading
from contextlib import ExitStack
from typing import Any, get_args

import psutil
from sqlalchemy.exc import DBAPIError

from life_engine.base.cores import usable_cores
from life_engine.base.errors import UserError
from services.admin.logs import configure_logging
from services.platform import QUEUE, Platform, Task
from services.runners.local import LocalRunner
from services.runners.runner import Runner
from services.runs.dispatch import Dispatcher
from services.runs.folders import holding
from services.runs.model_checks import Checks
from services.runs.queue import Room
from services.settings import Settings
from services.studies.dispatch import StudyDispatcher

_LOOK_SECONDS = 1
_SHARE_OF_MEMORY = 0.9
_log = logging.getLogger("services.worker")


def _take_name(settings: Settings, held: ExitStack) -> str:
    """A second worker on one host gets a number."""
    for number in itertools.count(1):
        name = settings.worker_name + f"-{number}" * (number > 1)
        if held.enter_context(holding(settings.data_dir / "locks" / f"worker-{name}")):
            break
    return name


def _room(settings: Settings) -> Room:
    cpus = usable_cores()
    memory_mb = int(psutil.virtual_memory().total * _SHARE_OF_MEMORY) >> 20
    return Room(settings.worker_cpus or cpus, settings.worker_memory_mb or memory_mb)


def _runner(settings: Settings, name: str, room: Room) -> Runner:
    if settings.runner == "docker":
        from services.runners.containers import DockerRunner

        return DockerRunner(settings, name, room.memory_mb)
    return LocalRunner(settings.data_dir, room.memory_mb)


def _listen(platform: Platform, name: str, checks: Checks, woken: threading.Event) -> None:
    def wake(delivered: Any, row_id: str) -> None:
        if delivered.name == "execute_run":
            woken.set()
        else:
            checks.take(delivered.name, row_id)

    for task in get_args(Task):
        platform.celery.task(name=task, bind=True)(wake)
    options = {"pool_cls": "solo", "without_gossip": True, "without_mingle": True, "without_heartbeat": True}
    consumer = platform.celery.WorkController(queues=[QUEUE], hostname=name, **options)
    threading.Thread(target=consumer.start, name="celery", daemon=True).start()


def work(settings: Settings, held: ExitStack) -> None:
    platform, name, room = Platform(settings), _take_name(settings, held), _room(settings)
    runner, woken, leaving = _runner(settings, name, room), threading.Event(), threading.Event()
    dispatcher, checks = Dispatcher(platform, runner, name, room), Checks(platform, runner)
    studies = StudyDispatcher(platform, runner, name, woken.set)
    for ending in (signal.SIGTERM, signal.SIGINT):
        signal.signal(ending, lambda *_: leaving.set())
    _listen(platform, name, checks, woken)
    while not leaving.is_set():
        woken.clear()
        try:
            dispatcher.turn()
            studies.turn()
            checks.find_forgotten()
            if settings.worker_pulse_file:
                settings.worker_pulse_file.touch()
        except DBAPIError as error:
            _log.warning("The database is away: %s", error.orig)
        except Exception:  # which must not end the engines that are running
            _log.exception("The worker could not look into the queue.")
        woken.wait(_LOOK_SECONDS)
    studies.stop()
    dispatcher.leave()
    studies.leave()


def main() -> None:
    configure_logging("worker")
    code = 0
    with ExitStack() as held:
        try:
            work(Settings(), held)
        except UserError as error:
            _log.error(error.message)
            code = 2
        except Exception:
            _log.exception("The worker failed.")
            code = 1
        os._exit(code)  # without waiting for threads: engines end with their worker


if __name__ == "__main__":
    main()
