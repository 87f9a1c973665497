"""Takes the maps of an experiment's run from its world, once the run has ended."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from exploration.experiments.cells import AGENT_CELLS, GRID_CELLS, CellMap, Edges, coarser, merged
from exploration.experiments.design import FieldMap
from exploration.space import Floats
from life_engine.base.errors import UserError
from life_engine.base.indicators import Cells
from life_engine.base.scenario import Grid
from life_engine.base.schema import IndicatorSchema, ModelSchema
from life_engine.results.manifest import StoredIndicator
from life_engine.results.reader import Results
from life_engine.runtime.manager import SimulationManager

_BLOCK_ROWS = 1 << 18


def check_maps(schema: ModelSchema, wanted: Sequence[FieldMap]) -> None:
    """Raise `UserError` unless each of the `wanted` fields is a number or a truth value in the model with `schema`."""
    layers = {layer.name: layer for layer in schema.agent_layers}
    for each in wanted:
        field = layers[each.layer].fields[each.field]
        if field.type.kind not in ("float", "int", "bool") or field.type.item:
            raise UserError(f'The map of "{each.layer}.{each.field}": this field is not a number. Choose another.')


def _sums(manager: SimulationManager, grid: Grid, layer: str, field: str | None) -> tuple[Floats, Floats]:
    """In each cell, how many agents have a finite `field`, and its sum. With None, all agents count."""
    size = grid.width * grid.height
    mine = np.zeros((2, size))
    for rows in manager.container.tables[layer].real_blocks({"x", "y", field or "x"}, _BLOCK_ROWS):
        values = rows[field or "x"].astype(np.float64)
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            across = ((rows["x"][known] - grid.xmin) / grid.cell_size).astype(np.intp).clip(0, grid.width - 1)
            down = ((grid.ymax - rows["y"][known]) / grid.cell_size).astype(np.intp).clip(0, grid.height - 1)
        cells = down * grid.width + across
        mine += np.bincount(cells, minlength=size), np.bincount(cells, values[known], size)
    counts, sums = np.sum(manager.cluster.gather(mine), axis=0).reshape(2, grid.height, grid.width)
    return counts, sums


def grid_map(indicator: IndicatorSchema | StoredIndicator, cells: Floats, bounds: Edges) -> CellMap:
    """The coarse map of a grid `indicator`, whose `cells` cover `bounds`."""
    title = indicator.description.split("\n")[0] or indicator.name.replace("_", " ")
    cells, bounds = merged(cells, bounds, GRID_CELLS)
    return CellMap.of(title, indicator.unit, bounds, cells)


def _array_of(value: Cells) -> Floats:
    return np.array(value.values, np.float64).reshape(value.height, value.width)


def stored_maps(results: Results, rows: pa.Table) -> dict[str, CellMap]:
    """The map of the last state of each grid in `results`, by name. A coupled run leaves no world to look at.

    `rows` are its indicators, in the order of their ticks.
    """
    manifest, grids, maps = results.manifest, {}, {}
    for name in (each.name for each in manifest.indicators if each.grid):
        if len(stored := rows[name].drop_null()):
            grids[name] = _array_of(Cells(**stored[-1].as_py()))
    for raster in manifest.rasters:
        if ticks := manifest.stored_ticks(raster):
            grids[raster.name] = results.cells(raster.name, ticks[-1])
    west, _, _, north = manifest.bounds
    for indicator in (each for each in manifest.shown if each.name in grids):
        (rows, columns), size = grids[indicator.name].shape, indicator.cell_size
        bounds = (west, north - rows * size, west + columns * size, north) if size else manifest.bounds
        maps[indicator.name] = grid_map(indicator, grids[indicator.name], bounds)
    return maps


def final_maps(manager: SimulationManager, wanted: Sequence[FieldMap]) -> dict[str, CellMap]:
    """Maps of the world of `manager`, by name: its `wanted` fields, its grid indicators, and where its agents are.

    Collective.
    """
    scenario, schema, maps = manager.inputs.grid, manager.schema, {}
    grid = coarser(scenario, AGENT_CELLS)
    for each in wanted:
        counts, sums = _sums(manager, grid, each.layer, each.field)
        title = f"mean {each.field} of {each.layer}".replace("_", " ")
        unit = manager.container.tables[each.layer].layer.fields[each.field].unit
        with np.errstate(invalid="ignore"):
            maps[f"{each.layer}.{each.field}"] = CellMap.of(title, unit, grid.bounds, sums / counts)
    whole = coarser(scenario, max(scenario.width, scenario.height)).bounds
    for raster in schema.rasters:
        maps[raster.name] = grid_map(raster, manager.raster(raster.name), whole)
    for indicator in (each for each in schema.indicators if each.result is Cells):
        value = manager.evaluate(indicator)
        assert isinstance(value, Cells)
        maps[indicator.name] = grid_map(indicator, _array_of(value), scenario.bounds)
    for layer in schema.agent_layers:
        name, counts = layer.name.replace("_", " "), _sums(manager, grid, layer.name, None)[0]
        maps[layer.name] = CellMap.of(f"where the {name} are", f"{name} a cell", grid.bounds, counts, is_count=True)
    return maps
