"""Reads an observed time series, and puts it on a scenario's ticks."""

from __future__ import annotations

import bisect
from datetime import datetime
from pathlib import Path

import numpy as np

from deimos.importing import ImportedTable, imported
from deimos.names import column_name
from deimos.scenario import Scenario
from deimos.sources import Source
from deimos.staging import column_type
from deimos.stored_rows import map_rows
from deimos.timing import calendar_reader, on_clock
from exploration.objectives import Observed
from life_engine.base.arrays import floats_of, missing_of, values_of
from life_engine.base.errors import UserError
from life_engine.base.scenario import Clock


def _tick_at(clock: Clock, moment: datetime) -> int:
    """Return the last tick that is complete at `moment`, or -1 if that lies outside the run."""
    if not clock.start <= moment <= clock.time(clock.ticks):
        return -1
    return bisect.bisect_right(range(clock.ticks + 1), moment, key=clock.time) - 1


def read_observed(observed: Observed, source: Source, scenario: Scenario | None, store: Path) -> Observed:
    """Return a copy of `observed` with its ticks and values read from a table.

    Rows without a value are left out. So are rows outside the scenario's period, which `outside` counts.

    Args:
        observed: Names the columns of times and of values.
        source: The table's file.
        scenario: Turns times into ticks. None for a command, whose table must hold tick numbers.
        store: The folder in which imported files are cached.

    Raises:
        UserError: If the file or its columns do not suit, or it has no or too many values in the period.
    """
    name = source.path.name
    with imported(source, store) as content:
        if not isinstance(content, ImportedTable):
            raise UserError(f"{name} is not a table. Choose a dataset with a column of times and one of values.")
        (rows, places), options = map_rows(content.stem), content.options
    time_name, value_name = (
        column_name(each or "", rows.column_names, name) for each in (observed.time, observed.value)
    )
    times, values = rows[time_name], rows[value_name]
    if column_type(values.type) not in ("integer", "number"):
        raise UserError(
            f'{name}: the column "{value_name}" has values that are not numbers. Correct it, or choose another.'
        )
    known = np.isfinite(floats_of(values))
    if (undated := known & missing_of(times)).any():
        raise UserError(f'{name}, row {places["row"][int(undated.argmax())]}: "{time_name}" is empty. Give its time.')
    if column_type(times.type) == "time" and scenario:
        zoned = getattr(times.type, "tz", None) is not None
        written, clock = values_of(times)[known], scenario.clock
        as_dates = calendar_reader(written, scenario, options, zoned=zoned)
        moments = as_dates(written) if as_dates else on_clock(written, scenario, options, zoned=zoned)
        ticks = np.array([_tick_at(clock, moment) for moment in moments.tolist()], np.int64)
    elif column_type(times.type) in ("integer", "number") and not (floats_of(times)[known] % 1).any():
        ticks = values_of(times)[known].astype(np.int64)
    else:
        wanted = "times or tick numbers" if scenario else "tick numbers, since a program has no calendar"
        raise UserError(f'{name}: the column "{time_name}" must hold {wanted}.')
    inside = (ticks >= 0) & (ticks <= (scenario.clock.ticks if scenario else 2**31 - 1))
    if not 0 < inside.sum() <= 100_000:
        raise UserError(f"{name} has {inside.sum():,} values within the run's period, and needs 1 to 100,000.")
    order = np.argsort(ticks[inside], kind="stable")
    found = {"ticks": ticks[inside][order].tolist(), "values": floats_of(values)[known][inside][order].tolist()}
    return observed.model_copy(update=found | {"outside": int((~inside).sum())})
