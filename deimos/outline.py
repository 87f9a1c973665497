"""A summary of a scenario: its ticks, its cells, and its outline for a map."""

from __future__ import annotations

import math

import numpy as np
import shapely

from deimos.boundary import Area
from deimos.distortion import distortion_warning
from deimos.findings import Report
from deimos.limits import MAX_CELLS
from deimos.projection import crs_name, fits_degrees, is_meant_for, lonlat_bounds
from deimos.raster_facts import own_grid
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


def _grid_warning(scenario: Scenario, area: Area) -> list[str]:
    """Cells of about the size of the boundary's, but not the same, blur all rasters on its grid for no gain."""
    own = area.raster and own_grid(area.raster)
    if not own or own.origin is None or (scenario.crs and crs_name(area.crs) != own.crs):
        return []
    cells = np.subtract((area.grid.xmin, area.grid.ymax), own.origin) / own.cell_size
    ratio = max(scenario.cell_size / own.cell_size, own.cell_size / scenario.cell_size)
    if abs(ratio - round(ratio)) < 1e-6 and (abs(cells - cells.round()) < 1e-3).all():
        return []
    settings = f"cell_size = {own.cell_size:.10g} and origin = [{own.origin[0]:.12g}, {own.origin[1]:.12g}]"
    return [
        f"The cells do not line up with those of the boundary, so its grid is resampled. To keep it, set {settings}."
    ]


def scenario_warnings(scenario: Scenario, area: Area) -> list[str]:
    """Messages about what is probably wrong with `scenario` and its `area`, such as a CRS in degrees."""
    grid, crs, warnings = area.grid, area.crs, []
    if crs and crs.is_geographic:
        warnings.append("The CRS is in degrees, and so are the cell size and all distances. Choose one in metres.")
        if not fits_degrees(grid.bounds):
            warnings.append("The bounds are not degrees, as the CRS needs. Check both.")
    elif crs and (distorted := distortion_warning(crs, grid.bounds)):
        warnings.append(distorted)
    elif crs and not is_meant_for(crs, grid.bounds):
        warnings.append(f"The area lies outside that for which {crs.name} is meant. Check both.")
    warnings += _grid_warning(scenario, area)
    if grid.width * grid.height == 1:
        warnings.append("The whole area is one cell. The cell size is in the units of the CRS.")
    if (end := scenario.clock.time(scenario.clock.ticks)) != scenario.end:
        warnings.append(f"The last whole step ends at {end}, before the scenario's end.")
    return warnings


def outline_of(scenario: Scenario, area: Area) -> Outline:
    """Summarise `scenario` and its `area`. Too many cells give a warning here, not an error."""
    grid = area.grid
    cells, warnings = grid.width * grid.height, scenario_warnings(scenario, area)
    warnings += [f"The boundary: {finding.message}" for finding in area.findings]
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
