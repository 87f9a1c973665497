"""Stored links, against the simulation itself and NetworkX. Nothing here needs a server."""

import csv
import io
import json
import shutil
from datetime import datetime

import networkx as nx
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from plotly import graph_objects

from life_engine import AgentLayer, Model, Traveller, agents
from life_engine.base.errors import UserError
from life_engine.base.inputs import AgentArrays, Inputs, LayerOutput
from life_engine.base.scenario import Clock, Grid
from life_engine.distribution.cluster import Cluster
from life_engine.results import link_reader
from life_engine.results.graphml import graphml_blocks
from life_engine.results.link_reader import LinkReader
from life_engine.results.manifest import default_links_every
from life_engine.results.reader import Results
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.running import Checkpointing, run
from mars.commands.files import export
from services.results import networks
from services.results.drawing import ShownRun
from services.results.figures import draw
from services.results.link_frames import LinkFrameQuery, link_frame, segments_of
from services.results.network_figures import NetworkQuery, network
from services.results.panels import Panel, default_dashboard
from tests.results.additions import add_links
from tests.results.village import NOTES, Village
from tests.results.world import unpack

TICKS = 12


def simulate(folder, ticks=TICKS, people=60, output=(), **plan):
    places = np.random.default_rng(1).uniform(0, 100, (2, people))
    placed = {"people": AgentArrays(dict(zip("xy", places, strict=True)))}
    placed["clubs"] = AgentArrays({"x": np.array([10.0, 50, 90]), "y": np.array([50.0, 50, 50])})
    inputs = Inputs(Grid(0, 0, 100, 100, 10), Clock(datetime(2020, 1, 1), ticks), 3, agents=placed, output=dict(output))
    manager = SimulationManager(Village, Cluster(), interpret=True)
    return manager, run(manager, inputs, folder, Checkpointing(**plan))


def stored(folder, layer="friends", ticks=None):
    links = LinkReader(Results(folder), layer)
    return links.rows(ticks or links.ticks).read_pandas()


def files(folder, layer):
    return sorted(path.name for path in (folder / "agents" / layer).iterdir())


def graph_of(folder, tick):
    graph = nx.from_pandas_edgelist(stored(folder, ticks=[tick]), "tail", "head", ["trust", "note"])
    people = Results(folder).agents("people", tick).to_table().to_pandas().set_index("id")
    graph.add_nodes_from(people.drop(columns=["tick", "time"]).to_dict("index").items())
    return graph


@pytest.fixture(scope="module")
def village(tmp_path_factory):
    simulate(folder := tmp_path_factory.mktemp("village"))
    return folder


@pytest.fixture
def copy(village, tmp_path):
    return shutil.copytree(village, tmp_path / "copy")


def test_each_stored_tick_has_the_links_of_a_run_that_ends_there(village, tmp_path):
    for tick in (1, 7):
        manager, summary = simulate(tmp_path / str(tick), tick)
        live, rows = manager.container.world.links["friends"].columns(), stored(village, ticks=[tick])
        assert all(np.array_equal(rows[name], live[name]) for name in ("tail", "head", "trust"))
        assert set(rows.time) == {pd.Timestamp(2020, 1, 1 + tick)}
        assert summary.links == {"friends": len(rows), "members": 20}
    counts = stored(village).groupby("tick").size()
    assert list(counts) == Results(village).indicators()["friendships"].to_pylist()
    assert counts.nunique() > 1


def test_links_whose_edits_cancel_out_are_written_once(village):
    assert len(files(village, "members")) == 1
    rows = stored(village, "members")
    assert list(rows.columns) == ["tick", "time", "tail", "head", "role", "years"]
    assert list(rows.groupby("tick").size()) == [20] * (TICKS + 1)


def test_a_paused_run_is_readable_and_resumes_to_the_same_files_and_a_fork_begins_with_its_links(village, tmp_path):
    simulate(paused := tmp_path / "paused", stop_at=5)
    pd.testing.assert_frame_equal(stored(paused), stored(village, ticks=list(range(6))))
    simulate(fork := tmp_path / "fork", fork=paused)
    pd.testing.assert_frame_equal(stored(fork), stored(village, ticks=list(range(5, TICKS + 1))))
    (paused / "pause").unlink()
    first = paused / "agents" / "members" / files(paused, "members")[0]
    shutil.copy(first, first.with_name("000000006-000000006-0.parquet"))  # as an attempt that died may leave it
    simulate(paused, resume=True)
    for layer in ("friends", "members"):
        assert files(paused, layer) == files(village, layer)
        pd.testing.assert_frame_equal(stored(paused, layer), stored(village, layer))


