"""Figures against pandas, NumPy and Shapely on the exported rows."""

import base64
import html
import io
import secrets

import numpy as np
import pandas as pd
import plotly.graph_objects as go
import pytest
import shapely
from scipy import stats

from life_engine.base.errors import UserError
from mars.client import Client
from services.results.aggregates import Bins, Extent
from services.results.drawing import shared_range, steady_axis, value_scale
from services.results.indicator_figures import points_to_draw
from services.results.zones import Zones
from tests.results.world import MARKUP, ZONES

LABELS = ["Run 1 (seed 0)", "Run 2 (seed 1)"]


def draw(client, world, panel, **viewing):
    drawn = client.post(f"/runs/{world.run}/figures", panels=[panel], **viewing)[0]
    for figure in drawn["figures"]:
        go.Figure(figure["plotly"])  # refuses what Plotly's schema does not know
    return drawn


def traces(*arguments, **viewing):
    drawn = draw(*arguments, **viewing)
    assert drawn["problem"] is None
    return drawn["figures"][0]["plotly"]["data"]


def cells(trace):
    z = trace["z"]
    return np.frombuffer(base64.b64decode(z["bdata"]), z["dtype"]).reshape(list(map(int, z["shape"].split(","))))


def margin_of(replicates):
    return stats.t.ppf(0.975, len(replicates) - 1) * stats.sem(replicates)


def test_the_default_dashboard_is_made_from_the_model_and_all_of_it_draws(client, world):
    dashboard = client.get(f"/runs/{world.run}/dashboard")
    assert (dashboard["saved"], dashboard["replicates"]) == (False, 2)
    drawn = client.post(f"/runs/{world.run}/figures")
    titles = ["Map", "Goat count", "Energies", "Where the bushes are", "Where the goats are", "Goats by mood"]
    assert [(panel["title"], panel["problem"]) for panel in drawn] == [(title, None) for title in titles]


def test_replicates_are_a_band_and_compared_runs_are_lines(client, world):
    panel, counts = {"kind": "line", "indicators": ["goat_count"]}, np.array([i.goat_count for i in world.indicators])
    assert (counts[0] != counts[1]).any()
    low, high, mean = (trace["y"] for trace in traces(client, world, panel))
    assert mean == counts.mean(0).tolist()
    assert (low, high) == (pytest.approx(mean - margin_of(counts)), pytest.approx(mean + margin_of(counts)))
    compared = traces(client, world, panel, band=False, compare=[world.other])
    assert {each["name"]: each["y"] for each in compared} == dict(zip(LABELS, counts.tolist(), strict=True))


def test_replicates_that_are_compared_with_each_other_stand_alone(client, world):
    compared = traces(client, world, {"kind": "line", "indicators": ["goat_count"]}, compare=[world.other])
    assert [each["y"] for each in compared] == [list(each.goat_count) for each in world.indicators]


def test_the_numbers_of_lines_are_downloaded(client, world):
    def lines(**query):
        return pd.read_csv(io.StringIO(client.request("GET", f"/runs/{world.run}/lines.csv", params=query).text))

    counts, spread = np.array([each.goat_count for each in world.indicators]), lines()
    assert set(zip(spread.runs, spread.indicator, spread.replicates, strict=True)) == {("Runs 1-2", "goat_count", 2)}
    assert (spread[["lowest", "mean", "highest"]].T.to_numpy() == [counts.min(0), counts.mean(0), counts.max(0)]).all()
    assert list(spread.interval_high - spread["mean"]) == pytest.approx(margin_of(counts))
    assert list(pd.to_datetime(spread.time)) == list(world.indicators[0].time)
    assert [list(rows.value) for _, rows in lines(each=True).groupby("seed")] == counts.tolist()
    with pytest.raises(UserError, match='"energies" is not a number'):
        lines(indicators=["goat_count", "energies"])


def test_rounding_errors_fill_neither_an_axis_nor_a_colour_scale():
    noisy = np.array([0.1 + 0.2, 0.3, np.nan])
    assert steady_axis([noisy]) == {"range": pytest.approx([0.27, 0.33])}
    assert steady_axis([np.array([-0.0005, 0.0002])]) == {"tickformat": "~g"}
    assert (value_scale([np.array([1.0, np.nan])])["zmax"], value_scale([np.array([1.0, 3.0])])["zmax"]) == (1, 3)
    assert shared_range([noisy]) == pytest.approx((0.3, 1.3))
    real = np.array([1e9, 1e9 + 1])
    assert (steady_axis([real]), shared_range([real - 1e9])) == ({}, (0, 1))


def test_a_long_line_keeps_its_ends_and_every_peak():
    values = np.zeros(1_000_003)
    values[[123_457, 999_999]], values[654_321], values[77] = 5, -3, np.nan
    kept = points_to_draw(values, values)
    assert {0, 123_457, 654_321, 999_999, 1_000_002} <= set(kept)
    assert len(kept) <= 2002


