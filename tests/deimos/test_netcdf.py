"""NetCDF by the CF conventions, as agents read it."""

import zipfile
from datetime import datetime

import numpy as np
import pytest
from pyproj import CRS, Transformer

from deimos.formats.netcdf import grids
from life_engine.base.errors import UserError
from tests.deimos.climate import DAYS, IN_DEGREES, LAT, LON, netcdf, uniform
from tests.deimos.files import compiled, finding, inspect
from tests.deimos.probing import WithRaster, period, reads

AXES = {"lat": ("lat", [0.5, 1.5], LAT), "lon": ("lon", [0.5, 1.5], LON)}
CORNERS = [(0.5, 0.5), (1.5, 0.5), (0.5, 1.5), (1.5, 1.5)]
ONE_DAY = period("2001-01-01", "2001-01-02")
MONTH_STARTS = np.cumsum([0, 31, 28, 31, 30, 31, 30, 31, 31, 30, 31, 30, 31])
HOURS = {"units": "hours since 2001-01-01"}
NAN = np.nan


def zipped(path, *files):
    with zipfile.ZipFile(path, "w") as archive:
        for file in files:
            archive.write(file, file.name)
    return path


@pytest.mark.parametrize(
    ("stored", "attributes", "expected"),
    [
        (np.float32([1, -99.9, 1e20, 4]), {"_FillValue": np.float32(1e20), "missing_value": -99.9}, [1, NAN, NAN, 4]),
        (np.float32([1, -1, -2, 4]), {"missing_value": np.float32([-1, -2])}, [1, NAN, NAN, 4]),
        (np.float32([1, -9, 3, 4]), {"missing_value": "-9.f"}, [1, NAN, 3, 4]),
        (np.float32([0, -1, 101, 100]), {"valid_min": 0.0, "valid_max": 100.0}, [0, NAN, NAN, 100]),
        (np.float32([0, -1, 101, 100]), {"valid_min": 0.0}, [0, NAN, 101, 100]),
        (np.int16([0, -1, 101, 100]), {"valid_range": np.int16([0, 100]), "scale_factor": 2.0}, [0, NAN, NAN, 200]),
        (np.int16([0, -1, 101, 50]), {"valid_range": np.float32([0, 100]), "scale_factor": 2.0}, [0, NAN, NAN, 100]),
        (np.float32([1, 2, 3, 9.969209968386869e36]), {}, [1, 2, 3, NAN]),
    ],
)
def test_every_way_to_mark_no_data(tmp_path, stored, attributes, expected):
    path = netcdf(tmp_path / "g.nc", **AXES, v=("lat lon", stored.reshape(2, 2), attributes))
    np.testing.assert_array_equal(reads(tmp_path, ONE_DAY | IN_DEGREES, path, CORNERS, WithRaster)[0], expected)


@pytest.mark.parametrize(
    ("units", "offsets", "first", "last"),
    [
        ("months since 2001-01-01", [-1.5, -0.5, 0.5], "2000-11-16 00:00:00", "2001-01-16 12:00:00"),
        ("years since 2001-01-01", [-2, -1], "1999-01-01 00:00:00", "2000-01-01 00:00:00"),
        ("days since 2001", [-1.25, 0], "2000-12-30 18:00:00", "2001-01-01 00:00:00"),
        ("hours since 1-1-1 00:00:0.0", [17531688, 17531712], "2001-01-01 00:00:00", "2001-01-02 00:00:00"),
        ("minutes since 2001-01-01T06:00:00+02:00", [0, 30], "2001-01-01 04:00:00", "2001-01-01 04:30:00"),
        ("day as %Y%m%d.%f", [20010101.5, 20010102.75], "2001-01-01 12:00:00", "2001-01-02 18:00:00"),
    ],
)
def test_times_before_the_origin_and_in_other_units(tmp_path, units, offsets, first, last):
    found = inspect(uniform(tmp_path / "g.nc", offsets, offsets, {"units": units}))
    assert tuple(map(str, found.period)) == (first, last)


