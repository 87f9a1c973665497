"""Links from tables and generators, and agents that keep their polygons."""

import itertools
import tracemalloc
from types import SimpleNamespace

import networkx as nx
import numpy as np
import pytest
import shapely
from scipy import stats
from scipy.spatial.distance import cdist

from deimos.compiler import compile_datasets
from exploration.residents.inputs import InputCache
from life_engine.base import texts
from life_engine.base.errors import UserError
from life_engine.base.inputs import BLOCK_ROWS
from services.trials.synthetic_inputs import generate_inputs
from shuttle.links import generated
from shuttle.links.suggesting import suggest_ends_and_keys
from shuttle.mapping import map_inputs, review
from shuttle.simconfig import Mapping
from shuttle.suggestions import suggest
from tests.deimos.files import compiled, features, inspect, written
from tests.shuttle.models import field, interface, layer

PLANE = {"bounds": (0, 0, 10, 10)}
PEOPLE = {"from": "people", "key": "name"}
FILES = {
    "people": "name,id,home,role,x,y\nann,1,h1,Adult,1,1\nbo,2,h2,child,2,2\nfar,3,h1,adult,50,50\n"
    "cy,4,h1,adult,3,3\ndi,5,,CHILD,4,4\ned,6,h1,child,5,5\n",
    "homes": "code,x,y\nh3,1,1\nh1,2,2\n",
    "ties": "a,b,years\nbo,ann,1\ncy,far,2\nann,bo,3\ned,ed,4\nzed,di,5\ndi,cy,6\n",
    "numbered": "Source,Target\n1,2\n4,1\n",
}


@pytest.fixture(scope="module")
def data(tmp_path_factory):
    folder = tmp_path_factory.mktemp("links")
    options = {name: {"x": "x", "y": "y"} if ",x,y" in text else {} for name, text in FILES.items()}
    files = {name: (written(folder, f"{name}.csv", text), options[name]) for name, text in FILES.items()}
    return compiled(folder, PLANE, **files)


def model(*fields, heads="people", directed=False, of_people=()):
    """The links are declared before their agents."""
    ends = {"tail_layer": "people", "head_layer": heads, "directed": directed, "required": False}
    ties = layer("ties", *fields, kind="links").model_copy(update=ends)
    return interface(ties, layer("people", *of_people), layer("homes"))


def made(data, published, seed=0, **layers):
    return map_inputs(published, Mapping(seed=seed, layers=layers), data)


def pairs(inputs):
    return list(zip(inputs.data["ties"].tails.tolist(), inputs.data["ties"].heads.tolist(), strict=True))


def problems(data, published, **layers):
    return [str(each) for each in review(published, Mapping(layers=layers), data).problems]


def test_a_link_to_an_agent_that_does_not_exist_is_counted_and_can_be_left_out(data):
    published, ties = model(field("years", "int")), {"from": "ties", "tail": "a", "head": "b"}
    ties["fields"] = {"years": "years"}
    (error,) = review(published, Mapping(layers={"people": PEOPLE, "ties": ties}), data).problems
    assert str(error).startswith('layers.ties.head: ties.csv, row 3: "far" names no agent of "people". This holds')
    assert "2 of 6 rows. Its row may be lacking, left out, or outside the area" in error.message
    with pytest.raises(UserError, match="names no agent"):
        made(data, published, people=PEOPLE, ties=ties)

    ties |= error.choices[0].settings
    inputs = made(data, published, people=PEOPLE, ties=ties)
    assert (pairs(inputs), inputs.data["ties"].columns["years"].tolist()) == ([(1, 0), (4, 4), (3, 2)], [1, 4, 6])
    unknown, repeated = problems(data, published, people=PEOPLE, ties=ties)
    assert unknown.endswith("2 of 6 rows are left out for that.")
    assert "row 4: this links the same agents as row 2" in repeated
    assert repeated.endswith("either way round, and its first row counts, so 1 row(s) are left out.")
    one_way = made(data, model(field("years", "int"), directed=True), people=PEOPLE, ties=ties | {"where": "years < 4"})
    assert pairs(one_way) == [(1, 0), (0, 1)]


