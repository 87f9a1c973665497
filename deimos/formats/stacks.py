"""Reads a zip's grids as a stack, whose times stand in a table or in the grids' names."""

from __future__ import annotations

import functools
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from pathlib import Path, PureWindowsPath

import numpy as np
import pyarrow as pa

from deimos.content import Content, Floats, Raster, Table, Timeline, frame_by_frame
from deimos.findings import warning
from deimos.formats.band_times import named_times
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

Opener = Callable[[Path, ReadOptions], Content]
_MAX_INDEX_BYTES = 1 << 26


def _whole(table: Content) -> tuple[pa.Table, list[int]]:
    assert isinstance(table, Table)
    while True:
        batches = list(table.batches())
        if table.settled():
            rows = [row for batch in batches for row in batch.rows.tolist()]
            return pa.concat_tables(pa.table(batch.columns) for batch in batches), rows


def _key(name: object) -> str:
    return PureWindowsPath(str(name)).name.casefold()


def read_stack(name: str, index: Path, grids: Sequence[Path], options: ReadOptions, open_file: Opener) -> Raster | None:
    """Open a zip's grids as one stack, or return None if the table is not an index of them.

    Args:
        name: The zip's name, for messages.
        index: A table that may have a column of dates and a column of the grids' file names.
        grids: The unpacked grid files. Each is opened when its frame is read.
        options: How to read the grids. Its `time` names the index's column of dates.
        open_file: Opens the index or a grid.

    Raises:
        UserError: A row of the index names a missing grid, or has no date or the date of another grid.
    """
    if index.stat().st_size > _MAX_INDEX_BYTES:
        return None
    by_name = {_key(grid.name): grid for grid in grids}
    plain = ReadOptions(date_order=options.date_order, encoding=options.encoding)
    try:
        rows, _ = _whole(open_file(index, plain))
    except UserError:
        return None  # it is reported as a layer of its own
    texts = [field.name for field in rows.schema if pa.types.is_string(field.type)]
    files = next((each for each in texts if any(_key(cell) in by_name for cell in rows[each].to_pylist())), None)
    if files is None or rows.num_columns < 2:
        return None
    others = sorted(
        (field for field in rows.schema if field.name != files), key=lambda f: not pa.types.is_temporal(f.type)
    )
    time = options.time or others[0].name
    rows, numbers = _whole(open_file(index, plain.model_copy(update={"time": time})))
    if time not in rows.column_names or not pa.types.is_temporal(rows[time].type):
        raise UserError(f'{name}: "{time}" in {index.name} does not hold dates. Name their column with time = "...".')
    if len(by_name) < len(grids):
        raise UserError(f"{name} holds two grids of one name in different folders. Rename one.")
    times, keys = rows[time].to_numpy().astype("datetime64[ms]"), [_key(cell) for cell in rows[files].to_pylist()]
    seen: dict[object, str] = {}
    for number, moment, key in zip(numbers, times, keys, strict=True):
        if key not in by_name or np.isnat(moment) or seen.setdefault(moment, key) != key:
            problem = f'names "{key}", which the zip lacks' if key not in by_name else "has no date of its own"
            raise UserError(f"{name}: {index.name}, row {number} {problem}. Correct the row.")
    times, order = np.unique(times, return_index=True)
    used = list(dict.fromkeys(keys[position] for position in order))

    frame_of = {key: frame for frame, key in enumerate(used)}
    stack = _stack_of(name, [by_name[key] for key in used], options, open_file)
    stack.timeline = Timeline(times, zoned=getattr(rows[time].type, "tz", None) is not None)
    stack.frames = [frame_of[keys[position]] for position in order]
    if unused := sorted(by_name.keys() - set(used)):
        message = f"{len(unused)} grid(s), such as {unused[0]}, are not in {index.name} and are left out."
        stack.findings.append(warning("unlisted", message))
    return stack


def read_dated_grids(name: str, grids: Sequence[Path], options: ReadOptions, open_file: Opener) -> Raster:
    """Open the `grids` of the zip `name` as one stack, with the times in their names, or as `options` count them.

    Counted grids follow the order of their names, in which 2 comes before 10. `open_file` opens a grid.
    """
    grids = sorted(grids, key=lambda grid: re.sub(r"\d+", lambda digits: digits[0].zfill(20), grid.name))
    stack = _stack_of(name, grids, options, open_file)
    stack.timeline, stack.frames = named_times([grid.stem for grid in grids], name, options)
    return stack


def check_same_grid(name: str, first: Raster, other: Raster) -> None:
    """Raise UserError, naming the zip `name`, unless the rasters `first` and `other` have the same cells."""
    alike = np.allclose(other.bounds, first.bounds, rtol=0, atol=abs(first.transform.determinant) ** 0.5 / 100)
    if not alike or (other.width, other.height) != (first.width, first.height) or other.crs not in (None, first.crs):
        raise UserError(f"{name}: {other.name} and {first.name} lie on different grids. Give all the same one.")


def _stack_of(name: str, grids: Sequence[Path], options: ReadOptions, open_file: Opener) -> Raster:
    """A raster, as yet without times, whose frames are the `grids`. Each is opened when it is read."""
    single = options.model_copy(update={"dated": False, "first_time": None, "time_step": None})

    @functools.lru_cache(1)
    def grid(frame: int) -> Raster:
        opened = open_file(grids[frame], single)
        assert isinstance(opened, Raster)
        return opened

    first = grid(0)

    def window(frame: int, rows: slice, columns: slice) -> Floats:
        check_same_grid(name, first, grid(frame))
        return grid(frame).window(0, rows, columns)

    return replace(first, name=name, cells=frame_by_frame(window), findings=list(first.findings))
