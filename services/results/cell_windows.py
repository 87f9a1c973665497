"""Which cells of a large grid a map is sent: those in view, and of too many a sample that shows no stripes."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from deimos.scenario import Bounds
from services.results.scanning import scrambled

Numbers = NDArray[np.int64]


@dataclass(frozen=True)
class CellWindow:
    """A rectangle of square blocks of `step` cells a side. One cell of each block stands for it.

    That cell is drawn by a hash, and stays the same as time passes and the view moves. Every nth cell would turn
    a fine pattern, such as a chessboard, into stripes or into one colour.

    Attributes:
        grid_shape: The rows and columns of the whole grid.
        top: The first row of blocks, from the north.
        left: The first column of blocks.
        bounds: What the blocks cover.
    """

    grid_shape: tuple[int, int]
    step: int
    top: int
    left: int
    height: int
    width: int
    bounds: Bounds

    def chosen(self, block_rows: Numbers, block_columns: Numbers) -> tuple[Numbers, Numbers]:
        """The row and column of the cell that stands for each block at the grid's `block_rows` and `block_columns`."""
        draws = (scrambled(block_rows * self.grid_shape[1] + block_columns) >> np.uint64(8)).astype(np.int64)
        down, across = np.divmod(draws % self.step**2, self.step)
        rows, columns = block_rows * self.step + down, block_columns * self.step + across
        return rows.clip(max=self.grid_shape[0] - 1), columns.clip(max=self.grid_shape[1] - 1)

    def all_chosen(self) -> tuple[Numbers, Numbers]:
        """What `chosen` gives for all blocks of the window, in its shape."""
        rows, columns = np.indices((self.height, self.width), np.int64)
        return self.chosen(rows + self.top, columns + self.left)


def window_of(shape: tuple[int, int], covered: Bounds, box: Bounds | None, longer_side: int) -> CellWindow:
    """The cells that meet `box`, or all, in about `longer_side` blocks at most along a side. There is at least one.

    The grid has the rows and columns of `shape`, and they lie evenly within `covered`.
    """
    west, south, east, north = covered
    box = box or covered
    cell_height, cell_width = (north - south) / shape[0], (east - west) / shape[1]
    rows = _span((north - box[3]) / cell_height, (north - box[1]) / cell_height, shape[0])
    columns = _span((box[0] - west) / cell_width, (box[2] - west) / cell_width, shape[1])
    step = math.ceil(max(len(rows), len(columns)) / longer_side)
    top, left = rows.start // step, columns.start // step
    bottom, right = math.ceil(rows.stop / step), math.ceil(columns.stop / step)
    across, down = step * cell_width, step * cell_height
    bounds = west + left * across, north - bottom * down, west + right * across, north - top * down
    return CellWindow(shape, step, top, left, bottom - top, right - left, bounds)


def _span(start: float, stop: float, size: int) -> range:
    first = math.floor(min(max(start, 0), size - 1))
    return range(first, math.ceil(min(max(stop, first + 1), size)))
