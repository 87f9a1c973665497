"""Each part of the vocabulary, compiled and interpreted, against an independent answer."""

from __future__ import annotations

import enum
import math
from datetime import datetime

import numpy as np
import pytest
import shapely
from scipy import ndimage, sparse, stats

from life_engine import (
    Agent,
    AgentLayer,
    Cells,
    DynamicRaster,
    Edge,
    GridLayer,
    Layer,
    Model,
    NetworkLayer,
    RasterLayer,
    Simulation,
    Tally,
    TimeSeriesLayer,
    VectorLayer,
    agents,
    array,
    indicator,
    layer,
    published,
)
from life_engine.base.inputs import Edges, Features, GridStack, Readings
from life_engine.base.scenario import Grid


class Cell(Agent):
    square: int = 0
    diamond: int = 0
    here: int = 0
    around: int = 0

    def step(self, world):
        self.square, self.diamond = world.cells.moore(self, 2).count(), world.cells.von_neumann(self, 2).count()
        self.here = world.cells.at(self.x + 10, self.y).count()
        self.around = (
            world.von_neumann_cells(self.x, self.y, 2).count() + 100 * world.moore_cells(self.x, self.y).count()
        )


class Board(Model):
    cells: GridLayer[Cell] = agents(reach=2)


class Doughnut(Board):
    torus = True


