"""An automaton's variables and phases, as agents and the model's own code see them."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from life_engine.automata.targets.outline import Stored
from life_engine.base.schema import DataLayerSchema
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.data import describe_grid
from life_engine.modelling.layers.dynamic import DynamicRaster


class Variable(DynamicRaster):
    """One row of an automaton's values, which notes the cells that are changed from outside.

    A truth value is 0 or 1. A category, like the phase, is its index in the list of its members.

    Args:
        world: The world that holds the automaton.
        declared: The automaton's layer.
        stored: The variable's name, unit and members.
    """

    def __init__(self, world: WorldAccess, declared: DataLayerSchema, stored: Stored) -> None:
        super().__init__(world, declared)
        self._stored = stored
        self._edited: list[NDArray[np.int64]] = []
        self._before: NDArray[np.float64] | None = None  # kept while the model's own code may change `values`

    @property
    def values(self) -> NDArray[np.float64]:
        cells = super().values
        if self._before is None:
            self._before = cells.copy()
        return cells

    def _show(self, row: NDArray[np.float64]) -> None:
        grid = self._world.grid
        self._cells = row.reshape(grid.height, grid.width)
        describe_grid(self._block, grid, row.ctypes.data, wraps=self._world.wraps)

    def _note(self, cells: NDArray[np.int64]) -> None:
        self._edited.append(cells[cells >= 0])

    def _take_changes(self) -> list[NDArray[np.int64]]:
        """The cells that were changed since the last call."""
        found, self._edited = self._edited, []
        if self._before is not None:
            found.append(np.flatnonzero(self._before.view(np.int64) != self._cells.view(np.int64)))
            self._before = None
        return found


class InPhase:
    """One phase of an automaton: the cells in which the variable `phase` has the value `number`."""

    def __init__(self, phase: Variable, number: int) -> None:
        self._phase, self._number = phase, number

    def at(self, x: float, y: float) -> bool:
        """Whether the cell at the position `x`, `y` is in this phase."""
        return self._phase.at(x, y) == self._number
