"""Reads an experiment's ledger. It needs no server, so `mars.experiment` uses it too."""

from __future__ import annotations

import functools
import itertools
from collections.abc import Iterator, Sequence
from typing import Literal

import pyarrow as pa
from sqlalchemy import select

from exploration.experiments.design import LAST_TICK, ExperimentDesign
from exploration.experiments.table import ExperimentTable, Replicate, tabulate
from exploration.residents.messages import Caption, Outcome
from life_engine.base.scenario import Clock
from services.studies.ledger import DONE, WAITING, Ledger, outcome_of
from services.studies.ledger_reader import LedgerReader, streamed
from services.tables.studies import Evaluation

TableName = Literal["table", "replicates", "indicators"]
_INT, _FLOAT, _TEXT = pa.int64(), pa.float64(), pa.string()
_TABLE_COLUMNS = {
    **dict.fromkeys(("outcome", "unit", "variant"), _TEXT),
    **dict.fromkeys(("replicates", "failed", "without_value"), _INT),
    **dict.fromkeys(("mean", "deviation"), _FLOAT),
    "pairs": _INT,
    **dict.fromkeys(("difference", "percent", "low", "high", "joint_low", "joint_high", "p_value"), _FLOAT),
    "verdict": _TEXT,
    "more_replicates": _INT,
    "sentence": _TEXT,
}
_RUN_COLUMNS = {"variant": _TEXT, "replicate": _INT, "seed": _INT}


class ExperimentReader:
    """Reads one experiment, and changes nothing. Its properties are cached: make a new one to see progress.

    Attributes:
        design: The experiment.
        clock: Its scenario's.
    """

    def __init__(
        self, ledger: Ledger, design: ExperimentDesign, changes: Sequence[Sequence[str]], clock: Clock
    ) -> None:
        """Read the `ledger` of the experiment with this `design` and `clock`. `changes` are its variants' in words."""
        self.design, self.clock, self._changes, self._ledger = design, clock, changes, LedgerReader(ledger)

    @functools.cached_property
    def runs(self) -> list[list[Replicate]]:
        """For the baseline and each variant, all its replicates in order, also those that have not been queued yet."""
        design, names = self.design, self.design.names
        runs = [
            [
                Replicate(variant=name, replicate=n, seed=design.seed + n, state=WAITING)
                for n in range(design.replicates)
            ]
            for name in names
        ]
        columns = (getattr(Evaluation, name) for name in ("state", "seconds", "objectives", "state_hash", "failure"))
        stored = select(Evaluation.number, *columns).where(Evaluation.number < len(names) * design.replicates)
        for row in self._ledger.paged(Evaluation, stored):
            replicate, variant = divmod(row.number, len(names))
            outcomes = dict(row.objectives or {})
            ended = {"last_tick": outcomes.pop(LAST_TICK, None), "outcomes": outcomes}
            runs[variant][replicate] = Replicate.model_validate(dict(runs[variant][replicate]) | row._asdict() | ended)
        return runs

    def outcomes(self) -> Iterator[tuple[int, dict[int, Outcome]]]:
        """Each replicate's number, with the outcomes of the variants that have finished it, by their numbers."""
        count = len(self.design.names)
        done = select(Evaluation.number, Evaluation.indicators).filter_by(state=DONE)
        rows = self._ledger.paged(Evaluation, done.where(Evaluation.number < count * self.design.replicates))
        for replicate, alike in itertools.groupby(rows, lambda row: row.number // count):
            yield replicate, {row.number % count: outcome_of(row.indicators) for row in alike}

    @functools.cached_property
    def captions(self) -> dict[str, Caption]:
        """The unit and description of each indicator. It is empty until a run has finished."""
        count = len(self.design.names)
        done = (run.replicate * count + n for n, own in enumerate(self.runs) for run in own if run.state == DONE)
        first = self._ledger.outcomes(list(itertools.islice(done, 1)))
        return first[0].captions if first else {}

    @functools.cached_property
    def table(self) -> ExperimentTable:
        """The comparison of the runs that have ended."""
        units = {name: caption.unit for name, caption in self.captions.items()}
        return tabulate(self.design, self.runs, self._changes, units, self.clock.ticks)

    def rows(self, which: TableName) -> pa.RecordBatchReader:
        """Stream the table `which`: the comparison, a row for each run, or a row for each value of an indicator."""
        if which == "table":
            cells = ([getattr(row, name) for name in _TABLE_COLUMNS] for row in self.table.rows)
            return streamed(list(_TABLE_COLUMNS.items()), cells)
        if which == "replicates":
            own = _RUN_COLUMNS | {"state": _TEXT, "seconds": _FLOAT, "last_tick": _INT, "state_hash": _TEXT}
            labels = [each.label for each in self.design.outcomes]
            cells = (
                [
                    *(getattr(run, name) for name in own),
                    run.failure and run.failure.message,
                    *map(run.outcomes.get, labels),
                ]
                for runs in self.runs
                for run in runs
            )
            return streamed([*own.items(), ("failure", _TEXT), *((label, _FLOAT) for label in labels)], cells)
        names, seed = self.design.names, self.design.seed
        cells = (
            [names[variant], replicate, seed + replicate, name, min(at * series.every, series.last_tick), value]
            for replicate, outcomes in self.outcomes()
            for variant, outcome in outcomes.items()
            for name, series in outcome.series.items()
            if name != LAST_TICK
            for at, value in enumerate(series.values)
        )
        return streamed([*_RUN_COLUMNS.items(), ("indicator", _TEXT), ("tick", _INT), ("value", _FLOAT)], cells)
