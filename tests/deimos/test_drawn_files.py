"""Files with drawn layouts. What agents read in them is what xarray, pandas and pyproj find there."""

import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import cftime
import numpy as np
import pandas as pd
import pytest
import xarray as xr
from hypothesis import given, settings
from hypothesis import strategies as st
from pyproj import Transformer

from tests.deimos.climate import LAT, LON, netcdf
from tests.deimos.probing import reads

SEEDED = settings(max_examples=60, deadline=None, derandomize=True, database=None)
ZONES = st.sampled_from(["UTC", "Europe/Berlin", "America/Winnipeg", "Pacific/Auckland", "Asia/Kathmandu"])
AREAS = {  # each as its CRS and its centre in degrees
    "across 0°": ("EPSG:32631", 0.1, 51.2),
    "across 180°": ("EPSG:32760", 179.9, -17.1),
    "in the west": ("EPSG:32614", -99.3, 49.6),
}
CALENDARS = ["standard", "proleptic_gregorian", "noleap", "all_leap", "360_day", "julian"]
pytestmark = pytest.mark.filterwarnings("ignore::xarray.SerializationWarning")


def packed(values, packing):
    """`values`, in which NaN is no data, as stored numbers and their attributes."""
    empty = np.isnan(values)
    if packing == "fill":
        return np.where(empty, 1e20, values).astype("f4"), {"_FillValue": np.float32(1e20)}
    if packing == "missing beside fill":
        return np.where(empty, -99.9, values).astype("f4"), {
            "_FillValue": np.float32(1e20),
            "missing_value": np.float32(-99.9),
        }
    if packing == "short":
        numbers = np.where(empty, -32767, np.round((values - 50) / 0.01)).astype("i2")
        return numbers, {"scale_factor": 0.01, "add_offset": 50.0, "_FillValue": np.int16(-32767)}
    if packing == "unsigned":
        numbers = np.where(empty, 255, np.round(values * 2)).astype("u1").view("i1")
        return numbers, {"_Unsigned": "true", "scale_factor": 0.5, "_FillValue": np.int8(-1)}
    return values, {}


def area_around(name):
    """A scenario of 6 x 6 cells, and the centres of its cells in its CRS and in degrees."""
    crs, lon, lat = AREAS[name]
    x, y = np.round(Transformer.from_crs(4326, crs, always_xy=True).transform(lon, lat))
    centres = np.array([(x + across, y + up) for across in np.arange(-75e3, 9e4, 3e4) for up in (-75e3, 15e3, 75e3)])
    degrees = Transformer.from_crs(crs, 4326, always_xy=True).transform(*centres.T)
    return {"crs": crs, "bounds": (x - 9e4, y - 9e4, x + 9e4, y + 9e4), "cell_size": 3e4}, centres, degrees


@SEEDED
@given(
    area=st.sampled_from(list(AREAS)),
    order=st.permutations(["time", "level", "lat", "lon"]),
    backwards=st.sets(st.sampled_from(["time", "lat", "lon"])),
    west=st.sampled_from([-180.0, 0.0, 0.5]),
    is_gaussian=st.booleans(),
    packing=st.sampled_from(["fill", "missing beside fill", "short", "unsigned", "nan"]),
    storage=st.sampled_from(["classic", "whole", "by time", "by place"]),
    seed=st.integers(0, 99),
)
def test_a_global_grid_in_any_order_direction_and_packing(
    area, order, backwards, west, is_gaussian, packing, storage, seed
):
    generator, (scenario, centres, (lon, lat)) = np.random.default_rng(seed), area_around(area)
    axes = {"time": np.arange(3.0), "level": np.arange(2.0), "lon": west + np.arange(360.0)}
    axes["lat"] = round(lat.mean()) + np.arange(-4.0, 5) + is_gaussian * generator.uniform(-0.3, 0.3, 9)
    axes = {name: axes[name][:: -1 if name in backwards else 1] for name in order}
    values = generator.uniform(0, 100, [len(each) for each in axes.values()])
    numbers, attributes = packed(np.where(generator.random(values.shape) < 0.1, np.nan, values), packing)
    if storage.startswith("by"):
        attributes["chunks"] = [
            1 if (name == "time") == (storage == "by time") else min(50, len(axes[name])) for name in order
        ]
    known = {"time": {"units": "days since 2020-01-01"}, "level": {}, "lat": LAT, "lon": LON}
    with tempfile.TemporaryDirectory() as folder:
        variables = {name: (name, axis, known[name]) for name, axis in axes.items()}
        kind = "NETCDF3_CLASSIC" if storage == "classic" else "NETCDF4"
        path = netcdf(Path(folder) / "g.nc", kind, **variables, v=(" ".join(order), numbers, attributes))
        found = reads(Path(folder), scenario | {"end": "2020-01-04T00:00:00"}, (path, {"band": 2}), centres)
        grids = xr.load_dataset(path).v.isel(level=1).sortby(["time", "lat", "lon"])
    at = {"lon": xr.DataArray((lon - west + 0.5) % 360 + west - 0.5), "lat": xr.DataArray(lat)}
    np.testing.assert_allclose(found, grids.sel(at, method="nearest").transpose("time", ...), rtol=1e-6)


