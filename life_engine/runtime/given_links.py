"""Turns the graph or table that a user hands to a Simulation into the links of a layer."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import UserError
from life_engine.base.inputs import Links, LinkSource
from life_engine.base.schema import LinkSchema
from life_engine.runtime.given_columns import GivenTable, read_table

_ENDS = ("tail", "head")


def first_links(schema: LinkSchema, given: Any, agents: Mapping[str, Any]) -> LinkSource:
    """The links that a layer starts with.

    Args:
        schema: What they are like.
        given: A NetworkX graph, a table with the columns "tail" and "head", or a LinkSource such as Links.
        agents: The agents as the user gave them, by layer. Links name them by their `id` if they have one, or by a
            frame's index if that is not numbers, and otherwise by their rows from 0. Any other nodes of a graph stand
            for the agents in the graph's own order.

    Raises:
        UserError: It has another form, a field's value is wrong, or a link names an agent that is not given.
    """
    if isinstance(given, LinkSource) and callable(given.blocks):  # a frame may have a column of that name
        return given
    is_graph = hasattr(given, "adj") and hasattr(given, "is_directed")
    table = read_table(schema.name, _columns_of(schema, given) if is_graph else given, schema.fields)
    if table is None or (table.count and not table.columns.keys() >= set(_ENDS)):
        raise UserError(
            f'The links of "{schema.name}" are a NetworkX graph, or a table with the columns "tail" and "head". '
            f"They cannot be {given!r:.60}."
        )
    ends = []
    for end, layer in zip(_ENDS, (schema.tails, schema.heads), strict=True):
        names = _names_of(agents.get(layer))
        if names is None and is_graph and not all(isinstance(node, int | np.integer) for node in given):
            names = list(given)
        ends.append(_ids(table, table.columns.pop(end, []), names, layer))
    table.keep_fields(schema.fields)
    return Links(ends[0], ends[1], {name: table.stored(schema.fields[name]) for name in table.columns})


def _columns_of(schema: LinkSchema, graph: Any) -> dict[str, list[Any]]:
    """An undirected edge leads both ways in a directed layer. Attributes that are not fields are left out."""
    edges = list((graph.to_directed(as_view=True) if schema.directed else graph).edges(data=True))
    columns = {end: [edge[number] for edge in edges] for number, end in enumerate(_ENDS)}
    for name, field in schema.fields.items():
        if any(name in attributes for _, _, attributes in edges):
            columns[name] = [attributes.get(name, field.default) for _, _, attributes in edges]
    return columns


def _names_of(agents: Any) -> Any:
    """What the user's table calls its agents, or None if they are known by their rows."""
    if isinstance(agents, list | tuple):
        return [row.get("id") for row in agents] if any("id" in row for row in agents) else None
    if hasattr(agents, "keys") and "id" in agents:
        return agents["id"]
    index = agents.index if hasattr(agents, "iloc") else None
    if index is not None and "id" in index.names:
        return index.get_level_values("id")
    return index if index is not None and index.dtype.kind not in "iu" else None


def _ids(table: GivenTable, named: Any, names: Any, layer: str) -> NDArray[np.int64]:
    if names is None and (array := np.asarray(named)).dtype.kind in "iu" and array.shape == (table.count,):
        return array.astype(np.int64, copy=False)
    if np.ndim(named) == 0 or len(named) != table.count:
        raise UserError(f'The links of "{table.layer}" need a tail and a head in each of their {table.count:,} rows.')
    rows = {} if names is None else {name: row for row, name in reversed(list(enumerate(names)))}
    named = list(named)
    ids = np.array([_row_number(each) if names is None else rows.get(each, -1) for each in named], np.int64)
    if len(wrong := np.flatnonzero(ids < 0)):
        raise UserError(
            f'{len(wrong):,} of the {len(ids):,} links of "{table.layer}" name an agent that does not exist. The first '
            f'is in {table.row(wrong[0])}: "{layer}" has no agent {named[wrong[0]]!r:.40}.'
        )
    return ids


def _row_number(given: object) -> int:
    is_whole = isinstance(given, int | np.integer) or (isinstance(given, float) and given.is_integer())
    return int(given) if is_whole and 0 <= given < 2**63 else -1  # type: ignore[call-overload, operator]
