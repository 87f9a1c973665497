"""Cells of a raster or stack that have no data: filling them, and saying beforehand how many agents start in them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from deimos.content import Floats
from deimos.filling import Filler
from life_engine.base.inputs import BLOCK_ROWS, GridStack
from life_engine.base.scenario import Grid
from shuttle.agents import MappedAgents
from shuttle.problems import Choice
from shuttle.rows import LayerTask

Flags = NDArray[np.bool_]
_COUNTED_BLOCKS = 256  # of a layer's agents. Of more, as many are taken at even steps
_CELLS_AT_ONCE = 1 << 22
_CHOICES = [
    Choice(label="Fill from the nearest cell", settings={"no_data": "nearest"}),
    Choice(label="Fill with 0", settings={"no_data": 0}),
    Choice(label="Leave it: the model allows for NaN", settings={"no_data": "keep"}),
]


def filled(task: LayerTask, cells: Floats) -> Floats:
    """A raster's or a stack's `cells`, with those that lack data filled as the mapping of `task` says.

    A raster is filled as far as an agent within the boundary can stand, so that its sum takes in little else.
    """
    if task.given.no_data in (None, "keep"):
        return cells
    wanted = np.ones(cells.shape[-2:], bool)
    if cells.ndim == 2 and (mask := task.compilation.mask()) is not None:
        from scipy.ndimage import binary_dilation

        wanted = binary_dilation(mask, np.ones((3, 3), bool))
    copy = np.array(cells, np.float64)
    Filler(task.given.no_data, wanted).fill(copy.reshape(-1, *wanted.shape))
    return copy


def _ever_empty(cells: Floats) -> Flags:
    grids, empty = cells.reshape(-1, *cells.shape[-2:]), np.zeros(cells.shape[-2:], bool)
    step = max(1, _CELLS_AT_ONCE // empty.size)
    for first in range(0, len(grids), step):
        empty |= np.isnan(grids[first : first + step]).any(axis=0)
    return empty


def _share_in(agents: MappedAgents, empty: Flags, grid: Grid) -> tuple[int, int]:
    """How many of the counted `agents` start in the `empty` cells of `grid`, and how many were counted."""
    starts = range(0, agents.count, BLOCK_ROWS)
    found = counted = 0
    for start in starts[:: -(-len(starts) // _COUNTED_BLOCKS) or 1]:
        places = agents.positions(start, min(start + BLOCK_ROWS, agents.count))
        rows = ((grid.ymax - places["y"]) / grid.cell_size).astype(np.intp).clip(0, grid.height - 1)
        columns = ((places["x"] - grid.xmin) / grid.cell_size).astype(np.intp).clip(0, grid.width - 1)
        found, counted = found + int(empty[rows, columns].sum()), counted + len(rows)
    return found, counted


def warn_of_gaps(task: LayerTask, data: Floats | GridStack, layers: Mapping[str, MappedAgents]) -> None:
    """Warn, and ask for a choice, if agents of the `layers` start where the `data` of the layer of `task` has none."""
    if task.given.no_data is not None or not any(agents.count for agents in layers.values()):
        return
    own, mask = task.compilation.manifest.grid, task.compilation.mask()
    cells, grid = (data.values, data.grid) if isinstance(data, GridStack) else (data, own)
    if not (empty := _ever_empty(cells)).any():
        return
    is_only_outside, counts = mask is not None and grid == own and not (empty & mask).any(), []
    for name, agents in layers.items():
        found, counted = (0, 0) if is_only_outside and agents.keeps_to_the_mask else _share_in(agents, empty, grid)
        if found:
            number = f"{found:,}" if counted == agents.count else f"about {found * agents.count // counted:,}"
            counts.append(f"{number} of {agents.count:,} {name} ({max(found / counted, 0.001):.1%})")
    if counts:
        where = "in cells on the boundary, whose centres lie outside it, and so" if is_only_outside else "where"
        when = " at some or all times" * isinstance(data, GridStack)
        problem = f'{" and ".join(counts)} start {where} the layer "{task.layer.name}" has no data{when}.'
        outcome = "If they read it, they get NaN, which spreads to every field and indicator that is computed from it."
        advice = 'Set no_data to "nearest", a number, or "keep".'
        task.problems.warn(task.key("no_data"), f"{problem} {outcome} {advice}", _CHOICES)
