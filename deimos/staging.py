"""Imports a table: reads it once, in batches, into typed rows on disk, and describes it on the way."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from datetime import datetime
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from deimos.cells.clock import BadPart, with_calendar, with_clock
from deimos.cells.wkt import take_geometries
from deimos.content import Batch, Floats, Table
from deimos.description import PREVIEW_ROWS, Cell, ColumnFacts, ColumnType, Description, as_cell
from deimos.findings import OptionNeeded, remedy, warning
from deimos.geometries import Located, locate, points
from deimos.names import column_name
from deimos.options import ReadOptions
from deimos.plausibility import column_warnings, date_warnings, swap_remedy, with_location
from deimos.stored_rows import Piece, write_rows
from life_engine.base.arrays import arrow_of, floats_of
from life_engine.base.errors import UserError


def column_type(kind: pa.DataType) -> ColumnType:
    """The name that users see for the Arrow type `kind`."""
    if pa.types.is_integer(kind) or pa.types.is_floating(kind):
        return "integer" if pa.types.is_integer(kind) else "number"
    return "boolean" if pa.types.is_boolean(kind) else "time" if pa.types.is_temporal(kind) else "text"


class _Pass:
    """One pass over a table. An error that a later change of a column's type could resolve waits in `problem`."""

    def __init__(self, table: Table, options: ReadOptions) -> None:
        self._table, self._given, self._options = table, options, options.over(table.stated)
        self.problem: UserError | None = None
        self._rows = self._invalid = 0
        self._types: Counter[str] | None = None
        self._corners = np.full(4, np.nan)
        self._columns: dict[str, ColumnFacts] = {}
        self._extremes: dict[str, list[pa.Scalar]] = {}
        self._preview: list[dict[str, Cell]] = []

    def pieces(self) -> Iterator[Piece]:
        for batch in self._table.batches():
            if self._options.wkt:
                take_geometries(batch, self._options.wkt, self._table)
            if len(self._options.time_columns) > 1 and not self._options.times_across:
                self._join_time(batch)
            self._tally(batch)
            places = {"row": arrow_of(batch.rows)}
            if located := self._locate(batch):
                places |= {"x": arrow_of(located.x), "y": arrow_of(located.y), "wkb": located.wkb}
                self._types = (self._types or Counter()) + located.types
                self._invalid += located.invalid
                self._corners[:2] = np.fmin(self._corners[:2], located.corners[:2])
                self._corners[2:] = np.fmax(self._corners[2:], located.corners[2:])
            yield pa.record_batch(batch.columns), pa.record_batch(places)

    def _join_time(self, batch: Batch) -> None:
        file, columns = self._table.name, batch.columns
        given = {part: getattr(self._options, part) for part in ("time", "month", "day", "time_of_day")}
        names = {part: column_name(name, columns, file) for part, name in given.items() if name}
        parts = {part: columns[name] for part, name in names.items()}
        if column_type((times := parts["time"]).type) != "time":
            return  # `_period` reports it
        try:
            if "month" in parts or "day" in parts:
                times = with_calendar(times, parts.get("month"), parts.get("day"))
            columns[names["time"]] = with_clock(times, parts["time_of_day"]) if "time_of_day" in parts else times
        except BadPart as error:
            place = f'{file}, row {batch.rows[error.position]}, "{names[error.part]}"'
            self.problem = self.problem or UserError(f"{place}: {error.message}")
            zone = None if "month" in parts or "day" in parts else getattr(times.type, "tz", None)
            kind = pa.timestamp("ms", zone) if "time_of_day" in parts else pa.date32()
            columns[names["time"]] = pa.nulls(len(batch.rows), kind)

    def _tally(self, batch: Batch) -> None:
        for name, column in batch.columns.items():
            facts = self._columns.setdefault(name, ColumnFacts(name=name, type=column_type(column.type)))
            if self._options.nodata is not None and facts.type in ("integer", "number"):
                is_nodata = arrow_of(floats_of(column) == self._options.nodata)
                column = batch.columns[name] = pc.if_else(is_nodata, None, column)
            facts.missing += column.null_count
            if facts.type not in ("text", "boolean") and column.null_count < len(column):
                self._extremes.setdefault(name, []).extend(pc.min_max(column).values())
        wanted = min(PREVIEW_ROWS - len(self._preview), len(batch.rows))
        first = {name: column[:wanted].to_pylist() for name, column in batch.columns.items()}
        self._preview += [{name: as_cell(cells[row]) for name, cells in first.items()} for row in range(wanted)]
        self._rows += len(batch.rows)

    def _locate(self, batch: Batch) -> Located | None:
        options = self._options
        if options.x and options.y:
            return points(self._coordinates(batch, options.x, 360), self._coordinates(batch, options.y, 90))
        try:
            return None if batch.wkb is None else locate(batch.wkb, swap=options.swap_xy)
        except NotImplementedError:  # Shapely's answer to a curve
            raise UserError(
                f"{self._table.name} has curves. Export it as a GeoPackage, or with straight lines."
            ) from None

    def _coordinates(self, batch: Batch, name: str, most_degrees: int) -> Floats:
        file, crs = self._table.name, self._table.crs
        column = batch.columns[column_name(name, batch.columns, file)]
        if column_type(column.type) not in ("integer", "number"):
            wanted = "latitudes such as 24°59'45\"S" if most_degrees == 90 else "longitudes such as 31°35'30\"E"
            self.problem = self.problem or UserError(
                f'{file}: "{name}" holds neither numbers nor {wanted}. Name another column.'
            )
            return np.full(len(column), np.nan)
        values = floats_of(column)
        if crs and crs.is_geographic and not self.problem and len(wrong := np.flatnonzero(abs(values) > most_degrees)):
            found = f'{file}, row {batch.rows[wrong[0]]}: "{name}" is {values[wrong[0]]:g}'
            message = f"{found}; are x and y swapped, or is the CRS wrong?"
            self.problem = OptionNeeded("degrees", message, swap_remedy(self._options))
        return values

    def description(self) -> Description:
        table, options = self._table, self._given.over(self._table.stated)  # the pass may have found units
        for name, extremes in self._extremes.items():
            values = [each.as_py() for each in extremes]
            self._columns[name].min, self._columns[name].max = as_cell(min(values)), as_cell(max(values))
        for name, unit in options.units.items():
            self._columns[column_name(name, self._columns, table.name)].unit = unit
        for name in options.text_columns if options.stations and not options.wide else ():
            column_name(name, self._columns, table.name)
        columns, findings = list(self._columns.values()), table.findings
        findings += [*column_warnings(columns), *date_warnings(columns, options)]
        if not self._rows:
            findings.append(warning("empty", "The table has no rows."))
        facts = {"rows": self._rows, "fields": list(self._columns), "columns": columns, "preview": self._preview}
        facts |= {"period": self._period(options.time, options.time_end)} if options.time else {}
        facts |= {"stated_options": table.stated} if table.stated else {}
        facts |= {"own_nodes": table.own_nodes} if table.own_nodes else {}
        if self._types is None:
            return Description.model_validate(
                {"kind": "table", "crs": None, "bounds": None, "findings": findings} | facts
            )
        from deimos.projection import crs_name

        if unplaced := self._rows - self._types.total():
            findings.append(warning("null_geometry", f"{unplaced:,} of {self._rows:,} rows have no geometry."))
        if self._invalid and not table.own_nodes:  # an edge may well have no length
            message = f"{self._invalid:,} of {self._rows:,} geometries are invalid, as when an outline crosses itself."
            findings.append(warning("invalid_geometry", f"{message} They are repaired when compiled."))
        facts |= {"geometry_types": self._types, "null_geometries": unplaced, "invalid_geometries": self._invalid}
        facts |= {"kind": "vector", "crs": crs_name(table.crs), "findings": findings}
        facts["bounds"] = self._corners.tolist() if self._types else None
        return with_location(Description.model_validate(facts), table.crs, options, is_raster=False)

    def _time_column(self, name: str) -> ColumnFacts:
        column = self._columns[column_name(name, self._columns, self._table.name)]
        if column.type != "time" and self._rows:
            message = (
                f'{self._table.name}: "{name}" does not hold times. Write them as in 2018-03-04 or 2018-03-04 11:30.'
            )
            unset = dict.fromkeys(("time", "month", "day", "time_of_day", "time_end", "wide"))
            raise OptionNeeded("time", message, remedy("It is not a time series", **unset))
        return column

    def _period(self, time: str, time_end: str | None) -> tuple[datetime, datetime] | None:
        extremes = self._time_column(time).min, self._time_column(time_end or time).max
        if None in extremes:
            return None
        first, last = (datetime.fromisoformat(str(each)).replace(tzinfo=None) for each in extremes)
        return first, last


def _with_network(described: Description, stem: Path) -> Description:
    if described.own_nodes or described.has_only_lines:
        from deimos.networks.stored import stored_network

        if found := stored_network(stem, described):
            described.network = found[0].facts
    return described


def stage(table: Table, options: ReadOptions, stem: Path) -> Description:
    """Write the rows of `table` to the files at `stem`, with the positions and times that `options` name.

    Returns the table's description. The table is read again whenever a column's type has to change. Raises UserError
    for a value that cannot be used.
    """
    try:
        while True:
            reading = _Pass(table, options)
            write_rows(stem, reading.pieces())
            if table.settled():
                if reading.problem:
                    raise reading.problem
                return _with_network(reading.description(), stem)
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError, OverflowError) as error:
        raise UserError(f"{table.name} holds a value that MARS cannot store: {str(error)[:150]}.") from None
