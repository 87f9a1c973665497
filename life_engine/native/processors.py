"""The processors that machine code is made for. The choice changes no result."""

from __future__ import annotations

import functools
import hashlib
import os
import platform
from typing import NamedTuple

from llvmlite import binding as llvm

from life_engine.base.errors import UserError

# Code is made for a level of x86, not for one model of processor, so that the machines of a cluster can share it. Each
# level needs these features, and those of the levels before it.
_LEVELS = {
    "x86-64": "",
    "x86-64-v2": "cx16 popcnt sahf sse3 sse4.1 sse4.2 ssse3",
    "x86-64-v3": "avx avx2 bmi bmi2 f16c fma lzcnt movbe xsave",
    "x86-64-v4": "avx512bw avx512cd avx512dq avx512f avx512vl",
}
_COMMON_LEVELS = ("x86-64-v3", "x86-64-v4")


class Processor(NamedTuple):
    """A processor by its name in LLVM, with any features that its name does not imply."""

    name: str
    features: str = ""

    @property
    def key(self) -> str:
        """A short text that differs for each."""
        return f"{self.name}-{hashlib.sha256(self.features.encode()).hexdigest()[:8]}" if self.features else self.name


@functools.cache
def this_processor() -> Processor:
    """The best that this machine can run, or the level of x86 that MARS_PROCESSOR names. Raises UserError."""
    features = llvm.get_host_cpu_features()
    if platform.machine() != "x86_64":
        return Processor(llvm.get_host_cpu_name(), features.flatten())
    levels = []
    for level, needed in _LEVELS.items():
        if not all(features.get(each) for each in needed.split()):
            break
        levels.append(level)
    if (chosen := os.environ.get("MARS_PROCESSOR") or levels[-1]) not in levels:
        raise UserError(f'MARS_PROCESSOR is "{chosen}", but this machine can run only {", ".join(levels)}.')
    return Processor(chosen)


def common_processors() -> list[Processor]:
    """This one, and those that a server of the same family is likely to have."""
    others = _COMMON_LEVELS if this_processor().name in _LEVELS else ()
    return list(dict.fromkeys([this_processor(), *map(Processor, others)]))
