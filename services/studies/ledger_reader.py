"""Reads a study's ledger for figures and downloads."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Collection, Iterable, Iterator, Sequence
from typing import Any, Literal

import numpy as np
import pyarrow as pa
from sqlalchemy import ColumnElement, Double, Executable, Row, Select, func, select

from exploration import methods
from exploration.algorithms.candidates import candidates, unpacked
from exploration.queues import Report, Result
from exploration.residents.messages import Outcome
from exploration.space import Range, Value
from life_engine.base.errors import UserError
from services.studies.ledger import Ledger, outcome_of, result_of
from services.tables.studies import Evaluation, StudyPoint, StudyReport, Totals

Table = Literal["points", "evaluations", "indicators", "predictions"]
MOST_DRAWN = 5000
_PAGE = 500
_INT, _FLOAT, _TEXT = pa.int64(), pa.float64(), pa.string()


def objective_value(dialect: str, name: str) -> ColumnElement[float]:
    """A point's value of the objective `name`, in the SQL of the database `dialect`, to sort or filter by."""
    if dialect != "sqlite":
        value: ColumnElement[float] = StudyPoint.objectives[name].as_float()
        return value
    # SQLite compares a JSON path with the keys as they are stored, where "ö" is "\u00f6". `json_each` decodes them.
    entries = func.json_each(StudyPoint.objectives).table_valued("key", "value")
    return select(entries.c.value).where(entries.c.key == name).scalar_subquery().cast(Double)


def _type_of(allowed: Range) -> pa.DataType:
    kinds = set(map(type, allowed.values)) if allowed.values else {int if allowed.is_whole else float}
    return pa.bool_() if kinds == {bool} else _INT if kinds == {int} else _FLOAT if kinds <= {int, float} else _TEXT


def streamed(columns: Sequence[tuple[str, pa.DataType]], rows: Iterable[Sequence[Any]]) -> pa.RecordBatchReader:
    """Stream `rows` with these `columns` as Arrow batches. A column gets an underscore if a later one has its name."""
    names = [name for name, _ in columns]
    schema = pa.schema(("_" * names[at + 1 :].count(name) + name, kind) for at, (name, kind) in enumerate(columns))

    def batches(left: Iterator[Sequence[Any]]) -> Iterator[pa.RecordBatch]:
        while block := list(itertools.islice(left, 1 << 14)):
            cells = (
                [cell if kind != _TEXT or cell is None else str(cell) for cell in column]
                for column, (_, kind) in zip(zip(*block, strict=True), columns, strict=True)
            )
            yield pa.record_batch(list(cells), schema=schema)

    return pa.RecordBatchReader.from_batches(schema, batches(iter(rows)))


