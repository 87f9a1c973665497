"""The two jobs in a study, alike on a worker and under `mars explore`: steering it, and evaluating its points."""

from __future__ import annotations

import threading
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from dataclasses import dataclass, field
from pathlib import Path

from sqlalchemy.exc import DBAPIError

from exploration import methods
from exploration.algorithms import run_built_in
from exploration.queues import Stopped, steer
from exploration.residents.host import Lost, Process, Resident, resident
from exploration.residents.messages import Assignment, Outcome
from life_engine.base.errors import UserError
from services.studies.ledger import Ended, Ledger, rest
from shuttle.job import Failure, Job

_STORE_SECONDS = 0.1  # quick evaluations are taken and stored together, so a crash undoes at most about this much
_MOST_AT_ONCE = 200


@dataclass
class Shift:
    """How a thread that works on a study is told to end."""

    leaving: threading.Event = field(default_factory=threading.Event)  # after the evaluation in hand
    stopping: threading.Event = field(default_factory=threading.Event)  # at once
    idle_since: float | None = None

    def watch(self) -> None:
        if self.stopping.is_set():
            raise Stopped


@dataclass(frozen=True)
class Workshop:
    """How engines are started. `job` says what one runs, given a new folder and whether it steers."""

    scratch: Callable[[], AbstractContextManager[Path]]
    job: Callable[[Path, bool], Job]
    start: Callable[[Job, Path, bool], Process]

    @contextmanager
    def engine(self, assignment: Assignment, shift: Shift) -> Iterator[Resident]:
        with self.scratch() as folder:
            job, steers = self.job(folder, assignment.steers), assignment.steers
            with resident(job, lambda ready: self.start(ready, folder, steers), assignment, shift.watch) as engine:
                yield engine


def steer_study(ledger: Ledger, workshop: Workshop, shift: Shift) -> None:
    """Until the algorithm ends. If it dies, this raises with its traceback."""
    if isinstance(ledger.study.algorithm, methods.AlgorithmScript):
        with workshop.engine(Assignment(study=ledger.study, steers=True), shift) as engine:
            return engine.serve(ledger)
    try:
        return steer(run_built_in, ledger.study, ledger)
    except (UserError, DBAPIError):
        raise
    except Exception as error:
        raise UserError(f"The algorithm failed: {error!r:.300}", traceback.format_exc(-10)) from None


def evaluate_study(ledger: Ledger, workshop: Workshop, shift: Shift, name: str) -> None:
    """Until the shift ends. An evaluation that takes its engine with it is a failed one, and a new engine starts."""
    while not shift.leaving.is_set():
        with workshop.engine(Assignment(study=ledger.study), shift) as engine:
            _work(ledger, engine, shift, name)


def _work(ledger: Ledger, engine: Resident, shift: Shift, name: str) -> None:
    ended: list[Ended] = []
    wanted = 1
    try:
        while not shift.leaving.is_set():
            tasks, ended = ledger.exchange(name, ended, wanted), []
            due = time.monotonic() + _STORE_SECONDS
            for number, task in tasks.items():
                began = time.monotonic()
                try:
                    outcome = engine.evaluate(task, ledger.study.timeout_seconds)
                except Lost as error:
                    failure = Failure(message=error.message, trace=error.trace)
                    ended.append(Ended(number, Outcome(failure=failure), time.monotonic() - began))
                    return
                ended.append(Ended(number, outcome, time.monotonic() - began))
                if time.monotonic() > due:
                    break
            if ended:
                pace = sum(each.seconds for each in ended) / len(ended)
                wanted = max(1, min(int(_STORE_SECONDS / max(pace, 1e-6)), 4 * len(ended), _MOST_AT_ONCE))
            else:
                _idle(ledger, shift)
                if engine.has_ended():  # for which the next evaluation is not to blame
                    return
    finally:
        ledger.exchange(name, ended, 0)


def _idle(ledger: Ledger, shift: Shift) -> None:
    shift.idle_since = began = time.monotonic()
    while not shift.leaving.is_set() and not ledger.has_waiting():
        shift.watch()
        rest(time.monotonic() - began)
    shift.idle_since = None