def test_the_output_chooses_ticks_and_fields(tmp_path):
    output = {"friends": LayerOutput(5, ("note",)), "members": LayerOutput(0), "people": LayerOutput(2)}
    simulate(tmp_path, output=output)
    friends = LinkReader(Results(tmp_path), "friends")
    assert (friends.ticks, friends.schema(0).names) == ([0, 5, 10, 12], ["tail", "head", "note"])
    assert LinkReader(Results(tmp_path), "members").ticks == [12]
    assert network(friends, NetworkQuery(tick=9)).tick == 0
    with pytest.raises(UserError, match=r"with its agents, was not stored at tick 5. The nearest stored tick is 0"):
        export(tmp_path, "friends", 5, tmp_path / "friends.graphml")
    with pytest.raises(UserError, match=r'has no field "trst" to store in the output. Did you mean "trust"'):
        simulate(tmp_path / "wrong", output={"friends": LayerOutput(fields=("trst",))})
    assert [default_links_every(100, 10_000_000, every) for every in (0, 1, 20)] == [0, 50, 60]


def test_the_route_of_a_traveller_is_left_out(tmp_path):
    class Town(Model):
        drivers: AgentLayer[Traveller] = agents()

    placed = {"drivers": AgentArrays({"x": np.ones(2), "y": np.ones(2)})}
    inputs = Inputs(Grid(0, 0, 100, 100, 10), Clock(datetime(2020, 1, 1), 1), 3, agents=placed)
    run(manager := SimulationManager(Town, Cluster(), interpret=True), inputs, tmp_path, Checkpointing())
    left_out = manager.schema.layers["drivers"].fields.keys() - Results(tmp_path).agents("drivers", 1).schema.names
    assert "_route" in left_out
    assert {name[0] for name in left_out} == {"_"}


def test_results_of_the_release_still_open(copy):
    manifest = json.loads((copy / "results.json").read_text())
    del manifest["links"], manifest["wraps"], manifest["summary"]["links"], manifest["layers"][0]["polygons"]
    (copy / "results.json").write_text(json.dumps(manifest))
    assert (manifest["format"], Results(copy).manifest.links, Results(copy).polygons("people")) == (1, [], None)


def test_networkx_reads_the_graphml_and_text_stays_text(village, tmp_path, capsysbinary):
    export(village, "friends", 3, tmp_path / "friends.graphml")
    read = nx.read_graphml(tmp_path / "friends.graphml", int)
    assert read.graph.pop("tick") == 3
    assert not read.is_directed()
    assert dict(read.nodes(data=True)) == dict(graph_of(village, 3).nodes(data=True))
    assert read.adj == graph_of(village, 3).adj
    assert {note for *_, note in read.edges(data="note")} >= set(NOTES)

    mixed = nx.parse_graphml(b"".join(graphml_blocks(LinkReader(Results(village), "members"), 0)))
    assert (mixed.is_directed(), len(mixed), mixed.nodes["clubs:2"]["agent_layer"]) == (True, 63, "clubs")
    assert mixed.adj["people:5"] == {"clubs:2": {"role": "CROSS", "years": 0}}

    export(village, "friends", 0)
    rows = list(csv.DictReader(io.StringIO(capsysbinary.readouterr().out.decode(), newline="")))
    assert {row["note"] for row in rows} == {"'=1+1", *NOTES[1:]}
    export(village, "friends", None, tmp_path / "friends.parquet")
    pd.testing.assert_frame_equal(pd.read_parquet(tmp_path / "friends.parquet"), stored(village, ticks=[TICKS]))
    with pytest.raises(UserError, match=r"End --to in \.csv, \.parquet or \.graphml"):
        export(village, "friends", None, tmp_path / "friends.gpkg")
    with pytest.raises(UserError, match='Did you mean "friends"'):
        export(village, "frends")


def replaced(name, values):
    def damage(path):
        rows = pq.read_table(path)
        pq.write_table(rows.set_column(rows.column_names.index(name), name, pa.array(values * len(rows))), path)

    return damage


