"""A summary of a scenario: its ticks, its cells, and its outline for a map."""

from __future__ import annotations

import math

import numpy as np
import shapely

from deimos.boundary import Area
from deimos.findings import Report
from deimos.limits import MAX_CELLS
from deimos.projection import fits_degrees, is_meant_for, lonlat_bounds
from deimos.scenario import Bounds, Scenario
from life_engine.base.scenario import Grid

Ring = list[tuple[float, float]]
_COUNTED_CELLS = 4_000_000
_MOST_RINGS = 500


class Outline(Report):
    """A scenario's numbers of ticks and cells, its bounds, and its boundary as simplified rings in its CRS."""

    ticks: int
    width: int
    height: int
    cells: int
    cells_inside: int  # above 4 million cells, an estimate from a coarser grid
    bounds: Bounds
    lonlat_bounds: Bounds | None
    outline: list[Ring]
    warnings: list[str]


def scenario_warnings(scenario: Scenario, area: Area) -> list[str]:
    """Messages about what is probably wrong with `scenario` and its `area`, such as a CRS in degrees."""
    grid, crs, warnings = area.grid, area.crs, []
    if crs and crs.is_geographic:
        warnings.append("The CRS is in degrees, and so are the cell size and all distances. Choose one in metres.")
        if not fits_degrees(grid.bounds):
            warnings.append("The bounds are not degrees, as the CRS needs. Check both.")
    elif crs and not is_meant_for(crs, grid.bounds):
        warnings.append(f"The area lies outside that for which {crs.name} is meant, so distances are distorted.")
    if grid.width * grid.height == 1:
        warnings.append("The whole area is one cell. The cell size is in the units of the CRS.")
    if (end := scenario.clock.time(scenario.clock.ticks)) != scenario.end:
        warnings.append(f"The last whole step ends at {end}, before the scenario's end.")
    return warnings


def outline_of(scenario: Scenario, area: Area) -> Outline:
    """Summarise `scenario` and its `area`. Too many cells give a warning here, not an error."""
    grid = area.grid
    cells, warnings = grid.width * grid.height, scenario_warnings(scenario, area)
    if cells > MAX_CELLS:
        warnings.append(f"A scenario with a boundary or a raster can have {MAX_CELLS:,} cells. Choose larger cells.")
    coarser = max(1, math.sqrt(cells / _COUNTED_CELLS), max(grid.width, grid.height) / _COUNTED_CELLS)
    inside = area.cells_within(Grid(*grid.bounds, grid.cell_size * coarser))
    simplified = shapely.simplify(area.shape(), max(grid.xmax - grid.xmin, grid.ymax - grid.ymin) / 1500)
    rings = shapely.get_rings(shapely.get_parts(simplified))
    longest = rings[np.argsort(-shapely.length(rings))[:_MOST_RINGS]]
    return Outline(
        ticks=scenario.clock.ticks,
        width=grid.width,
        height=grid.height,
        cells=cells,
        cells_inside=cells if inside is None else min(cells, round(inside.sum() * coarser**2)),
        bounds=grid.bounds,
        lonlat_bounds=lonlat_bounds(grid.bounds, area.crs),
        outline=[shapely.get_coordinates(ring).tolist() for ring in longest],
        warnings=warnings,
    )
