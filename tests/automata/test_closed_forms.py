"""The compiled target against answers that are known exactly."""

import math

import numpy as np
import pytest
from scipy.sparse import coo_array
from scipy.sparse.csgraph import dijkstra

from life_engine.base.errors import ModelError
from tests.automata.texts import BENCH, FIRE, LIFE, VEGETATION

CALM = {"fuel": 1.0, "elevation": 0.0, "moisture": 5.0, "wind_speed": 0.0, "wind_direction": 0.0}


def exactly(value):
    return pytest.approx(value, rel=1e-6, abs=0)


@pytest.fixture(params=[("1s", 40), ("40s", 1)], ids=["short ticks", "one tick"])
def bench(request, simulate):
    step, ticks = request.param
    cells = simulate(BENCH, step=step).step(ticks).world.automaton
    return lambda name, column: getattr(cells, name).values[0, column]


def test_decay_reaches_its_threshold_on_time(bench):
    assert bench("emptied", 0) == exactly(math.log(100) / 0.3)
    assert bench("level", 0) == exactly(0.01)


def test_a_thermostat_has_its_period(bench):
    period = math.log(12 / 8) / 0.2 + math.log(12 / 8) / 0.1
    assert bench("period", 1) * 60 == exactly(period)
    assert bench("switched_on", 1) == exactly(6 * period)


def test_no_bounce_of_a_ball_is_missed(bench):
    fall = math.sqrt(2 * 10 / 9.81)
    assert bench("bounces", 2) == 12
    assert bench("landed", 2) == exactly(fall * (1 + 2 * sum(0.8**bounce for bounce in range(1, 12))))


def test_a_condition_that_holds_only_between_two_samples_is_seen(bench):
    assert bench("dawns", 4) == 7
    assert bench("dawn", 4) == exactly(12 * math.pi + math.asin(0.999))


def test_the_cell_of_figure_5_grows_jumps_rests_and_is_woken_by_its_neighbour(simulate):
    simulation, course = simulate(BENCH, step="1s"), []
    cells = simulation.world.automaton
    for _ in range(6):
        simulation.step()
        course.append((cells.s.at(35, 5), next(p for p in ("one", "two", "three") if getattr(cells, p).at(35, 5))))
    decayed = [(exactly(1 + 2 * math.exp(-0.25 * since)), "three") for since in range(3)]
    assert course == [(exactly(math.exp(0.5)), "one"), (5, "two"), (5, "two"), *decayed]
    assert (cells.t1.at(35, 5), cells.t2.at(35, 5)) == (exactly(2 * math.log(2)), exactly(4))


@pytest.mark.parametrize(
    ("trouble", "line", "message"),
    [
        (1, "bounces + 1", r"events never end .* row 0, column 2 \(x 25, y 5\), at time 2.5 s"),
        (2, "s ^ 2", r'the ODE of "s" diverges.* row 0, column 4 \(x 45, y 5\), at time (3|2.99999\d*|3.00000\d*) s'),
        (3, "level > 0.5", r"events never end .* row 0, column 4 .* at time 0.5(0000\d*)? s"),
    ],
)
def test_endless_events_and_diverging_odes_stop_with_the_cell_and_the_time(
    simulate, standalone, trouble, line, message
):
    number = next(number for number, text in enumerate(BENCH.splitlines(), 1) if line in text)
    with pytest.raises(ModelError, match=rf"model.hca, line {number}: {message}") as raised:
        simulate(BENCH, step="10s", parameters={"trouble": trouble}).step()
    said = standalone(BENCH, 10, "--size", 5, 1, "--cell-size", 10, "--set", f"trouble={trouble}")
    assert raised.value.message.partition("at time")[0] in said


def test_a_glider_moves_one_cell_south_east_in_four_generations_and_round_the_edges(simulate):
    pattern = np.zeros((6, 7))
    pattern[:3, :3] = [[0, 1, 0], [0, 0, 1], [1, 1, 1]]
    life = simulate(LIFE, pattern.shape, data={"pattern": pattern}, step="1d")
    for moves in range(1, 43):
        assert (life.step(4).world.automaton.alive.values == np.roll(pattern, (moves, moves), (0, 1))).all()
    assert set(life.indicators()["population"]) == {5}


def lit(shape, *cells):
    ignitions = np.zeros(shape)
    ignitions[tuple(zip(*cells, strict=True))] = 1
    return {"ignitions": ignitions}


