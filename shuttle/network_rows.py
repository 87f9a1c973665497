"""Finds the nodes and directions of a network's rows. `task` is its layer, and `table` holds the rows."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import shapely
from numpy.typing import NDArray

from deimos.compilation import CompiledTable
from deimos.content import Floats
from deimos.description import OwnNodes
from deimos.networks.joining import Numbers, Shapes, join_lines
from deimos.networks.pieces import Flags, Pieces
from deimos.networks.remedies import Linework, measures
from life_engine.base.errors import UserError
from life_engine.base.inputs import Edges
from life_engine.base.node_ids import can_be_numbers, number_nodes
from shuttle.language.context import Value, shown
from shuttle.language.syntax import column_expression
from shuttle.rows import LayerTask, origin

_FAR_MOVE = 3  # snaps


@dataclass(frozen=True)
class Network:
    """A layer's whole network, before any piece is left out.

    Attributes:
        edges: They have no fields yet.
        pieces: How they hang together.
        rows: The row of the table from which each edge comes.
        shares: Each edge's share of its row's length, if lines have been cut.
        linework: The lines before they were joined. None if the data names its nodes.
        has_own_numbers: Whether the data numbers the nodes, and they must keep these numbers.
    """

    edges: Edges
    pieces: Pieces
    rows: Numbers
    shares: Floats | None = None
    linework: Linework | None = None
    has_own_numbers: bool = False


def network_of(task: LayerTask, table: CompiledTable) -> Network | None:
    """The network of the rows. Errors are raised as `UserError`, or else added to the task's problems and give None."""
    given, own = task.given, task.compilation.dataset(task.given.source or "").own_nodes
    directed = None
    with task.problems.at(task.key("directed")):
        directed = _directions(task, table, own)
    if given.tail is not None and given.head is not None:
        ends = given.tail, given.head
    elif own:
        ends = column_expression(own.tail), column_expression(own.head)
    else:
        return _joined(task, table, False if directed is None else directed)
    ids = []
    for setting, text in zip(("tail", "head"), ends, strict=True):
        with task.problems.at(task.key(setting)):
            ids.append(_ids(task.over_rows(table, setting, text).for_rows(table.places.num_rows), origin(table)))
    if len(ids) < 2 or directed is None:
        return None
    return _between_nodes(task, table, ids, directed, own)


def _directions(task: LayerTask, table: CompiledTable, own: OwnNodes | None) -> bool | Flags:
    stated = own.directed if own else False
    text = task.given.directed or (column_expression(stated) if isinstance(stated, str) else stated)
    if isinstance(text, bool):
        return text
    value = task.over_rows(table, "directed", text, "condition")
    directed: Flags = value.data & ~value.missing
    if task.given.directed and not directed.any() and '"' in text:
        problem = f"this holds for none of the {len(directed):,} rows, so all lead both ways"
        task.problems.warn(task.key("directed"), f"{problem}. Text must match exactly, also in letter case.")
    return directed


def _ids(nodes: Value, place: Callable[[int], str]) -> NDArray[Any]:
    """The ids in `nodes`, as whole numbers or as text."""
    if nodes.type == "text":
        wrong = nodes.missing | (nodes.data == "")
    elif nodes.data.dtype.kind == "f":
        with np.errstate(invalid="ignore"):
            wrong = nodes.missing | ~(abs(nodes.data) <= 2**53) | (nodes.data % 1 != 0)
    else:
        wrong = nodes.missing | np.full(len(nodes.data), nodes.type == "time")
    if wrong.any():
        first, more = int(wrong.argmax()), int(wrong.sum()) - 1
        others = f" The same holds for {more:,} more of these {len(wrong):,}." if more else ""
        raise UserError(f"{place(first)}{shown(nodes, first)} is not a node's id: a whole number, or text.{others}")
    return nodes.data if nodes.type == "text" else nodes.data.astype(np.int64)


