"""How many cores this process may use, which under Slurm or `taskset` is fewer than the machine has."""

from __future__ import annotations

import os
import sys

MAX_THREADS = 1024  # of one process


def usable_cores() -> int:
    """The number of cores that this process may run on. Outside Linux, it is the number that the machine has."""
    return len(os.sched_getaffinity(0)) if sys.platform == "linux" else os.cpu_count() or 1
