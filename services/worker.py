"""A worker: `python -m services.worker`.

Celery wakes it, and it also polls the database, which alone lists the work.
"""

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
from services.plays.dispatch import PlayDispatcher
from services.runners.local import LocalRunner
from services.runners.runner import Runner
from services.runs.dispatch import Dispatcher
from services.runs.folders import holding
from services.runs.model_checks import ModelChecks
from services.runs.queue import Room
from services.settings import Settings
from services.studies.dispatch import StudyDispatcher

_POLL_SECONDS = 1
_SHARE_OF_MEMORY = 0.9
_log = logging.getLogger("services.worker")


def _take_name(settings: Settings, held: ExitStack) -> str:
    """Lock a worker name until `held` is closed. A second worker with the same name gets a number after it."""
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
    match settings.runner:  # mypy refuses a name in the settings that has no case
        case "local":
            return LocalRunner(settings.data_dir, room.memory_mb)
        case "docker":
            from services.runners.containers import DockerRunner

            return DockerRunner(settings, name, room.memory_mb)


def _listen(platform: Platform, name: str, checks: ModelChecks, woken: threading.Event) -> None:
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
    """Take plays, runs, studies and model checks from the database that `settings` name, until SIGTERM or SIGINT.

    The lock on the worker's name is added to `held`, so that the caller can keep it until the process exits.
    """
    platform, name, room = Platform(settings), _take_name(settings, held), _room(settings)
    runner, woken, stopping = _runner(settings, name, room), threading.Event(), threading.Event()
    dispatcher, checks = Dispatcher(platform, runner, name, room), ModelChecks(platform, runner)
    studies = StudyDispatcher(platform, runner, name, woken.set)
    plays = PlayDispatcher(platform, runner, name, woken.set)
    for ending in (signal.SIGTERM, signal.SIGINT):
        signal.signal(ending, lambda *_: stopping.set())
    _listen(platform, name, checks, woken)
    while not stopping.is_set():
        woken.clear()
        try:
            plays.turn()
            dispatcher.turn()
            studies.turn()
            checks.find_forgotten()
            if settings.worker_pulse_file:
                settings.worker_pulse_file.touch()
        except DBAPIError as error:
            _log.warning("The database cannot be reached: %s", error.orig)
        except Exception:  # an error here must not end the engines that are running
            _log.exception("The worker could not poll the queue.")
        woken.wait(_POLL_SECONDS)
    plays.stop()
    studies.stop()
    dispatcher.leave()
    studies.leave()
    plays.leave()


def main() -> None:
    """Run a worker and exit: with 0 after a signal, 2 after a `UserError`, and 1 after any other error."""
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
