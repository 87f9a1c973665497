"""Designs, whose points are known before the first result.

Each function puts its points into `queues` and returns without waiting. `settings` is the study's algorithm table.
"""

from __future__ import annotations

import itertools

import numpy as np

from exploration import methods
from exploration.queues import Queues


def grid(queues: Queues, settings: methods.Grid) -> None:
    """Put every combination of the parameters' values. A continuous range gives `settings.levels` values."""
    levels = [each.levels(settings.levels) for each in queues.space.ranges.values()]
    queues.put(dict(zip(queues.space.names, row, strict=True)) for row in itertools.product(*levels))


def latin_hypercube(queues: Queues, settings: methods.LatinHypercube) -> None:
    """Put Latin hypercubes of `settings.size` points until the budget is spent.

    A budget beyond that size goes to further hypercubes, so that extending a study keeps its points.
    """
    from scipy.stats import qmc

    sampler = qmc.LatinHypercube(len(queues.space), rng=np.random.default_rng(queues.study.seed))
    while queues.left:
        queues.put(queues.space.points(sampler.random(settings.size or queues.left)))


def sobol_design(queues: Queues, settings: methods.SobolDesign) -> None:
    """Put as many points of a scrambled Sobol sequence as the budget allows."""
    from scipy.stats import qmc

    sampler = qmc.Sobol(len(queues.space), rng=np.random.default_rng(queues.study.seed))
    queues.put(queues.space.points(sampler.random_base2((queues.left - 1).bit_length())[: queues.left]))
