"""Finds the state of each compared run at one simulated time. Their ticks need not stand for the same times."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime

from life_engine.results.link_reader import LinkReader
from life_engine.results.reader import Results
from services.results.drawing import RunAtTick, ShownRun, date_of
from services.results.indicators import NoValueYet, indicator_named, series, tick_at, time_of
from services.results.panels import Panel


def is_over_time(panel: Panel, results: Results) -> bool:
    """Whether `panel` draws `results` along an axis of time, and not at one moment."""
    if panel.kind == "heatmap" and panel.indicators:
        return indicator_named(results, panel.indicators[0]).histogram
    return panel.kind == "line"


def _label(panel: Panel, run: ShownRun) -> str:
    """The name of all the run's replicates, unless the panel shows the run alone."""
    is_alone = panel.kind in ("map", "network", "scatter") or (
        panel.kind == "heatmap" and is_over_time(panel, run.results)
    )
    return run.label if is_alone else run.line_label


def at_one_time(panel: Panel, runs: Sequence[ShownRun], tick: int | None) -> tuple[list[RunAtTick], list[str]]:
    """Each of `runs` at the time that the first has at `tick`, or with None at its latest tick.

    Returns:
        The runs for which `panel` has something to show at that time, and a sentence for each of the others. A run
        whose last stored state is older than that time has the state's date in its label.
    """
    if len(runs) == 1 or is_over_time(panel, runs[0].results):
        return [RunAtTick(run, _label(panel, run), tick, hue, len(runs) > 1) for hue, run in enumerate(runs)], []
    first = runs[0].results
    time = time_of(first, first.manifest.tick if tick is None else tick)
    present, absent = [], []
    for hue, run in enumerate(runs):
        shown = RunAtTick(run, _label(panel, run), own := tick_at(run.results, time), hue, is_compared=True)
        if why := _outside(run.results, time):
            absent.append(f"{run.label} has no state on {date_of(time)}: {why}.")
        elif panel.kind == "map":  # which dates each layer itself
            present.append(shown)
        elif (stored := _last_stored(panel, run.results, own)) is None:
            absent.append(f"{run.label} has no state on {date_of(time)}: it had not stored this by then.")
        elif (then := time_of(run.results, stored)) != time:
            present.append(replace(shown, label=f"{shown.label} ({date_of(then)})"))
        else:
            present.append(shown)
    return present, absent


def _outside(results: Results, time: datetime) -> str:
    """Why the results do not cover `time`, or "" if they do."""
    manifest = results.manifest
    if time < (begin := time_of(results, manifest.first_tick)):
        return f"it begins on {date_of(begin)}"
    if time > (end := time_of(results, manifest.tick)):
        return f"it {'ends on' if manifest.summary else 'has only reached'} {date_of(end)}"
    return ""


def _last_stored(panel: Panel, results: Results, tick: int) -> int | None:
    """The last tick up to `tick` by which all that the panel shows was stored, or None if some of it was not."""
    if panel.layer is not None:
        if panel.kind == "network":
            stored = LinkReader(results, panel.layer).ticks_with_agents()
        else:
            stored = results.manifest.stored_ticks(results.layer(panel.layer))
        return max((each for each in stored if each <= tick), default=None)
    try:
        found = [series(results, name) for name in panel.indicators]
    except NoValueYet:
        return None
    last = max(int(each.ticks[each.place_of(tick)]) for each in found)
    return last if last <= tick else None
