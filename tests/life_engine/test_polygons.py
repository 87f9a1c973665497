"""Agents that keep their polygons, against Shapely."""

from __future__ import annotations

import math
from datetime import datetime

import numpy as np
import pytest
import shapely

from life_engine import Agent, AgentLayer, Model, PolygonAgent, Simulation, agents
from life_engine.errors import CompileError, ModelError, UserError
from life_engine.inputs import AgentArrays, Clock, Grid, Inputs
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run


class District(PolygonAgent):
    size: float = 0.0
    outline: float = 0.0
    neighbours: list[int] = []
    residents: list[int] = []
    is_doomed: bool = False

    def step(self, world: City) -> None:
        self.size, self.outline = self.area, self.perimeter
        self.neighbours = [other.id for other in world.districts.touching(self)]
        self.residents = sorted(person.id for person in world.people.inside(self))
        if self.is_doomed:
            self.remove()


class Person(Agent):
    district: District | None = None

    def step(self, world: City) -> None:
        self.district = world.districts.containing(self.x, self.y)


class City(Model):
    districts: AgentLayer[District] = agents(reach=math.inf)
    people: AgentLayer[Person] = agents(reach=math.inf)


def districts():
    """Voronoi cells with many corners. One has a hole, and one has two parts."""
    generator = np.random.default_rng(3)
    cells = shapely.get_parts(shapely.voronoi_polygons(shapely.multipoints(generator.uniform(0, 100, (40, 2)))))
    cells = shapely.intersection(cells, shapely.box(0, 0, 100, 100))
    cells[0] = cells[0].difference(cells[0].centroid.buffer(2))
    cells[1] = cells[1].union(next(each for each in cells[:1:-1] if not each.intersects(cells[1])))
    return np.array([each for each in cells if each is cells[1] or not cells[1].contains(each)])


@pytest.mark.parametrize(("order", "interpret"), [("simultaneous", False), ("random", False), ("simultaneous", True)])
def test_polygon_agents_know_their_area_their_neighbours_and_who_is_inside(order, interpret):
    shapes = districts()
    given = {"districts": {"geometry": shapes, "is_doomed": np.arange(len(shapes)) == 5}, "people": 600}
    city = Simulation(City, agents=given, order={"districts": order}, interpret=interpret).step(2)
    found, people = city.agents("districts"), city.agents("people")
    assert len(found) == len(shapes) - 1
    homes = dict.fromkeys(people.index, -1)
    for number, district in found.iterrows():
        shape = shapes[number]
        assert district.geometry is shape
        assert (district["size"], district.outline) == (shape.area, shape.length)
        assert district.neighbours == [
            each for each in found.index if each != number and shape.distance(shapes[each]) < 1e-9
        ]
        assert district.residents == people.index[shapely.contains_xy(shape, people.x, people.y)].tolist()
        homes |= dict.fromkeys(district.residents, number)
    assert people.district.fillna(-1).to_dict() == homes
    assert -1 in homes.values()


def test_a_point_on_a_shared_border_lies_in_exactly_one_polygon():
    corner, far = (10.1, 20.3), (77.7, 91.3)
    shapes = [shapely.Polygon([corner, far, (0, 100)]), shapely.Polygon([corner, (100, 0), far])]
    x, y = (a + np.linspace(0.01, 0.99, 200) * (b - a) for a, b in zip(corner, far, strict=True))
    city = Simulation(City, agents={"districts": {"geometry": shapes}, "people": {"x": x, "y": y}}).step()
    assert sorted(np.concatenate(list(city.agents("districts").residents))) == list(range(200))
    for person, home in city.agents("people").district.items():
        assert person in city.agents("districts").residents[home]


def test_the_worlds_edge_belongs_to_the_polygons_along_it_and_crossed_outlines_are_repaired():
    shapes = [shapely.box(0, 50, 100, 100), shapely.Polygon([(0, 0), (100, 40), (100, 0), (0, 40)])]
    people = {"x": [100, 100, 30, 0, 100, 100], "y": [100, 70, 100, 100, 20, 45]}
    city = Simulation(City, agents={"districts": {"geometry": shapes}, "people": people}).step()
    assert city.agents("people").district.fillna(-1).tolist() == [0, 0, 0, 0, 1, -1]
    assert city.agents("districts")[["residents", "size"]].to_numpy().tolist() == [[[0, 1, 2, 3], 5000], [[4], 2000]]


def test_a_fork_needs_the_same_polygons(tmp_path):
    def ran(name, shapes, ticks, **plan):
        x, y = shapely.get_coordinates(shapely.centroid(shapes)).T.copy()
        given = {"agents": {"districts": AgentArrays({"x": x, "y": y})}, "polygons": {"districts": np.array(shapes)}}
        inputs = Inputs(Grid(0, 0, 9, 9, 1), Clock(datetime(2020, 1, 1), ticks), **given)
        return run(SimulationManager(City), inputs, tmp_path / name, Checkpointing(**plan)).state_hash

    shapes = [shapely.box(0, 0, 2, 2), shapely.box(2, 0, 4, 2)]
    ran("first", shapes, 1, stop_at=1)
    assert ran("fork", shapes, 2, fork=tmp_path / "first") == ran("whole", shapes, 2)
    for name, others in {"turned": shapes[::-1], "fewer": shapes[:1]}.items():
        with pytest.raises(UserError, match='The polygons of "districts" differ from those of the checkpoint'):
            ran(name, others, 2, fork=tmp_path / "first")


class Farm(Agent):
    def step(self, world: Land) -> None:
        world.farms.touching(self).count()


class Land(Model):
    farms: AgentLayer[Farm] = agents()


def test_agents_without_polygons_get_the_remedy():
    with pytest.raises(UserError, match='"districts" are PolygonAgents, so each needs a polygon'):
        Simulation(City, agents={"districts": 3})
    with pytest.raises(UserError, match=r'1 of the 2 agents of "districts" have no polygon. The first is agent 1'):
        Simulation(City, agents={"districts": {"geometry": [shapely.box(0, 0, 1, 1), shapely.Point(1, 1)]}})
    with pytest.raises(CompileError, match="this is for a layer of PolygonAgents"):
        Simulation(Land)
    city = Simulation(City, order={"districts": "random"})
    city.world.districts.spawn(x=1.0, y=1.0)
    with pytest.raises(ModelError, match="spawned during the run, so it has no polygon"):
        city.step()
