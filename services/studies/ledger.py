"""A study's two queues in SQL: the points that its algorithm adds, and the evaluations that engines take and end.

Points and evaluations are numbered from 0. Evaluation n is replicate `n % replicates` of point `n // replicates`.
"""

from __future__ import annotations

import base64
import hashlib
import json
import time
import zlib
from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from sqlalchemy import ColumnElement, Connection, Engine, Row, bindparam, insert, select, update

from exploration import methods
from exploration.definition import Definition
from exploration.objectives import is_viable
from exploration.queues import MAX_BATCH, Line, Proposal, Report, Result, Stopped
from exploration.residents.messages import Outcome, Task
from life_engine.base.errors import UserError, did_you_mean
from services.tables.studies import Evaluation, StudyPoint, StudyReport, Totals
from shuttle.job import Failure

WAITING, RUNNING, DONE, FAILED = "waiting", "running", "done", "failed"
MAX_REPORTS, _MAX_REPORT_BYTES = 1_000_000, 1 << 20
_ROWS_AT_ONCE = 20_000


@dataclass(frozen=True)
class EndedEvaluation:
    """An evaluation that an engine has finished or failed: its number, its outcome, and how long it took."""

    number: int  # of the evaluation
    outcome: Outcome
    seconds: float


def sleep_between_polls(waited: float) -> None:
    """Sleep for a tenth of the seconds `waited` so far, and 0.2 s at most, so that polling adds little delay."""
    time.sleep(min(0.2, 0.002 + waited / 10))


def result_of(point: StudyPoint | Row[Any]) -> Result:
    """The row `point` as the result that an algorithm gets."""
    given = {name: getattr(point, name) for name in Result.model_fields.keys() - {"point", "order"}}
    return Result(point=point.number, order=point.place or 0, **given)


def outcome_of(indicators: str | None) -> Outcome:
    """Unpack the compressed column `indicators` of an evaluation. None gives an empty outcome."""
    return Outcome.model_validate_json(zlib.decompress(base64.b64decode(indicators))) if indicators else Outcome()


def release(connection: Connection, study_id: str, engine: str | None = None) -> None:
    """Put the running evaluations of the study `study_id` back in the queue: those of `engine`, or with None all.

    It does not commit `connection`.
    """
    taken = update(Evaluation).filter_by(study_id=study_id, state=RUNNING)
    connection.execute((taken.filter_by(engine=engine) if engine else taken).values(state=WAITING, engine=None))


