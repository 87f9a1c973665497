"""`mars.experiment` and `mars experiment --out`, against plain runs and the model's closed form."""

import json

import numpy as np
import plotly.graph_objects as go
import pytest
from scipy import stats

from life_engine.base.errors import UserError
from mars.experimenting import experiment
from tests.harness import mars, rows_of, run

SCRIPT = (
    "(defmetascenario gain () (start (#t (!setEnvironment :name 'gain :value 1) (go done))) (done (#f (go start))))"
)
OUTCOMES = ["harvest", "strides", {"indicator": "harvest", "statistic": "total", "first_tick": 2, "last_tick": 6}]


@pytest.fixture(scope="module")
def found(harvest):
    variants = {
        "<i>Gain</i>": {"parameters": {"gain": 3}},
        "Filter": {"layers": {"walkers": {"where": "stride < 3", "order": "random"}}},
        "Data": {"datasets": {"walkers": str(harvest.with_name("others.csv"))}},
        "Fails": {"parameters": {"fails_above": 0}},
        "Stops": {"parameters": {"stops_at": 4}},
        "Script": {"behaviour": {"scripts": [{"name": "gain.q", "text": SCRIPT}]}},
    }
    return experiment(harvest, variants, OUTCOMES, replicates=8, seed=5, maps=[{"layer": "walkers", "field": "stride"}])


def values(found, variant, outcome="harvest at the end"):
    return found.replicates.query("variant == @variant")[outcome].to_numpy()


def test_each_variant_has_its_own_change_and_the_seeds_of_the_baseline(found, harvest, tmp_path):
    luck = values(found, "Baseline") / 10
    assert len(set(luck)) == 8
    assert values(found, "<i>Gain</i>") == pytest.approx(10 * luck + 3 * (2 + luck))
    assert values(found, "Script") == pytest.approx(10 * luck + 1 * (2 + luck))
    assert values(found, "Filter") == pytest.approx(10 * luck)
    assert [values(found, name, "strides at the end")[0] for name in ("Baseline", "Filter", "Data")] == [7, 3, 30]
    row = found.table.iloc[1]
    assert (row.low, row.high) == pytest.approx(stats.ttest_1samp(3 * (2 + luck), 0).confidence_interval())
    assert found.summary.variants[2].changes[0] == "walkers: only where stride < 3 (keeps 2 of 3 rows)"
    plain = run(harvest, tmp_path / "out", "--seed", 7, "--set", "gain=3")
    assert found.replicates.query("seed == 7").state_hash.iloc[1] == plain["state_hash"]


def test_failures_and_early_ends_are_counted_and_shown(found, harvest):
    luck, total = values(found, "Baseline") / 10, "total of harvest from tick 2 to tick 6"
    (failed,) = found.summary.failures
    assert (failed.variant, failed.seeds) == ("Fails", list(5 + np.flatnonzero(luck > 0)))
    line = next(n for n, text in enumerate(harvest.with_name("model.py").read_text().split("\n"), 1) if "raise" in text)
    assert f"model.py:{line}" in failed.failure.message.replace(", line ", ":")
    row = found.table.query("variant == 'Fails'").iloc[0]
    assert (row.failed, row.pairs, row.difference) == (failed.count, 8 - failed.count, 0)
    assert values(found, "Baseline", total) == pytest.approx((2 + 3 + 4 + 5 + 6) * luck)
    assert values(found, "Stops", total) == pytest.approx((2 + 3 + 4 + 4 + 4) * luck)
    page = found._repr_html_()
    assert "stopped early, the shortest at tick 4 of 10" in page
    assert ("&lt;b&gt;too lucky" in page, "<b>" in page, "<i>" in page) == (True, False, False)


def test_figures_are_of_all_replicates(found):
    ends = values(found, "Baseline")
    low, high, mean = (each.y[-1] for each in found.plot().data[:3])
    assert (mean, low, high) == pytest.approx((ends.mean(), *stats.ttest_1samp(ends, 0).confidence_interval()))
    assert found.plot("harvest", difference=True).data[2].y[-1] == pytest.approx(found.table.difference[1])
    cells = np.array(found.plot("walkers", variant="Filter").data[0].z)  # the south row first
    assert (cells[0, 4], cells[9, 1], np.nansum(cells)) == (-1, 0, -1)
    assert found.plot("gains").data[0].z == pytest.approx(np.full((10, 10), 3 * ends.mean() / 10), rel=1e-5)
    assert np.sign(found.plot("crowding", variant="Filter").data[0].z).tolist() == [[-1, 0], [0, 0]]
    assert np.isfinite(found.plot("walkers.stride", variant="Filter").data[0].z).sum() == 2  # where both have a walker
    assert list(found.plot("places").data[2].y) == [3, 0, 0]
    for picture in found.pictures:
        for each in picture.figures:
            assert "<i>" not in json.dumps(go.Figure(each.plotly).to_dict(), default=str)
    with pytest.raises(UserError, match='Did you mean "harvest"'):
        found.plot("harvst")


def test_all_that_is_wrong_is_named_before_anything_runs(harvest):
    variants = {"A": {"parameters": {"gian": 1, "speed": -1}}, "B": {}, "C": {"datasets": {"walker": "x.csv"}}}
    with pytest.raises(UserError) as refusal:
        experiment(harvest, variants, ["harvst", {"indicator": "harvest", "last_tick": 11}])
    for words in (
        '"harvest"?',
        "a run ends at tick 10",
        '"A", parameters.gian',
        "least allowed",
        '"B" does not',
        '"walkers"?',
    ):
        assert words in refusal.value.message


def test_the_command_adds_replicates_and_repeats_none(harvest, tmp_path):
    text = f'simconfig = "{harvest}"\nreplicates = 2\noutcomes = [{{ indicator = "harvest" }}]\n'
    (file := tmp_path / "gain.toml").write_text(text + '[[variants]]\nname = "=Gain"\nparameters = { gain = 3 }\n')
    out = tmp_path / "out"
    assert "cannot tell" in mars("experiment", file, "--out", out, "--engines", 1).stdout
    first = rows_of((out / "replicates.csv").read_text())
    assert "Add --resume" in mars("experiment", file, "--out", out, code=2).stderr
    table = json.loads(mars("experiment", file, "--out", out, "--resume", "--replicates", 9, "--json").stdout)
    later = rows_of((out / "replicates.csv").read_text())
    assert (later[:2] + later[9:11], later[9]["variant"]) == (first, "'=Gain")  # with the seconds that they took
    assert all(row["state_hash"] in (out / "report.html").read_text() for row in later)
    assert (table["rows"][1]["pairs"], table["rows"][1]["verdict"]) == (9, "higher")
