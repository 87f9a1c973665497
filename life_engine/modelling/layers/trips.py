"""What the layers on which agents travel have in common."""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from life_engine.base.schema import DataLayerSchema
from life_engine.distribution.cluster import Cluster
from life_engine.kernels import travel
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.queries import changes, extends, for_model_code, refuse
from life_engine.modelling.traveller import Traveller

_NO_TRAVELLER = "travel() moves a Traveller. Let the agent's class extend that in place of Agent"


class TripLayer(ChangingLayer):
    """A layer with costs that can change, on which travellers begin trips, and may find no route.

    Attributes:
        _costs: The present costs. `_load` sets them.
        _first_costs: A copy of them as they were loaded.
    """

    _costs: NDArray[np.float64]
    _first_costs: NDArray[np.float64]

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`."""
        super().__init__(world, declared)
        self._trips, self._stranded = world.slots.block(travel.TRIP_SLOTS), 0
        self._number = sum(isinstance(each, TripLayer) for each in world.layers.values())
        self._travellers = [each for each in world.tables.values() if issubclass(each.layer.agent, Traveller)]

    @for_model_code
    def stranded_trips(self) -> int:
        """How many trips have found no route so far. A run warns of them. For the code of a model or layer."""
        self._world.require_model_code("count the trips of")
        return self._stranded + int(self._trips.ints[travel.NEWLY_STRANDED])

    def _why_stranded(self) -> str:
        """A sentence on why trips may find no route, with the remedy."""
        raise NotImplementedError

    def _require_traveller(self, agent: object) -> None:
        if not extends(agent, Traveller):
            refuse(_NO_TRAVELLER)

    def _begin_trip(self, traveller: Traveller, destination: int) -> None:
        traveller._travels_on, traveller.destination = self._number, destination  # type: ignore[assignment]
        traveller.arrived, traveller.stranded, traveller.travel_time = False, False, 0.0

    def _note_route(self, traveller: Traveller, is_found: bool) -> None:
        if not (is_found or traveller.stranded):
            changes(self)
            travel.note_stranded(self._trips)
        traveller.stranded = not is_found

    def _note_new_costs(self) -> None:
        self._trips.ints[travel.COST_VERSION] += 1

    def _seconds_of_step(self, traveller: Traveller) -> float:
        seconds: float = self._world.model.now.step_seconds * traveller._layer._every
        return seconds

    def _state(self) -> dict[str, NDArray[Any]]:
        """In a model with no travellers, it is as it was before there were any."""
        counts = np.array([self._trips.ints[travel.COST_VERSION], self._stranded])
        return {"costs": self._costs} | ({"trips": counts} if self._travellers else {})

    def _loaded(self) -> dict[str, NDArray[Any]]:
        return {"first_costs": self._first_costs}

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        """A cost that the model has set stays. The others are those of the data, which in a fork may be new."""
        self._trips.ints[travel.COST_VERSION], self._stranded = state["trips"].tolist() if "trips" in state else (0, 0)
        saved, kept = state["costs"], self._costs[: len(state["costs"])]
        first = state.get("first_costs", kept)  # the oldest checkpoints lack them
        np.copyto(kept, saved, where=~((saved == first) | (np.isnan(saved) & np.isnan(first))))
        if not np.array_equal(saved, self._costs, equal_nan=True):
            self._note_new_costs()

    def _apply(self, cluster: Cluster) -> None:
        if self._travellers:
            self._stranded += cluster.total(int(self._trips.ints[travel.NEWLY_STRANDED]))
            self._trips.ints[travel.NEWLY_STRANDED] = 0
