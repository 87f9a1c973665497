"""Turns the data of a network into its edges' fields, and the arrays that `kernels.paths` reads."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.fields import Field
from life_engine.base.inputs import Edges, Rows
from life_engine.kernels import paths
from life_engine.kernels.portable_numpy import compute
from life_engine.modelling.queries import stored_code


def edges_of(data: Edges, fields: dict[str, Field], *, portable: bool) -> tuple[Rows, dict[int, NDArray[Any]]]:
    """The `fields` of each edge in `data`, and by slot the arrays that describe the network. Raises ValueError.

    With `portable`, the lengths along lines are the same on every machine.
    """
    rows, arrays = _geometry(data, portable)
    count = len(rows["tail"])
    rows = {name: np.asarray(values) for name, values in data.columns.items() if name not in ("id", "x", "y")} | {
        name: values for name, values in rows.items() if name != "length" or name not in data.columns
    }
    for name, field in list(fields.items())[1:]:
        if name not in rows and field.default is None:
            raise ValueError(f'the edges\' field "{name}" has no default and no value')
        rows[name] = np.broadcast_to(rows[name] if name in rows else field.type.encode(field.default), count)
    owners = np.repeat(np.arange(count), 2 - np.broadcast_to(data.directed, count))
    is_back = np.diff(owners, prepend=-1) == 0
    rows = {name: values[owners] for name, values in rows.items()}
    rows["tail"][is_back], rows["head"][is_back] = rows["head"][is_back], rows["tail"][is_back]
    arrays[paths.LINES] = 2 * owners + is_back
    nodes = int(max(rows["tail"].max(), rows["head"].max())) + 1
    for starts, edges, ends in (
        (paths.OUT_STARTS, paths.OUT_EDGES, rows["tail"]),
        (paths.IN_STARTS, paths.IN_EDGES, rows["head"]),
    ):
        arrays[edges] = np.argsort(ends, kind="stable")
        arrays[starts] = ends[arrays[edges]].searchsorted(np.arange(nodes + 1))
    if data.node_ids is not None:
        arrays |= _named_nodes(data.node_ids, nodes)
    return rows | {"id": np.arange(len(owners))}, arrays


def _named_nodes(node_ids: NDArray[Any], nodes: int) -> dict[int, NDArray[Any]]:
    if len(node_ids) < nodes:
        raise ValueError(f"it has {nodes:,} nodes, but {len(node_ids):,} ids of nodes")
    codes = np.fromiter(map(stored_code, node_ids[:nodes].tolist()), np.int64, nodes)
    order = np.argsort(codes, kind="stable")
    return {paths.NODE_IDS: codes[order], paths.NAMED_NODES: order}


def _geometry(data: Edges, portable: bool) -> tuple[Rows, dict[int, NDArray[Any]]]:
    """The edges' built-in fields, and the arrays that describe their lines."""
    given = None if data.tails is None else np.array([data.tails, data.heads], np.int64)
    if not len(data.lines if data.lines is not None else () if given is None else given[0]):
        raise ValueError("it has no edges")
    if given is not None and not 0 <= given.min() <= given.max() < 2**31:
        raise ValueError("nodes are whole numbers from 0")
    if data.lines is None:
        assert given is not None
        return {
            "tail": given[0],
            "head": given[1],
            "length": np.array(1.0),
            "x": np.array(math.nan),
            "y": np.array(math.nan),
        }, {}
    import shapely

    lines = np.where(
        shapely.get_type_id(data.lines) == shapely.GeometryType.MULTILINESTRING,
        shapely.line_merge(data.lines),
        data.lines,
    )
    if len(broken := np.flatnonzero(shapely.get_num_points(lines) < 2)):
        raise ValueError(f"feature {broken[0] + 1} is not one connected line")
    points, owners = shapely.get_coordinates(lines, return_index=True)
    starts = owners.searchsorted(np.arange(len(lines) + 1))
    ends = np.concatenate([points[starts[:-1]], points[starts[1:] - 1]])
    nodes = np.unique(ends.round(6), axis=0, return_inverse=True)[1].reshape(2, -1) if given is None else given
    positions = np.full((nodes.max() + 1, 2), np.nan)
    positions[nodes.ravel()] = ends
    steps = compute(np.hypot, *np.diff(points, axis=0).T, portable=portable)
    run = np.concatenate([[0.0], np.cumsum(steps * (np.diff(owners) == 0))])
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    rows = {"tail": nodes[0], "head": nodes[1], "length": shapely.length(lines), "x": middles[:, 0], "y": middles[:, 1]}
    return rows, {
        paths.POSITIONS: positions,
        paths.LINE_STARTS: starts,
        paths.LINE_POINTS: np.column_stack([points, run]),
    }
