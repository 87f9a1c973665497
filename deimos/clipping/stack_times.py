"""Puts a stack's grids on the scenario's clock, chooses those that its period needs, and stores their times."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from deimos.clipping.job import Clipping
from deimos.content import Cells, Raster, Timeline, Times
from deimos.findings import remedy, warning
from deimos.options import ReadOptions, SeriesKind
from deimos.periods import are_midnights, calendar_unit, for_engine, periods_of
from deimos.running_totals import RunningTotal
from deimos.sampling import Resampler, resampler
from deimos.timing import calendar_reader, needed_times, on_clock, stamp_warning
from life_engine.base.errors import UserError
from life_engine.base.scenario import Grid

_SAMPLE_ACROSS = 12  # cells, in which a running total is watched for its restarts
_WATCHED_BESIDE = 100  # grids on either side of the period
_BLOCK_CELLS = 1 << 22


@dataclass(frozen=True)
class StoredFrames:
    """The grids to store: their `positions` among the raster's `frames`, and the `running` total if it is one."""

    frames: NDArray[np.intp]
    positions: NDArray[np.intp]
    running: RunningTotal | None = None

    def blocks(self, resample: Resampler, cells: int) -> Iterator[Cells]:
        """Their values from `resample`, several grids of so many `cells` at a time. A running total gives amounts."""
        step = max(1, _BLOCK_CELLS // cells)
        for positions in np.split(self.positions, range(step, len(self.positions), step)):
            if self.running is None:
                yield resample(self.frames[positions].tolist())
            else:  # the positions follow each other
                values = resample(self.frames[[max(positions[0] - 1, 0), *positions]].tolist()).astype(np.float64)
                yield self.running.amounts(positions, values[1:], values[:-1])


def _periods(timeline: Timeline, times: Times, series: SeriesKind | None, job: Clipping) -> tuple[Times, Times] | None:
    """The starts and ends of the periods of the grids at `times`, as the file has them. None for instants."""
    stamp = job.options.stamp
    if series == "instant" or (series is None and not (timeline.in_calendar or are_midnights(times))):
        return None
    if timeline.bounds is not None and stamp is None:
        return timeline.bounds[:, 0], timeline.bounds[:, 1]
    if series is None and not calendar_unit(times):
        return None
    if series == "running_total" and (timeline.zone or not are_midnights(times)):  # a date in an index is a whole day
        stamp = stamp or "end"
    elif series and stamp is None and not any(each.code == "stamp" for each in job.findings):
        job.findings += filter(None, [stamp_warning(times)])
    return periods_of(times, stamp)


def _running_total(raster: Raster, ends: Times, near: slice, job: Clipping) -> RunningTotal:
    """Its restarts are those of the option or the file's bounds, or those that show in the grids `near` the period."""
    assert raster.timeline
    bounds, grid = raster.timeline.bounds, job.area.grid
    if job.options.restarts is None and bounds is not None and raster.timeline.series == "running_total":
        return RunningTotal(bounds[:, 0])
    coarse = Grid(*grid.bounds, max(grid.xmax - grid.xmin, grid.ymax - grid.ymin) / _SAMPLE_ACROSS)
    sample = resampler(raster, coarse, job.area.crs, "nearest")(raster.frames[near])
    found = RunningTotal.of(ends[near], sample.reshape(len(sample), -1).astype(np.float64), job.options.restarts)
    if found.restarts and not job.options.restarts:
        message = f"It falls only when a {found.restarts} begins, so it is taken to start from 0 each {found.restarts}."
        job.findings.append(
            warning("restarts", f"{message} If not, set restarts.", remedy("That is right", restarts=found.restarts))
        )
    return RunningTotal.of(ends, np.empty((0, 0)), found.restarts) if found.restarts else found


def write_times(raster: Raster, job: Clipping) -> StoredFrames:
    """Store the times of the grids of `raster` that the scenario needs, and its kind of series in the `job`."""
    timeline, scenario = raster.timeline, job.scenario
    assert timeline
    if isinstance(job.options.series, dict):
        raise UserError(f'{raster.name} has no columns. Say what its values are as in series = "total".')
    stated = timeline.series or ("mean" if timeline.bounds is not None else None)
    series = (
        job.options.series
        or (stated if stated != "instant" or not job.options.has_periods else None)
        or job.options.series_of()
    )
    job.options = job.options.model_copy(update={"series": series})
    options: ReadOptions = job.options.over({} if timeline.zoned or not timeline.zone else {"timezone": timeline.zone})
    as_dates = calendar_reader(timeline.times, scenario, options, zoned=timeline.zoned)
    times, zoned = (as_dates(timeline.times), False) if as_dates else (timeline.times, timeline.zoned)
    periods = _periods(timeline, times, series, job)
    is_dated = (
        (timeline.in_calendar and not options.stamp) or are_midnights(np.array(periods)) if periods else bool(as_dates)
    )

    def placed(moments: Times) -> Times:
        return moments if is_dated else on_clock(moments, scenario, options, zoned=zoned)

    running, first = None, 0
    if series == "running_total" and periods:
        near = needed_times(placed(periods[1]), scenario)
        running = _running_total(
            raster, periods[1], slice(max(0, near.start - _WATCHED_BESIDE), near.stop + _WATCHED_BESIDE), job
        )
        periods = running.starts(periods[1]), periods[1]
        if (first := int(np.isnat(periods[0][0]))) == len(times):
            raise UserError(f"{raster.name} has one grid, but a running total needs two. Bring more, or set restarts.")
    times, ends = placed(times[first:]), None
    if periods:
        starts, ends = (placed(each[first:]) for each in periods)
        job.check_times(raster.name, starts, ends)
        times, ends = for_engine(times, (starts, ends), series, options.fill, scenario.clock)
    else:
        job.check_times(raster.name, times)
    return _store(np.array(raster.frames), first, times, ends, running, job)


def _store(
    frames: NDArray[np.intp], first: int, times: Times, ends: Times | None, running: RunningTotal | None, job: Clipping
) -> StoredFrames:
    """Store the `times` and `ends` of the `frames` from the `first` on, as far as they are needed."""
    order = np.argsort(times, kind="stable")  # overlapping bounds need not begin in the order of their times
    needed = order[needed_times(times[order], job.scenario)]
    is_new = (
        np.diff(frames[first + needed], prepend=-1) != 0
    )  # a grid that an index repeats day after day is stored once
    is_new |= job.options.series in ("total", "running_total")
    np.save(f"{job.stem}.times.npy", times[needed][is_new])
    if ends is not None:
        np.save(f"{job.stem}.ends.npy", ends[needed][np.roll(is_new, -1)])
    return StoredFrames(frames, first + needed[is_new], running)
