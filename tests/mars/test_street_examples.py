"""The commute and the evacuation, against NetworkX, the theory of queues, and the same rules in plain Python."""

import math
import random
from datetime import datetime

import networkx as nx
import numpy as np
import pytest
import shapely

from life_engine import Simulation
from life_engine.errors import ModelError
from life_engine.modelling.reading import read_schema
from mars import classics
from mars.examples import write_cases
from mars.running import compile_config
from shuttle.interface import interface_of
from shuttle.mapping import map_inputs
from shuttle.simconfig import load_simconfig
from tests.harness import mars, run


@pytest.fixture(scope="module")
def town(tmp_path_factory):
    cases = write_cases("commute", folder := tmp_path_factory.mktemp("town"))
    config = load_simconfig(cases[0].simconfig)
    inputs = map_inputs(interface_of(read_schema(classics.Commute)), config.mapping, compile_config(config, folder))
    return cases, inputs


def commute(roads, zones, size, **parameters):
    given = {"data": {"roads": roads}, "agents": {"zones": zones}, "parameters": parameters}
    return Simulation(classics.Commute, size=size, start=datetime(2024, 3, 4, 5), step="10s", **given)


def in_town(inputs, **parameters):
    zones = inputs.agents["zones"]
    return commute(inputs.data["roads"], zones.block(0, zones.count), inputs.grid.bounds, **parameters)


@pytest.mark.parametrize("closed", ["", "Market Bridge"])
def test_drivers_on_empty_streets_take_as_long_as_networkx_says_and_are_home_at_night(town, closed):
    closing = {"closed_road": closed, "closed_from": 0, "closed_until": 24}
    simulation = in_town(town[1], driving_share=0.001, headway=0.1, news_every=0, **closing).step(6 * 360)
    roads, graph = simulation.world.roads, nx.DiGraph()
    for tail, head, length, speed, name in zip(
        *map(roads.column, ("tail", "head", "length", "speed", "name")), strict=True
    ):
        if name != closed:
            graph.add_edge(tail, head, weight=length / speed / 60)
    residents = simulation.agents("residents")
    expected = [nx.dijkstra_path_length(graph, *pair) for pair in zip(residents.home, residents.work, strict=True)]
    assert len(residents) > 50
    assert residents.minutes_to_work.tolist() == pytest.approx(expected)
    assert (residents.node == residents.work).all()
    at_night = simulation.step(12 * 360).agents("residents")
    assert (at_night.activity == "AT_HOME").all()
    assert list(zip(at_night.x, at_night.y, strict=True)) == list(map(roads.position, at_night.home))
    assert simulation.step(12 * 360).agents("residents").node.tolist() == residents.work.tolist()


def test_a_bottleneck_lets_cars_through_at_its_capacity_and_delays_them_as_a_queue_does():
    """Vickrey's bottleneck: the n-th car leaves a headway after the one before, or as soon as it can get there."""
    lines = [shapely.LineString([(x, 0), (x + 1000, 0)]) for x in (0, 1000)]
    zones = {"x": [0, 2000], "y": 0, "population": [3000, 0], "jobs": [0, 1]}
    roads = {"geometry": lines, "lanes": [9, 1]}
    simulation = commute(roads, zones, (2000, 10), driving_share=1, zone_radius=0, rush_hour=6.5, rush_spread=0.25)
    departures = np.sort(simulation.agents("residents").leaves_at) * 3600
    arrived = simulation.step(4 * 360).indicators().at_work.dropna()
    assert arrived[780] - arrived[600] == pytest.approx(180 * 10 / 2, rel=0.01)
    residents, last, minutes = simulation.agents("residents"), -math.inf, []
    for leaves in departures:
        last = max(leaves + 200, last + 2)
        minutes.append((last - leaves) / 60)
    assert np.mean(minutes) > 20
    assert residents.minutes_to_work.mean() == pytest.approx(np.mean(minutes), rel=0.03)


def test_a_road_to_close_must_exist_and_there_must_be_jobs(town):
    with pytest.raises(ModelError, match=r'no road is called "Market Brige". Similar names: Market Bridge'):
        in_town(town[1], closed_road="Market Brige")
    with pytest.raises(ModelError, match="no zone has any jobs"):
        commute(town[1].data["roads"], {"population": [5]}, town[1].grid.bounds)


