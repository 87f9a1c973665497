"""Streams a layer's agents at one tick."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from life_engine.results.reader import Results
from services.exports.geotiff import Box
from services.exports.sorting import by_id, joined
from services.files import Files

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


def read(
    files: Files, results: Results, layer: str, tick: int, columns: list[str], area: Box | None
) -> Iterator[pa.RecordBatch]:
    """In the order of their ids, so that an export is the same for any number of ranks. `columns` has id, x and y."""
    changing, once = results.agent_parts(layer, tick)
    wanted, inside = pc.field("tick") == tick, None
    if area:
        x, y = pc.field("x"), pc.field("y")
        inside = (x >= area[0]) & (y >= area[1]) & (x <= area[2]) & (y <= area[3])
        if {"x", "y"} <= set(changing.schema.names):
            wanted, inside = wanted & inside, None
    rows = by_id(files, _scan(changing, [name for name in changing.schema.names if name in ("tick", *columns)], wanted))
    if once is not None and (others := [name for name in columns if name not in changing.schema.names]):
        rows = joined(rows, by_id(files, _scan(once, ["id", *others])))
    for batch in rows:
        yield from (part.select(columns) for part in _where(batch, inside))
