"""Seams, long edges, coordinate systems, masks, boundaries and counts."""

import json

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
import rasterio
import shapely
from affine import Affine
from pyproj import CRS, Transformer
from pyproj.transformer import TransformerGroup

from deimos.distortion import worst_scale
from deimos.projection import parse_crs
from life_engine.base.errors import UserError
from tests.deimos.climate import DAYS, LAT, LON, netcdf
from tests.deimos.files import compiled, features, finding, grid, inspect, written
from tests.deimos.probing import WithRaster, WithVector, period, reads

ONE_DAY = period("2001-01-01", "2001-01-02")
OLD_BRAZIL = "+proj=utm +zone=23 +south +ellps=intl"


def moved(source, target, x, y):
    return Transformer.from_crs(source, target, always_xy=True).transform(x, y)


def tiff(path, cells, transform, crs=None, **more):
    cells = np.asarray(cells)
    with rasterio.open(path, "w", "GTiff", *cells.shape[::-1], 1, crs, transform, cells.dtype, **more) as file:
        file.write(cells, 1)
    return path


def around(crs, lon, lat, radius, cell_size):
    x, y = np.round(moved(4326, crs, lon, lat))
    return {"crs": crs, "bounds": (x - radius, y - radius, x + radius, y + radius), "cell_size": cell_size}


def centres(area):
    (west, south, east, north), size = area["bounds"], area["cell_size"]
    return np.meshgrid(np.arange(west + size / 2, east, size), np.arange(north - size / 2, south, -size))


def codes(compilation):
    return [each.code for each in compilation.manifest.findings]


@pytest.mark.parametrize("method", ["nearest", "bilinear", "average", "sum"])
@pytest.mark.parametrize(
    "area",
    [
        around("EPSG:27700", 0, 52, 2e5, 5e4),
        around("EPSG:32760", 180, -17, 2e5, 5e4),
        around("EPSG:3413", 0, 90, 4e5, 1e5),
        {"crs": "EPSG:4326", "bounds": (176, -20, 184, -12), "cell_size": 2},
    ],
    ids=["Greenwich", "Fiji", "the pole", "degrees past 180"],
)
def test_a_global_grid_has_no_seam(tmp_path, area, method):
    def field(lon, lat):
        return 5 + np.cos(np.radians(lat)) * np.sin(np.radians(lon) * 20)

    found = []
    for west in (-180, 0, 90):
        lon, lat = west + np.arange(720) / 2, 89.75 - np.arange(360) / 2
        path = tiff(
            tmp_path / f"{west}.tif", field(lon, lat[:, None]), Affine(0.5, 0, west - 0.25, 0, -0.5, 90), "EPSG:4326"
        )
        found.append(compiled(tmp_path, area, g=(path, {"resampling": method})).raster("g"))
    np.testing.assert_allclose(found[:2], found[1:], rtol=1e-6, equal_nan=False)
    if method != "sum":
        np.testing.assert_allclose(found[0], field(*moved(area["crs"], 4326, *centres(area))), atol=0.09)


def test_a_regional_grid_is_found_in_either_turn_of_longitude(tmp_path):
    area, cells = around("EPSG:32601", -178, 52, 1e5, 5e4), np.tile(np.arange(20.0), (10, 1))
    for west in (170, -190):
        path = tiff(tmp_path / f"{west}.tif", cells, Affine(1, 0, west, 0, -1, 57), "EPSG:4326")
        found = compiled(tmp_path, area, g=(path, {"resampling": "bilinear", "categorical": False})).raster("g")
        np.testing.assert_allclose(found, moved(32601, 4326, *centres(area))[0] % 360 - 170.5, atol=0.05)


@pytest.mark.parametrize("method", ["bilinear", "average", "sum", "mode"])
def test_the_grids_of_a_stack_are_resampled_as_each_is_alone(tmp_path, method):
    values = np.random.default_rng(0).integers(0, 50, (4, 30, 30)).astype(np.float32)
    values[values < 5] = np.nan
    axes = {"lat": ("lat", 49 + np.arange(30) / 20, LAT), "lon": ("lon", 8.2 + np.arange(30) / 20, LON)}
    area, options = (
        period("2001-01-01", "2001-01-05", **around("EPSG:32632", 9, 49.7, 4e4, 8e3)),
        {"resampling": method},
    )
    stack = netcdf(tmp_path / "all.nc", time=("time", np.arange(4.0), DAYS), **axes, v=("time lat lon", values))
    alone = {
        f"g{n}": (netcdf(tmp_path / f"{n}.nc", **axes, v=("lat lon", each)), options) for n, each in enumerate(values)
    }
    compilation = compiled(tmp_path, area, stack=(stack, options), **alone)
    np.testing.assert_allclose(
        compilation.stack("stack").values, [compilation.raster(name) for name in alone], rtol=1e-12
    )


