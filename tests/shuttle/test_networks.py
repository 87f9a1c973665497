"""From lines, tables and street files to a network's edges: joins, directions, node ids and pieces."""

import itertools

import networkx as nx
import numpy as np
import osmium
import pytest
import shapely
from pyproj import Geod

from deimos.networks.joining import join_lines
from deimos.networks.pieces import Pieces
from life_engine.base.errors import UserError
from life_engine.base.node_ids import number_nodes
from shuttle.mapping import map_inputs, review
from shuttle.network_help import mend_networks, preview_networks
from shuttle.simconfig import Mapping
from shuttle.suggestions import suggest
from tests.deimos.files import compiled, features, inspect, written
from tests.deimos.streets import node, osm, way
from tests.shuttle.models import field, interface, layer

PLANE = {"bounds": (-100, -100, 100, 100)}
LENGTH = field("length", default=1.0, required=False)
MODEL = interface(layer("roads", LENGTH, kind="network"))
# A street, one that ends on it between its vertices, one that crosses that, and one that stops just short of the first.
TOWN = [[(0, 0), (20, 0)], [(5, 0), (5, 16)], [(1, 8), (9, 8)], [(15, -9), (15, -0.04)]]


def lines(folder, drawn, scenario=PLANE, **columns):
    rows = [
        (shapely.LineString(points), {name: cells[number] for name, cells in columns.items()})
        for number, points in enumerate(drawn)
    ]
    return compiled(folder, scenario, data=features(folder, *rows))


def mapping(**given):
    return Mapping(layers={"roads": {"from": "data"} | given})


def edges(compilation, model=MODEL, **given):
    return map_inputs(model, mapping(**given), compilation).data["roads"]


def problems(compilation, **given):
    return review(MODEL, mapping(**given), compilation).problems


def graph_of(tails, heads, directed=False, lengths=None):
    graph, lengths = nx.MultiDiGraph(), np.ones(len(tails)) if lengths is None else lengths
    for tail, head, one_way, length in zip(tails, heads, np.broadcast_to(directed, len(tails)), lengths, strict=False):
        graph.add_edges_from([(tail, head), (head, tail)][: 2 - one_way], weight=length)
    return graph


def distance(made, start, goal):
    graph = graph_of(
        *zip(*((line.coords[0], line.coords[-1]) for line in made.lines), strict=True),
        made.directed,
        shapely.length(made.lines),
    )
    return nx.shortest_path_length(graph, start, goal, "weight") if nx.has_path(graph, start, goal) else None


@pytest.mark.parametrize(
    ("given", "trips"),
    [
        ({}, [None, None, None]),
        ({"join": "vertices"}, [21, None, None]),
        ({"join": "crossings"}, [21, 17, None]),
        ({"join": "vertices", "snap": 0.05}, [21, None, 24]),
        ({"join": "vertices", "snap": 0.03}, [21, None, None]),
        ({"snap": 0.05}, [None, None, None]),
    ],
)
def test_each_join_connects_what_it_says(tmp_path, given, trips):
    made = edges(lines(tmp_path, TOWN), **given)
    assert [distance(made, (0, 0), goal) for goal in [(5, 16), (9, 8), (15, -9)]] == trips


@pytest.mark.parametrize("seed", range(12))
def test_joins_agree_with_brute_force_on_a_lattice(seed):
    """Lines of long steps along a lattice share vertices, end on each other, cross, overlap and touch themselves."""
    generator = np.random.default_rng(seed)
    steps = generator.choice([-3, -2, -1, 1, 2, 3], (25, 4, 1)) * np.array([(1, 0), (0, 1)] * 2)
    drawn = shapely.linestrings(generator.integers(0, 16, (25, 1, 2)) + steps.cumsum(axis=1))
    points = [set(line.coords) for line in drawn]
    touch = {
        "ends": lambda a, b: drawn[a].boundary.intersects(drawn[b].boundary),
        "vertices": lambda a, b: points[a] & points[b] or drawn[a].boundary.intersects(drawn[b]),
        "crossings": lambda a, b: drawn[a].intersects(drawn[b]),
    }
    for join, touches in touch.items():
        expected = nx.empty_graph(25)
        expected.add_edges_from(pair for pair in itertools.permutations(range(25), 2) if touches(*pair))
        joined = join_lines(drawn, join)
        pieces = nx.weakly_connected_components(graph_of(joined.tails, joined.heads))
        found = [sorted(set(joined.origins[np.isin(joined.tails, list(piece))])) for piece in pieces]
        assert sorted(found) == sorted(map(sorted, nx.connected_components(expected)))
        np.testing.assert_allclose(np.bincount(joined.origins, shapely.length(joined.lines)), shapely.length(drawn))


def test_crossings_give_the_edges_that_geos_gives():
    drawn = shapely.linestrings(np.random.default_rng(1).uniform(0, 100, (30, 4, 2)) + np.array([5e5, 5e6]))
    expected = np.sort(shapely.length(shapely.get_parts(shapely.union_all(drawn))))
    np.testing.assert_allclose(np.sort(shapely.length(join_lines(drawn, "crossings").lines)), expected, atol=1e-6)


