"""CMA-ES and NSGA-II, by Optuna. Each generation is one batch of points.

`queues` is the algorithm's access to the study, `study` its definition, and `settings` its algorithm table.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np
import optuna
from optuna.distributions import BaseDistribution, FloatDistribution

from exploration import methods
from exploration.definition import Definition, goals
from exploration.queues import Queues, Result

_BEYOND_LIMITS, _FAILED = 1e100, 1e300  # both methods go by rank alone, so these only have to be worse


def losses(study: Definition, result: Result) -> list[float]:
    """Return the loss of `result` for each goal. Less is better.

    A point beyond its limits loses to any point within them, and to any that misses them by less. A failed point loses
    to all others.
    """
    names, values = goals(study), {name: value for name, value in result.objectives.items() if value is not None}
    if len(values) < len(study.objectives):
        return [_FAILED] * len(names)
    if result.viable is False:
        excess = sum(objective.excess(values[name]) for name, objective in study.objectives.items())
        return [_BEYOND_LIMITS * (1 + min(excess, _BEYOND_LIMITS))] * len(names)
    return [values[name] * (-1 if study.objectives[name].goal == "maximise" else 1) for name in names]


def best_of(study: Definition, results: Sequence[Result]) -> list[Result]:
    """Return the Pareto front of `results`: the viable points that no other beats, sorted by the first goal."""
    distinct = list({result.point: result for result in results}.values())
    table = np.array([losses(study, result) for result in distinct]).reshape(len(distinct), len(goals(study)))
    kept: list[int] = []
    for row in np.lexsort(table.T[::-1]).tolist():  # a point can be beaten only by one that comes before it
        if table[row, 0] < _BEYOND_LIMITS and not (table[kept] <= table[row]).all(axis=1).any():
            kept.append(row)
    return [distinct[row] for row in kept]


def _generations(queues: Queues, sampler: optuna.samplers.BaseSampler, size: int) -> Iterator[list[Result]]:
    """Run generations of `size` points until the budget is spent. After each, yield the best points so far."""
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    study = queues.study
    search = optuna.create_study(sampler=sampler, directions=["minimize"] * len(goals(study)))
    cube: dict[str, BaseDistribution] = {f"x{number}": FloatDistribution(0, 1) for number in range(len(queues.space))}
    best: list[Result] = []
    while queues.left:
        trials = [search.ask(cube) for _ in range(min(size, queues.left))]
        results = queues.evaluate(queues.space.points([[trial.params[name] for name in cube] for trial in trials]))
        for trial, result in zip(trials, results, strict=True):
            search.tell(trial, losses(study, result))
        yield (best := best_of(study, best + results))


def _described(result: Result) -> dict[str, object]:
    return result.model_dump(include={"point", "parameters", "objectives"})


def cma_es(queues: Queues, settings: methods.CmaEs) -> None:
    """Optimise one objective until the budget is spent. Report the best point after each generation."""
    size = settings.population or 4 + int(3 * math.log(len(queues.space)))
    sampler = optuna.samplers.CmaEsSampler(seed=queues.study.seed, popsize=size, warn_independent_sampling=False)
    for number, best in enumerate(_generations(queues, sampler, size), 1):
        queues.report({"generations": number, "best": _described(best[0]) if best else None})


def nsga2(queues: Queues, settings: methods.Nsga2) -> None:
    """Optimise several objectives until the budget is spent. Report the Pareto front after each generation."""
    sampler = optuna.samplers.NSGAIISampler(population_size=settings.population, seed=queues.study.seed)
    for number, best in enumerate(_generations(queues, sampler, settings.population), 1):
        queues.report({"generations": number, "front_size": len(best), "front": [result.point for result in best]})