@SEEDED
@given(
    calendar=st.sampled_from(CALENDARS),
    origin=st.sampled_from(["1850-01-01", "2001-04-01 06:00:00", "2100-1-1", "0001-01-01"]),
    unit=st.sampled_from(["days", "hours", "seconds"]),
    length=st.sampled_from(["month", "day"]),
    stamp=st.sampled_from([0.0, 0.5, 1.0]),
    has_bounds=st.booleans(),
    method=st.sampled_from(["mean", "sum"]),
    step=st.sampled_from(["1d", "1mo", "3mo"]),
    zone=ZONES,
)
def test_days_and_months_in_any_calendar_and_zone(
    calendar, origin, unit, length, stamp, has_bounds, method, step, zone
):
    calendar = (
        "standard" if calendar == "360_day" and length == "day" else calendar
    )  # its days have a test of their own
    edges = xr.date_range(
        "2001-03-01", "2001-11-01", freq={"month": "MS", "day": "D"}[length], calendar=calendar, use_cftime=True
    )
    numbers = cftime.date2num(edges.values, units := f"{unit} since {origin}", calendar) * 1.0
    has_bounds |= calendar == "julian"  # whose months are not today's
    stamps, values = numbers[:-1] + stamp * np.diff(numbers), np.random.default_rng(0).uniform(0, 9, len(edges) - 1)
    time = {"units": units, "calendar": calendar} | ({"bounds": "time_bnds"} if has_bounds else {})
    with tempfile.TemporaryDirectory() as folder:
        path = netcdf(
            Path(folder) / "g.nc",
            time=("time", stamps, time),
            time_bnds=("time nv", np.column_stack([numbers[:-1], numbers[1:]])),
            lat=("lat", [0.5, 1.5], LAT),
            lon=("lon", [0.5, 1.5], LON),
            v=("time lat lon", values[:, None, None] * np.ones((2, 2)), {"cell_methods": f"area: mean time: {method}"}),
        )
        scenario = {"start": "2001-04-01T00:00:00", "end": "2001-10-01T00:00:00", "step": step, "timezone": zone}
        options = {"stamp": "end"} if stamp == 1 and not has_bounds else {}
        found = reads(Path(folder), scenario | {"bounds": (0, 0, 1, 1)}, (path, options))
    real = [each.change_calendar("standard") if calendar == "julian" else each for each in edges]
    starts = pd.DatetimeIndex([datetime(each.year, each.month, each.day) for each in real])
    daily = pd.Series(values / (np.diff(starts.values) / np.timedelta64(1, "D") if method == "sum" else 1), starts[:-1])
    daily = daily.reindex(pd.date_range("2001-04-01", "2001-09-30"), method="ffill")
    np.testing.assert_allclose(
        found, daily.resample({"1d": "D", "1mo": "MS", "3mo": "3MS"}[step]).agg(method), rtol=1e-9
    )


