"""Gives times to the bands of a raster, or to the grids in a zip, from their names or by counting."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from deimos.cells.times import parse_time, time_in_name
from deimos.content import Timeline
from deimos.findings import Finding, OptionNeeded, remedy, warning
from deimos.options import ReadOptions
from life_engine.base.errors import UserError
from life_engine.base.scenario import Clock


def counted_times(count: int, options: ReadOptions) -> Timeline:
    """The times of `count` grids, by the `first_time` and `time_step` in `options`. Raises UserError for bad ones."""
    if (first := parse_time(options.first_time or "", options.date_order or "ymd", bare=True)) is None:
        raise UserError(f'first_time: "{options.first_time}" is not a time. Write it as in 2018-03-04.')
    clock = Clock.between(first[0], first[0].max, options.time_step or "")
    if clock.ticks < count:
        raise UserError(f"time_step: {count:,} steps of {options.time_step} end after the year 9999. Correct it.")
    return Timeline(clock.times(range(count)), zoned=first[1] == "zoned")


def named_times(names: Sequence[str | None], file: str, options: ReadOptions) -> tuple[Timeline, list[int]]:
    """The times in the `names` of the bands or grids of `file`, and the position of each time's name.

    With a `first_time` in `options`, they are counted instead. Raises OptionNeeded if a name has no time of its own.
    """
    if options.first_time:
        return counted_times(len(names), options), list(range(len(names)))
    seen: dict[object, int] = {}
    for number, name in enumerate(names):
        moment = time_in_name(name or "", options.date_order)
        if moment is None or seen.setdefault(moment, number) != number:
            which = f'"{name[:60]}"' if name else f"band {number + 1}"
            message = f"{file}: {which} is not named for a time of its own. Give first_time and time_step instead."
            raise OptionNeeded("dated", message, remedy("They are not times", dated=False))
    times = np.array(list(seen), "datetime64[ms]")
    return Timeline(np.sort(times)), np.argsort(times).tolist()


def dated_offer(names: Sequence[str | None], what: str) -> Finding | None:
    """A warning that offers a stack, if each of `names` holds a time of its own. `what` they name is a plural."""
    times = {time_in_name(name or "", None) for name in names}
    if len(names) < 2 or None in times or len(times) < len(names):
        return None
    message = (
        f'Its {len(names):,} {what} are named for times, such as "{names[0]}". To read them as a stack, set dated.'
    )
    return warning("dated", message, remedy("Read them as times", dated=True))