def test_graphml_holds_any_number_and_replaces_what_xml_cannot_hold(copy):
    links = LinkReader(Results(copy), "friends")
    rows = pq.read_table(links.file(0))[:3]
    odd = {"trust": [np.nan, -np.inf, 1e-320], "note": pa.array(["a\0b\x1b", "", "\t😀"]).dictionary_encode()}
    pq.write_table(pa.table({"tail": rows["tail"], "head": rows["head"], **odd}), links.file(0))
    edges = [data for *_, data in nx.parse_graphml(b"".join(graphml_blocks(links, 0))).edges(data=True)]
    np.testing.assert_equal([each["trust"] for each in edges], odd["trust"])
    assert [each.get("note", "") for each in edges] == ["a\ufffdb\ufffd", "", "\t😀"]


@pytest.mark.parametrize(
    "damage",
    [
        lambda path: path.unlink(),
        lambda path: path.write_bytes(path.read_bytes()[:100]),
        lambda path: (path.rename(moved := path.parent.parent / "moved"), path.symlink_to(moved)),
        replaced("tail", ['"/><node id="']),
        replaced("trust", [None]),
    ],
    ids=["lost", "cut short", "a symbolic link", "text for an id", "nulls"],
)
def test_damaged_links_are_a_plain_error(copy, damage, tmp_path):
    damage(LinkReader(Results(copy), "friends").file(TICKS))
    links, kept = LinkReader(Results(copy), "friends"), tmp_path / "kept.graphml"
    kept.write_text("an earlier export")
    for read in (
        lambda: export(copy, "friends", None, kept),
        lambda: link_frame(links, LinkFrameQuery()),
        lambda: network(links, NetworkQuery()),
    ):
        with pytest.raises(UserError, match='links of "friends" are damaged'):
            read()
    assert kept.read_text() == "an earlier export"


def test_a_link_to_an_agent_that_is_not_stored_is_damage(copy):
    links = LinkReader(Results(copy), "friends")
    replaced("head", [2**62])(links.file(TICKS))
    with pytest.raises(UserError, match="damaged"):
        network(links, NetworkQuery())


def segments(folder, **query):
    header, body = unpack(link_frame(LinkReader(Results(folder), "friends"), LinkFrameQuery(**query)))
    numbers, count = np.frombuffer(body, "<f4"), header["count"]
    return header, numbers[: 4 * count].reshape(-1, 4) + header["origin"] * 2, numbers[4 * count :]


def test_the_map_joins_agents_the_short_way_round_and_its_sample_only_grows(village):
    graph, (header, drawn, trust) = graph_of(village, 4), segments(village, tick=4, fields=["trust"])
    place = {id: np.array([data["x"], data["y"]]) for id, data in graph.nodes(data=True)}
    apart = np.array([np.abs(place[tail] - place[head]) for tail, head in graph.edges])
    assert (header["shown"], header["count"]) == (len(apart), len(apart) + (apart > 50).any(axis=1).sum())
    assert np.abs(drawn[:, :2] - drawn[:, 2:]).max() <= 50
    assert np.isclose(drawn[:, None, :2], list(place.values()), atol=1e-4).all(axis=2).any(axis=1).all()
    assert set(trust) == {np.float32(each) for *_, each in graph.edges(data="trust")}

    few, more = (segments(village, tick=4, budget=budget) for budget in (10, 30))
    assert (few[0]["shown"], few[0]["in_view"]) == (10, len(apart))
    assert set(map(tuple, few[1])) < set(map(tuple, more[1]))
    in_west = {id for id, (x, _) in place.items() if x <= 30}
    assert segments(village, tick=4, box=[0, 0, 30, 100])[0]["in_view"] == len(graph.edges(in_west))


def test_a_link_across_the_edge_of_a_torus_is_two_segments():
    tails, heads = np.array([[95.0, 10], [20, 20]]), np.array([[15.0, 30], [30, 20]])
    drawn, links = segments_of(tails, heads, (0, 0, 100, 50))
    assert (drawn.tolist(), list(links)) == ([[20, 20, 30, 20], [95, 10, 100, 15], [15, 30, 0, 15]], [1, 0, 0])
    assert segments_of(tails, heads, None)[0][0].tolist() == [95, 10, 15, 30]


