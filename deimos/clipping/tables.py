"""Compiles rows: projects them, leaves out those outside the boundary, and puts their times on the scenario's clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import shapely
from numpy.typing import NDArray

from deimos.boundary import require_crs
from deimos.clipping.job import Clipping
from deimos.content import Floats, Times
from deimos.findings import Finding, remedy, warning
from deimos.importing import ImportedTable
from deimos.names import column_name
from deimos.parallel import in_order
from deimos.plausibility import offers
from deimos.projection import project, project_shapes
from deimos.stored_rows import Piece, read_pieces, write_rows
from deimos.timing import on_clock, period_of
from life_engine.base.arrays import arrow_of, missing_of, values_of
from life_engine.base.errors import UserError

_RESTATED = ("crs", "null_geometry")  # findings of the import that compiling resolves or counts again


class _Rows:
    def __init__(self, table: ImportedTable, job: Clipping) -> None:
        self._table, self._job, self._crs = table, job, table.crs
        fields, time = table.description.fields or [], job.options.time
        self._time = column_name(time, fields, table.name) if time else None
        self.counts: Counter[str] = Counter()
        self.first_rows: dict[str, int] = {}
        self.empty_cells: Counter[str] = Counter()  # within the period
        self.times: list[Times] = []
        self.kept = 0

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
                self.times.append(np.unique(times))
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
            inside, wkb = job.area.contains(x, y), stored["wkb"]
            if wkb.null_count < len(wkb):
                x, y = x.copy(), y.copy()
                wkb, beside = self._shapes(wkb, x, y, inside)
                reasons["beside"] = rows[beside]
            places |= {"x": arrow_of(x), "y": arrow_of(y), "wkb": wkb}
            kept = np.isfinite(x) & np.isfinite(y)
            reasons |= {"unplaced": rows[~kept], "outside": rows[kept & ~inside]}
            if job.options.outside == "drop" and not self._time:  # a station may stand anywhere
                kept &= inside
        if self._time:
            column = attributes[self._time]
            times = np.where(missing_of(column), np.datetime64("NaT", "ms"), values_of(column).astype("datetime64[ms]"))
            times = on_clock(times, job.scenario, job.options, zoned=getattr(column.type, "tz", None) is not None)
            places["time"], reasons["timeless"] = arrow_of(times), rows[kept & np.isnat(times)]
            kept &= ~np.isnat(times)
        placed = pa.record_batch(places)
        if not kept.all():
            mask = arrow_of(kept)
            attributes, placed = attributes.filter(mask) if attributes.num_columns else attributes, placed.filter(mask)
        return (attributes, placed), reasons

    def _shapes(
        self, wkb: pa.Array, x: Floats, y: Floats, inside: NDArray[np.bool_]
    ) -> tuple[pa.Array, NDArray[np.bool_]]:
        """Project and repair the shapes. Those that reach into the bounds are kept whole.

        Sets `x` and `y` to a point on each shape, within the bounds, and updates `inside`. Returns the shapes as WKB,
        and which of them reach into the bounds but miss the boundary.
        """
        area = self._job.area
        with np.errstate(invalid="ignore"):
            shapes = project_shapes(shapely.from_wkb(np.array(wkb.to_pylist(), object)), self._crs, area.crs)
            shapes[~np.isfinite(shapely.bounds(shapes)).all(axis=1)] = None
            invalid = ~shapely.is_valid(shapes)
            shapes[invalid] = shapely.make_valid(shapes[invalid], method="structure")
        shapes[shapely.is_empty(shapes)] = None
        present, box = ~shapely.is_missing(shapes), shapely.box(*area.grid.bounds)
        inside[present] = shapely.intersects(shapes[present], box)
        parts, crossing = shapes.copy(), present & inside & ~shapely.covered_by(shapes, box)
        parts[crossing] = shapely.intersection(shapes[crossing], box)
        centres = shapely.point_on_surface(parts[present])
        x[present], y[present] = shapely.get_x(centres), shapely.get_y(centres)
        return pa.array(shapely.to_wkb(shapes), pa.binary()), present & inside & ~area.touches(shapes)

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
        method = "interpolated linearly" if fill == "linear" else "held from the last reading"
        for name, count in self.empty_cells.most_common(10):
            if count:
                remedies = [] if fill else [remedy("Interpolate linearly", fill="linear")]
                yield warning(
                    "gaps", f'{count:,} cells of "{name}" in the period are empty, and are {method}.', *remedies
                )


def clip_table(table: ImportedTable, job: Clipping) -> dict[str, object]:
    """Write the rows of `table` that the scenario uses to the files of `job`, and return its fields for the manifest.

    Warnings are added to the job. Raises UserError if the table does not fit, as when no row lies inside the area.
    """
    described = table.description
    job.findings += [finding for finding in described.findings if finding.code not in _RESTATED]
    if described.kind == "vector":
        require_crs(table, job.area.crs)
        job.mark_place(described.bounds, table.crs)
    elif not job.options.time:
        job.findings += [offer for offer in offers(described, job.options) if offer.code == "positions"]
    rows = _Rows(table, job)
    write_rows(job.stem, rows.pieces())
    if described.kind == "vector" and described.rows:
        job.footprint.covered = 1 - (rows.counts["outside"] + rows.counts["unplaced"]) / described.rows
        if not rows.kept:
            problem = f"No row of {table.name} lies inside the scenario."
            raise job.outside_error(problem, described.bounds, table.crs, can_swap=True)
        if not job.footprint.covered:
            error = job.outside_error("No row lies inside the scenario.", described.bounds, table.crs, can_swap=True)
            job.findings += [warning("swapped", error.message, *error.remedies)] * bool(error.remedies)
    job.findings += rows.findings()
    if job.options.time:
        if not rows.kept:
            raise UserError(f"{table.name} has no row with a time.")
        job.check_times(table.name, np.unique(np.concatenate(rows.times)))
    return {
        "kind": "table",
        "source_crs": described.crs,
        "columns": described.columns,
        "rows": rows.kept,
        "geometry_types": list(described.geometry_types or ()),
    }
