"""The generators of links, against NetworkX, closed forms and brute force."""

import itertools
import tracemalloc
from collections import Counter

import networkx as nx
import numpy as np
import pytest
from scipy import stats
from scipy.spatial.distance import cdist

from life_engine import link_generators as generators
from life_engine.errors import UserError


def pairs(links, *, symmetric=True):
    """The links as a set, after a check that none comes twice."""
    listed = zip(links.tails.tolist(), links.heads.tolist(), strict=True)
    found = {tuple(sorted(each)) if symmetric else each for each in listed}
    assert len(found) == len(links.tails)
    return found


def degrees(links, agents):
    return np.bincount(np.concatenate([links.tails, links.heads]), minlength=agents)


def agree(ours, theirs):
    """Whether the means of each column lie within four standard errors of each other."""
    return (abs(stats.ttest_ind(ours, theirs, equal_var=False).statistic) < 4).all()


@pytest.mark.parametrize(
    ("options", "every_pair"),
    [
        ({}, set(itertools.combinations(range(7), 2))),
        ({"directed": True}, set(itertools.permutations(range(7), 2))),
        ({"heads": 6}, set(itertools.product(range(7), range(6)))),
    ],
)
def test_the_highest_mean_degree_gives_every_pair(options, every_pair):
    assert pairs(generators.random(7, 6, **options), symmetric=False) == every_pair


def test_every_random_graph_is_as_likely_as_any_other(monkeypatch):
    monkeypatch.setattr(generators, "_BLOCK", 2)
    graphs = Counter(frozenset(pairs(generators.random(5, 1.2, seed=seed))) for seed in range(2400))
    assert {len(graph) for graph in graphs} == {3}
    assert len(graphs) == 120  # three of ten pairs
    assert stats.chisquare(list(graphs.values())).pvalue > 0.001


def test_random_degrees_follow_poissons_law_in_every_part_of_the_layer():
    links = generators.random(50_001, 5, seed=1)
    assert len(pairs(links)) == 125_003
    for part in np.array_split(degrees(links, 50_001), 3):
        expected = np.append(stats.poisson.pmf(range(12), 5), stats.poisson.sf(11, 5)) * len(part)
        assert stats.chisquare(np.bincount(np.minimum(part, 12)), expected).pvalue > 0.001


