"""Makes the input of a time-series layer from a table: a column of readings for each station, with their periods."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import CompiledDataset, CompiledTable
from deimos.content import Floats, Times
from deimos.names import column_name
from deimos.options import SeriesKind
from deimos.periods import MILLISECOND, are_midnights, calendar_unit, floored, for_engine, periods_of
from deimos.running_totals import RunningTotal
from deimos.timing import period_of, shortfall
from life_engine.base.arrays import values_of
from life_engine.base.errors import UserError
from life_engine.base.inputs import Readings
from shuttle.rows import LayerTask

MAX_READINGS = 500_000_000  # times by stations


@dataclass(frozen=True)
class _Rows:
    """Rows of a table, by their `positions` in it, in the order of their stations and then their times."""

    positions: NDArray[np.intp]
    stations: NDArray[np.intp]
    times: Times
    ends: Times | None
    values: Floats

    def take(self, which: NDArray[np.intp | np.bool_]) -> _Rows:
        ends = None if self.ends is None else self.ends[which]
        return _Rows(self.positions[which], self.stations[which], self.times[which], ends, self.values[which])

    def by_station(self) -> Iterator[_Rows]:
        firsts = np.flatnonzero(np.diff(self.stations)) + 1
        return map(self.take, np.split(np.arange(len(self.stations)), firsts))


def _without_repeats(rows: _Rows, table: CompiledTable) -> _Rows:
    """Of the rows of one station and time, one with a value is kept. Two that differ raise UserError."""
    moments = rows.times if rows.ends is None else rows.ends
    order = np.lexsort((np.isnan(rows.values), moments, rows.stations))
    rows, moments = rows.take(order), moments[order]
    is_again = (np.diff(rows.stations) == 0) & (moments[1:] == moments[:-1])
    if len(wrong := rows.positions[1:][is_again & (abs(np.diff(rows.values)) > 0)]):
        advice = "Remove it, name x and y columns that tell stations apart, or name a time_of_day column"
        raise UserError(f"{table.source}, row {table.places['row'][int(wrong.min())]} repeats a time. {advice}.")
    return rows.take(np.append(True, ~is_again))


def _differenced(rows: _Rows, dataset: CompiledDataset, written: Times) -> _Rows:
    """One station's running total as amounts. `written` has the table's times in its own zone, where its days begin."""
    stamp, given = dataset.options.stamp, rows.ends is not None
    ends = (
        rows.ends
        if rows.ends is not None
        else periods_of(rows.times, stamp or (None if are_midnights(rows.times) else "end"))[1]
    )
    if not len((rows := replace(rows, ends=ends).take(~np.isnan(rows.values))).values):
        return rows
    assert rows.ends is not None
    shift = written[rows.positions] - rows.times
    running = RunningTotal.of(rows.ends + shift, rows.values[:, None], dataset.options.restarts)
    if given and not dataset.options.restarts and len(np.unique(rows.times)) < len(rows.times):
        running = RunningTotal(rows.times + shift)
    amounts = running.amounts(np.arange(len(shift)), rows.values, np.roll(rows.values, 1))
    starts = np.fmax(running.starts(rows.ends + shift) - shift, np.append(np.datetime64("NaT"), rows.ends[:-1]))
    return replace(rows, times=np.fmin(starts, rows.ends - MILLISECOND), values=amounts).take(~np.isnat(starts))


def _with_periods(rows: _Rows, series: SeriesKind | None, dataset: CompiledDataset, table: CompiledTable) -> _Rows:
    """The `rows` with the starts and ends of their periods, unless they are instants."""
    if series == "instant":
        return replace(rows, ends=None)
    if series is None:
        distinct, which = np.unique(rows.times, return_inverse=True)
        if not (dataset.is_dated and (unit := calendar_unit(distinct))):
            return rows
        unit = unit if (distinct == floored(distinct, unit)).all() else "D"
        return replace(rows, ends=floored(distinct, unit, 1)[which])
    if series == "running_total":
        column = table.attributes[column_name(dataset.options.time or "", table.attributes.column_names, table.source)]
        written = values_of(table.places["time"] if dataset.is_dated else column).astype("datetime64[ms]")
        parts = [_differenced(each, dataset, written) for each in rows.by_station()]
    elif rows.ends is None:
        periods = ((each, periods_of(each.times, dataset.options.stamp)) for each in rows.by_station())
        parts = [replace(each, times=starts, ends=ends) for each, (starts, ends) in periods]
    else:
        return rows
    return _Rows(**{name: np.concatenate([getattr(each, name) for each in parts]) for name in vars(rows)})


def _given_rows(table: CompiledTable, values: Floats) -> tuple[_Rows, Floats | None]:
    """All rows, and the x and y of their stations if they have any."""
    places, stations, owners = table.places, None, np.zeros(len(values), np.intp)
    if "x" in places.column_names:
        spots, owners = np.unique(values_of(places["x"]) + 1j * values_of(places["y"]), return_inverse=True)
        stations = np.column_stack([spots.real, spots.imag])
    times, ends = (values_of(places[name]) if name in places.column_names else None for name in ("time", "time_end"))
    if times is None:
        raise UserError(f'{table.source} is not a time series. Name its column of times, as in time = "date".')
    if ends is not None and len(wrong := np.flatnonzero(ends <= times)):
        place = f"{table.source}, row {places['row'][int(wrong[0])]}"
        raise UserError(f"{place}: its period does not end after it begins. A day ends at the start of the next.")
    return _without_repeats(_Rows(np.arange(len(values)), owners, times, ends, values), table), stations


def readings_of(task: LayerTask, table: CompiledTable, values: Floats) -> Readings:
    """The series of the layer of `task`, from the `values` of the rows of `table`. Bad ones raise UserError."""
    dataset, scenario = task.compilation.dataset(task.given.source or ""), task.compilation.manifest.scenario
    (stamped, stations), series, fill = _given_rows(table, values), task.series(), dataset.options.fill
    rows = _with_periods(stamped, series, dataset, table)
    if not len((rows := rows.take(~np.isnan(rows.values))).values):
        raise UserError(f"{table.source} has no readings.")
    if fill is None and (short := shortfall(table.source, np.unique(rows.times), scenario, rows.ends)):
        raise UserError(f'{short} Bring more data, move the scenario, or set the dataset\'s fill = "hold".')
    reporting, owners = np.unique(rows.stations, return_inverse=True)
    start, end = period_of(scenario)
    during = (rows.times < end) & (rows.times >= start if rows.ends is None else rows.ends > start)
    if stations is not None and (silent := len(reporting) - len(np.unique(owners[during]))):
        what = "count as 0" if dataset.options.fill_for(series) == "zero" else "hold another"
        task.problems.warn(task.key("from"), f"{silent:,} station(s) have no reading in the period, and {what}.")
    times, ends = rows.times, rows.ends
    if ends is not None:
        times, ends = for_engine(times, (times, ends), series, fill, scenario.clock)
    same_station = np.diff(owners) == 0  # of a station's readings outside the period, the nearest on each side is kept
    if len(again := rows.positions[1:][same_station & (times[1:] == times[:-1])]):
        place = f"{table.source}, row {table.places['row'][int(again.min())]}"
        raise UserError(f'{place} begins when another does. If they are a running total, set series = "running_total".')
    kept = ~(
        np.append(same_station & (times[1:] <= start), False) | np.append(False, same_station & (times[:-1] >= end))
    )
    distinct, moments = np.unique(times[kept], return_inverse=True)
    if len(distinct) * len(reporting) > MAX_READINGS:
        size = f"{len(distinct):,} times by {len(reporting):,} stations"
        raise UserError(f"{table.source} has {size}, more than {MAX_READINGS:,}. Round the times, or bring a stack.")
    grid = np.full((len(distinct), len(reporting)), np.nan)
    grid[moments, owners[kept]] = rows.values[kept]
    return Readings(
        distinct,
        grid,
        None if stations is None else stations[reporting],
        dataset.options.fill_for(series),
        task.given.in_space,
        None if ends is None else _ends_by_time(grid.shape, moments, owners[kept], ends[kept]),
        series in ("total", "running_total"),
    )


def _ends_by_time(shape: tuple[int, ...], moments: NDArray[np.intp], owners: NDArray[np.intp], ends: Times) -> Times:
    """One end for each time, or for each time and station if the stations' periods differ."""
    shared = np.empty(shape[0], ends.dtype)
    shared[moments] = ends
    if (shared[moments] == ends).all():
        return shared
    each = np.repeat(shared[:, None], shape[1], axis=1)
    each[moments, owners] = ends
    return each
