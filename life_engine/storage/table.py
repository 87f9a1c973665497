"""A layer's agents on one process, one array for each field."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property, partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import ModelError
from life_engine.base.inputs import Rows
from life_engine.base.scenario import Box
from life_engine.base.schema import AgentLayerSchema
from life_engine.base.threads import Threads
from life_engine.kernels import call_layout, directory
from life_engine.kernels.cells import LEAVING, REAL, list_by_area, make_holes
from life_engine.kernels.columns import gather, gather_in_place
from life_engine.kernels.newborn_rows import FLOAT32
from life_engine.kernels.outbox import Outbox
from life_engine.kernels.slots import WROTE_NAN, Slots
from life_engine.kernels.vectors import SPARE_ROWS
from life_engine.storage.list_heap import ListHeap

STATE = "_state"
_MAX_ROWS = 2_000_000_000  # the index counts rows in 32 bits
_FEW_ROWS = 8192  # copying so many back takes less time than swapping arrays in Python


def concatenate(batches: list[Rows]) -> Rows:
    """Join one or more `batches` with the same columns. A single batch is returned as it is, not copied."""
    return (
        batches[0] if len(batches) == 1 else {name: np.concatenate([b[name] for b in batches]) for name in batches[0]}
    )


def select(rows: Rows, which: NDArray[Any] | slice) -> Rows:
    """The `rows` that `which` picks, by their numbers or as a mask."""
    return {name: values[which] for name, values in rows.items()}


class Table:
    """One layer's agents on this process. Each row is a real agent, a shadow or a hole, which is an unused row.

    Other agents read a field through `seen`. That is the column itself, except in a phase that both changes the field
    and shows it: then it is a copy from the phase's beginning.

    The column of a list field holds addresses in the table's `heap`. Rows that enter or leave the table hold the lists
    themselves, packed.
    """

    def __init__(self, layer: AgentLayerSchema, slots: Slots, threads: Threads | None = None) -> None:
        """Make an empty table for `layer`, with its blocks among `slots`. It moves its rows on these `threads`."""
        self.layer, self.threads = layer, threads or Threads()
        self.columns: Rows = {name: np.empty(2 * SPARE_ROWS, field.type.dtype) for name, field in layer.fields.items()}
        self.columns[STATE] = np.empty(2 * SPARE_ROWS, np.uint8)
        self.seen = dict(self.columns)
        self.used = 0  # rows, of any state
        self.real = 0
        self.holes = 0
        self.next_id = 0
        self.planned_count = 0  # the population for which the index's cells were chosen
        self.listed = False  # whether the directory is up to date
        self.version = 0  # raised whenever rows come, go or move, in the table or in space
        self.row_version = 0  # raised whenever real agents come, go or change their rows
        self.is_split_by_links = False  # or else the position of an agent says which rank owns it
        self.list_fields = tuple(name for name, field in layer.fields.items() if field.type.kind == "list")
        self.heap = ListHeap(slots)
        self.block = slots.block(2 * len(self.columns))
        self.births = Outbox(slots, len(layer.fields))  # a record holds the parent's key in place of an id
        self.deaths = Outbox(slots, 1)
        self.claims = Outbox(slots, 1)
        self.directory = slots.block(directory.DIRECTORY_SLOTS)
        self._control, self._found = slots.control, Outbox(slots, 1)
        self._frozen: tuple[str, ...] = ()
        self.calls = Outbox(slots, call_layout.ARGUMENTS + max((len(h.arguments) for h in layer.handlers), default=0))
        self._position = {name: 2 * number for number, name in enumerate(self.columns)}
        self._widths = np.array([column.itemsize for column in self.columns.values()], np.int64)
        self._copies: Rows = {}
        self._spares: dict[int, tuple[NDArray[Any], int]] = {}  # by the width of an item, each with its address
        self._publish(self.columns)

    def slot(self, name: str, *, seen: bool) -> int:
        """The slot that holds the address of the column `name`, counted from the start of all slots.

        With `seen`, it is the slot for the column as other agents see it.
        """
        return self.block.offset + self._position[name] + seen

    def __getitem__(self, name: str) -> NDArray[Any]:
        return self.columns[name][: self.used]

    @property
    def capacity(self) -> int:
        """The number of rows that the columns have room for."""
        return len(self.columns[STATE])

    @cached_property
    def record_widths(self) -> NDArray[np.int64]:
        """How the words of a birth's record are stored, as `newborn_rows.write_rows` takes it."""
        dtypes = [field.type.dtype for field in self.layer.fields.values()]
        return np.array([FLOAT32 if each == np.float32 else each.itemsize for each in dtypes], np.int64)

    @property
    def in_place(self) -> int:
        """An agent that is here and has a lower id than this is in the row of that number."""
        return int(self.directory.ints[directory.IN_PLACE])

    @in_place.setter
    def in_place(self, count: int) -> None:
        self.directory.ints[directory.IN_PLACE] = count

    def note_new_order(self) -> None:
        """Note that rows have changed places."""
        self.version, self.row_version, self.in_place, self.listed = self.version + 1, self.row_version + 1, 0, False

    def reserve(self, rows: int) -> None:
        """Make room for this many `rows` in all. The columns may move in memory.

        There are a few more rows, which the index uses as scratch space and reads past the end. Raises ModelError
        beyond 2,000,000,000 rows.
        """
        if rows + SPARE_ROWS < self.capacity:
            return
        if rows > _MAX_ROWS:
            raise ModelError(f'The layer "{self.layer.name}" has {rows:,} agents on one process. Use more ranks.')
        capacity = rows + rows // 4 + 2 * SPARE_ROWS  # pages that are never written cost no memory
        self._spares.clear()
        self._copies.clear()
        for name in self.columns:
            is_copy = self.seen[name] is not self.columns[name]
            self.columns[name] = self._grown(self.columns[name], capacity)
            self.seen[name] = self._grown(self.seen[name], capacity) if is_copy else self.columns[name]
        self._publish(self.columns)

    def _grown(self, column: NDArray[Any], capacity: int) -> NDArray[Any]:
        grown = np.empty(capacity, column.dtype)
        grown[: self.used] = column[: self.used]
        return grown

    def _publish(self, names: Iterable[str]) -> None:
        self.listed = self.listed and "id" not in names
        for name in names:
            live, seen, position = self.columns[name], self.seen[name], self._position[name]
            self.block.ints[position] = address = live.ctypes.data
            self.block.ints[position + 1] = address if seen is live else seen.ctypes.data

    def append(self, rows: Rows, state: int) -> int:
        """Add `rows` at the end, all in the `state` REAL or SHADOW. Returns the number of the first."""
        first, stop = self.used, self.used + len(rows["id"])
        self.reserve(stop)
        for name in self.layer.fields:
            values = self.heap.store(rows[name]) if name in self.list_fields else rows[name]
            self.columns[name][first:stop] = values
            if self.seen[name] is not self.columns[name]:
                self.seen[name][first:stop] = values
        self.columns[STATE][first:stop] = state
        if stop > first:
            goes_on = self.in_place == first and state == REAL and np.array_equal(rows["id"], np.arange(first, stop))
            in_place = stop if goes_on else self.in_place and min(self.in_place, int(rows["id"].min()))
            self.note_appended(stop - first, state, in_place)
        return first

    def note_appended(self, count: int, state: int, in_place: int) -> None:
        """Note that a `count` of rows in this `state` have been written at the end, and the new `in_place`."""
        self.version, self.row_version = self.version + 1, self.row_version + (state == REAL)
        self.used, self.real = self.used + count, self.real + count * (state == REAL)
        self.in_place, self.listed = in_place, False

    def fill_holes(self, holes: NDArray[np.int64], agents: Rows) -> int:
        """Put real `agents` into the first of these `holes`, and append the rest. Returns how many it has filled."""
        holes = holes[: len(agents["id"])]
        if count := len(holes):
            for name in self.layer.fields:
                self.write(name, holes, agents[name][:count])
            self.columns[STATE][holes] = REAL
            self.real, self.holes = self.real + count, self.holes - count
            self.note_new_order()
        if count < len(agents["id"]):
            self.append(select(agents, slice(count, None)), REAL)
        return count

    def take(self, rows: NDArray[Any], *, seen: bool = False) -> Rows:
        """Copies of all fields in these `rows`. With `seen`, they have the values that other agents see."""
        source = self.seen if seen else self.columns
        return {name: self._unloaded(name, source[name][rows]) for name in self.layer.fields}

    def read(self, name: str, rows: NDArray[Any]) -> NDArray[Any]:
        """A copy of the field `name` in these `rows`."""
        return self._unloaded(name, self.columns[name][rows])

    def write(self, name: str, rows: NDArray[Any], values: NDArray[Any]) -> None:
        """Set the field `name` in these `rows` to `values`, which have the form that `read` gives."""
        self.columns[name][rows] = self.heap.store(values) if name in self.list_fields else values

    def note_nan(self, name: str) -> None:
        """Tell the run that Python code has given NaN to the field `name`. Compiled code does that by itself."""
        self._control.ints[WROTE_NAN] |= self.layer.is_watched(name)

    def _unloaded(self, name: str, stored: NDArray[Any]) -> NDArray[Any]:
        return self.heap.load(stored) if name in self.list_fields else stored

    def real_rows(self) -> NDArray[np.int64]:
        """The rows that hold real agents."""
        return np.flatnonzero(self[STATE] == REAL)

    def real_rows_by_area(self, area: Box, start: int, stop: int, *, inside: bool) -> NDArray[np.int64]:
        """The rows from `start` up to `stop` with real agents that are `inside` an `area`, or else outside it.

        The area's northern and eastern edges do not belong to it.
        """
        columns = self.columns
        list_by_area(columns["x"], columns["y"], columns[STATE], start, stop, area, inside, self._found.block)
        return self._found.take().ravel()

    def cut_back(self, used: int) -> None:
        """Drop the rows from the one numbered `used` on, all of which count as real agents."""
        self.real, self.used = self.real - (self.used - used), used
        self.version, self.listed, self.in_place = self.version + 1, False, min(self.in_place, used)

    def collect_lists(self) -> None:
        """Free the memory of lists that are no longer used, if there is much of it. Call it between phases."""
        if self.list_fields and self.heap.is_wasteful:
            rows = np.flatnonzero(self[STATE])
            in_use = [self.columns[name][rows] for name in self.list_fields]
            self.heap.collect(in_use)
            for name, addresses in zip(self.list_fields, in_use, strict=True):
                self.columns[name][rows] = addresses

    def vacate(self, rows: NDArray[np.int64], *, real: bool) -> None:
        """Turn these `rows` into holes. `real` says whether they hold real agents, or else shadows."""
        make_holes(np.ascontiguousarray(rows), self.columns["x"], self.columns[STATE])
        self.holes, self.listed = self.holes + len(rows), self.listed and not len(rows)
        self.real -= len(rows) if real else 0
        self.version += len(rows) > 0
        self.row_version += real and len(rows) > 0

    def reorder(self, order: NDArray[Any]) -> None:
        """Keep only the rows that `order` lists, as int32, and put them in that order."""
        self.reserve(len(order))
        if len(order) <= _FEW_ROWS:
            gather_in_place(self.block, self._widths, order, np.empty(len(order), np.int64))
        else:
            self._gather_into_spares(order)
        self.used, self.holes = len(order), 0
        self.note_new_order()

    def _gather_into_spares(self, order: NDArray[Any]) -> None:
        """Columns take turns with one spare array, to save memory."""
        ints = self.block.ints
        for name, column in self.columns.items():
            width, position = column.itemsize, self._position[name]
            if width not in self._spares:
                self._spares[width] = (spare := np.empty_like(column)), spare.ctypes.data
            (target, address), source = self._spares[width], ints.item(position)
            self.threads.each_part((self.layer.name, width), len(order), partial(gather, source, width, order, address))
            self._spares[width] = column, source
            self.columns[name] = self.seen[name] = target.view(column.dtype)
            ints[position] = ints[position + 1] = address

    def drop_spares(self) -> None:
        """Free the memory that `reorder` keeps for the next time."""
        self._spares.clear()

    def layout(self) -> NDArray[np.int64]:
        """The address and the width of each column, one after another."""
        layout = self.block.ints.copy()
        layout[1::2] = self._widths
        return layout

    def freeze(self, names: tuple[str, ...]) -> None:
        """Let other agents see the fields with these `names` as they are now, until `thaw`."""
        self._frozen = names
        for name in names:
            if name not in self._copies:
                self._copies[name] = np.empty_like(self.columns[name])
            self.threads.each_part((self.layer.name, name), self.used, partial(self._copy, name))
            if name in self.list_fields:
                rows = np.flatnonzero(self[STATE])
                self._copies[name][rows] = self.heap.duplicate(self.columns[name][rows])
            self.seen[name] = self._copies[name]
        self._publish(names)

    def _copy(self, name: str, start: int, stop: int) -> None:
        self._copies[name][start:stop] = self.columns[name][start:stop]

    def thaw(self) -> None:
        """Let other agents see the present values of the frozen fields again."""
        names, self._frozen = self._frozen, ()
        for name in names:
            self.seen[name] = self.columns[name]
            self.block.ints[self._position[name] + 1] = self.block.ints[self._position[name]]

    def update_directory(self) -> None:
        """Bring the directory up to date, by which references find their rows."""
        if not self.listed:
            self._buckets = np.empty(1 << (2 * self.used + 1).bit_length(), np.int32)
            directory.fill(self["id"], self[STATE], self._buckets)
            described = self._buckets.ctypes.data, len(self._buckets) - 1, self.columns["id"].ctypes.data
            self.directory.ints[: directory.IN_PLACE] = described
            self.listed = True

    def rows_of(self, ids: NDArray[np.int64]) -> NDArray[np.int64]:
        """The row for each of the `ids`, or -1 for an agent that is not here. Call `update_directory` first."""
        rows = np.empty(len(ids), np.int64)
        directory.find_all(self.directory, np.array(ids), rows)
        return rows

    def mark_leaving(self, row: int) -> None:
        """Note that the agent in `row` is to be removed when the phase ends. A second call does nothing."""
        if not self.is_leaving(row):
            self.columns[STATE][row] = LEAVING
            self.deaths.put(row)

    def is_leaving(self, row: int) -> bool:
        """Whether the agent in `row` is to be removed when the phase ends."""
        return bool(self.columns[STATE][row] == LEAVING)

    def real_blocks(self, names: Iterable[str], size: int) -> Iterator[Rows]:
        """Copies of the real agents' fields with these `names`, in blocks of at most `size` rows."""
        for start in range(0, self.used, size):
            span = slice(start, min(start + size, self.used))
            real = self.columns[STATE][span] == REAL
            yield {name: self._unloaded(name, self.columns[name][span][real]) for name in names}