def test_hours_that_32_bits_cannot_hold_exactly_are_whole_hours(tmp_path):
    days = (36_890 + np.arange(48) / 24).astype(np.float32)
    cells = np.arange(48.0)[:, None, None] * np.ones((2, 2))
    path = netcdf(
        tmp_path / "g.nc", time=("time", days, {"units": "days since 1900-01-01"}), **AXES, v=("time lat lon", cells)
    )
    assert reads(tmp_path, period("2001-01-01", "2001-01-03", "1h"), path).tolist() == list(range(48))


def test_the_days_of_a_360_day_year_keep_their_dates_and_their_sum(tmp_path):
    time = DAYS | {"calendar": "360_day"}
    path = uniform(tmp_path / "g.nc", np.arange(360) + 0.5, np.arange(360) % 30 + 1, time)
    days = reads(tmp_path, period("2001-01-01", "2001-03-03"), path)
    assert days.tolist() == [*range(1, 31), 30, *range(1, 28), 29, 1, 2]
    months = reads(tmp_path, period("2001-01-01", "2002-01-01", "1mo"), (path, {"series": "total"}))
    assert months == pytest.approx([465] * 12)


def test_a_leap_day_holds_the_day_before_where_the_calendar_has_none(tmp_path):
    path = uniform(tmp_path / "g.nc", range(365), range(365), {"units": "days since 2020-01-01", "calendar": "noleap"})
    assert reads(tmp_path, period("2020-02-27", "2020-03-03"), path).tolist() == [57, 58, 58, 59, 60]


def test_stamps_inside_a_period_are_doubted_unless_bounds_or_an_option_explain_them(tmp_path):
    middles, spring = MONTH_STARTS[:-1] + 15, period("2001-02-27", "2001-03-03")
    path = uniform(tmp_path / "g.nc", middles, range(1, 13))
    doubt = finding(inspect(path).findings, "stamp")
    assert "2001-01-16 stands for. It is taken to stand for its whole month" in doubt.message
    answers = {each.label: reads(tmp_path, spring, (path, each.options)).tolist() for each in doubt.remedies}
    assert reads(tmp_path, spring, path).tolist() == answers["It lies within its period"] == [2, 2, 3, 3]
    assert (answers["It ends its period"], answers["It is an instant"]) == ([3] * 4, [2] * 4)
    assert all(inspect(path, **each.options).findings == [] for each in doubt.remedies)
    bounded = uniform(tmp_path / "h.nc", middles, range(1, 13), bounds=np.c_[MONTH_STARTS[:-1], MONTH_STARTS[1:]])
    assert (inspect(bounded).findings, inspect(bounded).period) == ([], (datetime(2001, 1, 1), datetime(2002, 1, 1)))


@pytest.mark.parametrize("short_by", [1, 1 / 24, 1 / 86_400])
def test_bounds_that_name_the_last_day_hour_or_second_are_whole_months(tmp_path, short_by):
    bounds = np.c_[MONTH_STARTS[:-1], MONTH_STARTS[1:] - short_by]
    path = uniform(tmp_path / "g.nc", MONTH_STARTS[:-1], np.diff(MONTH_STARTS), bounds=bounds, cell_methods="time: sum")
    assert reads(tmp_path, period("2001-01-30", "2001-02-03", timezone="Asia/Tokyo"), path) == pytest.approx([1] * 4)


def test_monthly_means_are_interpolated_between_their_middles_if_asked(tmp_path):
    path = uniform(tmp_path / "g.nc", [31, 59], [0, 29.5], bounds=[[0, 31], [31, 59]], cell_methods="time: mean")
    assert reads(tmp_path, period("2001-01-20", "2001-01-23"), (path, {"fill": "linear"})) == pytest.approx([4, 5, 6])


def test_what_cell_methods_say_decides_between_sum_and_mean(tmp_path):
    def daily(**attributes):
        path = uniform(tmp_path / "g.nc", range(1, 49), [2] * 48, HOURS, np.c_[:48, 1:49], **attributes)
        return reads(tmp_path, period("2001-01-01", "2001-01-03"), path).tolist()

    assert daily(cell_methods="time: sum (interval: 1 hour)", units="mm") == [48, 48]
    assert (
        daily(cell_methods="area: sum time: mean") == daily(cell_methods="time: sum", units="mm/h") == daily() == [2, 2]
    )


