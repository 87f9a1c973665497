"""An algorithm that works point by point: whenever an evaluation ends, it tries a new point near the best so far."""

from __future__ import annotations

import math

import numpy as np

from exploration.queues import Queues


def explore(queues: Queues) -> None:
    space, random = queues.space, np.random.default_rng(queues.study.seed)
    objective = next(iter(queues.study.objectives))
    best, least, stride = np.full(len(space), 0.5), math.inf, 0.3  # in the unit cube
    queues.put(space.points(random.random((min(4, queues.left), len(space)))))
    while queues.pending:
        (result,) = queues.get(1)
        if (value := result.objectives[objective]) is not None and value < least:
            best, least = space.units([result.parameters])[0], value
            queues.report({"best": result.parameters, objective: value})
        else:
            stride *= 0.9
        if queues.left:
            queues.put(space.points(np.clip(random.normal(best, stride), 0, 1)))
