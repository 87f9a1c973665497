"""OpenStreetMap files: stretches, tags, buildings, places, and files that are damaged or incomplete."""

import bz2
import gzip
import zipfile

import osmium
import pytest
import shapely

from deimos.compilation import Invalid
from deimos.description import NetworkFacts
from deimos.formats.osm import tags as rules
from life_engine.base.errors import UserError
from tests.deimos.files import compiled, finding, inspect, written
from tests.deimos.streets import node, osm, relation, rows, way

NODES = [node(n, x, y) for n, (x, y) in enumerate([(0, 0), (1, 0), (2, 0), (3, 0), (1, 1), (2, -1), (2, 1)], 1)]
WAYS = [
    way(10, [1, 2, 2, 3, 4], "highway=primary, name=High & Low Street, maxspeed=30 mph, lanes=4"),
    way(11, [2, 7, 5], "highway=residential, oneway=-1"),
    way(12, [3, 6], "highway=footway"),
]
DRIVEN = [(1, 2, False), (2, 4, False), (5, 2, True)]


def tagged(text):
    return dict(each.split("=") for each in f"highway={text}".split(", "))


def test_ways_are_cut_at_the_junctions_of_each_layer(tmp_path):
    path = osm(tmp_path, *NODES, *WAYS)
    assert list(inspect(path).layers) == ["drive", "walk", "bike"]
    assert rows(path, "drive", "u", "v", "oneway") == DRIVEN
    assert rows(path, "walk", "u", "v", "oneway") == [
        (*ends, False) for ends in [(1, 2), (2, 3), (3, 4), (2, 5), (3, 6)]
    ]
    assert rows(path, "drive", "name", "speed", "maxspeed", "lanes", "osm_id")[1:] == [
        ("High & Low Street", 48.28032, 48.28032, 2, 10),
        ("", 30, None, 1, 11),
    ]
    assert shapely.from_wkb(rows(path, "drive", "wkb")[2][0]).wkt == "LINESTRING (9.001 50.001, 9.002 50.001, 9.001 50)"
    described = inspect(path, layer="drive")
    assert {each.name: each.unit for each in described.columns if each.unit} == {"speed": "km/h", "maxspeed": "km/h"}
    assert described.network == NetworkFacts(nodes=4, edges=3, one_way=1, pieces=1, dead_ends=3, largest=3, cut_off=1)


@pytest.mark.parametrize(
    ("text", "modes"),
    [
        ("residential", "drive walk bike"),
        ("motorway", "drive"),
        ("trunk, motorroad=yes", "drive"),
        ("residential, access=private", ""),
        ("residential, access=no, foot=yes", "walk"),
        ("residential, access=destination", "drive walk bike"),
        ("residential, vehicle=no", "walk"),
        ("residential, vehicle=no, bicycle=designated", "walk bike"),
        ("residential, motor_vehicle=agricultural;forestry", "walk bike"),
        ("residential, motor_vehicle=no, motorcar=yes", "drive walk bike"),
        ("primary, foot=no, bicycle=use_sidepath", "drive"),
        ("service, service=parking_aisle", "walk bike"),
        ("service, area=yes", "walk"),
        ("footway, access=yes", "walk"),
        ("footway, bicycle=yes", "walk bike"),
        ("cycleway", "bike"),
        ("track, motor_vehicle=yes", "drive walk bike"),
        ("construction, foot=yes", ""),
        ("proposed", ""),
    ],
)
def test_access_goes_by_the_most_particular_tag(text, modes):
    assert [mode for mode in ("drive", "walk", "bike") if rules.is_open(tagged(text), mode)] == modes.split()


