"""Shares a range of work between threads, where that takes less time than one thread would."""

from __future__ import annotations

import concurrent.futures
import functools
import itertools
import math
import operator
import os
import time
from collections.abc import Callable, Hashable, Iterator, Sequence
from typing import Any, TypeVar

from life_engine.base.cores import MAX_THREADS

T = TypeVar("T")
Parts = Iterator[tuple[int, int]]  # each has its first item, and the one after its last

WORTH_SECONDS = 2e-4  # the least work for each thread. Waking one takes about a quarter of this
_FIRST_GUESS = 1e-8  # seconds for an item
_SLOWEST_ITEM = 2e-8  # seconds, in the engine's own work on a row
_PARTS_FOR_A_THREAD = 8  # at most, so that one that is slow or late does not keep the others waiting long


@functools.cache
def _pool() -> concurrent.futures.ThreadPoolExecutor:
    return concurrent.futures.ThreadPoolExecutor(MAX_THREADS, "mars")


os.register_at_fork(after_in_child=_pool.cache_clear)


class Threads:
    """The threads of one simulation. The caller's own is number 0.

    Attributes:
        most: How many there can be.
    """

    def __init__(self, most: int = 1) -> None:
        """Use at `most` so many."""
        self.most = most
        self._item_seconds: dict[Hashable, float] = {}

    def worth(self, kind: Hashable, size: int) -> int:
        """How many threads `size` items of this `kind` of work are worth, judging by the last time."""
        return max(1, min(self.most, size, int(size * self._item_seconds.get(kind, _FIRST_GUESS) / WORTH_SECONDS)))

    def share(
        self,
        kind: Hashable,
        size: int,
        work: Callable[[int, Parts], T],
        *,
        count: int | None = None,
        multiple: int = 1,
        longest: int = 0,
    ) -> list[T]:
        """Have each thread call `work` with its number, and the parts that it is to do. Returns their results.

        If several fail, the error is that of the first part among them, so it is the one that one thread would raise.

        Args:
            kind: The same for work whose items take about the same time.
            size: The number of items.
            work: It must free Python's lock for most of its time.
            count: The number of threads, if `worth` has already been asked.
            multiple: Each part begins at a multiple of this.
            longest: The most items in a part, or 0 for no limit.
        """
        if self.most == 1 and size <= (longest or size):
            return [work(0, iter([(0, size)] if size else ()))]
        count, began = count or self.worth(kind, size), time.perf_counter()
        step = max(size, 1)
        if count > 1:
            seconds = size * self._item_seconds.get(kind, _FIRST_GUESS)
            parts = count * max(1, min(int(seconds / count / WORTH_SECONDS), _PARTS_FOR_A_THREAD))
            step = math.ceil(size / parts / multiple) * multiple
        step = min(step, longest or step)
        all_parts = iter([(start, min(start + step, size)) for start in range(0, size, step)])
        results = _together(work, all_parts, count) if count > 1 else [work(0, all_parts)]
        if size and self.most > 1:
            self._item_seconds[kind] = (time.perf_counter() - began) * count / size
        return results

    def each_part(self, kind: Hashable, size: int, work: Callable[[int, int], T]) -> list[T]:
        """Like `share` with this `kind` and `size`, for the engine's own `work` on one part of a table's rows.

        The results come in any order.
        """
        if self.most == 1 or size * _SLOWEST_ITEM < WORTH_SECONDS:
            return [work(0, size)]
        results = self.share(kind, size, lambda _, parts: [work(*each) for each in parts])
        return [result for own in results for result in own]

    def each(self, tasks: Sequence[tuple[Any, ...]], work: Callable[..., T]) -> list[T]:
        """What `work` gives for the arguments in each of the `tasks`, which are known to be worth a thread each."""
        parts = ((number, number + 1) for number in range(len(tasks)))
        done = _together(
            lambda _, mine: [(at, work(*tasks[at])) for at, _ in mine], iter(list(parts)), min(self.most, len(tasks))
        )
        return [result for _, result in sorted(itertools.chain(*done), key=operator.itemgetter(0))]


def _together(work: Callable[[int, Parts], T], all_parts: Parts, count: int) -> list[T]:
    failures: list[tuple[int, int, BaseException]] = []
    results: list[T] = []

    def run(thread: int) -> None:
        latest = -1

        def parts() -> Parts:
            nonlocal latest
            while not failures and (part := next(all_parts, None)):
                latest = part[0]
                yield part

        try:
            results.append(work(thread, parts()))
        except BaseException as error:
            failures.append((latest if isinstance(error, Exception) else -2, thread, error))

    others = [_pool().submit(run, thread) for thread in range(1, count)]
    run(0)
    for other in others:
        while not (other.cancel() or other.done()):
            try:
                other.result()
            except KeyboardInterrupt as interrupt:  # the thread still uses the tables, so it must be waited for
                failures.append((-2, len(failures) + count, interrupt))
    if failures:
        raise min(failures)[2]
    return results
