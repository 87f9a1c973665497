"""Reads stored agents a batch at a time, so that memory does not grow with the population.

A model wrote the files, so whatever is wrong with them ends as one plain error. `results` are those of one run, `layer`
names a layer of agents in them, and `rows` is a batch of its stored states.
"""

from __future__ import annotations

import functools
import operator
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.dataset as ds
from numpy.typing import NDArray

from deimos.names import match_name
from deimos.parallel import in_order
from deimos.scenario import Bounds
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.expressions.tree import Node
from life_engine.base.expressions.types import Kind
from life_engine.results.reader import Results, tick_filters
from shuttle.language.context import Context, Value, as_type
from shuttle.language.evaluation import evaluate
from shuttle.language.syntax import parse

Floats = NDArray[np.float64]
Ids = NDArray[np.int64]

DAMAGED = "The stored results are damaged, so they cannot be shown. Start the run again."
_GOLDEN = np.uint64(0x9E3779B97F4A7C15)  # 2^64 over the golden ratio, whose multiples spread most evenly
_BATCH_ROWS = 1 << 18
_UNBUFFERED = ds.ParquetFragmentScanOptions(pre_buffer=False)
_MOST_SPARSE_IDS = 20_000_000


@contextmanager
def reading() -> Iterator[None]:
    """Inside a `with` block, turn the errors that damaged files can cause into one UserError."""
    try:
        yield
    except (pa.ArrowException, OSError, LookupError, TypeError, ValueError, OverflowError) as error:
        raise UserError(DAMAGED) from error


def _columns_in(node: Node) -> set[str]:
    return {node.word} if node.kind == "column" else set().union(*map(_columns_in, node.parts))


class Formula:
    """An expression of the mapping language over a layer's stored fields, `tick` and `time`.

    Attributes:
        columns: The columns that a batch must have for the expression to be evaluated.
        reads_text: Whether any of them is a text field.
    """

    def __init__(self, text: str, results: Results, layer: str) -> None:
        """Parse `text`. Raises UserError if it is not an expression, or names a list or an unknown field."""
        self.text = text
        self._names = ["tick", "time", *(each.name for each in results.layer(layer).fields)]
        with self._named():
            self._tree = parse(text)
            self.columns = {match_name(word, self._names) or word for word in _columns_in(self._tree)}
            require_fields(results, layer, self.columns - {"tick", "time"})
        self.reads_text = any(each.type == "text" for each in results.layer(layer).fields if each.name in self.columns)

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except UserError as error:
            raise UserError(f'In "{self.text[:80]}": {error.message}') from None

    def _value(self, rows: pa.RecordBatch, wanted: Kind | None = None) -> Value:
        def column(name: str) -> pa.ChunkedArray:
            return pa.chunked_array([decoded(rows[name])])

        with self._named():
            value = evaluate(self._tree, Context(rows.num_rows, np.random.default_rng(0), self._names, column))
            return as_type(value, wanted or value.type, self._tree).for_rows(rows.num_rows)

    def numbers(self, rows: pa.RecordBatch) -> Floats:
        """The value for each row as a float, with NaN where it is missing."""
        if self.text in self.columns and pa.types.is_floating(rows[self.text].type):
            return floats(rows, self.text)
        value = self._value(rows, "number")
        return np.where(value.missing, np.nan, value.data).astype(np.float64, copy=False)

    def holds(self, rows: pa.RecordBatch) -> NDArray[np.bool_]:
        """Whether the condition is true for each row. A missing value counts as false."""
        value = self._value(rows, "condition")
        return np.asarray(value.data & ~value.missing)

    def groups(self, rows: pa.RecordBatch) -> pa.DictionaryArray:
        """The value for each row, of any type, dictionary-encoded. A missing value is null."""
        if self.text in self.columns:
            return compacted(rows[self.text]) if self.reads_text else rows[self.text].dictionary_encode()
        value = self._value(rows)
        return pa.array(value.data, mask=np.array(value.missing)).dictionary_encode("encode")


def decoded(column: pa.Array) -> pa.Array:
    """`column` as plain text if it is an enum or a text field, and otherwise unchanged."""
    return column.dictionary_decode() if pa.types.is_dictionary(column.type) else column


def compacted(column: pa.DictionaryArray) -> pa.DictionaryArray:
    """The `column` of a text field with only the texts that it holds, sorted. A chunk lists those of all its ticks."""
    used = column.dictionary.take(pc.unique(column.indices)).sort()
    return pa.DictionaryArray.from_arrays(pc.index_in(column.dictionary, used).take(column.indices), used)


def require_fields(results: Results, layer: str, names: Iterable[str]) -> None:
    """Raise UserError unless all `names` are stored fields of the layer that hold one value each."""
    known, wanted = {each.name: each.type for each in results.layer(layer).fields}, set(names)
    if unknown := wanted - known.keys():
        name = min(unknown)
        raise UserError(f'"{layer}" has no stored field "{name}".{did_you_mean(name, known)}')
    if lists := [name for name in wanted if known[name] == "list"]:
        raise UserError(f'"{min(lists)}" is a list, and one value for each agent is needed here. Choose another field.')