def test_a_histogram_of_a_formula_at_an_earlier_tick(client, world):
    panel = {"kind": "histogram", "layer": "goats", "value": "2 * energy", "where": "female"}
    (bars,) = traces(client, world, panel, tick=40, band=False)
    goats = world.goats.query("tick == 40 and female")
    edges = [*(low for low, _ in bars["customdata"]), bars["customdata"][-1][1]]
    assert bars["y"] == np.histogram(2 * goats.energy, edges)[0].tolist()
    assert sum(bars["y"]) == len(goats)


@pytest.mark.parametrize(("low", "high"), [(0, 0), (5, 5), (0, 1), (-1e300, 1e300), (1e9, 1e9 + 1e-6), (-0.3, 0.3)])
def test_bins_cover_any_range(low, high):
    bins = Bins.covering([Extent(low, high, whole=False)], 30)
    assert bins.edges[0] <= low
    assert high < bins.edges[-1]
    assert bins.count <= 42


def test_a_heat_map_has_north_up_and_the_mean_of_each_cell(client, world):
    panel = {"kind": "heatmap", "layer": "bushes", "statistic": "mean", "value": "height", "bins": 5}
    (trace,), bushes = traces(client, world, panel), world.bushes.query("tick == 100")
    sums, counts = (np.histogram2d(bushes.y, bushes.x, 5, [(0, 100)] * 2, weights=w)[0] for w in (bushes.height, None))
    assert (trace["x0"], trace["y0"], trace["dy"]) == (10, 10, 20)
    assert cells(trace) == pytest.approx(sums / counts)


def test_bars_and_a_scatter(client, world):
    goats = world.goats.query("tick == 100")
    panel = {"kind": "bars", "layer": "goats", "against": "mood", "statistic": "sum", "value": "energy"}
    (bars,) = traces(client, world, panel, band=False)
    expected = goats.groupby(goats.mood.str.lower()).energy.sum().to_dict()
    assert dict(zip(bars["x"], bars["y"], strict=True)) == pytest.approx(expected)
    (dots,) = traces(client, world, {"kind": "scatter", "layer": "goats", "against": "x", "value": "energy"})
    assert set(zip(dots["x"], dots["y"], strict=True)) == set(zip(goats.x, goats.energy, strict=True))


@pytest.mark.parametrize("by_id", [False, True])
def test_a_choropleth_is_exact_with_holes_overlaps_and_parts(client, world, by_id):
    zones = client.get(f"/runs/{world.run}")["recipe"]["datasets"]["zones"]["id"] if by_id else "zones"
    panel = {"kind": "choropleth", "layer": "bushes", "zones": zones, "statistic": "sum", "per_area": True}
    labels, bushes = (
        traces(client, world, panel | {"value": "0.1 * height ** 2.5"})[-1],
        world.bushes.query("tick == 0"),
    )
    expected = {
        name: (0.1 * bushes.height[shapely.contains_xy(shape, bushes.x, bushes.y)] ** 2.5).sum()
        / (shape & shapely.box(0, 0, 100, 100)).area
        for name, shape in ZONES.items()
    }
    assert dict(zip(map(html.unescape, labels["text"]), labels["customdata"], strict=True)) == pytest.approx(expected)
    assert not {"<", "%"} & set("".join(labels["text"]))


def test_points_near_and_on_shared_edges_are_each_in_one_zone():
    generator = np.random.default_rng(0)
    square = shapely.box(0, 0, 90, 90)
    cut = shapely.get_parts(shapely.voronoi_polygons(shapely.MultiPoint(generator.uniform(0, 90, (30, 2))))) & square
    x, y = generator.uniform(0, 90, (2, 300_000))
    zone, point = Zones([""] * 30, cut, square.bounds).locator()(x, y)
    assert sorted(point) == list(range(len(x)))
    assert shapely.contains_xy(cut[zone], x[point], y[point]).all()
    halves = np.array([shapely.box(0, 0, 45, 90), shapely.box(45, 0, 90, 90)])
    _, point = Zones(["", ""], halves, square.bounds).locator()(np.array([45.0, 45, 90]), np.array([1.0, 45, 0]))
    assert sorted(point) == [0, 1, 2]


def test_compared_maps_stand_side_by_side_on_one_scale(client, world):
    figures = draw(client, world, {"kind": "heatmap", "layer": "bushes"}, compare=[world.other])["figures"]
    *maps, change = [figure["plotly"]["data"][0] for figure in figures]
    assert [figure["label"] for figure in figures] == [*LABELS, "Difference: second minus first"]
    assert (np.nan_to_num(cells(change)) == np.nan_to_num(cells(maps[1])) - np.nan_to_num(cells(maps[0]))).all()
    assert change["zmax"] == -change["zmin"] == np.nanmax(abs(cells(change)))
    assert [np.nansum(cells(each)) for each in maps] == [3000, 3000]
    assert {each["zmax"] for each in maps} == {max(np.nanmax(cells(each)) for each in maps)}


