"""Describes a raster: its statistics, what looks wrong in it, and the scenario that would have its cells."""

from __future__ import annotations

import math

import numpy as np

from deimos.content import Cells, Raster
from deimos.description import Description, OwnGrid
from deimos.distortion import TOLERATED, worst_scale
from deimos.findings import Finding, remedy, warning
from deimos.options import ReadOptions
from deimos.plausibility import with_location
from deimos.projection import crs_name, lonlat_bounds, metres_per_unit, metric_crs, parse_crs, project_bounds
from deimos.sampling import cell_size_in
from deimos.sentinels import is_sentinel
from life_engine.base.scenario import Grid


class Extremes:
    """The least and greatest value of some grids, and the cells that are 0 in all of them."""

    def __init__(self) -> None:
        self.low, self.high = math.inf, -math.inf
        self._zeros: Cells | None = None

    def add(self, cells: Cells, *, count_zeros: bool = True) -> None:
        """Take in the `cells` of a block of grids. With `count_zeros`, they must lie where earlier such blocks did."""
        self.low = float(np.fmin(self.low, np.fmin.reduce(cells, axis=None), dtype=np.float64))
        self.high = float(np.fmax(self.high, np.fmax.reduce(cells, axis=None), dtype=np.float64))
        if count_zeros:
            zeros = np.flatnonzero(cells[0] == 0) if self._zeros is None else self._zeros
            rows, columns = np.divmod(zeros, cells.shape[2])
            self._zeros = zeros[(cells[:, rows, columns] == 0).all(axis=0)]

    def warnings(self, grids: int, cells_with_data: int) -> list[Finding]:
        """Warnings of values that may stand for no data, in so many `grids` with so many `cells_with_data` each."""
        found = [
            warning(
                "nodata",
                f"The value {value:g} often stands for no data, but is used as a value. If it does, set nodata.",
                remedy(f"{value:g} is no data", nodata=value),
            )
            for value in sorted({self.low, self.high})
            if self.low <= self.high and is_sentinel(value)
        ]
        if grids > 1 and self._zeros is not None and 0 < len(self._zeros) < cells_with_data:
            message = f"{len(self._zeros):,} cells are 0 in all {grids} grids. If 0 stands for no data, set nodata = 0."
            found.append(warning("nodata", message, remedy("0 is no data", nodata=0)))
        return found


def _count_and_sum(cells: Cells) -> tuple[int, float]:
    """The sum is over 2^32, against overflow."""
    empty = np.isnan(cells)
    valid = cells[~empty] if empty.any() else cells
    if cells.dtype == np.float32:
        return valid.size, float(valid.sum(dtype=np.float64)) / 2**32
    return valid.size, float((valid / 2**32).sum())


def own_grid(raster: Raster) -> OwnGrid | None:
    """The scenario's settings that give the cells of `raster`, or cells of about their size in a CRS in metres."""
    a, b, west, d, e, north = tuple(raster.transform)[:6]
    is_square = not (b or d or raster.uneven) and math.isclose(abs(a), abs(e), rel_tol=1e-6)
    crs = raster.crs
    is_true = crs is None or (
        crs.is_projected and metres_per_unit(crs) == 1 and abs(worst_scale(crs, raster.bounds) - 1) <= TOLERATED
    )
    if is_true and is_square:
        return OwnGrid(crs=crs_name(crs), cell_size=float(f"{abs(a):.12g}"), origin=(west, north))
    lonlat = lonlat_bounds(raster.bounds, crs)
    target = crs if is_true or lonlat is None else parse_crs(metric_crs(lonlat))
    if (bounds := project_bounds(raster.bounds, crs, target)) is None or not bounds[2] > bounds[0]:
        return None
    size = cell_size_in(raster, Grid(*bounds, (bounds[2] - bounds[0]) / 1000), target)
    return OwnGrid(crs=crs_name(target), cell_size=float(f"{size:.2g}"))


def describe_raster(raster: Raster, options: ReadOptions) -> Description:
    """The description of `raster`, which was opened with `options`. It reads every cell."""
    count, total, extremes, frames = 0, 0.0, Extremes(), sorted(set(raster.frames))
    strips = list(raster.strips())
    for rows in strips:
        for cells in raster.blocks(frames, rows):
            extremes.add(cells, count_zeros=not rows.start and len(frames) > 1)
            more, amount = _count_and_sum(cells)
            count, total = count + more, total + amount
    findings = [*raster.findings, *extremes.warnings(len(frames), strips[0].stop * raster.width)]
    if not count:
        findings.append(warning("empty", "No cell has data."))
    a, b, _, d, e, _ = tuple(raster.transform)[:6]
    description = Description(
        kind="raster",
        crs=crs_name(raster.crs),
        bounds=raster.bounds,
        findings=findings,
        own_grid=own_grid(raster),
        width=raster.width,
        height=raster.height,
        cell_size=(math.hypot(a, d), math.hypot(b, e)),
        bands=raster.bands,
        unit=raster.unit,
        valid_cells=count,
        min=extremes.low if count else None,
        max=extremes.high if count else None,
        mean=total / count * 2**32 if count else None,
    )
    if (timeline := raster.timeline) is not None:
        first, last = (timeline.times if timeline.bounds is None else timeline.bounds).ravel()[[0, -1]].tolist()
        description.frames, description.period = len(frames), (first, last)
        if timeline.series:
            description.series = timeline.series
    return with_location(description, raster.crs, options, is_raster=True)
