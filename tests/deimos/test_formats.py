"""Workbooks, text with geometries or units, GPS and GIS formats, and GRIB."""

import shutil
import zipfile
from datetime import date

import fiona
import numpy as np
import pandas as pd
import pytest
import rasterio
import rasterio.shutil
import shapely
import xlwt
from affine import Affine

from deimos.options import ReadOptions
from deimos.plausibility import offers
from life_engine.base.errors import UserError
from tests.deimos.files import finding, inspect, written
from tests.deimos.probing import WithRaster, WithVector, period, reads

ROWS = [{"name": "Bromvoël", "day": "2018-03-04", "mm": 1.234}, {"name": "Satara", "day": "2018-03-05", "mm": 7.0}]
SQUARES = [shapely.box(31, -25, 32, -24), shapely.box(32, -25, 33, -24)]
KRUGER = period("2020-01-01", "2020-01-02", crs="EPSG:4326", bounds=(31, -25, 33, -24))
DRIVERS = {"gml": "GML", "fgb": "FlatGeobuf", "tab": "MapInfo File", "mif": "MapInfo File", "gdb": "OpenFileGDB"}


def zones(path):
    schema = {"geometry": "Polygon", "properties": {"name": "str:20", "n": "int32"}}
    encoding = {"encoding": "cp1252"} if path.suffix in (".tab", ".mif") else {}
    with fiona.open(path, "w", DRIVERS[path.suffix[1:]], schema, "EPSG:4326", layer="zones", **encoding) as file:
        for n, (shape, row) in enumerate(zip(SQUARES, ROWS, strict=True), 1):
            file.write({"geometry": shape.__geo_interface__, "properties": {"name": row["name"], "n": n}})
    return path


def test_an_old_excel_workbook_and_an_open_document(tmp_path):
    book = xlwt.Workbook()
    sheet, as_date = book.add_sheet("Rain"), xlwt.easyxf(num_format_str="DD/MM/YYYY")
    for column, name in enumerate(ROWS[0]):
        sheet.write(0, column, name)
        for number, row in enumerate(ROWS, 1):
            sheet.write(number, column, *([date.fromisoformat(row[name]), as_date] if name == "day" else [row[name]]))
    book.save(tmp_path / "a.xls")
    pd.DataFrame(ROWS).assign(day=[date(2018, 3, 4), date(2018, 3, 5)]).to_excel(tmp_path / "a.ods", index=False)
    assert inspect(tmp_path / "a.xls").preview == inspect(tmp_path / "a.ods").preview == ROWS
    with pytest.raises(UserError, match="If it is text or a web page"):
        inspect(written(tmp_path, "b.xls", "<html><table></table></html>"))


def test_an_open_document_cannot_repeat_a_cell_without_end(tmp_path):
    cell = '<t:table-cell t:number-columns-repeated="9999" t:value-type="float"/>'
    with zipfile.ZipFile(tmp_path / "a.ods", "w") as archive:
        archive.writestr(
            "content.xml",
            f'<t:table xmlns:t="t"><t:table-row t:number-rows-repeated="999999">{cell}</t:table-row></t:table>',
        )
    with pytest.raises(UserError, match="999,999 x 9,999 cells"):
        inspect(tmp_path / "a.ods")


@pytest.mark.parametrize("spelling", ["wkt", "ewkt", "hex"])
def test_a_column_of_geometries(tmp_path, spelling):
    texts = {"wkt": [each.wkt for each in SQUARES], "ewkt": [f"SRID=4326;{each.wkt}" for each in SQUARES]}
    texts["hex"] = shapely.to_wkb(shapely.set_srid(SQUARES, 4326), hex=True, include_srid=True)
    path = written(
        tmp_path, "a.csv", pd.DataFrame({"n": [1, 2, 3], "the geom": [*texts[spelling], None]}).to_csv(index=False)
    )
    options = finding(offers(inspect(path), ReadOptions()), "positions").remedies[0].options
    options |= {"crs": "EPSG:4326"} if spelling == "wkt" else {}
    assert reads(tmp_path, KRUGER, (path, options), [(31.5, -24.5), (32.5, -24.5)], WithVector, value="n").tolist() == [
        [1, 2]
    ]
    assert (inspect(path, **options).fields, inspect(path, **options).null_geometries) == (["n"], 1)


