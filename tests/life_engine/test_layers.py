"""Data layers and basic layers, compiled and interpreted, against independent answers."""

from __future__ import annotations

import itertools
from datetime import datetime

import numpy as np
import pytest
import shapely

from life_engine import Agent, AgentLayer, Layer, Model, RasterLayer, TimeSeriesLayer, VectorLayer, agents
from life_engine.base.inputs import AgentArrays, Features, Inputs, Readings
from life_engine.base.scenario import Clock, Grid
from life_engine.kernels import rasters
from life_engine.runtime.manager import SimulationManager


class Gauge(Layer):
    rain: TimeSeriesLayer
    total: float = 0.0

    def step(self, world: Land) -> None:
        self.total += self.rain.at(0.0, 0.0) * world.now.step_days


class Probe(Agent):
    height: float = 0.0
    to_water: float = 0.0
    zone: float = 0.0
    rain_so_far: float = 0.0

    def step(self, world: Land) -> None:
        self.height, self.zone = world.height.at(self.x, self.y), world.water.at(self.x, self.y, 0.0)
        self.to_water = world.water.nearest(self.x, self.y).distance
        self.rain_so_far = world.gauge.total


class Land(Model):
    gauge: Gauge  # declared before the layer that it needs
    rain: TimeSeriesLayer
    height: RasterLayer
    water: VectorLayer
    probes: AgentLayer[Probe] = agents()


@pytest.mark.parametrize("interpret", [False, True])
def test_agents_read_what_shapely_and_the_calendar_say(interpret):
    x, y = np.random.default_rng(0).uniform(0, 100, (2, 300))
    lake = shapely.Point(30, 30).buffer(20) - shapely.Point(30, 30).buffer(8)
    river, well = shapely.LineString([(60, 0), (70, 50), (60, 100)]), shapely.Point(90, 90)
    months = np.array(["2020-01-15", "2020-02-15"], "datetime64[s]")
    manager = SimulationManager(Land, interpret=interpret)
    data = {
        "rain": Readings(months, np.array([[1.0], [10.0]])),
        "height": np.arange(100.0).reshape(10, 10),
        "water": Features(np.array([lake, river, well]), np.array([5.0, 6.0, 7.0])),
    }
    clock = Clock.between(datetime(2020, 1, 1), datetime(2020, 3, 1), "1mo")
    manager.initialise(
        Inputs(Grid(0, 0, 100, 100, 10), clock, agents={"probes": AgentArrays({"x": x, "y": y})}, data=data)
    )
    manager.step()
    manager.step()
    probes = manager.container.tables["probes"]
    points = shapely.points(probes["x"], probes["y"])
    assert (probes["height"] == 10 * ((100 - probes["y"]) // 10) + probes["x"] // 10).all()
    assert probes["to_water"] == pytest.approx(
        shapely.distance(points, shapely.union_all([lake.boundary, river, well]))
    )
    assert (probes["zone"] == 5.0 * shapely.contains(lake, points)).all()
    assert (probes["rain_so_far"] == 31 * 1.0 + 29 * 10.0).all()


@pytest.mark.parametrize("shape", [(1, 1), (1, 5), (2, 2), (7, 9)])
def test_diffusing_in_place_gives_the_bits_that_shifting_whole_arrays_gives(shape):
    draw = np.random.default_rng(3)
    for wraps, neighbours in itertools.product((False, True), (4, 8)):
        before = np.where(
            draw.random(shape) < 0.3, draw.choice([np.nan, 0.0, -0.0, 1e308, -1e308], shape), draw.random(shape)
        )
        expected, cells = before.copy(), before.copy()
        for south, east in ((1, 0), (0, 1), (1, 1), (1, -1))[: neighbours // 2]:
            with np.errstate(all="ignore"):
                flow = np.nan_to_num((np.roll(before, (-south, -east), (0, 1)) - before) * (0.3 / neighbours))
                flow[-1] = flow[-1] if wraps or not south else 0.0
                if east and not wraps:
                    flow[:, -1 if east > 0 else 0] = 0.0
                expected += flow - np.roll(flow, (south, east), (0, 1))
        rasters.diffuse(cells.ravel(), shape[1], 0.3 / neighbours, neighbours == 8, wraps, np.empty(4 * shape[1] + 8))
        assert repr(cells.tolist()) == repr(expected.tolist())