@pytest.mark.parametrize("model", [Board, Doughnut])
def test_neighbourhoods_hold_what_a_convolution_counts(simulate, model):
    cells = simulate(model, size=(90, 70), cell_size=10, agents={"cells": 80}).step().agents("cells")
    at = (cells.y // 10).astype(int), (cells.x // 10).astype(int)
    counts = np.zeros((7, 9), int)
    np.add.at(counts, at, 1)

    def around(values, kernel):
        return ndimage.correlate(values, np.array(kernel, int), mode="wrap" if model.torus else "constant")[at]

    diamond = np.add.outer(*[abs(np.arange(-2, 3))] * 2) <= 2
    assert (cells.square == around(counts, np.ones((5, 5))) - 1).all()
    assert (cells.diamond == around(counts, diamond) - 1).all()
    assert (cells.here == around(counts, [[0, 0, 1]])).all()
    ones = np.ones_like(counts)
    assert (cells.around == around(ones, diamond) - 1 + 100 * (around(ones, np.ones((3, 3))) - 1)).all()


class Lodger(Agent):
    square: float = 0.0
    diamond: float = 0.0
    beside: float = 0.0

    def step(self, world):
        self.square = world.lodgers.moore(self, world.radius).sum(lambda other: other.id)
        self.diamond = world.lodgers.von_neumann(self, world.radius).sum(lambda other: other.id)
        self.beside = world.lodgers.at(self.x + 1, self.y).sum(lambda other: other.id)

    def move(self, world):
        if world.chance(0.1):
            self.remove()
        elif world.chance(0.3):
            world.lodgers.claim_empty(self)


class Hostel(Model):
    phases = ("move", "step")
    lodgers: GridLayer[Lodger] = agents(reach=4, exclusive=True)
    radius: int = published(default=1)


class RoundHostel(Hostel):
    torus = True


@pytest.mark.parametrize("model", [Hostel, RoundHostel])
@pytest.mark.parametrize("radius", range(5))
def test_neighbourhoods_stay_right_while_a_full_grid_empties(model, radius):
    hostel = Simulation(model, size=(17, 13), agents={"lodgers": 17 * 13}, parameters={"radius": radius})
    steps = np.add.outer(*[abs(np.arange(-radius, radius + 1))] * 2)
    for _ in range(20):
        lodgers = hostel.step().agents("lodgers").reset_index()
        at, ids = (lodgers.y.astype(int), lodgers.x.astype(int)), np.zeros((13, 17), int)
        ids[at] = lodgers.id
        for found, kernel, own in (
            ("square", steps >= 0, 1),
            ("diamond", steps <= radius, 1),
            ("beside", [[0, 0, 1]], 0),
        ):
            sums = ndimage.correlate(ids, np.array(kernel, int), mode="wrap" if model.torus else "constant")
            assert (lodgers[found] == sums[at] - own * lodgers.id).all()
    assert 0 < len(lodgers) < 17 * 13 / 5


class Sitter(Agent):
    def step(self, world):
        if world.tick == 0:
            self.x = 2.5
        else:
            world.sitters.claim_empty(self)


class Bench(Model):
    sitters: GridLayer[Sitter] = agents(exclusive=True)


def test_a_contested_cell_and_an_empty_one_are_given_fairly():
    winners, seats = [], []
    for seed in range(150):
        bench = Simulation(Bench, size=(6, 1), agents={"sitters": {"x": [0.5, 1.5, 5.5], "y": 0.5}}, seed=seed).step()
        x = bench.agents("sitters").x
        assert sorted(x == [0.5, 1.5, 5.5]) == [False, True, True]
        winners.append(x.eq(2.5).idxmax())
        seats += bench.step(8).agents("sitters").x.tolist()
    for outcomes, kinds in ((winners, 3), (seats, 6)):
        counts = np.unique(outcomes, return_counts=True)[1]
        assert len(counts) == kinds
        assert stats.chisquare(counts).pvalue > 0.001


class Die(Agent):
    drawn: list[float] = array(13)

    def step(self, world):
        self.drawn = [
            world.normal(1, 2),
            world.lognormal(0.5, 0.3),
            world.exponential(3),
            world.triangular(1, 2, 5),
            world.weibull(1.5, 2),
            world.gamma(0.4, 2),
            world.beta(2, 5),
            world.binomial(200, 0.3),
            world.poisson(2.5),
            world.poisson(90),
            world.integer(-2, 3),
            world.weighted((1, 0, 3)),
            world.choice((4, 5)),
        ]


class Dice(Model):
    dice: AgentLayer[Die] = agents()


def test_draws_follow_their_distributions():
    dice = Simulation(Dice, agents={"dice": 40_000}).step().agents("dice")
    expected = [
        stats.norm(1, 2),
        stats.lognorm(0.3, scale=math.exp(0.5)),
        stats.expon(scale=3),
        stats.triang(0.25, 1, 4),
        stats.weibull_min(1.5, scale=2),
        stats.gamma(0.4, scale=2),
        stats.beta(2, 5),
        stats.binom(200, 0.3),
        stats.poisson(2.5),
        stats.poisson(90),
        stats.randint(-2, 3),
        stats.rv_discrete(values=((0, 2), (0.25, 0.75))),
        stats.randint(4, 6),
    ]
    for number, distribution in enumerate(expected):
        values = np.sort(dice[f"drawn_{number}"])
        gap = abs(values.searchsorted(values, "right") / len(values) - distribution.cdf(values)).max()
        assert gap < 0.01, number


class Road(Edge):
    speed: float = published()

    def cost(self):
        return self.length / self.speed


class Car(Agent):
    node: int = published()
    estimate: float = 0.0
    hours: float = 0.0
    exits: int = 0
    road: Road | None = None

    def setup(self, world):
        self.estimate, self.exits = world.roads.distance(self.node, 0), world.roads.edges(self.node).count()

    def step(self, world):
        self.road = world.roads.next_edge(self.node, 0)
        if self.road is not None:
            self.hours += self.road.length / self.road.speed
            self.node = self.road.head


class Country(Model):
    roads: NetworkLayer[Road] = published()
    cars: AgentLayer[Car] = agents()


def test_cars_take_the_paths_that_scipy_finds(simulate):
    generator = np.random.default_rng(1)
    tails, heads = np.divmod(generator.choice(1600, 110, replace=False), 40)
    length, speed = generator.uniform(1, 9, (2, 110))
    roads = Edges(None, tails, heads, {"length": length, "speed": speed}, directed=True)
    cars = simulate(Country, data={"roads": roads}, agents={"cars": {"node": range(40)}}).step(40).agents("cars")
    expected = sparse.csgraph.dijkstra(sparse.csr_array((length / speed, (heads, tails)), (40, 40)), indices=0)
    assert 20 < np.isfinite(expected).sum() < 40
    assert cars.estimate.tolist() == pytest.approx(expected)
    assert cars.hours.tolist() == pytest.approx(np.nan_to_num(expected, posinf=0))
    assert cars.exits.tolist() == np.bincount(tails, minlength=40).tolist()


def test_lines_join_at_their_ends_and_a_closed_edge_is_avoided():
    lines = np.array([shapely.LineString(points) for points in ([(0, 0), (30, 0)], [(30, 0), (30, 40), (0, 0)])])
    roads = Simulation(Country, data={"roads": Edges(lines, columns={"speed": np.array([1.0, 2.0])})}).world.roads
    home, away = roads.nearest_node(1, 1), roads.nearest_node(50, 9)
    assert (roads.node_count(), roads.position(away), roads.distance(home, away)) == (2, (30, 0), 30)
    roads.set_cost(roads.next_edge(home, away).id, math.inf)
    assert roads.distance(home, away) == 45
    assert roads.along(roads.next_edge(home, away), 25 / 90) == pytest.approx((15, 20))


class Surveyor(Agent):
    found: list[float] = array(6)

    def step(self, world):
        shape = ((self.x, self.y), (self.x + 21.3, self.y + 4.1), (self.x + 7.7, self.y - 17.9))
        height, water = world.height, world.water
        self.found = [
            height.over_points(shape).total,
            height.over_line((shape[0], shape[2])).total,
            height.over_polygon(shape).total,
            water.over_points(shape).total,
            water.over_line(shape).total,
            water.over_polygon(shape).total,
        ]


class Survey(Model):
    height: RasterLayer
    water: VectorLayer
    surveyors: AgentLayer[Surveyor] = agents()


def test_a_shape_meets_the_cells_and_features_that_shapely_says(simulate):
    height = np.random.default_rng(0).integers(1, 1000, (20, 20)).astype(float)
    features = np.array(
        [
            shapely.Point(30, 30).buffer(25) - shapely.Point(30, 30).buffer(9),
            shapely.box(20, 20, 90, 45),
            shapely.LineString([(60, 0), (70, 50), (60, 100)]),
            shapely.Point(80, 70),
        ]
    )
    worth = 2.0 ** np.arange(4)
    data = {"height": height, "water": Features(features, worth)}
    surveyors = simulate(Survey, cell_size=5, data=data, agents={"surveyors": 120}).step().agents("surveyors")
    west, north = np.meshgrid(np.arange(0, 100, 5), np.arange(100, 0, -5))
    boxes = shapely.box(west, north - 5, west + 5, north)
    for x, y, *found in surveyors.itertuples(index=False):
        corners = np.add([(0, 0), (21.3, 4.1), (7.7, -17.9)], (x, y))
        shapes = shapely.MultiPoint(corners), shapely.LineString(corners), shapely.Polygon(corners)
        cells = [
            shapely.intersects(boxes, shapes[0]),
            shapely.intersects(boxes, shapely.LineString(corners[::2])),
            shapely.contains(shapes[2], shapely.centroid(boxes)),
        ]
        assert found == [height[each].sum() for each in cells] + [
            worth[shapely.intersects(features, each)].sum() for each in shapes
        ]


class Weather(Model):
    rain: TimeSeriesLayer


DAYS = np.array(["2000-01-01", "2000-01-05", "2000-01-09"], "datetime64[s]")
READINGS = np.array([[0.0, 10.0], [8.0, np.nan], [8.0, 26.0]])
STATIONS = np.array([[0.0, 0.0], [90.0, 0.0]])


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        (Readings(DAYS, READINGS, STATIONS), 10.0),
        (Readings(DAYS, READINGS, STATIONS, in_time="linear"), 15.0),
        (Readings(DAYS, READINGS, STATIONS, "linear", "inverse_distance"), (5.0 + 4 * 15.0) / 5),
        (GridStack(DAYS, np.arange(6.0).reshape(3, 1, 2), Grid(0, 0, 100, 50, 50)), 1.0),
        (GridStack(DAYS, np.arange(6.0).reshape(3, 1, 2), Grid(0, 0, 100, 50, 50), "linear"), 1.0 + 2 * 2.5 / 4),
    ],
)
def test_a_time_series_is_interpolated_as_stated(data, expected):
    assert Simulation(Weather, data={"rain": data}).step(2).world.rain.at(60, 0) == pytest.approx(expected)


