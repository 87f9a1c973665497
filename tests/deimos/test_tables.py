"""A table gives the same result however it was saved, or says what is in doubt."""

import csv
import datetime
import gzip
import io

import openpyxl
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from deimos.formats import delimited
from deimos.options import ReadOptions
from deimos.plausibility import offers
from life_engine.base.errors import UserError
from tests.deimos.files import finding, inspect, written

CLEAN = "site,date,count,mass,code\nBromvoël,2018-03-14,12,1234.5,007\nSatara,2018-04-03,,-0.25,120\n"
ROWS = [
    {"site": "Bromvoël", "date": "2018-03-14", "count": 12, "mass": 1234.5, "code": "007"},
    {"site": "Satara", "date": "2018-04-03", "count": None, "mass": -0.25, "code": "120"},
]
GERMAN = "site;date;count;mass;code\r\nBromvoël;14.03.2018;12;1.234,5;007\r\nSatara;3.4.2018;k.A.;-0,25;120\r\n"
seeded = settings(derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))

SAVED = {
    "clean": CLEAN,
    **{name: CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252", "mac_roman")},
    "german": GERMAN.encode("cp1252"),
    "declared": "sep=;\n" + GERMAN,
    "tabs": CLEAN.replace(",", "\t"),
    "old mac": CLEAN.replace("\n", "\r"),
    "padded": CLEAN.replace(",", " , "),
    "titles": "Census, final\n\n" + CLEAN,
    "sheet": "Census,,,,,\n,,,,,\n" + CLEAN.replace("\n", ",\n,,,,,\n"),
    "units": CLEAN.replace("code\n", "code\n,,(n),(kg),\n"),
    "accounts": CLEAN.replace("-0.25", "(0.25)").replace(",12,", ",\uff11\uff12,"),
    "american": CLEAN.replace("2018-03-14", "3/14/2018")
    .replace("2018-04-03", "4/3/18")
    .replace("1234.5", '"1,234.50"'),
    "words": CLEAN.replace("2018-03-14", '"March 14th, 2018"').replace("2018-04-03,", "03-Apr-2018,#N/A"),
}


def column(folder, cells, **options):
    found = inspect(written(folder, "a.csv", "v;n\n" + "".join(f"{cell};1\n" for cell in cells)), **options)
    return [row["v"] for row in found.preview], found


@pytest.mark.parametrize("form", SAVED)
def test_a_table_reads_alike_however_it_was_saved(tmp_path, form):
    assert inspect(written(tmp_path, "a.CSV", SAVED[form])).preview == ROWS


def test_workbooks_parquet_and_gzip_give_the_same_rows(tmp_path):
    typed = [row | {"date": datetime.date.fromisoformat(row["date"])} for row in ROWS]
    pq.write_table(pa.Table.from_pylist(typed), tmp_path / "a.parquet")
    book = openpyxl.Workbook()
    for row in (["Census"], [], list(typed[0]), *(list(row.values()) for row in typed)):
        book.active.append([None, *row])
    book.create_sheet("Empty")
    book.save(tmp_path / "a.xlsx")
    written(tmp_path, "a.csv.gz", gzip.compress(CLEAN.encode()))
    for name in ("a.parquet", "a.xlsx", "a.csv.gz"):
        assert inspect(tmp_path / name).preview == ROWS, name
    book["Empty"]["XFD1048576"] = 1
    book.save(tmp_path / "a.xlsx")
    with pytest.raises(UserError, match="1,048,576 x 16,384 cells"):
        inspect(tmp_path / "a.xlsx")


@pytest.mark.parametrize(
    ("cells", "values"),
    [
        (["2018-03-04T11:30:00+02:00", "2018-03-04 09:30Z"], ["2018-03-04T09:30:00+00:00"] * 2),
        (["13/3/2018 12:05 AM", "14 März 2018 24:00"], ["2018-03-13T00:05:00", "2018-03-15T00:00:00"]),
        (["2018-1-2T00:00:00", "2018/01/03"], ["2018-01-02T00:00:00", "2018-01-03T00:00:00"]),
        (["1 234,5", "\u22122,5", "1'000"], [1234.5, -2.5, 1000]),
        (["1.234.567", "12"], [1234567, 12]),
        (["12345678901234567890", "1"], ["12345678901234567890", "1"]),
        (["12:30", "45°N"], ["12:30", "45°N"]),
        (["0x1F", "0x20"], ["0x1F", "0x20"]),
        (["NA", "ZA", "BW"], ["NA", "ZA", "BW"]),
        (["none", "NULL", "some"], ["none", None, "some"]),
        (["TRUE", "False", "NA"], [True, False, None]),
    ],
)
def test_cells_are_read_as_they_are_meant(tmp_path, cells, values):
    assert column(tmp_path, cells)[0] == values


def sites(folder, *places, **options):
    rows = "".join(f"A\t{lon}\t{lat}\n" for lon, lat in places)
    return inspect(written(folder, "a.tsv", "Site\tLon (WGS84)\tLat\n" + rows), **options)


@pytest.mark.parametrize(
    ("lon", "lat"),
    [
        ("31°7'30\"E", "0°45'S"),
        ("31º 07\u2032 30.0\u2033 e", "0° 45\u2019 00\u2019\u2019 S"),
        ("E031 07.500", "S00 45,0"),
        ("+31:07:30", "-0:45:00"),
        ("31.125 E", "-0.75°S"),
        ("31.125", "\u22120°45'"),
    ],
)
def test_degrees_minutes_and_seconds_become_degrees(tmp_path, lon, lat):
    found = sites(tmp_path, (lon, lat), ("2°30'W", "10°N"))
    assert [(row["Lon (WGS84)"], row["Lat"]) for row in found.preview] == [(31.125, -0.75), (-2.5, 10)]
    options = finding(offers(found, ReadOptions()), "positions").remedies[0].options
    assert list(sites(tmp_path, (lon, lat), ("2°30'W", "10°N"), **options).bounds) == [-2.5, -0.75, 31.125, 10]


@pytest.mark.parametrize("lat", ["24°60'S", "24°5'60S", "91°S", "24°E", "-24°N", "24.5°30'S", "N24°S", "7200000 S"])
def test_an_impossible_angle_is_no_position(tmp_path, lat):
    found = sites(tmp_path, ("31°E", "24°S"), ("31°E", lat), x="Lon (WGS84)", y="Lat", crs="EPSG:4326")
    assert f'are not a latitude (row 3: "{lat}")' in finding(found.findings, "unparsed").message
    assert [row["Lat"] for row in found.preview] == [-24, None]


def test_a_long_run_of_spaces_is_no_angle(tmp_path):
    found = sites(tmp_path, ("31°E", "24°S"), ("31°E", "24" + " " * 100_000 + "S"), x="Lon (WGS84)", y="Lat")
    assert [row["Lat"] for row in found.preview] == [-24, None]


def test_swapped_angles_are_refused(tmp_path):
    with pytest.raises(UserError, match='"Lat" holds neither numbers nor longitudes'):
        sites(tmp_path, ("31°E", "24°S"), y="Lon (WGS84)", x="Lat", crs="EPSG:4326")


def test_what_is_ambiguous_is_said_and_an_option_settles_it(tmp_path):
    values, found = column(tmp_path, ["03/04/2018"])
    assert values == ["03/04/2018"]
    settled = [column(tmp_path, values, **each.options)[0] for each in finding(found.findings, "date_order").remedies]
    assert settled == [["2018-04-03"], ["2018-03-04"]]
    with pytest.raises(UserError, match="03/04/2018, are ambiguous"):
        column(tmp_path, values, time="v")
    remedies = finding(column(tmp_path, ["1.234"])[1].findings, "decimal").remedies
    assert [column(tmp_path, ["1.234"], **each.options)[0] for each in remedies] == [[1.234], [1234]]
    russian = written(tmp_path, "a.csv", "\n".join(["город,n", "Москва,1"]).encode("cp1251"))
    assert inspect(russian).preview == [{"город": "Москва", "n": 1}]
    assert "cp1251" in finding(inspect(russian).findings, "encoding").message


def test_each_code_page_on_offer_shows_a_different_reading(tmp_path):
    found = inspect(written(tmp_path, "a.csv", "site,n\nBromvoël,1\nCrème,2\n".encode("cp1252")))
    labels = [each.label for each in finding(found.findings, "encoding").remedies]
    assert labels[0] == 'Read as cp1252: "Crème"'
    assert 'Read as cp1250: "Crčme"' in labels
    assert len({label.partition(":")[2] for label in labels}) == len(labels)


@pytest.mark.parametrize(
    ("early", "late", "first"),
    [
        ("1", "2,5", 1.0),
        ("12", "007", "12"),
        ("", "5", None),
        ("", "five", None),
        ("03/04/2018", "04/13/2018", "2018-03-04"),
        ("1.234", "2,5", 1234.0),
        ("1,234", "2.5", 1234.0),
        ("2018-03-04", "2018-03-05 11:30", "2018-03-04T00:00:00"),
    ],
)
def test_a_late_row_decides_the_type_of_its_column(tmp_path, monkeypatch, early, late, first):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 2000)
    values, found = column(tmp_path, [early] * 2500 + [late])
    assert (repr(values[0]), found.rows, found.warnings) == (repr(first), 2501, [])
    assert found.columns[0].missing == 2500 * (not early)


