"""Finds where lines meet, and cuts them there into the edges of a network."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal

import numpy as np
import shapely
from numpy.typing import NDArray

from deimos.content import Floats
from life_engine.base.errors import UserError

Join = Literal["ends", "vertices", "crossings"]
Shapes = NDArray[np.object_]
Numbers = NDArray[np.int64]
_DIGITS = 6  # points that agree to so many decimals are the same
_SAME = 1.5 * 10.0**-_DIGITS
_MOST_PAIRS = 30_000_000
_SEGMENTS_AT_ONCE = 2_000
_NEIGHBOURLY = 3  # points of one line that are within so many tolerances along it are neighbours, and do not meet


@dataclass(frozen=True)
class Slack:
    """How far beside a segment an end can lie and still be on it, as rounding and projecting leave it.

    It is `least`, and `bend` times the square of the segment's length, but no more than `most`.
    """

    least: float = _SAME
    bend: float = 0.0
    most: float = _SAME


@dataclass(frozen=True)
class Joined:
    """The edges that lines have become.

    Attributes:
        lines: Each edge's line, which begins and ends exactly at its nodes.
        tails: Its first node. Nodes are numbered from 0, by x and then by y.
        heads: Its last node.
        origins: The number of the given line of which it is a part.
        moved: The furthest that a point has been moved to its node.
    """

    lines: Shapes
    tails: Numbers
    heads: Numbers
    origins: Numbers
    moved: float = 0.0


def spans(firsts: Numbers, lasts: Numbers) -> tuple[Numbers, Numbers]:
    """All numbers from each of `firsts` up to and including that of `lasts`, and for each the number of its span."""
    counts = lasts - firsts + 1
    owners = np.repeat(np.arange(len(counts)), counts)
    return np.arange(len(owners)) + (firsts - np.cumsum(counts) + counts)[owners], owners


def line_ends(lines: Shapes) -> Floats:
    """The first points of all `lines`, and then their last points."""
    points, counts = shapely.get_coordinates(lines), shapely.get_num_coordinates(lines)
    stops = np.cumsum(counts)
    return np.take(points, np.concatenate([stops - counts, stops - 1]), axis=0)


def number_points(points: Floats, digits: int = _DIGITS) -> Numbers:
    """A number for each of the `points`, by x and then by y. Those that agree to so many `digits` share one."""
    return np.unique(np.ascontiguousarray(points.round(digits)).view(np.complex128).ravel(), return_inverse=True)[1]


def components(tails: Numbers, heads: Numbers, nodes: int, connection: str = "weak") -> Numbers:
    """The piece of each of so many `nodes`, by edges from `tails` to `heads`. `connection` is "weak" or "strong"."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import connected_components

    graph = csr_array((np.ones(len(tails), bool), (tails, heads)), shape=(nodes, nodes))
    return np.asarray(connected_components(graph, connection=connection)[1], np.int64)


class _Vertices:
    """The `points` of all lines in one row, with the lines that are their `owners`."""

    def __init__(self, points: Floats, owners: Numbers) -> None:
        self.points, self.owners = points, owners
        self.is_last = np.append(np.diff(owners) != 0, True)
        self.is_end = self.is_last | np.roll(self.is_last, 1)
        self.segments = np.flatnonzero(~self.is_last)  # each goes by its first vertex
        self.steps = np.diff(points, axis=0)
        self.lengths = np.hypot(*self.steps.T) * ~self.is_last[:-1]
        self.along = np.append(0.0, np.cumsum(self.lengths))

    def ends_of(self, segments: Numbers) -> Floats:
        return np.stack([self.points[segments], self.points[segments + 1]], axis=1)


def _vertices_of(lines: Shapes) -> _Vertices:
    points, owners = shapely.get_coordinates(lines, return_index=True)
    is_new = np.append(True, (np.diff(owners) != 0) | (np.diff(points, axis=0) != 0).any(axis=1))
    return _Vertices(points[is_new], owners[is_new])


def _too_many(cause: str) -> UserError:
    return UserError(f"more than {_MOST_PAIRS:,} {cause}")