def assert_measured(links, graph, tick=None):
    found = network(links, NetworkQuery(tick=tick))
    pieces = list(map(len, nx.connected_components(graph)))
    assert found.figures.model_dump() == {
        "agents": len(graph),
        "links": graph.number_of_edges(),
        "mean_degree": pytest.approx(np.mean([degree for _, degree in graph.degree])),
        "pieces": len(pieces),
        "largest_piece": max(pieces),
    }
    (degrees,) = networks.measure(links, found.tick).distributions
    histogram = {degree: count for degree, count in enumerate(nx.degree_histogram(graph)) if count}
    assert dict(zip(degrees.degrees, degrees.counts, strict=True)) == histogram
    drawn = graph.subgraph(found.ids)
    assert {frozenset(found.ids[end] for end in pair) for pair in found.links} == set(map(frozenset, drawn.edges))
    return drawn


def test_a_small_network_is_drawn_whole(village):
    links, graph = LinkReader(Results(village), "friends"), graph_of(village, 9)
    assert set(assert_measured(links, graph, 9)) == set(graph)
    found = network(links, NetworkQuery(tick=9, colour="mood"))
    assert (found.members, found.values) == (["CALM", "CROSS"], [graph.nodes[id]["mood"] for id in found.ids])
    with pytest.raises(UserError, match=r'no stored field "mod". Did you mean "mood"'):
        network(links, NetworkQuery(colour="mod"))
    mixed = network(LinkReader(Results(village), "members"), NetworkQuery(tick=0, colour="mood"))
    assert (mixed.figures.pieces, mixed.figures.largest_piece, mixed.values.count(None)) == (43, 8, 3)
    assert {(mixed.layers[tail], mixed.layers[head]) for tail, head in mixed.links} == {("people", "clubs")}


@pytest.mark.parametrize(
    ("make", "nodes", "is_connected"),
    [
        (lambda count: nx.gnm_random_graph(count, 2 * count, seed=1), 20, True),
        (nx.cycle_graph, 20, True),
        (nx.complete_graph, None, True),
        (lambda count: nx.Graph((each, each + 1) for each in range(count - 1) if each % 3 < 2), 18, False),
    ],
    ids=["random", "a ring", "complete", "households"],
)
def test_a_large_network_is_read_in_parts_and_sampled(copy, monkeypatch, make, nodes, is_connected):
    for module, name, value in [(networks, "MOST_NODES", 20), (networks, "MOST_LINKS", 50), (networks, "_AT_ONCE", 16)]:
        monkeypatch.setattr(module, name, value)
    monkeypatch.setattr(link_reader, "_BATCH_ROWS", 8)
    ids = sorted(graph_of(copy, TICKS))
    graph = nx.relabel_nodes(make(len(ids)), dict(enumerate(ids)))
    graph.add_nodes_from(ids)
    add_links(copy, "made", "people", *zip(*graph.edges, strict=True))
    drawn = assert_measured(LinkReader(Results(copy), "made"), graph)
    assert nx.is_connected(drawn) == is_connected
    assert (len(drawn), drawn.number_of_edges() <= 50) == (nodes or len(drawn), True)
    assert len(drawn) >= 10


def test_the_default_dashboard_has_each_network_and_a_report_draws_it(village):
    results = Results(village)
    panels = [panel for panel in default_dashboard(results.manifest).panels if panel.kind == "network"]
    assert [(panel.layer, panel.colour) for panel in panels] == [("friends", "mood"), ("members", "mood")]
    runs = [ShownRun(name, results, zones=None) for name in ("One", "Two")]
    for panel in (*panels, Panel(kind="network", layer="friends", colour="x", log=True)):
        drawn = draw(panel, runs, 0, for_report=True)
        *pictures, degrees = (graph_objects.Figure(each.plotly) for each in drawn.figures)
        count = 60 if panel.layer == "friends" else 63
        assert [sum(len(dots.x) for dots in picture.data[1:]) for picture in pictures] == [count] * 2
        assert degrees.layout.xaxis.type == ("log" if panel.log else "linear")
        assert f"Two · agents: {count}" in drawn.note
    assert "a layer of agents is needed" in draw(Panel(kind="heatmap", layer="friends"), runs).problem
