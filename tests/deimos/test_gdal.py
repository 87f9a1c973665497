"""Vector files that GDAL by itself reads wrongly, or in part, without a word."""

import contextlib
import json
import sqlite3
import struct

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio.raw
import pytest
import shapely

from life_engine.base.errors import UserError
from tests.deimos.files import finding, inspect, written

POINTS = shapely.to_wkb(shapely.points([[31, -24], [32, -24]]))
HALF_CIRCLE = struct.pack("<BII6d", 1, 8, 3, 30, -24, 31, -23, 32, -24)


def layer(path, shapes=POINTS, key="fid", **columns):
    options = {"FID": key, "SPATIAL_INDEX": "NO"} if path.suffix == ".gpkg" else {}
    kind = "Point" if shapes is POINTS else "Unknown"
    cells = [np.array(values) for values in columns.values()]
    pyogrio.raw.write(path, shapes, cells, list(columns), geometry_type=kind, crs="EPSG:4326", layer_options=options)
    return path


def features(folder, *members, **options):
    point = {"type": "Feature", "properties": {"n": 1}, "geometry": {"type": "Point", "coordinates": [31, -24]}}
    collection = {"type": "FeatureCollection", "features": [point | each for each in members]}
    return inspect(written(folder, "a.geojson", json.dumps(collection)), **options)


def replaced(path, old, new):
    path.write_bytes(path.read_bytes().replace(old, new))


@pytest.mark.parametrize("ids", [[42, 17], [0, 1], ["w42", "w17"], [-1, 5]])
def test_the_ids_of_geojson_features_are_a_column(tmp_path, ids):
    found = features(tmp_path, *({"id": each} for each in ids), feature_ids=True)
    assert (found.preview, found.findings) == ([{"id": each, "n": 1} for each in ids], [])


def test_numeric_ids_that_are_left_out_are_offered(tmp_path):
    remedies = finding(features(tmp_path, {"id": 42}).findings, "ids").remedies
    settled = [features(tmp_path, {"id": 42}, **each.options) for each in remedies]
    assert [(each.fields, each.findings) for each in settled] == [(["id", "n"], []), (["n"], [])]


def test_no_id_is_made_up(tmp_path):
    some = features(tmp_path, {"id": 42}, {})
    assert (some.fields, finding(some.findings, "ids").severity) == (["n"], "warning")
    inner = features(tmp_path, {"properties": {"owner": {"id": 7}}})
    assert (inner.fields, inner.findings) == (["owner"], [])


@pytest.mark.parametrize(
    ("key", "values", "kept"), [("tree", [1, 2], True), ("fid", [17, 42], True), ("fid", [1, 2], False)]
)
def test_a_geopackage_s_key_is_a_column_unless_it_only_numbers_the_rows(tmp_path, key, values, kept):
    found = inspect(layer(tmp_path / "a.gpkg", key=key, height=[1.5, 2.5], **{key: values}))
    assert found.preview[1] == ({key: values[1]} if kept else {}) | {"height": 2.5}


@pytest.mark.parametrize(("column", "value"), [("height", "n/a"), ("height", "42,5"), ("age", 2.5)])
def test_a_geopackage_s_cell_of_the_wrong_type_is_refused(tmp_path, column, value):
    path = layer(tmp_path / "a.gpkg", height=[1.5, 2.5], age=[3, 4])
    with contextlib.closing(sqlite3.connect(path)) as database, database:
        database.execute(f"UPDATE a SET {column} = ? WHERE fid = 2", [value])
    with pytest.raises(UserError, match=f'"{value}" in {column} of a is no'):
        inspect(path)


def test_a_dbf_s_decimal_commas_are_read_and_its_original_is_left_alone(tmp_path):
    path = layer(tmp_path / "a.shp", name=np.array(["a,b", "c"], object), height=[1.25, 42.5])
    replaced(dbf := path.with_suffix(".dbf"), b"42.5", b"42,5")
    assert inspect(path).preview == [{"name": "a,b", "height": 1.25}, {"name": "c", "height": 42.5}]
    assert b"42,5" in dbf.read_bytes()


@pytest.mark.parametrize("text", ["n/a", "4,5"])
def test_text_among_a_dbf_s_whole_numbers_is_refused(tmp_path, text):
    path = layer(tmp_path / "a.shp", age=[1, 425])
    replaced(path.with_suffix(".dbf"), b"425", text.encode())
    with pytest.raises(UserError, match=f'a.dbf, row 2: "{text}" in age is not a number'):
        inspect(path)


def test_curves_are_straightened_in_a_geopackage_and_refused_elsewhere(tmp_path):
    found = inspect(layer(tmp_path / "a.gpkg", np.array([HALF_CIRCLE], object), n=[1]))
    assert (found.geometry_types, found.bounds) == ({"LineString": 1}, pytest.approx((30, -24, 32, -23), abs=1e-3))
    assert finding(found.findings, "curves").severity == "warning"
    geo = {"primary_column": "shape", "columns": {"shape": {"encoding": "WKB"}}}
    pq.write_table(pa.table({"shape": [HALF_CIRCLE]}, metadata={"geo": json.dumps(geo)}), tmp_path / "a.parquet")
    with pytest.raises(UserError, match="has curves"):
        inspect(tmp_path / "a.parquet")