@pytest.mark.parametrize("resampling", ["nearest", "bilinear"])
def test_an_accumulation_is_differenced_by_the_option_that_a_finding_offers(tmp_path, resampling):
    hourly = np.repeat([0.01, 2, 1, 0], 24)  # the second day's first hour brings more than the whole first day
    path = uniform(
        tmp_path / "g.nc", range(1, 97), hourly.reshape(4, 24).cumsum(axis=1).ravel(), HOURS, GRIB_stepType="accum"
    )
    options = finding(inspect(path).findings, "series").remedies[0].options | {"resampling": resampling}
    assert reads(tmp_path, period("2001-01-01", "2001-01-05"), (path, options)) == pytest.approx([0.24, 48, 24, 0])
    east = period("2001-01-02", "2001-01-04", timezone="Africa/Johannesburg")
    assert reads(tmp_path, east, (path, options)) == pytest.approx([0.02 + 44, 4 + 22])
    assert "each day" in finding(compiled(tmp_path, east, g=(path, options)).manifest.findings, "restarts").message


def test_sums_that_share_their_start_are_a_running_total(tmp_path):
    bounds = [[0, 12], [0, 24], [24, 36], [24, 48]]
    path = uniform(tmp_path / "g.nc", [12, 24, 36, 48], [1, 3, 4, 9], HOURS, bounds, cell_methods="time: sum")
    assert reads(tmp_path, period("2001-01-01", "2001-01-03", "12h"), path).tolist() == [1, 2, 4, 5]


def test_a_forecast_s_valid_times_count_and_not_those_of_its_issue(tmp_path):
    path = netcdf(
        tmp_path / "g.nc",
        time=("time", [0.0, 24], HOURS | {"standard_name": "forecast_reference_time"}),
        valid_time=("time step", [[0.0, 12], [24, 36]], HOURS),
        **AXES,
        v=("time step lat lon", np.arange(4.0).reshape(2, 2, 1, 1) * np.ones((2, 2)), {"coordinates": "valid_time"}),
    )
    assert reads(tmp_path, period("2001-01-01", "2001-01-03", "12h"), path).tolist() == [0, 1, 2, 3]


ROTATED = {
    "grid_mapping_name": "rotated_latitude_longitude",
    "grid_north_pole_latitude": 39.25,
    "grid_north_pole_longitude": -162.0,
}
CONIC = {
    "grid_mapping_name": "lambert_conformal_conic",
    "standard_parallel": [35.0, 65.0],
    "longitude_of_central_meridian": 10.0,
}
CONIC |= {"latitude_of_projection_origin": 52.0, "false_easting": 0.0, "false_northing": 0.0}


