"""Reads stored links a batch at a time. A model wrote them, so nothing in them is trusted."""

from __future__ import annotations

import bisect
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from functools import cached_property
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

from life_engine.base.arrays import arrow_of
from life_engine.base.errors import UserError, did_you_mean
from life_engine.results.manifest import AGENTS, CHUNK, ENDS, chunk_name
from life_engine.results.reader import Results, among
from life_engine.results.records import is_own_file

_BATCH_ROWS = 1 << 16


def _has_type(kind: pa.DataType, declared: str) -> bool:
    if declared in ("enum", "text"):
        return bool(pa.types.is_dictionary(kind) and kind.value_type == pa.string())
    tests = {"float": pa.types.is_floating, "int": pa.types.is_integer, "bool": pa.types.is_boolean}
    return declared in tests and bool(tests[declared](kind))


class LinkReader:
    """One layer of links in a run's results.

    Attributes:
        results: The run's results.
        stored: What is stored of the layer.
        ticks: The ticks at which it has been stored so far, in rising order.
    """

    def __init__(self, results: Results, name: str) -> None:
        """Open the layer `name` of `results`. Raises UserError if they have no such layer of links."""
        layers = {each.name: each for each in results.manifest.links}
        if name not in layers:
            raise UserError(f'The results have no layer of links "{name}".{did_you_mean(name, layers)}')
        self.results, self.stored = results, layers[name]
        self.ticks = results.manifest.stored_ticks(self.stored)
        self._folder = results.folder / AGENTS / name

    @property
    def agent_layers(self) -> list[str]:
        """The layer of agents at the links' tails, and the one at their heads if that is another."""
        return list(dict.fromkeys([self.stored.tails, self.stored.heads]))

    def stored_tick(self, tick: int | None = None) -> int:
        """Give `tick`, or the latest stored tick if it is None. Raises UserError if the links were not stored then."""
        return among(self.ticks, tick, f'layer "{self.stored.name}"')

    def ticks_with_agents(self) -> list[int]:
        """The ticks at which the links and also their agents have been stored so far, in rising order."""
        agents = (self.results.manifest.stored_ticks(self.results.layer(name)) for name in self.agent_layers)
        return sorted(set(self.ticks).intersection(*agents))

    def tick_with_agents(self, tick: int | None = None) -> int:
        """As `stored_tick` for `tick`, but the links' agents must have been stored then too."""
        return among(self.ticks_with_agents(), tick, f'layer "{self.stored.name}", together with its agents,')

    def require_fields(self, names: Sequence[str]) -> None:
        """Raise UserError unless all `names` are stored columns of the links."""
        known = [*ENDS, *(field.name for field in self.stored.fields)]
        if unknown := [name for name in names if name not in known]:
            advice = did_you_mean(unknown[0], known)
            raise UserError(f'The layer "{self.stored.name}" has no stored field "{unknown[0]}".{advice}')

    def damaged(self) -> UserError:
        """The error to raise if the files cannot be what an engine wrote."""
        return UserError(f'The stored links of "{self.stored.name}" are damaged or missing, so they cannot be read.')

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, ValueError) as error:
            raise self.damaged() from error

    @cached_property
    def _changes(self) -> list[int]:
        """The ticks that have a file. They are counted, since an older file would stand in for a lost one."""
        with self._reading():
            spans = filter(None, (CHUNK.fullmatch(path.name) for path in self._folder.iterdir()))
            ticks = sorted(tick for span in spans if (tick := int(span[1])) <= self.stored.last_tick)
        if len(ticks) != self.stored.files:
            raise self.damaged()
        return ticks

    def file(self, tick: int) -> Path:
        """The file with the links of the stored `tick`. Ticks between which they did not change have the same."""
        if not (place := bisect.bisect_right(self._changes, tick)):
            raise self.damaged()
        written = self._changes[place - 1]
        if not is_own_file(path := self._folder / chunk_name(written, written, 0), self.results.folder):
            raise self.damaged()
        return path

    @contextmanager
    def _open(self, tick: int) -> Iterator[pq.ParquetFile]:
        with self._reading(), pq.ParquetFile(self.file(tick), buffer_size=1 << 16, pre_buffer=False) as file:
            schema, fields = file.schema_arrow, self.stored.fields
            if (
                schema.names != [*ENDS, *(field.name for field in fields)]
                or len(set(schema.names)) < len(schema.names)
                or schema.types[:2] != [pa.int64()] * 2
                or not all(_has_type(kind, field.type) for kind, field in zip(schema.types[2:], fields, strict=True))
            ):
                raise self.damaged()
            yield file

    def schema(self, tick: int) -> pa.Schema:
        """The columns at the stored `tick`: tail, head, and then the fields."""
        with self._open(tick) as file:
            return file.schema_arrow

    def count(self, tick: int) -> int:
        """The number of links at the stored `tick`."""
        with self._open(tick) as file:
            return int(file.metadata.num_rows)

    def batches(self, tick: int, fields: Sequence[str] = ()) -> Iterator[pa.RecordBatch]:
        """The links at the stored `tick`, sorted by tail and head, with those two columns and then the `fields`."""
        self.require_fields(fields)
        names = list(dict.fromkeys([*ENDS, *fields]))
        with self._open(tick) as file:
            for group in range(file.num_row_groups):  # one by one, since the reader keeps what it has read of several
                for batch in file.iter_batches(_BATCH_ROWS, [group], names, use_threads=False):
                    batch.validate(full=True)
                    if any(column.null_count for column in batch.columns):
                        raise self.damaged()
                    yield batch.select(names)

    def rows(self, ticks: Sequence[int], fields: Sequence[str] = ()) -> pa.RecordBatchReader:
        """The links at the stored `ticks` as one table: tick, time, tail, head, and the `fields`, or else all."""
        self.require_fields(fields)
        whole = self.schema(ticks[0])
        own = pa.schema([whole.field(name) for name in dict.fromkeys([*ENDS, *(fields or whole.names)])])
        schema = pa.schema([("tick", pa.int64()), ("time", pa.timestamp("ms")), *own])
        with self._reading():
            times = self.results.times(ticks)

        def dated() -> Iterator[pa.RecordBatch]:
            for tick, time in zip(ticks, times, strict=True):
                for batch in self.batches(tick, own.names):
                    if batch.schema.types != own.types:
                        raise self.damaged()
                    stamps = [arrow_of(np.full(len(batch), each)) for each in (np.int64(tick), time)]
                    yield pa.record_batch([*stamps, *batch.columns], schema=schema)

        return pa.RecordBatchReader.from_batches(schema, dated())
