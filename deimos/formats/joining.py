"""Joins NetCDF or GRIB files that each hold a part of the time, such as a year."""

from __future__ import annotations

import functools
import itertools
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace

import numpy as np

from deimos.content import Batch, Cells, Collection, Content, Raster, Table, Timeline
from deimos.findings import Finding, warning
from deimos.formats.stacks import check_same_grid
from deimos.periods import calendar_unit
from life_engine.base.errors import UserError


def _findings(parts: Sequence[Raster | Table]) -> list[Finding]:
    """The first of each kind, since the files are alike."""
    return list({each.code: each for part in reversed(parts) for each in part.findings}.values())


def _timeline(part: Raster) -> Timeline:
    if (timeline := part.timeline or part.only_time) is None:
        raise UserError(f"{part.name} has no times.")
    return timeline


def _is_timeless(part: Content) -> bool:
    return isinstance(part, Raster) and not (part.timeline or part.only_time)


def _stack(name: str, parts: Sequence[Raster]) -> Raster:
    parts = sorted(parts, key=lambda part: _timeline(part).times[0])
    first, timelines = parts[0], list(map(_timeline, parts))
    for (earlier, before), (part, timeline) in itertools.pairwise(zip(parts, timelines, strict=True)):
        check_same_grid(name, first, part)
        if part.unit != first.unit:
            raise UserError(f'{part.name} is in "{part.unit}", and {first.name} in "{first.unit}".')
        if timeline.times[0] < before.times[-1] or timeline.times[-1] == before.times[-1]:
            raise UserError(f"The times of {earlier.name} and {part.name} overlap.")
        if (timeline.zoned, timeline.bounds is None) != (before.zoned, before.bounds is None):
            raise UserError(f"{earlier.name} and {part.name} differ in their times' bounds or zone.")
    owners = np.repeat(np.arange(len(parts)), [len(part.frames) for part in parts])
    own_frames, times = (
        np.concatenate([part.frames for part in parts]),
        np.concatenate([each.times for each in timelines]),
    )
    bounds = (
        None
        if timelines[0].bounds is None
        else np.concatenate([each.bounds for each in timelines if each.bounds is not None])
    )
    kept = np.unique(times, return_index=True)[1]
    kinds = {each.series for each in timelines}
    shares_starts = bounds is not None and len(np.unique(bounds[kept, 0])) < len(kept)
    if "running_total" in kinds or (kinds == {"total"} and shares_starts):
        kinds = kinds - {"total"} | {"running_total"}
    if len(kinds) > 1:
        raise UserError("They differ in their cell_methods.")
    in_calendar = (
        all(each.in_calendar for each in timelines) if bounds is not None else bool(calendar_unit(times[kept]))
    )
    timeline = replace(timelines[0], times=times, bounds=bounds, series=kinds.pop(), in_calendar=in_calendar).take(kept)

    def cells(frames: Sequence[int], rows: slice, columns: slice) -> Cells:
        runs = itertools.groupby(frames, owners.__getitem__)
        return np.concatenate(
            [parts[owner].cells(own_frames[list(run)].tolist(), rows, columns) for owner, run in runs]
        )

    findings = _findings(parts)
    if len(kept) < len(times):
        findings.append(
            warning(
                "times",
                f"{len(times) - len(kept):,} grid(s) repeat the last time of the file before, and are left out.",
            )
        )
    is_single = all(part.fits_32_bits for part in parts)
    facts = {"timeline": timeline, "frames": kept.tolist(), "only_time": None, "fits_32_bits": is_single}
    return replace(first, name=name, cells=cells, findings=findings, **facts)


def _table(name: str, parts: Sequence[Table]) -> Table:
    first, shapes = parts[0], [{key: each.type for key, each in next(part.batches()).columns.items()} for part in parts]
    for part, shape in zip(parts, shapes, strict=True):
        if (shape, part.stated, part.crs) != (shapes[0], first.stated, first.crs):
            raise UserError(f"{part.name} and {first.name} differ in their variables or units.")

    def batches() -> Iterator[Batch]:
        count = 0
        for batch in (each for part in parts for each in part.batches()):
            yield Batch(batch.columns, np.arange(count + 1, (count := count + len(batch.rows)) + 1))

    return Table(name, batches, first.crs, _findings(parts), stated=first.stated)


def join_files(name: str, files: Mapping[str, Callable[[], Content]]) -> Content:
    """The `files` in the archive `name` with a stack or a table for each variable.

    If no variable is in several, or some do not fit together, each file is a layer, and a warning says why.
    """
    found: defaultdict[str, list[Content]] = defaultdict(list)
    try:
        for content in (open_file() for open_file in files.values()):
            for variable, open_layer in content.layers.items() if isinstance(content, Collection) else ():
                found[variable].append(open_layer())
            if isinstance(content, Table):
                found["stations"].append(content)
        if all(len(parts) == 1 or _is_timeless(parts[0]) for parts in found.values()):
            return Collection(name, dict(files))
        joined = {variable: _joined(name, parts) for variable, parts in found.items()}
    except UserError as error:
        return Collection(name, dict(files), warning("stack", f"They are not read as one stack: {error.message}"))
    return Collection(name, {variable: functools.partial(joined.__getitem__, variable) for variable in joined})


def _joined(name: str, parts: Sequence[Content]) -> Content:
    rasters, tables = (
        [each for each in parts if isinstance(each, Raster)],
        [each for each in parts if isinstance(each, Table)],
    )
    if len(parts) == 1 or _is_timeless(parts[0]):  # such as the land mask in each year's file
        return parts[0]
    if rasters and tables:
        raise UserError(f"{rasters[0].name} holds grids, and {tables[0].name} stations.")
    return _stack(name, rasters) if rasters else _table(name, tables)
