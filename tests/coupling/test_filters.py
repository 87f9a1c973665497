"""Filters against closed forms and brute force, alone and in a run."""

import itertools
from fractions import Fraction

import numpy as np
import pytest
import shapely
from scipy.interpolate import RegularGridInterpolator

from life_engine.base.errors import UserError
from life_engine.base.scenario import Grid
from life_engine.coupling.conduits import bridging
from life_engine.coupling.conduits.regridding import Regridding
from tests.coupling.packages import Ran, scenario, write_package

SIZES = list(itertools.permutations([0.1, 0.3, 0.37, 1.0, 9.0], 2))
RATIOS = [Fraction(24), Fraction(1, 24), Fraction(3, 2), Fraction(2, 5)]


def grid(cell):
    return Grid(10.0, -1.0, 12.1, 0.5, cell)


def boxes(grid):
    rows, columns = np.indices((grid.height, grid.width))
    west, north = grid.xmin + columns * grid.cell_size, grid.ymax - rows * grid.cell_size
    return shapely.intersection(
        shapely.box(west, north - grid.cell_size, west + grid.cell_size, north), shapely.box(*grid.bounds)
    )


@pytest.mark.parametrize(("old", "new"), SIZES)
def test_conservative_regridding_follows_the_overlaps_of_cells_and_conserves(old, new):
    olds, news = boxes(grid(old)), boxes(grid(new))
    values = np.random.default_rng(1).uniform(1, 2, (2, *olds.shape))
    overlaps = shapely.area(shapely.intersection(news[:, :, None, None], olds))
    amounts = Regridding(grid(old), grid(new), amounts=True)(values)
    levels = Regridding(grid(old), grid(new))(values)
    assert amounts == pytest.approx(np.einsum("abcd,kcd->kab", overlaps / shapely.area(olds), values))
    assert levels == pytest.approx(np.einsum("abcd,kcd->kab", overlaps, values) / shapely.area(news))
    assert amounts.sum() == pytest.approx(values.sum(), rel=1e-13)
    assert (levels * shapely.area(news)).sum() == pytest.approx((values * shapely.area(olds)).sum(), rel=1e-13)


def test_cells_with_no_data_are_left_out():
    fine, coarse = Grid(0, 0, 4, 2, 1), Grid(0, 0, 4, 2, 2)
    values = np.array([[1, np.nan, np.nan, np.nan], [2, 6, np.nan, np.nan]])
    assert np.array_equal(Regridding(fine, coarse)(values), [[3, np.nan]], equal_nan=True)
    assert np.array_equal(Regridding(fine, coarse, amounts=True)(values), [[9, np.nan]], equal_nan=True)


def test_interpolating_regridding_is_scipy_s_between_centres_and_level_beyond():
    old, new = Grid(0, 0, 12, 9, 3), Grid(0, 0, 12, 9, 0.5)
    values = np.random.default_rng(2).normal(size=(3, 4))
    places = np.meshgrid(*((np.arange(n) * 0.5 + 0.25).clip(1.5, n / 2 - 1.5) for n in (18, 24)), indexing="ij")
    expected = RegularGridInterpolator([np.arange(n) * 3 + 1.5 for n in (3, 4)], values)(tuple(places))
    assert Regridding(old, new, conservative=False)(values) == pytest.approx(expected)


@pytest.mark.parametrize("ratio", RATIOS)
def test_time_bridges_agree_with_a_common_fine_clock(ratio):
    values = np.random.default_rng(3).uniform(size=48)
    fine = np.repeat(values, ratio.denominator).reshape(-1, ratio.numerator)  # a row for each receiver's period
    assert list(bridging.hold(values, ratio)) == list(fine[:, 0])
    assert list(bridging.average(values, ratio)) == pytest.approx(fine.mean(axis=1))
    assert list(bridging.add_up(values, ratio)) == pytest.approx(fine.sum(axis=1) / ratio.denominator)
    assert sum(bridging.add_up(values, ratio)) == pytest.approx(values.sum(), rel=1e-13)
    times = np.arange(len(fine)) * float(ratio)
    assert list(bridging.interpolate(values, ratio)) == pytest.approx(np.interp(times, np.arange(48), values))


