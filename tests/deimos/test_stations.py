"""The shapes in which people keep stations' readings all give a model the same values. The readings are generated."""

import json
import shlex
import zipfile
from datetime import date, timedelta

import openpyxl
import pytest
import typer
from typer.testing import CliRunner

from deimos.options import ReadOptions
from deimos.plausibility import offers
from deimos.stations import wide
from life_engine.base.errors import UserError
from mars.commands import inspection
from tests.deimos.files import compiled, finding, inspect, written

SITES = [["Skukuza", 103, 31.59, -24.99], ["Satara", 101, 31.78, -24.39], ["Letaba", 102, 31.575, -23.85]]
NAMES, IDS, LONS, LATS = map(list, zip(*SITES, strict=True))
REGISTER = [["Generated stations"], [], ["Name", "Id", "Lon", "Lat"], *SITES[::-1]]
DAYS = [date(2020, 1, 1) + timedelta(days) for days in range(33)]
TITLE = [["Generated rainfall"], []]
PLACED = {"x": "Lon", "y": "Lat", "crs": "EPSG:4326"}


def rain(site, day):
    return None if (site[0], day.day) == ("Satara", 5) else site[1] * 1000 + day.month * 100 + day.day + 0.5


def across(times=lambda day: [day]):
    return [[*times(day), *(rain(site, day) for site in SITES)] for day in DAYS]


def down(cells):
    return [[*cells(site, day), rain(site, day)] for site in SITES for day in DAYS]


def parts(day):
    return [day.year, day.month, day.day]


