"""What lies under the agents on a run's map: the scenario's outline, its rasters, and its points and lines.

`caller` must be allowed to see the run `run_id`. The functions that end in `_of` check no rights, so they serve a copy
of a run too. Their `compilation` is None if a dataset of it has been erased.
Grids are packed by `pack_cells`, with at most `side` cells a side.
"""

from __future__ import annotations

import itertools
import math
import re
from functools import lru_cache, partial
from pathlib import Path

import numpy as np
import rasterio.features
import shapely
from numpy.typing import NDArray
from pydantic import BaseModel, Field
from rasterio import Affine

from deimos.compilation import Compilation, CompiledTable
from deimos.compiler import stored_compilation
from deimos.projection import parse_crs
from deimos.scenario import Bounds
from life_engine.base.errors import did_you_mean
from life_engine.base.scenario import Grid
from life_engine.results.reader import Results
from services.errors import Conflict
from services.plans.simconfigs import Recipe
from services.platform import Caller
from services.projects import access
from services.results.cell_windows import window_of
from services.results.frames import pack_cells
from services.results.indicators import extent_of, series
from services.results.scanning import scrambled
from services.results.service import recipe_of_run, results_of
from services.tables.models import ModelVersion
from services.tables.runs import SimulationRun
from shuttle.interface import ModelInterface, PublishedLayer
from shuttle.network_rows import network_of
from shuttle.problems import Problems
from shuttle.rows import LayerTask
from shuttle.simconfig import LayerMapping

Point = tuple[float, float]

_OUTLINE_CELLS = 1000
_MOST_VERTICES = 300_000
_PIXELS = 20_000  # along the scenario's longer side. Finer detail is left out
_OSM_FILE = re.compile(r"\.(osm|pbf)\b", re.IGNORECASE)
_HEIGHT = re.compile(r"elevation|altitude|terrain|topograph|(^|[\W_])(dem|dtm)($|[\W_])", re.IGNORECASE)


class Raster(BaseModel):
    """A raster dataset that the map can show under the agents."""

    name: str = Field(description="Of the dataset, as the SimConfig calls it")
    unit: str


class Features(BaseModel):
    """The rows that a vector or network layer was given, simplified. Polygons come as their outlines."""

    name: str = Field(description="Of the dataset")
    layer: str
    kept: int = Field(description="The rows that the layer's `where` and `pieces` kept")
    total: int
    is_network: bool
    thinned: bool = Field(description="Whether some points and short lines are left out, as there are too many")
    credit: str = Field(description="What the data's licence asks a map to say, if its format tells")
    points: list[Point]
    lines: list[list[Point]]


class Scenery(BaseModel):
    """What a run's map shows under the agents, in the scenario's CRS."""

    outline: list[list[list[Point]]] = Field(description="Polygons, each a list of rings")
    rasters: list[Raster]
    elevation: str | None = Field(description="The raster whose name, or whose layer's name, says that it is terrain")
    features: list[Features]
    in_metres: bool
    cell_size: float | None = Field(None, description="Of the scenario's grid, which begins in the north-west")


def credit_of_format(file_name: str) -> str:
    """What the licence of the file `file_name` asks a map to say, if its format tells. Otherwise it is empty."""
    return "© OpenStreetMap contributors" * bool(_OSM_FILE.search(file_name))


def _compilation(caller: Caller, run_id: str) -> Compilation | None:
    """None if a dataset that it was made from has been erased."""
    if (name := access.one(caller, SimulationRun, run_id).compilation) is None:
        raise Conflict("The run's data is not compiled yet.")
    return stored_compilation(name, caller.platform.files.compilations)


def scenery(caller: Caller, run_id: str) -> Scenery:
    """The background of the run's map. Raises Conflict until the run's data is compiled."""
    compilation, recipe = _compilation(caller, run_id), recipe_of_run(caller, run_id)
    interface = ModelInterface.model_validate(caller.session.get_one(ModelVersion, recipe.model_id).interface)
    return scenery_of(compilation, recipe, interface)