def test_a_geometry_that_is_cut_short_or_nested_without_end_names_its_row(tmp_path):
    for text in ("POLYGON ((0 0, 1 0, 1", "GEOMETRYCOLLECTION (" * 50_000 + "POINT (0 0)" + ")" * 50_000):
        with pytest.raises(UserError, match=r'row 3: ".*" in "g" is not a geometry'):
            inspect(written(tmp_path, "a.csv", f'g;n\nPOINT (0 0);1\n"{text}";2\n'), wkt="g")


@pytest.mark.parametrize("ending", DRIVERS)
def test_the_formats_of_other_gis_give_their_polygons(tmp_path, ending):
    (folder := tmp_path / "parts").mkdir()
    path, points = zones(folder / f"zones.{ending}"), [(31.5, -24.5), (32.5, -24.5)]
    for each in (path, tmp_path / shutil.make_archive(tmp_path / "zones", "zip", folder)):
        assert reads(tmp_path, KRUGER, each, points, WithVector, value="n").tolist() == [[1, 2]]
        assert {row["name"] for row in inspect(each).preview} == {"Bromvoël", "Satara"}


def test_a_geodatabase_that_was_zipped_from_within(tmp_path):
    assert inspect(tmp_path / shutil.make_archive(tmp_path / "inner", "zip", zones(tmp_path / "zones.gdb"))).rows == 2


def test_a_gpx_file_has_its_waypoints_and_tracks(tmp_path):
    point = '<trkpt lat="-24.{0}" lon="31.{0}"><time>2020-01-01T0{0}:00:00Z</time>'
    point += "<extensions><x:t><x:hr>9{0}</x:hr></x:t></extensions></trkpt>"
    track = f"<trk><name>Herd 1</name><trkseg>{point.format(1)}{point.format(2)}</trkseg></trk>"
    start = '<gpx xmlns="http://www.topografix.com/GPX/1/1" xmlns:x="x">'
    path = written(
        tmp_path, "a.gpx", f'{start}<wpt lat="-24" lon="31"><name>Camp</name><ele>270.5</ele></wpt>{track}</gpx>'
    )
    layers = inspect(path).layers
    assert (list(layers), layers["waypoints"].preview) == (
        ["waypoints", "tracks", "track_points"],
        [{"name": "Camp", "ele": 270.5}],
    )
    assert (layers["tracks"].geometry_types, layers["tracks"].bounds) == ({"LineString": 1}, (31.1, -24.2, 31.2, -24.1))
    assert layers["track_points"].preview[1] == {"track": "Herd 1", "time": "2020-01-01T02:00:00+00:00", "hr": 92}


@pytest.mark.parametrize("ending", ["gpx", "gml", "fgb", "mif", "gdb", "grib", "xls", "ods"])
def test_a_file_that_is_something_else_cannot_make_gdal_read_another(tmp_path, ending):
    other = written(tmp_path, "other.csv", "a,b\n4711,1\n")
    written(tmp_path, "a.mid", "1\n")
    layer = f'<OGRVRTLayer name="other"><SrcDataSource>{other}</SrcDataSource></OGRVRTLayer>'
    layer = f'<OGRVRTDataSource xmlns:gml="http://www.opengis.net/gml">{layer}</OGRVRTDataSource>'
    for start in ("", {"mif": "Version 300\n", "fgb": "fgb\x03fgb\x01"}.get(ending, "<!-- gml -->")):
        with pytest.raises(UserError, match=rf"a\.{ending}"):
            inspect(written(tmp_path, f"a.{ending}", start + layer))


