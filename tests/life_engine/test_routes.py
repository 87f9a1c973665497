"""Routes, travellers and paths round obstacles, against NetworkX and closed forms."""

from __future__ import annotations

import itertools
import math
from datetime import datetime

import networkx as nx
import numpy as np
import pytest
import shapely

from life_engine import (
    Agent,
    AgentLayer,
    CostRaster,
    Edge,
    Model,
    NetworkLayer,
    Simulation,
    Traveller,
    agents,
    published,
)
from life_engine.base.errors import UsageError
from life_engine.coupling.model_kernel import declarations_of
from life_engine.errors import CompileError, ModelError, UserError
from life_engine.inputs import AgentArrays, Clock, Edges, Grid, Inputs
from life_engine.modelling.layers import cost_raster, hierarchy, network
from life_engine.modelling.reading import read_schema
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run
from shuttle.interface import interface_of


class Road(Edge):
    speed: float = published(default=10.0)


class Driver(Traveller):
    goal: int = 0
    company: int = 0
    quits_at: int = -1

    def step(self, world: Town) -> None:
        world.roads.travel(self, self.goal, lambda road: road.speed)
        road = world.roads.edge_of(self)
        self.company = road.traveller_count if road else 0
        if world.tick == self.quits_at:
            self.remove()


class Town(Model):
    roads: NetworkLayer[Road] = published()
    drivers: AgentLayer[Driver] = agents()


class Roadworks(Town):
    def setup(self) -> None:
        self.roads.set_cost(next(iter(self.roads.edges(2))), math.inf)


class Car(Traveller):
    in_one_go: bool = False

    def step(self, world: Seldom) -> None:
        if self.in_one_go:
            world.roads.travel(self, 3, 1.0, math.inf)
        else:
            world.roads.travel(self, 3, 1.0)


class Seldom(Model):
    roads: NetworkLayer[Road] = published()
    cars: AgentLayer[Car] = agents(every=3, reach=5.0)


class Jammed(Edge):
    def cost(self) -> float:
        return self.traveller_count


class Jam(Model):
    roads: NetworkLayer[Jammed] = published()


def town(edges, drivers=0, **options):
    return Simulation(
        Town, size=(1000, 1000), step="10s", data={"roads": edges}, agents={"drivers": drivers}, **options
    )


def random_streets(seed, side):
    """A grid with gaps, one-way streets, twin edges, loops, edges that cost nothing, and many ties."""
    generator = np.random.default_rng(seed)
    pairs = np.array(nx.convert_node_labels_to_integers(nx.grid_2d_graph(side, side)).edges)
    pairs = np.concatenate(
        [pairs[generator.random(len(pairs)) < 0.8], pairs[:5], generator.integers(side**2, size=(9, 2))]
    )
    lengths = generator.integers(0, 4, len(pairs)) * (1.0 if seed % 2 else generator.random(len(pairs)))
    tails, heads = np.concatenate([generator.permuted(pairs, axis=1), [[side**2 - 1] * 2]]).T
    return Edges(None, tails, heads, {"length": np.append(lengths, 1.0)}, generator.random(len(tails)) < 0.4)


def as_graph(roads):
    graph = nx.MultiDiGraph()
    graph.add_nodes_from(range(roads.node_count()))
    edges = zip(roads.column("tail").tolist(), roads.column("head").tolist(), roads.costs().tolist(), strict=True)
    graph.add_weighted_edges_from(each for each in edges if each[2] < math.inf)
    return graph


def check_routes(roads, starts):
    graph, unreached = as_graph(roads), 0
    for start in starts:
        expected = nx.single_source_dijkstra_path_length(graph, start)
        for goal in range(0, roads.node_count(), 3):
            route, cost = roads.route(start, goal), expected.get(goal, math.inf)
            assert roads.route_cost(start, goal) == pytest.approx(cost)
            if goal in expected and goal != start:
                assert [start, *(each.head for each in route)] == [*(each.tail for each in route), goal]
                assert sum(map(roads.cost, route)) == pytest.approx(cost)
            else:
                assert route == []
            unreached += goal not in expected
    return unreached


@pytest.mark.parametrize("seed", range(6))
def test_routes_cost_what_networkx_finds_before_and_after_costs_change(seed, monkeypatch):
    if seed == 4:  # so that labels are dropped all the time
        monkeypatch.setattr(hierarchy, "_LABEL_BYTES", 3000)
    if seed == 5:  # so that it gets no hierarchy
        monkeypatch.setattr(hierarchy, "_WORK_FOR_EACH_EDGE", 0)
    roads = town(random_streets(seed, 13)).world.roads
    check_routes(roads, range(0, 169, 21))
    generator = np.random.default_rng(seed)
    roads.set_costs(roads.costs() * generator.choice([0.5, 1.0, 3.0], len(roads.costs())))
    for edge in generator.integers(len(roads.costs()), size=70):
        roads.set_cost(edge, math.inf)
    assert check_routes(roads, range(1, 169, 21)) > 0


