"""Compared runs are shown at one simulated time, whatever their ticks are. The answers are the exported rows."""

import io
import json
import shutil

import pandas as pd
import pytest

from services.results.drawing import ShownRun
from services.results.figures import draw
from services.results.panels import Panel
from services.results.service import open_results

LATER = "Later, run 1 (from 1 Feb 2020, until 31 May 2020, steps of 2d)"
AT_ONE_MOMENT = [
    {"kind": "map"},
    {"kind": "bars", "indicators": ["goat_count"]},
    {"kind": "histogram", "indicators": ["energies"]},
    {"kind": "bars", "layer": "goats", "against": "mood"},
    {"kind": "histogram", "layer": "goats", "value": "energy"},
    {"kind": "scatter", "layer": "goats", "value": "energy", "against": "x"},
    {"kind": "heatmap", "layer": "goats"},
    {"kind": "choropleth", "layer": "goats", "zones": "zones"},
]


@pytest.fixture
def compare(client, world, later):
    def compare(panels, tick, run=world.run, other=later):
        return client.post(f"/runs/{run}/figures", panels=panels, tick=tick, compare=[other])

    return compare


def names(drawn):
    """Of the runs that a panel shows, side by side or on shared axes."""
    figures = [each for each in drawn["figures"] if not each["label"].startswith("Difference")]
    lines = [each["name"] for each in figures[0]["plotly"]["data"] if "name" in each and each.get("showlegend", True)]
    return [each["label"] for each in figures if each["label"]] or lines


@pytest.mark.parametrize(("tick", "day", "its_tick"), [(51, "2020-02-21", 10), (None, "2020-04-10", 34)])
def test_a_longer_run_with_another_start_and_step_is_shown_at_the_same_time(
    client, later, compare, tick, day, its_tick
):
    goats = pd.read_csv(io.StringIO(client.request("GET", f"/runs/{later}/export?layer=goats&first_tick=0").text))
    then = goats[goats.time == goats.time[goats.time.str[:10] <= day].max()]
    assert set(then.tick) == {its_tick}
    drawn = compare(AT_ONE_MOMENT, tick)
    assert [(len(names(each)), each["blank"]) for each in drawn] == [(2, "")] * len(drawn)
    assert drawn[1]["figures"][0]["plotly"]["data"][1]["y"] == [len(then)]
    assert sorted(drawn[5]["figures"][0]["plotly"]["data"][1]["y"]) == pytest.approx(sorted(then.energy))
    assert all(each["note"].endswith(f"tick {its_tick}") for each in (drawn[1], *drawn[3:]))


def test_a_state_that_is_older_than_the_time_has_its_date(compare):
    panels = [{"kind": "heatmap", "layer": layer} for layer in ("goats", "bushes")] + [{"kind": "map"}]
    goats, bushes, both = compare(panels, 52)
    assert [name.partition("more)")[2] for name in names(goats)] == ["", " (21 Feb 2020)"]
    assert [name.partition("more)")[2] for name in names(bushes)] == [" (20 Feb 2020)", " (1 Feb 2020)"]
    dates = [[layer["name"].split(" ", 1)[1] for layer in each["plotly"]["data"]] for each in both["figures"]]
    assert dates == [["bushes, 20 Feb 2020", "goats, 22 Feb 2020"], ["bushes, 1 Feb 2020", "goats, 21 Feb 2020"]]


def test_a_run_that_has_not_begun_or_has_ended_says_so_in_every_panel(world, later, compare):
    for drawn in compare(AT_ONE_MOMENT, 10):
        assert drawn["blank"] == f"{LATER} has no state on 11 Jan 2020: it begins on 1 Feb 2020."
        assert [name.startswith("Later") for name in names(drawn)] == [False]
    for drawn in compare(AT_ONE_MOMENT, None, later, world.run):
        assert drawn["blank"].endswith("steps of 1d) has no state on 31 May 2020: it ends on 10 Apr 2020.")
        assert [name.replace(" and 1 more", "") for name in names(drawn)] == [LATER]  # beside a band, its seed differs
    over_time = [{"kind": "line", "indicators": ["goat_count"]}, {"kind": "heatmap", "indicators": ["energies"]}]
    lines, energies = compare(over_time, 10)
    beside_a_band = LATER.replace(")", " and 1 more)")  # its seed is not the band's
    assert (lines["blank"], names(lines)[-1], len(names(energies))) == ("", beside_a_band, 2)


def test_a_fork_an_unfinished_run_and_a_layer_stored_at_the_end_are_not_drawn_at_another_time(world, tmp_path):
    def changed(name, **changes):
        folder = shutil.copytree(world.folders[1], tmp_path / name)
        manifest = json.loads((folder / "results.json").read_text())
        manifest["layers"] = [each | changes.get("layer", {}) for each in manifest["layers"]]
        (folder / "results.json").write_text(json.dumps(manifest | changes))
        return ShownRun(name, open_results(folder), None)

    runs = [
        changed("Whole"),
        changed("Fork", first_tick=60),
        changed("Going", tick=0, summary=None),
        changed("Sparse", layer={"every": 0}),
        changed("Last"),
    ]
    panel = Panel(kind="bars", layer="goats", against="mood")
    drawn = draw(panel, runs, 30)
    assert drawn.blank.split(" has no state on 31 Jan 2020: ") == [
        "Fork",
        "it begins on 1 Mar 2020. Going",
        "it has only reached 1 Jan 2020. Sparse",
        "it had not stored this by then.",
    ]
    colours = [
        {e["name"]: e["marker"]["color"] for e in d.figures[0].plotly["data"]} for d in (drawn, draw(panel, runs))
    ]
    assert colours[0] == {name: colours[1][name] for name in ("Whole", "Last")}
    assert "Fork" in colours[1]
