"""Keyed draws: each is a function of the seed, tick, phase, layer, agent id and draw number."""

from __future__ import annotations

import math

from life_engine.compiler.jit import fallible, primitive
from life_engine.compiler.native.machine import advance, checked_sub, fixed_int, get_int, high_product, mix, set_int
from life_engine.compiler.slots import BASE, KEY, STREAM


@primitive
def derive(key: int, part: int) -> int:
    """A key for one part of what another key stands for. Different parts never share one."""
    derived: int = mix(advance(key, part))
    return derived


@primitive
def activate(control: int, agent_id: int) -> None:
    """Start an agent's stream."""
    key = mix(advance(fixed_int(control, BASE), agent_id))
    set_int(control, KEY, key)
    set_int(control, STREAM, key)


@primitive
def bits(control: int) -> int:
    state = advance(get_int(control, STREAM), 1)
    set_int(control, STREAM, state)
    drawn: int = mix(state)
    return drawn


@primitive
def unit(control: int) -> float:
    return ((bits(control) >> 11) & 0x1FFFFFFFFFFFFF) * 1.1102230246251565e-16  # 53 bits over 2 ** 53


@primitive
def uniform(control: int, low: float, high: float) -> float:
    return low + (high - low) * unit(control)


@fallible
def integer(control: int, low: int, high: int) -> int:
    if high <= low:
        raise ValueError("integer(low, high) needs low < high")
    offset: int = high_product(bits(control), checked_sub(high, low))
    return low + offset


@primitive
def normal(control: int, mean: float, deviation: float) -> float:
    """Marsaglia's polar method."""
    while True:
        a, b = 2.0 * unit(control) - 1.0, 2.0 * unit(control) - 1.0
        square = a * a + b * b
        if 0.0 < square < 1.0:
            return mean + deviation * a * math.sqrt(-2.0 * math.log(square) / square)
