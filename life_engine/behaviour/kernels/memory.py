"""Numbers that generated code shares with Python: in a slot, or in a record at an address."""

from __future__ import annotations

from life_engine.kernels import machine
from life_engine.kernels.jit import primitive


@primitive
def whole(address: int, place: int) -> int:
    """Of a word that no kernel changes."""
    value: int = machine.fixed_int(address, place)
    return value


@primitive
def real(address: int, place: int) -> float:
    value: float = machine.fixed_float(address, place)
    return value


@primitive
def current(address: int, place: int) -> int:
    """Of a slot that changes from one agent to the next."""
    value: int = machine.get_int(address, place)
    return value


@primitive
def add_one(address: int, place: int) -> None:
    machine.set_int(address, place, machine.get_int(address, place) + 1)


@primitive
def put_whole(address: int, place: int, value: int) -> None:
    machine.store_int(address, place, value)


@primitive
def put_real(address: int, place: int, value: float) -> None:
    machine.store_float(address, place, value)