def test_cells_that_do_not_fit_are_counted_with_their_row(tmp_path):
    values, found = column(tmp_path, ["1,5"] * 5 + ["<0,1"] + ["2"] * 5)
    unparsed = finding(found.findings, "unparsed")
    assert values[5] is None
    assert '1 of 11 cells of "v" are not a number (row 7: "<0,1")' in unparsed.message
    assert column(tmp_path, ["1,5", "<0,1"], **unparsed.remedies[0].options)[0] == ["1,5", "<0,1"]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a,b\n1,2\n\n3,4\n5,6,7\n", "row 5 has 3 cells"),
        ('a,b\n1,2\n3,"open\n5,6\n', "row 3 has a quote that is not closed"),
        ("a,b\n1,2,5\n3,4,5\n", "one cell more than the header"),
        ("\n\n", "is empty"),
        (",".join(f"c{n}" for n in range(5001)), "5,001 columns"),
    ],
    ids=range(5),
)
def test_a_broken_table_is_refused_at_its_row(tmp_path, text, message):
    with pytest.raises(UserError, match=message):
        inspect(written(tmp_path, "a.csv", text))


def test_parquet_durations_are_seconds_and_its_text_must_be_utf8(tmp_path):
    pq.write_table(pa.table({"wait": [datetime.timedelta(minutes=1.5)]}), tmp_path / "a.parquet")
    assert inspect(tmp_path / "a.parquet").preview == [{"wait": 90}]
    pq.write_table(pa.table({"name": pa.array([b"Bromvo\xebl"]).view(pa.string())}), tmp_path / "a.parquet")
    with pytest.raises(UserError, match="not a valid Parquet"):
        inspect(tmp_path / "a.parquet")


