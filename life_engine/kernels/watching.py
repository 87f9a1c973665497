"""Notes that NaN was written to a field, so that a run need search its columns only then."""

from __future__ import annotations

import math

from life_engine.kernels import slots
from life_engine.kernels.jit import primitive
from life_engine.kernels.machine import set_int


@primitive
def watched(w: int, value: float) -> float:
    """`value`, which is on its way to a watched field. NaN is noted among the slots at `w`."""
    if math.isnan(value):
        set_int(w, slots.WROTE_NAN, 1)
    return value
