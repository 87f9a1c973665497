"""Turns the agents that a user hands to a Simulation into columns, and keeps their references on the same agents."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.inputs import AgentArrays, Rows
from life_engine.base.packed_lists import PackedLists, flatten, split
from life_engine.base.scenario import Grid
from life_engine.base.schema import AgentLayerSchema, ModelSchema
from life_engine.kernels.portable_numpy import new_generator
from life_engine.runtime.given_columns import GivenTable, read_table, stored_id
from life_engine.runtime.given_warnings import warn_caller

_SAME_PLACE = 1e-6  # of a cell's side


@dataclass
class _GivenLayer:
    """One layer's agents: the user's `table`, the `ids` that it has if any, and its columns as they are `stored`."""

    table: GivenTable
    ids: Any
    stored: Rows


def first_agents(
    schema: ModelSchema, given: Mapping[str, Any], grid: Grid, seed: int
) -> tuple[dict[str, AgentArrays], dict[str, NDArray[np.object_]]]:
    """Check and encode the first agents of all layers. Each layer's agents get the ids from 0, in the order given.

    Args:
        schema: The model.
        given: By the name of an agent layer: a count, a list with a dictionary for each agent, or columns. A column of
            one value serves all agents. An index or column named `id` has the ids that references go by.
        grid: An x or y that is not given is drawn uniformly within its bounds.
        seed: Those draws follow from it.

    Returns:
        The agents of each layer, and the polygons of those that keep them.

    Raises:
        UserError: A value of `given` has another form, names a field that does not exist, or has a wrong value.
    """
    declared = {layer.name: layer for layer in schema.agent_layers}
    layers = {name: _read_layer(declared[name], each, grid, seed, schema.portable) for name, each in given.items()}
    for name, holder in layers.items():
        for field, values in holder.stored.items():
            type = declared[name].fields[field].type
            agent = (type.item or type).target
            if agent and (target := schema.layer_of(agent).name) in declared:  # edges are not numbered anew
                follow = _followed_lists if type.item else _followed
                holder.stored[field] = follow(values, field, holder, layers.get(target))
    shapes = {name: layer.table.geometries for name, layer in layers.items() if declared[name].has_polygons}
    polygons = {name: each for name, each in shapes.items() if each is not None}
    return {name: AgentArrays(layer.stored) for name, layer in layers.items()}, polygons


def new_ids(references: NDArray[np.int64], old_ids: NDArray[np.int64]) -> NDArray[np.int64]:
    """The position in `old_ids` of each of `references`, which is that agent's new id, or -1 if it is not there.

    A negative reference names no agent. Of agents with the same old id, the first counts.
    """
    if not len(old_ids):
        return np.full(len(references), -1)
    known, rows = np.unique(old_ids, return_index=True)
    places = np.minimum(known.searchsorted(references), len(known) - 1)
    return np.where((known[places] == references) & (references >= 0), rows[places], -1)


def _followed(references: NDArray[np.int64], field: str, holder: _GivenLayer, target: _GivenLayer | None) -> Any:
    """The `references` of the `field` of `holder` to the agents of `target`, as the new simulation numbers those."""
    if not (references >= 0).any():
        return references
    if target is None or not target.table.count:
        return references if holder.ids is None else new_ids(references, np.empty(0, np.int64))
    rows = np.arange(target.table.count)
    old_ids = rows if target.ids is None else _whole_ids(target)
    subject = f'The field "{field}" of "{holder.table.layer}"'
    if holder.ids is None or target.ids is None:
        is_from_a_simulation = (
            holder.ids is not None or str(getattr(holder.table.columns[field], "dtype", "")) == "Int64"
        )
        if not np.array_equal(old_ids, rows) or (target.ids is None and is_from_a_simulation):
            without = (target if target.ids is None else holder).table.layer
            warn_caller(
                f'{subject} is taken as numbers of rows of "{target.table.layer}", from 0, since the agents of '
                f'"{without}" are given without ids. If it holds the ids of another simulation, it may now name '
                'other agents. Give the agents of both with an index or column named "id", as `agents()` does.'
            )
        return references if holder.ids is None else new_ids(references, rows)
    known, counts = np.unique(old_ids, return_counts=True)
    if len(repeated := np.intersect1d(known[(counts > 1) & (known >= 0)], references)):
        warn_caller(
            f'{subject} names the id {repeated[0]}, which several agents of "{target.table.layer}" have. It is taken '
            "as the first of them. Give each agent an id of its own."
        )
    return new_ids(references, old_ids)


def _followed_lists(column: PackedLists, field: str, holder: _GivenLayer, target: _GivenLayer | None) -> Any:
    """Like `_followed`, for a `column` of lists. They drop the agents that are not given."""
    lengths, references = flatten(column)
    ids = _followed(references, field, holder, target)
    is_kept = (ids >= 0) & (ids < (target.table.count if target else 0))
    owners = np.repeat(np.arange(len(lengths)), lengths)
    return split(np.bincount(owners[is_kept], minlength=len(lengths)), ids[is_kept])


def _whole_ids(layer: _GivenLayer) -> NDArray[np.int64]:
    ids = np.atleast_1d(layer.ids)
    if ids.shape != (layer.table.count,):
        raise UserError(f'"{layer.table.layer}" has {ids.size} ids for {layer.table.count} agents. Give one for each.')
    try:
        return ids if ids.dtype == np.int64 else np.array([stored_id(each) for each in ids.tolist()], np.int64)
    except (TypeError, OverflowError) as error:
        raise UserError(f'The ids of "{layer.table.layer}", which references go by, are wrong: {error}.') from None


def _read_layer(layer: AgentLayerSchema, given: Any, grid: Grid, seed: int, portable: bool) -> _GivenLayer:
    if isinstance(given, int | np.integer) and given >= 0:
        table = GivenTable(layer.name, int(given), {}, range(given))
    elif found := read_table(layer.name, given, layer.fields):
        table = found
    else:
        raise UserError(
            f'The agents of "{layer.name}" are a whole number from 0, a list of dictionaries, or columns, '
            f"not {given!r:.60}."
        )
    index: Any = table.labels
    ids = table.columns.pop("id", index.get_level_values("id") if "id" in getattr(index, "names", ()) else None)
    if table.geometries is not None:
        table.keep_fields(layer.fields)
    if unknown := [name for name in table.columns if name not in layer.shown_fields]:
        advice = did_you_mean(str(unknown[0]), layer.shown_fields)
        raise UserError(f'The agents of "{layer.name}" have no field "{unknown[0]}" to give.{advice}')
    stored = {name: table.stored(layer.fields[name]) for name in table.columns}
    if table.geometries is not None:
        stored |= _positions(table, stored, grid)
    generator = new_generator([seed, *layer.name.encode()], portable=portable)
    for name, low, high in (("x", grid.xmin, grid.xmax), ("y", grid.ymin, grid.ymax)):
        if name not in stored:
            stored[name] = generator.uniform(low, high, table.count)
    return _GivenLayer(table, ids, stored)


def _positions(table: GivenTable, stored: Rows, grid: Grid) -> Rows:
    """A point on each geometry: the x and y that are `stored` already, or else the one that SHUTTLE would choose."""
    import shapely

    points = shapely.point_on_surface(table.geometries)
    x, y = stored.get("x", shapely.get_x(points)), stored.get("y", shapely.get_y(points))
    if "x" in stored or "y" in stored:
        is_on_it = shapely.distance(shapely.points(x, y), table.geometries) <= _SAME_PLACE * grid.cell_size
        if len(apart := np.flatnonzero(~is_on_it)):
            row = apart[0]
            raise UserError(
                f"The x and y in {table.row(row)} are ({x[row]:g}, {y[row]:g}), but its geometry is at "
                f"({points[row].x:g}, {points[row].y:g}). Drop the columns x and y, or the geometry."
            )
    if len(outside := np.flatnonzero(~((x >= grid.xmin) & (x <= grid.xmax) & (y >= grid.ymin) & (y <= grid.ymax)))):
        row = outside[0]
        raise UserError(
            f"The agent in {table.row(row)} starts at ({x[row]:g}, {y[row]:g}), outside the bounds {grid.bounds}. "
            "Pass `size=frame.total_bounds`, or clip the frame to the bounds."
        )
    return {"x": x, "y": y}
