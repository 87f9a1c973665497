"""The Python side of a tally's box of sums, which `kernels.tallies` describes."""

from __future__ import annotations

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels import outbox, tallies
from life_engine.kernels.cells import Ints
from life_engine.kernels.outbox import Outbox, words_at
from life_engine.kernels.slots import Block
from life_engine.kernels.tallies import PAGE, TOO_HIGH


class Pages(NamedTuple):
    """Some pages by their `numbers`, with a row of `sums` for each."""

    numbers: Ints
    sums: Ints

    def __reduce__(self) -> tuple[Any, ...]:
        """Most sums count visits. Those travel in a quarter of the bytes."""
        counts = np.empty(self.sums.size, np.int16)
        if tallies.pack_counts(self.sums.reshape(-1), counts) < TOO_HIGH:
            return _counted, (self.numbers, counts)
        return Pages, tuple(self)


def _counted(numbers: Ints, counts: NDArray[np.int16]) -> Pages:
    tallies.unpack_counts(counts, sums := np.empty(len(counts), np.int64))
    return Pages(numbers, sums.reshape(-1, PAGE))


class Sums:
    """A whole number for each place. The arrays that it gives are valid until it grows, or is moved into another."""

    def __init__(self, block: Block) -> None:
        """Make an empty box in this `block`."""
        self.block, self._memory = block, Outbox(block, 1)

    @property
    def size(self) -> int:
        """One more than the highest place that is used."""
        return self.block.ints.item(outbox.USED)

    def reach(self, size: int) -> None:
        """Have at least this `size`."""
        if size > self.size:
            tallies.grow(self.block, size - 1)

    @property
    def pages(self) -> Ints:
        """A row of sums for each page that is in use. Whoever writes to one must mark it in `written`."""
        count = -(-self.size // PAGE)
        return (words_at(self.block.ints.item(outbox.START), count * PAGE) if count else np.empty(0, np.int64)).reshape(
            count, PAGE
        )

    @property
    def written(self) -> NDArray[np.uint8]:
        """For each of the `pages`, 1 if it may hold anything but 0."""
        (start, _, capacity), count = self.block.ints.tolist(), -(-self.size // PAGE)
        return words_at(start + 8 * capacity, -(-count // 8)).view(np.uint8)[:count] if count else np.empty(0, np.uint8)

    @property
    def values(self) -> Ints:
        """The sum of each place."""
        return self.pages.reshape(-1)[: self.size]

    def take(self, numbers: Ints) -> Pages:
        """Copies of those of the pages with these `numbers` that are in use, and have been written."""
        numbers = numbers[numbers < len(self.written)]
        numbers = numbers[self.written[numbers] > 0]
        return Pages(numbers, self.pages[numbers])

    def put(self, pages: Pages) -> None:
        """Replace some `pages`, which are in use."""
        self.pages[pages.numbers], self.written[pages.numbers] = pages.sums, 1

    def add(self, pages: Pages) -> None:
        """Add to some `pages`, which are in use."""
        self.put(Pages(pages.numbers, self.pages[pages.numbers] + pages.sums))
