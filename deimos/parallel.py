"""Works through a stream of batches on a few threads. Arrow, PROJ and GEOS release the interpreter's lock."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import TypeVar

from life_engine.base.cores import usable_cores

Given = TypeVar("Given")
Made = TypeVar("Made")


def in_order(work: Callable[[Given], Made], items: Iterable[Given]) -> Iterator[Made]:
    """Apply `work` to `items` on up to four threads, and yield the results in the order of the items.

    Unlike Executor.map, it takes only a few items ahead, so memory does not grow with the stream.
    """
    threads = min(4, usable_cores())
    pending: deque[Future[Made]] = deque()
    with ThreadPoolExecutor(threads) as pool:
        for item in items:
            pending.append(pool.submit(work, item))
            if len(pending) > threads:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