def test_columns_with_the_usual_names_need_no_settings_and_numbers_are_not_taken_for_ids_in_silence(data):
    ties = {"from": "numbered"}
    assert pairs(made(data, model(), people={"from": "people", "key": "id"}, ties=ties)) == [(0, 1), (2, 0)]
    assert pairs(made(data, model(), people={"count": 5}, ties=ties)) == [(1, 2), (4, 1)]
    assert problems(data, model(), people={"count": 5}, ties=ties) == []
    (warning,) = problems(data, model(), people={"from": "people"}, ties=ties)
    assert 'these differ from the column "id" of people.csv' in warning
    assert problems(data, model(), people={"from": "people", "key": "agent_number()"}, ties=ties) == []
    herds = {"from": "people", "key": "id", "repeat": 3}
    assert pairs(made(data, model(), people=herds, ties=ties)) == [(0, 3), (6, 0)]


def test_households_go_by_a_column_or_a_field_within_one_layer_or_between_two(data):
    ties = {"generator": "households", "group_by": "home"}
    assert pairs(made(data, model(), people=PEOPLE, ties=ties)) == [(0, 2), (0, 4), (2, 4)]
    published = model(of_people=[field("stage", "enum", choices=["child", "adult"])])
    by_stage = made(data, published, people=PEOPLE | {"fields": {"stage": "role"}}, ties=ties | {"group_by": "stage"})
    assert pairs(by_stage) == [(0, 2), (1, 3), (1, 4), (3, 4)]
    layers = {"people": PEOPLE, "homes": {"from": "homes"}, "ties": ties | {"head_group_by": "code"}}
    assert pairs(made(data, model(heads="homes"), **layers)) == [(0, 1), (2, 1), (4, 1)]
    (warning,) = problems(data, model(heads="homes"), **layers)
    assert warning.endswith('no agent of "homes" has the household "h2". 1 of "people" get no link for that.')


