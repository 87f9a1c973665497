"""Active learning of the viable region, after Figure 2 of Ozik et al. (2018), with scikit-learn."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray
from sklearn import config_context
from sklearn.cluster import KMeans
from sklearn.ensemble import RandomForestClassifier
from sklearn.model_selection import KFold

from exploration import methods
from exploration.algorithms.candidates import candidates, packed
from exploration.queues import Queues
from exploration.space import Floats

Rows = NDArray[np.intp]
FOLDS = 10


def _chances(known: Floats, viable: NDArray[np.bool_], wanted: Floats, trees: int, seed: int) -> Floats:
    """Return the probability that each `wanted` point is viable, by a random forest fitted to the `known` ones."""
    if viable.all() or not viable.any():
        return np.full(len(wanted), viable.mean() if len(viable) else 0.5)
    with config_context(skip_parameter_validation=True, assume_finite=True):
        forest = RandomForestClassifier(trees, random_state=seed).fit(known, viable)
        chances: Floats = forest.predict_proba(wanted)[:, 1]
    return chances


def _cross_validation(known: Floats, viable: NDArray[np.bool_], trees: int, seed: int) -> list[float]:
    folds = KFold(FOLDS, shuffle=True, random_state=seed).split(known) if len(known) >= FOLDS else ()
    return [
        np.mean((_chances(known[train], viable[train], known[test], trees, seed) > 0.5) == viable[test])
        for train, test in folds
    ]


def _uncertain(points: Floats, chances: Floats, settings: methods.ActiveLearning, seed: int) -> Rows:
    """Cluster the uncertain points, and return the row of the most uncertain point of each cluster."""
    margin = abs(chances - 0.5)
    rows = np.flatnonzero(margin < settings.uncertain_within)
    if len(rows) <= settings.uncertain_points or not settings.uncertain_points:
        return rows[: settings.uncertain_points]
    clusters = KMeans(settings.uncertain_points, n_init=1, random_state=seed).fit_predict(points[rows])
    return np.array([rows[clusters == each][margin[rows[clusters == each]].argmin()] for each in np.unique(clusters)])


def active_learning(queues: Queues, settings: methods.ActiveLearning) -> None:
    """Learn which candidates are viable, in rounds that evaluate uncertain and random points through `queues`.

    Each round reports its predictions. It ends when the budget or the candidates are used up, or at the accuracy that
    `settings` asks for.
    """
    points, random = candidates(queues.space), np.random.default_rng(queues.study.seed)
    tried, labels = np.zeros(len(points), bool), np.full(len(points), np.nan)  # a failed point has no label
    chosen = random.permutation(len(points))[: settings.first_points]
    iteration = 0
    while len(chosen := chosen[: queues.left]):
        results = queues.evaluate(queues.space.points(points[chosen]))
        tried[chosen], labels[chosen] = True, np.array([result.viable for result in results], np.float64)
        known, seed = ~np.isnan(labels), int(random.integers(2**31))
        viable = labels[known] == 1
        chances = _chances(points[known], viable, points, settings.trees, seed)
        scores = _cross_validation(points[known], viable, settings.trees, seed) if settings.cross_validate else []
        summary = {
            "iteration": iteration,
            "points": tried.sum(),
            "viable_points": viable.sum(),
            "accuracy": np.mean(scores) if scores else None,
            "accuracy_deviation": np.std(scores, ddof=1) if scores else None,
            "viable_share": np.mean(np.where(known, labels, chances) > 0.5),
        }
        queues.report(summary, {"chances": packed(chances)})
        has_both = min(viable.sum(), (~viable).sum()) >= FOLDS  # with one class only, any forest looks perfect
        if settings.stop_accuracy and has_both and np.mean(scores) >= settings.stop_accuracy:
            return
        untried = np.flatnonzero(~tried)
        uncertain = untried[_uncertain(points[untried], chances[untried], settings, seed)]
        others = random.permutation(np.setdiff1d(untried, uncertain))
        chosen = np.concatenate([uncertain, others])[: settings.uncertain_points + settings.random_points]
        iteration += 1
