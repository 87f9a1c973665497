"""The two jobs in a study: running its algorithm (steering), and evaluating its points.

A worker and `mars explore` use the same code. `ledger` holds the study's queues, `factory` starts its engines, and
`signals` tells the job when to end.
"""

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
from exploration.residents.host import EngineLost, Process, Resident, resident
from exploration.residents.messages import Assignment, Outcome, Variants
from life_engine.base.errors import UserError
from services.studies.ledger import EndedEvaluation, Ledger, sleep_between_polls
from shuttle.job import Failure, Job

_STORE_SECONDS = 0.1  # quick evaluations are taken and stored together, so a crash undoes at most about this much
_MOST_AT_ONCE = 200


@dataclass
class StopSignals:
    """Tells a thread that works on a study when to end.

    Attributes:
        leaving: Set to end after the evaluations that are under way.
        stopping: Set to end at once.
        idle_since: Since when the thread has had no work, by `time.monotonic`. None while it has some.
    """

    leaving: threading.Event = field(default_factory=threading.Event)
    stopping: threading.Event = field(default_factory=threading.Event)
    idle_since: float | None = None

    def watch(self) -> None:
        """Raise Stopped if the thread must end at once. Code that waits calls this regularly."""
        if self.stopping.is_set():
            raise Stopped


@dataclass(frozen=True)
class EngineFactory:
    """Starts the resident engines of a study.

    Attributes:
        scratch: Makes a folder that exists for as long as one engine does.
        job: Says what an engine runs, given that folder and whether the engine steers.
        start: Starts the process, given the job, the folder and whether the engine steers.
        variants: For an experiment, makes its variants' data ready for the job, and says what they run on.
    """

    scratch: Callable[[], AbstractContextManager[Path]]
    job: Callable[[Path, bool], Job]
    start: Callable[[Job, Path, bool], Process]
    variants: Callable[[Job], Variants] | None = None

    @contextmanager
    def engine(self, assignment: Assignment, signals: StopSignals) -> Iterator[Resident]:
        """Keep an engine for `assignment` running in a new scratch folder, for the length of a `with` block."""
        with self.scratch() as folder:
            job, steers = self.job(folder, assignment.steers), assignment.steers
            if self.variants:
                assignment = assignment.model_copy(update={"variants": self.variants(job)})
            with resident(job, lambda ready: self.start(ready, folder, steers), assignment, signals.watch) as engine:
                yield engine


def steer_study(ledger: Ledger, factory: EngineFactory, signals: StopSignals) -> None:
    """Run the study's algorithm until it ends: a built-in one in this thread, and a user's script in an engine.

    Raises UserError with the traceback if the algorithm fails.
    """
    if isinstance(ledger.study.algorithm, methods.AlgorithmScript):
        with factory.engine(Assignment(study=ledger.study, steers=True), signals) as engine:
            return engine.serve(ledger)
    try:
        return steer(run_built_in, ledger.study, ledger)
    except (UserError, DBAPIError):
        raise
    except Exception as error:
        raise UserError(f"The algorithm failed: {error!r:.300}", traceback.format_exc(-10)) from None


def evaluate_study(ledger: Ledger, factory: EngineFactory, signals: StopSignals, name: str) -> None:
    """Evaluate waiting points on one engine, called `name` in the ledger, until the thread is told to end.

    An evaluation that kills its engine counts as failed, and a new engine starts. Raises Stopped if it must end at
    once.
    """
    while not signals.leaving.is_set():
        with factory.engine(Assignment(study=ledger.study), signals) as engine:
            _work(ledger, engine, signals, name)


def _work(ledger: Ledger, engine: Resident, signals: StopSignals, name: str) -> None:
    """Feed one engine until it dies or must leave. The quicker the evaluations are, the more are taken at once."""
    ended: list[EndedEvaluation] = []
    wanted = 1
    try:
        while not signals.leaving.is_set():
            tasks, ended = ledger.exchange(name, ended, wanted), []
            due = time.monotonic() + _STORE_SECONDS
            for number, task in tasks.items():
                began = time.monotonic()
                try:
                    outcome = engine.evaluate(task, ledger.study.timeout_seconds)
                except EngineLost as error:
                    failure = Failure(message=error.message, trace=error.trace)
                    ended.append(EndedEvaluation(number, Outcome(failure=failure), time.monotonic() - began))
                    return
                ended.append(EndedEvaluation(number, outcome, time.monotonic() - began))
                if time.monotonic() > due:
                    break
            if ended:
                pace = sum(each.seconds for each in ended) / len(ended)
                wanted = max(1, min(int(_STORE_SECONDS / max(pace, 1e-6)), 4 * len(ended), _MOST_AT_ONCE))
            else:
                _idle(ledger, signals)
                if engine.has_ended():  # it died while idle, which must not fail the next evaluation
                    return
    finally:
        ledger.exchange(name, ended, 0)


def _idle(ledger: Ledger, signals: StopSignals) -> None:
    signals.idle_since = began = time.monotonic()
    while not signals.leaving.is_set() and not ledger.has_waiting():
        signals.watch()
        sleep_between_polls(time.monotonic() - began)
    signals.idle_since = None
