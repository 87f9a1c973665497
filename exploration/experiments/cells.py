"""Coarse maps, which are small enough to be kept for every run of an experiment."""

from __future__ import annotations

import base64
import math
from typing import Self

import numpy as np
from pydantic import BaseModel, Field, FiniteFloat, model_validator

from exploration.space import Floats
from life_engine.base.indicators import MAX_GRID_CELLS
from life_engine.base.scenario import Grid

AGENT_CELLS, GRID_CELLS = 50, 100  # the most along a side of a map of agents, and of a grid indicator
Edges = tuple[FiniteFloat, FiniteFloat, FiniteFloat, FiniteFloat]


class CellMap(BaseModel):
    """A number for each cell of a grid over `bounds`. `is_count` says that a cell with 0 is empty."""

    title: str = Field(max_length=500)
    unit: str = Field(max_length=200)
    bounds: Edges
    width: int = Field(ge=1, le=MAX_GRID_CELLS)
    height: int = Field(ge=1, le=MAX_GRID_CELLS)
    is_count: bool = False
    packed: str  # single-precision numbers in base 64, row by row from the north-west

    @model_validator(mode="after")
    def _is_whole(self) -> Self:
        if len(base64.b64decode(self.packed)) != 4 * self.width * self.height:
            raise ValueError("a map has too few or too many cells")
        return self

    @classmethod
    def of(cls, title: str, unit: str, bounds: Edges, cells: Floats, *, is_count: bool = False) -> CellMap:
        """The map of `cells`, with the north row first. `title`, `unit`, `bounds` and `is_count` are its fields."""
        with np.errstate(over="ignore"):
            packed = base64.b64encode(cells.astype("<f4").tobytes()).decode()
        height, width = cells.shape
        return cls(
            title=title[:500],
            unit=unit[:200],
            bounds=bounds,
            width=width,
            height=height,
            is_count=is_count,
            packed=packed,
        )

    @property
    def cells(self) -> Floats:
        """The numbers, with the north row first. NaN means no data."""
        return np.frombuffer(base64.b64decode(self.packed), "<f4").astype(np.float64).reshape(self.height, self.width)


def block_size(shape: tuple[int, ...], most: int) -> int:
    """How many cells to merge along each side, so that a grid of this `shape` has at `most` so many along either.

    A size that leaves no partial block at the edges is preferred, if it is less than twice the least.
    """
    least = -(-max(shape) // most)
    return next((size for size in range(least, 2 * least) if math.gcd(*shape) % size == 0), least)


def coarser(grid: Grid, most: int) -> Grid:
    """A grid of at `most` so many cells a side, each made of whole cells of `grid`. Its bounds hold whole cells."""
    size = block_size((grid.height, grid.width), most)
    width, height, side = -(-grid.width // size), -(-grid.height // size), size * grid.cell_size
    return Grid(grid.xmin, grid.ymax - height * side, grid.xmin + width * side, grid.ymax, side)


def merged(cells: Floats, bounds: Edges, most: int) -> tuple[Floats, Edges]:
    """`cells` over `bounds` with at `most` so many a side, each the mean of a block, and the bounds that they cover."""
    if (size := block_size(cells.shape, most)) == 1:
        return cells, bounds
    (rows, columns), (west, south, east, north) = cells.shape, bounds

    def sums(values: Floats) -> Floats:
        by_rows = np.add.reduceat(values, np.arange(0, rows, size), axis=0, dtype=np.float64)
        return np.add.reduceat(by_rows, np.arange(0, columns, size), axis=1)

    known = np.isfinite(cells)
    with np.errstate(all="ignore"):
        means = sums(np.where(known, cells, 0.0)) / sums(known.astype(np.float64))
    down, across = means.shape[0] * size / rows, means.shape[1] * size / columns
    return means, (west, north - down * (north - south), west + across * (east - west), north)