@SEEDED
@given(
    hours=st.sampled_from([1, 3, 6]),
    series=st.sampled_from(["instant", "mean", "total", "running_total"]),
    stamp=st.sampled_from(["start", "end"]),
    written_as=st.sampled_from(["local", "offsets", "netcdf"]),
    own_zone=ZONES,
    zone=ZONES,
    first_day=st.sampled_from(["2021-03-12", "2021-03-26", "2021-04-02", "2021-10-29"]),  # before clocks change
    step=st.sampled_from([12, 24]),
)
def test_readings_through_summer_time_in_any_zone(hours, series, stamp, written_as, own_zone, zone, first_day, step):
    start = pd.Timestamp(first_day)
    hours = 1 if written_as == "local" else hours  # else an hour that comes twice may be in the file only once
    times = pd.date_range(start - timedelta(2), start + timedelta(6), freq=f"{hours}h", tz="UTC")
    amounts, stamp = (
        np.random.default_rng(1).integers(0, 9, len(times)) * 1.0,
        "end" if series == "running_total" else stamp,
    )
    values = amounts.cumsum() if series == "running_total" else amounts
    options = {"series": series} | ({} if series == "instant" else {"stamp": stamp})
    with tempfile.TemporaryDirectory() as folder:
        if written_as == "netcdf":
            time = (
                "time",
                (times - times[0]) / timedelta(hours=1),
                {"units": f"hours since {times[0].tz_convert(own_zone)}"},
            )
            cells = ("time lat lon", values[:, None, None] * np.ones((2, 2)))
            path = netcdf(
                Path(folder) / "g.nc", time=time, lat=("lat", [0.5, 1.5], LAT), lon=("lon", [0.5, 1.5], LON), v=cells
            )
            layer = {}
        else:
            shown = times.tz_convert(own_zone)
            table = pd.DataFrame({"t": shown.tz_localize(None) if written_as == "local" else shown, "v": values})
            table.to_csv(path := Path(folder) / "g.csv", index=False)
            options, layer = options | {"time": "t", "timezone": own_zone}, {"value": "v"}
        scenario = {"start": start, "end": start + timedelta(4), "step": f"{step}h", "timezone": zone}
        found = reads(Path(folder), scenario | {"bounds": (0, 0, 1, 1)}, (path, options), **layer)
    on_clock = times.tz_localize(None) + start.tz_localize(zone).utcoffset()
    expected = pd.Series(amounts, on_clock)
    if series != "instant":  # as a value for each quarter of an hour
        expected = expected.shift(-hours * (stamp == "end"), "h").resample("15min").ffill() / (
            1 if series == "mean" else 4 * hours
        )
    expected = expected[start : start + timedelta(4, -1)].resample(f"{step}h", origin=start)
    np.testing.assert_allclose(found, expected.sum() if "total" in series else expected.mean(), rtol=1e-9, atol=1e-9)


@SEEDED
@given(
    spelling=st.sampled_from(["%Y-%m-%d", "%d.%m.%Y", "%Y-%m-%d %H:%M", "offset"]),
    own_zone=ZONES,
    zone=ZONES,
    month=st.sampled_from([1, 7]),
    step=st.sampled_from([("12h", "12h"), ("1d", "D"), ("1w", "7D"), ("1mo", "MS")]),
    hour=st.sampled_from([0, 6]),
    series=st.sampled_from([None, "mean", "total"]),
)
def test_a_date_in_a_table_is_that_day(spelling, own_zone, zone, month, step, hour, series):
    days = pd.date_range("2020-01-01", "2021-12-31")
    values, start = (
        np.random.default_rng(2).uniform(0, 9, len(days)).round(2),
        datetime(2020, month, 1, hour * (step[0] != "1mo")),
    )
    written = days.tz_localize(own_zone).astype(str) if spelling == "offset" else days.strftime(spelling)
    with tempfile.TemporaryDirectory() as folder:
        pd.DataFrame({"t": written, "v": values}).to_csv(path := Path(folder) / "g.csv", index=False)
        scenario = {
            "start": start,
            "end": start + timedelta(280),
            "step": step[0],
            "timezone": zone,
            "bounds": (0, 0, 1, 1),
        }
        found = reads(Path(folder), scenario, (path, {"time": "t", "timezone": own_zone, "series": series}), value="v")
    quarters = pd.Series(values / (4 if series == "total" else 1), days).resample("6h").ffill()[start:]
    ticks = quarters.shift(-start.hour, "h").resample(step[1])
    np.testing.assert_allclose(found, (ticks.sum() if series == "total" else ticks.mean())[: len(found)], rtol=1e-9)
