"""Sequential approximate Bayesian computation: population Monte Carlo, with a flat prior over the space."""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist
from scipy.special import logsumexp, softmax

from exploration import methods
from exploration.definition import distances
from exploration.queues import Queues, Result
from exploration.space import Floats


@dataclass(frozen=True)
class _Generation:
    """Weighted particles in the unit cube, and the normal kernel that perturbs them for the next generation."""

    units: Floats
    weights: Floats

    @property
    def _kernel(self) -> Floats:
        """The Cholesky factor of twice their covariance."""
        covariance = np.atleast_2d(np.cov(self.units.T, aweights=self.weights, ddof=0))
        return np.linalg.cholesky(2 * covariance + 1e-12 * np.eye(len(covariance))).astype(np.float64)

    def propose(self, random: np.random.Generator, count: int) -> Floats:
        """Draw `count` perturbed particles.

        A draw outside the prior is discarded with its parent, which changes all weights by the same factor.
        """
        found = np.empty((0, self.units.shape[1]))
        while len(found) < count:
            parents = self.units[random.choice(len(self.units), count, p=self.weights)]
            drawn = parents + random.standard_normal(parents.shape) @ self._kernel.T
            found = np.concatenate([found, drawn[((drawn >= 0) & (drawn <= 1)).all(axis=1)]])
        return found[:count]

    def weigh(self, units: Floats) -> Floats:
        """Return the normalised weights of the points `units`: the prior's density divided by the proposal's."""
        whiten = np.linalg.inv(self._kernel).T
        densities = logsumexp(-0.5 * cdist(units @ whiten, self.units @ whiten, "sqeuclidean"), axis=1, b=self.weights)
        weights: Floats = softmax(-densities)
        return weights


def _quantile(values: Floats, weights: Floats, share: float) -> float:
    return float(np.quantile(values, share, weights=weights, method="inverted_cdf"))


def _posterior(queues: Queues, results: list[Result], weights: Floats) -> dict[str, dict[str, float]]:
    described = {}
    for name in queues.space.names:
        given = [result.parameters[name] for result in results]
        if any(isinstance(value, str) for value in given):
            described[name] = {str(each): weights[[v == each for v in given]].sum() for each in dict.fromkeys(given)}
            continue
        values = np.array(given, np.float64)
        mean = float(weights @ values)
        described[name] = {"mean": mean, "deviation": math.sqrt(weights @ (values - mean) ** 2)} | {
            label: _quantile(values, weights, share)
            for label, share in (("low", 0.025), ("median", 0.5), ("high", 0.975))
        }
    return described


def abc(queues: Queues, settings: methods.Abc) -> None:
    """Estimate the posterior in generations of falling tolerance, and report each generation to `queues`.

    It ends at the tolerance in `settings`, or when the budget is spent. Each point has seeds of its own: with shared
    seeds, the posterior would be that of one draw of the noise.
    """
    study, random, (distance,) = queues.study, np.random.default_rng(queues.study.seed), distances(queues.study)
    last: _Generation | None = None
    tolerance, number = math.inf, 0
    while True:
        accepted: list[tuple[Floats, Result]] = []
        began = queues.left
        while len(accepted) < settings.particles:
            count, used = settings.particles, study.budget - queues.left
            units = last.propose(random, count) if last else random.random((count, len(queues.space)))
            seeds = study.seed + study.replicates * np.arange(used, used + count)
            for row, result in zip(units, queues.evaluate(queues.space.points(units), seeds), strict=True):
                value = result.objectives[distance]
                if value is not None and value <= tolerance and result.viable is not False:
                    accepted.append((row, result))
        units, results = np.array([row for row, _ in accepted]), [result for _, result in accepted]
        last = _Generation(units, last.weigh(units) if last else np.full(len(units), 1 / len(units)))
        found, number = np.array([result.objectives[distance] for result in results], np.float64), number + 1
        summary = {
            "generations": number,
            "tolerance": found.max(),
            "acceptance": len(accepted) / (began - queues.left),
            "effective_particles": 1 / (last.weights @ last.weights),
            "posterior": _posterior(queues, results, last.weights),
        }
        queues.report(summary, {"points": [result.point for result in results], "weights": last.weights})
        if found.max() <= settings.tolerance:
            return
        below = found[found < found.max()]  # so that the tolerance falls also where distances are whole numbers
        lower = min(_quantile(found, last.weights, settings.quantile), below.max() if len(below) else math.inf)
        tolerance = max(settings.tolerance, lower)
