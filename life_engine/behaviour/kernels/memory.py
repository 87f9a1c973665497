"""Numbers that generated code shares with Python, in a slot or in a record.

Each function works on the 64-bit word with the index `place`, counted from the memory `address`.
"""

from __future__ import annotations

from life_engine.kernels import machine
from life_engine.kernels.jit import primitive


@primitive
def whole(address: int, place: int) -> int:
    """Read an integer that no kernel changes while it runs."""
    value: int = machine.fixed_int(address, place)
    return value


@primitive
def real(address: int, place: int) -> float:
    """Read a float that no kernel changes while it runs."""
    value: float = machine.fixed_float(address, place)
    return value


@primitive
def current(address: int, place: int) -> int:
    """Read an integer that may change from one agent to the next."""
    value: int = machine.get_int(address, place)
    return value


@primitive
def add_one(address: int, place: int) -> None:
    """Add 1 to an integer. This is not atomic."""
    machine.set_int(address, place, machine.get_int(address, place) + 1)


@primitive
def put_whole(address: int, place: int, value: int) -> None:
    """Write the integer `value`."""
    machine.store_int(address, place, value)


@primitive
def put_real(address: int, place: int, value: float) -> None:
    """Write the float `value`."""
    machine.store_float(address, place, value)