class Ledger(Line):
    """One study's queues. Each change is one committed transaction, so many threads and processes can share a study.

    A change raises Stopped if the study was deleted.

    Attributes:
        on_add: Called when a study that had no work gets some.
    """

    def __init__(
        self, database: Engine, study_id: str, study: Definition, watch: Callable[[], None] = lambda: None
    ) -> None:
        """Open the queues of an existing study.

        Args:
            database: Holds the study's tables.
            study_id: The study's id.
            study: Its definition.
            watch: Called before each of the algorithm's calls. It raises to end the algorithm.
        """
        self.database, self.id, self.study, self._watch = database, study_id, study, watch
        self.on_add: Callable[[], None] = lambda: None

    def _of(self, table: type[Totals | StudyPoint | Evaluation | StudyReport]) -> ColumnElement[bool]:
        return table.study_id == self.id

    @contextmanager
    def _changing(self) -> Iterator[tuple[Connection, Any]]:
        """A transaction that has locked the study's totals, and those totals."""
        with self.database.begin() as connection:
            turn = update(Totals).where(self._of(Totals)).values(points=Totals.points)
            if (
                totals := connection.execute(turn.returning(Totals.points, Totals.results, Totals.waiting)).first()
            ) is None:
                raise Stopped  # the study was deleted
            yield connection, totals

    def _count(self, connection: Connection, **more: float) -> None:
        sums = {name: getattr(Totals, name) + amount for name, amount in more.items()}
        connection.execute(update(Totals).where(self._of(Totals)).values(sums))

    def add(self, proposals: Sequence[Proposal], batch: int, *, closed: bool = False) -> list[int]:
        """Queue the evaluations of new points, and return the number of each proposal's point.

        A point that the study already has is not evaluated again. For a script or an external algorithm, the list ends
        where the budget is spent. A built-in algorithm keeps to the budget by itself.

        Args:
            proposals: The points. One without a seed gets the study's.
            batch: The algorithm's count of rounds, which is stored with new points.
            closed: Accept no new points, so the list ends before the first one.
        """
        self._watch()
        study, space, rows = self.study, self.study.space, list[dict[str, Any]]()
        for proposal in proposals:
            point, seed = space.checked(proposal.parameters), study.seed if proposal.seed is None else proposal.seed
            digest = hashlib.sha256(json.dumps([point, seed]).encode()).hexdigest()[:32]
            rows.append({"study_id": self.id, "digest": digest, "batch": batch, "parameters": point, "seed": seed})
        most = (
            0
            if closed
            else study.budget
            if isinstance(study.algorithm, methods.AlgorithmScript | methods.External)
            else None
        )
        with self._changing() as (connection, totals):
            stored = select(StudyPoint.digest, StudyPoint.number).where(self._of(StudyPoint))
            known = dict(connection.execute(stored.where(StudyPoint.digest.in_([r["digest"] for r in rows]))).all())
            numbers, new = list[int](), list[dict[str, Any]]()
            for row in rows:
                if row["digest"] not in known:
                    if most is not None and totals.points + len(new) >= most:
                        break
                    known[row["digest"]] = totals.points + len(new)
                    new.append(row | {"number": known[row["digest"]]})
                numbers.append(known[row["digest"]])
            if new:
                connection.execute(insert(StudyPoint), new)
                runs = range(totals.points * study.replicates, (totals.points + len(new)) * study.replicates)
                for start in range(0, len(runs), _ROWS_AT_ONCE):
                    waiting = [{"number": number} for number in runs[start : start + _ROWS_AT_ONCE]]
                    connection.execute(insert(Evaluation).values(study_id=self.id, state=WAITING), waiting)
                self._count(connection, points=len(new), waiting=len(runs))
        if new and not totals.waiting:
            self.on_add()
        return numbers

    def results(self, after: int, seconds: float = 5.0) -> list[Result]:
        """The next results after the first `after`, in the order in which they ended. Waits up to `seconds` for one."""
        later = select(StudyPoint.__table__).where(self._of(StudyPoint), StudyPoint.place > after)
        later, began = later.order_by(StudyPoint.place).limit(MAX_BATCH), time.monotonic()
        while True:
            self._watch()
            with self.database.connect() as connection:
                rows = connection.execute(later).all()
            if rows or time.monotonic() - began >= seconds:
                return list(map(result_of, rows))
            sleep_between_polls(time.monotonic() - began)

    def report(self, number: int, report: Report) -> None:
        """Store `report` under `number`. An algorithm that begins again overwrites its earlier reports.

        Raises UserError if there are too many reports, or this one is over 1 MB.
        """
        self._watch()
        if number >= MAX_REPORTS or len(report.model_dump_json()) > _MAX_REPORT_BYTES:
            raise UserError(f"An algorithm may make {MAX_REPORTS:,} reports of up to 1 MB each. Report less.")
        with self._changing() as (connection, _):
            again = update(StudyReport).filter_by(study_id=self.id, number=number).values(report.model_dump())
            if not connection.execute(again).rowcount:
                connection.execute(insert(StudyReport).values(study_id=self.id, number=number, **report.model_dump()))

    def has_waiting(self) -> bool:
        """Whether there is an evaluation that no engine has taken."""
        with self.database.connect() as connection:
            waiting = select(Evaluation.number).filter_by(study_id=self.id, state=WAITING).limit(1)
            return connection.scalar(waiting) is not None

    def exchange(self, engine: str, ended: Sequence[EndedEvaluation], wanted: int) -> dict[int, Task]:
        """In one transaction: store what an engine has ended, take back the rest of its work, and give it more.

        Args:
            engine: The engine's name.
            ended: What it has ended. Evaluations that are no longer its own are ignored.
            wanted: The most evaluations to give it.

        Returns:
            Its new tasks, by the number of the evaluation.
        """
        rows, replicates = {each.number: self._row(each) for each in ended}, self.study.replicates
        with self._changing() as (connection, totals):
            its = select(Evaluation.number).filter_by(study_id=self.id, state=RUNNING, engine=engine)
            held = set(connection.scalars(its))  # empty if the engine was declared lost
            if kept := [row for number, row in rows.items() if number in held]:
                self._store(connection, kept, totals.results)
            if held - rows.keys():
                release(connection, self.id, engine)
            waiting = select(Evaluation.number).filter_by(study_id=self.id, state=WAITING).order_by(Evaluation.number)
            if not (numbers := connection.scalars(waiting.limit(wanted)).all() if wanted else []):
                return {}
            taken = update(Evaluation).where(self._of(Evaluation), Evaluation.number.in_(numbers))
            connection.execute(taken.values(state=RUNNING, engine=engine))
            points = select(StudyPoint.number, StudyPoint.parameters, StudyPoint.seed).where(self._of(StudyPoint))
            points = points.where(StudyPoint.number.in_({number // replicates for number in numbers}))
            found = {point.number: point for point in connection.execute(points)}
        pairs = ((number, found[number // replicates]) for number in numbers)
        return {n: Task(parameters=point.parameters, seed=point.seed + n % replicates) for n, point in pairs}

    def _row(self, ended: EndedEvaluation) -> dict[str, Any]:
        outcome, values = ended.outcome, None
        failure = outcome.failure and Failure(
            message=outcome.failure.message[:2000], trace=outcome.failure.trace[-8000:]
        )
        if failure is None:
            try:
                values = {name: self._measure(name, outcome) for name in self.study.objectives}
            except UserError as error:
                failure = Failure(message=error.message)
        text = outcome.model_dump_json(include={"series", "final", "maps", "captions"}).encode()
        return {
            "which": ended.number,
            "state": FAILED if failure else DONE,
            "seconds": ended.seconds,
            "objectives": values,
            "state_hash": outcome.state_hash,
            "failure": failure and failure.model_dump(),
            "indicators": None if outcome.failure else base64.b64encode(zlib.compress(text)).decode(),
        }

    def _measure(self, name: str, outcome: Outcome) -> float | None:
        objective = self.study.objectives[name]
        try:
            if (series := outcome.series.get(objective.indicator)) is None:
                advice = did_you_mean(objective.indicator, outcome.series)
                raise UserError(f'the evaluation gave no number named "{objective.indicator}".{advice}')
            return objective.measure(series, series.last_tick if outcome.ticks is None else outcome.ticks)
        except UserError as error:
            raise UserError(f'The objective "{name}" has no value: {error.message}') from None

    def _store(self, connection: Connection, rows: list[dict[str, Any]], results: int) -> None:
        replicates, objectives = self.study.replicates, self.study.objectives
        connection.execute(
            update(Evaluation).where(self._of(Evaluation), Evaluation.number == bindparam("which")), rows
        )
        touched = sorted({row["which"] // replicates for row in rows})
        runs = defaultdict[int, list[Any]](list)
        for first, last in _stretches(touched):
            span = Evaluation.number.between(first * replicates, (last + 1) * replicates - 1)
            found = select(Evaluation.number, Evaluation.state, Evaluation.objectives).where(self._of(Evaluation), span)
            for run in connection.execute(found.order_by(Evaluation.number)):
                runs[run.number // replicates].append(run)
        whole: list[dict[str, Any]] = []
        for point in touched:
            if all(run.state in (DONE, FAILED) for run in runs[point]):
                done = [run.objectives for run in runs[point] if run.state == DONE]
                values = {
                    name: objective.combine([each[name] for each in done if each[name] is not None])
                    for name, objective in objectives.items()
                }
                viable = is_viable((objectives[name], value) for name, value in values.items())
                facts = {"objectives": values, "viable": viable, "failures": replicates - len(done)}
                whole.append({"which": point, "place": results + len(whole) + 1, **facts})
        if whole:
            connection.execute(
                update(StudyPoint).where(self._of(StudyPoint), StudyPoint.number == bindparam("which")), whole
            )
        failures, seconds = sum(row["state"] == FAILED for row in rows), sum(row["seconds"] for row in rows)
        self._count(
            connection,
            results=len(whole),
            waiting=-len(rows),
            evaluations=len(rows),
            failures=failures,
            seconds=seconds,
        )


def _stretches(numbers: Sequence[int]) -> Iterator[tuple[int, int]]:
    """The first and last of each unbroken stretch of rising numbers."""
    known = set(numbers)
    return zip((n for n in numbers if n - 1 not in known), (n for n in numbers if n + 1 not in known), strict=True)
