"""A network of nodes and edges, with shortest paths."""

from __future__ import annotations

import math
from typing import Any, Generic, TypeVar

import numpy as np
from numpy.typing import NDArray

from life_engine.base.inputs import Edges, Rows
from life_engine.base.schema import DataLayerSchema
from life_engine.kernels import gis, paths
from life_engine.kernels.cells import SHADOW
from life_engine.modelling.access import WorldAccess
from life_engine.modelling.agent import Edge
from life_engine.modelling.layers.data import ChangingLayer
from life_engine.modelling.layers.segment_tree import SegmentTree, point_segments
from life_engine.modelling.queries import Found, for_model_code, shadow
from life_engine.storage.table import Table

E = TypeVar("E", bound=Edge)
_PATH_BYTES = 256 << 20  # for the trees of shortest paths that each process keeps


class NetworkLayer(ChangingLayer, Generic[E]):
    """A network of nodes and edges, built from GIS lines or from a table, with cheapest paths.

    Nodes are whole numbers from 0, and a node that does not exist is an error. Unless the network is directed, row n
    of its data becomes the edges 2n and 2n + 1, one for each direction. An agent keeps its node or edge in a field.
    Both agents and the model's code can call every method except `set_cost`. Write `NetworkLayer[Road]` for edges of
    your own `Edge` class.

    Example:
        class Car(Agent):
            node: int = 0
            goal: int = 1

            def step(self, world: Traffic) -> None:
                if road := world.roads.next_edge(self.node, self.goal):
                    self.node = road.head
                    self.x, self.y = world.roads.position(self.node)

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

    def node_count(self) -> int:
        """The number of nodes, which is one more than the highest node."""
        return paths.node_count(self._block)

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
        So many agents with few goals are fast.
        """
        edge = paths.first_edge(self._block, node, goal)
        return shadow(self, edge) if edge >= 0 else None

    def distance(self, node: int, goal: int) -> float:
        """The total cost of the cheapest path from `node` to `goal`, or infinity if there is no path."""
        return paths.distance(self._block, node, goal)

    @for_model_code
    def set_cost(self, edge: int, cost: float) -> None:
        """Give the edge whose id is `edge` a new `cost`, of 0 or more. Infinity closes it.

        It changes one direction only, and empties the cache of paths. For the code of a model or layer.

        Example:
            for edge in (0, 1):  # both directions of the first row
                self.roads.set_cost(edge, math.inf)
        """
        self._world.require_model_code("change the costs of")
        if not 0 <= edge < len(self._costs):
            raise IndexError(f"edge {edge} does not exist. Edges are numbered from 0 to {len(self._costs) - 1}")
        self._costs[edge] = _checked_cost(cost, edge)
        self._arrays[paths.TREE_OF].fill(-1)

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
        rows, arrays = _geometry(data)
        fields, count = self._table.layer.fields, len(rows["tail"])
        rows = {name: np.asarray(values) for name, values in data.columns.items() if name not in ("id", "x", "y")} | {
            name: values for name, values in rows.items() if name != "length" or name not in data.columns
        }
        for name, field in list(fields.items())[1:]:
            if name not in rows and field.default is None:
                raise ValueError(f'the edges\' field "{name}" has no default and no value')
            rows[name] = np.broadcast_to(rows[name] if name in rows else field.type.encode(field.default), count)
        owners = np.repeat(np.arange(count), 2 - np.broadcast_to(data.directed, count))
        is_back = np.diff(owners, prepend=-1) == 0
        rows = {name: values[owners] for name, values in rows.items()}
        rows["tail"][is_back], rows["head"][is_back] = rows["head"][is_back], rows["tail"][is_back]
        arrays[paths.LINES] = 2 * owners + is_back
        self._table.append(rows | {"id": np.arange(len(rows["tail"]))}, SHADOW)
        self._table.update_directory()
        tails, heads = self._table["tail"], self._table["head"]
        self._costs = self._table["length"].copy()
        if self._table.layer.agent.cost is not Edge.cost:
            self._costs[:] = [
                self._world.container.run_model_code("cost", shadow(self, row).cost) for row in range(len(tails))
            ]
        if len(invalid := np.flatnonzero(~(self._costs >= 0))):
            _checked_cost(self._costs[invalid[0]], invalid[0])
        nodes = int(max(tails.max(), heads.max())) + 1
        trees = min(max(_PATH_BYTES // (12 * nodes), 1), nodes)
        for starts, edges, ends in (
            (paths.OUT_STARTS, paths.OUT_EDGES, tails),
            (paths.IN_STARTS, paths.IN_EDGES, heads),
        ):
            arrays[edges] = np.argsort(ends, kind="stable")
            arrays[starts] = ends[arrays[edges]].searchsorted(np.arange(nodes + 1))
        self._arrays = arrays | {
            paths.TAILS: tails,
            paths.COSTS: self._costs,
            paths.TREE_OF: np.full(nodes, -1),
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

    def _state(self) -> dict[str, NDArray[Any]]:
        return {"costs": self._costs}

    def _restore(self, state: dict[str, NDArray[Any]]) -> None:
        self._costs[:] = state["costs"]


def _checked_cost(cost: float, edge: int) -> float:
    if not cost >= 0:
        raise ValueError(f"the cost of edge {edge} is {cost:g}, but costs are 0 or more")
    return cost


def _geometry(data: Edges) -> tuple[Rows, dict[int, NDArray[Any]]]:
    """The edges' built-in fields, and the arrays that describe their lines."""
    given = None if data.tails is None else np.array([data.tails, data.heads], np.int64)
    if not len(data.lines if data.lines is not None else () if given is None else given[0]):
        raise ValueError("it has no edges")
    if given is not None and not 0 <= given.min() <= given.max() < 2**31:
        raise ValueError("nodes are whole numbers from 0")
    if data.lines is None:
        assert given is not None
        return {
            "tail": given[0],
            "head": given[1],
            "length": np.array(1.0),
            "x": np.array(math.nan),
            "y": np.array(math.nan),
        }, {}
    import shapely

    lines = np.where(
        shapely.get_type_id(data.lines) == shapely.GeometryType.MULTILINESTRING,
        shapely.line_merge(data.lines),
        data.lines,
    )
    if len(broken := np.flatnonzero(shapely.get_num_points(lines) < 2)):
        raise ValueError(f"feature {broken[0] + 1} is not one connected line")
    points, owners = shapely.get_coordinates(lines, return_index=True)
    starts = owners.searchsorted(np.arange(len(lines) + 1))
    ends = np.concatenate([points[starts[:-1]], points[starts[1:] - 1]])
    nodes = np.unique(ends.round(6), axis=0, return_inverse=True)[1].reshape(2, -1) if given is None else given
    positions = np.full((nodes.max() + 1, 2), np.nan)
    positions[nodes.ravel()] = ends
    run = np.concatenate([[0.0], np.cumsum(np.hypot(*np.diff(points, axis=0).T) * (np.diff(owners) == 0))])
    middles = shapely.get_coordinates(shapely.line_interpolate_point(lines, 0.5, normalized=True))
    rows = {"tail": nodes[0], "head": nodes[1], "length": shapely.length(lines), "x": middles[:, 0], "y": middles[:, 1]}
    return rows, {
        paths.POSITIONS: positions,
        paths.LINE_STARTS: starts,
        paths.LINE_POINTS: np.column_stack([points, run]),
    }
