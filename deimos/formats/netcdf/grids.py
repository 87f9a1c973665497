"""Reads a gridded variable of a NetCDF file. One with several times is a stack."""

from __future__ import annotations

import itertools
import math
import tempfile
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from deimos.content import Cells, Raster
from deimos.findings import Finding, remedy, warning
from deimos.formats.netcdf.axes import Layout, grid_axes, layout_of, time_of
from deimos.formats.netcdf.calendars import accumulation_warning, read_times, series_of
from deimos.formats.netcdf.files import NetcdfFile, Variable, is_numeric, neighbours, path_of, text_of
from deimos.formats.netcdf.values import Packing, values_of
from deimos.limits import MAX_CELLS, MAX_RASTER_CELLS
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

_READ_CELLS = 1 << 22
_KEPT_IN_MEMORY = 1 << 26  # cells


class _Frames:
    """Reads windows of a variable. Its frames run through the dimensions `through`, and all others are `fixed`."""

    def __init__(
        self, file: NetcdfFile, variable: Variable, layout: Layout, through: Sequence[str], fixed: dict[str, int]
    ) -> None:
        self._file, self._path, self._layout, self._fixed = file, path_of(variable), layout, fixed
        self._dimensions, self._through, self._packing = variable.dimensions, through, Packing.of(variable)
        self._counts = [variable.shape[self._dimensions.index(each)] for each in through]
        chunks = variable.chunking()
        sizes = dict(zip(self._dimensions, chunks, strict=True)) if isinstance(chunks, list) else {}
        self._chunk = [sizes.get(name, 1) for name in (through[-1] if through else "", *layout.dimensions)]
        self._kept: tuple[object, NDArray[Any]] | None = None
        if math.prod(sizes.values()) > MAX_CELLS:
            raise UserError(f"{file.name} has chunks of more than {MAX_CELLS:,} cells. Copy it with nccopy -c.")

    def _read(self, variable: Variable, first: int, stop: int, rows: slice, columns: slice) -> NDArray[Any]:
        """The stored numbers of consecutive frames that differ only in the last of their dimensions."""
        index: dict[str, Any] = {**self._fixed, **dict(zip(self._layout.dimensions, (rows, columns), strict=True))}
        if self._through:
            *leading, start = map(int, np.unravel_index(first, self._counts))
            index |= dict(zip(self._through, [*leading, slice(start, start + stop - first)], strict=True))
        left = [name for name in self._dimensions if isinstance(index[name], slice)]
        numbers = variable[tuple(index[name] for name in self._dimensions)]
        order = [left.index(name) for name in (*self._through[-1:], *self._layout.dimensions)]
        return np.asarray(numbers.transpose(order) if self._through else numbers.transpose(order)[None])

    def _whole_chunks(self, variable: Variable, first: int, stop: int, rows: slice, columns: slice) -> NDArray[Any]:
        """As `_read`, but kept for the next call. Any part of a chunk costs as much to read as all of it."""
        key = first, rows.start, rows.stop, columns.start, columns.stop
        if self._kept is None or self._kept[0] != key:
            self._kept, shape = None, (stop - first, rows.stop - rows.start, columns.stop - columns.start)
            if math.prod(shape) <= _KEPT_IN_MEMORY:
                self._kept = key, self._read(variable, first, stop, rows, columns)
                return self._kept[1]
            with tempfile.TemporaryFile(dir=self._file.link.parent) as file:
                numbers = np.memmap(file, variable.dtype, "w+", shape=shape)
            wide = self._chunk[2] * max(1, _READ_CELLS // math.prod(self._chunk))
            for down, across in itertools.product(_pieces(rows, self._chunk[1]), _pieces(columns, wide)):
                place = (
                    slice(each.start - all_.start, each.stop - all_.start)
                    for each, all_ in ((down, rows), (across, columns))
                )
                numbers[:, *place] = self._read(variable, first, stop, down, across)
            self._kept = key, numbers
        return self._kept[1]

    def _run(self, variable: Variable, frames: NDArray[np.intp], rows: slice, columns: slice) -> NDArray[Any]:
        """The stored numbers of `frames`, which rise or fall by one, within one turn of the last dimension."""
        first, stop, step = int(frames.min()), int(frames.max()) + 1, -1 if frames[0] > frames[-1] else 1
        length, count = self._chunk[0], self._counts[-1] if self._through else 1
        start = first - first % count % length
        if len(frames) >= length or stop > start + length:
            return self._read(variable, first, stop, rows, columns)[::step]
        end = min(start + length, first - first % count + count)
        return np.array(self._whole_chunks(variable, start, end, rows, columns)[first - start : stop - start][::step])

    def __call__(self, frames: Sequence[int], rows: slice, columns: slice) -> Cells:
        numbers, count = np.asarray(frames, np.intp), self._counts[-1] if self._through else 1
        breaks = (abs(np.diff(numbers)) != 1) | (np.diff(numbers // count) != 0)
        breaks[1:] |= numbers[2:] == numbers[:-2]
        if len(numbers) < self._chunk[0]:
            breaks |= np.diff(numbers % count // self._chunk[0]) != 0
        rows, columns = (
            slice(size - each.stop, size - each.start) if is_reversed else each
            for each, size, is_reversed in zip((rows, columns), self._layout.shape, self._layout.reversed, strict=True)
        )
        wanted: slice | NDArray[np.intp] = slice(None)
        if first := self._layout.first_column:
            stored = (np.arange(columns.start, columns.stop) + first) % self._layout.shape[1]
            columns, wanted = slice(int(stored.min()), int(stored.max()) + 1), stored - stored.min()
        with self._file.opened() as dataset:
            runs = [
                self._run(dataset[self._path], run, rows, columns)
                for run in np.split(numbers, np.flatnonzero(breaks) + 1)
            ]
        values = self._packing.unpack((runs[0] if len(runs) == 1 else np.concatenate(runs))[:, :, wanted])
        return values[:, :: -1 if self._layout.reversed[0] else 1, :: -1 if self._layout.reversed[1] else 1]


def _pieces(whole: slice, size: int) -> list[slice]:
    """`whole`, cut at the multiples of `size`."""
    cuts = [whole.start, *range((whole.start // size + 1) * size, whole.stop, size), whole.stop]
    return list(itertools.starmap(slice, itertools.pairwise(cuts)))


def _level_warning(variable: Variable, levels: dict[str, int]) -> Finding:
    """Offers the first levels, by their coordinates where they have some."""
    axes = {name: neighbours(variable).get(name) for name in levels}
    labels = [
        [
            f"{name} {each:g}"
            for each in (values_of(axis) if axis is not None and is_numeric(axis) else range(1, levels[name] + 1))[:20]
        ]
        for name, axis in axes.items()
        if levels[name] > 1
    ]
    named = enumerate(itertools.islice(itertools.product(*labels), 20), 1)
    remedies = [remedy(f"Level {number}: {', '.join(label)}", band=number) for number, label in named]
    return warning("band", f"Level 1 of {math.prod(levels.values())} is read. Set band for another.", *remedies)


def read_grid(file: NetcdfFile, path: str, options: ReadOptions) -> Raster:
    """Open the variable `path` of `file`. The band in `options` chooses a level, such as a height or a member."""
    findings: list[Finding] = []
    with file.opened() as dataset:
        variable = dataset[path]
        axes = grid_axes(variable, options, guess=True)
        assert axes
        if not 0 < math.prod(variable.shape) <= MAX_RASTER_CELLS or max(each.size for each in axes) > MAX_CELLS:
            size = " x ".join(f"{each:,}" for each in variable.shape)
            raise UserError(
                f'{file.name}: "{path}" has {size} cells; it needs 1 to {MAX_RASTER_CELLS:,}. Cut out your area.'
            )
        layout, time = layout_of(variable, axes, options, file.name, findings), time_of(variable)
        time = None if time is None or set(time.dimensions) & set(layout.dimensions) else time
        sizes = {
            name: size
            for name, size in zip(variable.dimensions, variable.shape, strict=True)
            if name not in layout.dimensions
        }
        through = list(time.dimensions) if time is not None else list(sizes) if options.first_time else []
        levels = {name: size for name, size in sizes.items() if name not in through}
        if (options.band or 1) > (count := math.prod(levels.values())):
            raise UserError(f"{file.name} has {count} level(s), so no band {options.band}.")
        if count > 1 and options.band is None:
            findings.append(_level_warning(variable, levels))
        fixed = dict(
            zip(levels, map(int, np.unravel_index((options.band or 1) - 1, list(levels.values()) or 1)), strict=False)
        )
        height, width = layout.shape
        raster = Raster(
            file.name,
            width,
            height,
            layout.transform,
            layout.crs,
            _Frames(file, variable, layout, through, fixed),
            findings,
            bands=count,
            unit=text_of(variable, "units") or None,
            uneven=layout.uneven,
            fits_32_bits=Packing.of(variable).fits_32_bits,
        )
        if options.first_time:
            from deimos.formats.band_times import counted_times

            raster.frames = range(math.prod(sizes[name] for name in through))
            raster.timeline = counted_times(len(raster.frames), options)
        elif time is not None:
            _add_times(raster, variable, time, options)
    return raster


def _add_times(raster: Raster, variable: Variable, time: Variable, options: ReadOptions) -> None:
    found: list[Finding] = []
    try:
        timeline, positions = read_times(time, raster.name, found)
    except UserError:
        if time.size > 1:
            raise
        return  # a single grid needs no time
    timeline = replace(timeline, series=series_of(variable, time, timeline))
    if text_of(variable, "GRIB_stepType") == "accum" and not (timeline.series or options.series):
        found.append(accumulation_warning())
    if time.size == 1:
        raster.only_time = timeline
        return
    if left_out := time.size - len(timeline.times):
        found.append(
            warning("times", f"{left_out:,} grid(s) have no time, or that of an earlier grid, and are left out.")
        )
    distinct, frames = np.unique(positions, return_index=True)
    raster.timeline, raster.frames = timeline, frames[distinct >= 0].tolist()
    is_settled = options.stamp or (options.series or timeline.series) in ("instant", "running_total")
    raster.findings += [each for each in found if each.code != "stamp" or not is_settled]