def test_a_row_of_totals_is_pointed_out_and_a_spreadsheets_day_numbers_are_times(tmp_path):
    assert (
        "row, 4,"
        in finding(inspect(written(tmp_path, "a.csv", CLEAN + "Total,,12,1234.25,\n")).findings, "total").message
    )
    assert column(tmp_path, ["43163", "43163,5"], time="v")[0] == ["2018-03-04T00:00:00", "2018-03-04T12:00:00"]


def test_no_column_name_is_reserved_or_lost(tmp_path):
    path = written(tmp_path, "a.csv", "x,id,geometry,row, LON ,Lat,id,\na,b,c,d,31,-24,e,f\n")
    found = inspect(path, x="lon", y="lat")
    assert list(found.preview[0].items())[:4] == [("x", "a"), ("id", "b"), ("geometry", "c"), ("row", "d")]
    assert (found.fields[4:], found.bounds) == (["LON", "Lat", "id_7", "column_8"], (31, -24, 31, -24))


PIECES = [*',;\t\n\n\r" .-/:#', "1", "007", "2,5", "1e999", "NA", "é", "a", "true", "03/04/2018", "0000-01-01", "\x00"]


@settings(seeded, max_examples=250)
@given(
    st.one_of(st.binary(max_size=40), st.text(max_size=40), st.lists(st.sampled_from(PIECES), max_size=30).map("".join))
)
def test_any_text_gives_a_table_or_an_error_that_names_the_file(tmp_path, content):
    try:
        found = inspect(written(tmp_path, "any.csv", content))
    except UserError as error:
        assert "any.csv" in error.message  # noqa: PT017
    else:
        assert len(found.preview) == min(found.rows, 20)
        assert len(set(found.fields)) == len(found.fields) > 0


