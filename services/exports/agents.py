"""Reads a layer's agents in the order of their ids, so that an export is the same for any number of ranks."""

from __future__ import annotations

import itertools
from collections.abc import Iterator

import duckdb
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds

from life_engine.results.reader import Results
from services.exports.geotiff import Box
from services.files import Files

_BATCH_ROWS = 1 << 15
_SORTED_IN_MEMORY_BYTES = 24 << 20
_SORT_MEMORY = "128MB"  # beyond it, the sort uses the scratch folder


def scan(results: Results, layer: str, tick: int, columns: list[str], area: Box | None) -> Iterator[pa.RecordBatch]:
    """In no fixed order. Nothing is read ahead, since a slow download would pile it up."""
    inside = None
    if area:
        x, y = pc.field("x"), pc.field("y")
        inside = (x >= area[0]) & (y >= area[1]) & (x <= area[2]) & (y <= area[3])
    batches: Iterator[pa.RecordBatch] = results.agents(layer, tick).to_batches(
        columns=columns,
        filter=inside,
        batch_size=_BATCH_ROWS,
        batch_readahead=1,
        fragment_readahead=1,
        fragment_scan_options=ds.ParquetFragmentScanOptions(pre_buffer=False),
        use_threads=False,
    )
    return batches


def by_id(files: Files, batches: Iterator[pa.RecordBatch], schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    held, size = [], 0
    for batch in batches:
        held.append(batch)
        if (size := size + batch.nbytes) > _SORTED_IN_MEMORY_BYTES:
            yield from _by_id_on_disk(files, itertools.chain(held, batches), schema)
            return
    yield from pa.Table.from_batches(held, schema).sort_by("id").to_batches()


def _by_id_on_disk(files: Files, batches: Iterator[pa.RecordBatch], schema: pa.Schema) -> Iterator[pa.RecordBatch]:
    with files.scratch() as folder:
        config = {"memory_limit": _SORT_MEMORY, "temp_directory": str(folder), "threads": "1"}
        with duckdb.connect(config=dict(config)) as database:
            database.register("agents", pa.RecordBatchReader.from_batches(schema, batches))
            ordered = database.sql(f"select * from agents order by #{schema.names.index('id') + 1}")
            for batch in ordered.to_arrow_reader(_BATCH_ROWS):
                yield batch.rename_columns(schema.names).cast(schema)