def test_a_line_in_degrees_still_ends_on_another_once_it_is_projected(tmp_path):
    drawn = [[(9, 50), (9.01, 50)], [(9.005, 50), (9.005, 50.001)], [(9.002, 49.999), (9.002, 49.99999)]]
    scenario = {"crs": "EPSG:32632", "bounds": (499_000, 5_538_000, 501_000, 5_539_000), "cell_size": 100}
    made = edges(lines(tmp_path, drawn, scenario), join="vertices")
    assert sorted(map(len, nx.weakly_connected_components(graph_of(made.tails, made.heads)))) == [2, 4]


def test_a_snap_leaves_a_finely_drawn_line_whole_and_warns_when_it_swallows_a_street(tmp_path):
    assert (
        shapely.length(edges(lines(tmp_path, [[(n / 10, 0) for n in range(101)]]), join="vertices", snap=1).lines) == 10
    )
    compilation = lines(tmp_path, [[(n, 0), (n + 1, 0)] for n in range(10)] + [[(10, 0), (50, 0)]])
    assert "which moves some by 10." in problems(compilation, snap=1.5)[0].message
    assert "all 11 lines shrink to points" in problems(compilation, snap=60)[0].message


def test_cut_lines_share_their_length_and_keep_their_direction(tmp_path):
    compilation = lines(tmp_path, TOWN[:2], metres=[100, 7], oneway=["yes", None])
    made = edges(compilation, join="vertices", directed='oneway == "yes"', fields={"length": "metres"})
    assert (made.columns["length"].tolist(), made.directed.tolist()) == ([25, 75, 7], [True, True, False])
    assert (distance(made, (5, 16), (20, 0)), distance(made, (5, 16), (0, 0))) == (31, None)
    assert "holds for none of the 2 rows" in problems(compilation, directed='oneway == "Yes"')[0].message


def test_without_a_join_the_lines_are_passed_on_as_they_are_and_each_remedy_gives_what_it_says(tmp_path):
    compilation = lines(tmp_path, TOWN)
    made, (warning,) = edges(compilation), problems(compilation)
    assert (made.tails, made.directed, [list(line.coords) for line in made.lines]) == (None, False, TOWN)
    assert (warning.severity, warning.message[:42]) == ("warning", "the network has 4 pieces and 8 dead ends. ")
    assert {each.label: each.settings for each in warning.choices} == {
        "Join lines at shared points: 3 pieces and 7 dead ends": {"join": "vertices"},
        "Join lines at shared points, and within 0.05: 2 pieces and 6 dead ends": {"join": "vertices", "snap": 0.05},
        "Join lines wherever they cross: 2 pieces and 7 dead ends": {"join": "crossings"},
        "Keep only the largest piece: 2 of 8 nodes": {"pieces": "largest"},
        "Keep all pieces": {"pieces": "all"},
    }
    assert problems(compilation, pieces="all") == problems(compilation, join="crossings", snap=0.05) == []
    assert "has only 2 of 8 nodes" in problems(compilation, pieces="largest")[0].message


def test_a_junction_that_is_not_joined_is_found_in_a_network_of_one_piece(tmp_path):
    compilation = lines(tmp_path, [[(0, 0), (20, 0)], [(0, 0), (0, 5), (5, 5), (5, 0)]])
    assert "in 1 place a line passes a junction" in problems(compilation)[0].message
    assert problems(compilation, join="ends") == problems(compilation, join="vertices") == []


@pytest.mark.parametrize("seed", range(8))
def test_pieces_agree_with_networkx(seed):
    generator = np.random.default_rng(seed)
    tails, heads, _ = number_nodes(*generator.integers(0, 60, (2, 70)))
    directed = generator.random(70) < seed / 7
    graph, facts = graph_of(tails, heads, directed), Pieces(tails, heads, directed).facts
    largest = max(nx.strongly_connected_components(graph), key=lambda piece: (len(piece), -min(piece)))
    plain = nx.Graph(graph)
    assert (facts.pieces, facts.largest, facts.cut_off, facts.dead_ends) == (
        nx.number_connected_components(plain),
        len(largest),
        len(nx.node_connected_component(plain, min(largest)) - largest),
        sum(len(set(plain[n]) - {n}) == 1 and graph.degree(n) - 2 * graph.number_of_edges(n, n) <= 2 for n in plain),
    )


@pytest.mark.parametrize("ids", [(9007199254740993, 9007199254740992, -4, 7), ("Ulm", "Bern", "007", "7")])
def test_node_ids_of_any_size_or_text_stay_with_their_edges(tmp_path, ids):
    table = written(tmp_path, "a.csv", "u,v,km\n{2},{3},1\n{0},{1},2\n{1},{0},3\n{1},{2},4\n".format(*ids))
    compilation, given = compiled(tmp_path, PLANE, data=table), {"tail": "u", "head": "v", "fields": {"length": "km"}}
    made = edges(compilation, **given)
    assert (made.node_ids[made.tails].tolist(), len(made.node_ids)) == ([ids[2], ids[0], ids[1], ids[1]], 4)
    made = edges(compilation, **given, directed=True, pieces="largest")
    assert (made.node_ids[made.heads].tolist(), made.columns["length"].tolist()) == ([ids[1], ids[0]], [2, 3])


