"""A Partition of its own for the tests: equal strips from west to east, where the engine has blocks."""

import math

import numpy as np

from life_engine.base.scenario import Box


class Strips:
    def __init__(self, cluster, grid, costs, wraps):
        self.grid, self.wraps = grid, wraps
        self.edges = np.linspace(grid.xmin, grid.xmax, cluster.size + 1)

    def owners(self, x, y):
        return self.edges[1:-1].searchsorted(x, side="right")

    def area(self, rank):
        edges = [-math.inf, *self.edges[1:-1], math.inf]
        return Box(edges[rank], -math.inf, edges[rank + 1], math.inf)

    def visible(self, rank, reach):
        reach = min(reach, self.grid.xmax - self.grid.xmin)
        return Box(self.edges[rank] - reach - 1e-6, self.grid.ymin, self.edges[rank + 1] + reach + 1e-6, self.grid.ymax)

    def shown(self, owner, viewer, reach):
        seen, width = self.visible(viewer, reach), self.grid.xmax - self.grid.xmin
        shifts = (0, -width, width) if self.wraps else (0,)
        return [Box(seen.xmin + shift, -math.inf, seen.xmax + shift, math.inf) for shift in shifts]

    def number_newborns(self, cluster, mine):
        keys = [] if mine is None else list(zip(*(mine[name].tolist() for name in ("y", "x", "id")), strict=True))
        everyones = sorted((key, rank) for rank, its in enumerate(cluster.gather(keys)) for key in its)
        return np.array([n for n, (_, rank) in enumerate(everyones) if rank == cluster.rank], int), len(everyones)