def _between_nodes(
    task: LayerTask, table: CompiledTable, ids: list[NDArray[Any]], directed: bool | Flags, own: OwnNodes | None
) -> Network:
    given, rows = task.given, np.arange(table.places.num_rows)
    tails, heads, names = number_nodes(*ids)
    if unused := ["join"] * (given.join not in (None, "ends")) + ["snap"] * bool(given.snap):
        cause = f"{table.source} brings its own nodes" if own else "tail and head name the nodes"
        task.problems.warn(task.key(unused[0]), f"{cause}, so this is not used. Remove {' and '.join(unused)}.")
    pieces = Pieces(tails, heads, directed)
    if own or not can_be_numbers(names):
        return Network(Edges(_line_of_each_row(table), tails, heads, directed=directed, node_ids=names), pieces, rows)
    lines = _line_of_each_row(table) if given.join else None  # without a join, such edges have always had length 1
    return Network(Edges(lines, ids[0], ids[1], directed=directed), pieces, rows, has_own_numbers=True)


def _line_of_each_row(table: CompiledTable) -> Shapes | None:
    """None unless the rows are lines. One between two nodes in the same place has been compiled to a point."""
    if "x" not in table.places.column_names:
        return None
    shapes = table.shapes()
    if not (shapely.get_dimensions(shapes) == 1).any():
        return None
    is_multiple = shapely.get_type_id(shapes) == shapely.GeometryType.MULTILINESTRING
    shapes[is_multiple] = shapely.line_merge(shapes[is_multiple], directed=True)
    is_point = shapely.get_type_id(shapes) == shapely.GeometryType.POINT
    shapes[is_point] = shapely.linestrings(np.repeat(shapely.get_coordinates(shapes[is_point])[:, None], 2, axis=1))
    if len(wrong := np.flatnonzero(shapely.get_num_points(shapes) < 2)):
        raise UserError(f"{origin(table)(int(wrong[0]))}this is not one connected line. Leave it out with where.")
    return shapes


def _joined(task: LayerTask, table: CompiledTable, directed: bool | Flags) -> Network | None:
    if "x" not in table.places.column_names:
        raise UserError(f"{table.source} has no lines. Name its columns of nodes with tail and head.")
    lines, rows = shapely.get_parts(table.shapes(), return_index=True)
    if len(wrong := rows[shapely.get_dimensions(lines) != 1]):
        raise UserError(f"{origin(table)(int(wrong[0]))}this is not a line. Leave it out with where.")
    join, snap = task.given.join, task.given.snap or 0.0
    systems = task.compilation.dataset(task.given.source or "").source_crs, task.compilation.manifest.scenario.crs
    work = Linework(lines, np.broadcast_to(directed, table.places.num_rows)[rows], *measures(*systems))
    joined = None
    with task.problems.at(task.key("snap" if snap else "join")):
        joined = join_lines(lines, join or "ends", snap, work.slack)
    if joined is None:
        return None
    if snap and joined.moved > _FAR_MOVE * max(snap, work.slack.most):
        problem = f"points that are each within {snap:g} of the next have become one node, which moves some by"
        task.problems.warn(task.key("snap"), f"{problem} {joined.moved:.3g}. Choose a smaller distance.")
    rows = rows[joined.origins]
    directed = directed if isinstance(directed, bool) else directed[rows]
    pieces = Pieces(joined.tails, joined.heads, directed)
    if (
        join in (None, "ends") and not snap
    ):  # as it has always been: each part of a row has the row's whole mapped length
        return Network(Edges(lines, directed=directed), pieces, rows, linework=work)
    lengths = shapely.length(joined.lines)
    totals = np.bincount(rows, lengths)[rows]
    shares = np.divide(lengths, totals, out=np.ones(len(rows)), where=totals > 0)
    return Network(Edges(joined.lines, joined.tails, joined.heads, directed=directed), pieces, rows, shares, work)
