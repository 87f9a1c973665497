"""Public files give the facts that other tools, and the notes beside the files, state."""

import json

import numpy as np
import pytest
from pyproj import Geod

from deimos.importing import imported
from deimos.options import ReadOptions
from deimos.sampling import cell_numbers
from deimos.sources import Source
from deimos.stored_rows import map_rows
from tests.deimos.files import compiled, finding, inspect

DEGREES = {"crs": "EPSG:4326"}
PARK = {"start": "2018-01-01T00:00:00", "end": "2019-01-01T00:00:00", "crs": "EPSG:32736", "boundary": "border"}


@pytest.fixture
def rows(reference_data, tmp_path):
    def read(pattern, **options):
        with imported(Source(next(reference_data.glob(pattern)), ReadOptions(**options)), tmp_path) as table:
            return map_rows(table.stem)[0]

    return read


def check(found, facts):
    assert found.crs == facts.get("prj_sidecar_crs", facts["crs"])
    assert found.bounds == (facts.get("bounds") and pytest.approx(facts["bounds"], rel=1e-9))
    if "width" in facts:
        assert (found.kind, found.bands) == ("raster", facts["band_count"])
        assert (found.width, found.height, found.valid_cells) == (facts["width"], facts["height"], facts["valid_cells"])
        scaled = [facts[name] * facts.get("scale", 1) for name in ("min", "max", "mean")]
        assert [found.min, found.max, found.mean] == pytest.approx(scaled, rel=1e-6)
        return
    assert (found.rows, found.fields) == (facts.get("feature_count", facts.get("rows")), facts["fields"])
    assert found.kind == ("vector" if facts.get("bounds") else "table")
    if found.kind == "vector":
        assert (found.geometry_types, found.null_geometries) == (facts["geometry_types"], facts["null_geometries"])
    if "first_row" in facts:
        assert "\t".join(map(str, found.preview[0].values())) == facts["first_row"]


def test_every_format_gives_its_expected_facts(reference_data, rows, subtests):
    files = json.loads((reference_data / "formats" / "expected.json").read_bytes())["files"]
    assert len(files) == 22
    for name, entry in files.items():
        with subtests.test(name):
            path, facts = reference_data / "formats" / name, entry["facts"]
            found = inspect(path)
            for layer, own in facts.get("layers", {None: facts}).items():
                check(found.layers[layer] if found.layers else found, own)
            for band, own in enumerate(facts.get("bands", []), 1):
                assert inspect(path, band=band).mean == pytest.approx(own.get("scaled_mean", own["mean"]), rel=1e-6)
            if text := facts.get("non_ascii"):
                assert rows(f"formats/{name}")[text["field"]][text["feature_index"]].as_py() == text["value"]


def test_the_park_its_elephants_and_its_grids(reference_data, tmp_path):
    kruger = reference_data / "kruger"
    border = inspect(kruger / "gis_raster_border.zip")
    assert (border.width, border.height, border.cell_size, border.crs) == (1147, 3203, (0.001, 0.001), None)
    assert round(border.mean * border.valid_cells) == 1_686_403
    compilation = compiled(
        tmp_path,
        PARK | {"cell_size": 500},
        border=(kruger / "gis_raster_border.zip", DEGREES),
        herds=(next(kruger.glob("elephant*")), DEGREES | {"x": "lon", "y": "lat"}),
        rain=(kruger / "prec_2018.zip", DEGREES),
        elevation=(kruger / "elevation_etopo1.asc", DEGREES),
    )
    of = {
        name: [f for f in compilation.manifest.findings if f.dataset == name] for name in ("herds", "rain", "elevation")
    }
    assert compilation.mask().sum() * 0.25 == pytest.approx(18_988, rel=0.002)
    assert finding(of["herds"], "outside").message.startswith("124 of 7,501 rows")
    assert "It covers only the south." in finding(of["rain"], "coverage").message
    assert finding(of["rain"], "nodata").remedies[0].options == {"nodata": 0}
    assert len(compilation.stack("rain").times) == 12
    side = np.sqrt(Geod(ellps="WGS84").polygon_area_perimeter([31, 31.1, 31.1, 31], [-24, -24, -23.9, -23.9])[0])
    assert f"about {round(side, -2):,.0f} wide" in finding(of["elevation"], "resolution").message


