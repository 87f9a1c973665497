"""Morris's and Sobol's sensitivity analyses, by SALib.

Each evaluates as many whole samples through `queues` as the budget allows. `settings` is the study's algorithm table.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from SALib.analyze import morris as morris_analysis
from SALib.analyze import sobol as sobol_analysis
from SALib.sample import morris as morris_sample
from SALib.sample import sobol as sobol_sample

from exploration import methods
from exploration.queues import Queues
from exploration.space import Floats

_FIRST_GROUPS = 16


def _problem(queues: Queues) -> dict[str, Any]:
    count = len(queues.space)
    return {"num_vars": count, "names": [f"x{number}" for number in range(count)], "bounds": [[0.0, 1.0]] * count}


def _analyse(queues: Queues, groups: Floats, indices: Callable[[Floats, Floats], dict[str, Any]]) -> None:
    """Evaluate the points `groups[group, member]` in batches, and report the `indices` after each batch.

    The points of a group count only together, so a group with a failed point is left out. The sample doubles from batch
    to batch, so that a user can watch the estimates converge.
    """
    names, done = list(queues.study.objectives), 0
    values = np.empty((*groups.shape[:2], len(names)))
    while done < len(groups):
        stop = min(max(2 * done, _FIRST_GROUPS), len(groups))
        results = queues.evaluate(queues.space.points(groups[done:stop]))
        rows = np.array([[result.objectives[name] for name in names] for result in results], np.float64)
        values[done:stop], done = rows.reshape(stop - done, -1, len(names)), stop
        whole = np.flatnonzero(np.isfinite(values[:done]).all(axis=(1, 2)))
        found = {}
        for column, name in enumerate(names):
            if len(whole) > 1 and np.ptp(outputs := values[whole, :, column].ravel()) > 0:
                with np.errstate(all="ignore"):
                    columns = indices(groups[whole].reshape(len(outputs), -1), outputs)
                found[name] = {
                    parameter: {index: each[row] for index, each in columns.items()}
                    for row, parameter in enumerate(queues.space.names)
                }
        queues.report({"samples": len(whole), "samples_left_out": done - len(whole), "indices": found})


def morris(queues: Queues, settings: methods.Morris) -> None:
    """Report the elementary effects of each parameter on each objective.

    With d parameters, a sample is d + 1 points.
    """
    problem, size, seed = _problem(queues), len(queues.space) + 1, queues.study.seed + 1  # SALib takes 0 for no seed
    sample = morris_sample.sample(problem, queues.left // size, num_levels=settings.levels, seed=seed)

    def indices(inputs: Floats, outputs: Floats) -> dict[str, Any]:
        found = morris_analysis.analyze(problem, inputs, outputs, num_levels=settings.levels, seed=seed)
        names = {"mu_star": "mu_star", "mu_star_margin": "mu_star_conf", "mu": "mu", "sigma": "sigma"}
        return {ours: np.asarray(found[theirs], np.float64) for ours, theirs in names.items()}

    _analyse(queues, sample.reshape(-1, size, len(queues.space)), indices)


def sobol_sensitivity(queues: Queues, settings: methods.SobolSensitivity) -> None:
    """Report first-order and total Sobol indices for each objective. With d parameters, a sample is d + 2 points."""
    problem, size, seed = _problem(queues), len(queues.space) + 2, queues.study.seed + 1
    count = queues.left // size
    sample = sobol_sample.sample(problem, 1 << (count - 1).bit_length(), calc_second_order=False, seed=seed)

    def indices(_: Floats, outputs: Floats) -> dict[str, Any]:
        found = sobol_analysis.analyze(problem, outputs, calc_second_order=False, seed=seed)
        return {
            "first": found["S1"],
            "first_margin": found["S1_conf"],
            "total": found["ST"],
            "total_margin": found["ST_conf"],
        }

    _analyse(queues, sample.reshape(-1, size, len(queues.space))[:count], indices)
