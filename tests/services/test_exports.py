"""Exports of a real run on two ranks, read back with other libraries and compared with the closed form."""

from datetime import datetime

import fiona
import numpy as np
import pandas as pd
import pytest
import rasterio

from mars.client import ApiError
from tests.services.herds import WALKERS


def places(tick):
    return sorted((x + speed * tick, y) for x, y, speed in WALKERS)


def test_every_format_of_rows_holds_the_same_agents(herds, tmp_path):
    csv, parquet, gpkg = (
        herds.client.export(herds.run, tmp_path / f"a.{e}", "walkers") for e in ("csv", "parquet", "gpkg")
    )
    with fiona.open(gpkg) as layer:
        assert sorted(feature.geometry.coordinates for feature in layer) == places(10)
        features = pd.DataFrame([dict(feature.properties) for feature in layer])
    for table in (pd.read_csv(csv), pd.read_parquet(parquet), features):
        assert list(table) == ["tick", "time", "id", "x", "y", "speed", "walked", "sex"]
        assert list(table["id"]) == sorted(table["id"])
        assert sorted(zip(table["x"], table["y"], table["speed"], strict=True)) == [
            (x + 10 * v, y, v) for x, y, v in sorted(WALKERS, key=lambda w: w[0] + 10 * w[2])
        ]
        assert (set(table["sex"]), set(pd.to_datetime(table["time"]))) == ({"BULL"}, {pd.Timestamp("2020-01-11")})


def test_fields_times_and_an_area_select_rows(herds):
    when = {"start": datetime(2020, 1, 3), "end": "2020-01-06T02:00:00+02:00"}
    found = herds.client.agents(herds.run, "walkers", ["speed"], bounds=(7.5, 40, 21, 100), **when)
    assert list(found) == ["tick", "time", "id", "x", "y", "speed"]
    expected = [(t, x + v * t, v) for t in range(2, 6) for x, y, v in WALKERS if 7.5 <= x + v * t <= 21 and y >= 40]
    assert sorted(zip(found["tick"], found["x"], found["speed"], strict=True)) == sorted(expected)
    assert herds.client.agents(herds.run, "walkers", bounds=(90, 90, 99, 99)).shape == (0, 8)
    indicators = herds.client.indicators(herds.run, first_tick=3, last_tick=5)
    assert list(indicators["distance"]) == [3.75 * tick for tick in (3, 4, 5)]


def test_a_geotiff_counts_agents_or_sums_up_a_field_in_the_right_cells(herds, tmp_path):
    with rasterio.open(herds.client.export(herds.run, tmp_path / "n.tif", "walkers", first_tick=0)) as tiff:
        assert (tiff.count, tiff.res, tuple(tiff.bounds)) == (11, (10, 10), (0, 0, 100, 100))
        for tick in (0, 10):
            expected = np.zeros((10, 10))
            for x, y in places(tick):
                expected[tiff.index(x, y)] += 1
            assert np.array_equal(tiff.read(tick + 1), expected)
    for statistic, both in {"mean": 0.75, "sum": 1.5, "min": 0.5, "max": 1.0}.items():
        selection = {"fields": ["speed"], "tick": 0, "bounds": "1,41,19,100", "statistic": statistic}
        with rasterio.open(herds.client.export(herds.run, tmp_path / "v.tif", "walkers", **selection)) as tiff:
            assert (tuple(tiff.bounds), tiff.descriptions) == ((0, 40, 20, 100), (f"{statistic} of speed, tick 0",))
            values = [value for (value,) in tiff.sample([(5, 95), (15, 45), (5, 45)])]
            assert values == pytest.approx([both, 2.0, 0 if statistic == "sum" else np.nan], nan_ok=True)


def test_a_grid_indicator_is_a_geotiff_too(herds, tmp_path):
    selection = {"first_tick": 9, "bounds": (10, 30, 40, 100)}
    grid = herds.client.export(herds.run, tmp_path / "grid.tif", fields=["crowding"], **selection)
    counted = herds.client.export(herds.run, tmp_path / "agents.tif", "walkers", **selection)
    with rasterio.open(grid) as first, rasterio.open(counted) as second:
        assert (first.transform, first.read().sum()) == (second.transform, 6)
        assert np.array_equal(first.read(), second.read())
    assert list(pd.read_csv(herds.client.export(herds.run, tmp_path / "all.csv"))) == ["tick", "time", "distance"]


@pytest.mark.parametrize(
    ("file", "selection", "message"),
    [
        ("a.csv", {"layer": "walker"}, 'Did you mean "walkers"'),
        ("a.csv", {"layer": "walkers", "fields": ["sped"]}, 'Did you mean "speed"'),
        (
            "a.csv",
            {"layer": "walkers", "start": "2021-01-01"},
            r"Choose from tick 0 \(2020-01-01 00:00:00\) to tick 10",
        ),
        ("a.csv", {"layer": "walkers", "bounds": "0,0,nan,1"}, "finite numbers"),
        ("a.csv", {"bounds": "0,0,1,1"}, "describes the whole scenario"),
        ("a.tif", {"layer": "walkers", "cell_size": 0.001}, "larger cell_size"),
        ("a.tif", {"layer": "walkers", "fields": ["sex"]}, "not a number"),
        ("a.tif", {"layer": "walkers", "bounds": "200,0,300,9"}, "outside the scenario"),
        ("a.tif", {}, "Choose a layer"),
        ("a.gpkg", {}, "Choose a layer"),
    ],
)
def test_a_wrong_selection_is_explained_and_leaves_no_file(herds, tmp_path, file, selection, message):
    with pytest.raises(ApiError, match=message):
        herds.client.export(herds.run, tmp_path / file, **selection)
    assert list(tmp_path.iterdir()) == []
