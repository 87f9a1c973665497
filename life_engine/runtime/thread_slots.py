"""Gives each further thread a copy of a world's slots, and takes back what its agents have left there."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import TypeVar

import numpy as np

from life_engine.base.errors import AgentFailure
from life_engine.base.threads import Parts, Threads
from life_engine.kernels import outbox, slots, tallies
from life_engine.kernels.arena import ARENA_SLOTS, Arena
from life_engine.kernels.outbox import Outbox
from life_engine.kernels.shapes import MAX_CORNERS
from life_engine.kernels.slots import Block, Own, Slots

T = TypeVar("T")

_SIZES = {Own.RECORDS: outbox.OUTBOX_SLOTS, Own.SUMS: outbox.OUTBOX_SLOTS, Own.ARENA: ARENA_SLOTS, Own.CORNERS: 1}


class _Copy:
    """One thread's slots. Those that `Slots.own` lists hold its own memory, and are not copied."""

    def __init__(self, original: Slots) -> None:
        self._original, self.all = original, Slots().all
        self._memory: list[object] = []
        self._known, self._own = 0, np.empty(0, np.int64)

    def refresh(self) -> None:
        original = self._original
        if len(original.own) > self._known:
            self._add_own()
        kept = self.all.ints[self._own]
        self.all.ints[: original.used] = original.all.ints[: original.used]
        self.all.ints[self._own] = kept
        for slot in original.pointers:
            self.all.ints[slot] += self.all - original.all if self.all.ints[slot] else 0

    def _add_own(self) -> None:
        for first, kind in list(self._original.own.items())[self._known :]:
            (block := self.all.part(first, _SIZES[kind])).ints[:] = 0
            if kind is Own.CORNERS:
                self._memory.append(corners := np.empty(2 * MAX_CORNERS))
                block.ints[0] = corners.ctypes.data
            else:
                self._memory.append(Arena(block) if kind is Own.ARENA else Outbox(block, 1))
            self._own = np.append(self._own, first + np.arange(_SIZES[kind]))
        self._known = len(self._original.own)

    def hand_back(self) -> None:
        """No result depends on the order of different agents' records, as none depends on the split between ranks."""
        ints, original = self.all.ints, self._original.all
        for first, kind in self._original.own.items():
            if kind in (Own.RECORDS, Own.SUMS) and ints[first + outbox.USED]:
                move = outbox.move_all if kind is Own.RECORDS else tallies.move_all
                move(self.all + 8 * first, original + 8 * first)
        original.ints[slots.WROTE_NAN] |= ints[slots.WROTE_NAN]


class ThreadSlots:
    """Runs agents' compiled code on several threads.

    Attributes:
        threads: Those of the simulation.
    """

    def __init__(self, original: Slots, threads: Threads) -> None:
        """Serve the world whose slots are `original`, with these `threads`."""
        self._original, self.threads = original, threads
        self._copies: list[_Copy] = []

    def copies(self, count: int) -> list[Block]:
        """The slots of `count` threads, as the latest `share` has left them. The world's come first."""
        return [self._original.all, *(copy.all for copy in self._copies[: count - 1])]

    def share(
        self, kind: Hashable, size: int, work: Callable[[Block, Parts], T], count: int, **cutting: int
    ) -> list[T]:
        """Like `Threads.share` with `kind`, `size`, `count` and the other arguments in `cutting`.

        In place of its number, a thread's `work` is given its slots.
        """
        self._copies += (_Copy(self._original) for _ in range(len(self._copies), count - 1))
        for copy in self._copies[: count - 1]:
            copy.refresh()
        blocks, failed = self.copies(count), dict[BaseException, Block]()

        def work_in_slots(thread: int, parts: Parts) -> T:
            try:
                return work(blocks[thread], parts)
            except AgentFailure as failure:
                failed[failure] = blocks[thread]
                raise

        try:
            return self.threads.share(kind, size, work_in_slots, count=count, **cutting)
        except AgentFailure as failure:
            numbers = slice(slots.VALUES, slots.VALUES + slots.MAX_VALUES)  # for its message
            self._original.all.ints[numbers] = failed[failure].ints[numbers]
            raise
        finally:
            for copy in self._copies[: count - 1]:
                copy.hand_back()