@pytest.mark.parametrize("resampling", ["nearest", "bilinear"])
@pytest.mark.parametrize("placed_by", ["rotated pole", "kilometres", "each cell's position"])
def test_a_grid_that_is_not_in_longitude_and_latitude(tmp_path, placed_by, resampling):
    proj = "+proj=ob_tran +o_proj=longlat +o_lat_p=39.25 +lon_0=18 +datum=WGS84"
    x, y, unit = -8 + np.arange(12) * 0.44, -3 + np.arange(10) * 0.44, "degrees"
    if placed_by == "kilometres":
        proj, unit = "+proj=lcc +lat_1=35 +lat_2=65 +lat_0=52 +lon_0=10 +datum=WGS84 +units=km", "km"
        x, y = np.arange(-300.0, 300, 50), np.arange(-400.0, 100, 50)
    lon, lat = Transformer.from_crs(CRS(proj), 4326, always_xy=True).transform(*np.meshgrid(x, y))
    variables = {"lon": ("y x", lon, LON), "lat": ("y x", lat, LAT)}
    attributes = {"coordinates": "lon lat"}
    if placed_by != "each cell's position":
        variables |= {"x": ("x", x, {"units": unit}), "y": ("y", y, {"units": unit})}
        variables["mapping"], attributes["grid_mapping"] = ("", 0, CONIC if unit == "km" else ROTATED), "mapping"
    path = netcdf(tmp_path / "g.nc", **variables, v=("y x", np.arange(10.0)[:, None] * 100 + np.arange(12), attributes))
    points = np.array([(east, north) for east in (405e3, 475e3, 565e3) for north in (5525e3, 5605e3, 5655e3)])
    area = ONE_DAY | {"crs": "EPSG:32632", "bounds": (400e3, 5500e3, 600e3, 5700e3), "cell_size": 10e3}
    found = reads(tmp_path, area, (path, {"resampling": resampling}), points, WithRaster)[0]
    across, up = Transformer.from_crs(32632, CRS(proj), always_xy=True).transform(*points.T)
    columns, rows = (across - x[0]) / (x[1] - x[0]), (up - y[0]) / (y[1] - y[0])
    exact = np.round(rows) * 100 + np.round(columns) if resampling == "nearest" else rows * 100 + columns
    np.testing.assert_allclose(found, exact, atol=0 if resampling == "nearest" else 1)


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize(
    ("lon", "wanted"),
    [
        (np.r_[0:4, 355:360], [-5, -1, 0, 3]),
        (np.r_[-180:-177, 170:180], [170, 179, 180, 182]),
        (np.r_[0:100, 250:360], [-110, -1, 0, 99]),
        (np.r_[30:391], [-1, 0, 29, 31]),
        (np.r_[313:391], [-47, -1, 0, 30]),
    ],
    ids=["cut across 0", "cut across 180", "most of the Earth", "from 30 to 390", "past 360"],
)
def test_longitudes_in_any_turn_and_on_both_sides_of_the_seam(tmp_path, lon, wanted, step):
    values = np.tile(lon[::step] % 360.0, (2, 1))
    path = netcdf(tmp_path / "g.nc", lat=AXES["lat"], lon=("lon", lon[::step] + 0.5, LON), v=("lat lon", values))
    assert inspect(path).findings == []
    area = ONE_DAY | IN_DEGREES | {"bounds": (wanted[0], 0, wanted[-1] + 1, 1)}
    found = reads(tmp_path, area, path, [(each + 0.5, 0.5) for each in wanted], WithRaster)
    assert found[0].tolist() == [each % 360 for each in wanted]


@pytest.mark.parametrize(("dimensions", "expected"), [("xdim ydim", [1, 3, 2, 4]), ("north east", [1, 2, 3, 4])])
def test_axes_that_nothing_marks_go_by_the_hint_in_their_names(tmp_path, dimensions, expected):
    axes = {name: (name, [0.5, 1.5]) for name in dimensions.split()}
    path = netcdf(tmp_path / "g.nc", **axes, v=(dimensions, [[1.0, 2], [3, 4]]))
    area = ONE_DAY | {"bounds": (0, 0, 2, 2), "cell_size": 1}
    assert reads(tmp_path, area, path, CORNERS, WithRaster).tolist() == [expected]


def test_a_curved_grid_with_a_single_time(tmp_path):
    lon, lat = np.meshgrid([0.5, 1.5], [0.5, 1.5])
    places = {"lon": ("j i", lon, LON), "lat": ("j i", lat, LAT), "time": ("", 0.0, HOURS)}
    path = netcdf(tmp_path / "g.nc", **places, v=("j i", [[1.0, 2], [3, 4]], {"coordinates": "lon lat time"}))
    area = ONE_DAY | IN_DEGREES | {"bounds": (0, 0, 2, 2)}
    assert reads(tmp_path, area, path, CORNERS, WithRaster).tolist() == [[1, 2, 3, 4]]


def test_a_grid_without_a_crs_offers_its_cells_positions_and_ends_where_they_do(tmp_path):
    lon, lat = np.meshgrid([0.5, 1.5], [0.5, 1.5])
    axes = {name: (name, [0.0, 1000.0]) for name in "xy"}
    path = netcdf(
        tmp_path / "g.nc", **axes, lon=("y x", lon, LON), lat=("y x", lat, LAT), v=("y x", [[1.0, 2], [3, 4]])
    )
    options, area = (
        finding(inspect(path).findings, "positions").remedies[0].options,
        IN_DEGREES | {"bounds": (0, 0, 3, 2)},
    )
    found = reads(tmp_path, ONE_DAY | area, (path, options), [*CORNERS, (2.5, 0.5)], WithRaster)
    np.testing.assert_array_equal(found[0], [1, 2, 3, 4, NAN])
    with pytest.raises(UserError, match="cells of differing size"):
        compiled(tmp_path, area, g=(path, options | {"resampling": "sum"}))


