"""Paired differences, their intervals by Student's t, and the number of pairs that would settle one."""

from __future__ import annotations

import bisect
import math
from dataclasses import dataclass
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from exploration.experiments.design import MAX_REPLICATES
from exploration.space import Floats

RISK = 0.05  # of calling any difference in a table real when none is
POWER = 0.8  # the chance with which the estimated number of pairs shows a difference
_ROUNDING = 64 * float(np.finfo(np.float64).eps)  # differences below this share of the values are rounding errors

Verdict = Literal["higher", "lower", "same", "too_small_to_matter", "cannot_tell"]


def t_factor(counts: ArrayLike, risk: float = RISK) -> Floats:
    """How many standard errors a two-sided interval with this `risk` reaches from the mean of `counts` values.

    It is NaN for a count below 2.
    """
    from scipy.special import stdtrit

    distinct, places = np.unique(counts, return_inverse=True)
    factors = np.where(distinct > 1, stdtrit(np.maximum(distinct - 1, 1), 1 - risk / 2), np.nan)
    return np.asarray(factors[places], np.float64).reshape(np.shape(counts))


class RunningMean:
    """The mean and interval of each element of many arrays, which are added one at a time by Welford's method.

    Attributes:
        counts: How many finite values each element has had. The others are left out.
    """

    def __init__(self, shape: int | tuple[int, ...]) -> None:
        """Begin with no values, for arrays of this `shape`."""
        self.counts = np.zeros(shape, np.int64)
        self._mean, self._squares = np.zeros(shape), np.zeros(shape)

    def add(self, values: Floats) -> None:
        """Add the `values` of one replicate."""
        self.counts += (known := np.isfinite(values))
        with np.errstate(all="ignore"):
            step = np.where(known, values - self._mean, 0.0)
            self._mean += step / np.maximum(self.counts, 1)
            self._squares += np.where(known, step * (values - self._mean), 0.0)

    @property
    def mean(self) -> Floats:
        """The mean of each element, or NaN if it has no value."""
        return np.where(self.counts > 0, self._mean, np.nan)

    @property
    def margin(self) -> Floats:
        """How far the 95 % interval of each mean reaches to either side, or NaN with fewer than two values."""
        with np.errstate(all="ignore"):
            return np.asarray(t_factor(self.counts) * np.sqrt(self._squares / (self.counts - 1) / self.counts))


@dataclass(frozen=True)
class Difference:
    """How a variant differs from the baseline in one outcome.

    Attributes:
        pairs: The seeds for which both have a value.
        verdict: What can be said, with allowance for all comparisons of the table.
        mean: Of the variant's value minus the baseline's. None if there is no pair.
        margin: Half of its 95 % interval. None if there is one pair, or all pairs differ by the same amount.
        joint_margin: The same, widened so that all intervals of the table hold together at 95 % (Bonferroni).
        p_value: Of the paired t-test, with no allowance for other comparisons.
        pairs_needed: If the data cannot tell, about how many pairs in all would. None if that is not known, or is
            more than an experiment can have.
    """

    pairs: int
    verdict: Verdict
    mean: float | None = None
    margin: float | None = None
    joint_margin: float | None = None
    p_value: float | None = None
    pairs_needed: int | None = None


def pairs_needed(effect: float, risk: float) -> int | None:
    """The fewest pairs with which a two-sided t-test with this `risk` finds a difference with the chance POWER.

    `effect` is the difference, in standard deviations of the pairs' differences. None if over MAX_REPLICATES.
    """
    from scipy.stats import nct

    def is_enough(pairs: int) -> bool:
        limit, shift = float(t_factor(pairs, risk)), min(abs(effect) * math.sqrt(pairs), 1e4)
        return bool(nct.sf(limit, pairs - 1, shift) >= POWER)

    found = bisect.bisect_left(range(MAX_REPLICATES + 1), True, lo=2, key=is_enough)
    return found if found <= MAX_REPLICATES else None


def paired_difference(
    baseline: ArrayLike, variant: ArrayLike, comparisons: int = 1, matters: float | None = None
) -> Difference:
    """Compare the values of a variant with those of the baseline, seed by seed.

    Args:
        baseline: A value for each seed. A pair is left out if either of its values is NaN or infinite.
        variant: The variant's values for the same seeds.
        comparisons: How many comparisons share the risk of 5 %.
        matters: The smallest difference that matters, if there is one.
    """
    from scipy.special import stdtr

    both = np.array([baseline, variant], np.float64)
    both = both[:, np.isfinite(both).all(axis=0)]
    if not (pairs := both.shape[1]):
        return Difference(0, "cannot_tell")
    unit = math.ldexp(1.0, math.frexp(np.abs(both).max())[1] - 1)  # a power of two, so that no square overflows
    differences, risk = both[1] / unit - both[0] / unit, RISK / comparisons
    mean = float(differences.mean()) * unit
    if np.ptp(differences) <= _ROUNDING:
        return _without_spread(pairs, mean if abs(mean) > _ROUNDING * unit else 0.0, risk, matters)
    deviation = float(differences.std(ddof=1)) * unit
    error = deviation / math.sqrt(pairs)
    margin, joint = (float(t_factor(pairs, each)) * error for each in (RISK, risk))
    verdict, needed = _verdict(mean, joint, matters), None
    if verdict == "cannot_tell" and (enough := pairs_needed(max(abs(mean), matters or 0) / deviation, risk)):
        needed = max(enough, pairs + 1)
    return Difference(pairs, verdict, mean, margin, joint, 2 * float(stdtr(pairs - 1, -abs(mean) / error)), needed)


def _verdict(mean: float, margin: float, matters: float | None) -> Verdict:
    if matters is not None and abs(mean) + margin < matters:
        return "too_small_to_matter"
    return "higher" if mean > margin else "lower" if mean < -margin else "cannot_tell"


def _without_spread(pairs: int, mean: float, risk: float, matters: float | None) -> Difference:
    """Equal differences give no interval. Whole numbers are often equal by chance, so the sign test decides."""
    if pairs > 1 and mean == 0:
        return Difference(pairs, "same", mean)
    if pairs < (enough := math.ceil(1 - math.log2(risk))):
        return Difference(pairs, "cannot_tell", mean, pairs_needed=enough if pairs > 1 else None)
    return Difference(pairs, _verdict(mean, 0.0, matters), mean)
