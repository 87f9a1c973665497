"""What the layers that SHUTTLE fills from datasets have in common."""

from __future__ import annotations

from datetime import datetime
from typing import Any, ClassVar, Literal

from life_engine.compiler.native import gis
from life_engine.compiler.slots import Block, Slots
from life_engine.scenario import Grid

DataKind = Literal["raster", "vector", "series"]


class DataLayer:
    """Read-only data, of which every process holds the whole."""

    _kind: ClassVar[DataKind]
    _slot_count: ClassVar[int]

    def __init__(self, slots: Slots) -> None:
        self._block = slots.block(self._slot_count)

    def _load(self, data: Any, grid: Grid) -> None:
        raise NotImplementedError

    def _enter(self, start: datetime, end: datetime) -> None:
        """Prepare for the tick between two times. Most data does not change."""


def describe_grid(block: Block, grid: Grid, cells_address: int) -> None:
    block.floats[gis.XMIN : gis.CELL_SIZE + 1] = (*grid.bounds, grid.cell_size)
    block.ints[gis.WIDTH : gis.CELLS + 1] = (grid.width, grid.height, cells_address)
