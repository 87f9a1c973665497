"""Streams a layer's agents in the order of their ids, so that an export is the same for any number of ranks.

`layer` names a layer of the `results`, and `tick` or the rising `ticks` are ticks at which it was stored. An `area`
keeps only the agents within (xmin, ymin, xmax, ymax), edges included. `scratch` is a folder for a large sort, and None
stands for the system's temporary folder.
"""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
import pyarrow.parquet as pq

from life_engine.results.delimited import csv_blocks
from life_engine.results.reader import Results
from life_engine.results.sorting import by_id, joined

Box = tuple[float, float, float, float]
_BATCH_ROWS = 1 << 15
_HELD_BYTES, _MOST_TICKS = 16 << 20, 1024


def _where(batch: pa.RecordBatch, wanted: pc.Expression | None) -> list[pa.RecordBatch]:
    return [batch] if wanted is None else list(pa.table(batch).filter(wanted).to_batches())


def _scan(dataset: ds.Dataset, columns: list[str], wanted: pc.Expression | None = None) -> Iterator[pa.RecordBatch]:
    """File by file, since Arrow's own scanner holds several row groups at a time."""
    for path in dataset.files:
        with pq.ParquetFile(path, buffer_size=1 << 16, pre_buffer=False) as file:
            for batch in file.iter_batches(_BATCH_ROWS, columns=columns, use_threads=False):
                yield from _where(batch, wanted)


def schema_of(results: Results, layer: str, tick: int) -> pa.Schema:
    """All columns of the layer's rows: tick, time, and then the stored fields."""
    known = {
        field.name: field for part in results.agent_parts(layer, tick) if part is not None for field in part.schema
    }
    return pa.schema([known[name] for name in ("tick", "time", *(field.name for field in results.layer(layer).fields))])


def _picked(
    changing: ds.Dataset, wanted: pc.Expression, columns: list[str], area: Box | None
) -> tuple[Iterator[pa.RecordBatch], pc.Expression | None]:
    """The wanted rows. If positions are stored once, also the filter for the area, to apply after the join."""
    inside = None
    if area:
        x, y = pc.field("x"), pc.field("y")
        inside = (x >= area[0]) & (y >= area[1]) & (x <= area[2]) & (y <= area[3])
        if {"x", "y"} <= set(changing.schema.names):
            wanted, inside = wanted & inside, None
    return _scan(changing, [name for name in changing.schema.names if name in ("tick", *columns)], wanted), inside


def _completed(
    rows: Iterable[pa.RecordBatch], once: ds.Dataset | None, names: list[str], scratch: Path | None
) -> Iterable[pa.RecordBatch]:
    return joined(rows, by_id(_scan(once, ["id", *names]), scratch)) if once is not None and names else rows


def agent_batches(
    results: Results, layer: str, tick: int, columns: list[str], area: Box | None, scratch: Path | None
) -> Iterator[pa.RecordBatch]:
    """The agents at one tick, sorted by id, with the given `columns`, which must include id, x and y."""
    changing, once = results.agent_parts(layer, tick)
    found, inside = _picked(changing, pc.field("tick") == tick, columns, area)
    for batch in _completed(
        by_id(found, scratch), once, [n for n in columns if n not in changing.schema.names], scratch
    ):
        yield from (part.select(columns) for part in _where(batch, inside))


def _together(
    results: Results, layer: str, ticks: Sequence[int], columns: list[str], area: Box | None, scratch: Path | None
) -> list[pa.RecordBatch] | None:
    """Several ticks from one reading of the chunks that they share. None if they are too large to hold."""
    changing, once = results.agent_parts(layer, ticks[0], ticks[-1])
    found, inside = _picked(changing, pc.field("tick").isin(ticks), columns, area)
    held, size = [], 0
    for batch in found:
        held.append(batch)
        if (size := size + batch.nbytes) > _HELD_BYTES:
            return None
    if not any(held):
        return []
    rows = pa.concat_batches(held)
    rows = rows.take(np.lexsort((np.asarray(rows["id"]), np.asarray(rows["tick"]))))
    if others := [name for name in columns if name not in changing.schema.names]:
        ids, places = np.unique(np.asarray(rows["id"]), return_inverse=True)
        known = pa.concat_batches(list(_completed([pa.record_batch({"id": ids})], once, others, scratch)))
        for name in others:
            rows = rows.append_column(name, known[name].take(places))
    parts = (rows.slice(start, _BATCH_ROWS) for start in range(0, len(rows), _BATCH_ROWS))
    return [each.select(columns) for part in parts for each in _where(part, inside)]


def _in_turn(
    results: Results, layer: str, ticks: Sequence[int], columns: list[str], area: Box | None, scratch: Path | None
) -> Iterator[pa.RecordBatch]:
    """Read as many ticks at a time as fit in memory, since a small layer has hundreds of them in a chunk."""
    done, count = 0, _MOST_TICKS
    while some := ticks[done : done + count]:
        if len(some) == 1:
            yield from agent_batches(results, layer, some[0], columns, area, scratch)
        elif (batches := _together(results, layer, some, columns, area, scratch)) is not None:
            yield from batches
        else:
            count = len(some) // 2
            continue
        done, count = done + len(some), min(_MOST_TICKS, count + 1 + count // 8)


def agent_rows(
    results: Results,
    layer: str,
    ticks: Sequence[int],
    columns: list[str] | None = None,
    area: Box | None = None,
    scratch: Path | None = None,
) -> pa.RecordBatchReader:
    """A reader of the agents at one or more ticks, sorted by tick and then by id.

    `columns` must include id, x and y. None stands for all columns.
    """
    whole = schema_of(results, layer, ticks[0])
    schema = pa.schema([whole.field(name) for name in columns or whole.names])
    return pa.RecordBatchReader.from_batches(schema, _in_turn(results, layer, ticks, schema.names, area, scratch))


def agents_csv(results: Results, layer: str, ticks: Sequence[int]) -> Iterator[bytes]:
    """Stream all columns of the agents as CSV, sorted by tick and then by id."""
    return csv_blocks(agent_rows(results, layer, ticks))


def indicators_csv(results: Results) -> Iterator[bytes]:
    """Stream the indicators that are numbers as CSV, with a row for each tick."""
    numbers = [each.name for each in results.manifest.indicators if not (each.histogram or each.grid)]
    return csv_blocks(results.indicators().select(["tick", "time", *numbers]).to_reader())