def test_a_long_edge_bends_to_within_a_metre(tmp_path):
    path = features(tmp_path, (shapely.box(-111, 41, -104, 45), {"n": 1}), (shapely.box(-116, 45, -104, 49), {"n": 2}))
    lon = np.linspace(-109.5, -105.5, 9)
    points = np.column_stack(moved(4326, 32613, np.tile(lon, 2), np.repeat([45 - 2e-5, 45 + 2e-5], 9)))  # 2 m away
    area = ONE_DAY | {"crs": "EPSG:32613", "bounds": (1e5, 48e5, 5e5, 52e5), "cell_size": 1e4}
    assert reads(tmp_path, area, path, points, WithVector, value="n")[0].tolist() == [1] * 9 + [2] * 9


def test_shapes_of_the_whole_earth_do_not_fold_over_the_scenario(tmp_path):
    world = [shapely.box(-180, -60, 180, -10), shapely.box(-160, -20, -140, 20), shapely.box(-180, -10, 180, 80)]
    path, area = (
        features(tmp_path, *((shape, {"n": n}) for n, shape in enumerate(world))),
        around("EPSG:32736", 31, -24, 1e4, 1e3),
    )
    assert compiled(tmp_path, area, g=path).table("g").attributes["n"].to_pylist() == [0]
    assert reads(tmp_path, ONE_DAY | area, path, model=WithVector, value="n + 5").tolist() == [5]


def test_a_crs_is_kept_as_it_is_given(tmp_path):
    x, y = 333_000.0, 7_395_000.0
    geo = {"primary_column": "g", "columns": {"g": {"encoding": "WKB", "crs": CRS(OLD_BRAZIL).to_json_dict()}}}
    pq.write_table(
        pa.table({"g": [shapely.Point(x, y).wkb]}, metadata={"geo": json.dumps(geo)}), tmp_path / "a.parquet"
    )
    text = written(tmp_path, "a.csv", f"x,y\n{x},{y}\n"), {"x": "x", "y": "y", "crs": OLD_BRAZIL}
    compilation = compiled(
        tmp_path, around("EPSG:32723", -46.6, -23.5, 2e4, 100), text=text, parquet=tmp_path / "a.parquet"
    )
    for name in ("text", "parquet"):
        place = compilation.table(name).places.select(["x", "y"]).to_pylist()[0]
        assert tuple(place.values()) == pytest.approx(moved(CRS(OLD_BRAZIL), 32723, x, y), abs=0.01)
    assert (inspect(text[0], **text[1]).crs, codes(compilation)) == (OLD_BRAZIL, ["datum", "datum"])
    assert inspect(text[0], **text[1] | {"crs": CRS(32723).to_wkt("WKT1_ESRI")}).crs == "EPSG:32723"


def test_a_datum_shift_that_is_coarser_than_a_cell_is_named(tmp_path):
    places = written(tmp_path, "a.csv", "x,y\n36.8,-1.3\n"), {"x": "x", "y": "y", "crs": "EPSG:4210"}
    accuracy = min(each.accuracy for each in TransformerGroup(4210, 4326).transformers if each.accuracy > 0)
    fine, coarse = (
        compiled(tmp_path, around("EPSG:32737", 36.8, -1.3, 2e3, size), a=places) for size in (accuracy / 2, 100)
    )
    assert '"Arc 1960" to "World Geodetic System 1984' in finding(fine.manifest.findings, "datum").message
    assert codes(coarse) == []


@pytest.mark.parametrize(("lat", "size"), [(53.5, "1.68 times too long"), (10, "1.02 times too long")])
def test_a_crs_that_distorts_distances_is_named_with_a_better_one(tmp_path, lat, size):
    area = around("EPSG:3857", 10, lat, 1e3, 100)
    message = finding(compiled(tmp_path, area).manifest.findings, "scenario").message
    assert size in message
    assert 'crs = "EPSG:32632"' in message
    assert codes(compiled(tmp_path, around("EPSG:32632", 10, lat, 1e5, 1e3))) == []
    assert worst_scale(parse_crs("EPSG:2263"), around("EPSG:2263", -74, 40.7, 1e4, 1)["bounds"]) == pytest.approx(
        1, abs=1e-3
    )  # in feet


