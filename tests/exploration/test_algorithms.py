"""Each algorithm recovers an answer that is known beforehand."""

import math

import numpy as np
import pytest
from scipy import stats

from exploration.space import Range
from life_engine.base.errors import UserError
from services.studies.calibration import warnings_of
from services.studies.calibration_figures import posterior_figure
from tests.exploration.answering import Explored, between, defined


def test_sobol_indices_of_the_ishigami_function(tmp_path):
    a, b = 7, 0.1
    study = defined("sobol_sensitivity", between(-math.pi, math.pi, "xyz"), 1024 * 5)
    found = Explored(tmp_path, study, lambda x, y, z, seed: math.sin(x) * (1 + b * z**4) + a * math.sin(y) ** 2)
    of_x, of_y, of_xz = (1 + b * math.pi**4 / 5) ** 2 / 2, a**2 / 8, 8 * b**2 * math.pi**8 / 225
    variance, indices = of_x + of_y + of_xz, found.summary["indices"]["f"].values()
    assert [each["first"] for each in indices] == pytest.approx(np.array([of_x, of_y, 0]) / variance, abs=0.03)
    assert [each["total"] for each in indices] == pytest.approx(
        np.array([of_x + of_xz, of_y, of_xz]) / variance, abs=0.03
    )
    assert found.traces("Sobol indices: f")[1]["y"] == [each["total"] for each in indices]


def test_morris_finds_the_slopes_and_leaves_out_what_failed(tmp_path):
    def plane(x, y, z, seed):
        return 3 * x - y + 0 / (x + y + z)  # which fails in one corner

    found = Explored(tmp_path, defined("morris", between(0, 2, "xyz"), 400), plane)
    effects = found.summary["indices"]["f"]
    assert [each["mu"] for each in effects.values()] == pytest.approx([6, -2, 0])
    assert 0 < found.summary["samples_left_out"] == 100 - found.summary["samples"]


def test_cma_es_finds_an_optimum_that_lies_on_a_limit(tmp_path):
    objectives = {"height": {"indicator": "f", "goal": "maximise"}, "total": {"indicator": "g", "below": 1}}
    study = defined("cma_es", between(-5, 5, "xy"), 400, objectives)
    found = Explored(tmp_path, study, lambda x, y, seed: {"f": -((x - 2) ** 2) - (y - 1) ** 2, "g": x + y})
    assert found.summary["best"]["parameters"] == pytest.approx({"x": 1, "y": 0}, abs=0.03)
    assert found.traces("Convergence")[1]["y"][-1] == pytest.approx(-2, abs=0.01)


def test_cma_es_works_on_one_parameter(tmp_path):
    found = Explored(
        tmp_path, defined("cma_es", between(1e-6, 1, "x", log=True), 120), lambda x, seed: abs(math.log10(x) + 4)
    )
    assert found.summary["best"]["parameters"]["x"] == pytest.approx(1e-4, rel=0.05)


def test_nsga2_finds_the_front_between_two_bowls(tmp_path):
    study = defined("nsga2", between(-4, 6, "x"), 300, {"f": {"indicator": "f"}, "g": {"indicator": "g"}})
    found = Explored(tmp_path, study, lambda x, seed: {"f": x**2, "g": (x - 2) ** 2})
    points = found.points
    unbeaten = [row.point for row in points.itertuples() if not ((points.f < row.f) & (points.g < row.g)).any()]
    assert sorted(found.summary["front"]) == unbeaten == sorted(found.traces("Pareto front")[1]["customdata"])
    assert [points.x[unbeaten].min(), points.x[unbeaten].max()] == pytest.approx([0, 2], abs=0.15)


def test_abc_recovers_the_posterior_of_a_poisson_rate(tmp_path):
    """With a flat prior, counts of 4 and 3 give Gamma(8, 2)."""
    observed = {"f": {"indicator": "f", "change_every": 1, "observed": {"ticks": [1, 2], "values": [4, 3]}}}
    study = defined({"name": "abc", "particles": 250}, between(0, 20, ["rate"]), 30_000, observed)
    found = Explored(
        tmp_path, study, lambda rate, seed: [0, *np.random.default_rng(seed).poisson(rate, 2).cumsum().tolist()]
    )
    posterior, exact = found.summary["posterior"]["rate"], stats.gamma(8, scale=1 / 2)
    assert found.summary["tolerance"] == 0
    assert [posterior[name] for name in ("mean", "deviation", "median")] == pytest.approx(
        [exact.mean(), exact.std(), exact.median()], abs=0.25
    )
    assert {tuple(trace["y"]) for trace in found.traces("Fit")} == {(4, 3)}
    assert warnings_of(found.reader) == []


