"""Schelling's model in whole-array NumPy: agents are columns, and neighbours are counted by shifting a grid."""

from __future__ import annotations

import time

import numpy as np


def tick_seconds(people: int, side: int, ticks: int) -> tuple[float, float]:
    """At radius 1. Also gives the share of like neighbours at the end."""
    generator = np.random.default_rng(1)
    y, x = np.divmod(np.sort(generator.choice(side * side, people, replace=False)), side)
    red = generator.random(people) < 0.5
    began = time.perf_counter()
    for _ in range(ticks):
        cells = (y + 1) * (side + 2) + x + 1
        grid = np.zeros((side + 2, side + 2), np.uint8)
        grid.ravel()[cells] = np.where(red, 16, 1).astype(np.uint8)  # a half of the byte for each kind
        rows = grid[:-2] + grid[1:-1] + grid[2:]
        around = np.zeros_like(grid)
        around[1:-1, 1:-1] = rows[:, :-2] + rows[:, 1:-1] + rows[:, 2:] - grid[1:-1, 1:-1]
        seen = around.ravel()[cells]
        reds, blues = seen >> 4, seen & 15
        alike = np.where(red, reds, blues) / np.maximum(reds + blues, 1)
        share = float(alike.mean())
        unhappy = np.flatnonzero(alike < 0.4)
        grid.ravel()[cells[unhappy]] = 0
        empty = np.flatnonzero(grid[1:-1, 1:-1] == 0)
        y[unhappy], x[unhappy] = np.divmod(generator.choice(empty, len(unhappy), replace=False), side)
    return (time.perf_counter() - began) / ticks, share