def test_travellers_give_one_result_on_any_ranks_and_across_a_resume_and_those_with_no_route_are_reported(
    town, tmp_path
):
    """The bridges are one-way here, so that nobody from the east bank gets to a job in the west."""
    path = town[0][1].simconfig.with_name("one_way.toml")
    text = town[0][1].simconfig.read_text().replace("05:30", "06:50").replace("10:00", "07:20")
    bridges = """'oneway == "yes" or name in ("South Bridge", "Market Bridge", "North Bridge")'\npieces = "all\""""
    path.write_text(text.replace("""'oneway == "yes"'""", bridges))
    (unsettled := path.with_name("unsettled.toml")).write_text(path.read_text().replace('pieces = "all"', ""))
    checked = mars("check", unsettled)
    assert ("can run, but its mapping has 1 warning" in checked.stdout, "no route" in checked.stderr) == (True, True)
    whole = run(path, tmp_path / "whole")
    (warning,) = whole["warnings"]
    assert whole["indicators"]["stranded"] > 20
    assert warning["message"].startswith(f'{whole["indicators"]["stranded"]} trips have found no route on "roads"')
    assert "nodes can all reach each other" in warning["message"]
    run(path, tmp_path / "parts", "--stop-at", "100", "--ranks", "3")
    resumed = run(path, tmp_path / "parts", "--resume", "--ranks", "2")
    assert (resumed["state_hash"], resumed["warnings"]) == (whole["state_hash"], whole["warnings"])


FLOOR = np.ones((9, 12))
FLOOR[2:7, 4] = FLOOR[4, 7:11] = np.nan
OPEN = [(column, 8 - row) for row, column in np.argwhere(FLOOR == 1).tolist()]
DOORS = [(0, 4), (11, 0)]


def evacuation(cells, seed=0, doors=DOORS, **parameters):
    people, doors = ([{"x": x + 0.5, "y": y + 0.5} for x, y in each] for each in (cells, doors))
    given = {"data": {"floor": FLOOR}, "agents": {"people": people, "doors": doors}, "parameters": parameters}
    return len(Simulation(classics.Evacuation, size=(12, 9), seed=seed, **given).step(500).indicators()) - 1


def floor_graphs():
    """One with steps to the four sides, and one that has the diagonals too."""
    walked = nx.grid_2d_graph(12, 9).subgraph(OPEN)
    planned = nx.Graph(walked)
    for x, y in OPEN:
        for dy in (-1, 1):
            if {(x + 1, y), (x, y + dy), (x + 1, y + dy)} <= set(OPEN):
                planned.add_edge((x, y), (x + 1, y + dy), weight=math.sqrt(2))
    return walked, planned


def plain_evacuation(cells, seed, doors=DOORS):
    (walked, planned), draw, ticks = floor_graphs(), random.Random(seed), 0
    ways = [nx.single_source_dijkstra_path_length(planned, door) for door in doors]
    people = {cell: min(ways, key=lambda way: (round(way[cell], 9), draw.random())) for cell in cells}
    while people:
        ticks += 1
        for cell in draw.sample(sorted(people), len(people)):
            if draw.random() >= 0.05 and (way := people.pop(cell))[cell] > 0:
                better = [each for each in walked[cell] if each not in people and way[each] < way[cell]]
                people[min(better, key=lambda each: (round(way[each], 9), draw.random()), default=cell)] = way
    return ticks


def test_a_person_alone_leaves_by_a_shortest_way_round_the_walls():
    steps = nx.single_source_shortest_path_length(floor_graphs()[0], DOORS[0])
    for cell in [(5, 4), (11, 8), (9, 3), (0, 4)]:
        assert evacuation([cell], doors=DOORS[:1], hesitation=0) == steps[cell] + 1


def test_a_crowd_takes_as_long_to_leave_as_in_plain_python():
    def gap(found, expected):
        return abs(np.mean(found) - np.mean(expected)) / math.sqrt((np.var(found) + np.var(expected)) / len(found))

    crowd, seeds = OPEN[::2], range(40)
    found = [evacuation(crowd, seed) for seed in seeds]
    assert gap(found, [plain_evacuation(crowd, seed) for seed in seeds]) < 3.5
    assert gap(found, [plain_evacuation(crowd, seed, DOORS[:1]) for seed in seeds]) > 3.5
