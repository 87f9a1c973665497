"""How many agents a shape gives and where, places in another table, units, and cells with no data."""

from collections import Counter

import numpy as np
import pytest
import shapely

from life_engine.base.errors import UserError
from life_engine.base.inputs import BLOCK_ROWS
from life_engine.base.units import conversion
from shuttle.mapping import review
from shuttle.simconfig import Mapping
from tests.deimos.climate import uniform
from tests.deimos.files import compiled, features, finding, grid, written
from tests.deimos.probing import WithRaster, period, reads
from tests.shuttle.models import agents, field, interface, layer

PLANE = {"bounds": (0, 0, 10, 10)}
TRIANGLE = {"polygon": [(0, 0), (10, 0), (0, 10)], "cell_size": 0.1}
XY = {"x": "x", "y": "y"}


def problems(compilation, *layers, **given):
    return review(interface(*layers or [layer("a")]), Mapping(layers=given), compilation).problems


def places(made):
    return Counter(zip(made["x"].tolist(), made["y"].tolist(), strict=True))


def test_a_polygon_gives_only_the_agents_of_its_part_inside(tmp_path):
    zones = features(
        tmp_path,
        (shapely.box(4, 4, 9, 9), {"n": 1000}),
        (shapely.box(0, 0, 2, 2), {"n": 7}),
        (shapely.box(8, 8, 9, 9), {"n": 5}),
    )
    compilation, given = compiled(tmp_path, TRIANGLE, zones=zones), {"source": "zones", "repeat": "n"}
    made = agents(compilation, layer("a"), **given)
    assert (len(made["x"]), (made["x"] + made["y"]).max() <= 10, made["x"][:80].min() >= 4) == (80 + 7, True, True)
    (warning,) = problems(compilation, a=given)
    assert "925 of their 1,005 agents are left out. The first is row 1, of which 8% is inside" in warning.message
    assert len(agents(compilation, layer("a"), **given, all_inside=True)["x"]) == 1012


def test_small_shapes_on_the_border_keep_their_sum(tmp_path):
    houses = [(shapely.box(9.7, y, 10.7, y + 0.05), {}) for y in np.arange(100) / 10]
    assert (
        len(agents(compiled(tmp_path, PLANE, a=features(tmp_path, *houses)), layer("a"), source="a", repeat=1)["x"])
        == 30
    )


def test_a_multi_point_and_a_line_are_used_whole(tmp_path):
    points, line = shapely.MultiPoint([(1, 1), (2, 2), (3, 3), (30, 3)]), shapely.LineString([(0, 5), (20, 5)])
    compilation = compiled(tmp_path, PLANE, a=features(tmp_path, (points, {"n": 40}), (line, {"n": 4000})))
    made = agents(compilation, layer("a"), source="a", repeat="n")
    assert places({name: each[:30] for name, each in made.items()}) == {(1, 1): 10, (2, 2): 10, (3, 3): 10}
    assert (set(made["y"][30:]), np.histogram(made["x"], 2, (0, 10))[0][1]) == ({5}, pytest.approx(1000, abs=80))
    assert "row 1: 1 row(s) have several points" in problems(compilation, a={"source": "a"})[0].message
    each = agents(compilation, layer("a"), source="a", where="n < 100", repeat="point_count()")
    assert places(each) == {(1, 1): 1, (2, 2): 1, (3, 3): 1}


