"""Compiles rows: projects them, leaves out those outside the boundary, and puts their times on the scenario's clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import shapely
from numpy.typing import NDArray

from deimos.boundary import require_crs
from deimos.clipping.job import Clipping
from deimos.clipping.shapes import ShapePlacer
from deimos.content import Times
from deimos.findings import Finding, remedy, warning
from deimos.importing import ImportedTable
from deimos.names import column_name, match_name
from deimos.options import ReadOptions
from deimos.parallel import in_order
from deimos.periods import periods_of
from deimos.plausibility import offers
from deimos.projection import project
from deimos.stored_rows import Piece, map_rows, read_pieces, write_rows
from deimos.timing import calendar_reader, how_filled, on_clock, period_of, stamp_warning
from life_engine.base.arrays import arrow_of, missing_of, values_of
from life_engine.base.errors import UserError

_RESTATED = ("crs", "null_geometry")  # findings of the import that compiling resolves or counts again


def _moments(column: pa.Array) -> Times:
    return np.where(missing_of(column), np.datetime64("NaT", "ms"), values_of(column).astype("datetime64[ms]"))


def _wkb(shapes: NDArray[np.object_]) -> pa.Array:
    return pa.array(shapely.to_wkb(shapes), pa.binary())


def _is_zoned(column: pa.Array) -> bool:
    return getattr(column.type, "tz", None) is not None


class _Rows:
    def __init__(self, table: ImportedTable, job: Clipping) -> None:
        self._table, self._job, self._crs = table, job, table.crs
        fields, options = table.description.fields or [], job.options
        named = {"time": options.time, "time_end": options.time_end}
        self._times = {part: column_name(name, fields, table.name) for part, name in named.items() if name}
        self._time, self._as_dates = self._times.get("time"), None
        if self._times:
            columns = [map_rows(table.stem)[0][name] for name in self._times.values()]
            written = np.concatenate([_moments(pc.unique(column)) for column in columns])
            self._as_dates = calendar_reader(written, job.scenario, options, zoned=_is_zoned(columns[0]))
        has_shapes = set(table.description.geometry_types or ()) - {"Point"}
        may_cut = table.description.own_nodes is None
        self._placer = ShapePlacer(table.crs, job.area, may_cut=may_cut) if has_shapes else None
        self.counts: Counter[str] = Counter()
        self.first_rows: dict[str, int] = {}
        self.empty_cells: Counter[str] = Counter()  # within the period
        self.times: list[Times] = []  # of each piece; with time_end, in a row of starts and one of ends
        self.kept = 0

    @property
    def is_dated(self) -> bool:
        """Whether the times name days, months or years."""
        return self._as_dates is not None

    def pieces(self) -> Iterator[Piece]:
        start, end = period_of(self._job.scenario)
        for (attributes, places), reasons in in_order(self._clip, read_pieces(self._table.stem)):
            for reason, rows in reasons.items():
                if len(rows):
                    self.counts[reason] += len(rows)
                    self.first_rows.setdefault(reason, int(rows[0]))
            self.kept += len(places)
            if self._time:
                times = values_of(places["time"])
                self.times.append(
                    np.unique(np.stack([times, values_of(places["time_end"])]), axis=1)
                    if "time_end" in self._times
                    else np.unique(times)
                )
                during = (times >= start) & (times < end)
                for field, column in zip(attributes.schema, attributes.columns, strict=True):
                    if column.null_count and not pa.types.is_string(field.type):
                        self.empty_cells[field.name] += int((missing_of(column) & during).sum())
            yield attributes, places

    def _clip(self, piece: Piece) -> tuple[Piece, dict[str, NDArray[np.int64]]]:
        attributes, stored = piece
        job, places, rows = self._job, {"row": stored["row"]}, values_of(stored["row"])
        kept, reasons = np.ones(len(rows), bool), {}
        if "x" in stored.schema.names:
            x, y = project(values_of(stored["x"]), values_of(stored["y"]), self._crs, job.area.crs)
            inside = job.area.contains(x, y)
            places |= {"x": arrow_of(x), "y": arrow_of(y), "wkb": stored["wkb"]}
            if self._placer:
                shapes = self._placer(shapely.from_wkb(np.array(stored["wkb"].to_pylist(), object)))
                present = ~shapely.is_missing(shapes.shapes)
                x, y = np.where(present, [shapely.get_x(shapes.points), shapely.get_y(shapes.points)], [x, y])
                inside, reasons["beside"] = (
                    np.where(present, shapes.in_bounds, inside),
                    rows[shapes.in_bounds & ~shapes.touching],
                )
                places |= {"x": arrow_of(x), "y": arrow_of(y), "wkb": _wkb(shapes.shapes)}
                if job.options.outside == "drop" and not job.is_boundary:
                    places |= {"share": arrow_of(np.where(present, shapes.shares, 1.0)), "part": _wkb(shapes.parts)}
            kept = np.isfinite(x) & np.isfinite(y)
            reasons |= {"unplaced": rows[~kept], "outside": rows[kept & ~inside]}
            if job.options.outside == "drop" and not self._time:  # a station may stand anywhere
                kept &= inside
        for part, name in self._times.items():
            times, zoned = _moments(attributes[name]), _is_zoned(attributes[name])
            times = self._as_dates(times) if self._as_dates else on_clock(times, job.scenario, job.options, zoned=zoned)
            places[part] = arrow_of(times)
            reasons["timeless"] = np.union1d(reasons.get("timeless", rows[:0]), rows[kept & np.isnat(times)])
            kept &= ~np.isnat(times)
        placed = pa.record_batch(places)
        if not kept.all():
            mask = arrow_of(kept)
            attributes, placed = attributes.filter(mask) if attributes.num_columns else attributes, placed.filter(mask)
        return (attributes, placed), reasons

    def findings(self) -> Iterator[Finding]:
        def some(reason: str) -> str:
            return f"{self.counts[reason]:,} of {self._table.description.rows:,} rows"

        for reason, lack in (("unplaced", "position in the scenario's CRS"), ("timeless", "time")):
            if self.counts[reason]:
                first = f"The first is row {self.first_rows[reason]}."
                yield warning(reason, f"{some(reason)} have no {lack} and are left out. {first}")
        if self.counts["outside"] and self._time:
            yield warning("outside", f"{some('outside')} are from stations outside the boundary, and are used.")
        elif self.counts["outside"] and self._job.options.outside == "keep":
            yield warning("outside", f"{some('outside')} lie outside the boundary and are kept.")
        elif self.counts["outside"]:
            advice = f'The first is row {self.first_rows["outside"]}. To keep them, set outside = "keep".'
            message = f"{some('outside')} lie outside the boundary and are left out. {advice}"
            yield warning("outside", message, remedy("Keep them", outside="keep"))
        if self.counts["beside"] and not self._job.is_boundary:
            first = f"The first is row {self.first_rows['beside']}."
            yield warning(
                "outside",
                f"{some('beside')} are shapes outside the boundary, kept as they lie within its bounds. {first}",
            )
        fill = self._job.options.fill
        for name, count in self.empty_cells.most_common(10):
            if count:
                method = how_filled(self._job.options, name)
                remedies = [] if fill else [remedy("Interpolate linearly", fill="linear")]
                yield warning(
                    "gaps", f'{count:,} cells of "{name}" in the period are empty, and are {method}.', *remedies
                )


def _with_column_names(table: ImportedTable) -> ReadOptions:
    """The table's options, in which `series` spells the columns as the table does."""
    options, fields = table.options, table.description.fields or []
    if not isinstance(options.series, dict):
        return options
    series = {column_name(name, fields, table.name): kind for name, kind in options.series.items()}
    return options.model_copy(update={"series": series})


