"""Makes the input of a network layer. `task` is that layer, and `table` holds the rows that its `where` keeps."""

from __future__ import annotations

from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from deimos.compilation import CompiledTable
from life_engine.base.errors import UserError
from life_engine.base.inputs import Edges
from shuttle.rows import LayerTask, origin
from shuttle.values import storable

if TYPE_CHECKING:
    from shuttle.network_rows import Network


def edges_of(task: LayerTask, table: CompiledTable) -> Edges | None:
    """The network of `task`, from the rows in `table`. Errors are added to the task's problems, and may give None."""
    from shuttle.network_findings import warn_of_pieces  # these load GEOS and SciPy, which most runs do not need
    from shuttle.network_rows import network_of

    columns = {}
    for field in task.layer.fields:
        if (text := task.given.fields.get(field.name)) is not None:
            with task.problems.at(task.key(setting := f"fields.{field.name}")):
                columns[field.name] = storable(task.over_rows(table, setting, text), field, origin(table))
                task.check_unit(setting, text, field.unit)
    if (network := network_of(task, table)) is None:
        return None
    warn_of_pieces(task, network)
    columns = {name: values[network.rows] for name, values in columns.items()}
    if "length" in columns and network.shares is not None:
        columns["length"] = columns["length"] * network.shares
    edges = replace(network.edges, columns=columns)
    if task.given.pieces != "largest":
        return edges
    with task.problems.at(task.key("pieces")):
        return _largest_piece(edges, network)
    return None


def _largest_piece(edges: Edges, network: Network) -> Edges:
    kept, nodes = network.pieces.edge_in_largest, network.pieces.in_largest
    if not kept.any():
        problem = f"no way leads back from any of the {len(nodes):,} nodes, so the largest piece is a single node"
        raise UserError(f'{problem}. Set pieces = "all", or check directed.')
    tails, heads = network.pieces.tails, network.pieces.heads
    if network.has_own_numbers and edges.tails is not None and edges.heads is not None:
        tails, heads = edges.tails, edges.heads
    else:
        numbers = np.cumsum(nodes) - 1
        tails, heads = numbers[tails], numbers[heads]
    return Edges(
        lines=None if edges.lines is None else edges.lines[kept],
        tails=tails[kept],
        heads=heads[kept],
        columns={name: values[kept] for name, values in edges.columns.items()},
        directed=edges.directed if isinstance(edges.directed, bool) else edges.directed[kept],
        node_ids=None if edges.node_ids is None else edges.node_ids[nodes],
    )