def test_the_kruger_tables_and_features(reference_data, rows):
    herds = rows("kruger/elephant*")
    assert (len(herds), len(herds["herdId"].unique()), herds.column_names[0]) == (7501, 907, "lat")
    assert herds["isLeading"][:2].to_pylist() == [True, False]
    waters = inspect(next(reference_data.glob("kruger/merged*")))
    assert (waters.geometry_types["MultiPoint"], waters.rows) == (232, 232 + 7394)
    assert rows("kruger/merged*")["FUTURE"].to_pylist().count("To close") == 93
    trees = rows("kruger/tree*")["species"].to_pylist()
    assert (len(trees), trees.count("sb")) == (6554, 107)
    points = rows("kruger/waterpoints*.shp")
    assert inspect(reference_data / "kruger" / "waterpoints_zambatis_2011.shp").crs == "EPSG:32736"
    assert (len(points), points["CURRENT"].to_pylist().count("Open")) == (514, 246)
    assert "Bromvoël" in points.to_pylist()[36].values()


def test_the_kruger_grids(reference_data):
    shade = inspect(reference_data / "kruger" / "gis_raster_shade.zip")
    assert (shade.width, shade.height, shade.min, shade.max) == (255, 703, 1, 100)
    biomass = inspect(reference_data / "kruger" / "gis_raster_biomass_ts.zip")
    assert (biomass.frames, biomass.max, biomass.min >= 0) == (121, 2_697_068_228, True)
    assert inspect(reference_data / "kruger" / "elevation_etopo1.asc").cell_size == (0.1, 0.1)


@pytest.mark.parametrize(
    ("name", "rows", "frames", "readings"),
    [
        ("prec_2018.zip", 365, 12, {"2018-01-31": 82.7, "2018-02-01": 178.5}),
        ("temp_min_2010-18.zip", 108, 108, {"2010-01-01": 20.8}),
    ],
)
def test_a_stack_has_each_reading_at_its_date(reference_data, tmp_path, name, rows, frames, readings):
    with imported(Source(reference_data / "kruger" / name, ReadOptions()), tmp_path) as stack:
        assert (len(stack.timeline.times), len(set(stack.frames))) == (rows, frames)
        assert stack.bounds[1::2] == pytest.approx((-25.17, -24.0), abs=0.05)
        cell = cell_numbers(stack, np.array([31.6]), np.array([-24.983]))
        for day, value in readings.items():
            frame = stack.frames[stack.timeline.times.searchsorted(np.datetime64(day))]
            assert stack.window(frame, slice(0, stack.height), slice(0, stack.width)).flat[cell[0]] == pytest.approx(
                value, abs=0.05
            )


def test_the_weather(rows):
    rain, temperature, station = rows("weather/PRCPTOT*"), rows("weather/tas*"), rows("weather/KMSO.csv")
    assert (len(rain), str(rain["time"][0].as_py())) == (16_071, "1980-01-01 11:30:00")
    assert (len(temperature), temperature["tas"].null_count, temperature["time"][0].as_py().year) == (
        23_743,
        7672,
        1959,
    )
    assert (len(station), station.column_names[1]) == (341, "Coord_Sys(PROJCS,GEOGCS)")
    assert station["date_time"][0].as_py().isoformat() == "2018-06-21T02:30:00+00:00"


def test_the_population(rows):
    persons, tours, places = rows("population/*persons*"), rows("population/*tours*"), rows("population/places*")
    assert (len(persons), len(rows("population/*households*")), len(tours), len(places)) == (4405, 2000, 5778, 29_143)
    assert len({*tours["origin"].to_pylist(), *tours["destination"].to_pylist()}) == 190
    assert persons["school_zone_id"][0].as_py() == -1
    assert rows("population/*persons*", nodata=-1)["school_zone_id"][0].as_py() is None
    assert places["place_id"].null_count == 0


def test_the_fire_data(reference_data):
    forest, elevation = (inspect(reference_data / "fire" / name) for name in ("Forest.asc", "elevation.asc"))
    assert (forest.width, forest.height, forest.cell_size, forest.crs) == (357, 223, (100, 100), None)
    assert (357 * 223 - forest.valid_cells, elevation.bounds) == (324, forest.bounds)
    assert inspect(reference_data / "fire" / "fbp_lookup_table.csv").fields[:2] == ["grid_value", "export_value"]
    assert inspect(reference_data / "fire" / "Weather.csv", time="datetime").period[0].hour == 13
    heights, fuel = (inspect(reference_data / "fire" / "example_lcp.tif", band=band) for band in (1, 4))
    assert (heights.bands, heights.cell_size, heights.crs) == (8, (30, 30), "EPSG:32611")
    assert fuel.max <= 204 < heights.min
