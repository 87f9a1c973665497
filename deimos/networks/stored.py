"""The network that a table's stored rows make as they are: by its own nodes, or else by the ends of its lines."""

from __future__ import annotations

from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from deimos.description import Description
from deimos.networks.joining import Shapes, line_ends, number_points
from deimos.networks.pieces import Pieces
from deimos.stored_rows import map_rows
from life_engine.base.arrays import missing_of, values_of
from life_engine.base.node_ids import number_nodes

_MOST_ROWS = 2_000_000
_DIGITS_OF_DEGREES = 11  # about as fine as a run's 6 digits of metres


def _ids(column: pa.ChunkedArray) -> NDArray[Any]:
    return np.array(column.to_pylist(), object) if pa.types.is_string(column.type) else values_of(column)


def stored_network(stem: Path, described: Description) -> tuple[Pieces, Shapes | None] | None:
    """The pieces and the edges' lines of the table that is stored at `stem` and is so `described`.

    The lines are None if it has no positions. The result is None if it is no network, or has over 2 million rows.
    """
    own, has_lines = described.own_nodes, described.has_only_lines
    if not (own or has_lines) or not 0 < (described.rows or 0) <= _MOST_ROWS:
        return None
    attributes, places = map_rows(stem)
    shapes = shapely.from_wkb(np.array(places["wkb"].to_pylist(), object)) if has_lines else np.empty(0, object)
    if own:
        if any(missing_of(attributes[name]).any() for name in (own.tail, own.head)):
            return None
        tails, heads, _ = number_nodes(_ids(attributes[own.tail]), _ids(attributes[own.head]))
        directed = values_of(attributes[own.directed]) if isinstance(own.directed, str) else own.directed
        return Pieces(tails, heads, directed), shapes if has_lines and not shapely.is_missing(shapes).any() else None
    lines = shapely.get_parts(shapes)
    if not len(lines := lines[~shapely.is_empty(lines)]):
        return None
    ends = line_ends(lines)
    tails, heads = number_points(ends, _DIGITS_OF_DEGREES if abs(ends).max() <= 360 else 6).reshape(2, -1)
    return Pieces(tails, heads, False), lines
