"""A whole field of a layer as one array in the order of ids, for a model's own code. The functions are collective."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import UsageError, did_you_mean
from life_engine.base.fields import FieldType
from life_engine.base.packed_lists import column_of
from life_engine.distribution.cluster import Cluster
from life_engine.modelling.stored_values import decoded_column, encoded_column
from life_engine.storage.table import Table


def _fields_of(table: Table, name: str) -> tuple[str, ...]:
    layer = table.layer
    if not isinstance(name, str) or not (name in layer.shown_fields or name in layer.arrays):
        advice = did_you_mean(str(name), [*layer.shown_fields, *layer.arrays])
        raise UsageError(f"{layer.agent.__name__} has no field {name!r:.40}. Give the name of one, in quotes.{advice}")
    return layer.arrays.get(name, (name,))


def _in_order(values: NDArray[Any], ids: NDArray[np.int64]) -> NDArray[Any]:
    if (ids[:-1] < ids[1:]).all():
        return values
    if (span := ids.max() + 1) > 4 * len(ids):
        return values[np.argsort(ids)]
    if span == len(ids):
        ordered = np.empty_like(values)
        ordered[ids] = values
        return ordered
    positions = np.full(span, -1)  # with few gaps between the ids, this is several times faster than sorting
    positions[ids] = np.arange(len(ids))
    return values[positions[positions >= 0]]


def read_column(table: Table, cluster: Cluster, name: str) -> NDArray[Any]:
    """The field or array `name` of the agents that `table` holds on all ranks of `cluster`."""
    fields, rows = _fields_of(table, name), table.real_rows()
    mine = (
        np.column_stack([table.read(each, rows) for each in fields])
        if name in table.layer.arrays
        else table.read(name, rows)
    )
    stored = _in_order(*map(np.concatenate, zip(*cluster.gather((mine, table["id"][rows])), strict=True)))
    return decoded_column(table.layer.fields[fields[0]].type, stored)


def _encoded(type: FieldType, values: Any, known_ids: NDArray[np.int64]) -> NDArray[Any]:
    if type.item and type.item.target:  # as a list of agents does by itself, it drops those that are gone
        return column_of(_encoded(type.item, each, known_ids)[np.isin(each, known_ids)].tobytes() for each in values)
    return column_of(map(type.pack, values)) if type.item else encoded_column(type, values)


def write_column(table: Table, cluster: Cluster, name: str, values: object, known_ids: NDArray[np.int64]) -> None:
    """Set the field or array `name` of the agents that `table` holds on all ranks of `cluster` to `values`.

    A list of agents keeps only those among `known_ids`. Nothing is changed if the values do not fit.
    """
    fields, rows = _fields_of(table, name), table.real_rows()
    if name == "id":
        raise UsageError("an agent's id cannot be changed")
    ids = table["id"][rows]
    everyone = np.concatenate(cluster.gather(ids))
    shape = (len(everyone), len(fields)) if name in table.layer.arrays else (len(everyone),)
    try:
        stored = _encoded(table.layer.fields[fields[0]].type, values, known_ids)
    except (TypeError, OverflowError) as error:
        raise type(error)(f'"{name}": {error}') from None
    if stored.shape not in (shape, shape[1:], ()):
        raise ValueError(
            f'"{table.layer.name}" has {len(everyone):,} agents, so "{name}" takes {shape}, not {stored.shape} values'
        )
    if name in ("x", "y") and not np.isfinite(stored).all():
        raise ValueError(f'"{name}": a position is not a finite number')
    mine = np.broadcast_to(stored, shape)
    if cluster.size > 1 or not (ids[:-1] < ids[1:]).all():
        mine = mine[np.sort(everyone).searchsorted(ids)]
    has_nan = stored.dtype.kind == "f" and stored.size > 0 and np.isnan(stored.min())
    for position, field in enumerate(fields):
        table.write(field, rows, mine[:, position] if name in table.layer.arrays else mine)
        if has_nan:
            table.note_nan(field)