@pytest.mark.parametrize(
    ("function", "settings", "limits", "budget", "cause"),
    [
        (lambda x: x, {}, {}, 20, "the second is not complete"),
        (lambda x: x / (x > 0.3), {}, {}, 25, "the second is not complete"),
        (lambda x: x, {"tolerance": 5}, {}, 200, "All lie within the distance of 5"),
        (lambda x: 1, {}, {}, 60, "All have the same distance"),
        (lambda x: x, {"tolerance": 5}, {"below": 0.5}, 200, None),
        (lambda x: x, {}, {}, 60, None),
    ],
)
def test_abc_has_a_posterior_only_once_it_has_rejected_a_point(tmp_path, function, settings, limits, budget, cause):
    objectives = {"größe": {"indicator": "f", "target": 0} | limits}
    study = defined({"name": "abc", "particles": 10} | settings, between(0, 1, "x"), budget, objectives)
    found = Explored(tmp_path, study, lambda x, seed: function(x))
    assert "posterior" in found.summary
    assert ("Posterior: x" in found.pictures) == (cause is None)
    assert [cause in each for each in warnings_of(found.reader)] == [True] * bool(cause)


def test_any_calibration_shows_its_best_fit_and_calls_a_distance_a_distance(tmp_path):
    objectives = {"f": {"indicator": "f", "observed": {"ticks": [1, 3], "values": [2, 6]}}}
    study = defined("grid", {"slope": {"values": [1, 2, 3]}}, 3, objectives, replicates=2)
    found = Explored(tmp_path, study, lambda slope, seed: [slope * tick for tick in range(5)])
    assert [(trace["name"], trace["y"]) for trace in found.traces("Fit")] == [
        *[("Point 1", [0, 2, 4, 6, 8])] * 2,
        ("Observed", [2, 6]),
    ]
    assert list(found.pictures) == ["Fit", "f (distance to observed) by slope"]


def ring(x, y, seed):
    return math.hypot(x, y)


def learning(budget, **settings):
    algorithm = {"name": "active_learning", "trees": 10, "first_points": 60} | settings
    return defined(algorithm, between(0, 40, "xy", step=1), budget, {"f": {"indicator": "f", "above": 18, "below": 34}})


def test_active_learning_samples_the_edge_of_a_band_and_predicts_the_rest(tmp_path):
    found = Explored(tmp_path, learning(160, random_points=2, uncertain_points=8), ring)
    predicted = found.reader.table("predictions").read_pandas()
    radius = np.hypot(predicted.x, predicted.y)
    assert len(predicted) == 41 * 41
    assert np.mean((predicted.chance_viable > 0.5) == ((radius > 18) & (radius < 34))) > 0.92
    assert list(found.points.groupby("batch").size()) == [60] + [10] * 10
    off_edge = np.minimum(abs(found.points.f - 18), abs(found.points.f - 34))
    assert off_edge[60:].median() < off_edge[:60].median() / 1.5
    assert [each.label for each in found.pictures["By iteration"].figures][::3] == ["Iteration 0", "Iteration 10"]
    assert found.traces("Cross-validation")[2]["y"] == [each["accuracy"] for each in found.summaries]


def test_active_learning_stops_by_cross_validation_but_not_for_having_found_nothing(tmp_path):
    found = Explored(tmp_path / "found", learning(500, stop_accuracy=0.8), ring)
    assert [each["accuracy"] >= 0.8 for each in found.summaries] == [False] * (len(found.summaries) - 1) + [True]
    nothing = Explored(tmp_path / "nothing", learning(90, stop_accuracy=0.8), lambda x, y, seed: 0)
    assert (nothing.summary["accuracy"], len(nothing.points)) == (1, 90)