def test_persons_start_at_their_homes(tmp_path):
    homes = written(tmp_path, "homes.csv", "id,x,y\nh1,1,2\nh2,3,4\nfar,50,50\n"), XY
    persons = written(tmp_path, "persons.csv", "age,home\n30,h2\n40,far\n50,h1\n60,h2\n70,\n")
    compilation, published = compiled(tmp_path, PLANE, homes=homes, persons=persons), layer("a", field("age"))
    given = {"source": "persons", "place_in": "homes", "place_by": "home", "place_key": "id", "fields": {"age": "age"}}
    made = agents(compilation, published, **given)
    assert {name: each.tolist() for name, each in made.items()} == {"x": [3, 1, 3], "y": [4, 2, 4], "age": [30, 50, 60]}
    (warning,) = problems(compilation, published, a=given)
    assert 'row 3: "far" is no key in homes.csv within the scenario. 2 of 5 rows are left out' in warning.message
    faults = {
        "no other row's is": {"place_by": '"h9"'},
        "has no positions": {"place_in": "persons"},
        "comes twice": {"place_key": "1"},
        "place_by: not given": {"place_by": None},
    }
    for cause, change in faults.items():
        with pytest.raises(UserError, match=cause):
            agents(compilation, published, **given | change)


def test_persons_are_scattered_in_their_zones(tmp_path):
    zones = features(tmp_path, (shapely.box(0, 0, 2, 2), {"zone": 1}), (shapely.box(8, 8, 12, 10), {"zone": 2}))
    persons = written(tmp_path, "persons.csv", "zone\n" + "1.0\n2.0\n" * BLOCK_ROWS)
    made = agents(
        compiled(tmp_path, PLANE, zones=zones, persons=persons),
        layer("a", field("zone")),
        source="persons",
        place_in="zones",
        place_by="zone",
        fields={"zone": "zone"},
    )
    assert Counter(zip(made["zone"].tolist(), (made["x"] > 5).tolist(), strict=True)) == {
        (1, False): BLOCK_ROWS,
        (2, True): BLOCK_ROWS / 2,
    }
    assert made["x"][made["zone"] == 1].std() == pytest.approx(2 / 12**0.5, rel=0.02)


@pytest.mark.parametrize(
    ("source", "target", "expected"),
    [
        *(
            (each, "K", (1, 273.15))
            for each in ("Celsius", "degrees_C", "deg_C", "degree_Celsius", "degreeC", "°C", "deg C")
        ),
        ("degK", "degC", (1, -273.15)),
        ("1", "%", (100, 0)),
        ("1e-3", "1", (0.001, 0)),
        ("mb", "Pa", (100, 0)),
        ("m s**-1", "km/h", (3.6, 0)),
        ("kg.m-2", "t/ha", (10, 0)),
        ("W/(m2 sr)", "mW m-2 sr-1", (1000, 0)),
        ("mm/3hr", "mm/day", (8, 0)),
        ("0.1 mm", "mm", (0.1, 0)),
        ("tons/ha", "tons/km²", (100, 0)),
    ],
)
def test_the_spellings_of_cf_and_udunits(source, target, expected):
    assert conversion(source, target) == pytest.approx(expected)


@pytest.mark.parametrize(("unit", "kilograms"), [("tons/ha", [0.1, 0.0907185, 0.1016047]), ("mt/ha", [0.1, 1e5])])
def test_an_ambiguous_unit_is_asked_about(tmp_path, unit, kilograms):
    path, area = written(tmp_path, "a.asc", grid([[1]])), period("2020-01-01", "2020-01-02")
    compilation = compiled(tmp_path, area, g=(path, {"unit": unit}))
    (error,) = problems(compilation, layer("s", kind="raster", unit="kg/m^2"), s={"source": "g"})
    assert (error.severity, f'the dataset\'s unit "{unit}" can mean different things' in error.message) == (
        "error",
        True,
    )
    with pytest.raises(UserError, match="can mean different things"):
        reads(tmp_path, area, path, model=WithRaster, value=f'convert(value, "{unit}", "kg/m^2")')
    meant = [each.options["unit"] for each in finding(compilation.manifest.findings, "unit").remedies]
    assert [conversion(each, "kg/m^2")[0] for each in meant] == pytest.approx(kilograms)


