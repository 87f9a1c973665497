"""Streams a layer's agents at one tick."""

from __future__ import annotations

from collections.abc import Iterator

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from life_engine.results.reader import Results
from services.exports.geotiff import Box
from services.exports.sorting import by_id, joined
from services.files import Files

_BATCH_ROWS = 1 << 15


def _scan(dataset: ds.Dataset, columns: list[str]) -> Iterator[pa.RecordBatch]:
    """Little is read ahead, since a slow download would pile it up."""
    batches: Iterator[pa.RecordBatch] = dataset.to_batches(
        columns=columns,
        batch_size=_BATCH_ROWS,
        batch_readahead=1,
        fragment_readahead=1,
        fragment_scan_options=ds.ParquetFragmentScanOptions(pre_buffer=False),
        use_threads=False,
    )
    return batches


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
    inside = None
    if area:
        x, y = pc.field("x"), pc.field("y")
        inside = (x >= area[0]) & (y >= area[1]) & (x <= area[2]) & (y <= area[3])
        if {"x", "y"} <= set(changing.schema.names):
            changing, inside = changing.filter(inside), None
    rows = by_id(files, _scan(changing, [name for name in columns if name in changing.schema.names]))
    if once is not None and (others := [name for name in columns if name not in changing.schema.names]):
        rows = joined(rows, by_id(files, _scan(once, ["id", *others])))
    for batch in rows:
        yield (batch if inside is None else batch.filter(inside)).select(columns)