def _stations(layout):
    """Two stations, which read 1, 2, 3 and 10, 20, 30 on three days."""
    rain, names = np.float32([[1, 2, 3], [10, 20, 30]]), np.array([list("east"), list("west")], "S1")
    where = {
        "lon": ("station", [1.5, 0.5], LON),
        "lat": ("station", [1.0, 1.0], LAT),
        "name": ("station letter", names),
    }
    about = {"units": "mm", "cell_methods": "time: sum", "coordinates": "time lat lon name"}
    if layout == "by station":
        return where | {"time": ("time", [0.0, 1, 2], DAYS), "rain": ("station time", rain, about)}
    if layout == "by time":
        where["name"] = ("station", np.array(["east", "west"], object))
        ends = {"time": ("time", [1.0, 2, 3], DAYS | {"bounds": "edges"}), "edges": ("time nv", np.c_[:3, 1:4] * 1.0)}
        return where | ends | {"rain": ("time station", rain.T, about)}
    if layout == "padded":
        times = ("station obs", [[0.0, 1, 2, -1]] * 2, DAYS | {"_FillValue": -1.0})
        return where | {"time": times, "rain": ("station obs", np.pad(rain, ((0, 0), (0, 1))), about)}
    if layout == "counted":
        sizes = ("station", np.int32([3, 3]), {"sample_dimension": "obs"})
        return where | {"size": sizes, "time": ("obs", [0.0, 1, 2] * 2, DAYS), "rain": ("obs", rain.ravel(), about)}
    owners = ("obs", np.int32([0, 1] * 3), {"instance_dimension": "station"})
    return where | {
        "owner": owners,
        "time": ("obs", np.repeat([0.0, 1, 2], 2), DAYS),
        "rain": ("obs", rain.T.ravel(), about),
    }


@pytest.mark.parametrize("layout", ["by station", "by time", "padded", "counted", "indexed"])
def test_a_file_of_stations_needs_no_option(tmp_path, layout):
    path, points = netcdf(tmp_path / "g.nc", **_stations(layout)), [(1.4, 1), (0.6, 1)]
    found = inspect(path)
    assert (found.kind, found.rows, found.crs, found.findings) == ("vector", 6, "EPSG:4326", [])
    assert (found.preview[0]["name"], next(each.unit for each in found.columns if each.name == "rain")) == (
        "east",
        "mm",
    )
    scenario = period("2001-01-01", "2001-01-04", timezone="America/Denver", **IN_DEGREES)
    assert reads(tmp_path, scenario, path, points, value="rain").tolist() == [[1, 10], [2, 20], [3, 30]]
    assert reads(tmp_path, scenario | {"step": "3d"}, path, points, value="rain").tolist() == [[6, 60]]


def test_a_grid_of_one_cell_is_a_station(tmp_path):
    place = {"lat": ("lat", [1.0], LAT), "lon": ("lon", [1.0], LON)}
    path = netcdf(
        tmp_path / "g.nc", time=("time", [0.0, 12], HOURS), **place, t2m=("time lat lon", [[[280.0]], [[290]]])
    )
    assert reads(tmp_path, ONE_DAY | IN_DEGREES, path, value="t2m").tolist() == [285]


def test_several_files_are_one_stack_in_a_zip_or_a_folder(tmp_path):
    (folder := tmp_path / "years").mkdir()
    files = [
        uniform(folder / f"{name}.nc", MONTH_STARTS[:-1], np.arange(12) + year, {"units": f"days since {year}-01-01"})
        for name, year in (("b", 2001), ("a", 2002))
    ]
    winter = period("2001-11-01", "2002-03-01", "1mo")
    for path in (zipped(tmp_path / "g.zip", *files), folder):
        assert reads(tmp_path, winter, path).tolist() == [2011, 2012, 2002, 2003]
    assert inspect(tmp_path / "g.zip", layer="a").frames == 12
    days = [uniform(tmp_path / f"day{day}.nc", [day + 0.5], [day]) for day in range(3)]
    hours = reads(tmp_path, period("2001-01-01", "2001-01-04", "12h"), zipped(tmp_path / "days.zip", *days))
    assert hours.tolist() == [0, 0, 1, 1, 2, 2]


