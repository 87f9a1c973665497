"""Arrays of which only the pages that are written cost memory."""

from __future__ import annotations

import contextlib
import mmap
import sys
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray


def untouched_zeros(size: int, dtype: DTypeLike) -> NDArray[Any]:
    """Like `np.zeros` with this `size` and `dtype`. That may take pages of 2 MB."""
    memory = mmap.mmap(-1, max(size * np.dtype(dtype).itemsize, 1), mmap.MAP_PRIVATE)
    if sys.platform == "linux" and len(memory) > 1 << 20:
        with contextlib.suppress(OSError):  # the system has no large pages
            memory.madvise(mmap.MADV_NOHUGEPAGE)
    return np.frombuffer(memory, dtype, size)
