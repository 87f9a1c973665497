"""Gives NumPy's matrix products and dot products the same last digits in this process as in an engine."""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Iterator
from typing import Any, ClassVar

from threadpoolctl import ThreadpoolController


class _Limit:
    """The limit holds for the whole process, so it is lifted only when the last of its `users` has left."""

    lock = threading.Lock()
    users = 0
    before: ClassVar[list[tuple[Any, int]]] = []  # each library, with the threads that it had


@contextlib.contextmanager
def one_blas_thread() -> Iterator[None]:
    """Within this block OpenBLAS has one thread, unless the user has set OPENBLAS_NUM_THREADS.

    It splits a long sum between its threads, so the rounding depends on their number. Engines start with one.
    """
    with _Limit.lock:
        if not _Limit.users and "OPENBLAS_NUM_THREADS" not in os.environ:
            _Limit.before[:] = ((each, each.num_threads) for each in _libraries(len(sys.modules)).lib_controllers)
            for library, _ in _Limit.before:
                library.set_num_threads(1)
        _Limit.users += 1
    try:
        yield
    finally:
        with _Limit.lock:
            _Limit.users -= 1
            while not _Limit.users and _Limit.before:
                library, count = _Limit.before.pop()
                library.set_num_threads(count)


@functools.lru_cache(1)
def _libraries(module_count: int) -> ThreadpoolController:
    """The search takes milliseconds, so it is repeated only after an import, which may have loaded another copy."""
    return ThreadpoolController().select(internal_api="openblas")
