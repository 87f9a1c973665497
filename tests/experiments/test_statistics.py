"""The statistics of an experiment's table, against SciPy, R and closed forms."""

import math
import shutil
import subprocess

import numpy as np
import pytest
from scipy import stats

from exploration.experiments.cells import merged
from exploration.experiments.design import ExperimentDesign
from exploration.experiments.statistics import RunningMean, paired_difference, pairs_needed
from exploration.experiments.table import Replicate, tabulate


def table_of(*values, **outcome):
    """The table of a baseline and variants that gave these values."""
    variants = [{"name": f"V{number}"} for number in range(1, len(values))]
    design = ExperimentDesign(variants=variants, outcomes=[{"indicator": "y", **outcome}], replicates=len(values[0]))
    runs = [
        [
            Replicate(variant=name, replicate=n, seed=n, state="done", outcomes={"y at the end": y})
            for n, y in enumerate(own)
        ]
        for name, own in zip(design.names, values, strict=True)
    ]
    return tabulate(design, runs, [[]] * len(values), {"y": "kg"}, 10)


@pytest.mark.parametrize("pairs", [2, 3, 30])
def test_differences_and_intervals_are_those_of_scipy(pairs):
    values = np.random.default_rng(pairs).normal(100, 5, (4, pairs))
    for row, own in zip(table_of(*values).rows[1:], values[1:], strict=True):
        test = stats.ttest_rel(own, values[0])
        assert row.difference == pytest.approx(own.mean() - values[0].mean())
        assert row.percent == pytest.approx(100 * (own.mean() / values[0].mean() - 1))
        assert (row.low, row.high) == pytest.approx(test.confidence_interval(0.95))
        assert (row.joint_low, row.joint_high) == pytest.approx(test.confidence_interval(1 - 0.05 / 3))
        assert row.p_value == pytest.approx(test.pvalue)


def test_the_pairs_needed_are_those_of_r():
    if not shutil.which("Rscript"):
        pytest.skip("R is not installed")
    cases = [(0.05, 0.05), (0.2, 0.05), (0.5, 0.01), (1.0, 0.05), (2.5, 0.001)]
    calls = (f'power.t.test(delta={d}, sig.level={a}, power=0.8, type="paired", tol=1e-9)$n' for d, a in cases)
    printed = subprocess.run(["Rscript", "-e", f"cat({', '.join(calls)})"], capture_output=True, text=True, check=True)
    assert [pairs_needed(*case) for case in cases] == [math.ceil(float(n)) for n in printed.stdout.split()]
    assert pairs_needed(0.001, 0.05) is None
    assert pairs_needed(1e9, 0.05) == 2


def test_a_table_of_variants_that_change_nothing_rarely_finds_a_difference():
    tables = np.random.default_rng(1).normal(size=(300, 8, 2, 6))
    found = [[paired_difference(*pair, comparisons=8) for pair in table] for table in tables]
    false_alarms = np.mean([any(each.verdict != "cannot_tell" for each in table) for table in found])
    assert false_alarms < 0.05 + 2 * math.sqrt(0.05 * 0.95 / 300)
    assert np.mean([any(each.p_value < 0.05 for each in table) for table in found]) > 0.25  # with no allowance


@pytest.mark.parametrize(
    ("baseline", "variant", "verdict", "words"),
    [
        ([1, 2, 3], [11, 12.1, 12.9], "higher", 'is 10.00 kg higher than with "Baseline" (95 % interval'),
        ([11, 12.1, 12.9], [1, 2, 3], "lower", "-10.25 to -9.75"),
        ([1, 2, 3], [3, 1, 3.5], "cannot_tell", "-3.2 to +4.2 kg, includes 0. About 70 more replicates"),
        ([1, 2, 3, 4], [2, 1, 4, 3], "cannot_tell", "over 10,000 replicates"),
        ([1, 2, 3], [1, 2, 3], "same", 'the same as with "Baseline" in all 3 pairs'),
        ([0.3, 0.3], [0.1 + 0.2, 0.3], "same", "in all 2 pairs"),
        ([1, 2], [2, 3], "cannot_tell", "so few can agree by chance. About 4 more"),
        (
            [0.1 * n for n in range(6)],
            [0.1 * n + 1 for n in range(6)],
            "higher",
            '1 kg higher than with "Baseline" in each of 6',
        ),
        ([1], [5], "cannot_tell", "4 kg higher in one pair of runs"),
        ([1, None], [None, 2], "cannot_tell", "no seed has given a value for both"),
        ([1, None, 2, 3], [11, 99, 12.1, 12.9], "higher", "1 of 4 pairs had to be left out"),
        ([1e300, 2e300, 3e300], [11e300, 12.1e300, 12.9e300], "higher", "1e+301 kg higher"),
    ],
)
def test_the_sentence_says_what_the_data_can_tell(baseline, variant, verdict, words):
    row = table_of(baseline, variant).rows[1]
    assert row.verdict == verdict
    assert words in row.sentence


def test_a_difference_that_stands_only_alone_or_is_too_small_is_called_so():
    base, near = [0, 0, 0, 0], [1.0, 2.0, 3.0, 2.0]
    assert table_of(base, near).rows[1].verdict == "higher"
    among_many = table_of(base, *[near] * 5).rows[1]
    assert (among_many.verdict, among_many.low > 0 > among_many.joint_low) == ("cannot_tell", True)
    assert "among 5 comparisons" in among_many.sentence
    assert table_of(base, near, matters=5).rows[1].verdict == "too_small_to_matter"
    assert "NaN or infinite" in table_of([1, None], [2, 3]).warnings[-1]


def test_running_means_and_merged_cells_leave_out_what_is_not_finite():
    values = 1e9 + np.random.default_rng(2).normal(size=(7, 3))
    values[0, 1], values[1:, 2] = np.inf, np.nan
    running = RunningMean(3)
    for row in values:
        running.add(row)
    for column, known in enumerate((values[:, 0], values[1:, 1])):
        low, high = stats.ttest_1samp(known - 1e9, 0).confidence_interval()
        assert running.margin[column] == pytest.approx((high - low) / 2, rel=1e-5)
    assert (running.mean[2], np.isnan(running.margin[2])) == (values[0, 2], True)
    cells, bounds = merged(np.array([[1, 3, 5], [np.nan, 2, 7]]), (0, 0, 3, 2), 2)
    assert (cells.tolist(), bounds) == ([[2.0, 6.0]], (0, 0, 4, 2))