def test_gml_s_schemas_links_and_entities_are_not_followed(tmp_path):
    path, other = zones(tmp_path / "zones.gml"), written(tmp_path, "other.txt", "4711")
    text, schema = path.read_text(), path.with_suffix(".xsd")
    schema.write_text(schema.read_text().replace('name="n"', 'name="renamed"'))
    path.write_text(text.replace(" zones.xsd", f" {schema}"))
    assert inspect(path).fields[-2:] == ["name", "n"]
    faults = {
        "has a DOCTYPE": text.replace("?>", f'?><!DOCTYPE a [<!ENTITY e SYSTEM "{other}">]>', 1).replace(
            "Satara", "&e;"
        ),
        "which is not a code": text.replace("urn:ogc:def:crs:EPSG::4326", str(other)),
    }
    for cause, changed in faults.items():
        with pytest.raises(UserError, match=cause):
            inspect(written(tmp_path, "zones.gml", changed))


def test_a_mapinfo_view_is_refused_and_a_missing_part_is_named(tmp_path):
    path = zones(tmp_path / "zones.tab")
    view = f'!table\n!version 100\nOpen Table "{path}" Hide\nCreate View a As\nSelect * From zones\n'
    with pytest.raises(UserError, match="name other files"):
        inspect(written(tmp_path, "a.tab", view))
    path.with_suffix(".id").unlink()
    with pytest.raises(UserError, match=r"needs its \.dat, \.map, \.id"):
        inspect(path)
    assert inspect(written(tmp_path, "b.tab", "a\tb\n1\t2\n")).preview == [{"a": 1, "b": 2}]


@pytest.mark.parametrize("last", ["Total,,10.5", "Summe:,,10.5", ",,10.5", "TOTAL"])
def test_a_last_row_of_totals_is_left_out(tmp_path, last):
    path = written(
        tmp_path,
        "a.csv",
        "id,day,mm\n" + "".join(f"{n},2018-03-1{n},{mm}\n" for n, mm in enumerate([1, 2, 3, 4.5])) + last,
    )
    found = inspect(path, time="day")
    assert (found.rows, [each.type for each in found.columns], found.columns[2].max) == (
        4,
        ["integer", "time", "number"],
        4.5,
    )
    (left_out,) = found.findings
    assert inspect(path, **left_out.remedies[0].options).rows == 5


def test_a_last_row_is_kept_unless_something_shows_that_it_holds_totals(tmp_path):
    path = written(tmp_path, "a.csv", "id,mm\n1,1\n2,2\n3,3\n,7\n")
    assert (inspect(path).rows, inspect(path, totals_row=True).rows) == (4, 3)


def test_units_in_cells_are_read_and_converted(tmp_path):
    text = "rain;temp;house;share;when\n1,5 mm;20°C;12a;5%;1st\n2 cm;68 °F;14a;10 %;2nd\n"
    text += "3mm;-1,5 °C;7a;7,5%;3rd\n4;NA;9a;0%;4th\n"
    found = inspect(path := written(tmp_path, "a.csv", text))
    assert {each.name: each.unit for each in found.columns} == {
        "rain": "mm",
        "temp": "°C",
        "house": None,
        "share": "%",
        "when": None,
    }
    assert [row["rain"] for row in found.preview] == [1.5, 20, 3, 4]
    assert [row["temp"] for row in found.preview[:3]] == pytest.approx([20, 20, -1.5])
    assert inspect(path, **found.findings[0].remedies[0].options).preview[0]["rain"] == "1,5 mm"


def test_a_row_of_units_may_have_only_one(tmp_path):
    found = inspect(written(tmp_path, "a.csv", "date,lon,rain\n,-,mm\n2018-03-01,31.5,1.5\n2018-03-02,31.5,2\n"))
    assert (found.rows, found.columns[2].type, found.findings[0].remedies[0].options) == (
        2,
        "number",
        {"units": {"rain": "mm"}},
    )


