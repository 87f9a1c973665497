"""A raster of costs, with the cheapest paths round its obstacles."""

from __future__ import annotations

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from life_engine.base.schema import DataLayerSchema
from life_engine.kernels import gis, grid_paths, space, travel
from life_engine.kernels.outbox import Outbox
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.raster import RasterLayer
from life_engine.modelling.layers.trips import TripLayer
from life_engine.modelling.queries import for_model_code, leave_edges
from life_engine.modelling.traveller import Traveller

_PATH_BYTES = 256 << 20  # for the trees of paths that each process keeps


class CostRaster(RasterLayer, TripLayer):
    """A raster that says what it costs to cross a unit of length in each cell. It finds the cheapest paths.

    A cell with no data or an infinite cost is an obstacle. A step leads to one of the eight cells around, never across
    the corner of an obstacle, and costs its length times the mean of the two cells. Paths go round a torus.

    All paths to a goal's cell are computed when it is first asked for, and kept in a cache of 256 MiB for each process,
    at 12 bytes a cell for each goal. So many agents with few goals are fast.

    Example:
        class Visitor(Traveller):
            def step(self, world: Museum) -> None:
                if world.floor.travel(self, 0.5, 12.5, speed=1.3):
                    self.remove()

        class Museum(Model):
            floor: CostRaster = published(default=1.0)
            visitors: AgentLayer[Visitor] = agents()
    """

    _slot_count = grid_paths.PATH_SLOTS

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`."""
        super().__init__(world, declared)
        self._heap, self._wraps = Outbox(self._block.part(grid_paths.HEAP, 3), 1), world.wraps

    def distance(self, x: float, y: float, goal_x: float, goal_y: float) -> float:
        """The cost of the cheapest path from the cell at `x`, `y` to that at `goal_x`, `goal_y`, or infinity."""
        return grid_paths.distance(self._block, x, y, goal_x, goal_y)

    def next_cell(self, x: float, y: float, goal_x: float, goal_y: float) -> tuple[float, float]:
        """The centre of the next cell on that path from `x`, `y`. In its last cell, it is `goal_x`, `goal_y`.

        If there is no path, it is `x`, `y`. Assign it to an agent's position, to move by one cell in each tick.
        """
        return grid_paths.next_point(self._block, x, y, goal_x, goal_y)

    def travel(self, traveller: Traveller, goal_x: float, goal_y: float, speed: float) -> bool:
        """Move `traveller` along the cheapest path to `goal_x`, `goal_y` for one step, and say whether it is there.

        `speed` is in the scenario's units a second. From wherever a tick has left it, it heads for the centre of the
        next cell. It is for agents in continuous space: on a grid, use `next_cell`.
        """
        self._require_traveller(traveller)
        x, y, seconds = traveller.x, traveller.y, self._seconds_of_step(traveller)
        goal = gis.cell_at(self._block, goal_x, goal_y)
        has_left = traveller.arrived and space.length(self._offset(x, y, goal_x, goal_y)) > 0.0
        if traveller.destination != goal or traveller._travels_on != self._number or has_left:
            leave_edges(self, traveller)
            self._begin_trip(traveller, goal)
        self._note_route(traveller, self.distance(x, y, goal_x, goal_y) < math.inf)
        traveller.travel_time += 0.0 if traveller.arrived else seconds
        left = travel.checked_speed(speed) * seconds
        while not (traveller.arrived or traveller.stranded):
            next_x, next_y = self.next_cell(x, y, goal_x, goal_y)
            dx, dy = self._offset(x, y, next_x, next_y)
            length = space.length((dx, dy))
            if left < length:
                x, y = x + dx * left / length, y + dy * left / length
                break
            x, y, left = next_x, next_y, left - length
            if x == goal_x and y == goal_y:
                traveller.arrived = True
                traveller.travel_time -= left / speed if 0.0 < speed < math.inf else seconds
        traveller.x, traveller.y = x, y
        return traveller.arrived

    def _offset(self, x: float, y: float, to_x: float, to_y: float) -> tuple[float, float]:
        return space.offset(self._block, to_x - x, to_y - y, self._wraps)

    @for_model_code
    def set_cost(self, x: float, y: float, cost: float) -> None:
        """Give the cell at `x`, `y` a new `cost`, of 0 or more. Infinity blocks it. Not for agents' code."""
        costs = self.values.copy()
        if (cell := gis.cell_at(self._block, x, y)) < 0:
            raise ValueError(f"({x:g}, {y:g}) lies outside the bounds")
        costs.flat[cell] = cost
        self.set_costs(costs)

    @for_model_code
    def set_costs(self, costs: ArrayLike) -> None:
        """Give all cells new `costs`, in the form that `values` has. For the code of a model or layer."""
        if not np.array_equal(given := np.broadcast_to(costs, self.values.shape), self.values, equal_nan=True):
            self._costs[:] = _checked(given)
            self._arrays[grid_paths.TREE_OF].fill(-1)

    def _why_stranded(self) -> str:
        return "Their start or their goal lies in an obstacle, is walled in, or lies outside the bounds."

    def _load(self, data: NDArray[np.float64]) -> None:
        self._costs = np.array(data, np.float64, order="C")
        self._first_costs = self._costs.copy()
        super()._load(self._costs)
        cells = _checked(self._costs).size
        trees = min(max(_PATH_BYTES // (grid_paths.TREE_BYTES * cells), 1), cells)
        self._arrays: dict[int, NDArray[Any]] = {
            grid_paths.TREE_OF: np.full(cells, -1, np.int32),
            grid_paths.GOAL_OF: np.zeros(trees, np.int64),
            grid_paths.DISTANCES: np.empty(trees * cells),
            grid_paths.NEXT_CELLS: np.empty(trees * cells, np.int32),
        }
        for slot, array in self._arrays.items():
            self._block.ints[slot] = array.ctypes.data
        self._block.ints[grid_paths.TREES] = trees


def _checked(costs: NDArray[Any]) -> NDArray[Any]:
    if len(wrong := np.argwhere(costs < 0)):
        row, column = wrong[0]
        raise ValueError(
            f"{len(wrong):,} cells have a cost below 0. The first is {costs[row, column]:g}, in row {row} and column "
            f"{column}. An obstacle is a cell with no data, or with an infinite cost"
        )
    return costs