def test_a_mask_beside_a_raster_is_its_no_data(tmp_path):
    with (
        rasterio.Env(GDAL_TIFF_INTERNAL_MASK=False),
        rasterio.open(tiff(tmp_path / "g.tif", np.uint8([[0, 3]]), Affine(1, 0, 0, 0, -1, 1)), "r+") as file,
    ):
        file.write_mask(np.array([[False, True]]))
    area, points = ONE_DAY | {"bounds": (0, 0, 2, 1)}, [(0.5, 0.5), (1.5, 0.5)]
    np.testing.assert_array_equal(reads(tmp_path, area, tmp_path / "g.tif", points, WithRaster), [[np.nan, 3]])
    written(tmp_path, "g.tif.msk", '<VRTDataset rasterXSize="2" rasterYSize="1"><VRTRasterBand band="1"/></VRTDataset>')
    with pytest.raises(UserError, match=r"g\.tif\.msk is not a GTiff file"):
        inspect(tmp_path / "g.tif")
    (tmp_path / "g.tif.msk").unlink()
    assert reads(tmp_path, area, tmp_path / "g.tif", points, WithRaster).tolist() == [[0, 3]]


def test_a_boundary_whose_inside_is_0(tmp_path):
    def inside(rows, **options):
        path = written(tmp_path, "b.asc", grid(rows).replace("cellsize 1", "cellsize 1\nnodata_value -9"))
        compilation = compiled(tmp_path, {"boundary": "b"}, b=(path, options))
        return int(compilation.mask().sum()), [each for each in compilation.manifest.findings if each.code == "inside"]

    assert inside([[-9, 0, 0], [-9, 0, -9]]) == (3, [])
    assert inside([[0, 1, 1], [0, 1, 0]]) == (3, [])
    count, (doubt,) = inside(mixed := [[-9, 0, 0], [-9, 0, 2]])
    assert (count, [inside(mixed, **each.options) for each in doubt.remedies]) == (1, [(4, []), (3, []), (1, [])])
    assert inside([[1, 1, 1], [1, 0, 1], [1, 1, 1]])[1][0].remedies[1].options == {"inside": 0}


def test_a_scenario_can_have_the_very_cells_of_its_boundary(tmp_path):
    cells = np.random.default_rng(0).integers(1, 9, (5, 7)).astype(np.int16)
    path = tiff(tmp_path / "b.tif", cells, Affine(100, 0, 457_937.5, 0, -100, 5_716_012.5), "EPSG:32611")
    compilation = compiled(tmp_path, {"boundary": "b", **dict(inspect(path).own_grid)}, b=path)
    assert (compilation.raster("b").tolist(), codes(compilation)) == (cells.tolist(), [])
    other = compiled(tmp_path, {"boundary": "b", "crs": "EPSG:32611", "cell_size": 250}, b=path).manifest.findings
    assert "cell_size = 100 and origin = [457937.5, 5716012.5]" in finding(other, "scenario").message
    in_degrees = inspect(tiff(tmp_path / "c.tif", cells, Affine(0.001, 0, 31, 0, -0.001, -24), "EPSG:4326")).own_grid
    assert dict(in_degrees) == {"crs": "EPSG:32736", "cell_size": 110, "origin": None}


@pytest.mark.parametrize("cell_size", [30, 80, 200])
def test_people_are_neither_lost_nor_made_once_a_finding_is_followed(tmp_path, cell_size):
    people = np.random.default_rng(0).poisson(3, (60, 60)).astype(np.float32)
    path = tiff(tmp_path / "g.tif", people, Affine(1 / 1200, 0, 8.975, 0, -1 / 1200, 49.725), "EPSG:4326")
    area = around("EPSG:32632", 9, 49.7, 3600, cell_size)
    doubt = finding(compiled(tmp_path, area, g=path).manifest.findings, "counts")
    kept, dismissed = (compiled(tmp_path, area, g=(path, each.options)) for each in doubt.remedies)
    assert np.nansum(kept.raster("g")) == pytest.approx(people.sum(), rel=1e-6)
    np.testing.assert_array_equal(compiled(tmp_path, area, g=(path, {"counts": True})).raster("g"), kept.raster("g"))
    assert "counts" not in codes(kept) + codes(dismissed) + codes(compiled(tmp_path, area, g=(path, {"unit": "m"})))


def test_a_sum_is_exact_where_the_scenario_cuts_the_raster_and_between_tiles(tmp_path, monkeypatch):
    monkeypatch.setattr("deimos.sampling._TILE_SIDE", 32)
    path = tiff(tmp_path / "g.tif", np.ones((200, 200)), Affine(1 / 1200, 0, 6.9, 0, -1 / 1200, 49.8), "EPSG:4326")
    area = around("EPSG:32632", 6.98, 49.72, 2400, 50)
    outline = shapely.transform(
        shapely.box(*area["bounds"]).segmentize(50), lambda x, y: moved(32632, 4326, x, y), interleaved=False
    )
    cells = compiled(tmp_path, area, g=(path, {"counts": True})).raster("g")
    assert (cells.sum(), cells.min()) == (
        pytest.approx(outline.area * 1200**2, rel=1e-4),
        pytest.approx(cells.max(), rel=0.01),
    )