def grib(path, messages, size=1):
    """Each message is a value, and GDAL's options for its template. The cells have `size` degrees."""
    for value, options in messages:
        shape = {"width": 360, "height": 4, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
        with (
            rasterio.MemoryFile() as memory,
            memory.open(driver="GTiff", transform=Affine(size, 0, 0, 0, -size, 2 * size), **shape) as file,
        ):
            file.write(np.full((1, 4, 360), value, np.float32) * np.where(np.arange(360) < 180, 1, 2))
            issued = "CENTER=98 SUBCENTER=0 MASTER_TABLE=2 SIGNF_REF_TIME=1 "
            issued += "REF_TIME=2020-01-01T00:00:00Z PROD_STATUS=0 TYPE=1"
            rasterio.shutil.copy(
                file, path, "GRIB", IDS=issued, APPEND_SUBDATASET=path.exists(), INPUT_UNIT="K", **options
            )
    return path


def test_each_message_of_grib_keeps_its_own_grid(tmp_path):
    def at(quantity):
        return {"PDS_PDTN": 0, "PDS_TEMPLATE_ASSEMBLED_VALUES": f"0 {quantity} 2 0 0 0 0 1 0 103 0 2 255 0 0"}

    coarse, fine = grib(tmp_path / "a.grib2", [(1, at(0))]), grib(tmp_path / "b.grib2", [(3, at(0)), (5, at(6))], 0.5)
    (path := tmp_path / "both.grib2").write_bytes(coarse.read_bytes() + fine.read_bytes())
    area = period("2020-01-01", "2020-01-02", crs="EPSG:4326", bounds=(100, 0, 101, 1), cell_size=1)
    found = {name: reads(tmp_path, area, (path, {"layer": name}), model=WithRaster)[0] for name in inspect(path).layers}
    assert found == {"TMP grid 1": 1, "TMP grid 2": 6, "DPT": 10}


def test_a_reduced_grid_of_grib_is_refused_as_such(tmp_path):
    data = bytearray(grib(tmp_path / "a.grib2", [(1, {})]).read_bytes())
    width = data.index((360).to_bytes(4) + (4).to_bytes(4))
    data[width : width + 4] = b"\xff" * 4
    (path := tmp_path / "reduced.grib2").write_bytes(data)
    with pytest.raises(UserError, match="has a reduced grid"):
        inspect(path)


def test_grib_gives_its_quantities_in_their_own_units_and_differences_its_accumulations(tmp_path):
    def warm(hour):
        return {"PDS_PDTN": 0, "PDS_TEMPLATE_ASSEMBLED_VALUES": f"0 0 2 0 0 0 0 1 {hour} 103 0 2 255 0 0"}

    def wet(hour):
        end = f"2020 1 {1 + hour // 24} {hour % 24} 0 0"
        return {
            "PDS_PDTN": 8,
            "PDS_TEMPLATE_ASSEMBLED_VALUES": f"1 8 2 0 0 0 0 1 0 1 0 0 255 0 0 {end} 1 0 1 2 1 {hour} 255 0",
        }

    rain = [(total, wet(hour)) for hour, total in ((12, 1), (24, 3), (36, 7), (48, 15))]
    path = grib(tmp_path / "a.grib2", [*((280 + hour, warm(hour)) for hour in (0, 12, 24, 36)), *rain])
    layers, points = inspect(path).layers, [(0.5, 0.5), (-0.5, 0.5)]
    assert {name: (each.unit, each.series) for name, each in layers.items()} == {
        "TMP": ("K", None),
        "APCP": ("kg/(m^2)", "running_total"),
    }
    area = period("2020-01-01", "2020-01-03", crs="EPSG:4326", bounds=(-1, 0, 1, 1))
    assert reads(tmp_path, area, (path, {"layer": "TMP"}), points).T.tolist() == [[286, 310], [572, 620]]
    assert reads(tmp_path, area, (path, {"layer": "APCP"}), points).T.tolist() == [[3, 12], [6, 24]]
