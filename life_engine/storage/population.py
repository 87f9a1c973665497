"""Fills a table with this rank's share of the agents that a run starts with, and checks those that are spawned."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from life_engine.compiler.native.cells import REAL
from life_engine.distribution.cluster import Cluster
from life_engine.errors import UserError, did_you_mean
from life_engine.inputs import BLOCK_ROWS, AgentSource
from life_engine.scenario import Grid
from life_engine.storage.table import Table


def populate(table: Table, source: AgentSource, grid: Grid, cluster: Cluster) -> None:
    """An agent's id is its number in the source. Each rank takes a run of whole blocks."""
    layer = table.layer
    blocks = -(-source.count // BLOCK_ROWS)
    first, stop = (blocks * rank // cluster.size * BLOCK_ROWS for rank in (cluster.rank, cluster.rank + 1))
    table.reserve(min(stop, source.count) - first)
    for start in range(first, stop, BLOCK_ROWS):
        end = min(start + BLOCK_ROWS, source.count)
        rows = source.block(start, end) | {"id": np.arange(start, end)}
        for name in rows.keys() - layer.fields.keys():
            raise UserError(f'The layer "{layer.name}" has no field "{name}".{did_you_mean(name, layer.fields)}')
        for name in layer.fields.keys() - rows.keys():
            field = layer.fields[name]
            if field.default is None:
                raise UserError(f'The field "{name}" of the layer "{layer.name}" has no default. Map a value to it.')
            rows[name] = np.asarray(field.type.encode(field.default))
        x, y = rows["x"], rows["y"]
        if len(outside := np.flatnonzero(~((x >= grid.xmin) & (x <= grid.xmax) & (y >= grid.ymin) & (y <= grid.ymax)))):
            place = f"({x[outside[0]]:g}, {y[outside[0]]:g})"
            raise UserError(
                f'Agent {start + outside[0]} of "{layer.name}" starts at {place}, outside the bounds {grid.bounds}.'
            )
        table.append(rows, REAL)
    table.next_id = table.planned_count = source.count


def birth_record(table: Table, given: dict[str, Any]) -> list[float]:
    """A newborn's fields after its id, as an outbox stores them."""
    fields = dict(list(table.layer.fields.items())[1:])
    for name in given.keys() & table.layer.arrays.keys():
        given |= dict(zip(table.layer.arrays[name], sized(given.pop(name), len(table.layer.arrays[name])), strict=True))
    for name in given.keys() - fields.keys():
        raise TypeError(f'{table.layer.agent.__name__} has no field "{name}" to give.{did_you_mean(name, fields)}')
    for name, field in fields.items():
        if name not in given and field.default is None:
            raise TypeError(f'spawn needs a value for "{name}", which has no default')
    record = [field.type.encode(given.get(name, field.default)) for name, field in fields.items()]
    if math.isnan(record[0]) or math.isnan(record[1]):
        raise ValueError("the position is not a number")
    return record


def sized(values: Any, size: int) -> tuple[Any, ...]:
    if len(values) != size:
        raise ValueError(f"the array holds {size} values, not {len(values)}")
    return tuple(values)