def _check_series(table: ImportedTable, times: Times, job: Clipping) -> None:
    options, described = job.options, table.description
    others = [name for name in (*options.time_columns, options.x, options.y) if name]
    columns = [each.name for each in described.columns or () if each.type in ("integer", "number")]
    columns = [name for name in columns if not match_name(name, others)]
    if options.time_end:
        return job.check_times(table.name, times[0], times[1], columns)
    times, kinds = np.unique(times), {options.series_of(name) for name in columns}
    if kinds & {"mean", "total"} and not options.stamp:
        job.findings += filter(None, [stamp_warning(times)])
    starts, ends = periods_of(times, options.stamp) if kinds & {"mean", "total"} else (times, None)
    return job.check_times(table.name, starts, ends, columns)


def clip_table(table: ImportedTable, job: Clipping) -> dict[str, object]:
    """Write the rows of `table` that the scenario uses to the files of `job`, and return its fields for the manifest.

    Warnings are added to the job. Raises UserError if the table does not fit, as when no row lies inside the area.
    """
    described, job.options = table.description, _with_column_names(table)
    job.findings += [finding for finding in described.findings if finding.code not in _RESTATED]
    if described.kind == "vector":
        require_crs(table, job.area.crs)
        job.mark_place(described.bounds, table.crs)
        job.check_datum(table.crs)
    elif not job.options.time:
        job.findings += [offer for offer in offers(described, job.options) if offer.code == "positions"]
    rows = _Rows(table, job)
    write_rows(job.stem, rows.pieces())
    if described.kind == "vector" and described.rows:
        job.footprint.covered = 1 - (rows.counts["outside"] + rows.counts["unplaced"]) / described.rows
        if not rows.kept:
            problem = f"No row of {table.name} lies inside the scenario."
            if described.own_nodes:
                kind = "roads" if "highway" in (described.fields or ()) else "edges"
                problem = f"{table.name} has no {kind} in the scenario's area: all {described.rows:,} lie outside it."
            raise job.outside_error(problem, described.bounds, table.crs, can_swap=True)
        if not job.footprint.covered:
            error = job.outside_error("No row lies inside the scenario.", described.bounds, table.crs, can_swap=True)
            job.findings += [warning("swapped", error.message, *error.remedies)] * bool(error.remedies)
    job.findings += rows.findings()
    if job.options.time:
        if not rows.kept:
            raise UserError(f"{table.name} has no row with a time.")
        _check_series(table, np.concatenate(rows.times, axis=-1), job)
    return {
        "kind": "table",
        "source_crs": described.crs,
        "columns": described.columns,
        "rows": rows.kept,
        "is_dated": rows.is_dated,
        "geometry_types": list(described.geometry_types or ()),
        "own_nodes": described.own_nodes,
    }