@settings(seeded, max_examples=60)
@given(
    st.lists(
        st.tuples(
            st.text('ab,;"\n é', max_size=6).map(lambda text: f"x{text}x"),
            st.integers(-(10**17), 10**17),
            st.floats(allow_nan=False, allow_infinity=False),
        ),
        min_size=1,
        max_size=12,
    ),
    st.sampled_from(",;\t|"),
    st.sampled_from(["utf-8", "utf-16"]),
)
def test_what_pythons_csv_module_writes_is_read_back(tmp_path, monkeypatch, rows, delimiter, encoding):
    monkeypatch.setattr(delimited, "BLOCK_BYTES", 150)
    csv.writer(text := io.StringIO(), delimiter=delimiter).writerows([("name", "whole", "real"), *rows])
    found = inspect(written(tmp_path, "a.csv", text.getvalue().encode(encoding)))
    assert [tuple(row.values()) for row in found.preview] == rows


@pytest.mark.parametrize("clocks", [("9:30", "24:00"), ("9:30 AM", "24:00:00"), ("09:30:00", "24")])
def test_dates_and_times_of_day_in_two_columns_are_joined(tmp_path, clocks):
    text = "Datum;Zeit;mm\n14.03.2018;{};1,5\n14.03.2018;{};2\n15.03.2018;;3\n".format(*clocks)
    read = inspect(written(tmp_path, "rain.csv", text), time="datum", time_of_day="zeit")
    assert [row["Datum"] for row in read.preview] == ["2018-03-14T09:30:00", "2018-03-15T00:00:00", None]


def test_a_column_of_clock_times_is_offered_and_a_wrong_one_is_located(tmp_path):
    text = "day,at,hour,mm\n2018-03-14,9:30,9,1\n2018-03-14,10:30,930,2\n"
    path = written(tmp_path, "rain.csv", text)
    offered = finding(offers(inspect(path), ReadOptions()), "series").remedies[0].options
    assert inspect(path, **offered).period[1] == datetime.datetime(2018, 3, 14, 10, 30)
    with pytest.raises(UserError, match='row 3, "hour": "930" is not a time of day'):
        inspect(path, time="day", time_of_day="hour")


def test_a_row_of_dashes_under_the_header_is_no_record(tmp_path):
    read = inspect(written(tmp_path, "a.csv", "name,lon,lat\n,-,-\nA,31.5,-24\n"))
    assert read.preview == [{"name": "A", "lon": 31.5, "lat": -24}]
    assert "Row 2 holds units" in finding(read.findings, "header").message
