"""A map of a network's pieces and dead ends."""

from __future__ import annotations

import math

import numpy as np
import shapely

from deimos.content import Floats
from deimos.description import NetworkFacts
from deimos.findings import Report
from deimos.networks.joining import Shapes, line_ends
from deimos.networks.pieces import Pieces
from deimos.scenario import Bounds

Point = tuple[float, float]
_COLOURS = 4
_MOST_LINES = 30_000  # of the largest piece, and as many of the others
_MOST_MARKS = 20_000
_DETAIL = 10_000  # the map's width, over the smallest bend that is kept


class NetworkMap(Report):
    """A network's simplified lines by piece. Of a very large one, the shortest lines and some marks are left out."""

    bounds: Bounds
    largest: list[list[Point]]
    cut_off: list[list[Point]]  # joined to the largest piece, but only one way
    others: list[list[list[Point]]]  # the other pieces, dealt out to a few colours
    dead_ends: list[Point]
    is_complete: bool


class NetworkPreview(Report):
    """How a network hangs together. The map is null if its edges have no lines."""

    facts: NetworkFacts
    map: NetworkMap | None = None
    at_vertices: NetworkFacts | None = None  # if joining its lines at shared points would give fewer pieces


def preview_network(pieces: Pieces, lines: Shapes | None) -> NetworkPreview:
    """Draw a network that is in these `pieces`, and whose edges have these `lines`."""
    if lines is None or not np.isfinite(bounds := shapely.total_bounds(lines)).all():
        return NetworkPreview(facts=pieces.facts)
    step = float(max(bounds[2:] - bounds[:2])) / _DETAIL or 1.0
    digits, left_out = 2 - math.floor(math.log10(step)), []

    def drawn(chosen: Shapes, most: int) -> list[list[Point]]:
        merged = shapely.get_parts(shapely.line_merge(shapely.multilinestrings(chosen))) if len(chosen) else chosen
        left_out.append(len(merged) > most)
        kept = shapely.simplify(merged[np.argsort(-shapely.length(merged))[:most]], step, preserve_topology=False)
        points = shapely.get_coordinates(kept).round(digits).tolist()
        stops = np.cumsum(shapely.get_num_coordinates(kept)).tolist()
        return [points[start:stop] for start, stop in zip([0, *stops], stops, strict=False)]

    piece = pieces.of_nodes[pieces.tails]
    is_joined = piece == pieces.of_nodes[pieces.in_largest.argmax()]
    marks: Floats = line_ends(lines)[pieces.is_dead_end[np.append(pieces.tails, pieces.heads)]]
    marks = np.unique(marks.round(digits), axis=0)
    drawing = NetworkMap(
        bounds=tuple(bounds.tolist()),
        largest=drawn(lines[pieces.edge_in_largest], _MOST_LINES),
        cut_off=drawn(lines[is_joined & ~pieces.edge_in_largest], _MOST_LINES),
        others=[drawn(lines[~is_joined & (piece % _COLOURS == n)], _MOST_LINES // _COLOURS) for n in range(_COLOURS)],
        dead_ends=marks[:: len(marks) // _MOST_MARKS + 1].tolist(),
        is_complete=not any(left_out) and len(marks) < _MOST_MARKS,
    )
    return NetworkPreview(facts=pieces.facts, map=drawing)