def test_files_that_are_not_parts_of_one_stack_say_why(tmp_path):
    first = uniform(tmp_path / "a.nc", [0, 1], [1, 1], units="K")
    for times, unit, cause in (([0, 1], "K", "overlap"), ([2, 3], "degC", 'b.nc is in "degC", and a.nc in "K"')):
        found = inspect(zipped(tmp_path / "g.zip", first, uniform(tmp_path / "b.nc", times, [2, 2], units=unit)))
        assert list(found.layers) == ["a", "b"]
        assert cause in finding(found.findings, "layer").message


@pytest.mark.parametrize("in_memory", [0, 1 << 26])
def test_a_chunk_that_spans_all_times_is_read_once(tmp_path, monkeypatch, in_memory):
    values = np.random.default_rng(0).random((40, 6, 8)).astype(np.float32)
    axes = {"lat": ("lat", np.arange(6) + 0.5, LAT), "lon": ("lon", np.arange(8) + 0.5, LON)}
    path = netcdf(
        tmp_path / "g.nc",
        time=("time", np.arange(40.0), DAYS),
        **axes,
        v=("time lat lon", values, {"chunks": (40, 4, 3)}),
    )
    monkeypatch.setattr("deimos.clipping.stack_times._BLOCK_CELLS", 100)
    monkeypatch.setattr(grids, "_KEPT_IN_MEMORY", in_memory)
    read, cells = grids._Frames._read, []
    monkeypatch.setattr(grids._Frames, "_read", lambda *given: cells.append((found := read(*given)).size) or found)
    stack = compiled(tmp_path, period("2001-01-01", "2001-02-09", bounds=(1, 1, 8, 6)), g=path).stack("g")
    np.testing.assert_array_equal(stack.values, values[:, :0:-1, 1:])
    assert sum(cells) == stack.values.size


def test_bad_files_name_their_fault(tmp_path):
    path = netcdf(tmp_path / "g.nc", "NETCDF3_CLASSIC", **AXES, v=("lat lon", np.ones((2, 2))))
    path.write_bytes(path.read_bytes()[:-8])
    faults = {
        "cut short": path,
        r'times in "days since the flood" \(standard\)': uniform(
            tmp_path / "a.nc", [0, 1], [0, 1], {"units": "days since the flood"}
        ),
        r"\(lunar\) cannot be read": uniform(tmp_path / "b.nc", [0, 1], [0, 1], DAYS | {"calendar": "lunar"}),
        "outside the years 1 to 9999": uniform(tmp_path / "c.nc", [0, 5e6], [0, 1]),
        '"lon" neither rises nor falls': netcdf(
            tmp_path / "d.nc", **AXES | {"lon": ("lon", [1.0, 3, 2], LON)}, v=("lat lon", np.ones((2, 3)))
        ),
        "no variable with coordinates": netcdf(tmp_path / "e.nc", v=("a b", np.ones((2, 2)))),
    }
    for cause, file in faults.items():
        with pytest.raises(UserError, match=cause):
            inspect(file)
    assert (
        "1 grid(s) have no time"
        in finding(inspect(uniform(tmp_path / "f.nc", [0, 1, 1], [0, 1, 2])).findings, "times").message
    )


def test_a_grid_mapping_cannot_name_another_file(tmp_path):
    axes = {name: (name, [0.0, 1.0]) for name in "xy"}
    mapping = ("", 0, {"proj4": f"+proj=utm +zone=32 +nadgrids={tmp_path}/shift.gsb"})
    found = inspect(netcdf(tmp_path / "g.nc", **axes, crs=mapping, v=("y x", np.ones((2, 2)), {"grid_mapping": "crs"})))
    assert (found.crs, "refers to another file" in finding(found.findings, "stated_crs").message) == (None, True)
