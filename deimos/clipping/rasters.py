"""Compiles a raster, or the grids of a stack that fall in the period, onto the scenario's grid."""

from __future__ import annotations

import math
import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from deimos.boundary import require_crs
from deimos.clipping.job import Clipping
from deimos.clipping.stack_times import StoredFrames, write_times
from deimos.content import Raster
from deimos.filling import Filler
from deimos.findings import Finding, OptionNeeded, remedy, warning
from deimos.options import ReadOptions
from deimos.projection import crs_name, project
from deimos.raster_facts import Extremes
from deimos.sampling import cell_numbers, cell_size_in, resampler
from life_engine.base.errors import UserError
from life_engine.base.scenario import Grid
from life_engine.base.units import in_base_units

_STACK_CELLS = 100_000_000  # beyond this, a stack that is coarser than the scenario keeps larger cells
_MOST_STACK_CELLS = 4_000_000_000
_MOST_CLASSES = 32
_ABOUT_A_YEAR = np.timedelta64(360, "D")
_NOT_COUNTS = re.compile(
    r"(?i)elev|(?<![a-z])(dem|dtm|dsm)(?![a-z])|height|slope|aspect|temp|rain(?![a-z])|prec|density"
)
_SAME_SIZE = 0.01  # the share by which the areas of two cells may differ
_AVERAGING = ("bilinear", "average", "sum")


def clip_raster(raster: Raster, job: Clipping) -> dict[str, object]:
    """Write `raster` on the scenario's grid to the files of `job`, and return its fields for the manifest.

    Warnings are added to the job. Raises UserError if the raster does not fit, as when it has no data inside the area.
    """
    area, options = job.area, job.options
    job.findings += raster.findings
    require_crs(raster, area.crs)
    job.mark_place(raster.bounds, raster.crs)
    area.check_cells()
    _check_method(raster, job)
    grid, size = area.grid, cell_size_in(raster, area.grid, area.crs)
    job.check_datum(raster.crs, size)
    stored = StoredFrames(np.zeros(1, np.intp), np.zeros(1, np.intp))
    if raster.timeline is not None:
        stored = write_times(raster, job)
        grid = _stack_grid(raster, len(stored.positions), size, job)
    mask = area.mask if grid == area.grid else None
    wanted = np.ones((grid.height, grid.width), bool) if mask is None else mask
    lacking, ever, extremes, total = _write_cells(raster, stored, grid, wanted, job)
    job.footprint.covered = float((~lacking).sum() / wanted.sum())
    if not ever.any():
        raise job.outside_error(
            f"{raster.name} has no data inside the scenario.", raster.bounds, raster.crs, can_swap=False
        )
    if not job.is_boundary:
        job.findings += _coverage(lacking & wanted, wanted, job)
        job.findings += _resolution(size, job)
        job.findings += _counts(raster, extremes, total, (grid.cell_size / size) ** 2, job)
    job.findings += extremes.warnings(len(stored.positions), int(ever.sum()))
    facts: dict[str, object] = {"unit": raster.unit, "source_crs": crs_name(raster.crs)}
    if options.fill_cells is None:
        facts["beyond"] = _beyond(raster, lacking & wanted, grid, job)
    return facts | ({"kind": "raster"} if raster.timeline is None else {"kind": "stack", "grid": grid})


def _write_cells(
    raster: Raster, stored: StoredFrames, grid: Grid, wanted: NDArray[np.bool_], job: Clipping
) -> tuple[NDArray[np.bool_], NDArray[np.bool_], Extremes, float]:
    """Write the `wanted` cells. Return which lack data in any grid, which have it in any, and the first grid's sum."""
    options, outside = job.options, ~wanted
    resample, filler = resampler(raster, grid, job.area.crs, options.method), Filler(options.fill_cells, wanted)
    is_exact = options.method == "nearest" and not stored.running and not isinstance(options.fill_cells, float)
    kind = "<f4" if raster.timeline and raster.fits_32_bits and is_exact else "<f8"
    shape = wanted.shape if raster.timeline is None else (len(stored.positions), *wanted.shape)
    lacking, ever, extremes, total = outside.copy(), np.zeros_like(wanted), Extremes(), None
    with job.stem.with_suffix(".npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": kind, "fortran_order": False, "shape": shape})
        for cells in stored.blocks(resample, wanted.size):
            if outside.any():
                np.copyto(cells, np.nan, where=outside)
            empty = np.isnan(cells)
            lacking, ever = lacking | empty.any(axis=0), ever | ~empty.all(axis=0)
            extremes.add(cells, count_zeros=len(stored.positions) > 1)
            total = float(np.nansum(cells[0], dtype=np.float64)) if total is None else total
            filler.fill(cells)
            file.write(np.ascontiguousarray(cells, kind).data)
    return lacking, ever, extremes, total or 0.0