class LedgerReader:
    """Reads the study of `ledger`, and changes nothing. Its properties are cached: make a new one to see progress.

    Attributes:
        study: The study's definition.
    """

    def __init__(self, ledger: Ledger) -> None:
        self.study, self._id, self._database = ledger.study, ledger.id, ledger.database

    def _rows(self, query: Executable) -> Sequence[Row[Any]]:
        with self._database.connect() as connection:
            return connection.execute(query).all()

    def paged(self, table: type[StudyPoint | Evaluation], query: Select[*tuple[Any, ...]]) -> Iterator[Row[Any]]:
        """The study's rows of `query` on `table`, by number. No connection is held while a slow client takes them."""
        query, last = query.where(table.study_id == self._id).order_by(table.number).limit(_PAGE), -1
        while rows := self._rows(query.where(table.number > last)):
            yield from rows
            last = rows[-1].number

    @functools.cached_property
    def totals(self) -> Row[Any]:
        """The study's counts of points, results, evaluations and failures."""
        return self._rows(select(Totals.__table__).where(Totals.study_id == self._id))[0]

    @functools.cached_property
    def drawn(self) -> list[Result]:
        """The results to draw, by point number, thinned evenly to at most MOST_DRAWN."""
        stride = max(1, -(-self.totals.results // MOST_DRAWN))
        rows = select(StudyPoint.__table__).where(StudyPoint.place.is_not(None), StudyPoint.place % stride == 0)
        return list(map(result_of, self.paged(StudyPoint, rows)))

    def results(self, numbers: Collection[int]) -> dict[int, Result]:
        """The results of the points with these `numbers`, by number. Numbers that do not exist are left out."""
        rows = select(StudyPoint.__table__).where(StudyPoint.study_id == self._id, StudyPoint.number.in_(numbers))
        return {row.number: result_of(row) for row in self._rows(rows)}

    @functools.cached_property
    def summaries(self) -> list[dict[str, Any]]:
        """The summary of each of the algorithm's reports, the oldest first."""
        rows = select(StudyReport.summary).filter_by(study_id=self._id).order_by(StudyReport.number)
        return [row.summary for row in self._rows(rows)]

    def report(self, number: int | None = None) -> Report | None:
        """The latest report up to `number`, or with None the latest of all. None if there is no such report."""
        rows = select(StudyReport.summary, StudyReport.detail).filter_by(study_id=self._id)
        rows = rows if number is None else rows.where(StudyReport.number <= number)
        found = self._rows(rows.order_by(StudyReport.number.desc()).limit(1))
        return Report(summary=found[0].summary, detail=found[0].detail) if found else None

    def outcomes(self, points: Collection[int]) -> list[Outcome]:
        """The outcome of the first replicate of each of the numbered `points`, in no fixed order."""
        wanted = Evaluation.number.in_([point * self.study.replicates for point in points])
        return [
            outcome_of(row[0])
            for row in self._rows(select(Evaluation.indicators).filter_by(study_id=self._id).where(wanted))
        ]

    def replicates_of(self, point: int, most: int) -> list[Outcome]:
        """The outcomes of the first replicates of `point`, and at `most` so many."""
        first = point * self.study.replicates
        wanted = Evaluation.number.between(first, first + min(most, self.study.replicates) - 1)
        rows = select(Evaluation.indicators).filter_by(study_id=self._id).where(wanted).order_by(Evaluation.number)
        return [outcome_of(row[0]) for row in self._rows(rows)]

    def least(self, objective: str) -> Result | None:
        """The point with the least value of `objective`, and a viable one if there is any. None if none has a value."""
        value = objective_value(self._database.dialect.name, objective)
        rows = select(StudyPoint.__table__).where(StudyPoint.study_id == self._id, value.is_not(None))
        found = self._rows(rows.order_by(StudyPoint.viable.is_(False), value, StudyPoint.number).limit(1))
        return result_of(found[0]) if found else None

    def has_rejected(self, objective: str, tolerance: float, last_point: int) -> bool:
        """Whether any point up to `last_point` is not viable, or has a value of `objective` above `tolerance`."""
        rejected = StudyPoint.viable.is_(False) | (objective_value(self._database.dialect.name, objective) > tolerance)
        rows = select(StudyPoint.number).filter_by(study_id=self._id).where(StudyPoint.number <= last_point, rejected)
        return bool(self._rows(rows.limit(1)))

    def first_failure(self) -> str | None:
        """The message of the failed evaluation with the lowest number, or None if none has failed."""
        first = select(func.min(Evaluation.number)).filter_by(study_id=self._id, state="failed").scalar_subquery()
        rows = self._rows(select(Evaluation.failure).where(Evaluation.study_id == self._id, Evaluation.number == first))
        return rows[0].failure["message"] if rows else None

    def table(self, which: Table) -> pa.RecordBatchReader:
        """Stream the table `which`. It has a row for each point, evaluation, value of an indicator, or prediction.

        Asking for predictions raises UserError unless active learning has made some.
        """
        study = self.study
        given = [(name, _type_of(allowed)) for name, allowed in study.parameters.items()]
        measured = [(name, _FLOAT) for name in study.objectives]
        run = [("point", _INT), ("replicate", _INT), ("seed", _INT)]
        if which == "points":
            own = [("point", _INT), ("batch", _INT), ("seed", _INT), ("viable", pa.bool_()), ("failures", _INT)]
            rows = (
                [row.number, row.batch, row.seed, row.viable, row.failures, *self._cells(row)]
                for row in self.paged(StudyPoint, select(StudyPoint.__table__))
            )
            return streamed(own + given + measured, rows)
        if which == "evaluations":
            own = [*run, ("state", _TEXT), ("seconds", _FLOAT), ("state_hash", _TEXT), ("failure", _TEXT)]
            rows = (
                [
                    *which_run,
                    row.state,
                    row.seconds,
                    row.state_hash,
                    row.failure and row.failure["message"],
                    *self._cells(row),
                ]
                for which_run, row in self._evaluations("state", "seconds", "state_hash", "failure", "objectives")
            )
            of_runs = [(each.name_for_a_run(name), _FLOAT) for name, each in self.study.objectives.items()]
            return streamed(own + given + of_runs, rows)
        if which == "indicators":
            rows = (
                [*which_run, name, min(at * series.every, series.last_tick), value]
                for which_run, row in self._evaluations("indicators")
                for name, series in outcome_of(row.indicators).series.items()
                for at, value in enumerate(series.values)
            )
            return streamed([*run, ("indicator", _TEXT), ("tick", _INT), ("value", _FLOAT)], rows)
        return streamed([("chance_viable", _FLOAT), *given], self._predictions())

    def _cells(self, row: Row[Any]) -> list[Value | None]:
        return [
            *map(row.parameters.get, self.study.parameters),
            *map((row.objectives or {}).get, self.study.objectives),
        ]

    def _evaluations(self, *names: str) -> Iterator[tuple[list[int], Row[Any]]]:
        replicates = self.study.replicates
        its_point = (StudyPoint.study_id == self._id) & (StudyPoint.number == Evaluation.number // replicates)
        columns = Evaluation.number, StudyPoint.parameters, StudyPoint.seed, *(getattr(Evaluation, n) for n in names)
        for row in self.paged(Evaluation, select(*columns).join(StudyPoint, its_point)):
            point, replicate = divmod(row.number, replicates)
            yield [point, replicate, row.seed + replicate], row

    def _predictions(self) -> Iterator[list[Value]]:
        if not isinstance(self.study.algorithm, methods.ActiveLearning) or (report := self.report()) is None:
            raise UserError("Only active learning makes predictions, once its first points are evaluated.")
        chances = np.round(unpacked(str(report.detail["chances"])), 3).tolist()
        points = self.study.space.points(candidates(self.study.space))
        return ([chance, *point.values()] for chance, point in zip(chances, points, strict=True))