def test_a_grid_has_every_combination_with_values_as_they_were_written(tmp_path):
    parameters = {
        "p": {"low": 2e-5, "high": 2.06e-5, "step": 2e-7},
        "kind": {"values": ["<b>", "b"]},
        "x": {"low": 1, "high": 100, "log": True},
    }
    found = Explored(tmp_path, defined({"name": "grid", "levels": 3}, parameters, 24), lambda **_: 1).points
    assert len(found.drop_duplicates(["p", "kind", "x"])) == 24
    assert (set(found.p), set(found.x)) == ({2e-5, 2.02e-5, 2.04e-5, 2.06e-5}, {1, 10, 100})


@pytest.mark.parametrize("design", ["latin_hypercube", "sobol_design"])
def test_a_design_has_one_point_in_each_slice(tmp_path, design):
    found = Explored(tmp_path, defined(design, between(0, 32, "xy"), 32), lambda **_: 1).points
    assert sorted(found.x // 1) == sorted(found.y // 1) == list(range(32))


@pytest.mark.parametrize(
    "algorithm",
    [
        "latin_hypercube",
        "sobol_design",
        "morris",
        "sobol_sensitivity",
        "cma_es",
        {"name": "nsga2", "population": 8},
        {"name": "abc", "particles": 10},
        {"name": "active_learning", "first_points": 20, "trees": 2},
    ],
    ids=str,
)
def test_an_extension_repeats_nothing_and_ends_as_the_larger_budget_would_have(tmp_path, algorithm):
    objectives = {"f": {"indicator": "f", "target": 1}, "g": {"indicator": "g", "below": 1}}
    study = defined(algorithm, between(0, 2, "xy"), 35, objectives, replicates=2)

    def noisy(x, y, seed):
        return {"f": x + np.random.default_rng(seed).normal(0, 0.1), "g": y}

    first = Explored(tmp_path / "extended", study, noisy)
    extended, whole = (Explored(tmp_path / name, study.extended(64), noisy) for name in ("extended", "whole"))
    assert 0 < first.evaluated == whole.evaluated - extended.evaluated < whole.evaluated
    assert extended.points.drop(columns="batch").equals(whole.points.drop(columns="batch"))
    assert extended.summaries == whole.summaries


def test_replicates_have_distinct_seeds_that_all_points_share(tmp_path):
    found = Explored(
        tmp_path, defined("sobol_design", between(0, 1, "x"), 4, replicates=3, seed=7), lambda x, seed: seed
    )
    assert list(found.reader.table("evaluations").read_pandas().f) == [7, 8, 9] * 4
    assert list(found.points.f) == [8] * 4


def test_the_queues_end_an_algorithm_at_its_budget_and_explain_misuse(tmp_path):
    seen = []

    def greedy(queues):
        for point, problem in (
            ({"z": 1}, 'no parameter "z"'),
            ({"x": 11}, "from 0 to 10"),
            ({"x": 0.5}, "not a whole"),
            ({}, "no value"),
        ):
            with pytest.raises(UserError, match=problem):
                queues.put([point])
        with pytest.raises(UserError, match="0 are pending"):
            queues.get(1)
        while True:
            seen.append([result.point for result in queues.evaluate([{"x": np.int64(3)}, {"x": len(seen) + 3.0}])])

    found = Explored(tmp_path, defined("external", between(0, 10, "x", step=1), 5), lambda x, seed: x, greedy)
    assert (seen, found.evaluated) == ([[0, 0], [0, 1]], 2)


@pytest.mark.parametrize(
    ("allowed", "heights"),
    [
        ({"low": 1, "high": 5}, [0.25]),
        ({"low": 1, "high": 100, "log": True}, [1 / np.log(100)]),
        ({"values": [1, 2, 3, 4]}, [0.25]),
        ({"low": 1, "high": 3, "step": 1, "log": True}, np.diff(np.log([1, 1.5, 2.5, 3])) / np.log(3)),
    ],
)
def test_the_prior_is_drawn_as_it_is_and_not_as_a_sample(allowed, heights):
    prior, _ = posterior_figure("rate", Range(**allowed), [1, 1, 2, 3], np.full(4, 0.25)).plotly["data"]
    assert prior["name"] == "Prior"
    assert list(dict.fromkeys(y for y in prior["y"] if y)) == pytest.approx(heights, abs=0.001)
