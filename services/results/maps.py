"""What a run's map shows: the scenario's outline, and an even sample of a layer's agents."""

from __future__ import annotations

import numpy as np
import pyarrow.compute as pc
import rasterio.features
from pydantic import BaseModel
from rasterio import Affine

from deimos.compilation import Compilation
from services.errors import Conflict
from services.platform import Caller
from services.projects import access
from services.results.stored import results_of
from services.runs.tables import SimulationRun

_MOST_AGENTS = 20_000
_OUTLINE_CELLS = 1000


class Positions(BaseModel):
    tick: int
    total: int
    x: list[float]
    y: list[float]


class Outline(BaseModel):
    polygons: list[list[list[tuple[float, float]]]]


def positions(caller: Caller, run_id: str, layer: str, tick: int | None) -> Positions:
    """Sampled by id, so that the same agents are shown from tick to tick."""
    results = results_of(caller, run_id)
    tick = results.stored_tick(layer, tick)
    agents = results.agents(layer, tick)
    total = agents.count_rows()
    low_bits = (1 << (max(total - 1, 0) // _MOST_AGENTS).bit_length()) - 1
    rows = agents.to_table(["x", "y"], filter=pc.bit_wise_and(pc.field("id"), low_bits) == 0)
    return Positions(tick=tick, total=total, x=rows["x"].to_pylist(), y=rows["y"].to_pylist())


def outline(caller: Caller, run_id: str) -> Outline:
    if (name := access.one(caller, SimulationRun, run_id).compilation) is None:
        raise Conflict("The run's data is not compiled yet.")
    compilation = Compilation(caller.platform.files.compilations / name)
    grid, mask = compilation.manifest.grid, compilation.mask()
    if mask is None:
        corners = [(grid.xmin, grid.ymin), (grid.xmax, grid.ymin), (grid.xmax, grid.ymax), (grid.xmin, grid.ymax)]
        return Outline(polygons=[[corners]])
    every = max(mask.shape) // _OUTLINE_CELLS + 1
    coarse, size = np.ascontiguousarray(mask[::every, ::every]), grid.cell_size * every
    shapes = rasterio.features.shapes(
        coarse.view(np.uint8), coarse, transform=Affine(size, 0, grid.xmin, 0, -size, grid.ymax)
    )
    return Outline(polygons=[shape["coordinates"] for shape, _ in shapes])
