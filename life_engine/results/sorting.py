"""Sorts and joins rows by their `id` in little memory, however many they are."""

from __future__ import annotations

import itertools
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pyarrow as pa

_RUN_BYTES = 8 << 20  # the size of a run, which is what the merge sort sorts in memory at once
_BATCH_ROWS = 2048  # the rows in one batch of a run on disk. The merge holds one batch of each run


class _Cursor:
    """Reads sorted batches up to an id."""

    def __init__(self, batches: Iterable[pa.RecordBatch]) -> None:
        self._batches = (batch for batch in batches if batch.num_rows)
        self.head: pa.RecordBatch | None = next(self._batches, None)

    def through(self, last: int) -> Iterator[pa.RecordBatch]:
        while self.head is not None:
            count = int(_ids(self.head).searchsorted(last, "right"))
            if count:
                yield self.head.slice(0, count)
            if count < self.head.num_rows:
                self.head = self.head.slice(count)
                return
            self.head = next(self._batches, None)


def _ids(rows: pa.RecordBatch | pa.Table) -> np.ndarray:
    return np.asarray(rows["id"])


def _sorted(batches: list[pa.RecordBatch]) -> pa.RecordBatch:
    rows = pa.concat_batches(batches)
    return rows.take(_ids(rows).argsort(kind="stable"))


def _sorted_runs(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    held, size = [], 0
    for batch in batches:
        held.append(batch)
        if (size := size + batch.nbytes) > _RUN_BYTES:
            yield _sorted(held)
            held, size = [], 0
    if size:
        yield _sorted(held)


def by_id(batches: Iterable[pa.RecordBatch], scratch: Path | None = None) -> Iterator[pa.RecordBatch]:
    """The rows of `batches`, sorted by id with a merge sort.

    If there is more than one sorted run, they are kept in `scratch`, or in the system's temporary folder if it is None.
    """
    runs = _sorted_runs(batches)
    first = list(itertools.islice(runs, 2))
    if len(first) < 2:
        yield from first
        return
    schema = first[0].schema
    # An Arrow file has one dictionary for a column, and each run may have its own.
    plain = pa.schema([f.with_type(f.type.value_type) if pa.types.is_dictionary(f.type) else f for f in schema])
    with tempfile.TemporaryDirectory(prefix="mars-sort-", dir=scratch) as folder:
        path, spans, last_ids = str(Path(folder, "runs")), [], list[int]()
        with pa.ipc.new_file(path, plain) as writer:
            for run in itertools.chain((first.pop() for _ in range(2)), runs):
                parts = pa.table(run.cast(plain)).to_batches(_BATCH_ROWS)
                spans.append(range(len(last_ids), len(last_ids) + len(parts)))
                for part in parts:
                    writer.write_batch(part)
                    last_ids.append(int(_ids(part)[-1]))
        with pa.OSFile(path) as file:
            reader = pa.ipc.open_file(file)
            cursors = [_Cursor(map(reader.get_batch, span)) for span in spans]
            stride = max(len(spans), 16)  # each step reads about so many batches
            for last in sorted(last_ids, reverse=True)[::stride][::-1]:
                if step := [batch for cursor in cursors for batch in cursor.through(last)]:
                    yield _sorted(step).cast(schema)


def joined(rows: Iterable[pa.RecordBatch], more: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    """The `rows`, each with the columns of the row in `more` that has its id.

    Both are sorted by id, and `more` may hold other ids too. Raises ArrowInvalid if a row has no match.
    """
    cursor = _Cursor(more)
    for batch in rows:
        if not batch.num_rows:
            continue
        ids = _ids(batch)
        parts = [part.filter(ids[ids.searchsorted(_ids(part))] == _ids(part)) for part in cursor.through(ids[-1])]
        if sum(map(len, parts)) != len(ids):
            raise pa.ArrowInvalid("The fields that are stored once do not match the agents.")
        found = pa.concat_batches(parts).drop_columns("id")
        yield pa.record_batch([*batch.columns, *found.columns], names=[*batch.schema.names, *found.schema.names])
