"""A network of nodes and edges, with shortest paths."""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from life_engine.base.errors import UsageError, UserError, did_you_mean
from life_engine.base.inputs import Edges
from life_engine.base.schema import DataLayerSchema
from life_engine.kernels import gis, paths, routes, travel, turns
from life_engine.kernels.cells import SHADOW
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.agent import Edge
from life_engine.modelling.found import Found
from life_engine.modelling.layers.edge_arrays import edges_of
from life_engine.modelling.layers.hierarchy import Hierarchy
from life_engine.modelling.layers.segment_tree import SegmentTree, point_segments
from life_engine.modelling.layers.trips import TripLayer
from life_engine.modelling.queries import (
    counts_travellers,
    for_model_code,
    in_turn,
    is_local,
    leave_edges,
    needs_routes,
    shadow,
    stored_code,
)
from life_engine.modelling.stored_values import decoded_column
from life_engine.modelling.traveller import Traveller
from life_engine.storage.table import STATE, Table

E = TypeVar("E", bound=Edge)
_PATH_BYTES = 256 << 20  # for the trees of shortest paths that each process keeps


class NetworkLayer(TripLayer, Generic[E]):
    """A network of nodes and edges, built from GIS lines or from a table, with cheapest paths.

    Nodes are whole numbers from 0, and a node that does not exist is an error. Each row of its data becomes an edge,
    followed by the edge back unless the row is one-way. So with no one-way rows, row n becomes the edges 2n and 2n + 1.
    The methods from `column` on are for the code of a model or layer. Write `NetworkLayer[Road]` for edges of your own
    `Edge` class.

    Example:
        class Car(Traveller):
            work: int = 0

            def setup(self, world: Traffic) -> None:
                self.work = world.integer(0, world.roads.node_count())

            def step(self, world: Traffic) -> None:
                world.roads.travel(self, self.work, lambda road: road.speed)

        class Traffic(Model):
            roads: NetworkLayer[Road] = published()
            cars: AgentLayer[Car] = agents()
    """

    _kind = "network"
    _slot_count = paths.NETWORK_SLOTS

    def __init__(self, world: WorldAccess, declared: DataLayerSchema) -> None:
        """The engine creates the empty layer that is `declared` in the model of `world`."""
        super().__init__(world, declared)
        assert declared.edges
        self._table = Table(declared.edges, world.slots)
        self._nodes, self._control = world.slots.block(gis.FEATURE_SLOTS), world.slots.control
        self._hierarchy = Hierarchy(world.slots.block(routes.ROUTE_SLOTS))
        self._routes = self._hierarchy.block

    def node_count(self) -> int:
        """The number of nodes, which is one more than the highest node."""
        return paths.node_count(self._block)

    def node(self, id: int | str) -> int:
        """The node that the data calls `id`, such as an OSM node's id. It is an error if there is none."""
        return paths.node_named(self._block, stored_code(id))

    def nearest_node(self, x: float, y: float) -> int:
        """The node closest to `x`, `y` in a straight line. The network must be built from lines."""
        paths.require_lines(self._block)
        return int(gis.nearest(self._nodes, x, y)[3])

    def position(self, node: int) -> tuple[float, float]:
        """The x and y of `node`. The network must be built from lines."""
        return paths.position(self._block, node)

    def along(self, edge: E, share: float) -> tuple[float, float]:
        """The x and y at a `share` of the length of the line of `edge`, from its tail at 0 to its head at 1.

        A share beyond that range gives the nearer end. The network must be built from lines.
        """
        return paths.along(self._block, edge.id, share)

    def edges(self, node: int) -> Found[E]:
        """The edges that leave `node`, closed ones included."""
        return Found(self._control, paths.leaving(self._block, node), self._next_edge, self._edge)

    def next_edge(self, node: int, goal: int) -> E | None:
        """The first edge of the cheapest path from `node` to `goal`, or None at the goal and if there is no path.

        All paths to a goal are computed when it is first asked for, and kept in a cache of 256 MiB for each process.
        So many agents with few goals are fast. For many goals, use `travel`, `route` or `route_cost`.
        """
        edge = paths.first_edge(self._block, node, goal)
        return shadow(self, edge) if edge >= 0 else None

    def distance(self, node: int, goal: int) -> float:
        """The total cost of the cheapest path from `node` to `goal`, or infinity if there is no path."""
        return paths.distance(self._block, node, goal)

    def route(self, node: int, goal: int) -> list[E]:
        """The edges of the cheapest path from `node` to `goal`. There are none at the goal, and if there is no path.

        On streets it takes microseconds, however many goals there are, and at most 256 MiB for each process.
        """
        needs_routes(self)
        count = routes.find(self._routes, self._block, node, goal)
        return [shadow(self, routes.edge_at(self._routes, place)) for place in range(count - 1, -1, -1)]

    def route_cost(self, node: int, goal: int) -> float:
        """The cost of the `route` from `node` to `goal`, or infinity. It is `distance`, but for rounding."""
        needs_routes(self)
        return routes.cost_of(self._routes, self._block, node, goal)

    def cost(self, edge: E) -> float:
        """The present cost of `edge`. It is infinite while the edge is closed."""
        return paths.cost_of(self._block, edge.id)

    def travel(
        self, traveller: Traveller, destination: int, speed: float | Callable[[E], float], seconds: float | None = None
    ) -> bool:
        """Move `traveller` along the cheapest route to the node `destination`, and say whether it has arrived there.

        Call it in each tick. A new destination begins a new trip: at the end of the edge that the traveller is on, or
        else at the nearest node. It keeps to its route, unless an edge ahead is closed or `replan` is called.

        Args:
            traveller: The agent itself, or in a turn any agent.
            destination: A node.
            speed: In units of the edges' length a second: a number, or a function that gives it for an edge.
            seconds: For how long it moves. By default that is the tick's length, times its layer's `every`.
        """
        self._require_traveller(traveller)
        is_new = traveller.destination != destination or traveller._travels_on != self._number
        if is_new or (traveller._edge < 0 and not self._is_at_its_node(traveller)):
            self._set_off(traveller, destination)
        if traveller.arrived:
            return True
        if traveller._costs_seen != travel.cost_version(self._trips):
            self._check_route(traveller)
        allowed, spent = self._seconds_of_step(traveller) if seconds is None else travel.checked_speed(seconds), 0.0
        edge, progress = traveller._edge, traveller._progress
        while edge >= 0 or traveller._route:
            if edge < 0:
                edge, progress = traveller._route.pop(), 0.0
            road = shadow(self, edge)
            pace, ahead = travel.checked_speed(speed(road) if callable(speed) else speed), road.length - progress
            if (possible := pace * max(allowed - spent, 0.0)) < ahead:
                progress += possible
                break
            spent += ahead / pace if ahead > 0.0 else 0.0
            traveller.node, edge = road.head, -1
        self._put(traveller, edge, progress)
        traveller.arrived = edge < 0 and traveller.node == destination
        traveller.travel_time += spent if traveller.arrived else allowed
        return traveller.arrived

    def replan(self, traveller: Traveller) -> None:
        """Have `traveller` choose its route anew in its next `travel`, by the costs as they are then."""
        self._require_traveller(traveller)
        traveller._costs_seen = -1

    def edge_of(self, traveller: Traveller) -> E | None:
        """The edge of this network that `traveller` is on, or None."""
        self._require_traveller(traveller)
        is_here = traveller._edge >= 0 and traveller._travels_on == self._number
        return shadow(self, traveller._edge) if is_here else None

    @for_model_code
    def column(self, field: str) -> NDArray[Any]:
        """A copy of a `field` of all edges, by id. Enum members and text come as Python objects."""
        self._world.require_model_code("read a column of")
        fields = self._table.layer.fields
        if field not in fields:
            raise UsageError(f'an edge of "{self._name}" has no field {field!r:.40}.{did_you_mean(str(field), fields)}')
        return decoded_column(fields[field].type, self._table[field].copy())

    @for_model_code
    def costs(self) -> NDArray[np.float64]:
        """A copy of the present costs of all edges, by id."""
        self._world.require_model_code("read the costs of")
        return self._costs.copy()

    @for_model_code
    def traveller_counts(self) -> NDArray[np.int64]:
        """The number of travellers on each edge, by id."""
        self._world.require_model_code("count the travellers of")
        counts_travellers(self)
        return self._counts.copy()

    @for_model_code
    def set_cost(self, edge: int | E, cost: float) -> None:
        """Give `edge`, or the edge with that id, a new `cost`, of 0 or more. Infinity closes it.

        It changes one direction only, and empties the cache of paths. Travellers that are on a closed edge leave it at
        its end, and those that have it ahead look for another route.

        Example:
            for edge in (0, 1):  # both directions of the first row
                self.roads.set_cost(edge, math.inf)
        """
        self._world.require_model_code("change the costs of")
        edge = edge.id if isinstance(edge, Edge) else edge
        if not 0 <= edge < len(self._costs):
            raise IndexError(f"edge {edge} does not exist. Edges are numbered from 0 to {len(self._costs) - 1}")
        if _checked_cost(cost, edge) != self._costs[edge]:
            self._costs[edge] = cost
            self._note_new_costs()

    @for_model_code
    def set_costs(self, costs: ArrayLike) -> None:
        """Like `set_cost`, with `costs` for all edges, by id.

        Example:
            self.roads.set_costs(np.where(self.roads.column("tail") == 0, math.inf, self.roads.costs()))
        """
        self._world.require_model_code("change the costs of")
        if (given := np.asarray(costs, np.float64)).shape != self._costs.shape:
            raise ValueError(f'"{self._name}" has {len(self._costs):,} edges, and these are {given.size:,} costs')
        if not np.array_equal(_checked_costs(given), self._costs):
            self._costs[:] = given
            self._note_new_costs()

    def _note_new_costs(self) -> None:
        super()._note_new_costs()
        self._arrays[paths.TREE_OF].fill(-1)

    def _is_at_its_node(self, traveller: Traveller) -> bool:
        if not paths.has_lines(self._block):
            return not traveller.arrived or traveller.node == traveller.destination
        return 0 <= traveller.node < self.node_count() and (traveller.x, traveller.y) == self._place_of(traveller)

    def _place_of(self, traveller: Traveller) -> tuple[float, float]:
        """Where it stands at its node, which may lie outside the bounds."""
        x, y = self.position(traveller.node)
        return turns.confined(traveller._layer._index, x, y)

    def _set_off(self, traveller: Traveller, destination: int) -> None:
        if traveller._travels_on != self._number:
            leave_edges(self, traveller)
        if traveller._edge < 0 and paths.has_lines(self._block) and not self._is_at_its_node(traveller):
            traveller.node = self.nearest_node(traveller.x, traveller.y)
        elif traveller._edge < 0 and traveller.node < 0:
            raise ValueError("this network has no positions, so set the traveller's `node` to where it starts")
        self._begin_trip(traveller, paths.checked(self._block, destination))
        traveller._costs_seen = -1

    def _check_route(self, traveller: Traveller) -> None:
        needs_routes(self)
        if (
            traveller._costs_seen < 0
            or traveller.stranded
            or any(paths.cost_of(self._block, edge) == math.inf for edge in traveller._route)
        ):
            node = traveller.node if traveller._edge < 0 else shadow(self, traveller._edge).head
            count = routes.find(self._routes, self._block, node, traveller.destination)
            traveller._route = [routes.edge_at(self._routes, place) for place in range(count)]
            self._note_route(traveller, count >= 0)
        traveller._costs_seen = travel.cost_version(self._trips)

    def _put(self, traveller: Traveller, edge: int, progress: float) -> None:
        """Put it on an `edge`, or at its node if that is -1."""
        if in_turn(self) and not is_local(self):
            travel.add_to_count(self._trips, traveller._edge, -1)
            travel.add_to_count(self._trips, edge, 1)
        traveller._edge, traveller._progress = edge, progress
        if paths.has_lines(self._block):
            traveller.x, traveller.y = (
                self.position(traveller.node)
                if edge < 0
                else paths.along(self._block, edge, progress / shadow(self, edge).length)
            )

    def _watches(self, layer: str) -> bool:
        return any(each.layer.name == layer for each in self._travellers)

    def _forget(self, agent: Traveller) -> None:
        if agent._travels_on == self._number:
            if in_turn(self) and not is_local(self):
                travel.add_to_count(self._trips, agent._edge, -1)
            agent._edge = -1

    def _count_on(self, edge: int) -> int:
        counts_travellers(self)
        return travel.count_on(self._trips, edge)

    def _count_travellers(self) -> None:
        """Count the travellers on each edge, as they are now. Collective."""
        if not self._trips.ints[travel.COUNTS]:
            raise UsageError(
                "an edge's cost() is asked for once, before anyone travels. For costs that follow the traffic, let the "
                f"model's step call {self._name}.set_costs(...) with {self._name}.traveller_counts()"
            )
        if not self._travellers:
            return
        self._counts.fill(0)
        for table in self._travellers:
            travel.count_all(table[STATE], table["_travels_on"], table["_edge"], self._number, self._counts)
        self._world.container.cluster.add_up(self._counts)

    def _prepare_routes(self) -> None:
        """Get ready to find routes by the present costs."""
        version = int(self._trips.ints[travel.COST_VERSION])
        self._hierarchy.update(self._table["tail"], self._table["head"], self._costs, version)

    @functools.cached_property
    def _largest_piece(self) -> int:
        """The most nodes of which each can reach every other, with no edge closed."""
        from scipy.sparse import coo_array
        from scipy.sparse.csgraph import connected_components

        ends = self._table["tail"], self._table["head"]
        graph = coo_array((np.ones(len(self._costs)), ends), (self.node_count(),) * 2)
        return int(np.bincount(connected_components(graph, connection="strong")[1]).max())

    def _why_stranded(self) -> str:
        if self._largest_piece == self.node_count():
            return "The network is in one piece, so closed edges have cut them off."
        has_changed = self._trips.ints[travel.COST_VERSION] or np.isinf(self._costs).any()
        return (
            f"Only {self._largest_piece:,} of the network's {self.node_count():,} nodes can all reach each other. Join "
            f"its lines, or keep only the largest piece.{' Closed edges may add to that.' if has_changed else ''}"
        )

    def _next_edge(self, cursor: paths.Cursor) -> paths.Cursor:
        return paths.next_leaving(self._block, cursor)

    def _edge(self, cursor: paths.Cursor) -> Any:
        return shadow(self, cursor[0])

    def _uniform(self, value: float) -> Edges:
        import shapely

        columns = {
            name: np.zeros(1, field.type.dtype)
            for name, field in self._table.layer.fields.items()
            if field.default is None
        }
        return Edges(np.array([shapely.box(*self._world.grid.bounds).exterior]), columns=columns)

    def _load(self, data: Edges) -> None:
        rows, arrays = edges_of(data, self._table.layer.fields, portable=self._world.schema.portable)
        self._table.append(rows, SHADOW)
        self._table.update_directory()
        tails, heads = self._table["tail"], self._table["head"]
        self._costs = self._table["length"].copy()
        if self._table.layer.agent.cost is not Edge.cost:
            self._costs[:] = [
                self._world.container.run_model_code("cost", shadow(self, row).cost) for row in range(len(tails))
            ]
        self._first_costs = _checked_costs(self._costs).copy()
        nodes = len(arrays[paths.OUT_STARTS]) - 1
        trees = min(max(_PATH_BYTES // (12 * nodes), 1), nodes)
        self._counts = np.zeros(len(tails), np.int64)
        self._trips.ints[travel.COUNTS] = self._counts.ctypes.data
        self._arrays = arrays | {
            paths.TAILS: tails,
            paths.HEADS: heads,
            paths.COSTS: self._costs,
            paths.TREE_OF: np.full(nodes, -1, np.int32),
            paths.GOAL_OF: np.zeros(trees, np.int64),
            paths.FIRST_EDGES: np.empty(trees * nodes, np.int32),
            paths.DISTANCES: np.empty(trees * nodes),
            paths.HEAP: np.empty(2 * len(tails) + 4),
        }
        for slot, array in self._arrays.items():
            self._block.ints[slot] = array.ctypes.data
        self._block.ints[[paths.NODES, paths.TREES]] = nodes, trees
        if paths.POSITIONS in arrays:
            placed = np.flatnonzero(~np.isnan(arrays[paths.POSITIONS][:, 0]))
            self._tree = SegmentTree(
                self._nodes, point_segments(arrays[paths.POSITIONS][placed], placed), np.arange(float(nodes))
            )

    def _loaded(self) -> dict[str, NDArray[Any]]:
        return super()._loaded() | {"ends": np.column_stack([self._table["tail"], self._table["head"]])}

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        ends = self._loaded()["ends"][: len(state["costs"])]
        if len(ends) < len(state["costs"]) or not np.array_equal(state.get("ends", ends), ends):
            raise UserError(
                f'"{self._name}" has other nodes or edges than in the checkpoint, whose agents know them by number. '
                "A fork can change the edges' fields, and add rows at the end that join nodes which were there. "
                "For other changes, start a new run."
            )
        super()._restore(state)


def _checked_cost(cost: float, edge: int) -> float:
    if not cost >= 0:
        raise ValueError(f"the cost of edge {edge} is {cost:g}, but costs are 0 or more")
    return cost


def _checked_costs(costs: NDArray[np.float64]) -> NDArray[np.float64]:
    if len(invalid := np.flatnonzero(~(costs >= 0))):
        _checked_cost(costs[invalid[0]], invalid[0])
    return costs
