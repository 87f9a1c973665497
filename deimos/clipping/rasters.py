"""Compiles a raster, or the grids of a stack that fall in the period, onto the scenario's grid."""

from __future__ import annotations

import math
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from deimos.boundary import require_crs
from deimos.clipping.job import Clipping
from deimos.content import Floats, Raster
from deimos.findings import Finding, OptionNeeded, remedy, warning
from deimos.plausibility import is_sentinel
from deimos.projection import crs_name, project
from deimos.sampling import cell_numbers, cell_size_in, resampler
from deimos.timing import needed_times, on_clock
from life_engine.base.errors import UserError
from life_engine.base.scenario import Grid

_STACK_CELLS = 100_000_000  # beyond this, a stack that is coarser than the scenario keeps larger cells
_MOST_STACK_CELLS = 4_000_000_000
_MOST_CLASSES = 32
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
    grid, frames, size = area.grid, [0], cell_size_in(raster, area.grid, area.crs)
    if raster.times is not None:
        frames = _write_times(raster, job)
        grid = _stack_grid(raster, len(frames), size, job)
    mask = area.mask if grid == area.grid else None
    wanted = np.ones((grid.height, grid.width), bool) if mask is None else mask
    resample, lacking, zeros, sentinels = resampler(raster, grid, area.crs, options.resampling), ~wanted, wanted, set()
    ever = np.zeros_like(wanted)
    shape = wanted.shape if raster.times is None else (len(frames), *wanted.shape)
    with job.stem.with_suffix(".npy").open("wb") as file:
        np.lib.format.write_array_header_1_0(file, {"descr": "<f8", "fortran_order": False, "shape": shape})
        for frame in frames:
            cells = resample(frame)
            cells[~wanted] = np.nan
            empty = np.isnan(cells)
            lacking, ever, zeros = lacking | empty, ever | ~empty, zeros & (cells == 0)
            if not empty.all():
                sentinels |= {float(each) for each in (np.nanmin(cells), np.nanmax(cells)) if is_sentinel(float(each))}
                _fill(cells, empty & wanted, options.fill_cells)
            cells.tofile(file)
    job.footprint.covered = float((~lacking).sum() / wanted.sum())
    if not ever.any():
        raise job.outside_error(
            f"{raster.name} has no data inside the scenario.", raster.bounds, raster.crs, can_swap=False
        )
    if not job.is_boundary:
        job.findings += _coverage(lacking & wanted, wanted, job)
        job.findings += _resolution(size, job)
    for value in sorted(sentinels):
        message = f"The value {value:g} often stands for no data, but is used as a value. If it does, set nodata."
        job.findings.append(warning("nodata", message, remedy(f"{value:g} is no data", nodata=value)))
    if len(frames) > 1 and 0 < zeros.sum() < ever.sum():
        message = f"{zeros.sum():,} cells are 0 in all {len(frames)} grids. If 0 stands for no data, set nodata = 0."
        job.findings.append(warning("nodata", message, remedy("0 is no data", nodata=0)))
    facts: dict[str, object] = {"unit": raster.unit, "source_crs": crs_name(raster.crs)}
    if options.fill_cells is None:
        facts["beyond"] = _beyond(raster, lacking & wanted, grid, job)
    return facts | ({"kind": "raster"} if raster.times is None else {"kind": "stack", "grid": grid})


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
    method, categorical = job.options.resampling, job.options.categorical
    if method not in _AVERAGING or categorical is False:
        return
    remedies = [remedy("Take the commonest class", resampling="mode"), remedy("Take the nearest", resampling="nearest")]
    advice = 'Set resampling to "nearest" or "mode"'
    if categorical or raster.has_palette:
        raise OptionNeeded("classes", f'{raster.name} holds classes, which "{method}" would mix. {advice}.', *remedies)
    cells = next(raster.strips(raster.frames[0]))
    cells = cells[~np.isnan(cells)]
    if len(cells) and not (cells % 1).any() and (count := len(np.unique(cells))) <= min(_MOST_CLASSES, len(cells) / 4):
        message = (
            f'Its {count} whole values look like classes, which "{method}" mixes. {advice}, or categorical = false.'
        )
        job.findings.append(warning("classes", message, *remedies, remedy("They are amounts", categorical=False)))


def _write_times(raster: Raster, job: Clipping) -> list[int]:
    """The frames to store. One that the index repeats day after day is stored once."""
    assert raster.times is not None
    times = on_clock(raster.times, job.scenario, job.options, zoned=raster.zoned)
    job.check_times(raster.name, times)
    span = needed_times(times, job.scenario)
    frames = np.array(raster.frames[span])
    changes = np.diff(frames, prepend=-1) != 0
    np.save(f"{job.stem}.times.npy", times[span][changes])
    return list(frames[changes].tolist())


def _stack_grid(raster: Raster, frames: int, size: float, job: Clipping) -> Grid:
    grid = job.area.grid
    wanted = math.ceil(math.sqrt(frames * grid.width * grid.height / _STACK_CELLS))
    factor = max(1, min(wanted, int(size / grid.cell_size / 4)))  # at least 4 across an original cell
    if frames * grid.width * grid.height / factor**2 > _MOST_STACK_CELLS:
        cells = f"{frames:,} grids come to more than {_MOST_STACK_CELLS:,} cells"
        raise UserError(f"{raster.name}: {cells}. Choose larger cells or a shorter period.")
    if factor > 1:
        message = f"Its {frames:,} grids are stored with cells of {grid.cell_size * factor:g}, to save memory."
        job.findings.append(warning("stack_cells", message))
    return Grid(*grid.bounds, grid.cell_size * factor)


def _fill(cells: Floats, holes: NDArray[np.bool_], method: str | float | None) -> None:
    if method is None or not holes.any():
        return
    if not isinstance(method, str):
        cells[holes] = method
        return
    import shapely

    known = np.pad(~np.isnan(cells), 1, constant_values=True)
    enclosed = known[:-2, 1:-1] & known[2:, 1:-1] & known[1:-1, :-2] & known[1:-1, 2:]
    edge, targets = np.argwhere(known[1:-1, 1:-1] & ~enclosed), np.argwhere(holes)  # the nearest is always on an edge
    tree = shapely.STRtree(shapely.points(edge))
    for first in range(0, len(targets), 1 << 18):
        part = targets[first : first + (1 << 18)]
        cells[tuple(part.T)] = cells[tuple(edge[tree.nearest(shapely.points(part))].T)]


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


def _resolution(size: float, job: Clipping) -> Iterator[Finding]:
    own, method = job.area.grid.cell_size, job.options.resampling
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
