"""What the layers without agents have in common. Every process holds the whole of one."""

from __future__ import annotations

from datetime import datetime
from typing import Any, ClassVar, Literal

from numpy.typing import NDArray

from life_engine.base.scenario import Grid
from life_engine.base.schema import DataLayerSchema
from life_engine.distribution.cluster import Cluster
from life_engine.kernels import gis
from life_engine.kernels.slots import Block
from life_engine.modelling.access import WorldAccess

DataKind = Literal["raster", "vector", "series", "network"]


class DataLayer:
    _kind: ClassVar[DataKind]  # of the data that SHUTTLE can fill it with
    _needs_data: ClassVar[bool] = True  # unless it has a default
    _slot_count: ClassVar[int]

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        self._world, self._name = world, declared.name
        self._block = world.slots.block(self._slot_count)

    def _load(self, data: Any) -> None:
        raise NotImplementedError

    def _uniform(self, value: float) -> Any:
        """Data that has one value everywhere and always."""
        raise NotImplementedError

    def _enter(self, start: datetime, end: datetime) -> None:
        """Prepare for the tick between two times. Most data does not change."""


class ChangingLayer(DataLayer):
    """A layer with a state of its own, which is part of checkpoints and of the state hash."""

    def _state(self) -> dict[str, NDArray[Any]]:
        raise NotImplementedError

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        raise NotImplementedError

    def _start(self) -> None:
        """Once all layers are filled and before any `setup`, unless the run goes on from a checkpoint."""

    def _begin_tick(self) -> None:
        """Before the tick's first phase."""

    def _end_tick(self, tick: int) -> None:
        """After its last."""

    def _apply(self, cluster: Cluster) -> None:
        """Let the changes that code has posted on any of the cluster's ranks take effect."""


def describe_grid(block: Block, grid: Grid, cells_address: int, *, wraps: bool) -> None:
    block.floats[gis.XMIN : gis.CELL_SIZE + 1] = (*grid.bounds, grid.cell_size)
    block.ints[gis.WIDTH : gis.GRID_SLOTS] = (grid.width, grid.height, cells_address, wraps)