class Ant(Agent):
    def step(self, world):
        world.scent.add(self.x, self.y, 64.0)
        self.remove()


class Floor(Model):
    phases = ("step", "spread")
    scent: DynamicRaster
    ants: AgentLayer[Ant] = agents()

    def spread(self):
        self.scent.diffuse(0.5)

    @indicator
    def picture(self) -> Cells:
        return self.scent.cells(2)

    @indicator
    def crowding(self) -> Cells:
        return self.ants.density(2)


def test_scent_spreads_like_a_convolution_and_none_is_lost(simulate):
    floor = simulate(Floor, size=(4, 4), agents={"ants": [{"x": 0.5, "y": 3.5}] * 2}).step(3)
    expected = np.zeros((4, 4))
    expected[0, 0] = 128
    for _ in range(3):
        expected = ndimage.convolve(expected, np.array([[0, 1, 0], [1, 4, 1], [0, 1, 0]]) / 8, mode="nearest")
    assert floor.world.scent.values == pytest.approx(expected)
    assert floor.world.scent.total() == 128
    assert floor.indicators().picture[3].values == pytest.approx(expected.reshape(2, 2, 2, 2).mean(axis=(1, 3)).ravel())
    assert floor.indicators().crowding[0] == Cells(2, 2, (2, 0, 0, 0))


