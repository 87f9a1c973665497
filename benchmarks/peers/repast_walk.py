"""The random walk with meetings in repast4py: `repast_walk.py WALKERS SIDE TICKS`. Prints the seconds of a tick."""

from __future__ import annotations

import json
import sys
import time
from typing import Any

from mpi4py import MPI
from repast4py import context, core, random, space


class Walker(core.Agent):  # type: ignore[misc]
    def __init__(self, number: int, rank: int) -> None:
        super().__init__(id=number, type=0, rank=rank)
        self.meetings = 0

    def save(self) -> tuple[Any, int]:
        return self.uid, self.meetings


def restore(saved: tuple[Any, int]) -> Walker:
    walker = Walker(saved[0][0], saved[0][2])
    walker.meetings = saved[1]
    return walker


def main(count: int, side: int, ticks: int) -> None:
    world = MPI.COMM_WORLD
    random.init(1 + world.rank)
    walkers = context.SharedContext(world)
    box = space.BoundingBox(0, side, 0, side, 0, 0)
    grid = space.SharedGrid("grid", box, space.BorderType.Sticky, space.OccupancyType.Multiple, 2, world)
    walkers.add_projection(grid)
    for number in range(count // world.size):
        walkers.add(walker := Walker(number, world.rank))
        grid.move(walker, grid.get_random_local_pt(random.default_rng))
    world.Barrier()
    began = time.perf_counter()
    for _ in range(ticks):
        steps = (2 * random.default_rng.integers(2, size=(walkers.size()[-1], 2)) - 1).tolist()
        for walker, (east, north) in zip(walkers.agents(), steps, strict=True):
            at = grid.get_location(walker)
            grid.move(walker, space.DiscretePoint(at.x + east, at.y + north, 0))
        walkers.synchronize(restore)
        for walker in walkers.agents():
            walker.meetings += grid.get_num_agents(grid.get_location(walker)) - 1
        world.allreduce(sum(walker.meetings for walker in walkers.agents()))
    if world.rank == 0:
        print(json.dumps((time.perf_counter() - began) / ticks))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