def test_a_drawn_field_gives_the_households_that_the_agents_have(data):
    people = {"count": BLOCK_ROWS + 500, "fields": {"flat": "integer(0, 40000)"}}
    ties = {"generator": "households", "group_by": "flat"}
    inputs = made(data, model(of_people=[field("flat", "int")]), people=people, ties=ties)
    source, links = inputs.agents["people"], inputs.data["ties"]
    flats = np.concatenate([source.block(*each)["flat"] for each in itertools.pairwise([0, BLOCK_ROWS, source.count])])
    sizes = np.bincount(flats)
    assert (len(links.tails), (flats[links.tails] == flats[links.heads]).all()) == (sum(sizes * (sizes - 1) // 2), True)


def test_the_nearest_go_by_where_the_agents_start(data):
    ties = {"generator": "nearest", "neighbours": 1}
    inputs = made(data, model(heads="homes"), people={"count": 50}, homes={"count": 7}, ties=ties)
    people, homes = (np.column_stack(list(each.block(0, each.count).values())) for each in inputs.agents.values())
    assert pairs(inputs) == list(enumerate(cdist(people, homes).argmin(axis=1).tolist()))


@pytest.mark.parametrize(
    ("ties", "count"),
    [
        ({"generator": "random", "mean_degree": 5}, 75_000),
        ({"generator": "small_world", "neighbours": 6, "rewiring": 0.5}, 90_000),
        ({"generator": "preferential_attachment", "neighbours": 3}, 89_991),
    ],
)
def test_generated_links_follow_the_seed_and_begin_as_their_preview(data, ties, count):
    published = model(field("trust"), field("kind", "text"))
    fields = {"trust": "uniform(0, 1) if chance(0.5) else uniform(0, 1)", "kind": '"friend"'}
    layers = {"people": {"count": 30_000}, "ties": ties | {"fields": fields}}
    links, again, other = (made(data, published, seed, **layers).data["ties"] for seed in (1, 1, 2))
    assert (np.array_equal(links.heads, again.heads), np.array_equal(links.heads, other.heads)) == (True, False)
    assert (len(set(links.columns["trust"])), set(links.columns["kind"])) == (count, {texts.code_of("friend")})
    assert stats.kstest(links.columns["trust"], "uniform").pvalue > 0.001
    preview = review(published, Mapping(seed=1, layers=layers), data).links["ties"]
    assert (preview.count, preview.mean_degree) == (count, count / 15_000)
    first = {"tail": links.tails[9], "head": links.heads[9], "trust": links.columns["trust"][9], "kind": "friend"}
    assert preview.rows[9] == first


@pytest.mark.parametrize(
    ("ties", "count", "has_rows"),
    [
        ({"generator": "random", "mean_degree": 10}, 500_000_000, True),
        ({"generator": "small_world", "neighbours": 10, "rewiring": 0.1}, 500_000_000, True),
        ({"generator": "preferential_attachment", "neighbours": 5}, 499_999_975, True),
        ({"generator": "households", "group_by": "floor(agent_number() / 4)"}, None, False),
        ({"generator": "nearest", "neighbours": 5}, None, False),
    ],
)
def test_the_review_of_very_many_links_stays_small(data, ties, count, has_rows):
    import pandas  # noqa: F401  (so that loading it is not counted)

    tracemalloc.start()
    reviewed = review(model(), Mapping(layers={"people": {"count": 10**8}, "ties": ties}), data, most_agents=1)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert (reviewed.ok, reviewed.links["ties"].count, bool(reviewed.links["ties"].rows)) == (True, count, has_rows)
    assert peak < 30e6


@pytest.mark.parametrize(
    ("ties", "message"),
    [
        ({}, "layers.ties: give either from"),
        ({"from": "ties", "generator": "random"}, "layers.ties: give either from"),
        ({"from": "ties"}, "tail: not given. Name the columns of ties.csv"),
        ({"from": "ties", "tail": "a", "head": "years"}, 'tail: this is text, but the agents of "people" go by their'),
        ({"from": "numbered", "tail": "Source", "head": "-1", "drop_unknown": True}, "holds for 2 of 2 rows"),
        ({"from": "numbered", "rewiring": 0.1}, "rewiring: this applies to generated links"),
        ({"from": "numbered", "directed": True}, "directed: this does not apply to a layer of kind links"),
        ({"generator": "random"}, "mean_degree: not given"),
        ({"generator": "random", "mean_degree": 2, "where": "true"}, "where: this applies to the rows of a dataset"),
        ({"generator": "random", "mean_degree": 2, "neighbours": 2}, 'the generator "random" does not take this'),
        ({"generator": "random", "mean_degree": 60_000}, "mean_degree: a mean degree of 60,000 is not possible"),
        ({"generator": "small_world", "neighbours": 3, "rewiring": 0}, "neighbours: a ring has as many"),
        ({"generator": "households", "group_by": "1"}, "group_by: this gives 1,249,975,000 links"),
        ({"generator": "households", "group_by": "max(agent_number(), 1500)"}, "1500 gives a member 1,500 links"),
        ({"generator": "households", "group_by": "agent_number()"}, "no two agents have the same household"),
        ({"generator": "households", "group_by": "flat"}, 'group_by: there is no column "flat"'),
        ({"generator": "households", "group_by": "1", "head_group_by": "1"}, "links between two layers"),
    ],
)
def test_a_mistake_gets_one_message_at_its_setting(data, ties, message):
    (found,) = problems(data, model(), people={"count": 50_000}, ties=ties)
    assert message in found


def test_links_are_optional_and_need_their_agents(data):
    assert made(data, model(field("trust")), people={"count": 3}).data == {}
    (found,) = problems(data, model(heads="homes"), people=PEOPLE, ties={"generator": "random", "mean_degree": 1})
    assert 'the layer "homes", which has none at the start' in found
    ring = {"generator": "small_world", "neighbours": 2, "rewiring": 0}
    (found,) = problems(data, model(heads="homes"), people=PEOPLE, homes={"count": 5}, ties=ring)
    assert 'one layer, not "people" with "homes"' in found


def test_each_agent_keeps_its_whole_polygon_and_starts_on_it(tmp_path):
    ring = shapely.box(0, 0, 4, 4) - shapely.box(1, 1, 3, 3)
    islands, crossing = shapely.box(5, 0, 6, 1) | shapely.box(8, 0, 9, 1), shapely.box(9, 9, 19, 19)
    mixed = shapely.GeometryCollection([shapely.box(5, 5, 6, 6), shapely.LineString([(6, 6), (9, 9)])])
    shapes = [ring, shapely.box(20, 20, 21, 21), shapely.Point(1, 1), islands, crossing, mixed]
    zones = features(tmp_path, *((shape, {"n": n}) for n, shape in enumerate(shapes)))
    data = compiled(tmp_path, PLANE, zones=zones, plain=written(tmp_path, "plain.csv", "n,m\n1,2\n"))
    published = interface(layer("zones").model_copy(update={"has_polygons": True}))
    given = {"from": "zones", "where": "n != 2"}
    inputs = made(data, published, zones=given)
    polygons, start = inputs.polygons["zones"], inputs.agents["zones"].block(0, 4)
    assert shapely.equals(polygons, [ring, islands, crossing, shapely.box(5, 5, 6, 6)]).all()
    assert shapely.contains_xy(polygons & shapely.box(0, 0, 10, 10), start["x"], start["y"]).all()
    assert made(data, interface(layer("zones")), zones=given).polygons == {}

    (found,) = problems(data, published, zones={"from": "zones"})
    assert "row 3: this Point has no area, but each of these agents keeps a polygon. 1 of 5 rows" in found
    assert "plain.csv has none" in problems(data, published, zones={"from": "plain"})[0]
    for setting, value in {"count": 3, "repeat": 2, "spread": 1, "place_in": "zones", "within": "zones"}.items():
        first = problems(data, published, zones=given | {setting: value})[0]
        assert first.startswith(f"layers.zones.{setting}: this does not apply, because each of these agents is one")


@pytest.mark.parametrize("names", [["b", "007", "a c", "7"], [2**60 + 1, 2**60, 3, 0]])
def test_a_graphml_file_needs_no_keys_and_keeps_its_directions(tmp_path, names):
    def read(graph, directed):
        nx.write_graphml(nx.relabel_nodes(graph, dict(enumerate(names))), path := tmp_path / "club.graphml")
        data = compiled(tmp_path, PLANE, nodes=(path, {"layer": "nodes"}), edges=path)
        ties = {"from": "edges", "fields": {"weight": "weight"}}
        inputs = made(data, model(field("weight"), directed=directed), people={"from": "nodes"}, ties=ties)
        return sorted(zip(pairs(inputs), inputs.data["ties"].columns["weight"].tolist(), strict=True))

    def edges(graph):
        return sorted(((a, b), weight) for a, b, weight in graph.edges(data="weight"))

    graph = nx.empty_graph(4, nx.DiGraph)
    graph.add_weighted_edges_from([(3, 1, 0.5), (0, 1, 1.5), (2, 2, 2.5)])
    assert read(graph, directed=True) == edges(graph)
    assert read(graph.to_undirected(), directed=False) == edges(graph.to_undirected())
    assert read(graph.to_undirected(), directed=True) == edges(graph.to_undirected().to_directed())


@pytest.mark.parametrize(
    ("ties", "expected"),
    [
        ("years,person_b,person_a\n3,ann,bo\n", {"tail": "person_a", "head": "person_b", "key": "name"}),
        ("FromId,ToId\n1,2\n", {"tail": "FromId", "head": "ToId", "key": "id"}),
        ("age,height\n1,2\n", {}),
    ],
)
def test_the_ends_of_links_and_the_key_that_they_name_are_suggested(tmp_path, ties, expected):
    files = {"people": FILES["people"], "ties": ties}
    datasets = {name: inspect(written(tmp_path, f"{name}.csv", text)) for name, text in files.items()}
    mapping = Mapping(layers={name: {"from": name} for name in files})
    found = {key.rpartition(".")[2]: value for key, value, _ in suggest_ends_and_keys(model(), mapping, datasets)}
    assert found == expected
    assert (mapping.layers["ties"].tail, mapping.layers["people"].key) == (expected.get("tail"), expected.get("key"))
    assert list(suggest_ends_and_keys(model(), mapping, datasets)) == []


def test_a_trial_gets_links_and_polygons(tmp_path):
    published = model(field("trust", le=1), heads="homes")
    published.layers[2].has_polygons = True
    scenario, sources, mapping = generate_inputs(published, 3, tmp_path)
    inputs = map_inputs(published, mapping, compile_datasets(scenario, sources, tmp_path / "store"))
    assert (len(set(pairs(inputs))), len(inputs.data["ties"].columns["trust"])) == (800, 800)
    assert (len(inputs.polygons["homes"]), shapely.union_all(inputs.polygons["homes"]).area) == (200, 100 * 100)


def test_suggest_finds_links_and_polygons_and_leaves_a_generator_alone(tmp_path):
    files = {"people": FILES["people"], "survey": "name_a,name_b\nann,bo\n", "homes_list": "code,size\nh1,2\n"}
    datasets = {name: inspect(written(tmp_path, f"{name}.csv", text)) for name, text in files.items()}
    datasets["plots"] = inspect(features(tmp_path, (shapely.box(0, 0, 1, 1), {"n": 1})))
    published = model()
    published.layers[2].has_polygons = True
    assert {name: each.given() for name, each in suggest(published, Mapping(), datasets).mapping.layers.items()} == {
        "ties": {"from": "survey", "tail": "name_a", "head": "name_b"},
        "people": {"from": "people", "key": "name"},
        "homes": {"from": "plots"},
    }
    generated = Mapping(layers={"ties": {"generator": "random", "mean_degree": 2}})
    assert suggest(published, generated, datasets).mapping.layers["ties"] == generated.layers["ties"]


def test_each_seed_of_a_study_gets_its_own_random_links(data):
    mapping = Mapping(layers={"people": PEOPLE, "ties": {"generator": "random", "mean_degree": 2}})
    cache = InputCache(model(), mapping, data)
    found = [pairs(cache.of(SimpleNamespace(seed=seed, parameters={}))) for seed in (1, 2)]
    assert found == [pairs(made(data, model(), seed, **mapping.layers)) for seed in (1, 2)]
    assert found[0] != found[1]


@pytest.mark.parametrize("directed", [False, True])
def test_very_many_random_links_come_in_blocks_and_are_the_same(data, monkeypatch, directed):
    layers = {"people": PEOPLE, "ties": {"generator": "random", "mean_degree": 2}}
    whole = made(data, model(directed=directed), **layers)
    monkeypatch.setattr(generated, "FEWEST_IN_BLOCKS", 1)
    source = made(data, model(directed=directed), **layers).data["ties"]
    assert isinstance(source, generated.RandomLinks)
    assert source.count == whole.data["ties"].count > 0
    for _ in range(2):
        found = [pair for block in source.blocks() for pair in zip(block.tails, block.heads, strict=True)]
        assert found == list(zip(whole.data["ties"].tails, whole.data["ties"].heads, strict=True))
