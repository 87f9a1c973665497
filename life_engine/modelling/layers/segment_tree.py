"""Packs line segments under a tree of bounding boxes, for the queries in `kernels.gis`."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.kernels import gis
from life_engine.kernels.slots import Block


class SegmentTree:
    """A tree of bounding boxes over segments. Keep it alive: it owns the arrays whose addresses it writes to a block.

    Attributes:
        values: The value of each feature. Changes in place are seen by the queries.
    """

    def __init__(self, block: Block, segments: NDArray[np.float64], values: NDArray[np.float64]) -> None:
        """Build the tree.

        Args:
            block: Its first `gis.FEATURE_SLOTS` slots receive the description of the tree.
            segments: One or more rows of x0, y0, x1, y1, the feature's index, and 1 if the segment bounds a polygon.
            values: The value of each feature. They are copied.
        """
        leaves = 1 << max(0, (-(-len(segments) // gis.LEAF_SEGMENTS) - 1).bit_length())
        padding = np.repeat(segments[-1:], leaves * gis.LEAF_SEGMENTS - len(segments), axis=0)
        padding[:, 5] = 0.0  # a repeated edge must not count as a second crossing
        self._segments = _halved(np.concatenate([segments, padding]), leaves)
        self._boxes = np.empty((2 * leaves, 4))
        ends = self._segments[:, :4].reshape(leaves, -1, 2)
        self._boxes[leaves:] = np.hstack([ends.min(axis=1), ends.max(axis=1)])
        level = leaves // 2
        while level:
            children = self._boxes[2 * level : 4 * level].reshape(level, 2, 4)
            self._boxes[level : 2 * level] = np.hstack([children[..., :2].min(axis=1), children[..., 2:].max(axis=1)])
            level //= 2
        self.values = np.array(values, np.float64)
        block.ints[: gis.FEATURE_SLOTS] = (
            self._boxes.ctypes.data,
            leaves,
            self._segments.ctypes.data,
            self.values.ctypes.data,
            len(values),
        )


def _halved(segments: NDArray[np.float64], leaves: int) -> NDArray[np.float64]:
    """Order segments so that each node's halves lie apart along its longer side."""
    nodes = 1
    while nodes < leaves:
        groups = segments.reshape(nodes, -1, gis.SEGMENT_WORDS)
        centres = groups[..., 0:2] + groups[..., 2:4]
        axis = np.ptp(centres, axis=1).argmax(axis=1)
        order = np.argsort(centres[np.arange(nodes), :, axis], axis=1, kind="stable")
        segments = groups[np.arange(nodes)[:, None], order].reshape(-1, gis.SEGMENT_WORDS)
        nodes *= 2
    return np.ascontiguousarray(segments)


def point_segments(points: NDArray[np.float64], features: NDArray[np.int64]) -> NDArray[np.float64]:
    """Segments of no length for a SegmentTree, one for each of the `points`. `features` gives the feature of each."""
    return np.column_stack([points, points, features, np.zeros(len(points))])
