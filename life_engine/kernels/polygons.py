"""The polygons of a layer's agents, by id. `polygons` is the address of their block.

A function raises RuleBroken for an agent that was spawned during the run, and so has no polygon.
"""

from __future__ import annotations

import math

from life_engine.kernels.jit import fallible, kernel, primitive
from life_engine.kernels.machine import fixed_int, load_float, load_int
from life_engine.kernels.slots import RuleBroken

# FACTS has a record for each polygon. The sides of its rings lie in SIDES, as x0, y0, x1, y1, in runs of RUN. The runs
# of polygon n are those from STARTS[n] up to STARTS[n + 1], and SPANS has the lowest and the highest y of each run.
# WORLD has the x and the y of the world's north-east corner, and then the next lower floats.
COUNT, FACTS, STARTS, SPANS, SIDES, WORLD, POLYGON_SLOTS = range(7)
AREA, PERIMETER, XMIN, YMIN, XMAX, YMAX, FACT_WORDS = range(7)
RUN = 8


@primitive
def count(polygons: int) -> int:
    """The number of polygons."""
    return int(fixed_int(polygons, COUNT))


@fallible
def fact(polygons: int, agent_id: int, word: int) -> float:
    """One `word` of the record of the polygon of `agent_id`."""
    if agent_id >= fixed_int(polygons, COUNT):
        raise RuleBroken("this agent was spawned during the run, so it has no polygon")
    return float(load_float(fixed_int(polygons, FACTS), FACT_WORDS * agent_id + word))


@primitive
def off_the_edge(polygons: int, x: float, y: float) -> tuple[float, float]:
    """`x`, `y`, moved just within the world's east or north edge. No polygon lies beyond it to take a point there."""
    world = fixed_int(polygons, WORLD)
    return (
        load_float(world, 2) if x == load_float(world, 0) else x,
        load_float(world, 3) if y == load_float(world, 1) else y,
    )


@kernel
def contains(polygons: int, agent_id: int, x: float, y: float) -> bool:
    """Whether the polygon of `agent_id` holds `x`, `y`. A point on a shared border lies in one of the two polygons.

    It counts the sides that a ray to the east crosses. Each side begins at its lower end, so both polygons agree on it.
    """
    x, y = off_the_edge(polygons, x, y)
    if not fact(polygons, agent_id, XMIN) <= x <= fact(polygons, agent_id, XMAX):
        return False
    starts, spans, is_inside = fixed_int(polygons, STARTS), fixed_int(polygons, SPANS), False
    for run in range(load_int(starts, agent_id), load_int(starts, agent_id + 1)):
        if load_float(spans, 2 * run) <= y < load_float(spans, 2 * run + 1):
            for number in range(RUN * run, RUN * (run + 1)):
                side = fixed_int(polygons, SIDES) + 32 * number
                x0, y0, x1, y1 = load_float(side, 0), load_float(side, 1), load_float(side, 2), load_float(side, 3)
                if y0 <= y < y1 and x < x0 + (y - y0) / (y1 - y0) * (x1 - x0):
                    is_inside = not is_inside
    return is_inside


@fallible
def radius_from(polygons: int, agent_id: int, x: float, y: float) -> float:
    """The distance from `x`, `y` to the furthest corner of the bounds of the polygon of `agent_id`."""
    dx = max(x - fact(polygons, agent_id, XMIN), fact(polygons, agent_id, XMAX) - x)
    dy = max(y - fact(polygons, agent_id, YMIN), fact(polygons, agent_id, YMAX) - y)
    return math.sqrt(dx * dx + dy * dy) * (1.0 + 1e-12)