@pytest.mark.parametrize(
    "panel",
    [
        {"kind": "bars", "layer": "goats", "against": "mood", "statistic": "sum", "value": "energy"},
        {"kind": "bars", "indicators": ["goat_count"]},
        {"kind": "histogram", "indicators": ["energies"]},
        {"kind": "histogram", "layer": "goats", "value": "1 if female else 0"},
    ],
)
def test_bars_and_histograms_are_the_mean_of_all_replicates(client, world, panel):
    def heights(run):
        drawn = client.post(f"/runs/{run}/figures", panels=[panel], tick=50, band=False)
        return drawn[0]["figures"][0]["plotly"]["data"][0]["y"]

    alone, drawn = np.array([heights(world.run), heights(world.other)]), draw(client, world, panel, tick=50)
    bars = drawn["figures"][0]["plotly"]["data"][0]
    assert "Mean and 95 % interval of 2 replicates" in drawn["note"]
    assert (bars["y"], bars["error_y"]["array"]) == (pytest.approx(alone.mean(0)), pytest.approx(margin_of(alone)))


def test_a_compared_choropleth_ends_with_the_difference(client, world):
    panel = {"kind": "choropleth", "layer": "bushes", "zones": "zones"}
    figures = draw(client, world, panel, compare=[world.other])["figures"]
    first, second, change = (np.array(each["plotly"]["data"][-1]["customdata"]) for each in figures)
    assert change.any()
    assert list(change) == list(second - first)


def test_a_histogram_indicator_now_and_over_time(client, world):
    expected = [np.histogram(world.goats[world.goats.tick == t].energy, range(-3, 5))[0] for t in range(0, 101, 10)]
    now, start = traces(client, world, {"kind": "histogram", "indicators": ["energies"]}, tick=59, band=False)
    assert (now["y"], start["y"][:-1]) == (expected[5].tolist(), expected[0].tolist())
    (over_time,) = traces(client, world, {"kind": "heatmap", "indicators": ["energies"]})
    assert (expected == cells(over_time).T).all()


@pytest.mark.parametrize("kind", ["bars", "histogram", "scatter", "heatmap", "choropleth"])
@pytest.mark.parametrize("odd", [{"where": "energy > 99"}, {"value": "log(0 - 1)"}, {"value": "1 / 0"}, {"value": "7"}])
def test_no_agents_and_odd_values_still_draw(client, world, kind, odd):
    panel = {"kind": kind, "layer": "goats", "value": "energy", "against": "female", "zones": "zones"}
    assert traces(client, world, panel | {"statistic": "mean"} | odd)


@pytest.mark.parametrize(
    ("panel", "problem"),
    [
        ({"kind": "histogram", "layer": "goats", "value": "enrgy"}, 'Did you mean "energy"'),
        ({"kind": "histogram", "layer": "goats", "value": "mood"}, "text stands where a number is needed"),
        ({"kind": "histogram", "layer": "goats", "value": "energy +"}, "ends too early"),
        ({"kind": "heatmap", "layer": "goat"}, 'Did you mean "goats"'),
        ({"kind": "heatmap", "layer": "goats", "where": "energy"}, "where a condition is needed"),
        ({"kind": "bars", "layer": "bushes", "against": "height"}, "too many for bars"),
        ({"kind": "line", "indicators": ["energies"]}, "is not a number"),
        ({"kind": "choropleth", "layer": "goats", "zones": "hills"}, "holds no polygons"),
        ({"kind": "choropleth", "layer": "goats", "zones": "zone"}, 'Did you mean "zones"'),
    ],
)
def test_a_wrong_panel_says_why_and_leaves_the_others_alone(client, world, panel, problem):
    wrong, right = client.post(f"/runs/{world.run}/figures", panels=[panel, {"kind": "heatmap", "layer": "goats"}])
    assert problem in wrong["problem"]
    assert right["figures"]


def member(server, world, **invitation):
    secret = server.client.post("/invitations", roles=["modeler"], **invitation)["link"].split("=")[-1]
    login = {"secret": secret, "name": secrets.token_hex(4), "password": secrets.token_hex(12)}
    return Client(server.url, Client(server.url).post("/invitations/accept", **login)["token"])


def test_a_dashboard_is_saved_with_the_plan_by_those_who_may_edit(server, client, world, default_dashboard):
    path, panels = f"/plans/{world.plan}/dashboard", [{"kind": "heatmap", "layer": "goats", "title": MARKUP}]
    with pytest.raises(UserError, match='needs "zones"'):
        client.request("PUT", path, json={"panels": [{"kind": "choropleth", "layer": "goats"}]})
    assert client.get(path) is None
    client.request("PUT", path, json={"panels": panels})
    viewer, stranger = member(server, world, project_id=world.project, right="view"), member(server, world)
    assert [panel["title"] for panel in viewer.post(f"/runs/{world.other}/figures")] == [MARKUP]
    for method in ("PUT", "DELETE"):
        with pytest.raises(UserError, match="right to edit"):
            viewer.request(method, path, json={"panels": []})
    with pytest.raises(UserError, match="no such run"):
        stranger.post(f"/runs/{world.run}/figures")
    client.request("DELETE", path)
    assert client.get(f"/runs/{world.run}/dashboard")["saved"] is False