class Mood(enum.Enum):
    CALM = 1
    CROWDED = 2


class Guest(Agent):
    place: int = published()
    mood: Mood = Mood.CALM
    company: float = 0.0

    def arrive(self, world):
        world.present.add(self.place)

    def look(self, world):
        self.company = world.present.at(self.place) - 1
        self.mood = Mood.CROWDED if self.company else Mood.CALM


class Bell(Layer):
    rung: int = 0

    def look(self, world):
        self.rung += 1


class Town(Model):
    phases = ("arrive", "look")
    present: Tally
    bell: Bell = layer(every=3)
    guests: AgentLayer[Guest] = agents()

    def finished(self):
        return self.bell.rung == 3


def test_three_guests_meet_at_their_places_until_the_model_stops(simulate):
    town = simulate(
        Town, agents={"guests": [{"place": 9}, {"place": 4}, {"place": 9}]}, start=datetime(2020, 2, 25)
    ).step(100)
    assert town.agents("guests")[["company", "mood"]].values.tolist() == [[1, "CROWDED"], [0, "CALM"], [1, "CROWDED"]]
    assert (town.world.tick, town.world.now.month, town.world.now.day) == (7, 3, 3)


class Camper(Agent):
    here: int = 0
    around: int = 0
    to_the_east: int = 0
    has_company_north: bool = False

    def move(self, world):
        if world.chance(0.03):
            self.remove()
        else:
            self.x += world.integer(-1, 2)

    def step(self, world):
        self.here, self.around = world.campers.moore(self, 0).count(), world.campers.moore(self).count()
        self.to_the_east = world.campers.at(self.x + 1, self.y).count()
        self.has_company_north = world.campers.at(self.x, self.y + 1).any()


class Camp(Model):
    phases = ("move", "step")
    campers: GridLayer[Camper] = agents(reach=1)


class Sleeper(Camper):
    def move(self, world):
        if world.chance(0.03):
            self.remove()


class RoundCamp(Camp):
    torus = True


class StillCamp(Model):
    """Its dead leave holes, since a layer that never moves is not sorted again."""

    phases = ("move", "step")
    campers: GridLayer[Sleeper] = agents(reach=1)


@pytest.mark.parametrize("model", [Camp, RoundCamp, StillCamp])
@pytest.mark.parametrize("count", [150, 2000])
def test_the_agents_of_a_cell_are_counted_as_numpy_counts_them(model, count):
    campers = Simulation(model, size=(20, 12), agents={"campers": count}).step(3).agents("campers")
    column, row, counts = campers.x.astype(int) + 1, campers.y.astype(int) + 1, np.zeros((12, 20), int)
    np.add.at(counts, (row - 1, column - 1), 1)
    counts = np.pad(counts, 1, "wrap" if model.torus else "constant")
    assert np.array_equal(campers.here, counts[row, column] - 1)
    assert np.array_equal(campers.around, sum(counts[row + a, column + b] for a in (-1, 0, 1) for b in (-1, 0, 1)) - 1)
    assert np.array_equal(campers.to_the_east, counts[row, column + 1])
    assert np.array_equal(campers.has_company_north, counts[row + 1, column] > 0)


class Grain(Agent):
    mass: float = 0.0


class Heap(Model):
    grains: AgentLayer[Grain] = agents()


@pytest.mark.parametrize("exponents", [(-1074, -1060), (-1074, -1000), (-1074, 1018), (-40, 40), (1000, 1019)])
def test_a_sum_is_exact_from_the_smallest_floats_to_the_largest(exponents):
    draw = np.random.default_rng(1)
    masses = np.ldexp(draw.uniform(-1.0, 1.0, 30), draw.integers(*exponents, 30))
    heap = Simulation(Heap, agents={"grains": {"mass": masses}})
    assert heap.world.grains.sum(lambda grain: grain.mass) == math.fsum(masses)
