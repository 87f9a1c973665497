"""Checks the fields of an agent that Python code spawns."""

from __future__ import annotations

import math
from typing import Any

from life_engine.base.errors import did_you_mean
from life_engine.storage.table import Table


def birth_record(table: Table, given: dict[str, Any]) -> list[float]:
    """The fields after the id of a new agent of `table`, as an outbox stores them.

    `given` has values by the names of fields, and the other fields get their defaults. Arrays in it are replaced with
    their items.

    Raises:
        TypeError: A field is unknown, has no value, or is given a value of the wrong type.
        ValueError: The position is NaN, or an array has the wrong length.
        OverflowError: An integer does not fit its field.
    """
    fields = dict(list(table.layer.fields.items())[1:])
    for name in given.keys() & table.layer.arrays.keys():
        given |= dict(zip(table.layer.arrays[name], sized(given.pop(name), len(table.layer.arrays[name])), strict=True))
    if unknown := sorted(given.keys() - fields.keys()):
        advice = did_you_mean(unknown[0], fields)
        raise TypeError(f'{table.layer.agent.__name__} has no field "{unknown[0]}" to give.{advice}')
    for name, field in fields.items():
        if name not in given and field.default is None:
            raise TypeError(f'spawn needs a value for "{name}", which has no default')
    record = [stored_value(table, name, given.get(name, field.default)) for name, field in fields.items()]
    if math.isnan(record[0]) or math.isnan(record[1]):
        raise ValueError("the position is not a number")
    return record


def stored_value(table: Table, name: str, value: object) -> float:
    """The number that the field `name` holds for `value`. For a list, that is a new copy in `table`."""
    type = table.layer.fields[name].type
    if type.kind == "list":
        return int(table.heap.store(type.filled(value, 1)).item())
    if math.isnan(stored := type.encode(value)):
        table.note_nan(name)
    return stored


def sized(values: Any, size: int) -> tuple[Any, ...]:
    """The `values` as a tuple. Raises ValueError unless their number is `size`."""
    if len(values) != size:
        raise ValueError(f"the array holds {size} values, not {len(values)}")
    return tuple(values)
