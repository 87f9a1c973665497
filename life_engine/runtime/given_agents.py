"""Turns the agents that a user hands to a Simulation into columns."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np

from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.fields import Field
from life_engine.base.inputs import AgentArrays
from life_engine.base.scenario import Grid
from life_engine.storage.table import Table


def agent_arrays(table: Table, given: Any, grid: Grid, generator: np.random.Generator) -> AgentArrays:
    """Check and encode the first agents of one layer.

    Args:
        table: The layer's table, which gives its name and fields.
        given: A count, a list with a dictionary for each agent, or columns. A column of one value serves all agents.
        grid: An x or y that is not given is drawn uniformly within its bounds.
        generator: Draws those positions.

    Raises:
        UserError: `given` has another form, names a field that does not exist, or has a value of the wrong type.
    """
    fields = table.layer.fields
    if isinstance(given, int | np.integer) and given >= 0:
        count, columns = int(given), {}
    elif isinstance(given, list | tuple) and all(isinstance(agent, Mapping) for agent in given):
        names = dict.fromkeys(name for agent in given for name in agent)
        count = len(given)
        columns = {
            name: [agent.get(name, getattr(fields.get(name), "default", None)) for agent in given] for name in names
        }
    elif hasattr(given, "keys"):
        columns = {name: given[name] for name in given}
        count = max(map(np.size, columns.values()), default=0)
    else:
        raise UserError(
            f'The agents of "{table.layer.name}" are a whole number from 0, a list of dictionaries, or columns, '
            f"not {given!r:.60}."
        )
    stored = {
        name: generator.uniform(low, high, count)
        for name, low, high in (("x", grid.xmin, grid.xmax), ("y", grid.ymin, grid.ymax))
        if name not in columns
    }
    for name, values in columns.items():
        if name not in fields or name == "id":
            raise UserError(
                f'The agents of "{table.layer.name}" have no field "{name}" to give.{did_you_mean(name, fields)}'
            )
        try:
            stored[name] = np.broadcast_to(_encoded(fields[name], values), count)
        except (TypeError, ValueError, OverflowError) as error:
            raise UserError(f'The field "{name}" of "{table.layer.name}" is wrong: {error}.') from None
    return AgentArrays(stored)


def _encoded(field: Field, values: Any) -> np.ndarray:
    array = np.atleast_1d(values)
    if array.dtype.kind in "bif" and field.type.kind != "enum" and np.can_cast(array.dtype, field.type.dtype):
        return array
    by_name = {member.name: member for member in field.type.members}
    items = list(values) if np.ndim(values) else [values]
    if field.type.target:
        return np.array([each if isinstance(each, int | np.integer) else -1 for each in items])
    return np.array([field.type.encode(by_name.get(each, each)) for each in items], field.type.dtype)