def fork():
    """From (0, 0) to (300, 0): straight on, or from (100, 0) slowly round two corners. An island lies apart."""
    lines = [
        [(0, 0), (100, 0)],
        [(100, 0), (200, 0)],
        [(200, 0), (300, 0)],
        [(100, 0), (100, 100), (300, 100), (300, 0)],
        [(500, 500), (600, 500)],
    ]
    return Edges(
        np.array([shapely.LineString(each) for each in lines]),
        np.array([0, 1, 2, 1, 4]),
        np.array([1, 2, 3, 3, 5]),
        {"speed": np.array([8.0, 10.0, 10.0, 5.0, 10.0])},
        np.array([False, True, False, False, False]),
        np.array(["west", "fork", "mill", "east", "isle", "cape"], object),
    )


def state(simulation, *names):
    return [tuple(row) for row in simulation.agents("drivers")[list(names)].itertuples(index=False)]


@pytest.mark.parametrize("interpret", [False, True])
def test_a_traveller_follows_its_route_and_arrives_within_a_tick(interpret):
    simulation = town(fork(), [{"x": 3.0, "y": 4.0, "goal": 3}, {"x": 300.0, "y": 0.0, "goal": 0}], interpret=interpret)
    assert state(simulation.step(), "x", "y") == [(80, 0), (300, 50)]  # the short way is one-way
    assert state(simulation.step(2), "x", "y", "arrived") == [(275, 0, False), (250, 100, False)]
    assert state(simulation.step(), "x", "arrived", "travel_time", "node")[0] == (300, True, 32.5, 3)
    assert state(simulation.step(9), "x", "arrived", "travel_time") == [(300, True, 32.5), (0, True, 92.5)]
    assert not any(name.startswith("_") for name in simulation.agents("drivers"))
    simulation.world.drivers.assign("goal", 1)
    assert state(simulation.step(9), "x", "travel_time") == [(100, 80.0), (100, 12.5)]


def test_a_closed_road_ahead_gives_a_new_route_and_one_with_no_route_waits_and_is_reported():
    simulation = town(fork(), [{"x": 0.0, "y": 0.0, "goal": goal} for goal in (3, 2, 5)])
    roads = simulation.world.roads
    with pytest.warns(UserWarning, match='1 trip has found no route on "roads".* Only 4 of the network.s 6 nodes'):
        simulation.step()
    roads.set_cost(2, math.inf)
    roads.set_cost(5, math.inf)
    assert state(simulation.step(2), "x", "y", "stranded") == [(100, 0, True), (100, 0, True), (0, 0, True)]
    roads.set_cost(5, 400.0)
    assert state(simulation.step(), "x", "y", "stranded") == [(100, 50, False), (100, 50, False), (0, 0, True)]
    assert state(simulation.step(8), "x", "arrived", "travel_time")[:2] == [(300, True, 110), (200, True, 120)]
    assert roads.stranded_trips() == 3


@pytest.mark.parametrize("interpret", [False, True])
@pytest.mark.parametrize(("order", "seen"), [("simultaneous", [(0, 0, 0), (3, 3)]), ("fixed", [(1, 2, 3), (2, 2)])])
def test_an_edge_counts_its_travellers_as_the_phase_began_or_in_turns_as_they_are(order, seen, interpret):
    drivers = [{"x": 300.0, "y": 0.0, "goal": 0, "quits_at": each} for each in (1, -1, -1)]
    simulation = town(fork(), drivers, order={"drivers": order}, interpret=interpret)
    assert [tuple(simulation.step().agents("drivers").company) for _ in range(2)] == seen
    assert simulation.world.roads.traveller_counts().tolist() == [0, 0, 0, 0, 0, 0, 2, 0, 0]


def test_nodes_are_found_by_the_ids_that_the_data_gives_them():
    roads = town(fork()).world.roads
    assert [roads.node(each) for each in ("east", "west", "cape")] == [3, 0, 5]
    with pytest.raises(IndexError, match="no node with this id"):
        roads.node("north")
    for ids in (["c", "a", "b"], [10**12, -1, 7]):
        roads = town({"tail": ids[:2], "head": ids[1:], "length": [3, 4]}).world.roads
        assert roads.route_cost(roads.node(ids[0]), roads.node(ids[2])) == 7
    narrow = town({"tail": np.array([2, 10], np.int32), "head": np.array([10, 5]), "length": [3, 4]}).world.roads
    assert (narrow.node_count(), narrow.route_cost(2, 5)) == (11, 7)