@pytest.mark.parametrize(
    ("text", "drive", "bike", "speed", "lanes"),
    [
        ("residential, oneway=yes, lanes=2", 1, 1, 30, 2),
        ("residential, oneway=-1, oneway:bicycle=no, maxspeed:backward=20, maxspeed=50", -1, 0, 20, 1),
        ("residential, oneway=yes, cycleway=opposite_lane, maxspeed=DE:zone:20", 1, 0, 20, 1),
        ("primary, junction=roundabout, maxspeed=DE:rural", 1, 1, 100, 1),
        ("motorway, maxspeed=none", 1, 1, 130, 2),
        ("motorway, oneway=no, lanes=5, maxspeed=signals", 0, 0, 110, 2),
        ("primary, oneway:bicycle=yes, maxspeed=70;50 km/h, lanes=4;6", 0, 1, 50, 2),
        ("primary, maxspeed:type=GB:nsl_single, lanes=5, lanes:forward=4", 0, 0, 96.56064, 1),
        ("primary, maxspeed=0, lanes=many", 0, 0, 60, 1),
        ("primary, maxspeed=BR:urban, lanes=1", 0, 0, 50, 1),
    ],
)
def test_directions_speeds_and_lanes(text, drive, bike, speed, lanes):
    tags = tagged(text)
    assert [rules.direction(tags, mode) for mode in ("drive", "bike", "walk")] == [drive, bike, 0]
    assert (rules.speed(tags, "drive"), rules.lanes(tags)) == (pytest.approx(speed), lanes)


def test_every_form_of_a_file_gives_the_same_streets(tmp_path):
    path = osm(tmp_path, *NODES, *WAYS)
    with osmium.SimpleWriter(tmp_path / "a.osm.pbf") as writer:
        osmium.apply(path, writer)
    with zipfile.ZipFile(tmp_path / "a.zip", "w") as archive:
        archive.write(path, "city/a.osm")
    forms = [
        tmp_path / "a.osm.pbf",
        tmp_path / "a.zip",
        written(tmp_path, "misnamed.OSM", (tmp_path / "a.osm.pbf").read_bytes()),
        written(tmp_path, "a.osm.bz2", bz2.compress(path.read_bytes())),
        written(tmp_path, "a.osm.gz", gzip.compress(path.read_bytes())),
        osm(tmp_path, *WAYS[::-1], *NODES[::-1], name="overpass.osm"),
        osm(tmp_path, *NODES, *WAYS, *NODES, *WAYS, name="merged.osm"),
    ]
    assert [rows(each, "drive", "u", "v", "oneway") for each in forms] == [DRIVEN] * len(forms)


def test_an_editors_new_nodes_and_positions_within_ways_are_read(tmp_path):
    edited = osm(tmp_path, node(-5, 0, 1), *NODES, way(-6, [-5, 1], "highway=road"))
    inline = '<way id="1"><nd ref="8" lat="1" lon="2"/><nd ref="9" lat="1" lon="3"/><tag k="highway" v="road"/></way>'
    assert rows(edited, "drive", "u", "v") == [(-5, 1)]
    assert inspect(osm(tmp_path, inline), layer="drive").bounds == (2, 1, 3, 1)


def test_buildings_and_places(tmp_path):
    corners = [(0, 0), (4, 0), (4, 4), (0, 4), (1, 1), (2, 1), (2, 2), (1, 2)]
    path = osm(
        tmp_path,
        *(node(n, x, y) for n, (x, y) in enumerate(corners, 1)),
        node(9, 5, 5, "shop=bakery, name=Bäcker"),
        way(1, [1, 2, 3]),
        way(2, [1, 4, 3]),
        way(3, [5, 6, 7, 8, 5]),
        way(4, [5, 6, 7, 5], "building=house, building:levels=2, height=20 ft"),
        way(5, [5, 6, 7], "building=shed"),
        way(6, [5, 6, 7, 5], "building=no"),
        relation(1, [3, 1, 2], "type=multipolygon, building=yes, amenity=school"),
        relation(2, [1, 99], "type=multipolygon, building=yes"),
    )
    found = rows(path, "buildings", "osm_type", "levels", "height", "wkb")
    assert [(*row[:3], round(shapely.from_wkb(row[3]).area * 1e6, 3)) for row in found] == [
        ("way", 2, pytest.approx(6.096), 0.5),
        ("relation", None, None, 15),
    ]
    assert rows(path, "places", "category", "kind", "name") == [("shop", "bakery", "Bäcker"), ("amenity", "school", "")]
    described = inspect(path)
    assert (
        "holds 9 node(s) and 6 way(s), and no way has a highway tag" in finding(described.findings, "no_roads").message
    )
    assert [each[:25] for each in described.layers["buildings"].warnings] == [
        "1 of 2 multipolygons lack",
        "1 of 3 buildings have an ",
    ]