def test_small_ids_are_the_nodes_numbers_and_bad_ones_are_counted(tmp_path):
    compilation = lines(tmp_path, TOWN[:3], u=[7, 3, 0], v=[3, 9, 1], w=[1.5, None, 2])
    made = edges(compilation, tail="u", head="v", pieces="largest")
    assert (made.tails.tolist(), made.heads.tolist(), made.node_ids, made.lines) == ([7, 3], [3, 9], None, None)
    assert len(edges(compilation, tail="u", head="v", join="ends").lines) == 3
    with pytest.raises(UserError, match=r"row 1: 1.5 is not a node's id.*1 more of these 3"):
        edges(compilation, tail="u", head="w")
    with pytest.raises(UserError, match="no way leads back from any of the 5 nodes"):
        edges(compilation, tail="u", head="v", directed=True, pieces="largest")


def test_a_street_file_keeps_its_own_nodes_and_directions_whatever_is_said_of_joining(tmp_path):
    nodes = [node(1, 0, 0), node(2, 1, 0), node(3, 1, 0), node(4, 2, 0)]  # two of them in one place
    path = osm(
        tmp_path,
        *nodes,
        way(1, [1, 2], "highway=road, oneway=yes"),
        *(way(n, [n, n + 1], "highway=road") for n in (2, 3)),
    )
    scenario = {"crs": "EPSG:32632", "bounds": (499_000, 5_538_000, 501_000, 5_539_000)}
    compilation = compiled(tmp_path, scenario, data=(path, {"layer": "drive"}))
    said = {"join": "vertices", "snap": 0.05, "directed": 'oneway == "yes"'}
    for made in edges(compilation), edges(compilation, **said):
        assert (made.node_ids[made.tails].tolist(), made.directed.tolist()) == ([1, 2, 3], [True, False, False])
        assert shapely.length(made.lines).round().tolist() == [72, 0, 72]
    assert "brings its own nodes, so this is not used" in problems(compilation, **said)[0].message


def test_suggest_mends_a_network_and_names_its_nodes_and_directions(tmp_path):
    filled = mapping()
    found = mend_networks(MODEL, filled, lines(tmp_path, TOWN))
    assert [each.value for each in found] == ["vertices", "0.05", "largest"]
    assert filled == mapping(join="vertices", snap=0.05, pieces="largest")
    assert mend_networks(MODEL, mapping(join="ends", pieces="all"), lines(tmp_path, TOWN)) == []
    table = {"roads": inspect(written(tmp_path, "a.csv", "Source,Target,oneway\na,b,yes\nb,c,no\n"))}
    assert [each.value for each in suggest(MODEL, Mapping(), table).suggestions] == [
        "roads",
        "Source",
        "Target",
        "oneway",
    ]


def test_porto_alegre(reference_data, tmp_path):
    path = reference_data / "streets" / "poa_osm.pbf"
    fields = LENGTH, field("speed", unit="m/s"), field("lanes", "int"), field("name", "text")
    model = interface(layer("roads", *fields, kind="network"), layer("cars", field("speed")))
    scenario = {"crs": "EPSG:32722", "bounds": (470_000, 6_660_000, 495_000, 6_690_000), "cell_size": 100}
    compilation = compiled(tmp_path, scenario, data=(path, {"layer": "drive"}))
    filled = suggest(model, Mapping(), {"data": inspect(path, layer="drive")}).mapping
    mapped = {"speed": 'convert(speed, "km/h", "m/s")', "lanes": "lanes", "name": "name"}
    assert filled == mapping(fields=mapped)
    whole, table = edges(compilation, model, fields=mapped), compilation.table("data").attributes

    ids, metres = set(table["osm_id"].to_pylist()), 0.0
    for each in osmium.FileProcessor(path).with_locations().with_filter(osmium.filter.EntityFilter(osmium.osm.WAY)):
        if each.id in ids:
            metres += Geod(ellps="WGS84").line_length(*zip(*((n.lon, n.lat) for n in each.nodes), strict=True))
    assert shapely.length(whole.lines).sum() == pytest.approx(0.9996 * metres, rel=2e-5)  # UTM's scale here

    graph = graph_of(table["u"].to_pylist(), table["v"].to_pylist(), table["oneway"].to_pylist())
    preview = preview_networks(model, filled, compilation).layers["roads"]
    assert preview.facts.pieces == nx.number_weakly_connected_components(graph) > 1
    assert len(preview.map.dead_ends) == preview.facts.dead_ends
    assert [each.value for each in mend_networks(model, filled, compilation)] == ["largest"]
    kept = map_inputs(model, filled, compilation).data["roads"]
    largest = graph.subgraph(max(nx.strongly_connected_components(graph), key=len))
    assert sorted(graph_of(kept.node_ids[kept.tails], kept.node_ids[kept.heads], kept.directed).edges()) == sorted(
        largest.edges()
    )
