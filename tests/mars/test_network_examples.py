"""The examples with links and polygons, against theory and against the same rules in plain Python."""

import re
from pathlib import Path

import networkx as nx
import numpy as np
import pytest
import shapely
from scipy import stats

from life_engine import Simulation, link_generators
from mars import classics
from mars.examples.polygon_segregation.cases import generate_plots
from tests.mars import plain_networks as plain
from tests.mars.test_classics_references import SEEDS, assert_runs_agree, runs


def graph_of(simulation, layer):
    return nx.from_pandas_edgelist(simulation.links(layer), "tail", "head")


def test_the_virus_spreads_as_in_plain_python():
    graph = nx.gnm_random_graph(200, 400, seed=1)
    given = {"agents": {"computers": 200}, "data": {"connections": graph}, "parameters": {"outbreak": 5}}
    found = runs(classics.VirusNetwork, 12, **given)
    assert_runs_agree(found, [plain.virus(graph, 12, seed, 5) for seed in SEEDS])
    with pytest.raises(AssertionError):
        assert_runs_agree(found, [plain.virus(graph, 12, seed, 5, spread=0.3) for seed in SEEDS])


def test_a_virus_that_always_spreads_reaches_just_its_piece_of_the_network():
    given = {"data": {"connections": link_generators.random(300, 2)}, "parameters": {"spread": 1, "checking": 0}}
    simulation = Simulation(classics.VirusNetwork, agents={"computers": 300}, seed=3, **given)

    def infected():
        return set(simulation.agents("computers").query("state == 'INFECTED'").index)

    (first,) = infected()
    simulation.step(40)
    assert infected() == nx.node_connected_component(graph_of(simulation, "connections"), first)
    assert 100 < len(infected()) < 300


def test_the_manual_s_generator_fills_a_simulation():
    page = (Path(__file__).parents[2] / "docs" / "mapping.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1], names := {})
    assert names["simulation"].world.connections.degrees().mean() == 6


@pytest.mark.parametrize("m", [1, 3])
def test_a_growing_network_has_the_degree_law_of_preferential_attachment(m):
    parameters = {"links_each": m, "newcomers": 500}
    simulation = Simulation(classics.PreferentialAttachment, agents={"nodes": 5_000}, parameters=parameters).step(10)
    nodes, graph = simulation.agents("nodes"), graph_of(simulation, "edges")
    assert nodes.degree.to_dict() == dict(graph.degree)
    assert (len(nodes), graph.number_of_edges()) == (10_002, sum(min(m, earlier) for earlier in range(10_002)))
    k = np.arange(m, 20)
    law = 2 * m * (m + 1) / (k * (k + 1) * (k + 2))
    observed = np.bincount(np.minimum(nodes.degree, 20))[m:]
    assert stats.chisquare(observed, np.append(law, 1 - law.sum()) * len(nodes)).pvalue > 0.001


def test_adaptive_voters_change_as_in_networkx():
    graph, parameters = nx.gnm_random_graph(150, 300, seed=1), {"rewiring": 0.3, "red_at_first": 0.4}
    found = runs(classics.AdaptiveVoter, 10, agents={"people": 150}, data={"friends": graph}, parameters=parameters)
    assert_runs_agree(found, [plain.adaptive_voter(graph, 10, seed, 0.3, 0.4) for seed in SEEDS])
    with pytest.raises(AssertionError):
        assert_runs_agree(found, [plain.adaptive_voter(graph, 10, seed, 0.45, 0.4) for seed in SEEDS])


def test_much_rewiring_splits_the_voters_into_camps_and_loses_no_link():
    given = {"data": {"friends": link_generators.random(400, 4)}, "parameters": {"rewiring": 0.8}}
    simulation = Simulation(classics.AdaptiveVoter, agents={"people": 400}, **given).step(100)
    red, graph = simulation.agents("people").red, graph_of(simulation, "friends")
    assert {red[list(piece)].nunique() for piece in nx.connected_components(graph)} == {1}
    assert (graph.number_of_edges(), 0.3 < red.mean() < 0.7) == (800, True)


def test_households_among_polygons_segregate_as_in_plain_python():
    plots = generate_plots(150, 100)
    assert shapely.area(plots).sum() == pytest.approx(shapely.union_all(plots).area) == 100 * 100
    graph = nx.from_numpy_array(shapely.intersects(plots[:, None], plots) & ~np.eye(150, dtype=bool))
    found = runs(classics.PolygonSegregation, 4, agents={"plots": {"geometry": plots}})
    assert_runs_agree(found, [plain.segregation(graph, 4, seed) for seed in SEEDS])
    with pytest.raises(AssertionError):
        assert_runs_agree(found, [plain.segregation(graph, 4, seed, homophily=0.3) for seed in SEEDS])

    simulation = Simulation(classics.PolygonSegregation, agents={"plots": {"geometry": plots}})
    before, after = simulation.agents("plots").household, simulation.step(5).agents("plots").household
    assert (sorted(before) == sorted(after), list(before) == list(after)) == (True, False)
