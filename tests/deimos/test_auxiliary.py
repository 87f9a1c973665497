"""A raster's .aux.xml is read as GDAL reads it, and leads to no other file."""

import gzip

import numpy as np
import pytest
import rasterio
from affine import Affine
from pyproj import CRS

from deimos.sources import source_hash
from tests.deimos.files import finding, grid, inspect, written

CELLS = np.array([[0, 2, 3], [4, 5, 9]], np.uint8)
PLACE = Affine(30, 0, 350_000, 0, -30, 7_240_000)
BAND = '<PAMRasterBand band="1"><NoDataValue>9.00000000000000E+00</NoDataValue></PAMRasterBand>'


def pam(text):
    return f"<PAMDataset>{text}</PAMDataset>"


def write(path, driver, **facts):
    with rasterio.open(path, "w", driver, 3, 2, 1, dtype="uint8", **facts) as file:
        file.write(CELLS, 1)
    return path


def test_what_gdal_writes_beside_an_image_is_read(tmp_path):
    read = inspect(write(tmp_path / "a.png", "PNG", crs="EPSG:32736", transform=PLACE, nodata=9))
    assert (tmp_path / "a.png.aux.xml").is_file()
    assert (read.crs, read.bounds) == ("EPSG:32736", (350_000, 7_239_940, 350_090, 7_240_000))
    assert (read.max, read.findings) == (5, [])


def test_it_replaces_what_a_geotiff_says_as_in_gdal(tmp_path):
    path = write(tmp_path / "a.tif", "GTiff", crs="EPSG:32735", transform=PLACE, nodata=0)
    band = BAND.replace("</PAM", "<Offset>10</Offset><Scale>0.5</Scale><UnitType>mm</UnitType></PAM")
    place = "<GeoTransform> 4.0e+05, 1.0e+01, 0, 7.3e+06, 0, -1.0e+01</GeoTransform>"
    written(tmp_path, "a.tif.aux.xml", pam(f"<SRS>{CRS(32736).to_wkt('WKT1_GDAL')}</SRS>{place}{band}"))
    read = inspect(path)
    with rasterio.open(path) as file:
        values = file.read(1, masked=True) * file.scales[0] + file.offsets[0]
        assert (read.crs, read.bounds, read.unit) == (str(file.crs), tuple(file.bounds), file.units[0])
    assert (read.min, read.max) == (values.min(), values.max()) == (10, 12.5)
    assert {each.code for each in read.findings} == {"sidecar", "stated_crs"}


@pytest.mark.parametrize("name", ["a.asc", "a.asc.gz"])
def test_arcgis_names_the_crs_in_its_own_way(tmp_path, name):
    text = grid(CELLS.tolist(), 31, -25).encode()
    path = written(tmp_path, name, gzip.compress(text) if name.endswith("gz") else text)
    system = f"<SpatialReference><WKT>{CRS(4326).to_wkt('WKT1_ESRI')}</WKT></SpatialReference>"
    esri = f'<Metadata domain="xml:ESRI" format="xml"><GeodataXform>{system}</GeodataXform></Metadata>'
    written(tmp_path, f"{name.upper()}.AUX.XML", pam(esri + BAND))
    read = inspect(path)
    assert (read.crs, read.max, read.valid_cells) == ("EPSG:4326", 5, 5)


def test_only_what_is_read_changes_the_hash(tmp_path):
    path = written(tmp_path, "a.asc", grid([[1]]))
    alone = source_hash(path)
    statistics = '<PAMRasterBand band="1"><Metadata><MDI key="STATISTICS_MEAN">1</MDI></Metadata></PAMRasterBand>'
    written(tmp_path, "a.asc.aux.xml", pam(statistics))
    assert source_hash(path) == alone
    written(tmp_path, "a.asc.aux.xml", pam(BAND))
    assert source_hash(path) != alone


@pytest.mark.parametrize(
    ("text", "code", "message"),
    [
        (pam("<SRS>OTHER</SRS>"), "stated_crs", "not used"),
        (pam("<SRS>+proj=longlat +nadgrids=OTHER</SRS>"), "stated_crs", "refers to another file"),
        ('<!DOCTYPE a [<!ENTITY e SYSTEM "OTHER">]>' + pam("<SRS>&e;</SRS>"), "sidecar", "DOCTYPE"),
        ("<PAMDataset><SRS>EPSG:43", "sidecar", "line 1"),
        (pam("<GeoTransform>1, 0, 0, 1, 0, 0</GeoTransform>"), "sidecar", "GeoTransform"),
        (pam('<GCPList><GCP Pixel="0" Line="0" X="1" Y="2"/></GCPList>'), "sidecar", "control points"),
    ],
)
def test_what_cannot_be_used_is_reported_and_not_followed(tmp_path, text, code, message):
    write(tmp_path / "a.tif", "GTiff", transform=PLACE)
    written(tmp_path, "a.tif.aux.xml", text.replace("OTHER", str(written(tmp_path, "other.prj", "EPSG:4326"))))
    read = inspect(tmp_path / "a.tif")
    assert read.crs is None
    assert message in finding(read.findings, code).message
