"""The base classes of the layers without agents. Every process holds the whole of such a layer.

A new kind of layer extends DataLayer or ChangingLayer. Its public methods are what models call, and those that agents
call are compiled. Its methods with an underscore are called by the engine, on every rank, in this order:

    once                _uniform (if there is no data), _load, _restore (from a checkpoint), _enter, _start (otherwise)
    in each tick        _begin_tick, the phases with _apply and _end_phase, _end_tick, and _enter for the next
    between ticks       _state, for a checkpoint or the state hash
"""

from __future__ import annotations

from collections.abc import Iterable
from datetime import datetime
from typing import Any, ClassVar

from numpy.typing import NDArray

from life_engine.base.inputs import DataKind
from life_engine.base.scenario import Grid
from life_engine.base.schema import DataLayerSchema
from life_engine.distribution.cluster import Cluster
from life_engine.distribution.partition import Partition
from life_engine.kernels import gis
from life_engine.kernels.slots import Block
from life_engine.modelling.access import WorldAccess


class DataLayer:
    """A layer that is filled with data. A subclass sets the class attributes, and implements `_load` and `_uniform`.

    Attributes:
        _kind: The kind of data with which SHUTTLE can fill it. A layer that takes no data leaves this unset.
        _needs_data: Whether a SimConfig must map data to it, unless it has a default. If False, SHUTTLE shows the layer
            only if it is declared with `published`. Otherwise it is filled with `_uniform(0.0)`.
        _slot_count: The number of slots in `_block`.
        _block: The numbers and addresses that the layer's compiled methods read. The layer must keep alive every array
            whose address it stores there.
    """

    _kind: ClassVar[DataKind]
    _needs_data: ClassVar[bool] = True
    _slot_count: ClassVar[int]

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """Create the empty layer that is `declared` in the model of `world`. The scenario's grid is not yet known."""
        self._world, self._name = world, declared.name
        self._block = world.slots.block(self._slot_count)

    def _load(self, data: Any) -> None:
        """Fill the layer with `data`, from the run's inputs or from `_uniform`, and describe it in `_block`.

        It is called once, when the world has its grid, even if the run goes on from a checkpoint.

        Raises:
            ValueError: The data does not fit. The user sees the message after 'The layer "NAME" cannot be filled:'.
        """
        raise NotImplementedError

    def _uniform(self, value: float) -> Any:
        """Data for `_load` that has this `value` everywhere and at all times.

        It serves for a layer's default, for a number that is given to a Simulation, and for a dry run.
        """
        raise NotImplementedError

    def _enter(self, start: datetime, end: datetime) -> None:
        """Prepare for the tick from `start` up to `end`. Only data that varies with time needs to override this."""

    @classmethod
    def _reads(cls) -> dict[str, bool]:
        """The model's members that this layer reads itself, each with whether it does so only when a run starts."""
        return {}


class ChangingLayer(DataLayer):
    """A layer with a state of its own, which is part of checkpoints and of the state hash.

    A subclass also implements `_state` and `_restore`, and overrides the other methods that it needs. The state must be
    the same on every rank, unless the layer splits it itself, and then `_state` is collective. So a method that agents
    call does not change it at once. It calls `queries.changes(self)` and posts the change to an Outbox, from which
    `_apply` takes it. Only in a turn, which `queries.in_turn` tells, may it change the state itself, and `_apply` then
    tells the other ranks.

    Attributes:
        _has_cells: Whether a change at a position can change the whole of the scenario's cell there.
        _split: What holds this rank's share, while the state is split between ranks.
    """

    _has_cells: ClassVar[bool] = False
    _split: Any = None

    def _state(self) -> dict[str, NDArray[Any]]:
        """The arrays that hold the state, by names that become part of file names. They need not be copies."""
        raise NotImplementedError

    def _hashed(self) -> Iterable[NDArray[Any]]:
        """The arrays of `_state`, or parts of them that follow each other, for the state hash. Collective."""
        return self._state().values()

    def _follow(self, partition: Partition) -> None:
        """Called with each new `partition` of space between the ranks, and first before any `setup`. Collective."""

    def _loaded(self) -> dict[str, NDArray[Any]]:
        """Further arrays for a checkpoint, by which `_restore` can tell how a fork's data differs. No hash has them."""
        return {}

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        """Take on a `state` that `_state` and `_loaded` gave for a checkpoint. It is called after `_load`."""
        raise NotImplementedError

    def _texts(self) -> Iterable[str]:
        """The texts whose codes the state holds, which a checkpoint keeps."""
        return ()

    def _watches(self, layer: str) -> bool:
        """Whether `_forget` is to be called for the agents of `layer`."""
        return False

    def _forget(self, agent: Any) -> None:
        """Called just before a turn removes `agent`, perhaps more than once. It is compiled with that turn."""

    def _end_phase(self) -> None:
        """Called when a phase or a method of a model has ended, after the last `_apply`."""

    def _start(self) -> None:
        """Called once all layers are filled and before any `setup`, unless the run goes on from a checkpoint."""

    def _begin_tick(self) -> None:
        """Called before the first phase of each tick."""

    def _end_tick(self, tick: int) -> None:
        """Called after the last phase of each tick. `tick` is the number of that tick, from 0."""

    def _apply(self, cluster: Cluster) -> None:
        """Apply the changes that were posted on any rank of `cluster`, with the same result on each. Collective.

        It is called after the turn of agents whose code may post changes, and after each round of their calls. It is
        also called after each method of a model or layer. Every rank has then posted the same changes, so `cluster`
        holds only this rank. The result must not depend on the order of posting, or on the number of ranks.
        """


def describe_grid(block: Block, grid: Grid, cells_address: int, *, wraps: bool) -> None:
    """Write a grid's description into a block, for the functions in `kernels.gis`.

    Args:
        block: It has at least `gis.GRID_SLOTS` slots.
        grid: The bounds and the cells.
        cells_address: The address of the cells' values or of the boundary's mask, or 0 for no mask.
        wraps: Whether the grid is a torus.
    """
    block.floats[gis.XMIN : gis.CELL_SIZE + 1] = (*grid.bounds, grid.cell_size)
    block.ints[gis.WIDTH : gis.GRID_SLOTS] = (grid.width, grid.height, cells_address, wraps)