def workbook(folder, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    book.save(folder / "rain.xlsx")
    return folder / "rain.xlsx"


def as_csv(rows):
    return "".join(";".join("" if c is None else str(c).replace(".", ",") for c in row) + "\r\n" for row in rows)


def readings(folder, path, options):
    """What a compilation holds, as SHUTTLE takes it."""
    scenario = {"crs": "EPSG:4326", "bounds": [31, -26, 33, -23]}
    table = compiled(folder, scenario, rain=(path, options)).table("rain")
    values = table.attributes[options.get("wide", "Rain")].to_pylist()
    places = table.places.to_pylist()
    assert len(places) == len(SITES) * len(DAYS)
    return {(at["x"], at["y"], at["time"].date()): value for at, value in zip(places, values, strict=True)}


EXPECTED = {(site[2], site[3], day): rain(site, day) for site in SITES for day in DAYS}
ONE_SHEET = {
    "rows above": [*TITLE, ["Lon", *LONS], ["Lat", *LATS], ["Date", *NAMES], [None, "mm", "mm", "mm"], *across()],
    "rows below": [["Station", *IDS], ["Latitude", *LATS], ["Longitude", *LONS], ["Height", 2, 3, 4], [], *across()],
    "rows, no names": [["Lon", *LONS], ["Lat", *LATS], ["Date", "mm", "mm", "mm"], *across()],
    "rows, angles": [
        ["Lon", "31°35'24\"E", "31°46.8'", "31.575°"],
        ["Lat", "24.99 S", "S24 23.4", "23°51'S"],
        ["Date", *NAMES],
        *across(),
    ],
    "rows, parts": [
        *(["Lon", None, None, *LONS], ["Lat", None, None, *LATS], ["Year", "Month", "Day", *NAMES]),
        *across(parts),
    ],
    "parts": [["Lon", "Lat", "Jahr", "Monat", "Tag", "Rain"], *down(lambda s, d: [*s[2:], d.year, f"{d:%b}", d.day])],
    "day of year": [["Lon", "Lat", "Year", "DOY", "Rain"], *down(lambda s, d: [*s[2:], d.year, int(f"{d:%j}")])],
}
TWO_SHEETS = {
    "joined": [*TITLE, ["id", "Date", "Rain"], *down(lambda site, day: [site[1], day])],
    "joined, zeros": [["Id", "Year", "Month", "Day", "Rain"], *down(lambda site, day: [f"0{site[1]}", *parts(day)])],
    "wide, names": [*TITLE, ["Date", *map(str.upper, NAMES)], [None, "mm", "mm", "mm"], *across()],
    "wide, ids": [["Year", "Month", "Day", *IDS], *across(parts)],
}


def accepted(path):
    """The options of a user who takes the first remedy of each offer."""
    read, options = inspect(path), {}
    for each in [*read.findings, *offers(read, ReadOptions())][::-1]:
        if each.code in ("layer", "wide", "positions", "series"):
            options |= each.remedies[0].options
    return options


@pytest.mark.parametrize("shape", [*ONE_SHEET, *TWO_SHEETS])
def test_the_offered_options_put_each_reading_at_its_place_and_time(tmp_path, shape, monkeypatch):
    monkeypatch.setattr(wide, "_CELLS", 20)
    sheets = {"Rain": ONE_SHEET[shape]} if shape in ONE_SHEET else {"Rain": TWO_SHEETS[shape], "Sites": REGISTER}
    with zipfile.ZipFile(zipped := tmp_path / "rain.zip", "w") as archive:
        for name, rows in sheets.items():
            archive.writestr(f"{name}.csv", as_csv(rows))
    for path in (workbook(tmp_path, **sheets), zipped):
        assert readings(tmp_path, path, accepted(path)) == EXPECTED


def test_stations_may_be_a_layer_of_points_and_ids_may_have_another_heading(tmp_path):
    point = '{"type": "Feature", "properties": {"code": "%s"}, "geometry": {"type": "Point", "coordinates": [%s, %s]}}'
    features = ",".join(point % (name, x, y) for name, _, x, y in SITES)
    with zipfile.ZipFile(path := tmp_path / "rain.zip", "w") as archive:
        archive.writestr("rain.csv", as_csv([["Gauge", "Date", "Rain"], *down(lambda site, day: [site[0], day])]))
        archive.writestr("sites.geojson", f'{{"type": "FeatureCollection", "features": [{features}]}}')
    with pytest.raises(UserError, match="no columns of the same name") as error:
        inspect(path, stations="sites", time="Date")
    assert readings(tmp_path, path, {"stations": "sites", "time": "Date"} | error.value.remedies[0].options) == EXPECTED


def test_what_has_no_station_is_named(tmp_path):
    path = workbook(tmp_path, Rain=TWO_SHEETS["wide, names"], Sites=REGISTER[:-1])
    read = inspect(path, stations="sites", wide="rain", time="Date", **PLACED)
    assert '"SKUKUZA"' in finding(read.findings, "stations").message
    assert (read.rows, read.fields) == (66, ["Date", "station", "rain", "Name", "Id", "Lon", "Lat"])
    assert {"units": {"rain": "mm"}} in [remedy.options for each in read.findings for remedy in each.remedies]
    path = workbook(tmp_path, Rain=TWO_SHEETS["joined"], Sites=REGISTER[:-1])
    read = inspect(path, stations="Sites", time="Date", **PLACED)
    assert '"103"' in finding(read.findings, "stations").message
    assert read.null_geometries == len(DAYS)


@pytest.mark.parametrize(
    ("rows", "register", "options", "message"),
    [
        (TWO_SHEETS["joined"], [*REGISTER, ["Other", 101, 31, -24]], {}, 'lists "101" in rows 5 and 7'),
        (TWO_SHEETS["joined"], [REGISTER[2], ["Other", 9, 31, -24]], {}, 'lists none of "103", "101", "102"'),
        (TWO_SHEETS["joined"], REGISTER, {"stations": "Site"}, 'no sheet or file "Site"'),
        (
            [["Date", 1, 2], [DAYS[0], 5, 6]],
            [["A", "B", "Lon", "Lat"], [1, 2, 3, 4], [2, 1, 5, 6]],
            {"wide": "v"},
            "both fit",
        ),
        ([["Date", "Satara"], [DAYS[0], "wet"]], REGISTER, {"wide": "v"}, '"Satara" are not numbers'),
        (TWO_SHEETS["wide, names"], REGISTER, {"wide": "date"}, 'has a "date" already'),
        (
            TWO_SHEETS["wide, names"],
            REGISTER,
            {"wide": "v", "stations": None, "layer": "Rain"},
            'no row that begins with "Lon"',
        ),
        (
            [["Lon", 31, 32], ["Lat", -24, "?"], ["Date", "A", "B"], [DAYS[0], 1, 2]],
            [],
            {"wide": "v", "stations": None},
            'row 2, column 3: "\\?" is not a coordinate',
        ),
    ],
)
def test_stations_in_doubt_are_refused(tmp_path, rows, register, options, message):
    with pytest.raises(UserError, match=message):
        inspect(
            workbook(tmp_path, Rain=rows, Sites=register), **{"stations": "Sites", "time": "Date"} | PLACED | options
        )


@pytest.mark.parametrize(
    ("row", "message"),
    [
        ("2019,2,29", 'row 3, "day": 2019-02 has no day 29'),
        ("2019,13,1", 'row 3, "month": "13" is not a month'),
        ("2019,1,0", 'row 3, "day": "0" is not a day'),
        ("2019-03-04,1,1", 'row 3, "year": 2019-03-04 is more than a year'),
    ],
)
def test_a_date_that_does_not_exist_is_refused(tmp_path, row, message):
    with pytest.raises(UserError, match=message):
        inspect(
            written(tmp_path, "a.csv", f"year,month,day\n2020,2,29\n{row}\n"), time="year", month="month", day="day"
        )


def test_parts_of_a_time_are_not_dropped_in_silence(tmp_path):
    path = written(tmp_path, "a.csv", "year,month,day,hour,rain\n2020,2,29,13,1\n2020,,1,0,2\n")
    options = finding(inspect(path, time="year").findings, "time").remedies[0].options
    assert [row["year"] for row in inspect(path, **options).preview] == ["2020-02-29T13:00:00", None]


def test_inspect_prints_flags_that_settle_a_workbook(tmp_path):

    (app := typer.Typer()).command()(inspection.inspect)
    path = str(workbook(tmp_path, **{"Daily rain": TWO_SHEETS["wide, ids"], "Sites": REGISTER}))
    (line,) = [each for each in CliRunner().invoke(app, [path]).output.splitlines() if "--stations" in each]
    output = CliRunner().invoke(app, [path, *shlex.split(line.partition(": ")[2])]).output
    assert "column 'Daily rain': number, 101101.5 to 103202.5, 1 missing" in output


def test_inspect_prints_any_word_in_any_locale(tmp_path):
    (app := typer.Typer()).command()(inspection.inspect)
    path, runner = str(written(tmp_path, "a.csv", "Höhe,b\n1,2\n")), CliRunner(charset="ascii")
    assert json.loads(runner.invoke(app, [path, "--json"]).output)["fields"] == ["Höhe", "b"]
    assert r"column 'H\xf6he'" in runner.invoke(app, [path]).output


def test_a_row_of_longitudes_may_run_to_360_degrees(tmp_path):
    path = written(tmp_path, "rain.csv", "Lon,200°,210.5°\nLat,10°,12°\nDate,A,B\n2020-01-01,1,2\n2020-01-02,3,4\n")
    assert inspect(path, time="Date", wide="rain", **PLACED).bounds == (200, 10, 210.5, 12)
