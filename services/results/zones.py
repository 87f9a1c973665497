"""The polygons of a choropleth, and how millions of agents are sorted into them."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache
from pathlib import Path

import numpy as np
import pyarrow as pa
import rasterio.features
import shapely
from numpy.typing import NDArray
from rasterio import Affine
from rasterio.enums import MergeAlg

from deimos.compilation import Compilation
from deimos.compiler import compile_datasets
from deimos.scenario import Bounds, Scenario
from deimos.sources import Source
from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.scenario import Grid
from services.results.scanning import Floats

Indices = NDArray[np.intp]

_MOST_ZONES = 20_000
_LOOKUP_SIDE = 3000
_NONE, _UNSURE = -1, -2


def square_cells(bounds: Bounds, longer_side: int) -> Grid:
    """A grid of square cells over `bounds`, with `longer_side` cells along their longer side."""
    return Grid(*bounds, max(bounds[2] - bounds[0], bounds[3] - bounds[1]) / longer_side)


def cell_numbers(grid: Grid, x: Floats, y: Floats) -> Indices:
    """The cell of `grid` for each point (`x`, `y`), counted row by row from the north-west.

    A point outside the grid gets the nearest cell on its edge.
    """
    with np.errstate(invalid="ignore"):
        columns = ((x - grid.xmin) / grid.cell_size).astype(np.int32).clip(0, grid.width - 1)
        rows = ((grid.ymax - y) / grid.cell_size).astype(np.int32).clip(0, grid.height - 1)
    return np.asarray(rows * grid.width + columns, np.intp)


@dataclass(frozen=True, eq=False)
class Zones:
    """Named polygons in the scenario's CRS, cut to its bounds."""

    names: list[str]
    shapes: NDArray[np.object_]
    bounds: Bounds

    @cached_property
    def _lookup(self) -> tuple[Grid, NDArray[np.int16]]:
        """The zone of each cell of a fine grid, except for cells that an edge crosses or several zones cover."""
        grid = square_cells(self.bounds, _LOOKUP_SIDE)
        place = {
            "out_shape": (grid.height, grid.width),
            "transform": Affine(grid.cell_size, 0, grid.xmin, 0, -grid.cell_size, grid.ymax),
            "dtype": "int16",
        }
        cells = rasterio.features.rasterize(zip(self.shapes, range(len(self.shapes)), strict=True), fill=_NONE, **place)
        covers = rasterio.features.rasterize(self.shapes, merge_alg=MergeAlg.add, **place)
        edges = rasterio.features.rasterize(shapely.boundary(self.shapes), all_touched=True, **place) > 0
        edges[:-1] |= edges[1:]  # an edge that runs between two cells is drawn in only one of them
        edges[:, :-1] |= edges[:, 1:]
        cells[edges | (covers > 1)] = _UNSURE
        return grid, cells.ravel()

    def locator(self) -> Callable[[Floats, Floats], tuple[Indices, Indices]]:
        """A function from x and y to two index arrays, which pair each zone with each point in it.

        A point on a shared edge is in only one zone. Each thread needs its own function.
        """
        (grid, cells), shapes = self._lookup, shapely.from_wkb(shapely.to_wkb(self.shapes))
        shapely.prepare(shapes)  # of a copy, since threads cannot share prepared shapes
        tree = shapely.STRtree(shapes)

        def locate(x: Floats, y: Floats) -> tuple[Indices, Indices]:
            zone = cells[cell_numbers(grid, x, y)]
            sure, unsure = np.flatnonzero(zone >= 0), np.flatnonzero(zone == _UNSURE)
            near, candidate = tree.query(shapely.points(x[unsure], y[unsure]))
            point = unsure[near]
            touches = shapely.intersects_xy(shapes[candidate], x[point], y[point])
            point, candidate = point[touches], candidate[touches]
            kept = shapely.contains_xy(shapes[candidate], x[point], y[point])
            on_edge = np.flatnonzero(~np.isin(point, point[kept]))
            kept[on_edge[np.unique(point[on_edge], return_index=True)[1]]] = True
            return np.concatenate([zone[sure], candidate[kept]]), np.concatenate([sure, point[kept]])

        return locate


def read_zones(scenario: Scenario, sources: Mapping[str, Source], name: str, store: Path) -> Zones:
    """The polygons of a dataset, compiled for a scenario. The run need not have used the dataset.

    Args:
        scenario: Gives the CRS and the bounds.
        sources: Datasets by name, including the scenario's boundary if it has one.
        name: The dataset to read.
        store: The folder of compilations.

    Raises:
        UserError: The dataset does not exist, or has no polygons in the scenario, or too many.
    """
    if name not in sources:
        raise UserError(f'There is no dataset "{name}".{did_you_mean(name, sources)}')
    needed = {each: source for each, source in sources.items() if each in (name, scenario.boundary)}
    return _compiled(compile_datasets(scenario, needed, store).folder, name)


@lru_cache(8)
def _compiled(folder: Path, name: str) -> Zones:
    compilation = Compilation(folder)
    dataset, bounds = compilation.dataset(name), compilation.manifest.grid.bounds
    if not dataset.has_polygons:
        raise UserError(f"{dataset.source} holds no polygons. Choose a dataset of areas.")
    polygons = compilation.polygons(name)
    if len(polygons.shapes) > _MOST_ZONES:
        raise UserError(f"{dataset.source} has over {_MOST_ZONES:,} polygons in the scenario. Use a heat map.")
    shapes = shapely.buffer(shapely.intersection(shapely.make_valid(polygons.shapes), shapely.box(*bounds)), 0)
    if not len(rows := np.flatnonzero(~shapely.is_empty(shapes))):
        raise UserError(f"No polygon of {dataset.source} lies inside the scenario. Check its CRS.")
    return Zones(_names(polygons.attributes, rows), shapes[rows], bounds)


def _names(attributes: pa.Table, rows: Indices) -> list[str]:
    """The polygons' names, from the text column that tells them apart best. Of equal columns, a "name" is preferred."""
    texts = {
        name: column.take(rows).to_pylist()
        for name, column in zip(attributes.column_names, attributes.columns, strict=True)
        if pa.types.is_string(column.type) or pa.types.is_large_string(column.type)
    }
    best = max(texts, key=lambda name: (len(set(texts[name])), "name" in name.lower()), default=None)
    given = [None] * len(rows) if best is None else texts[best]
    return [(name or f"Polygon {number}")[:80] for number, name in enumerate(given, 1)]
