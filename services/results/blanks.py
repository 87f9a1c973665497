"""Says why a panel is empty, or has a part that is."""

from __future__ import annotations

import numpy as np

from life_engine.results.manifest import NAN_FIELD
from life_engine.results.reader import Results
from services.results import aggregates
from services.results.agent_figures import tick_shown
from services.results.indicators import series
from services.results.moments import is_over_time
from services.results.panels import Panel
from services.results.scanning import Selection


def _cause(results: Results, tick: int) -> str:
    """The run's report of its first NaN, if that came by `tick`, with a space before it."""
    found = [each for each in results.manifest.warnings if each.code == NAN_FIELD and (each.tick or 0) <= tick]
    return f" {found[0].message[:1000]}" if found else ""


def _of_indicator(results: Results, name: str, tick: int | None, *, over_time: bool) -> str:
    found = series(results, name)
    place = found.place_of(tick)
    if found.indicator.histogram:
        is_empty = not over_time and not found.histogram(place)[1].any()
        return f'"{name}" counts nothing at this tick.{_cause(results, int(found.ticks[place]))}' * is_empty
    if found.indicator.grid:
        is_empty = not np.isfinite(found.cells(place)).any()
        return f'No cell of "{name}" has a value at this tick.{_cause(results, int(found.ticks[place]))}' * is_empty
    ticks, blank = found.ticks, ~np.isfinite(found.numbers())
    if not (blank.any() if over_time else blank[place]):
        return ""
    first = int(ticks[blank.argmax()])
    when = (
        f"from tick {first:,} on"
        if blank[blank.argmax() :].all()
        else f"at {blank.sum():,} tick(s), first at {first:,}"
    )
    what = "NaN" if np.isnan(found.numbers()[blank][0]) else "infinite"
    usual = " A mean of no agents is NaN, as is anything computed from a cell with no data." * (what == "NaN")
    return f'"{name}" is {what} {when}, and cannot be drawn there.{_cause(results, first) or usual}'


def _of_agents(results: Results, panel: Panel, tick: int | None) -> str:
    layer = panel.layer or ""
    agents = Selection.at(results, layer, shown := tick_shown(results, layer, tick), panel.where)
    if not aggregates.stored_rows(agents):
        return f'The layer "{layer}" has no agents at this tick.'
    if panel.where and not aggregates.has_any(agents):
        return f"No agent meets the condition {panel.where} at this tick.{_cause(results, shown)}"
    if (
        panel.value
        and (cause := _cause(results, shown))
        and (count := aggregates.count_without_value(agents, panel.value))
    ):
        return f"{count:,} agent(s) are left out, as their value is NaN.{cause}"
    return ""


def why_blank(panel: Panel, results: Results, tick: int | None) -> str:
    """Why `panel` shows nothing, or not all, of `results` at `tick`. It is empty if there is no such reason."""
    if panel.kind in ("map", "network"):
        return ""
    if not panel.indicators:
        return _of_agents(results, panel, tick)
    over_time = is_over_time(panel, results)
    return next(
        filter(None, (_of_indicator(results, name, tick, over_time=over_time) for name in panel.indicators)), ""
    )
