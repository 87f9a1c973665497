"""The database, files and queue of one installation, and the Caller on whose behalf they are used."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import Literal

from celery import Celery
from kombu.exceptions import OperationalError
from sqlalchemy.orm import Session, sessionmaker

import services.tables.everything  # noqa: F401
from services.database import connect
from services.files import Files
from services.settings import Settings
from services.tables.accounts import User

Task = Literal["check_model", "try_model", "execute_run"]
QUEUE = "mars"  # one is enough: a task only wakes a worker, which then works in threads of its own


class Platform:
    def __init__(self, settings: Settings) -> None:
        settings.data_dir.mkdir(parents=True, exist_ok=True, mode=0o700)
        self.settings = settings
        self.database = connect(settings)
        self.session = sessionmaker(self.database, expire_on_commit=False)
        self.files = Files(settings.data_dir)
        self.celery = Celery("mars", broker=settings.broker_url, set_as_current=False)
        self.celery.conf.update(
            task_ignore_result=True,
            worker_prefetch_multiplier=1,
            worker_enable_remote_control=False,
            broker_connection_max_retries=None,
            task_publish_retry=False,
            broker_transport_options={"max_retries": 0, "socket_connect_timeout": 2, "socket_timeout": 10},
        )

    def wake(self, task: Task, row_id: str) -> None:
        """Tell a worker of a row that is already committed. If that is lost, the worker finds the row by itself."""
        try:
            self.celery.send_task(task, [row_id], queue=QUEUE)
        except OperationalError:
            logging.getLogger(__name__).warning("The broker is down, so %s %s waits.", task, row_id)


@dataclass(frozen=True)
class Caller:
    """The first argument of every service that a route calls. A service commits its own changes."""

    platform: Platform
    session: Session
    user: User
