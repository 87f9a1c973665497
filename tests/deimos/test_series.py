"""What a value in time means in a table, and the shapes in which such tables come."""

import zipfile

import numpy as np
import pandas as pd
import pytest
import rasterio
from affine import Affine

from deimos.options import ReadOptions
from deimos.plausibility import offers
from life_engine.base.errors import UserError
from life_engine.base.inputs import Readings
from life_engine.base.series import Series
from tests.deimos.files import compiled, finding, grid, inspect, written
from tests.deimos.probing import period, reads

TIME = {"time": "t"}
FIRST_DAYS = period("2020-01-01", "2020-01-04")


def table(folder, text, **options):
    return written(folder, "g.csv", text.replace(" | ", "\n")), TIME | options


def offered(path, code="series"):
    return finding(offers(inspect(path), ReadOptions()), code).remedies[0].options


def test_one_table_holds_a_total_and_a_mean(tmp_path):
    hours = pd.date_range("2020-01-01", periods=72, freq="h")
    path = written(
        tmp_path, "g.csv", pd.DataFrame({"t": hours, "Rain": 0.5, "temp": np.arange(72)}).to_csv(index=False)
    )
    ask = finding(compiled(tmp_path, FIRST_DAYS, g=(path, TIME)).manifest.findings, "interval")
    assert ask.remedies[0].options == {"series": {"Rain": "total"}}
    dataset = path, TIME | {"series": {"rain": "total", "temp": "mean"}, "stamp": "start"}
    assert reads(tmp_path, FIRST_DAYS, dataset, value="2 * rain").tolist() == [24] * 3
    assert reads(tmp_path, FIRST_DAYS, dataset, value="temp").tolist() == [11.5, 35.5, 59.5]
    with pytest.raises(UserError, match=r"mixes columns of different kinds \(mean, total\)"):
        reads(tmp_path, FIRST_DAYS, dataset, value="rain * temp")
    unstamped = compiled(tmp_path, FIRST_DAYS, g=(path, TIME | {"series": "total"})).manifest.findings
    assert "taken as the start of its period" in finding(unstamped, "stamp").message


def test_a_month_s_total_is_shared_among_its_ticks(tmp_path):
    dataset = table(tmp_path, "t,v | 2020-01,31 | 2020-02,58 | 2020-03,0", series="total")
    assert reads(tmp_path, period("2020-01-22", "2020-02-12", "1w"), dataset, value="v") == pytest.approx([7, 11, 14])


def test_the_gaps_of_a_total_count_as_0_unless_they_are_filled(tmp_path):
    text, days = (
        "t,v | 2020-01-01,2 | 2020-01-02,4 | 2020-01-03, | 2020-01-05,8 | 2020-01-06,8",
        period("2020-01-01", "2020-01-07"),
    )
    found = {
        fill: reads(tmp_path, days, table(tmp_path, text, series="total", fill=fill), value="v")
        for fill in (None, "hold", "linear")
    }
    assert {fill: each[1:5].round(2).tolist() for fill, each in found.items()} == {
        None: [4, 0, 0, 8],
        "hold": [4, 4, 4, 8],
        "linear": [4, 5.33, 6.67, 8],
    }
    dataset = table(tmp_path, text, series="total")
    assert reads(tmp_path, days | {"step": "3d"}, dataset, value="v").tolist() == [6, 16]
    gaps = [each.message for each in compiled(tmp_path, days, g=dataset).manifest.findings if each.code == "gaps"]
    assert ["counted as 0" in each for each in gaps] == [True, True]


def test_stations_may_have_periods_of_their_own(tmp_path):
    rows = [f"2020-01-0{day} {hour:02}:00,0,0,1" for day in (1, 2, 3) for hour in range(24)]
    rows += [f"2020-01-0{day} 00:00,1,1,{day}" for day in (1, 2, 3)]
    dataset = table(tmp_path, " | ".join(["t,x,y,v", *rows]), x="x", y="y", series="total", stamp="start")
    found = reads(tmp_path, period("2020-01-01", "2020-01-03", "12h"), dataset, [(0, 0), (1, 1)], value="v")
    assert found.T.tolist() == [[12] * 4, [0.5, 0.5, 1, 1]]


def test_a_column_may_give_the_end_of_each_period(tmp_path):
    text = "t,until,v | 2020-01-01,2020-01-03,8 | 2020-01-03,2020-01-04,1"
    assert reads(tmp_path, FIRST_DAYS, table(tmp_path, text, time_end="until", series="total"), value="v").tolist() == [
        4,
        4,
        1,
    ]
    with pytest.raises(UserError, match="row 4: its period does not end after it begins"):
        reads(tmp_path, FIRST_DAYS, table(tmp_path, f"{text} | 2020-01-04,2020-01-04,1", time_end="until"), value="v")


def test_a_gauge_that_is_emptied_and_a_count_by_date_are_differenced(tmp_path):
    levels = [0, 5, 7, 1, 4, 4, 9]  # it is emptied on the second morning
    text = " | ".join(
        ["t,v", *(f"{pd.Timestamp('2020-01-01') + pd.Timedelta(hours=12 * n)},{v}" for n, v in enumerate(levels))]
    )
    assert reads(tmp_path, FIRST_DAYS, table(tmp_path, text, series="running_total"), value="v").tolist() == [7, 4, 5]
    cases = table(tmp_path, "t,v | 2019-12-31,10 | 2020-01-01,13 | 2020-01-03,23", series="running_total")
    assert reads(tmp_path, FIRST_DAYS, cases, value="v").tolist() == [3, 5, 5]
    yearly = table(
        tmp_path, "t,v | 2019-12-31,1 | 2020-01-01,3 | 2020-01-03,5", series="running_total", restarts="year"
    )
    assert reads(tmp_path, FIRST_DAYS, yearly, value="v").tolist() == [3, 1, 1]


