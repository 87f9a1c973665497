"""Findings on datasets against a scenario, and what their remedies do."""

import json

import numpy as np
import pytest
import shapely

from deimos.compilation import Invalid
from tests.deimos.files import compiled, finding, grid, inspect, written

PARK = {"crs": "EPSG:32736", "bounds": (300e3, 7250e3, 350e3, 7300e3), "cell_size": 10e3}
PLANE = {"bounds": (0, 0, 4, 1)}


def refused(folder, scenario, **datasets):
    with pytest.raises(Invalid) as caught:
        compiled(folder, scenario, **datasets)
    (error,) = [each for each in caught.value.findings if each.severity == "error"]
    return error


def series(folder, times, **options):
    return written(folder, "rain.csv", "t,mm\n" + "".join(f"{time},1\n" for time in times)), {"time": "t"} | options


@pytest.mark.parametrize(
    "wrong",
    [
        {"x": "lat", "y": "lon", "crs": "EPSG:4326"},
        {"x": "lon", "y": "lat"},
        {"x": "lon", "y": "lat", "crs": "EPSG:32736"},
    ],
)
def test_swapped_axes_and_a_missing_or_wrong_crs_are_mended_by_their_remedy(tmp_path, wrong):
    path = written(tmp_path, "a.csv", "lon,lat\n31.2,-24.5\n")
    cure = refused(tmp_path, PARK, a=(path, wrong)).remedies[0].options
    assert compiled(tmp_path, PARK, a=(path, wrong | cure)).table("a").places["x"][0].as_py() == pytest.approx(
        317_614, abs=99
    )


def test_a_geojson_with_latitude_first_or_in_metres_is_noticed(tmp_path):
    path = written(
        tmp_path, "a.geojson", json.dumps({"type": "LineString", "coordinates": [[-24.5, 31.2], [-24.6, 31.3]]})
    )
    cure = refused(tmp_path, PARK, a=path).remedies[0].options
    assert compiled(tmp_path, PARK, a=(path, cure)).dataset("a").rows == 1
    path.write_text(json.dumps({"type": "Point", "coordinates": [317_614, 7_289_227]}))
    assert "are not degrees" in finding(inspect(path).findings, "degrees").message
    assert refused(tmp_path, PARK, a=path).remedies[0].options == {"crs": "EPSG:32736"}


def test_metres_that_do_not_fit_their_crs_are_noticed_without_a_scenario(tmp_path):
    path = written(tmp_path, "a.csv", "e,n\n317614,7289227\n")
    swapped = inspect(path, x="n", y="e", crs="EPSG:32736")
    assert finding(swapped.findings, "degrees").remedies[0].options == {"x": "e", "y": "n"}
    assert inspect(path, x="e", y="n", crs="EPSG:32736").warnings == []


def test_an_invalid_polygon_is_counted_and_repaired(tmp_path):
    bow_tie = {"type": "Polygon", "coordinates": [[[0, 0], [4, 1], [4, 0], [0, 1], [0, 0]]]}
    compilation = compiled(tmp_path, PLANE, a=written(tmp_path, "a.geojson", json.dumps(bow_tie)))
    assert finding(compilation.manifest.findings, "invalid_geometry").message.startswith("1 of 1")
    assert shapely.area(compilation.polygons("a").shapes).tolist() == [2]