def _is_number(kind: pa.DataType) -> bool:
    return bool(pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_boolean(kind))


def _is_valid(name: str, column: pa.Array, declared: str | None) -> bool:
    """Whether a column has its `declared` type. Only a reference may have nulls, where it names no agent."""
    kind = column.type
    if declared == "reference":
        return bool(kind == pa.int64())
    if column.null_count:
        return False
    if name in ("id", "tick", "time"):
        return bool(kind == (pa.timestamp("ms") if name == "time" else pa.int64()))
    if name in ("x", "y"):
        return bool(pa.types.is_floating(kind))
    if declared == "text":
        return bool(pa.types.is_dictionary(kind) and kind.value_type == pa.string())
    if declared == "list":
        return bool(pa.types.is_large_list(kind) and (_is_number(kind.value_type) or kind.value_type == pa.string()))
    if pa.types.is_dictionary(kind):
        return all(isinstance(each, str) and each.isidentifier() for each in column.dictionary.to_pylist())
    return _is_number(kind)


@dataclass(frozen=True)
class Selection:
    """Some of a layer's stored rows. What is stored never changes, so this can be the key of a cache.

    Attributes:
        folder: The folder of `results`, which stands for them when selections are compared.
        tick: The first tick.
        last_tick: The last tick, which is included.
        where: A condition in the mapping language, or None for all agents.
        box: The bounds that the agents lie in, or None for everywhere.
    """

    results: Results = field(compare=False)
    folder: Path
    layer: str
    tick: int
    last_tick: int
    where: str | None = None
    box: Bounds | None = None

    @classmethod
    def at(
        cls, results: Results, layer: str, tick: int, where: str | None = None, box: Bounds | None = None
    ) -> Selection:
        """The agents at one stored `tick` that meet the condition `where` and lie in `box`, if those are given."""
        return cls(results, results.folder, layer, tick, tick, where, box)

    def formula(self, text: str) -> Formula:
        """Parse the expression `text` over this layer's fields."""
        return Formula(text, self.results, self.layer)

    def stored_rows(self) -> int:
        """How many agents are stored at the first tick, before `where` and `box` are applied."""
        with reading():
            return int(self.results.agent_parts(self.layer, self.tick)[0].count_rows())

    def ids(self) -> Ids:
        """The ids of the selected rows, in no fixed order."""
        return np.concatenate([np.empty(0, np.int64), *(rows["id"].to_numpy() for rows in self.batches(["id"]))])

    def batches(
        self, columns: Iterable[str], ticks: Sequence[int] | None = None, agent: int | None = None
    ) -> Iterator[pa.RecordBatch]:
        """The selected rows with at least `columns`, in no fixed order. No batch is empty.

        `ticks` narrows them to those ticks, and `agent` to that id. Row groups that cannot match are not read.
        """
        where = self.formula(self.where) if self.where else None
        names = sorted({*columns, *(where.columns if where else ())}) or ["id"]
        with reading():
            for rows in self._joined(names, ticks, agent):
                kept = rows.filter(where.holds(rows)) if where else rows
                if kept.num_rows:
                    yield kept

    def _joined(self, names: list[str], ticks: Sequence[int] | None, agent: int | None) -> Iterator[pa.RecordBatch]:
        states, once = self.results.agent_parts(self.layer, self.tick, self.last_tick)
        fields = self.results.layer(self.layer).fields
        constant = {each.name for each in fields if each.constant}
        types = {each.name: each.type for each in fields if each.name not in ("id", "x", "y", "tick", "time")}
        scan = functools.partial(_scan, types=types)
        tests = {"id": pc.field("id") == agent} if agent is not None else {}
        if self.box:
            for name, (low, high) in {"x": self.box[::2], "y": self.box[1::2]}.items():
                tests[name] = (pc.field(name) >= low) & (pc.field(name) <= high)
        changing = [test for name, test in tests.items() if name not in constant]
        changing += tick_filters(states.files, self.tick, self.last_tick)
        changing += [pc.field("tick").isin(ticks)] if ticks else []
        if once is None or not constant & {*names, *tests}:
            yield from scan(states, names, changing)
            return
        wanted = ["id", *(name for name in names if name in constant)]
        found = list(scan(once, wanted, [test for name, test in tests.items() if name in {"id", *constant}]))
        if not found:
            return
        known = pa.concat_batches(found)
        place_of = places_in(known["id"].to_numpy())
        for rows in scan(states, ["id", *(name for name in names if name not in wanted)], changing):
            places = place_of(rows["id"].to_numpy())
            if (places < 0).any():
                rows, places = rows.filter(places >= 0), places[places >= 0]
            yield pa.record_batch({n: known[n].take(places) if n in constant else rows[n] for n in names})