def scenery_of(compilation: Compilation | None, recipe: Recipe, interface: ModelInterface) -> Scenery:
    """The background of a run that was made from `recipe`, with a model that has this `interface`."""
    axes = parse_crs(recipe.scenario.crs).axis_info if recipe.scenario.crs else []
    in_metres = any(axis.unit_name == "metre" for axis in axes[:1])
    if compilation is None:
        return Scenery(outline=[], rasters=[], elevation=None, features=[], in_metres=in_metres)
    mapped = recipe.mapping.layers
    layers = {mapped[layer.name].source: layer for layer in interface.layers if layer.name in mapped}
    rasters, heights = [], []
    for name, dataset in compilation.manifest.datasets.items():
        layer = layers.get(name)
        if dataset.kind == "raster":
            rasters.append(Raster(name=name, unit=(layer.unit if layer else "") or dataset.unit or ""))
            heights += [name] * bool(_HEIGHT.search(f"{name} {layer.name if layer else ''}"))
    tables = {name for name, dataset in compilation.manifest.datasets.items() if dataset.kind == "table"}
    features = [
        _features(
            compilation.folder,
            each.name,
            given.model_dump_json(),
            recipe.mapping.seed,
            recipe.mapping.portable,
            each.kind == "network",
        )
        for each in interface.layers
        if each.kind in ("vector", "network") and (given := mapped.get(each.name)) and given.source in tables
    ]
    return Scenery(
        outline=_outline(compilation.folder),
        rasters=rasters,
        elevation=heights[0] if heights else None,
        features=features,
        in_metres=in_metres,
        cell_size=compilation.manifest.grid.cell_size,
    )


@lru_cache(16)
def _outline(folder: Path) -> list[list[list[Point]]]:
    compilation = Compilation(folder)
    grid, mask = compilation.manifest.grid, compilation.mask()
    if mask is None:
        return [[list(shapely.box(*grid.bounds).exterior.coords)]]
    every = max(mask.shape) // _OUTLINE_CELLS + 1
    coarse, size = np.ascontiguousarray(mask[::every, ::every]), grid.cell_size * every
    shapes = rasterio.features.shapes(
        coarse.view(np.uint8), coarse, transform=Affine(size, 0, grid.xmin, 0, -size, grid.ymax)
    )
    tolerance = size if max(mask.shape) > 300 else 0  # steps too small to see would only look ragged
    polygons = [shapely.geometry.shape(shape).simplify(tolerance) for shape, _ in shapes]
    return [[list(ring.coords) for ring in shapely.get_rings(polygon)] for polygon in polygons]


@lru_cache(16)
def _features(folder: Path, layer: str, mapping_json: str, seed: int, portable: bool, is_network: bool) -> Features:
    compilation, given = Compilation(folder), LayerMapping.model_validate_json(mapping_json)
    name = given.source or ""
    grid, whole = compilation.manifest.grid, compilation.table(name)
    published = PublishedLayer(name=layer, kind="vector", description="")
    task = LayerTask(published, given, compilation, seed, Problems(), portable)
    table = task.rows() or whole
    features = partial(
        Features,
        name=name,
        layer=layer,
        total=whole.places.num_rows,
        is_network=is_network,
        credit=credit_of_format(compilation.dataset(name).source),
    )
    if "x" not in table.places.column_names:
        return features(kept=table.places.num_rows, points=[], lines=[], thinned=False)
    shapes, kept = _kept_shapes(task, table)
    parts = shapely.get_parts(shapely.get_parts(shapely.clip_by_rect(shapes, *grid.bounds)))
    parts = parts[~shapely.is_empty(parts)]
    pixel = max(grid.xmax - grid.xmin, grid.ymax - grid.ymin) / _PIXELS
    drawn, digits = within_budget(parts, pixel, _MOST_VERTICES), 1 - math.floor(math.log10(pixel))
    dimensions = shapely.get_dimensions(drawn)
    lines = np.concatenate([drawn[dimensions == 1], shapely.get_rings(drawn[dimensions == 2])])
    vertices, ends = shapely.get_coordinates(lines).round(digits).tolist(), shapely.get_num_coordinates(lines).cumsum()
    return features(
        kept=kept,
        points=shapely.get_coordinates(drawn[dimensions == 0]).round(digits).tolist(),
        lines=[vertices[first:last] for first, last in itertools.pairwise([0, *ends])],
        thinned=len(drawn) < len(parts),
    )