def test_a_line_that_misses_the_boundary_is_counted(tmp_path):
    lines = [[[0, 0], [1, 1]], [[8, 8], [9, 9]], [[20, 20], [21, 21]]]
    features = [{"type": "Feature", "geometry": {"type": "LineString", "coordinates": each}} for each in lines]
    path = written(tmp_path, "a.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    compilation = compiled(tmp_path, {"polygon": [(0, 0), (10, 0), (0, 10)]}, a=path)
    dropped, kept = (each.message for each in compilation.manifest.findings)
    assert "left out. The first is row 3" in dropped
    assert "kept as they lie within its bounds. The first is row 2" in kept
    assert compilation.table("a").places["row"].to_pylist() == [1, 2]


def test_nodata_is_declared_counted_and_filled(tmp_path):
    path = written(tmp_path, "a.asc", grid([[5, -9999, -9999, 8]]))
    declared = finding(compiled(tmp_path, PLANE, a=path).manifest.findings, "nodata").remedies[0].options
    coverage = finding(compiled(tmp_path, PLANE, a=(path, declared)).manifest.findings, "coverage")
    assert coverage.message.startswith("2 of the scenario's 4 cells (50.0%)")
    filled = [compiled(tmp_path, PLANE, a=(path, declared | each.options)).raster("a") for each in coverage.remedies]
    assert [cells.tolist() for cells in filled] == [[[5, 5, 8, 8]], [[5, 0, 0, 8]]]


def test_a_fine_raster_is_resampled_as_chosen_and_classes_are_never_averaged(tmp_path):
    path = written(tmp_path, "a.asc", grid([[1] * 4, [1] * 4, [1, 1, 9, 1], [9] * 4], size=0.25))
    cell = {"bounds": (0, 0, 1, 1)}
    remedies = finding(compiled(tmp_path, cell, a=path).manifest.findings, "resolution").remedies
    values = {
        r.options["resampling"]: compiled(tmp_path, cell, a=(path, r.options)).raster("a").item() for r in remedies
    }
    assert values == pytest.approx({"mode": 1, "average": 3.5, "sum": 56})
    assert finding(compiled(tmp_path, cell, a=(path, {"resampling": "average"})).manifest.findings, "classes")
    assert refused(tmp_path, cell, a=(path, {"resampling": "average", "categorical": True})).code == "classes"


def test_a_series_must_cover_the_period_and_its_gaps_are_listed(tmp_path):
    days = [f"2020-01-{day:02}" for day in (*range(1, 10), *range(15, 26))]
    error = refused(tmp_path, PLANE, a=series(tmp_path, days))
    assert "covers 2020-01-01 to 2020-01-25, not 2020-01-01 to 2020-02-01" in error.message
    manifest = compiled(tmp_path, PLANE, a=series(tmp_path, days, **error.remedies[0].options)).manifest
    assert "the longest is 6 d from 2020-01-09" in finding(manifest.findings, "gaps").message
    assert [(first.day, last.day) for first, last in manifest.footprints["a"].gaps] == [(9, 15)]
    monthly = compiled(tmp_path, PLANE, a=series(tmp_path, ["2020-01-01", "2020-02-01"])).manifest
    assert "31 d apart, and a step is 1 d" in finding(monthly.findings, "interval").message


def test_times_are_put_on_the_scenarios_clock(tmp_path):
    def hours(times, zone, **options):
        table = compiled(tmp_path, PLANE | {"timezone": zone}, a=series(tmp_path, times, fill="hold", **options)).table(
            "a"
        )
        return [moment.hour for moment in table.places["time"].to_pylist()]

    assert hours(["2020-01-01T00:00Z", "2020-01-01T03:00+01:00"], "Africa/Johannesburg") == [2, 4]
    autumn = [f"2020-10-25 0{hour}:00" for hour in (1, 2, 2, 3)]
    assert hours(autumn, "UTC", timezone="Europe/Berlin") == [23, 0, 1, 2]
    assert hours(["2020-01-01 05:00"], "UTC", text_columns=["t"]) == [5]
    with pytest.raises(Invalid, match="outside the years 1 to 9999"):
        hours(["0001-01-01 00:30", "2020-01-01 00:00"], "UTC", timezone="Europe/Berlin")


def test_a_compilation_keeps_its_provenance_and_doubts_an_unknown_unit(tmp_path):
    path = written(tmp_path, "a.asc", grid([[1, 2, 3, 4]]))
    compilation = compiled(tmp_path, PLANE, a=(path, {"unit": "bucketfuls"}))
    origin = compilation.dataset("a")
    assert (origin.source, origin.unit, len(origin.source_hash)) == ("a.asc", "bucketfuls", 64)
    assert "bucketfuls" in finding(compilation.manifest.findings, "unit").message
    with pytest.raises(ValueError, match="read-only"):
        np.copyto(compilation.raster("a"), 0)
