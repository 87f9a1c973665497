"""Works through a ledger with resident engines on this machine, for a study or an experiment with no server."""

from __future__ import annotations

import os
import tempfile
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from exploration.queues import Stopped
from exploration.residents.messages import Variants
from services.studies.jobs import EngineFactory, StopSignals, evaluate_study, steer_study
from services.studies.ledger import Ledger, release
from services.studies.ledger_reader import LedgerReader
from shuttle.job import Job
from shuttle.launch import STANDARD_ERROR, Engine


@contextmanager
def _scratch() -> Iterator[Path]:
    with tempfile.TemporaryDirectory(prefix="mars-") as folder:
        yield Path(folder)


def local_engines(job: Callable[[bool], Job], variants: Variants | None = None) -> EngineFactory:
    """Starts engines here. `job` says what one runs, given whether it steers. An experiment has `variants`."""
    return EngineFactory(
        _scratch,
        lambda folder, steers: job(steers).model_copy(update={"out": folder / "out"}),
        lambda ready, folder, _: Engine(ready, folder / "job.json", STANDARD_ERROR, os.environ),
        (lambda _: variants) if variants else None,
    )


def work(
    ledger: Ledger,
    factory: EngineFactory,
    engines: int,
    signals: StopSignals,
    show: Callable[[LedgerReader], None],
    steer: Callable[[Ledger, EngineFactory, StopSignals], None] = steer_study,
) -> None:
    """Evaluate the points of a ledger until its algorithm ends, and raise the first error of any thread.

    Args:
        ledger: The study's queues. Evaluations that an earlier process had taken are put back first.
        factory: Starts the engines.
        engines: The number of evaluations at once.
        signals: Tells the threads to end.
        show: Called about four times a second, to show the progress.
        steer: Adds the points, and returns once they have ended.
    """
    with ledger.database.begin() as connection:
        release(connection, ledger.id)
    errors, over = list[BaseException](), threading.Event()

    def guarded(duty: Callable[..., None], *arguments: Any) -> None:
        try:
            with suppress(Stopped):
                duty(ledger, factory, signals, *arguments)
        except BaseException as error:
            errors.append(error)
        finally:
            over.set()

    threads = [threading.Thread(target=guarded, args=(steer,), daemon=True)]
    threads += [threading.Thread(target=guarded, args=(evaluate_study, str(n)), daemon=True) for n in range(engines)]
    for thread in threads:
        thread.start()
    try:
        while not over.wait(0.25):
            show(LedgerReader(ledger))
    finally:
        signals.stopping.set()
        deadline = time.monotonic() + 10
        for thread in threads:
            thread.join(max(0, deadline - time.monotonic()))
    if errors:
        raise errors[0]