def _beyond(raster: Raster, empty: NDArray[np.bool_], grid: Grid, job: Clipping) -> int:
    """How many of the empty cells lie outside the raster, and are not mere gaps in it."""
    count, step = 0, max(1, (1 << 20) // grid.width)
    for first in range(0, grid.height, step):
        rows, columns = np.nonzero(empty[first : first + step])
        x, y = grid.xmin + (columns + 0.5) * grid.cell_size, grid.ymax - (first + rows + 0.5) * grid.cell_size
        if len(x):
            count += int(np.sum(cell_numbers(raster, *project(x, y, job.area.crs, raster.crs)) < 0))
    return count


def _check_method(raster: Raster, job: Clipping) -> None:
    method, categorical = job.options.method, job.options.categorical
    if method not in _AVERAGING or categorical is False or job.options.counts:
        return
    remedies = [remedy("Take the commonest class", resampling="mode"), remedy("Take the nearest", resampling="nearest")]
    advice = 'Set resampling to "nearest" or "mode"'
    if categorical or raster.has_palette:
        raise OptionNeeded("classes", f'{raster.name} holds classes, which "{method}" would mix. {advice}.', *remedies)
    cells = raster.window(raster.frames[0], next(raster.strips()), slice(0, raster.width))
    cells = cells[~np.isnan(cells)]
    if len(cells) and not (cells % 1).any() and (count := len(np.unique(cells))) <= min(_MOST_CLASSES, len(cells) / 4):
        message = (
            f'Its {count} whole values look like classes, which "{method}" mixes. {advice}, or categorical = false.'
        )
        job.findings.append(warning("classes", message, *remedies, remedy("They are amounts", categorical=False)))


def _stack_grid(raster: Raster, frames: int, size: float, job: Clipping) -> Grid:
    grid = job.area.grid
    wanted = math.ceil(math.sqrt(frames * grid.width * grid.height / _STACK_CELLS))
    factor = max(1, min(wanted, int(size / grid.cell_size / 4)))  # at least 4 across an original cell
    factor = 1 if job.options.method == "sum" else factor  # a larger cell would hold the sum of several
    if frames * grid.width * grid.height / factor**2 > _MOST_STACK_CELLS:
        cells = f"{frames:,} grids come to more than {_MOST_STACK_CELLS:,} cells"
        raise UserError(f"{raster.name}: {cells}. Choose larger cells or a shorter period.")
    if factor > 1:
        message = f"Its {frames:,} grids are stored with cells of {grid.cell_size * factor:g}, to save memory."
        job.findings.append(warning("stack_cells", message))
    return Grid(*grid.bounds, grid.cell_size * factor)


def _side(lacking: NDArray[np.bool_], wanted: NDArray[np.bool_]) -> str:
    """Where the data is, if it keeps to one side."""
    for axis, low, high in ((1, "north", "south"), (0, "west", "east")):
        inside, covered = (np.flatnonzero(each.any(axis=axis)) for each in (wanted, wanted & ~lacking))
        if len(covered):
            before, after = (covered[0] - inside[0]) / len(inside), (inside[-1] - covered[-1]) / len(inside)
            if max(before, after) > 0.25 and min(before, after) < 0.15:
                return f" It covers only the {high if before > after else low}."
    return ""


def _coverage(lacking: NDArray[np.bool_], wanted: NDArray[np.bool_], job: Clipping) -> Iterator[Finding]:
    if not (count := int(lacking.sum())):
        return
    total, fill = int(wanted.sum()), job.options.fill_cells
    message = f"{count:,} of the scenario's {total:,} cells ({count / total:.1%}) have no data.{_side(lacking, wanted)}"
    if fill is not None:
        yield warning("coverage", f"{message} They take {'the nearest value' if fill == 'nearest' else f'{fill:g}'}.")
        return
    remedies = remedy("Fill from the nearest cell", fill_cells="nearest"), remedy("Fill with 0", fill_cells=0)
    yield warning("coverage", f'{message} To fill them, set fill_cells to "nearest" or a number.', *remedies)


def _may_be_counts(raster: Raster, extremes: Extremes, options: ReadOptions) -> bool:
    """Whether nothing shows that the values are something other than a number of things in each cell."""
    if options.counts is not None or options.categorical or raster.has_palette or raster.uneven:
        return False
    if extremes.low < 0 or extremes.high <= 1 or _NOT_COUNTS.search(raster.name):
        return False
    if (timeline := raster.timeline) and (np.diff(timeline.times) < _ABOUT_A_YEAR).any():  # weather, and no census
        return False
    if not raster.unit or re.search(r"(?i)\b(cell|pixel)", raster.unit):
        return True
    return raster.unit in ("1", "count") or (
        in_base_units(raster.unit) is None and not re.search(r"/|\bper\b|-2", raster.unit)
    )


def _counts(raster: Raster, extremes: Extremes, total: float, cells_in_one: float, job: Clipping) -> Iterator[Finding]:
    """`total` is the sum of the first grid, each of whose cells is as large as `cells_in_one` of the raster's."""
    if (
        job.options.method != "sum"
        and abs(cells_in_one - 1) > _SAME_SIZE
        and _may_be_counts(raster, extremes, job.options)
    ):
        change = f"they add up to {total:,.0f} here, in place of about {float(f'{total * cells_in_one:.3g}'):,.0f}"
        message = f"If its values are counts for each cell, such as people, {change}, since the cells differ in size."
        remedies = remedy("Keep the sum", resampling="sum"), remedy("They are not counts", counts=False)
        yield warning("counts", f'{message} Set resampling = "sum", or else counts = false.', *remedies)


def _resolution(size: float, job: Clipping) -> Iterator[Finding]:
    own, method = job.area.grid.cell_size, job.options.method
    sizes = f"Its cells are about {float(f'{size:.3g}'):,g} wide and the scenario's {own:,g}"
    if size > 3 * own:
        smooth = [remedy("Interpolate", resampling="bilinear")] * (method == "nearest" and not job.options.categorical)
        yield warning(
            "resolution", f"{sizes}: {size / own:,.0f} times coarser. Bring finer data if detail matters.", *smooth
        )
    elif size * 3 < own and method == "nearest":
        remedies = [remedy("Take the commonest class", resampling="mode")]
        remedies += (
            [] if job.options.categorical else [remedy(f"Take the {m}", resampling=m) for m in ("average", "sum")]
        )
        yield warning(
            "resolution",
            f"{sizes}: each takes one of {(own / size) ** 2:,.0f} values. Set resampling to use all.",
            *remedies,
        )