def test_a_front_moves_along_an_axis_at_the_speed_of_its_fuel(simulate):
    fire = simulate(FIRE, (41, 41), "plot.fire", data=CALM | lit((41, 41), (20, 20)), step="7min").step(12)
    arrival, speed = fire.world.automaton.arrival.values, 300 / 60 * (1 - 5 / 25)
    for along in (arrival[20], arrival[:, 20]):
        assert along == exactly(10 * abs(np.arange(41) - 20) / speed)
    assert fire.indicators()["burnt_area"].iloc[-1] == exactly(41 * 41 / 100)


def test_in_steady_weather_fire_takes_the_quickest_path(simulate):
    random, shape = np.random.default_rng(1), (30, 40)
    fuel, height = random.choice([1.0, 2.0, 3.0, 9.0, np.nan], shape), random.uniform(0, 4, shape)
    fuel[15, 20] = 1
    weather = {"fuel": fuel, "elevation": height, "wind_speed": 3.0, "wind_direction": 300.0}
    fire = simulate(FIRE, shape, "plot.fire", data=CALM | weather | lit(shape, (15, 20)), step="1d").step(2)

    speed = np.select([fuel == 1, (fuel == 2) | (fuel == 3)], [5 * (1 - 5 / 25), 2 * (1 - 5 / 30)], 0).ravel()
    row, column = (each.ravel() for each in np.indices(shape))
    south, east = row[None] - row[:, None], column[None] - column[:, None]
    tails, heads = np.nonzero((np.maximum(abs(south), abs(east)) == 1) & (speed[None] > 0))
    south, east = south[tails, heads], east[tails, heads]
    length = 10 * np.hypot(south, east)
    slope = np.degrees(np.arctan((height.ravel()[heads] - height.ravel()[tails]) / length))
    tailwind = 3 * 3.6 * (east * math.sin(math.radians(120)) - south * math.cos(math.radians(120))) * 10 / length
    minutes = length / (speed[heads] * 2 ** (slope / 10 + tailwind / 15))
    quickest = dijkstra(coo_array((minutes, (tails, heads)), (speed.size,) * 2).tocsr(), indices=15 * 40 + 20)
    assert np.isfinite(quickest).sum() > 600
    expected = np.where(np.isfinite(quickest), quickest, np.nan).reshape(shape)
    np.testing.assert_allclose(fire.world.automaton.arrival.values, expected, rtol=1e-6)


def test_resting_cells_cost_nothing_and_an_event_only_its_neighbourhood(simulate):
    work = []
    for side in (20, 200):
        fuel = np.zeros((side, side))
        fuel[5:15, 5:15] = 1
        fire = simulate(FIRE, fuel.shape, "plot.fire", data=CALM | {"fuel": fuel} | lit(fuel.shape, (9, 9)))
        machine = fire.world.automaton._machine
        at_start = machine.work
        burnt_out = fire.step(2) and machine.work
        assert fire.step(50).indicators()["burnt_area"].iloc[-1] == exactly(1)
        assert machine.work == burnt_out  # although each burnt cell waits to regrow
        work.append(burnt_out - at_start)
    assert 100 < work[0] == work[1]


def test_burnt_fuel_regrows_and_a_late_ignition_lights_it(simulate):
    fire = simulate(FIRE, (3, 3), "plot.fire", data=CALM | lit((3, 3), (0, 0)), step="1d")
    areas = fire.step(367).indicators()["burnt_area"]
    assert [areas[day] for day in (100, 101, 365, 366)] == exactly([0.08, 0, 0, 0.09])
    assert fire.world.automaton.arrival.at(5, 5) == exactly(365.25 * 24 * 60)


def test_all_rain_is_in_the_soil_or_accounted_for(simulate):
    random, rain = np.random.default_rng(2), [0, 40, 0, 0, 0, 0, 0, 0, 0, 0, 25, 3]
    maps = {"elevation": random.uniform(0, 5, (12, 12)), "first_mass": random.choice([0.0, 3.0], (12, 12))}
    land = simulate(VEGETATION, (12, 12), "slope.veg", data=maps | {"rain": rain}, step="1d").step(len(rain))
    course = land.indicators()
    assert list(course["mean_water"] + course["water_lost"]) == pytest.approx(15 + np.cumsum([0, *rain]), rel=1e-9)
    cells = land.world.automaton
    assert (cells.drained.values > 0).sum() == (cells.outlets.values == 0).sum() > 0