def _scan(
    dataset: ds.Dataset, names: list[str], tests: list[pc.Expression], types: Mapping[str, str] | None = None
) -> Iterator[pa.RecordBatch]:
    """Read a few row groups at a time. Arrow's scanner would run ahead of the consumer, and keep all that it reads."""
    only = functools.reduce(operator.and_, tests) if tests else None
    files = (dataset.format.make_fragment(path, dataset.filesystem) for path in dataset.files)
    groups = (group for file in files for group in file.split_by_row_group(only, dataset.schema))

    def read(group: ds.Fragment) -> pa.Table:
        return group.to_table(dataset.schema, names, only, _BATCH_ROWS, fragment_scan_options=_UNBUFFERED)

    for rows in (rows for table in in_order(read, groups) for rows in table.to_batches()):
        if not all(_is_valid(name, rows[name], (types or {}).get(name)) for name in names):
            raise UserError(DAMAGED)
        if rows.num_rows:
            yield rows


def places_in(known: Ids) -> Callable[[Ids], NDArray[np.signedinteger]]:
    """A function from ids to their indices in `known`, or -1. Ids count up, so a lookup table usually fits."""
    low, high = (int(known.min()), int(known.max())) if len(known) else (0, 0)
    if high - low < max(8 * len(known), _MOST_SPARSE_IDS):
        width = np.int32 if len(known) < 2**31 else np.int64
        table: NDArray[np.signedinteger] = np.full(high - low + 3, -1, width)
        table[known - (low - 1)] = np.arange(len(known), dtype=table.dtype)
        return lambda ids: table.take(ids - (low - 1), mode="clip")
    order = np.argsort(known)
    ordered = known[order]

    def search(ids: Ids) -> NDArray[np.signedinteger]:
        found = ordered.searchsorted(ids).clip(max=len(order) - 1)
        return np.where(ordered[found] == ids, order[found], -1)

    return search


def scrambled(numbers: Ids | NDArray[np.uint64]) -> NDArray[np.uint64]:
    """A hash of each of the `numbers`, in which no pattern of theirs shows. Different numbers get different hashes."""
    keys = (numbers.view(np.uint64) + np.uint64(1)) * _GOLDEN
    for _ in range(2):
        keys ^= keys >> np.uint64(32)
        keys *= _GOLDEN
    return keys


class EvenSample:
    """A sample of the `budget` rows whose ids hash lowest, so an agent stays in it as time passes or the view
    narrows.

    Attributes:
        seen: How many rows were added in all.
    """

    def __init__(self, budget: int) -> None:
        self.seen = 0
        self._budget, self._held = budget, 0
        self._limit = np.uint64(2**64 - 1)
        self._parts: list[tuple[NDArray[np.uint64], pa.Table]] = []

    def add(self, rows: pa.RecordBatch, keys: NDArray[np.uint64] | None = None) -> None:
        """Offer rows to the sample. Unless `keys` gives their hashes, their `id` is hashed, and any `tick` with it."""
        self.seen += rows.num_rows
        if keys is None:
            keys = rows["id"].to_numpy().view(np.uint64) * _GOLDEN
            if "tick" in rows.schema.names:
                keys += rows["tick"].to_numpy().view(np.uint64) * np.uint64(0x6A09E667F3BCC909)
        kept = np.flatnonzero(keys <= self._limit)
        self._parts.append((keys[kept], pa.table(rows.take(kept))))
        self._held += len(kept)
        if self._held > 2 * self._budget:
            self._shrink()

    def _shrink(self) -> None:
        keys = np.concatenate([keys for keys, _ in self._parts])
        with reading():
            rows = pa.concat_tables(rows for _, rows in self._parts)
            if len(keys) > self._budget:
                kept = np.argpartition(keys, self._budget - 1)[: self._budget]
                keys, rows = keys[kept], rows.take(kept)
                self._limit = keys.max()
        self._parts, self._held = [(keys, rows)], len(keys)

    def rows(self) -> pa.RecordBatch | None:
        """The sample in the order of its hashes, so that the same agent is drawn on top each time. None if empty."""
        if not self._held:
            return None
        self._shrink()
        keys, rows = self._parts[0]
        return rows.take(np.argsort(keys)).combine_chunks().to_batches()[0]


def even_sample(batches: Iterable[pa.RecordBatch], budget: int) -> tuple[pa.RecordBatch | None, int]:
    """An EvenSample of at most `budget` rows of `batches`, or None if they are empty, and the number of all rows."""
    sample = EvenSample(budget)
    for rows in batches:
        sample.add(rows)
    return sample.rows(), sample.seen


def floats(rows: pa.RecordBatch, name: str) -> Floats:
    """The field `name` as numbers: 0 and 1 for a truth value, an index for an enum or text, NaN for no agent."""
    column = rows[name].indices if pa.types.is_dictionary(rows[name].type) else rows[name]
    return np.asarray(column.to_numpy(zero_copy_only=False), np.float64)
