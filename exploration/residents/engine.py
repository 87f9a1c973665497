"""One process of a resident engine: `python -m exploration.residents.engine JOB`. Users' code runs here."""

from __future__ import annotations

import json
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path

from pydantic import BaseModel

from exploration import methods
from exploration.queues import Line, Proposal, Report, Result, steer
from exploration.residents.deadline import Deadline
from exploration.residents.messages import ANSWERS, ORDERS, Assignment, Call, Outcome, Task
from exploration.residents.program import end_programs_with_this_process, run_program
from exploration.scripts import run_script
from life_engine.base.errors import UserError
from life_engine.coupling.description.definition import coupling_file
from life_engine.distribution.cluster import Cluster
from shuttle.job import Failure, Job
from shuttle.rank import main

_watchers: list[object] = []  # keeps each watcher's pipe open until this process has exited


class _Pipes:
    """The engine's end of the two pipes. Only rank 0 reads and writes them, and it passes each order to all ranks."""

    def __init__(self, folder: Path, cluster: Cluster) -> None:
        self._cluster = cluster
        if cluster.rank == 0:
            self._orders, self._answers = (folder / ORDERS).open("rb"), (folder / ANSWERS).open("wb")

    def receive(self) -> bytes:
        line = self._orders.readline() if self._cluster.rank == 0 else b""
        if self._cluster.size > 1:
            from mpi4py import MPI

            arrival, began = MPI.COMM_WORLD.Ibarrier(), time.monotonic()
            while not arrival.Test():  # a blocking call would keep a core busy while the algorithm thinks
                time.sleep(min(0.02, (time.monotonic() - began) / 10))
        return self._cluster.gather(line)[0]

    def send(self, message: BaseModel) -> None:
        if self._cluster.rank == 0:
            self._answers.write(message.model_dump_json().encode() + b"\n")
            self._answers.flush()


class _PipedLine(Line):
    def __init__(self, pipes: _Pipes) -> None:
        self._pipes = pipes

    def add(self, proposals: Sequence[Proposal], batch: int) -> list[int]:
        self._pipes.send(Call(verb="add", number=batch, proposals=list(proposals)))
        return list(json.loads(self._pipes.receive()))

    def results(self, after: int) -> list[Result]:
        self._pipes.send(Call(verb="results", number=after))
        return [Result.model_validate(each) for each in json.loads(self._pipes.receive())]

    def report(self, number: int, report: Report) -> None:
        self._pipes.send(Call(verb="report", number=number, report=report))


def _evaluator(job: Job, assignment: Assignment, cluster: Cluster) -> Callable[[Task], Outcome]:
    study = assignment.study
    if study.command:
        return partial(run_program, study.command, job.model, study.timeout_seconds)
    from exploration.residents.model import ResidentModel

    evaluate: Callable[[Task], Outcome]
    if assignment.variants:
        from exploration.residents.variants import ResidentVariants

        evaluate = ResidentVariants(job, study, assignment.variants, cluster).evaluate
    elif path := coupling_file(job.model):
        from exploration.residents.coupled import run_coupled

        evaluate = partial(run_coupled, job, path) if cluster.rank == 0 else lambda _: Outcome()
    else:
        evaluate = ResidentModel(job, study, cluster).evaluate
    return Deadline(evaluate, study.timeout_seconds, job.out) if cluster.rank == 0 else evaluate


def work(job: Job, cluster: Cluster) -> None:
    """Read the assignment from the pipes of `job`, and then run the study's script or evaluate each task that comes.

    Collective over `cluster`. With one rank, a failed evaluation is an answer; with several, it ends the engine.
    """
    pipes = _Pipes(job.out, cluster)
    assignment = Assignment.model_validate_json(pipes.receive())
    study = assignment.study
    if assignment.steers or study.command:
        _watchers.append(end_programs_with_this_process())
    if assignment.steers and isinstance(study.algorithm, methods.AlgorithmScript):
        pipes.send(Outcome())
        steer(partial(run_script, job.model / study.algorithm.file), study, _PipedLine(pipes))
        pipes.send(Call(verb="end"))
        return
    evaluate = _evaluator(job, assignment, cluster)
    pipes.send(Outcome())
    while line := pipes.receive():
        try:
            outcome = evaluate(Task.model_validate_json(line))
        except UserError as error:
            if cluster.size > 1:  # the other ranks may not have failed, and would wait for ever
                raise
            outcome = Outcome(failure=Failure(message=error.message, trace=error.trace))
        pipes.send(outcome)


if __name__ == "__main__":
    main(work)