def test_a_flux_of_rain_must_be_converted_to_a_depth(tmp_path):
    path, days = (
        uniform(tmp_path / "g.nc", [0, 1], [2**-14] * 2, units="kg m-2 s-1"),
        period("2001-01-01", "2001-01-02"),
    )
    (error,) = problems(compiled(tmp_path, days, g=path), layer("s", kind="series", unit="mm/day"), s={"source": "g"})
    remedy = error.message.partition("Write ")[2].removesuffix(".")
    assert (error.severity, reads(tmp_path, days, path, value=remedy).tolist()) == ("error", [86_400 / 2**14])


def test_agents_that_start_where_there_is_no_data_are_counted_and_a_choice_settles_it(tmp_path):
    north_is_empty = written(tmp_path, "a.asc", grid([["nan", "nan"], [1, 2]], size=5))
    compilation, layers = compiled(tmp_path, PLANE, g=north_is_empty), (layer("a"), layer("s", kind="raster"))
    (warning,) = problems(compilation, *layers, a={"count": (count := 20 * BLOCK_ROWS)}, s={"source": "g"})
    inputs = agents(compilation, layer("a"), count=count)
    assert (
        f'{(inputs["y"] > 5).sum():,} of {count:,} a (50.0%) start where the layer "s" has no data' in warning.message
    )
    answers = []
    for choice in warning.choices:
        assert problems(compilation, *layers, a={"count": 9}, s={"source": "g", **choice.settings}) == []
        answers += reads(
            tmp_path,
            period("2020-01-01", "2020-01-02", **PLANE),
            north_is_empty,
            [(9, 9)],
            WithRaster,
            **choice.settings,
        ).tolist()
    np.testing.assert_array_equal(answers, [[2], [0], [np.nan]])


def test_a_stack_that_lacks_data_only_later_is_asked_about_too(tmp_path):
    path = uniform(tmp_path / "g.nc", [0, 1, 2], [1, np.nan, 3])
    days = period("2001-01-01", "2001-01-04")
    (warning,) = problems(
        compiled(tmp_path, days, g=path), layer("a"), layer("s", kind="series"), a={"count": 4}, s={"source": "g"}
    )
    assert "4 of 4 a (100.0%)" in warning.message
    assert (
        reads(tmp_path, days, path, no_data=0).tolist()
        == reads(tmp_path, days, (path, {"fill_cells": 0})).tolist()
        == [1, 0, 3]
    )
    assert reads(tmp_path, days, path, no_data="nearest").tolist() == [1, 1, 3]


def test_an_agent_in_a_cell_whose_centre_is_outside_can_be_given_its_neighbour_s_value(tmp_path):
    area = period("2020-01-01", "2020-01-02", bounds=None, polygon=[(0, 0), (2, 0), (0, 1.9)])
    path, edge = written(tmp_path, "a.asc", grid([[7, 7], [7, 7]])), [(1.1, 0.6)]
    compilation = compiled(tmp_path, area, g=path, p=(written(tmp_path, "p.csv", "x,y\n1.1,0.6\n"), XY))
    assert (
        "in cells on the boundary"
        in problems(compilation, layer("a"), layer("s", kind="raster"), a={"source": "p"}, s={"source": "g"})[0].message
    )
    assert reads(tmp_path, area, path, edge, WithRaster, no_data="nearest").tolist() == [[7]]


@pytest.mark.parametrize("step", ["1d", "6h"])
def test_a_total_fits_a_rate_by_the_length_of_a_tick(tmp_path, step):
    path = uniform(tmp_path / "g.nc", [0, 1], [8, 8], units="mm", cell_methods="time: sum")
    day = period("2001-01-01", "2001-01-02", step)
    found = problems(compiled(tmp_path, day, g=path), layer("s", kind="series", unit="mm/day"), s={"source": "g"})
    value = found[0].message.partition("Write ")[2].removesuffix(".") if found else "value"
    assert (len(found), set(reads(tmp_path, day, path, value=value))) == (step != "1d", {8})