def test_a_way_with_missing_nodes_keeps_its_other_stretches_and_gains_no_short_cut(tmp_path):
    path = osm(tmp_path, *NODES, way(1, [1, 2, 90, 3, 4, 91], "highway=road"), way(2, [5, 7], "highway=road"))
    assert rows(path, "drive", "u", "v") == [(1, 2), (3, 4), (5, 7)]
    for described in inspect(path), inspect(path, layer="drive"):
        message = finding(described.findings, "missing_nodes").message
        assert message.startswith("1 of 2 ways name 2 node(s) that are missing")
        assert message.endswith("The first is node 90 of way 1.")


def test_bad_files_name_the_cause_and_the_count(tmp_path):
    whole = osm(tmp_path, *NODES, *WAYS).read_text()
    with osmium.SimpleWriter(tmp_path / "a.pbf") as writer:
        osmium.apply(tmp_path / "town.osm", writer)
    entities = '<!DOCTYPE osm [<!ENTITY a "aaaa">]>' + whole
    for path, layer, message in [
        (
            written(tmp_path, "cut.osm", whole[: whole.index('<way id="11"') + 20]),
            None,
            r"cut off.*7 node\(s\) and 2 w",
        ),
        (written(tmp_path, "cut.pbf", (tmp_path / "a.pbf").read_bytes()[:-9]), "drive", "cut off: it ends after"),
        (written(tmp_path, "cut.osm.bz2", bz2.compress(whole.encode())[:99]), None, "cut off after 99 bytes"),
        (written(tmp_path, "entities.osm", entities), None, "entities are not supported"),
        (written(tmp_path, "page.osm", "<html>Too many requests</html>"), None, "cannot be read as OpenStreetMap"),
        (written(tmp_path, "tile.pbf", b"\x1a\x05hello"), None, "cannot be read as OpenStreetMap"),
        (osm(tmp_path, *NODES, name="bare.osm"), None, r"no roads: it holds 7 node\(s\) and 0 way"),
        (osm(tmp_path, *NODES, WAYS[2], name="park.osm"), "drive", r"none of its 1 way\(s\) .* is open to cars"),
        (osm(tmp_path, *WAYS, name="ways.osm"), None, r"2 of 2 ways name 6 node\(s\) that are missing"),
        (tmp_path / "town.osm", "buildings", "has no buildings"),
        (tmp_path / "town.osm", "driving", 'no layer "driving"'),
    ]:
        with pytest.raises(UserError, match=message):
            inspect(path, layer=layer)


def test_a_scenario_keeps_stretches_whole_or_not_at_all(tmp_path):
    far = node(8, 60_000, 0), way(13, [1, 8], "highway=trunk")
    streets = osm(tmp_path, *NODES, *WAYS, *far), {"layer": "drive"}
    around_node_1 = {"crs": "EPSG:32632", "bounds": (499_990, 5_538_600, 500_020, 5_538_660)}
    table = compiled(tmp_path, around_node_1, streets=streets).table("streets")
    assert (table.attributes["v"].to_pylist(), table.shapes()[0].length) == ([2], pytest.approx(71.67, abs=0.01))
    with pytest.raises(Invalid, match="no roads in the scenario's area: all 4 lie outside it"):
        compiled(tmp_path, around_node_1 | {"bounds": (4e5, 5e6, 4e5 + 9, 5e6 + 9)}, streets=streets)
