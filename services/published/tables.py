"""Turns a table of a study or an experiment into a published file."""

from __future__ import annotations

from collections.abc import Callable, Iterator

import pyarrow as pa

from life_engine.results.delimited import csv_blocks


def csv_of(read: Callable[[], pa.RecordBatchReader], *, lists_runs: bool) -> Iterator[bytes]:
    """The table that `read` gives. If it `lists_runs`, without why they failed, as that can quote the model's code."""
    rows = read()
    names = rows.schema.names
    if lists_runs:  # the column is found by its place, since a parameter of the same name would rename it
        del names[[name.lstrip("_") for name in names].index("failure")]
    schema = pa.schema(map(rows.schema.field, names))
    return csv_blocks(pa.RecordBatchReader.from_batches(schema, (batch.select(names) for batch in rows)))
