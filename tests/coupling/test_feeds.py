"""Mapped data at an inlet, against what a LIFE model reads from the same data."""

from datetime import datetime

import numpy as np
import pytest

from life_engine import Model, Simulation, TimeSeriesLayer, published
from life_engine.base.inputs import GridStack, Inputs, Readings
from life_engine.base.scenario import Clock, Grid
from life_engine.coupling.conduits.feeds import feed
from life_engine.coupling.description.declarations import Port
from life_engine.coupling.description.scales import End, Scale

INPUTS = Inputs(Grid(0, 0, 6, 4, 2), Clock(datetime(2000, 1, 1), 8))
TIMES = np.datetime64("2000-01-01T00") + np.array([30, 33, 50, 130, 150], "timedelta64[h]")
VALUES = np.array([[1, np.nan], [4, 7], [2, np.nan], [np.nan, 3], [9, 5]])
STATIONS = np.array([[0.5, 0.5], [5.0, 2.5]])


class Weather(Model):
    rain: TimeSeriesLayer = published()


def inlet(shape, **scale):
    port = Port(name="x", type="float64", shape=shape, direction="inlet", **scale)
    return End("k", port, Scale.of_scenario(INPUTS.grid, INPUTS.clock))


@pytest.mark.parametrize(
    "data",
    [
        Readings(TIMES, VALUES, STATIONS),
        Readings(TIMES, VALUES, STATIONS, "linear", "inverse_distance"),
        GridStack(TIMES, np.arange(20.0).reshape(5, 2, 2) ** 2, Grid(0, -2, 8, 6, 4), "linear"),
    ],
)
def test_a_series_reads_as_it_does_in_a_model(data):
    model = Simulation(Weather, size=(6, 4), cell_size=2, data={"rain": data}, interpret=True)
    for field, number in zip(feed(inlet((2, 3)), data, INPUTS), feed(inlet(()), data, INPUTS), strict=True):
        assert field == pytest.approx(np.array([[model.world.rain.at(x, y) for x in (1, 3, 5)] for y in (3, 1)]))
        assert number == pytest.approx(model.world.rain.at(3, 2))
        model.step()


@pytest.mark.parametrize(("is_total", "expected"), [(True, [4, 2 + 5, 10]), (False, [6, (6 + 20) / 2, 20])])
def test_the_values_of_periods_are_shared_out_or_averaged_over_an_inlet_s_own(is_total, expected):
    edges = np.datetime64("2000-01-01T00") + np.array([0, 3, 7], "timedelta64[D]")
    data = Readings(edges[:-1], np.array([[6.0], [20.0]]), ends=edges[1:], is_total=is_total)
    assert list(feed(inlet((), seconds=2 * 86400), data, INPUTS))[:3] == pytest.approx(expected)


def test_a_raster_comes_on_the_inlet_s_own_grid_and_at_its_rate():
    messages = feed(inlet((1, 2), cell_size=4, seconds=4 * 86400, per="cell"), np.arange(6.0).reshape(2, 3), INPUTS)
    assert [each.tolist() for each in messages] == [[[8, 7]]] * 2
