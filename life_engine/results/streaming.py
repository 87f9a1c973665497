"""Streams a layer's agents in the order of their ids, so that an export is the same for any number of ranks."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Sequence
from pathlib import Path

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from life_engine.results.delimited import csv_blocks
from life_engine.results.reader import Results
from life_engine.results.sorting import by_id, joined

Box = tuple[float, float, float, float]
_BATCH_ROWS = 1 << 15


def _where(batch: pa.RecordBatch, wanted: pc.Expression | None) -> list[pa.RecordBatch]:
    return [batch] if wanted is None else list(pa.table(batch).filter(wanted).to_batches())


def _scan(dataset: ds.Dataset, columns: list[str], wanted: pc.Expression | None = None) -> Iterator[pa.RecordBatch]:
    """File by file, since Arrow's own scanner holds several row groups at a time."""
    for path in dataset.files:
        with pq.ParquetFile(path, buffer_size=1 << 16, pre_buffer=False) as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=columns, use_threads=False):
                yield from _where(batch, wanted)


def schema_of(results: Results, layer: str, tick: int) -> pa.Schema:
    known = {
        field.name: field for part in results.agent_parts(layer, tick) if part is not None for field in part.schema
    }
    return pa.schema([known[name] for name in ("tick", "time", *(field.name for field in results.layer(layer).fields))])


def agent_batches(
    results: Results, layer: str, tick: int, columns: list[str], area: Box | None, scratch: Path | None
) -> Iterator[pa.RecordBatch]:
    """`columns` has id, x and y."""
    changing, once = results.agent_parts(layer, tick)
    wanted, inside = pc.field("tick") == tick, None
    if area:
        x, y = pc.field("x"), pc.field("y")
        inside = (x >= area[0]) & (y >= area[1]) & (x <= area[2]) & (y <= area[3])
        if {"x", "y"} <= set(changing.schema.names):
            wanted, inside = wanted & inside, None
    rows = by_id(
        _scan(changing, [name for name in changing.schema.names if name in ("tick", *columns)], wanted), scratch
    )
    if once is not None and (others := [name for name in columns if name not in changing.schema.names]):
        rows = joined(rows, by_id(_scan(once, ["id", *others]), scratch))
    for batch in rows:
        yield from (part.select(columns) for part in _where(batch, inside))


def agent_rows(
    results: Results,
    layer: str,
    ticks: Sequence[int],
    columns: list[str] | None = None,
    area: Box | None = None,
    scratch: Path | None = None,
) -> pa.RecordBatchReader:
    whole = schema_of(results, layer, ticks[0])
    schema = pa.schema([whole.field(name) for name in columns or whole.names])
    each = (agent_batches(results, layer, tick, schema.names, area, scratch) for tick in ticks)
    return pa.RecordBatchReader.from_batches(schema, itertools.chain.from_iterable(each))


def agents_csv(results: Results, layer: str, ticks: Sequence[int]) -> Iterator[bytes]:
    return csv_blocks(agent_rows(results, layer, ticks))


def indicators_csv(results: Results) -> Iterator[bytes]:
    """The indicators that are numbers."""
    numbers = [each.name for each in results.manifest.indicators if not (each.histogram or each.grid)]
    return csv_blocks(results.indicators().select(["tick", "time", *numbers]).to_reader())