def test_pairs_of_very_many_agents_are_numbered_without_rounding():
    upper = np.array([2, 3, 10**8, 10**8 + 1, generators.MAX_AGENTS - 1]).repeat(2)
    lower = np.where(np.arange(10) % 2, upper - 1, 0)
    assert np.array_equal(generators._unordered_pairs(upper * (upper - 1) // 2 + lower), (lower, upper))


def test_random_links_need_little_more_memory_than_their_result():
    tracemalloc.start()
    generators.random(400_000, 10)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2_000_000 * 10


def test_a_small_world_without_rewiring_is_the_ring():
    ring = nx.watts_strogatz_graph(11, 4, 0)
    assert pairs(generators.small_world(11, 4, 0)) == {tuple(sorted(each)) for each in ring.edges}
    assert pairs(generators.small_world(11, 4, 0, directed=True), symmetric=False) == set(ring.to_directed().edges)


def test_a_small_world_has_the_clustering_and_degrees_of_networkx(monkeypatch):
    monkeypatch.setattr(generators, "_BLOCK", 64)

    def measures(graph):
        return nx.transitivity(graph), np.var([degree for _, degree in graph.degree]), nx.eccentricity(graph, 0)

    ours = [measures(nx.Graph(pairs(generators.small_world(120, 6, 0.2, seed=seed)))) for seed in range(60)]
    assert agree(ours, [measures(nx.watts_strogatz_graph(120, 6, 0.2, seed=seed)) for seed in range(60)])
    assert not agree(ours, [measures(nx.watts_strogatz_graph(120, 6, 0.25, seed=seed)) for seed in range(60)])


@pytest.mark.parametrize("directed", [False, True])
@pytest.mark.parametrize("agents", [7, 8, 12, 40])
def test_a_crowded_small_world_keeps_its_number_of_links(agents, directed, monkeypatch):
    monkeypatch.setattr(generators, "_BLOCK", 12)
    for seed in range(3):
        found = pairs(generators.small_world(agents, 6, 1, directed=directed, seed=seed), symmetric=not directed)
        assert (len(found), [a for a, b in found if a == b]) == (agents * (6 if directed else 3), [])


def test_preferential_attachment_follows_its_degree_law():
    links = generators.preferential_attachment(60_000, 3, seed=2)
    assert (len(pairs(links)), (links.heads < links.tails).all()) == (3 * 59_997, True)
    k = np.arange(3, 30)
    law = 2 * 3 * 4 / (k * (k + 1) * (k + 2))
    observed = np.bincount(np.clip(degrees(links, 60_000), 3, 30))[3:]
    assert stats.chisquare(observed, np.append(law, 1 - law.sum()) * 60_000).pvalue > 0.001


def test_the_first_agents_become_hubs_as_in_networkx():
    ours = [degrees(generators.preferential_attachment(40, 3, seed=seed), 40) for seed in range(200)]
    theirs = [[each for _, each in nx.barabasi_albert_graph(40, 3, seed=seed).degree] for seed in range(200)]
    assert agree(np.array(ours)[:, [0, 3, 4, 10, 25]], np.array(theirs)[:, [3, 0, 4, 10, 25]])  # its star is around 0


@pytest.mark.parametrize(
    "generate",
    [
        lambda **options: generators.random(30_000, 6, **options),
        lambda **options: generators.small_world(30_000, 6, 0.3, **options),
        lambda **options: generators.preferential_attachment(30_000, 3, **options),
    ],
)
def test_the_first_links_are_those_of_the_whole_and_depend_on_the_seed(generate):
    whole = generate(seed=5)
    for first in (0, 7, 40_000, 10**9):
        part = generate(seed=5, first=first)
        assert np.array_equal((part.tails, part.heads), (whole.tails[:first], whole.heads[:first]))
    assert not np.array_equal(generate(seed=6).heads, whole.heads)


def test_households_link_all_who_share_a_key(monkeypatch):
    monkeypatch.setattr(generators, "_BLOCK", 16)
    keys, others = (np.random.default_rng(0).choice(["a", "b", "c", None, *rest], 40) for rest in ("de", "ef"))

    def sharing(theirs):
        return {(a, b) for a in range(40) for b in range(40) if keys[a] is not None and keys[a] == theirs[b]}

    assert pairs(generators.households(keys), symmetric=False) == {(a, b) for a, b in sharing(keys) if a < b}
    both_ways = generators.households(keys, directed=True)
    assert pairs(both_ways, symmetric=False) == {(a, b) for a, b in sharing(keys) if a != b}
    assert pairs(generators.households(keys, others), symmetric=False) == sharing(others)
    assert pairs(generators.households([1.0, np.nan, 1.0, np.nan])) == {(0, 2)}
    assert pairs(generators.households([])) == set()


def test_the_nearest_are_those_of_a_full_search():
    points, others = np.random.default_rng(0).random((2, 200, 2))
    chosen = {(a, b) for a, row in enumerate(cdist(points, points).argsort()) for b in row[1:4].tolist()}
    assert pairs(generators.nearest(points, 3, directed=True), symmetric=False) == chosen
    assert pairs(generators.nearest(points, 3)) == {tuple(sorted(each)) for each in chosen}
    found = generators.nearest(points, 1, head_positions=others[:9])
    assert pairs(found, symmetric=False) == set(enumerate(cdist(points, others[:9]).argmin(axis=1).tolist()))


def test_agents_at_one_point_choose_each_other_and_never_themselves():
    points = np.repeat([[0, 0], [5, 5]], 20_000, axis=0)
    links = generators.nearest(points, 2, directed=True)
    assert len(pairs(links, symmetric=False)) == 80_000
    assert ((links.tails != links.heads).all(), (points[links.tails] == points[links.heads]).all()) == (True, True)


@pytest.mark.parametrize(
    ("generate", "message"),
    [
        (lambda: generators.random(5, 4.5), "4.5 is not possible: an agent has 4 others"),
        (lambda: generators.random(5, float("nan")), "Give 0 or more"),
        (lambda: generators.random(10**8, 100), "5,000,000,000 links, and at most 1,000,000,000"),
        (lambda: generators.small_world(50, 3, 0.1), "an even number, not 3"),
        (lambda: generators.small_world(50, 4, 1.1), "from 0 to 1"),
        (lambda: generators.preferential_attachment(3, 3), "an agent has 2 others"),
        (lambda: generators.preferential_attachment(30, 2.5), "must be whole"),
        (lambda: generators.households(np.full(10**6, 7)), 'household, "7", has 1,000,000 members'),
        (lambda: generators.nearest([[0, 0], [1, np.nan]], 1), "two finite numbers"),
    ],
)
def test_impossible_settings_are_refused(generate, message):
    with pytest.raises(UserError, match=message):
        generate()
