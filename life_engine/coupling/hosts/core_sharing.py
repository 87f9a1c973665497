"""Keeps kernels that take turns on one core, for as long as they take turns and have that core to themselves.

Left alone, Linux wakes each kernel on an idle core. That core has slept, and its cache lacks the message, so the same
code takes longer there. Linux counts how long each thread has run, and how long it has been ready but had no core.
Kernels take turns if these times add up to little more than the time that has passed. On one core, the times show less,
since a kernel is often stopped by the one that it wakes. So the kernels are also let go now and then, and judged anew.
"""

from __future__ import annotations

import contextlib
import os
import random
import sys
import time
from collections.abc import Collection, Iterator, Mapping
from pathlib import Path
from typing import NamedTuple

import psutil

_WINDOW_SECONDS = 0.25  # between two looks at the kernels
_LONGEST_STAY_SECONDS = 8.0  # on one core, before they are judged anew
_LONGEST_PAUSE_SECONDS = 8.0  # before a new attempt, after several have failed
# In cores, as a mean over a window:
_LEAST_WORK = 0.3  # kernels that mostly sleep gain nothing
_MOST_OVERLAP = 0.15  # a kernel goes on for a moment after it has woken the next
_MOST_WAITING_ON_ONE_CORE = 0.7  # two kernels that compute at once have 1


class Usage(NamedTuple):
    """What one kernel has used, with all its threads and child processes, in seconds."""

    running: Mapping[int, float]  # by the id of each living thread
    waiting: Mapping[int, float]  # ready to run, but with no core
    total: float  # CPU time, also of the threads and children that have ended

    def since(self, before: Usage) -> Usage:
        """What was added after the reading `before`."""
        return Usage(
            {thread: seconds - before.running.get(thread, 0) for thread, seconds in self.running.items()},
            {thread: seconds - before.waiting.get(thread, 0) for thread, seconds in self.waiting.items()},
            self.total - before.total,
        )


def _threads(process: int) -> Iterator[tuple[int, int]]:
    """The process and the id of each thread of a `process` and its descendants, unless it ends meanwhile."""
    with contextlib.suppress(OSError):
        for thread in os.listdir(f"/proc/{process}/task"):  # noqa: PTH208, since only the names are needed
            with contextlib.suppress(OSError):
                children = Path(f"/proc/{process}/task/{thread}/children").read_bytes().split()
                yield process, int(thread)
                for child in children:
                    yield from _threads(int(child))


def _usage(kernel: int) -> Usage:
    """It is empty on a system that does not count these times, so kernels are left alone there."""
    running, waiting, total = {}, {}, 0.0
    for process, thread in _threads(kernel):
        with contextlib.suppress(OSError, psutil.Error):
            counts = Path(f"/proc/{process}/task/{thread}/schedstat").read_bytes().split()
            running[thread], waiting[thread] = int(counts[0]) / 1e9, int(counts[1]) / 1e9
            total += sum(psutil.Process(process).cpu_times()[:4]) if thread == process else 0
    return Usage(running, waiting, total)


class Load(NamedTuple):
    """What all kernels have used in a window, as a mean number of cores."""

    kernels: int  # how many of them have run
    running: float
    waiting: float
    further_threads: float  # the most that one kernel has used beside its busiest thread

    @classmethod
    def of(cls, used: Collection[Usage], seconds: float) -> Load:
        """Add up what each kernel has `used` in so many `seconds`."""
        return cls(
            sum(any(each.running.values()) for each in used),
            sum(sum(each.running.values()) for each in used) / seconds,
            sum(sum(each.waiting.values()) for each in used) / seconds,
            max((each.total - max(each.running.values(), default=0) for each in used), default=0) / seconds,
        )

    def takes_turns(self) -> bool:
        """Whether kernels that the system places have only ever needed one core, and have found it free."""
        return (
            self.kernels > 1
            and _LEAST_WORK <= self.running <= 1 + _MOST_OVERLAP - self.waiting
            and max(self.waiting, self.further_threads) <= _MOST_OVERLAP
        )

    def fits_one_core(self, before: Load) -> bool:
        """Whether kernels on one core still take turns, and get as much time as `before` they were put there."""
        return (
            self.running >= (1 - _MOST_OVERLAP) * min(before.running, 1)
            and self.waiting <= _MOST_WAITING_ON_ONE_CORE
            and self.further_threads <= _MOST_OVERLAP
        )


class CoreSharing:
    """Decides for the kernels of one host, which calls `update` several times a second.

    Attributes:
        core: The core that they share, or None while the system places them.
    """

    def __init__(self) -> None:
        self.core: int | None = None
        self._allowed = os.sched_getaffinity(0) if sys.platform == "linux" else set()
        self._usages: dict[int, Usage] = {}
        self._read_at = self._shared_at = self._due = 0.0
        self._load_when_free = Load(0, 0, 0, 0)
        self._pause, self._chance = _WINDOW_SECONDS, random.SystemRandom()

    def update(self, kernels: Collection[int]) -> None:
        """Put the `kernels`, given by the ids of their processes, on one core or let them go, if that is due."""
        now = time.monotonic()
        if len(self._allowed) < 2 or now < self._due:
            return
        before, seconds = self._usages, now - self._read_at
        self._usages, self._read_at, self._due = {each: _usage(each) for each in kernels}, now, now + _WINDOW_SECONDS
        load = Load.of([usage.since(before[each]) for each, usage in self._usages.items() if each in before], seconds)
        are_the_same = before.keys() == self._usages.keys()  # no kernel has ended, or been swapped in
        if self.core is None:
            if are_the_same and load.takes_turns():
                self._share(kernels)
                self._shared_at, self._load_when_free = now, load
        elif not (are_the_same and load.fits_one_core(self._load_when_free)):
            self._release(kernels)
            # Two runs that chose one core both let go. A random pause keeps them from trying again at the same time.
            self._pause = min(2 * self._pause, _LONGEST_PAUSE_SECONDS)
            self._usages, self._due = {}, now + self._chance.uniform(0, self._pause)
        elif now - self._shared_at > _LONGEST_STAY_SECONDS:
            self._release(kernels)
            self._pause = _WINDOW_SECONDS

    def _share(self, kernels: Collection[int]) -> None:
        """Take the core on which the system has last put a kernel, which it chose because it was free."""
        threads = [thread for kernel in kernels for _, thread in _threads(kernel)]
        with contextlib.suppress(OSError, psutil.Error):
            if all(_placement(thread) == (self._allowed, os.SCHED_OTHER) for thread in threads):  # or it chose its own
                processes = map(psutil.Process, kernels)
                self.core = max(processes, key=lambda each: each.status() == psutil.STATUS_RUNNING).cpu_num()
                for thread in threads:
                    # A batch thread that is woken is less likely to stop the one that woke it.
                    _place(thread, {self.core}, os.SCHED_BATCH)

    def _release(self, kernels: Collection[int]) -> None:
        """This covers the threads and children that were started meanwhile, which have inherited the core."""
        for kernel in kernels:
            for _, thread in _threads(kernel):
                with contextlib.suppress(OSError):
                    cores, policy = _placement(thread)
                    _place(
                        thread,
                        self._allowed if cores == {self.core} else cores,
                        os.SCHED_OTHER if policy == os.SCHED_BATCH else policy,
                    )
        self.core = None


def _placement(thread: int) -> tuple[set[int], int]:
    return os.sched_getaffinity(thread), os.sched_getscheduler(thread)


def _place(thread: int, cores: set[int], policy: int) -> None:
    os.sched_setaffinity(thread, cores)
    os.sched_setscheduler(thread, policy, os.sched_param(0))
