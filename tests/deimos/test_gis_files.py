"""Rasters, vectors and archives, and the files that must not be followed."""

import gzip
import json
import sqlite3
import zipfile

import fiona
import h5py
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import shapely
from PIL import Image
from scipy.io import netcdf_file

from deimos.archives import decompress, unpack
from life_engine.base.errors import UserError
from tests.deimos.files import compiled, finding, grid, inspect, written
from tests.harness import mars

KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Folder><name>Pans</name>
<Placemark><name>Bromvoël</name><ExtendedData><Data name="depth"><value>1.5</value></Data></ExtendedData>
<Point><coordinates> 31.5, -24,0 </coordinates></Point></Placemark>
<Placemark><Polygon><outerBoundaryIs><LinearRing><coordinates>31,-25 32,-25 32,-24.5 31,-25</coordinates>
</LinearRing></outerBoundaryIs></Polygon></Placemark></Folder></kml>"""


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


def write_points(path, name="Bromvoël", **options):
    schema = {"geometry": "Point", "properties": {"name": "str", "x": "int"}}
    with fiona.open(path, "w", schema=schema, crs="EPSG:4326", **options) as file:
        file.write({"geometry": {"type": "Point", "coordinates": (31, -24)}, "properties": {"name": name, "x": 7}})
        file.write({"geometry": None, "properties": {"name": "lost", "x": 8}})
    return path


@pytest.mark.parametrize(("name", "encoding"), [("Bromvoël", "cp1252"), ("Bromvoël", "utf-8"), ("Москва", "cp1251")])
def test_a_shapefile_keeps_its_letters_without_a_cpg_and_in_any_case(tmp_path, name, encoding):
    write_points(tmp_path / "a.shp", name, encoding=encoding)
    (tmp_path / "a.cpg").unlink()
    for part in list(tmp_path.iterdir()):
        part.rename(tmp_path / ("a!.SHP" if part.suffix == ".shp" else f"A!{part.suffix.title()}"))
    found = inspect(tmp_path / "a!.SHP")
    assert (found.preview[0], found.crs, found.bounds) == ({"name": name, "x": 7}, "EPSG:4326", (31, -24, 31, -24))
    assert finding(found.findings, "null_geometry").message == "1 of 2 rows have no geometry."


@pytest.mark.parametrize("ending", [".shp", ".dbf", ".shx"])
def test_a_shapefile_that_is_cut_short_is_refused(tmp_path, ending):
    part = write_points(tmp_path / "a.shp").with_suffix(ending)
    part.write_bytes(part.read_bytes()[:-8])
    with pytest.raises(UserError, match=r"cut short|2 rows for 1 shapes"):
        inspect(tmp_path / "a.shp")


def test_kml_kmz_and_geoparquet(tmp_path):
    for path in (written(tmp_path, "a.kml", KML), zipped(tmp_path / "a.kmz", {"doc.kml": KML, "files/pin.png": b"x"})):
        found = inspect(path)
        assert found.preview[0] == {"name": "Bromvoël", "folder": "Pans", "depth": 1.5}
        assert (found.geometry_types, found.bounds) == ({"Point": 1, "Polygon": 1}, (31, -25, 32, -24))
    geo = {"primary_column": "shape", "columns": {"shape": {"encoding": "WKB"}}}
    table = pa.table({"n": [1], "shape": [shapely.Point(31, -24).wkb]}, metadata={"geo": json.dumps(geo)})
    pq.write_table(table, tmp_path / "a.parquet")
    found = inspect(tmp_path / "a.parquet")
    assert (found.crs, found.fields, found.bounds) == ("EPSG:4326", ["n"], (31, -24, 31, -24))


def test_the_command_lists_a_collections_layers_and_reads_one(tmp_path):
    for layer in ("pans", "dams"):
        write_points(tmp_path / "a.gpkg", layer, layer=layer)
    found = json.loads(mars("inspect", tmp_path / "a.gpkg", "--json").stdout)
    assert (found["kind"], found["layers"]["dams"]["preview"][0]["name"]) == ("collection", "dams")
    assert "column 'x': integer, 7 to 8" in mars("inspect", tmp_path / "a.gpkg", "--layer", "Pans").stdout
    both = zipped(tmp_path / "a.zip", {"a.gpkg": (tmp_path / "a.gpkg").read_bytes(), "b.asc": grid([[1]])})
    assert inspect(both, layer="a/dams").rows == 2


@pytest.mark.parametrize(("calendar", "second"), [("standard", "2020-02-29"), ("noleap", "2020-03-01")])
def test_a_netcdf_variable_is_a_stack_with_its_dates_scale_and_fill(tmp_path, calendar, second):
    with netcdf_file(tmp_path / "a.nc", "w") as file:
        axes = {"time": ([0, 59], "days since 2020-1-1 0:0:0"), "lat": ([0.5, 1.5], "degrees_north")}
        for name, (values, unit) in (axes | {"lon": ([357.5, 358.5, 359.5], "degrees_east")}).items():
            file.createDimension(name, len(values))
            axis = file.createVariable(name, "d", (name,))
            axis[:], axis.units = values, unit
        file.variables["time"].calendar = calendar
        for name in ("rain", "wind"):
            variable = file.createVariable(name, "h", ("time", "lat", "lon"))
            variable[:] = np.arange(12).reshape(2, 2, 3)
            variable.scale_factor, variable._FillValue, variable.units = 0.5, np.int16(5), "mm"
    assert list(inspect(tmp_path / "a.nc").layers) == ["rain", "wind"]
    found = inspect(tmp_path / "a.nc", layer="rain")
    assert (found.frames, found.unit, found.crs, str(found.period[1].date())) == (2, "mm", "EPSG:4326", second)
    area = {"crs": "EPSG:4326", "bounds": (-3, 0, 0, 2)}
    stack = compiled(tmp_path, area, rain=(tmp_path / "a.nc", {"layer": "rain"})).stack("rain")
    np.testing.assert_array_equal(stack.values[0], [[1.5, 2, np.nan], [0, 0.5, 1]])


def test_a_stack_names_the_row_of_a_grid_that_it_lacks_or_that_differs(tmp_path):
    members = {"s/1.asc": grid([[1]]), "s/2.ASC": grid([[3]]), "__MACOSX/s/._1.asc": "litter", "s/readme.txt": "Hello"}
    index = "file,date\n2.asc,2020-01-20\n1.asc,2020-01-01\n"
    stack = zipped(tmp_path / "a.zip", members | {"s/index.csv": index})
    assert compiled(tmp_path, {"bounds": (0, 0, 1, 1)}, a=stack).stack("a").values.ravel().tolist() == [1, 3]
    with pytest.raises(UserError, match=r'row 4 names "3\.asc"'):
        inspect(zipped(tmp_path / "a.zip", members | {"index.csv": index + "3.asc,2020-02-01\n"}))
    with pytest.raises(UserError, match="different grids"):
        inspect(zipped(tmp_path / "a.zip", members | {"index.csv": index, "s/2.ASC": grid([[3]], west=5)}))


def test_an_image_is_placed_by_its_world_file_or_says_that_it_is_not(tmp_path):
    Image.fromarray(np.array([[1, 2]], np.uint8)).save(tmp_path / "a.png")
    assert finding(inspect(tmp_path / "a.png").findings, "unplaced")
    written(tmp_path, "A.PGW", "0,5\r\n0\r\n0\r\n-0,5\r\n10,25\r\n19,75\r\n".encode("utf-16"))
    assert inspect(tmp_path / "a.png").bounds == (10, 19.5, 11, 20)


@pytest.mark.parametrize(
    "ending", ["tif", "png", "nc", "shp", "gpkg", "geojson", "kml", "asc", "vrt", "parquet", "xlsx"]
)
def test_a_file_cannot_make_gdal_read_another(tmp_path, ending):
    cells, rows = written(tmp_path, "other.asc", grid([[4711]])), written(tmp_path, "other.csv", "a,b\n4711,1\n")
    written(tmp_path, "a.shx", b"")
    source = f"<SrcDataSource>{rows}</SrcDataSource>"
    band = f"<SimpleSource><SourceFilename>{cells}</SourceFilename></SimpleSource>"
    for text in (
        f'<VRTDataset rasterXSize="1" rasterYSize="1"><VRTRasterBand band="1">{band}</VRTRasterBand></VRTDataset>',
        f'<OGRVRTDataSource><OGRVRTLayer name="other">{source}</OGRVRTLayer></OGRVRTDataSource>',
    ):
        with pytest.raises(UserError, match=rf"a\.{ending}"):
            inspect(written(tmp_path, f"a.{ending}", text))


def test_links_to_other_files_are_refused_or_not_followed(tmp_path):
    other = written(tmp_path, "other.prj", "EPSG:4326")
    link = json.dumps({"type": "link", "properties": {"href": str(other)}})
    for key in ("crs", r"\u0043rs"):
        with pytest.raises(UserError, match="as a link"):
            inspect(written(tmp_path, "a.geojson", f'{{"type": "Point", "coordinates": [0, 0], "{key}": {link}}}'))
    with pytest.raises(UserError, match="refers to another file"):
        inspect(written(tmp_path, "a.asc", grid([[1]])), crs=f"+proj=longlat +nadgrids={other}")
    entity = f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{other}">]><kml><Placemark><name>&e;</name></Placemark></kml>'
    with pytest.raises(UserError, match="is not KML"):
        inspect(written(tmp_path, "a.kml", entity))
    database = sqlite3.connect(write_points(tmp_path / "a.gpkg"))
    database.execute("CREATE VIRTUAL TABLE words USING fts5(text)")
    database.close()
    with pytest.raises(UserError, match="virtual tables"):
        inspect(tmp_path / "a.gpkg")


def test_a_netcdf_4_file_is_read_unless_it_keeps_values_elsewhere(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["rain"] = [[1.0, 2.0], [3.0, 6.0]]
        for axis, (name, unit) in enumerate({"lat": b"degrees_north", "lon": b"degrees_east"}.items()):
            file[name] = [0.5, 1.5]
            file[name].attrs["units"] = np.bytes_(unit)
            file[name].make_scale(name)
            file["rain"].dims[axis].attach_scale(file[name])
    found = inspect(tmp_path / "a.nc")
    assert (found.mean, found.bounds) == (3, (0, 0, 2, 2))
    with h5py.File(tmp_path / "a.nc", "a") as file:
        file.create_dataset("other", (2, 2), "u1", external=[(written(tmp_path, "other.txt", "4711"), 0, 4)])
    with pytest.raises(UserError, match="can name other files"):
        inspect(tmp_path / "a.nc")


def test_a_geojson_feature_that_gdal_skips_is_counted(tmp_path):
    point = {"geometry": {"type": "Point", "coordinates": [0, 0]}, "properties": {}}
    text = json.dumps(
        {"type": "FeatureCollection", "features": [{"type": each} | point for each in ("Feature", "Featur")]}
    )
    assert "2 geometries, but only 1" in finding(inspect(written(tmp_path, "a.json", text)).findings, "skipped").message


@pytest.mark.parametrize("name", ["../a.asc", "/a.asc", "..\\a.asc", "C:\\a.asc"])
def test_a_path_cannot_escape_its_archive(tmp_path, name):
    with pytest.raises(UserError, match="outside the zip"):
        unpack(zipped(tmp_path / "a.zip", {name: "x"}), tmp_path / "in" / "here")
    assert [path.name for path in tmp_path.iterdir()] == ["a.zip"]


def test_input_past_a_limit_is_refused(tmp_path):
    with pytest.raises(UserError, match="more than 999 bytes"):
        unpack(zipped(tmp_path / "a.zip", {"a.csv": "0" * 1000}), tmp_path, 999)
    with pytest.raises(UserError, match="more than 999 bytes"):
        decompress(written(tmp_path, "a.csv.gz", gzip.compress(b"0" * 1000)), tmp_path / "a.csv", 999)
    with pytest.raises(UserError, match="more than 500,000,000"):
        inspect(written(tmp_path, "a.asc", grid([[1]]).replace("ncols 1", "ncols 999999999999")))
    with pytest.raises(UserError, match='row 2, column 1: "x" is not a number'):
        inspect(written(tmp_path, "a.asc", grid([[1, 2], ["x", 4]])))
