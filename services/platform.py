"""The database, files and queue of one installation, and the Caller on whose behalf they are used."""

from __future__ import annotations

import logging
from dataclasses import dataclass
from typing import Literal

from celery import Celery
from kombu.exceptions import OperationalError
from sqlalchemy.orm import Session, sessionmaker

from services.database import connect
from services.files import Files
from services.settings import Settings
from services.tables.accounts import User

Task = Literal["check_model", "try_model", "execute_run"]
QUEUE = "mars"  # one is enough: a task only wakes a worker, which then works in threads of its own


class Platform:
    """The connections of one process to the installation that `settings` describe. It makes the data folder.

    Attributes:
        database: The SQLAlchemy engine.
        session: Call it to open a session. Rows stay readable after a commit.
        files: The paths inside the data folder.
        celery: The app through which workers are woken.
    """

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
        """Tell a worker to do `task` for the row `row_id`, which must already be committed.

        A broker that is down is only logged: if the message is lost, a worker finds the row by itself.
        """
        try:
            self.celery.send_task(task, [row_id], queue=QUEUE)
        except OperationalError:
            logging.getLogger(__name__).warning("The broker is down, so %s %s waits.", task, row_id)


@dataclass(frozen=True)
class Caller:
    """A signed-in user, with the platform and the database session of their request.

    It is the first argument of the services that routes call. A service commits its own changes. `if_match` is
    the request's If-Match header, which `services.etags` compares.
    """

    platform: Platform
    session: Session
    user: User
    if_match: str | None = None