def test_an_outlet_fans_out_through_other_filters_for_each_receiver(tmp_path):
    coupling = """
        conduits = [
            { from = "rain.fall", to = "same.fall" },
            { from = "rain.fall", to = "daily.fall" },
            { from = "rain.fall", to = "daily.peak", filters = ["own.py:peak", "own.py:so_far"], gives = { shape = [] }, cast = true },
            { from = "rain.heat", to = "daily.heat" },
        ]
        [kernels]
        rain = { source = "rain.py", step = "6h" }
        same = { source = "same.py", step = "6h" }
        daily = { source = "daily.py", cell_size = 2 }
        [results]
        heat = { from = "rain.heat", every = 2 }
    """  # noqa: E501
    rain = """
        fall = k.outlet("fall", "int32", k.shape, unit="kg", per="cell,step")
        heat = k.outlet("heat", "float32", unit="degC")
        for step in k.steps():
            fall.send(np.arange(8).reshape(2, 4) * (step % 5)), heat.send(step)
    """
    same = """
        total = k.state("total", np.zeros(1))
        fall = k.inlet("fall", "int32", k.shape, unit="kg", per="cell,step")
        for _ in k.steps(): total += fall.receive().sum()
    """
    daily = """
        ports = [k.inlet("fall", shape=k.shape, unit="g", per="cell,step"), k.inlet("heat", unit="K")]
        ports.append(k.inlet("peak", "uint8", unit="kg", per="cell,step"))
        kept = [k.state(port.name, np.zeros((k.step_count, *port.shape))) for port in ports]
        for step in k.steps():
            for port, each in zip(ports, kept): each[step] = port.receive()
    """
    own = "def peak(field): return field.max()\n"
    own += "def so_far(peaks):\n  most = 0\n  for peak in peaks: yield (most := max(most, peak))"
    file = write_package(tmp_path, coupling, scenario(3), rain=rain, same=same, daily=daily)
    (tmp_path / "own.py").write_text(own)
    ran, strengths = Ran(file), (np.arange(12) % 5).reshape(3, 4)
    assert ran.state("daily.fall").tolist() == [[[10_000 * day, 18_000 * day]] for day in strengths.sum(axis=1)]
    assert ran.state("daily.fall").sum() == 1000 * ran.state("same.total")[0]
    assert ran.state("daily.heat") == pytest.approx(273.15 + np.array([1.5, 5.5, 9.5]))
    assert ran.state("daily.peak").tolist() == [42, 112, 112]
    assert ran.column("heat") == [None, None, 7, 11]
    assert [each["filters"] for each in ran.status["conduits"][:2]] == [
        [],
        ["kg to g", "conservative from cells of 1 to 2", "sum from 6 h to 1 d", "int32 to float64"],
    ]
    (tmp_path / "own.py").write_text(own.replace(".max()", ".max() * 9"))
    with pytest.raises(UserError, match=r'conduit "rain\.fall -> daily\.peak".*378 cannot be cast to uint8'):
        Ran(file, tmp_path / "again")


def test_a_port_s_shape_may_follow_from_a_parameter(tmp_path):
    coupling = 'kernels.a.source = "a.py"\nresults.x = "a.x"'
    a = 'n = k.parameter("n", 1)\nx = k.outlet("x", shape=n)\nfor _ in k.steps(): x.send(np.arange(n))'
    ran = Ran(write_package(tmp_path, coupling, a=a), set_=["a.n=3"])
    assert ran.column("x")[-1] == {"width": 3, "height": 1, "values": [0, 1, 2]}


@pytest.mark.parametrize("width", [4, 4001, 400_000])
def test_messages_that_are_not_copied_reach_every_receiver_and_are_recorded_as_means(tmp_path, width):
    coupling = f"""
        conduits = [{{ from = "a.x", to = ["b.x", "c.x"] }}]
        kernels = {{ a.source = "a.py", b.source = "b.py", c.source = "b.py" }}
        results.x = {{ from = "a.x", every = 5, width = {2 if width == 4 else 500} }}
    """
    a = """
        x = k.outlet("x", shape=k.shape)
        for step in k.steps():
            (values := x.blank())[:] = step + np.arange(k.width)
            x.send(values)
    """
    b = """
        x = k.inlet("x", shape=k.shape)
        for step in k.steps():
            with x.borrowed() as values:
                time.sleep(0.01)  # in which the sender must leave it alone
                assert (values == step + np.arange(k.width)).all() and not values.flags.writeable
    """
    stored = Ran(write_package(tmp_path, coupling, scenario(10, width), a=a, b=b)).column("x")[10]["values"]
    side = {4: 2, 4001: 9, 400_000: 800}[width]
    assert stored == pytest.approx([9 + np.arange(x, min(x + side, width)).mean() for x in range(0, width, side)])
