"""Reads the series of stations in a NetCDF file as a table, in any of CF's layouts for discrete samples."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from deimos.content import Batch, Table
from deimos.findings import Finding
from deimos.formats.netcdf.axes import crs_of, is_axis, is_on_earth, time_of
from deimos.formats.netcdf.calendars import read_times, series_of
from deimos.formats.netcdf.files import NetcdfFile, Variable, is_numeric, neighbours, path_of, text_of
from deimos.formats.netcdf.values import Packing, values_of
from deimos.limits import MAX_CELLS
from deimos.names import distinct_names
from deimos.options import ReadOptions
from life_engine.base.errors import UserError

_BATCH_ROWS = 1 << 19
Indexes = dict[str, NDArray[np.intp]]  # for each dimension, every row's position along it


def _is_letters(variable: Variable) -> bool:
    return bool(variable.dtype == "S1")


def _dimensions(variable: Variable) -> tuple[str, ...]:
    """Without the one along which a text has its letters."""
    return tuple(variable.dimensions[:-1] if _is_letters(variable) else variable.dimensions)


def _owners(lead: Variable) -> dict[str, tuple[str, NDArray[np.intp]]]:
    """In a ragged array: for the dimension of stations, that of the readings, and the station of each reading."""
    found = {}
    for each in neighbours(lead).values():
        if each.ndim == 1 and text_of(each, "sample_dimension") in lead.dimensions:
            counts, readings = np.nan_to_num(values_of(each)).astype(np.intp), text_of(each, "sample_dimension")
            wanted = np.arange(lead.shape[lead.dimensions.index(readings)])
            owners = np.cumsum(counts).searchsorted(wanted, "right")
            found[each.dimensions[0]] = readings, np.where(owners < len(counts), owners, -1)
        elif each.ndim == 1 and text_of(each, "instance_dimension") and each.dimensions[0] in lead.dimensions:
            owners = np.nan_to_num(values_of(each), nan=-1).astype(np.intp)
            found[text_of(each, "instance_dimension")] = each.dimensions[0], owners
    return found


def _column(variable: Variable, indexes: Indexes, count: int) -> pa.Array:
    """The value of `variable` in each of `count` rows. Only the part that they need is read."""
    own = [indexes[name] for name in _dimensions(variable)]
    spans = tuple(
        slice(int(each.min(initial=0 if not count else each[0])), int(each.max(initial=-1)) + 1) for each in own
    )
    stored = np.asarray(variable[spans or ...])
    if _is_letters(variable):
        stored = np.ascontiguousarray(np.atleast_1d(stored))
        stored = np.strings.decode(stored.view(f"S{stored.shape[-1]}")[..., 0], "utf-8", "replace")
    shape, stored = stored.shape, stored.ravel()
    rows = (
        np.ravel_multi_index([each - span.start for each, span in zip(own, spans, strict=True)], shape)
        if own and count
        else np.zeros(count, np.intp)
    )
    if not is_numeric(variable):
        return pa.array([str(each).strip() or None for each in stored], pa.string()).take(rows)
    packing, exact = Packing.of(variable), stored.copy()
    values = packing.unpack(stored).astype(np.float64)
    is_whole = packing.stored.kind != "f" and (packing.scale, packing.offset) == (1, 0)
    values_or_ids = exact.astype(packing.stored).astype(np.int64) if is_whole else values
    return pa.array(values_or_ids, mask=~np.isfinite(values)).take(rows)


def read_stations(file: NetcdfFile, path: str, options: ReadOptions) -> Table:
    """A table with a row for each value of the variable `path` in `file`, and all variables that have one there.

    The file itself states the options for its times, positions, units and kinds of series. `options` replace them.
    """
    findings: list[Finding] = []
    stated: dict[str, Any] = {}
    with file.opened() as dataset:
        lead = dataset[path]
        dimensions, shape, time, crs = lead.dimensions, lead.shape, time_of(lead), None
        if max(*shape, 0 if time is None else time.size) > MAX_CELLS:
            raise UserError(f'{file.name}: "{path}" has more than {MAX_CELLS:,} times or stations. Cut out a part.')
        owners = _owners(lead)
        members = [
            each
            for each in neighbours(lead).values()
            if set(_dimensions(each)) <= {*dimensions, *owners}
            and (is_numeric(each) or _is_letters(each) or each.dtype is str)
            and not {"sample_dimension", "instance_dimension", "grid_mapping_name", "crs_wkt"} & set(each.ncattrs())
            and (time is None or each.name != time.name)
        ]
        names = distinct_names(
            [*(["time", "time_end"] if time is not None else []), *(each.name for each in members)], file.name, []
        )
        paths = dict(zip(names[len(names) - len(members) :], map(path_of, members), strict=True))
        by_name = dict(zip(paths, members, strict=True))
        for fits in (is_on_earth, is_axis):
            x, y = (next((name for name, each in by_name.items() if fits(each, axis)), None) for axis in (0, 1))
            if x and y and "x" not in stated:
                stated, crs = {"x": x, "y": y}, crs_of(lead, by_name[x], by_name[y], file.name, findings)
        units = {name: text_of(each, "units") for name, each in by_name.items() if name not in stated.values()}
        stated["units"] = {name: unit for name, unit in units.items() if unit}
        if time is not None:
            timeline, positions = read_times(time, file.name, findings)
            positions, time_dimensions = positions.reshape(time.shape), time.dimensions
            moments = {"time": timeline.times}
            kinds = {
                name: series_of(each, time, timeline)
                for name, each in by_name.items()
                if name in stated["units"] or each.ndim == lead.ndim
            }
            if timeline.bounds is not None and set(kinds.values()) != {"instant"}:
                moments = {"time": timeline.bounds[:, 0], "time_end": timeline.bounds[:, 1]}
                stated["time_end"] = "time_end"
            elif any(each.code == "stamp" for each in findings):
                kinds = {name: kind or "mean" for name, kind in kinds.items()}
            stated |= {"time": "time"} | ({} if timeline.zoned else {"timezone": "UTC"})
            if said := {name: kind for name, kind in kinds.items() if kind}:
                stated["series"] = "instant" if set(said.values()) == {"instant"} else said
            findings[:] = [each for each in findings if each.code != "stamp"]  # it is given for any table

    def batches() -> Iterator[Batch]:
        total = math.prod(shape)
        for first in range(0, max(total, 1), _BATCH_ROWS):
            rows = np.arange(first, min(first + _BATCH_ROWS, total))
            indexes: Indexes = dict(
                zip(dimensions, np.unravel_index(rows, shape) if total else [rows] * len(shape), strict=True)
            )
            indexes |= {name: stations[indexes[readings]] for name, (readings, stations) in owners.items()}
            if time is not None:
                indexes[""] = np.broadcast_to(positions[tuple(indexes[name] for name in time_dimensions)], rows.shape)
            used = np.all([each >= 0 for each in indexes.values()], axis=0)  # the rest is padding
            indexes, rows, columns = {name: each[used] for name, each in indexes.items()}, rows[used], {}
            if time is not None:
                kind = pa.timestamp("ms", "UTC" if timeline.zoned else None)
                columns = {name: pa.array(each[indexes[""]]).cast(kind) for name, each in moments.items()}
            with file.opened() as dataset:
                columns |= {name: _column(dataset[each], indexes, len(rows)) for name, each in paths.items()}
            yield Batch(columns, rows + 1)

    return Table(file.name, batches, crs, findings, stated=stated)
