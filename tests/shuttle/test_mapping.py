"""From files and a mapping to an engine's inputs."""

import itertools
import subprocess
import sys

import numpy as np
import pytest
import shapely
from pyproj import Transformer

from life_engine.base.errors import UserError
from life_engine.base.inputs import BLOCK_ROWS
from life_engine.base.scenario import Grid
from shuttle.mapping import map_inputs, review
from shuttle.scatter import Scatter
from shuttle.simconfig import Mapping, load_simconfig
from shuttle.suggestions import suggest
from tests.deimos.files import compiled, features, grid, inspect, written
from tests.harness import PLANE as SCENARIO
from tests.shuttle.models import agents, field, interface, layer

PLANE = {"bounds": (0, 0, 10, 10)}
XY = {"x": "x", "y": "y"}
L_SHAPE = shapely.Polygon([(0, 0), (4, 0), (4, 1), (1, 1), (1, 4), (0, 4)])


def test_points_and_a_raster_in_different_crss_line_up_to_the_cell(tmp_path):
    cells = np.arange(2500).reshape(50, 50)
    raster = written(tmp_path, "a.asc", grid(cells.tolist(), 320_000, 7_250_000, 100)), {"crs": "EPSG:32736"}
    east, south = np.random.default_rng(0).integers(0, 50, (2, 300))
    near_corners = 320_000 + east * 100 + 99.9, 7_255_000 - south * 100 - 0.1
    lon, lat = Transformer.from_crs(32736, 4326, always_xy=True).transform(*near_corners)
    text = "x,y\n" + "".join(f"{x:.10f},{y:.10f}\n" for x, y in zip(lon, lat, strict=True))
    points = written(tmp_path, "a.csv", text), XY | {"crs": "EPSG:4326"}
    area = {"crs": "EPSG:32736", "bounds": (319_000, 7_249_000, 326_000, 7_256_000), "cell_size": 50}
    compilation = compiled(tmp_path, area, ground=raster, points=points)
    made = agents(compilation, layer("a", field("v")), source="points", fields={"v": 'raster("ground")'})
    assert made["v"].tolist() == cells[south, east].tolist()
    row, column = ((7_256_000 - made["y"]) // 50).astype(int), ((made["x"] - 319_000) // 50).astype(int)
    assert made["v"].tolist() == compilation.raster("ground")[row, column].tolist()


def test_a_row_gives_a_herd_that_refers_to_others_by_key(tmp_path):
    text = "x,y,herd,size,rival,kind\n2,2,north,2,south,Old bull\n5,5,gone,0,,cow\n8,8,south,3,,COW\n"
    compilation = compiled(tmp_path, PLANE, herds=(written(tmp_path, "a.csv", text), XY))
    references = [field(name, "reference", target="a") for name in ("leader", "rival")]
    published = layer("a", field("n", "int"), field("kind", "enum", choices=["COW", "OLD_BULL"]), *references)
    fields = {"n": "member()", "kind": "kind", "leader": "herd", "rival": "rival"}
    made = agents(compilation, published, source="herds", repeat="size", spread=1, key="herd", fields=fields)
    assert {name: made[name].tolist() for name in fields} == {
        "n": [0, 1, 0, 1, 2],
        "kind": [1, 1, 0, 0, 0],
        "leader": [0, 0, 2, 2, 2],
        "rival": [2, 2, -1, -1, -1],
    }
    distances = np.hypot(made["x"] - [2, 2, 8, 8, 8], made["y"] - [2, 2, 8, 8, 8])
    assert 0 < distances.min() <= distances.max() <= 1
    with pytest.raises(UserError, match='row 2: "gone" is not a key of "a"'):
        agents(compilation, published, source="herds", repeat="size", key="herd", fields=fields | {"rival": '"gone"'})


def test_agents_are_scattered_by_polygon_and_by_density(tmp_path):
    zones = features(tmp_path, (L_SHAPE, {"people": 7000}), (shapely.box(9, 9, 12, 12), {"people": 90}))
    compilation = compiled(
        tmp_path, PLANE, zones=zones, density=written(tmp_path, "a.asc", grid([[0, 0], [1, 3]], size=5))
    )
    made = agents(compilation, layer("a"), source="zones", repeat="people")
    assert shapely.intersects_xy(L_SHAPE, made["x"], made["y"]).tolist() == [True] * 7000 + [False] * 10  # a ninth
    assert (made["x"][:7000] > 1).mean() == pytest.approx(3 / 7, abs=0.02)
    assert 9 <= made["x"][7000:].min() < made["x"][7000:].max() < 10
    assert (agents(compilation, layer("a"), count=8000, within="zones")["x"] >= 9).mean() == pytest.approx(
        1 / 8, abs=0.02
    )
    made = agents(compilation, layer("a"), count=20_000, density="density")
    assert (made["y"].max() <= 5, (made["x"] > 5).mean()) == (True, pytest.approx(0.75, abs=0.01))
    made = agents(compilation, layer("a"), count=500, density="density", within="zones")
    assert shapely.intersects_xy(L_SHAPE, made["x"], made["y"]).all()


def test_draws_follow_the_seed_and_the_preview_shows_the_agents_of_the_run(tmp_path):
    compilation, published = compiled(tmp_path, PLANE), layer("a", field("u"), field("v"))
    given = {"count": BLOCK_ROWS + 5, "fields": {"u": "normal(0, 1)", "v": "normal(0, 1)"}}
    mappings = [Mapping(seed=seed, layers={"a": given}) for seed in (1, 2)]
    one, two = (map_inputs(interface(published), each, compilation).agents["a"] for each in mappings)
    late, early = one.block(BLOCK_ROWS, BLOCK_ROWS + 5), one.block(0, BLOCK_ROWS)
    assert len({early["u"][0], early["v"][0], late["u"][0], two.block(0, BLOCK_ROWS)["u"][0]}) == 4
    preview = review(interface(published), mappings[0], compilation).layers["a"]
    assert (preview.checked, preview.rows[19]) == (BLOCK_ROWS + 5, {name: early[name][19] for name in "xyuv"})


def test_everything_wrong_is_listed_at_once(tmp_path):
    rows = written(tmp_path, "a.csv", "age,mass,girth\n5,,1\n-1,2,1\n-2,3,1\n"), {"units": {"girth": "m"}}
    fields = field("age", ge=0), field("mass"), field("girth", unit="cm"), field("speed"), field("luck")
    model = interface(layer("a", *fields), layer("rain", kind="series"), parameters=[field("p", le=1), field("q")])
    given = {"age": "age", "mass": "mass", "girth": "girth", "luck": "1 +", "sped": 1}
    mapping = Mapping(parameters={"p": 2}, layers={"a": {"from": "rows", "fields": given}})
    compilation = compiled(tmp_path, PLANE, rows=rows)
    expected = {
        "layers.a.fields.age": "a.csv, row 3: -1 is below the least allowed, 0. The same holds for 1 more",
        "layers.a.fields.mass": "a.csv, row 2: a missing value",
        "layers.a.fields.girth": 'Write convert(girth, "m", "cm")',
        "layers.a.fields.speed": "not mapped",
        "layers.a.fields.sped": 'Did you mean "speed"',
        "layers.a.fields.luck": "ends too early",
        "layers.rain": "not mapped",
        "parameters.p": "above the most allowed",
        "parameters.q": "not given",
    }
    problems = review(model, mapping, compilation).problems
    assert {each.key: expected[each.key] in each.message for each in problems} == dict.fromkeys(expected, True)
    with pytest.raises(UserError) as caught:
        map_inputs(model, mapping, compilation)
    assert len(caught.value.message.splitlines()) == len(expected)


@pytest.mark.parametrize(
    ("where", "kept", "warning"),
    [
        (
            'plan != "close"',
            1,
            'missing. To keep them, write fill(plan != "close", true)',
        ),
        ('fill(plan != "close", true)', 3, None),
        ('fill(plan != "Close", true)', 4, "false for none of the 4 rows"),
        ('fill(plan == "Close", false)', 0, "holds for none of the 4 rows"),
    ],
)
def test_a_review_counts_the_rows_that_are_kept_and_doubts_a_condition(tmp_path, where, kept, warning):
    rows = [(shapely.Point(1, 1), {"plan": plan}) for plan in ("close", "keep", None, None)]
    compilation = compiled(tmp_path, PLANE, water=features(tmp_path, *rows))
    mapping = Mapping(layers={"a": {"from": "water", "where": where}})
    found = review(interface(layer("a", kind="vector")), mapping, compilation)
    assert (found.rows["a"].kept, found.rows["a"].total) == (kept, 4)
    warnings = [each.message for each in found.problems if each.severity == "warning"]
    assert [warning in each for each in warnings] == [True] * bool(warning)


def test_data_layers_take_stations_lookups_and_networks(tmp_path):
    days = np.arange("2019-12-01", "2020-03-01", dtype="datetime64[D]")
    readings = "t,x,y,in\n" + "".join(f"{day},{x},1,{x}\n" for day in days for x in (2, 1))
    compilation = compiled(
        tmp_path,
        {"bounds": (0, 0, 2, 1)},
        gauges=(written(tmp_path, "rain.csv", readings), XY | {"time": "t", "fill": "linear"}),
        classes=written(tmp_path, "a.asc", grid([[7, 9]])),
        legend=written(tmp_path, "legend.csv", "class,fuel\n9,0.5\n"),
        roads=features(tmp_path, (shapely.MultiLineString([[(0, 0), (1, 1)], [(1, 1), (2, 0)]]), {"kph": 50})),
        pairs=written(tmp_path, "pairs.csv", "a,b\n0,1\n1,2\n"),
    )
    layers = {
        "rain": {"from": "gauges", "value": 'convert(`in`, "inch", "mm")'},
        "fuel": {"from": "classes", "value": 'lookup(value, "legend", "class", "fuel")'},
        "roads": {"from": "roads", "fields": {"speed": "kph"}},
        "friends": {"from": "pairs", "tail": "a", "head": "b", "directed": True},
    }
    networks = layer("roads", field("speed"), kind="network"), layer("friends", kind="network")
    model = interface(layer("rain", kind="series"), layer("fuel", kind="raster"), *networks)
    data = map_inputs(model, Mapping(layers=layers), compilation).data
    rain = data["rain"]
    assert (rain.stations.tolist(), rain.values.tolist(), rain.in_time) == (
        [[1, 1], [2, 1]],
        [[25.4, 50.8]] * 32,
        "linear",
    )
    np.testing.assert_array_equal(data["fuel"], [[np.nan, 0.5]])
    assert (len(data["roads"].lines), data["roads"].columns["speed"].tolist()) == (2, [50, 50])
    assert (data["friends"].heads.tolist(), data["friends"].directed) == ([1, 2], True)


def test_suggestions_go_by_name_type_and_unit_and_keep_what_is_given(tmp_path):
    text = "herdId,sex,elephantType,DBH,age\n1,female,COW,0.3,old\n"
    datasets = {
        "census": inspect(written(tmp_path, "a.csv", text), units={"DBH": "m"}),
        "weather": inspect(written(tmp_path, "b.csv", "t,tas,pr\n2020-01-01,20,1\n"), time="t"),
        "dem": inspect(written(tmp_path, "a.asc", grid([[1]])), unit="ft"),
    }
    fields = field("herd", "int"), field("female", "bool"), field("role", "enum", choices=["BULL", "COW"])
    herds = layer("elephants", *fields, field("diameter", unit="cm"), field("age"))
    model = interface(herds, layer("rain", kind="series"), layer("elevation", kind="raster", unit="m"))
    found = suggest(model, Mapping(layers={"rain": {"from": "weather", "value": "0"}}), datasets)
    assert {each.key.removeprefix("layers."): each.value for each in found.suggestions} == {
        "elephants.from": "census",
        "elephants.fields.herd": "herdId",
        "elephants.fields.female": 'sex == "female"',
        "elephants.fields.role": "elephantType",
        "elephants.fields.diameter": 'convert(DBH, "m", "cm")',
        "elevation.from": "dem",
        "elevation.value": 'convert(value, "ft", "m")',
    }
    assert suggest(model, Mapping(), datasets).mapping.layers["rain"].value == "pr"


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
def test_a_simconfig_saved_on_windows_reads_like_any_other(tmp_path, encoding):
    text = "model = 'm.py'\n" + SCENARIO.format(end="2020-02-01") + "[datasets]\na = { path = 'data\\Bromvoël.csv' }\n"
    path = written(tmp_path, "a.toml", text.replace("\n", "\r\n").encode(encoding))
    assert load_simconfig(path).sources(tmp_path)["a"].path == tmp_path / "data" / "Bromvoël.csv"
    with pytest.raises(UserError, match="in place of a backslash"):
        load_simconfig(written(tmp_path, "a.toml", text.replace("'", '"').encode(encoding)))


def test_an_engine_maps_a_compilation_without_loading_gdal_pandas_or_pint(tmp_path):
    rows = written(tmp_path, "a.csv", "x,y,n,kind,t\n1,1,2,cow,2020-01-01\n"), XY | {"time": "t"}
    folder = compiled(tmp_path, PLANE, rows=rows).folder
    model = interface(layer("a", field("n")), layer("rain", kind="series"))
    herd = {"from": "rows", "where": 'kind == "cow"', "repeat": "n", "fields": {"n": "n * normal(0, 1)"}}
    mapping = Mapping(layers={"a": herd, "rain": {"from": "rows", "value": "n"}})
    script = """if True:
        import pathlib, sys
        from shuttle.mapping import Compilation, Mapping, ModelInterface, map_inputs
        model, mapping = ModelInterface.model_validate_json(sys.argv[1]), Mapping.model_validate_json(sys.argv[2])
        count = map_inputs(model, mapping, Compilation(pathlib.Path(sys.argv[3]))).agents["a"].count
        print(count, *{"rasterio", "pyogrio", "fiona", "pyproj", "pandas", "pint"} & sys.modules.keys())
    """
    arguments = [sys.executable, "-c", script, model.model_dump_json(), mapping.model_dump_json(), folder]
    assert subprocess.run(arguments, capture_output=True, text=True, check=True).stdout == "2\n"


@pytest.mark.parametrize("count", [0, 7, 5000])
def test_scattered_agents_lie_in_the_cells_that_were_drawn_for_them_however_blocks_are_cut(count):
    grid, density = Grid(0, 0, 9.5, 4, 1), np.random.default_rng(1).integers(0, 3, (4, 10)).astype(float)
    weights = (density * np.append(np.ones(9), 0.5)).ravel()[::-1]  # from the south-east; the last column is cut
    drawn = np.random.default_rng(2).multinomial(count, weights[weights > 0] / weights.sum())
    cells = (39 - np.flatnonzero(weights > 0)).repeat(drawn)
    scatter = Scatter(count, grid, density, np.random.default_rng(2))
    for start, stop in itertools.combinations_with_replacement(sorted({0, count // 3, count // 2, count}), 2):
        x, y = scatter.positions(start, stop, np.random.default_rng(3)).values()
        assert ((4 - y).astype(int) * 10 + x.astype(int)).tolist() == cells[start:stop].tolist()
