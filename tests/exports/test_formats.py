import csv
import io

import fiona
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from life_engine.base.errors import UserError
from services.downloads.formats import Rows, export
from services.files import Files


def made(tmp_path, table, format, crs=None):
    return b"".join(export(Files(tmp_path), Rows("found", table.to_reader(3), crs), format).blocks)


def test_text_stays_text_in_a_spreadsheet_and_numbers_stay_numbers(tmp_path):
    formulas = ["=1+1", "+1", "-1", "@SUM(A1)", "\t=1", "  =1", "\N{FULLWIDTH EQUALS SIGN}1"]
    harmless = ['say "hi", then\ngo', "Bromvoël", "a;=1", "1-1"]
    table = pa.table({"=name": pa.array(formulas + harmless).dictionary_encode(), "n": range(-11, 0)})
    text = made(tmp_path, table, "csv").decode()
    header, *rows = csv.reader(io.StringIO(text, newline=""))
    assert header == ["'=name", "n"]
    assert [name for name, _ in rows] == [f"'{each}" for each in formulas] + harmless
    assert [int(n) for _, n in rows] == list(range(-11, 0))
    assert '"a;=1"' in text  # for spreadsheets that split at semicolons


def test_no_rows_are_still_a_file_with_its_columns(tmp_path):
    table = pa.table({"x": [1.0], "y": [2.0]}).slice(0, 0)
    assert made(tmp_path, table, "csv") == b"x,y\n"
    assert pq.read_table(io.BytesIO(made(tmp_path, table, "parquet"))).equals(table)
    with fiona.BytesCollection(made(tmp_path, table, "gpkg")) as layer:
        assert (len(layer), list(layer.schema["properties"])) == (0, ["x", "y"])


def test_parquet_comes_in_several_blocks_and_reads_back(tmp_path):
    table = pa.table({"id": np.arange(300_000)})
    blocks = list(export(Files(tmp_path), Rows("found", table.to_reader(50_000)), "parquet").blocks)
    assert len([block for block in blocks if len(block) > 10_000]) == 2
    assert pq.read_table(io.BytesIO(b"".join(blocks))).equals(table)


def test_a_geopackage_keeps_fields_that_are_named_like_its_own_columns(tmp_path):
    table = pa.table({"x": [1.5, 3.0], "y": [2.5, 4.0], "fid": [7, 7], "geom": ["a", "b"], "X": [True, False]})
    with fiona.BytesCollection(made(tmp_path, table, "gpkg", "EPSG:32736")) as layer:
        assert layer.crs.to_epsg() == 32736
        first, second = layer
    assert (first.geometry.coordinates, second.geometry.coordinates) == ((1.5, 2.5), (3.0, 4.0))
    assert dict(first.properties) == {"x": 1.5, "y": 2.5, "fid": 7, "geom": "a", "X_": True}
    assert list((tmp_path / "scratch").iterdir()) == []


def test_a_geopackage_needs_places(tmp_path):
    with pytest.raises(UserError, match="needs rows with x and y"):
        made(tmp_path, pa.table({"tick": [1]}), "gpkg")