def test_a_fork_takes_new_costs_and_new_edges_keeps_what_the_model_has_set_and_refuses_other_nodes(tmp_path):
    def ran(name, rows, ticks=1, **plan):
        tails, heads, lengths = np.array(rows).T
        drivers = AgentArrays({"node": np.array([0]), "goal": np.array([3]), "x": np.zeros(1), "y": np.zeros(1)})
        data = {"roads": Edges(None, tails, heads, {"length": lengths.astype(float)}, True)}
        clock = Clock(datetime(2020, 1, 1), ticks, step_milliseconds=1000)
        inputs = Inputs(Grid(0, 0, 9, 9, 1), clock, agents={"drivers": drivers}, data=data)
        run(manager := SimulationManager(Roadworks), inputs, tmp_path / name, Checkpointing(**plan))
        world = manager.container.world.model
        return world.roads.costs().tolist(), world.drivers.column("arrived").item()

    rows = [(0, 1, 10), (1, 2, 10), (2, 3, 10)]
    assert ran("first", rows, stop_at=1) == ([10, 10, math.inf], False)
    origin = {"fork": tmp_path / "first", "ticks": 9}
    assert ran("longer", [(a, b, 20) for a, b, _ in rows], **origin) == ([20, 20, math.inf], False)
    assert ran("bypass", [*rows, (1, 3, 30)], **origin) == ([10, 10, math.inf, 30], True)
    for name, other in {"turned": rows[::-1], "fewer": rows[:2]}.items():
        with pytest.raises(UserError, match='"roads" has other nodes or edges than in the checkpoint'):
            ran(name, other, **origin)


@pytest.mark.parametrize("interpret", [False, True])
def test_a_layer_that_steps_seldom_travels_as_far_and_unlimited_seconds_give_the_time_of_a_trip(interpret):
    slow = Simulation(Seldom, size=(999, 999), step="10s", data={"roads": fork()}, interpret=interpret,
                      agents={"cars": {"x": 0, "y": 0, "in_one_go": [False, True]}})  # fmt: skip
    assert slow.step(6).agents("cars")[["x", "travel_time"]].to_numpy().tolist() == [[60, 60], [300, 300]]
    ids = np.array([5497949912, 4884796783, 7])
    simulation = town(Edges(None, np.array([0, 1]), np.array([1, 2]), node_ids=ids), [{"node": 0, "goal": 2}])
    assert [simulation.world.roads.node(each) for each in ids] == [0, 1, 2]
    assert state(simulation.step(), "node", "arrived", "travel_time") == [(2, True, pytest.approx(0.2))]


def test_wrong_trips_are_refused_with_the_remedy():
    with pytest.raises(ModelError, match="set the traveller's `node`"):
        town(Edges(None, np.array([0]), np.array([1])), 1).step()
    with pytest.raises(ModelError, match="no such node"):
        town(fork(), [{"goal": 6}]).step()
    with pytest.raises(ModelError, match=r"a speed.* must be 0 or more"):
        town(Edges(None, np.array([0]), np.array([1]), {"speed": np.array([-1.0])}), [{"node": 1}]).step()
    with pytest.raises(ValueError, match="9 edges, and these are 2 costs"):
        town(fork()).world.roads.set_costs([1, 2])
    with pytest.raises(CompileError, match=r"line \d+: travel\(\) moves a Traveller"):
        Simulation(Lost, data={"roads": fork()})
    with pytest.raises(ModelError, match=r"asked for once.*roads.set_costs"):
        Simulation(Jam, data={"roads": fork()})
    with pytest.raises(ModelError, match=r"test_routes.py, line \d+: this reaches"):
        Simulation(Seldom, step="10s", data={"roads": fork()}, agents={"cars": 1}, order={"cars": "local"}).step()


def test_a_travellers_route_is_no_field_to_give_read_script_or_couple():
    schema, simulation = read_schema(Town), town(fork(), 1)
    listed = interface_of(schema).model_dump_json() + str(declarations_of(schema, Grid(0, 0, 1, 1, 1)).ports)
    assert ("travel_time" in listed, "_progress" in listed, "_progress" in simulation.agents("drivers")) == (1, 0, 0)
    with pytest.raises(UsageError, match="has no field '_edge'"):
        simulation.world.drivers.column("_edge")
    with pytest.raises(UserError, match='no field "_edge"'):
        town(fork(), [{"_edge": 10**9}])


class Stone(Agent):
    def step(self, world: Lost) -> None:
        world.roads.travel(self, 0, 1.0)


class Lost(Model):
    roads: NetworkLayer[Road] = published()
    stones: AgentLayer[Stone] = agents()


