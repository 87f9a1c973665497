"""Frames, histories and searches against pandas and Shapely on the exported rows."""

import io
import time

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.dataset as ds
import pyarrow.parquet as pq
import pytest
import shapely
from scipy import stats

from life_engine.base.errors import UserError
from services.results.scanning import _scan, even_sample
from tests.results.world import ZONES, read_frame, unpack

TRIANGLE = [0, 0, 100, 10, 30, 100]


def frame(client, world, layer, **query):
    return read_frame(client.request("GET", f"/runs/{world.run}/layers/{layer}/frame", params=query).content)


def test_a_frame_holds_every_agent_in_view_with_its_fields(client, world):
    header, sent = frame(client, world, "goats", tick=30, box=[10, 20, 70, 90], fields=["energy", "mood", "female"])
    expected = world.goats.query("tick == 30 and 10 <= x <= 70 and 20 <= y <= 90").set_index("id")
    assert 0 < header["in_view"] == len(expected) < 50
    assert sorted(sent["id"]) == sorted(expected.index)
    for name in ("x", "y", "energy", "female"):
        assert sent[name] == pytest.approx(expected[name][sent["id"]].to_numpy(float), abs=1e-4)
    assert [header["members"]["mood"][int(code)] for code in sent["mood"]] == list(expected.mood[sent["id"]])
    assert frame(client, world, "goats", box=[200, 200, 300, 300])[0]["count"] == 0


def test_thinning_is_even_and_keeps_its_agents_as_time_passes_and_the_view_narrows(client, world):
    header, whole = frame(client, world, "bushes", tick=0, budget=400)
    assert (header["count"], header["in_view"]) == (400, 3000)
    assert stats.chisquare(np.histogram2d(whole["x"], whole["y"], 4, [(0, 100)] * 2)[0].ravel()).pvalue > 0.001
    assert list(frame(client, world, "bushes", tick=100, budget=400)[1]["id"]) == list(whole["id"])
    _, closer = frame(client, world, "bushes", tick=0, budget=400, box=[0, 0, 50, 100])
    assert set(whole["id"][whole["x"] < 50]) < set(closer["id"])


def test_a_sample_does_not_depend_on_the_batches_or_on_a_pattern_in_the_ids():
    ids = np.arange(200_000) * 1024
    shuffled = np.array_split(np.random.default_rng(0).permutation(ids), 37)
    one, many = (even_sample((pa.record_batch({"id": each}) for each in parts), 1000) for parts in ([ids], shuffled))
    assert one == many
    assert np.histogram(one[0]["id"], 10)[0] == pytest.approx(100, abs=15)


def test_a_scan_does_not_run_ahead_of_a_slow_consumer(tmp_path):
    stored = pa.table({"x": np.random.default_rng(0).random(2_000_000)})
    pq.write_table(stored, tmp_path / "rows.parquet", row_group_size=20_000, use_dictionary=False)
    before, batches = pa.total_allocated_bytes(), _scan(ds.dataset(tmp_path), ["x"], [])
    first = next(batches)
    time.sleep(0.5)
    assert pa.total_allocated_bytes() - before < stored.nbytes / 5
    assert pa.Table.from_batches([first, *batches]) == stored


def test_an_agent_s_history_ends_where_it_died(client, world):
    lives = world.goats.groupby("id").tick.max()
    goat = int(lives[lives.between(5, 95)].index[0])
    history, expected = client.get(f"/runs/{world.run}/layers/goats/agents/{goat}"), world.goats.query("id == @goat")
    assert history["ticks"] == list(range(lives[goat] + 1))
    assert history["fields"] == expected.drop(columns=["tick", "time"]).to_dict("list")
    assert list(pd.to_datetime(history["times"])) == list(expected.time)


def test_the_scenery_names_the_terrain_and_sends_its_cells(client, world):
    scenery = client.get(f"/runs/{world.run}/scenery")
    assert (scenery["elevation"], scenery["rasters"]) == ("hills", [{"name": "hills", "unit": "m"}])
    header, cells = unpack(client.request("GET", f"/runs/{world.run}/raster", params={"name": "hills"}).content)
    assert header == {"width": 10, "height": 10, "bounds": [0, 0, 100, 100]}
    assert (np.frombuffer(cells, "<f4").reshape(10, 10) == world.heights).all()


def test_the_scenery_has_only_the_features_that_the_layer_kept(client, world):
    (pools,) = client.get(f"/runs/{world.run}/scenery")["features"]
    assert (pools["layer"], pools["kept"], pools["total"]) == ("pools", 1, 3)
    assert [shapely.Polygon(line).equals(ZONES["Overlapping"]) for line in pools["lines"]] == [True]


def test_a_search_by_state_area_and_month_agrees_in_table_map_and_export(client, world):
    path, goats = f"/runs/{world.run}/layers/goats/search", world.goats
    query = {"where": 'energy < 0.3 and mood == "WARY"', "area": TRIANGLE, "months": [1, 3]}
    inside = shapely.intersects_xy(shapely.Polygon(np.reshape(TRIANGLE, (3, 2))), goats.x, goats.y)
    expected = goats[inside & (goats.energy < 0.3) & (goats.mood == "WARY") & goats.time.dt.month.isin([1, 3])]
    found = client.get(path, **query, sort="energy", descending=True, offset=20, limit=10)
    assert (found["total"], found["agents"], found["ticks"]) == (len(expected), expected.id.nunique(), 62)
    energies = [row[found["columns"].index("energy")] for row in found["rows"]]
    assert energies == sorted(expected.energy, reverse=True)[20:30] != []
    _, dots = read_frame(client.request("GET", f"{path}/frame", params=query).content)
    assert set(zip(dots["tick"], dots["id"], strict=True)) == set(zip(expected.tick, expected.id, strict=True))
    text = client.request("GET", f"{path}/export", params=query).text
    exported = pd.read_csv(io.StringIO(text), parse_dates=["time"])
    pd.testing.assert_frame_equal(exported, expected.reset_index(drop=True), check_like=True)


def test_a_search_s_period_leaves_out_its_end_and_may_hold_nothing(client, world):
    path = f"/runs/{world.run}/layers/bushes/search"
    assert client.get(path, start="2020-01-01T00:00:00", end="2020-02-20T00:00:00")["total"] == 3000
    assert client.get(path, start="2020-01-01T00:00:00", end="2020-02-20T00:00:01")["total"] == 6000
    assert [client.get(path, months=[3])[key] for key in ("total", "ticks", "rows")] == [0, 0, []]
    assert client.request("GET", f"{path}/export", params={"months": [3]}).text.split() == ["tick,time,id,x,y,height"]


@pytest.mark.parametrize(
    ("path", "query", "problem"),
    [
        ("bushes/frame", {"tick": 49}, "nearest stored tick is 50"),
        ("goats/frame", {"fields": ["enrgy"]}, 'Did you mean "energy"'),
        ("goats/frame", {"box": [1, 2, 3]}, "box is four numbers"),
        ("goats/agents/99999", {}, "no agent 99999"),
        ("goats/search", {"area": [1, 2, 3, 4]}, "at least three corners"),
        ("goats/search", {"sort": "enrgy"}, 'Did you mean "energy"'),
        ("goats/search/export", {"where": "energy"}, "a condition is needed"),
    ],
)
def test_a_wrong_question_names_its_cause(client, world, path, query, problem):
    with pytest.raises(UserError, match=problem):
        client.get(f"/runs/{world.run}/layers/{path}", **query)