def test_an_instant_at_midnight_moves_with_its_zone(tmp_path):
    text = " | ".join(["t,v", *(f"2020-01-0{day} 00:00,{day}" for day in range(1, 6))])
    found = [
        reads(tmp_path, FIRST_DAYS, table(tmp_path, text, timezone="Asia/Tokyo", series=kind), value="v").tolist()
        for kind in (None, "instant")
    ]
    assert found == [[1, 2, 3], [2, 3, 4]]


def test_periods_that_make_no_sense_are_refused():
    times, values = np.array(["2020-01-01", "2020-01-02"], "datetime64[s]"), np.ones((2, 1))
    for cause, given in {
        "need the ends": {"is_total": True},
        "must end after": {"ends": times},
        "does not fit": {"ends": times[:1]},
    }.items():
        with pytest.raises(ValueError, match=cause):
            Series(Readings(times, values, **given))


@pytest.mark.parametrize(
    "names", ["2018,2019,2020", "pop_2018,pop_2019,pop_2020", "2018 [YR2018],2019 [YR2019],2020 [YR2020]"]
)
def test_a_column_for_each_year(tmp_path, names):
    path = written(tmp_path, "g.csv", f"town,x,y,{names}\nA,0,0,1,2,3\nB,1,1,10,,30\n")
    options = offered(path) | {"x": "x", "y": "y"}
    found = reads(tmp_path, period("2018-01-01", "2021-01-01", "1y"), (path, options), [(0, 0), (1, 1)], value="value")
    assert found.T.tolist() == [[1, 2, 3], [10, 10, 30]]
    assert inspect(path, **options).preview[1] == {
        "town": "A",
        "x": 0,
        "y": 0,
        "time": "2019-01-01T00:00:00",
        "value": 2,
    }


@pytest.mark.parametrize(
    "names",
    [
        "Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec",
        "J F M A M J J A S O N D",
        " ".join(f"m{n}" for n in range(1, 13)),
    ],
)
def test_a_column_for_each_month(tmp_path, names):
    rows = [f"{year},{','.join(str(year % 100 * 100 + month) for month in range(1, 13))},9999" for year in (2019, 2020)]
    path = written(tmp_path, "g.csv", "\n".join([f"Year,{names.replace(' ', ',')},Annual", *rows]))
    assert reads(
        tmp_path, period("2019-11-01", "2020-03-01", "1mo"), (path, offered(path)), value="value"
    ).tolist() == [1911, 1912, 2001, 2002]


def test_a_column_for_each_day_leaves_out_those_that_do_not_exist(tmp_path):
    rows = [f"2021,{month},{','.join(str(month * 100 + day) for day in range(1, 32))}" for month in (2, 3)]
    path = written(tmp_path, "g.csv", "\n".join([f"year,month,{','.join(map(str, range(1, 32)))}", *rows]))
    assert reads(tmp_path, period("2021-02-27", "2021-03-03"), (path, offered(path)), value="value").tolist() == [
        227,
        228,
        301,
        302,
    ]
    found = inspect(path, **offered(path))
    assert (found.rows, "such as 229" in finding(found.findings, "days").message) == (59, True)


def test_columns_of_times_that_are_unclear_are_refused(tmp_path):
    faults = {
        "id,01/02/2020,01/03/2020": "Set date_order",
        "id,rain_2020,temp_2020": "repeat a time",
        "id,a,b": "no columns that are named",
    }
    for header, cause in faults.items():
        with pytest.raises(UserError, match=cause):
            inspect(written(tmp_path, "g.csv", f"{header}\n1,2,3\n"), times_across="v")


def test_bands_are_times_by_their_names_or_by_counting(tmp_path):
    shape = {"width": 1, "height": 1, "count": 3, "dtype": "int16", "transform": Affine(1, 0, 0, 0, -1, 1.0001)}
    with rasterio.open(path := tmp_path / "g.tif", "w", **shape) as file:
        file.write(np.int16([3, 1, 2]).reshape(3, 1, 1))
        file.descriptions = "rain_20200103", "rain_20200101", "rain_20200102"
    with pytest.raises(UserError, match="If its bands are times, set the dataset's dated"):
        reads(tmp_path, FIRST_DAYS, path)
    assert reads(
        tmp_path, FIRST_DAYS, (path, finding(inspect(path).findings, "dated").remedies[0].options)
    ).tolist() == [1, 2, 3]
    months = {"first_time": "2019-12", "time_step": "1mo"}
    assert reads(tmp_path, period("2020-01-31", "2020-02-02"), (path, months)).tolist() == [1, 2]
    with pytest.raises(UserError, match='first_time: "soon" is not a time'):
        inspect(path, **months | {"first_time": "soon"})


@pytest.mark.parametrize("pattern", ["chirps-v2.0.2020.01.0{}", "MOD11A1.A202000{}.h20v11", "rain_2020-01-0{}"])
def test_a_zip_s_grids_are_times_by_their_names(tmp_path, pattern):
    with zipfile.ZipFile(path := tmp_path / "g.zip", "w") as archive:
        for day in (2, 3, 1):
            archive.writestr(f"{pattern.format(day)}.asc", grid([[day]]))
    assert reads(
        tmp_path, FIRST_DAYS, (path, finding(inspect(path).findings, "layer").remedies[0].options)
    ).tolist() == [1, 2, 3]
