"""The links of one layer that a rank holds, by the ids of their agents."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Links, Rows
from life_engine.base.schema import LinkSchema
from life_engine.kernels import arena, link_columns, links, outbox
from life_engine.kernels.adjacency import NODE_BYTES, PAGE, SIDE_SLOTS
from life_engine.kernels.outbox import Outbox, words_at
from life_engine.kernels.slots import Block, Own, Slots
from life_engine.storage.table import concatenate

BLOCK = 1 << 18  # links
_TOLERATED_BYTES = 1 << 20  # of garbage, however few links there are


def links_of(columns: Rows) -> Links:
    """The links in `columns`, which have the form that `LinkStore.columns` gives."""
    fields = {name: values for name, values in columns.items() if name not in ("tail", "head")}
    return Links(columns["tail"], columns["head"], fields)


def joined(parts: Iterable[Links]) -> Links:
    """The links of all `parts`, which have the same fields. A single part is given as it is, not copied."""
    if len(whole := [each for each in parts if each.count]) < 2:
        return whole[0] if whole else Links(np.empty(0, np.int64), np.empty(0, np.int64))
    parts = (each.part(slice(None)) for each in whole)  # which spreads out a value that serves all links
    return links_of(concatenate([{"tail": each.tails, "head": each.heads, **each.columns} for each in parts]))


class LinkStore:
    """Owns the memory that `kernels.links` describes.

    Attributes:
        schema: What the links are like.
        block: Their block of slots.
        tails: The side on which they are entered under their tails.
        heads: The side of their heads. It is the same block if the ends can change places.
        width: The words of an entry.
        posted: The edits that wait for the end of a simultaneous phase.
        applied: The edits of turns, while other ranks have not heard of them.
        generation: Raised whenever the links' records move.
        is_split: Whether other ranks hold links that this one lacks.
    """

    is_split = False

    def __init__(self, schema: LinkSchema, slots: Slots) -> None:
        """Start with no links of this `schema`, and a block among `slots`."""
        self.schema, self.block, self.generation = schema, slots.block(links.LINK_SLOTS), 0
        self._sides = [
            self.block.part(links.FIRST_SIDE + number * SIDE_SLOTS, SIDE_SLOTS)
            for number in range(2 - schema.is_symmetric)
        ]
        self.tails, self.heads = self._sides[0], self._sides[-1]
        self.width, self._words = 1 + bool(schema.fields), links.FIELDS + len(schema.fields)
        self.block.ints[: links.COUNT] = self.tails, self.heads, self.width, self._words
        self.block.ints[links.MAY_CHANGE] = True
        self.posted, self.applied = (
            Outbox(self.block.part(slot, 3), links.RECORD + self._words) for slot in (links.POSTED, links.APPLIED)
        )
        slots.own[self.posted.block.offset] = Own.RECORDS
        self._arrays = [Outbox(each.part(0, 3), 1) for each in (*self._sides, self.block.part(links.SUMS, 3))]
        self._memory, self._kept_bytes = arena.Arena(self.block.part(links.MEMORY, arena.ARENA_SLOTS)), 0
        self._control = slots.control

    @property
    def count(self) -> int:
        """The number of links, wherever they are."""
        return self.held + int(self.block.ints[links.ELSEWHERE])

    @property
    def held(self) -> int:
        """The number of links that this rank holds."""
        return int(self.block.ints[links.COUNT])

    @property
    def edits(self) -> int:
        """A number that rises whenever a link or one of its fields changes. It may differ between ranks."""
        return int(self.block.ints[links.EDITS])

    def sides_of(self, layer: str) -> list[Block]:
        """The sides on which links are entered under the agents of `layer`."""
        ends = (self.tails, self.schema.tails), (self.heads, self.schema.heads)
        return list(dict.fromkeys(side for side, name in ends if name == layer))

    def fill(self, given: Links) -> None:
        """Replace all links with those `given`, whose ids are known to be right. Other fields get their defaults."""
        self._build(given)

    def _build(self, given: Links) -> None:
        self._memory.start_anew()
        self._memory.free_earlier()
        for array in self._arrays:
            array.block.ints[outbox.USED] = 0
        count, records = len(given.tails), 0
        pages = min(int(max(given.tails.max(), given.heads.max())) // PAGE + 1, 2 * count) if count else 0
        needed = len(self._sides) * pages * PAGE * NODE_BYTES // 8 + count * (2 * self.width + self._words)
        self._memory.begin_with(2 * needed)  # with room to grow, which costs no memory until it is used
        if self.schema.fields and count:
            records = arena.allocate(self._memory.block, count * self._words)
            self._write(given, words_at(records, count * self._words).reshape(count, self._words))
        ends = (self.tails, given.tails, given.heads), (self.heads, given.heads, given.tails)
        starts = range(0, count, BLOCK)
        for side, ids, _ in ends:
            for start in starts:
                link_columns.count_entries(self.block, side, ids[start : start + BLOCK].astype(np.int64))
        for side in self._sides if count else ():
            link_columns.make_room(self.block, side)
        for side, *columns in reversed(ends):  # if links come sorted, so do the entries
            for start in starts:
                ids, others = (each[start : start + BLOCK].astype(np.int64) for each in columns)
                link_columns.append_entries(self.block, side, ids, others, records + 8 * self._words * start)
        counts = [link_columns.sort_entries(self.block, side) if count else 0 for side in self._sides]
        self.block.ints[links.COUNT] = counts[0]
        self.block.ints[links.EDITS] += count + 1
        self._kept_bytes, self.generation = self._memory.used_bytes, self.generation + 1

    def _write(self, given: Links, records: NDArray[np.int64]) -> None:
        records[:, links.TAIL], records[:, links.HEAD] = given.tails, given.heads
        if self.schema.is_symmetric:
            records[:, : links.FIELDS].sort(axis=1)
        for word, (name, field) in enumerate(self.schema.fields.items(), links.FIELDS):
            if name in given.columns or field.default is not None:
                values = given.columns[name] if name in given.columns else field.type.encode(field.default)
                records.view(field.type.word)[:, word] = np.asarray(values, field.type.dtype)

    def edit(self, kind: int, given: Links) -> None:
        """Add or remove the `given` links at once, as the `kind` of edit says."""
        edits = np.zeros((len(given.tails), self.posted.width), np.int64)
        edits[:, links.KIND] = kind
        self._write(given, edits[:, links.RECORD :])
        self.apply(edits)

    def apply(self, edits: NDArray[np.int64], order: NDArray[np.int64] | None = None) -> None:
        """Carry out `edits`, one in each row, in this `order` or else as they stand."""
        if len(edits):
            links.apply_all(self.block, edits.ravel(), np.arange(len(edits)) if order is None else order)

    def remove_agents(self, layer: str, ids: NDArray[np.int64]) -> NDArray[np.int64]:
        """Remove all links of the agents of `layer` with these `ids`. On several ranks, it gives those edits."""
        for side in self.sides_of(layer) if len(ids) else ():
            links.remove_agents(self._control, self.block, side, ids)
        return self.applied.take()

    def blocks(self, reader: int | None = None) -> Iterator[Rows]:
        """Like `held_blocks`, for all links. `reader` matters only where they are split."""
        return self.held_blocks()

    def held_blocks(self) -> Iterator[Rows]:
        """The columns "tail" and "head" and the fields as they are stored, sorted by tail and head, in parts."""
        records, tail, place, left = np.empty((min(self.held, BLOCK), self._words), np.int64), 0, 0, self.held
        while left:
            count, tail, place = link_columns.read(self.block, tail, place, records.ravel())
            left -= count
            yield self._columns_of(records[:count])

    def _columns_of(self, records: NDArray[np.int64]) -> Rows:
        columns: Rows = {"tail": records[:, links.TAIL].copy(), "head": records[:, links.HEAD].copy()}
        for word, (name, field) in enumerate(self.schema.fields.items(), links.FIELDS):
            columns[name] = records.view(field.type.word)[:, word].astype(field.type.dtype)
        return columns

    def columns(self) -> Rows:
        """All that `blocks` gives, in one piece."""
        return self._together(self.blocks())

    def _together(self, blocks: Iterable[Rows]) -> Rows:
        return concatenate([self._columns_of(np.empty((0, self._words), np.int64)), *blocks])

    def collect(self) -> None:
        """Free the memory of links that are gone, if there is much of it. Call it between phases."""
        if self._memory.used_bytes > 4 * self._kept_bytes + _TOLERATED_BYTES:
            edits = self.edits
            self._build(links_of(self._together(self.held_blocks())))
            self.block.ints[links.EDITS] = edits
