"""The numbers behind a dashboard's lines, for the runs that are compared and for their replicates."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
import pyarrow as pa

from life_engine.base.errors import UserError
from services.results.drawing import ShownRun
from services.results.indicators import indicator_named, number_series, spread_of

_NAMES = [("runs", pa.string()), ("indicator", pa.string()), ("unit", pa.string()), ("time", pa.timestamp("ms"))]
_NUMBERS = ("mean", "lowest", "highest", "interval_low", "interval_high")
_SPREAD = pa.schema([*_NAMES, ("replicates", pa.int64()), *((name, pa.float64()) for name in _NUMBERS)])
_EACH = pa.schema([*_NAMES, ("seed", pa.uint64()), ("value", pa.float64())])


def line_rows(runs: Sequence[ShownRun], names: Sequence[str], each: bool) -> pa.RecordBatchReader:
    """Stream every point of the lines of `runs`, including those that a figure thins away.

    `names` are the indicators. With none, all of the first run's that are numbers are taken. If `each`, every replicate
    has its own rows, and otherwise a row has their mean, their range and the mean's 95 % interval. Raises UserError
    at once for an unusable name.
    """
    numbers = [one.name for one in runs[0].results.manifest.shown if not (one.histogram or one.grid)]
    if not (names := list(dict.fromkeys(names)) or numbers):
        raise UserError("This run has no indicator that is a number. Download its agents or its grids.")
    for run in runs:  # checked first, so that a wrong name raises an error and does not break off the download
        for name in names:
            for results in run.members:
                number_series(results, name)
    batches = (batch for name in names for run in runs for batch in _batches(run, name, each))
    return pa.RecordBatchReader.from_batches(_EACH if each else _SPREAD, batches)


def _batches(run: ShownRun, name: str, each: bool) -> Iterator[pa.RecordBatch]:
    texts = (run.line_label, name, indicator_named(run.results, name).unit)
    members = [number_series(results, name) for results in run.members]
    if each:
        for results, member in zip(run.members, members, strict=True):
            seeds = np.full(len(member.times), results.manifest.seed, np.uint64)
            yield _batch(_EACH, texts, member.times, seeds, member.numbers())
    else:
        found = spread_of(members)
        interval = found.mean - found.margin, found.mean + found.margin
        yield _batch(_SPREAD, texts, found.times, found.counts, found.mean, found.low, found.high, *interval)


def _batch(schema: pa.Schema, texts: Sequence[str], *columns: np.ndarray) -> pa.RecordBatch:
    repeated = [pa.repeat(text, len(columns[0])) for text in texts]
    return pa.record_batch([*repeated, *(pa.array(column, from_pandas=True) for column in columns)], schema=schema)