def _kept_shapes(task: LayerTask, table: CompiledTable) -> tuple[NDArray[np.object_], int]:
    """The shapes of `table` that the run was given, and the number of rows from which they come."""
    if task.given.pieces == "largest":
        with task.problems.at(task.key()):
            if (network := network_of(task, table)) and network.edges.lines is not None:
                kept = network.pieces.edge_in_largest
                return network.edges.lines[kept], len(np.unique(network.rows[kept]))
    return table.shapes(), table.places.num_rows


def within_budget(shapes: NDArray[np.object_], tolerance: float, vertices: int) -> NDArray[np.object_]:
    """The `shapes`, simplified by at least `tolerance`, with at most so many `vertices` in all.

    Detail goes first, since a network with gaps misleads. Only then are shapes left out, the shortest first.
    """
    for factor in (1, 4, 16):
        simple: NDArray[np.object_] = shapely.simplify(shapes, tolerance * factor)
        if (sizes := shapely.get_num_coordinates(simple)).sum() <= vertices:
            return simple
    order = np.lexsort((scrambled(np.arange(len(simple))), -shapely.length(simple)))
    return simple.take(np.sort(order[sizes[order].cumsum() <= vertices]))


def _covered(grid: Grid, cells: NDArray[np.float64]) -> Bounds:
    """The bounds that the cells cover. Whole cells may reach beyond the scenario's bounds."""
    height, width = cells.shape
    return grid.xmin, grid.ymax - height * grid.cell_size, grid.xmin + width * grid.cell_size, grid.ymax


def raster(caller: Caller, run_id: str, name: str, side: int) -> bytes:
    """The cells of the raster dataset `name`. Raises Conflict if the run has none of that name."""
    return raster_of(_compilation(caller, run_id), name, side)


def raster_of(compilation: Compilation | None, name: str, side: int) -> bytes:
    """The cells of the raster dataset `name` in `compilation`. Raises Conflict if it has none of that name."""
    if compilation is None:
        raise Conflict("A dataset of this run was erased, so its map has no background.")
    if name not in (rasters := [n for n, each in compilation.manifest.datasets.items() if each.kind == "raster"]):
        raise Conflict(f'The run was made without a raster "{name}".{did_you_mean(name, rasters)}')
    cells = compilation.raster(name)
    return pack_cells(cells, _covered(compilation.manifest.grid, cells), side)


def grid_indicator(
    caller: Caller, run_id: str, name: str, tick: int | None, side: int, box: Bounds | None = None
) -> bytes:
    """The last cells up to `tick`, or with None the latest, of the grid indicator or stored raster `name`.

    With a `box`, only the cells that meet it are given. Raises Conflict if the run has none of that name.
    """
    return grid_indicator_of(results_of(caller, run_id), name, tick, side, box)


def grid_indicator_of(results: Results, name: str, tick: int | None, side: int, box: Bounds | None = None) -> bytes:
    """What `grid_indicator` gives for `name`, `tick` and `box`, from `results`."""
    if name not in (grids := [each.name for each in results.manifest.shown if each.grid]):
        raise Conflict(f'The run was made without a grid indicator "{name}".{did_you_mean(name, grids)}')
    found = series(results, name)
    cells = found.cells(place := found.place_of(tick))
    covered, stored = extent_of(results, name, cells.shape), int(found.ticks[place])
    if box is None:
        return pack_cells(cells, covered, side, stored)
    window = window_of((cells.shape[0], cells.shape[1]), covered, box, side)
    return pack_cells(cells[window.all_chosen()], window.bounds, max(window.height, window.width), stored)