class Walker(Traveller):
    def step(self, world: Hall) -> None:
        world.floor.travel(self, 4.5, 4.75, speed=0.5)


class Hall(Model):
    floor: CostRaster = published(default=1.0)
    walkers: AgentLayer[Walker] = agents()


class Ring(Model):
    torus = True
    floor: CostRaster = published()


def floor_graph(costs, wraps):
    graph, (height, width) = nx.Graph(), costs.shape

    def cost(row, column):
        is_there = wraps or (0 <= row < height and 0 <= column < width)
        return costs[row % height, column % width] if is_there else math.nan

    for (row, column), (south, east) in itertools.product(np.ndindex(costs.shape), ((0, 1), (1, 0), (1, 1), (1, -1))):
        corners = [cost(row + a, column + b) for a in (0, south) for b in (0, east)]
        if np.isfinite(corners).all():
            weight = 2 * math.hypot(south, east) * (corners[0] + corners[-1]) / 2
            graph.add_edge((row, column), ((row + south) % height, (column + east) % width), weight=weight)
    return graph


@pytest.mark.parametrize("model", [Hall, Ring])
def test_paths_over_a_raster_cost_what_networkx_finds(model):
    generator = np.random.default_rng(2)
    costs = generator.choice([0.0, 1.0, 1.0, 2.5, 7.0, math.nan, math.inf], (9, 12))
    floor = Simulation(model, size=(24, 18), cell_size=2, data={"floor": costs}).world.floor
    for _ in range(2):
        graph = floor_graph(costs, model.torus)
        goal = max(graph, key=graph.degree)
        expected, at_goal = nx.single_source_dijkstra_path_length(graph, goal), (2 * goal[1] + 1, 17 - 2 * goal[0])
        assert 20 < len(expected) < costs.size
        for row, column in np.ndindex(costs.shape):
            here = 2 * column + 1, 17 - 2 * row
            assert floor.distance(*here, *at_goal) == pytest.approx(expected.get((row, column), math.inf))
            x, y = floor.next_cell(*here, *at_goal)
            if (row, column) in expected and (row, column) != goal:
                there = int(18 - y) // 2, int(x) // 2
                assert expected[there] + graph.edges[there, (row, column)]["weight"] == pytest.approx(
                    expected[row, column]
                )
            else:
                assert (x, y) == here
        costs[4, 5:9] = 0.5
        floor.set_costs(costs)


@pytest.mark.parametrize("interpret", [False, True])
def test_a_walker_goes_round_a_wall_and_waits_while_the_door_is_shut(interpret):
    costs = np.ones((5, 5))
    costs[:4, 2] = math.nan
    walkers = [{"x": 0.5, "y": 4.5}]
    hall = Simulation(
        Hall, size=(5, 5), step="1s", data={"floor": costs}, agents={"walkers": walkers}, interpret=interpret
    )
    hall.world.floor.set_cost(2.5, 0.5, math.inf)
    with pytest.warns(UserWarning, match="1 trip has found no route.*walled in"):
        assert hall.step(3).agents("walkers").loc[0, ["x", "y", "stranded"]].tolist() == [0.5, 4.5, True]
    hall.world.floor.set_cost(2.5, 0.5, 1.0)
    for _ in range(30):
        walker = hall.step().agents("walkers").loc[0]
        assert hall.world.floor.at(walker.x, walker.y) == 1
    assert (walker.x, walker.y, walker.arrived) == (4.5, 4.75, True)
    close_to_the_wall, through_centres = math.hypot(1.5, 3.5) + 1 + math.hypot(1.5, 3.75), 8 + 2 * math.sqrt(2) + 0.25
    assert close_to_the_wall < 0.5 * (walker.travel_time - 3) <= through_centres


def test_a_negative_cost_is_refused_with_its_place():
    with pytest.raises(UserError, match=r"1 cells have a cost below 0. The first is -2, in row 0 and column 1"):
        Simulation(Ring, size=(2, 1), data={"floor": [[1.0, -2.0]]})


def test_paths_stay_right_when_there_is_room_for_only_two_goals(monkeypatch):
    monkeypatch.setattr(network, "_PATH_BYTES", 2 * 12 * 6)
    monkeypatch.setattr(cost_raster, "_PATH_BYTES", 2 * 12 * 6)
    roads = town({"tail": range(5), "head": range(1, 6)}).world.roads
    floor = Simulation(Hall, size=(6, 1), data={"floor": 1.0}).world.floor
    goals = np.random.default_rng(1).integers(6, size=40).tolist()
    assert [roads.distance(0, goal) for goal in goals] == goals
    assert [floor.distance(0.5, 0.5, goal + 0.5, 0.5) for goal in goals] == goals