def _near_pairs(points: Floats, distance: float) -> Numbers:
    from scipy.spatial import KDTree

    tree = KDTree(points, balanced_tree=False)
    sample = points[:: len(points) // 1000 + 1]
    if tree.query_ball_point(sample, distance, return_length=True).mean() * len(points) > 2 * _MOST_PAIRS:
        raise _too_many(f"pairs of points lie within {distance:g} of each other. Choose a smaller snap.")
    return np.asarray(tree.query_pairs(distance, output_type="ndarray"), np.int64)


def _shared_points(vertices: _Vertices, chosen: Numbers, distance: float) -> Numbers:
    """Pairs of the `chosen` vertices that lie within `distance` of each other."""
    spots = number_points(vertices.points[chosen])
    _, firsts, uses = np.unique(spots, return_index=True, return_counts=True)
    same = np.column_stack([chosen, chosen[firsts[spots]]])
    near = _near_pairs(vertices.points[chosen[firsts]], distance)
    is_alone, near = (uses[near] == 1).all(axis=1), chosen[firsts[near]]
    one, other = near.T
    are_neighbours = (vertices.owners[one] == vertices.owners[other]) & is_alone & ~vertices.is_end[near].all(axis=1)
    are_neighbours &= abs(vertices.along[one] - vertices.along[other]) <= _NEIGHBOURLY * distance
    return np.concatenate([same[same[:, 0] != same[:, 1]], near[~are_neighbours]])


def _ends_on_lines(
    vertices: _Vertices, tree: shapely.STRtree, snap: float, slack: Slack
) -> tuple[Numbers, Numbers, Floats]:
    """Ends that lie on a line, the segment on which each lies, and at what share of it."""
    ends, reach = np.flatnonzero(vertices.is_end), max(snap, slack.most)
    ends = ends[np.unique(number_points(vertices.points[ends]), return_index=True)[1]]
    which, found = tree.query(shapely.box(*(vertices.points[ends] - reach).T, *(vertices.points[ends] + reach).T))
    ends, segments = ends[which], vertices.segments[found]
    offsets, steps = vertices.points[ends] - vertices.points[segments], vertices.steps[segments]
    lengths = vertices.lengths[segments]
    shares = ((offsets * steps).sum(axis=1) / lengths**2).clip(0, 1)
    gaps = np.hypot(*(offsets - shares[:, None] * steps).T)
    allowed = np.maximum(snap, np.minimum(slack.least + slack.bend * lengths**2, slack.most))
    along = abs(vertices.along[segments] + shares * lengths - vertices.along[ends])
    is_own = (vertices.owners[ends] == vertices.owners[segments]) & (along <= _NEIGHBOURLY * allowed)
    close = np.flatnonzero((gaps <= allowed) & ~is_own)
    close = close[np.argsort(gaps[close], kind="stable")]
    pair = ends[close] * len(vertices.owners) + vertices.owners[segments[close]]
    nearest = close[np.unique(pair, return_index=True)[1]]  # an end meets each line once
    return ends[nearest], segments[nearest], shares[nearest]


def _crossings(vertices: _Vertices, tree: shapely.STRtree) -> tuple[Numbers, Floats]:
    """Pairs of segments that cross, and the share of each at which they do."""

    def cross(one: Floats, other: Floats) -> Floats:
        return one[:, 0] * other[:, 1] - one[:, 1] * other[:, 0]

    pairs, places, count = [np.empty((0, 2), np.int64)], [np.empty((0, 2))], 0
    for first in range(0, len(vertices.segments), _SEGMENTS_AT_ONCE):
        found = tree.query(tree.geometries[first : first + _SEGMENTS_AT_ONCE])
        near = vertices.segments[found.T + np.array([first, 0])]
        near = near[near[:, 1] > near[:, 0] + 1]
        one, other = near.T
        offsets, turn = vertices.points[other] - vertices.points[one], cross(*vertices.steps[near.T])
        with np.errstate(divide="ignore", invalid="ignore"):
            shares = np.column_stack([cross(offsets, vertices.steps[each]) / turn for each in (other, one)])
        margin = _SAME / vertices.lengths[near]
        meet = ((shares >= -margin) & (shares <= 1 + margin)).all(axis=1)
        meet &= abs(turn) > 1e-9 * vertices.lengths[near].prod(axis=1)  # parallel ones meet only at their vertices
        pairs.append(near[meet])
        places.append(shares[meet].clip(0, 1))
        if (count := count + int(meet.sum())) > _MOST_PAIRS:
            raise _too_many('crossings were found. Set join = "vertices", or leave lines out with where.')
    return np.concatenate(pairs), np.concatenate(places)


def _with_points(vertices: _Vertices, segments: Numbers, shares: Floats) -> tuple[_Vertices, Numbers, Numbers]:
    """The vertices with points added at the `shares` of the `segments`, and the numbers of old and added ones."""
    lengths, count = vertices.lengths[segments], len(vertices.points)
    is_at_start, is_at_end = shares * lengths <= _SAME, (1 - shares) * lengths <= _SAME
    after = np.concatenate([np.arange(count), segments + (is_at_end & ~is_at_start)])
    keys = after + 1j * np.concatenate([np.zeros(count), np.where(is_at_start | is_at_end, 0.0, shares)])
    keys, numbers = np.unique(keys, return_inverse=True)
    starts = keys.real.astype(np.int64)
    points = vertices.points[starts] + keys.imag[:, None] * np.vstack([vertices.steps, [0.0, 0.0]])[starts]
    return _Vertices(points, vertices.owners[starts]), numbers[:count], numbers[count:]


def _meetings(vertices: _Vertices, join: Join, snap: float, slack: Slack) -> tuple[_Vertices, Numbers]:
    """The vertices, with one added wherever a line is met between two, and the pairs of them that are one node."""
    chosen = np.flatnonzero(vertices.is_end) if join == "ends" else np.arange(len(vertices.points))
    shared = _shared_points(vertices, chosen, max(snap, _SAME))
    if join == "ends":
        return vertices, shared
    tree = shapely.STRtree(shapely.linestrings(vertices.ends_of(vertices.segments)))
    ends, segments, shares = _ends_on_lines(vertices, tree, snap, slack)
    gaps = np.hypot(*(vertices.ends_of(segments) - vertices.points[ends, None]).T)
    has_vertex = gaps.min(axis=0) <= max(snap, slack.least)
    shares[has_vertex] = gaps.argmin(axis=0)[has_vertex]
    if join == "crossings":
        crossing, places = _crossings(vertices, tree)
        segments, shares = np.append(segments, crossing), np.append(shares, places)
    vertices, old, added = _with_points(vertices, segments, shares)
    pairs = [old[shared], np.column_stack([old[ends], added[: len(ends)]]), added[len(ends) :].reshape(-1, 2)]
    if len(added):  # the added points may be close to each other, or to a node
        nodes = np.union1d(np.concatenate(pairs), np.flatnonzero(vertices.is_end))
        pairs.append(_shared_points(vertices, nodes, max(snap, _SAME)))
    return vertices, np.concatenate(pairs)


def join_lines(lines: Shapes, join: Join = "ends", snap: float = 0.0, slack: Slack | None = None) -> Joined:
    """Make a network of `lines`. Raises UserError if nothing is left of them, or if there is too much to join.

    Args:
        lines: Shapely's LineStrings.
        join: "ends" joins them only there. "vertices" also cuts them at each vertex that they share, and where one
            ends on another. "crossings" also cuts them where they cross.
        snap: Points this close are one node, and an end this close to a line is on it. An edge that shrinks to a
            point is left out.
        slack: What counts as on a line without a snap. None allows only for the precision of floats.
    """
    if join == "ends" and not snap:
        tails, heads = number_points(line_ends(lines)).reshape(2, -1)
        return Joined(lines, tails, heads, np.arange(len(lines)))
    vertices = _vertices_of(lines)
    if not len(vertices.segments):
        raise UserError(f"all {len(lines):,} lines have a length of 0.")
    vertices, pairs = _meetings(vertices, join, snap, slack or Slack())
    groups = components(pairs[:, 0], pairs[:, 1], len(vertices.points))
    is_node = vertices.is_end | (np.bincount(groups)[groups] > 1)
    order = np.argsort(vertices.is_end, kind="stable")  # a node lies on a line that passes through, if one does
    points = vertices.points[order[np.unique(groups[order], return_index=True)[1]]][groups]
    firsts = np.flatnonzero(is_node & ~vertices.is_last)
    lasts = np.flatnonzero(is_node & ~np.roll(vertices.is_last, 1))
    is_short = (vertices.along[lasts] - vertices.along[firsts] <= 2 * max(snap, _SAME)) | (lasts == firsts + 1)
    kept = (groups[firsts] != groups[lasts]) | ~is_short
    if not kept.any():
        raise UserError(f"all {len(lines):,} lines shrink to points. Choose a smaller snap.")
    firsts, lasts = firsts[kept], lasts[kept]
    positions, edges = spans(firsts, lasts)
    tails, heads = number_points(points[np.append(firsts, lasts)]).reshape(2, -1)
    moved = float(np.hypot(*(points - vertices.points).T).max())
    return Joined(shapely.linestrings(points[positions], indices=edges), tails, heads, vertices.owners[firsts], moved)
