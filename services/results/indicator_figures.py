"""The figures of panels that show indicators."""

from __future__ import annotations

import itertools
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from exploration.experiments.cells import merged
from exploration.experiments.statistics import RunningMean
from life_engine.base.errors import UserError
from life_engine.behaviour.run_files import INPUTS
from life_engine.results.reader import Results
from services.reports.logged import logged_inputs
from services.results import drawing
from services.results.drawing import (
    Drawn,
    RunAtTick,
    ShownRun,
    axes,
    colour,
    figure,
    listed,
    moment,
    plain,
    sentence,
    trace,
    words,
)
from services.results.indicators import Series, extent_of, indicator_named, number_series, series, spread_of, time_of
from services.results.panels import Panel
from services.results.replicates import mean_of, replicates_at, replicates_note
from services.results.scanning import Floats

_MOST_POINTS = 2000
_MOST_MARKS = 100
_MOST_COLUMNS = 300
_MOST_CELLS_A_SIDE = 400
_DASHES = ("solid", "dash", "dot", "dashdot")


def title_of(panel: Panel, results: Results) -> str:
    """The default title of `panel`: the description in `results` of its only indicator, or the indicators' names."""
    descriptions = {each.name: each.description for each in results.manifest.shown}
    described = descriptions.get(panel.indicators[0]) if len(panel.indicators) == 1 else None
    return described.split("\n")[0][:200] if described else sentence(", ".join(map(words, panel.indicators)))


def draw(panel: Panel, runs: Sequence[RunAtTick]) -> Drawn:
    """Draw the indicators of `panel` for each of `runs`.

    The title is left empty. Raises UserError if an indicator does not exist or does not fit the kind of panel.
    """
    first = indicator_named(runs[0].results, panel.indicators[0])
    if panel.kind == "line":
        return _lines(panel, [each.run for each in runs], runs[0].tick)
    if panel.kind == "bars":
        return _bars(panel, runs)
    if first.histogram:
        return _histograms(panel, runs) if panel.kind == "histogram" else _histogram_over_time(panel, runs)
    if panel.kind == "heatmap" and first.grid:
        return _grids(panel, runs)
    raise UserError(f'"{first.name}" cannot be shown as a {panel.kind}. Choose another kind of panel.')


def _unit(panel: Panel, results: Results) -> str:
    units = dict.fromkeys(indicator_named(results, name).unit for name in panel.indicators)
    return panel.unit or ", ".join(filter(None, units))


def points_to_draw(low: Floats, high: Floats) -> NDArray[np.intp]:
    """The indices of the points to draw of a band from `low` to `high`, which are the same for a single line.

    A long series keeps both ends and the extremes of each stretch, so that no peak is thinned away.
    """
    if len(low) <= _MOST_POINTS:
        return np.arange(len(low))
    size = -(-len(low) // (_MOST_POINTS // 2))
    picks = [np.array([0, len(low) - 1])]
    for values in (-low, high):
        padded = np.append(np.where(np.isnan(values), -np.inf, values), np.full(-len(low) % size, -np.inf))
        picks.append(padded.reshape(-1, size).argmax(axis=1) + np.arange(0, len(low), size))
    return np.unique(np.concatenate(picks))


def _mark(results: Results, tick: int, hue: str, dash: str) -> dict[str, Any]:
    at, line = time_of(results, tick).isoformat(), {"color": hue, "width": 1, "dash": dash}
    return {"type": "line", "x0": at, "x1": at, "yref": "paper", "y0": 0, "y1": 1, "line": line}


def _changes(runs: Sequence[ShownRun]) -> list[dict[str, Any]]:
    """A mark at each change in a run that was kept from a play. It names none, as a published page may not."""
    marks = []
    for number, run in enumerate(runs):
        logged, hue = logged_inputs(run.results.folder / INPUTS), colour(number) if len(runs) > 1 else drawing.GREY
        ticks = sorted({each.tick for each in logged.changes if 0 <= each.tick <= run.results.manifest.tick})
        marks += [_mark(run.results, tick, hue, "dash") for tick in ticks[:: len(ticks) // _MOST_MARKS + 1]]
    return marks


def _lines(panel: Panel, runs: Sequence[ShownRun], tick: int | None) -> Drawn:
    traces, drawn, several = [], [], len(panel.indicators) > 1
    for run_number, run in enumerate(runs):
        for number, name in enumerate(panel.indicators):
            members = [number_series(results, name) for results in run.members]
            times, _, _, mean, _, margin = spread_of(members)
            low, high = mean - np.nan_to_num(margin), mean + np.nan_to_num(margin)
            drawn += [low, high]
            kept = points_to_draw(low, high)
            hue, x = run_number if len(runs) > 1 else number, drawing.time_texts(times[kept])
            label = ", ".join([run.line_label] * (len(runs) > 1) + [words(name)] * (several or len(runs) == 1))
            traces += drawing.interval_band(x, mean[kept], margin[kept], hue, label * (several or len(runs) > 1))
            line = {"color": colour(hue), "width": 2, "dash": _DASHES[number % 4 if len(runs) > 1 else 0]}
            mode = "lines" if len(times) > 1 else "markers"
            traces.append(trace("scatter", x=x, y=listed(mean[kept]), mode=mode, name=plain(label), line=line))
    manifests = [run.results.manifest for run in runs]
    period = [min(each.start for each in manifests).isoformat(), max(each.end for each in manifests).isoformat()]
    layout = axes("", _unit(panel, runs[0].results), range=period, type="date")
    layout |= {"showlegend": several or len(runs) > 1, "hovermode": "x unified"}
    layout["yaxis"] |= drawing.steady_axis(drawn)
    changes = _changes(runs)
    marks = [*changes, *([_mark(runs[0].results, tick, drawing.GREY, "dot")] if tick is not None else [])]
    layout |= {"shapes": marks} if marks else {}
    counts = dict.fromkeys(f"{len(run.replicates)}" for run in runs if len(run.replicates) > 1)
    note = f"Mean and 95 % interval of {' and '.join(counts)} replicates" if counts else ""
    unfinished = sum(each.manifest.summary is None for run in runs for each in run.replicates)
    note += f", {unfinished} unfinished" if counts and unfinished else ""
    note = " · ".join(filter(None, (note, "Dashed: a parameter was changed" * bool(changes))))
    return Drawn(title="", note=note, figures=[figure(traces, layout)])


def _note(runs: Sequence[RunAtTick], found: Sequence[Series]) -> str:
    moments = (moment(r.results, int(each.ticks[each.place_of(r.tick)])) for r, each in zip(runs, found, strict=True))
    return " · ".join(dict.fromkeys(moments))


def _joined(*notes: str) -> str:
    return " · ".join(dict.fromkeys(filter(None, notes)))


def _replicates(run: RunAtTick, name: str) -> list[tuple[Series, int]]:
    """The indicator's series in the run and its replicates, each with the place of the value that is shown."""

    def due(results: Results, tick: int | None) -> int:
        found = series(results, name)
        return int(found.ticks[found.place_of(tick)])

    return [(found := series(results, name), found.place_of(tick)) for results, tick in replicates_at(run, due)]


def _bars(panel: Panel, runs: Sequence[RunAtTick]) -> Drawn:
    traces, names = [], [plain(words(name)) for name in panel.indicators]
    notes, counts = [], []
    for run in runs:
        notes += [_note([run], [number_series(run.results, name)]) for name in panel.indicators]
        columns = [[each.numbers()[place] for each, place in _replicates(run, name)] for name in panel.indicators]
        heights = mean_of(np.array(row) for row in itertools.zip_longest(*columns, fillvalue=np.nan))
        counts.append(min(map(len, columns)))
        traces.append(drawing.bar_trace(run, names, heights))
    layout = axes("", _unit(panel, runs[0].results), type="category") | {"showlegend": runs[0].is_compared}
    return Drawn(title="", note=_joined(replicates_note(runs, counts), *notes), figures=[figure(traces, layout)])


def _mean_histogram(members: Sequence[tuple[Series, int]]) -> tuple[Floats, RunningMean]:
    """The edges of the first, and the mean counts of those that have the same edges."""
    histograms = [each.histogram(place) for each, place in members]
    edges = histograms[0][0]
    return edges, mean_of(counts for own, counts in histograms if np.array_equal(own, edges, equal_nan=True))


def _histograms(panel: Panel, runs: Sequence[RunAtTick]) -> Drawn:
    members = [_replicates(run, panel.indicators[0]) for run in runs]
    histograms = list(map(_mean_histogram, members))
    traces = drawing.histogram_traces(runs, histograms)
    if not runs[0].is_compared:
        edges, start = _mean_histogram([(each, 0) for each, _ in members[0]])
        traces.append(drawing.outline(edges, start.mean, "At the start", {"color": drawing.GREY, "width": 1.5}))
    layout = axes(_unit(panel, runs[0].results), "count")
    layout["showlegend"] = True
    layout["legend"] = {"x": 1, "xanchor": "right", "y": 1, "bgcolor": "rgba(0,0,0,0)"}
    of_many = replicates_note(runs, [int(counts.counts.max(initial=0)) for _, counts in histograms])
    note = _joined(of_many, _note(runs, [own[0][0] for own in members]))
    return Drawn(title="", note=note, figures=[figure(traces, layout)])


def _histogram_over_time(panel: Panel, runs: Sequence[RunAtTick]) -> Drawn:
    parts: list[dict[str, Any]] = []
    for run in runs:
        found = series(run.results, panel.indicators[0])
        places = np.unique(np.linspace(0, len(found.ticks) - 1, _MOST_COLUMNS).astype(int))
        histograms = [found.histogram(int(place)) for place in places]
        edges = histograms[0][0]
        if any(not np.array_equal(edges, other) for other, _ in histograms):
            raise UserError(f'The bins of "{found.indicator.name}" change over time. Show it as a histogram.')
        parts.append(
            {"x": drawing.time_texts(found.times[places]), "y": edges, "z": np.array([c for _, c in histograms]).T}
        )
    low, high = drawing.shared_range([part["z"] for part in parts])
    scale = {"zmin": low, "zmax": high, "colorscale": drawing.RAMP, "colorbar": drawing.colour_bar("count")}
    layout = axes("", _unit(panel, runs[0].results), type="date")
    figures = [
        figure(
            [trace("heatmap", x=part["x"], y=part["y"], z=drawing.packed(part["z"]), **scale)],
            layout,
            run.caption,
        )
        for run, part in zip(runs, parts, strict=True)
    ]
    return Drawn(title="", figures=figures)


def _grids(panel: Panel, runs: Sequence[RunAtTick]) -> Drawn:
    """A run that is shown alone has its own cells. Compared ones have the mean of their replicates."""
    name, grids, extents, counts = panel.indicators[0], [], [], []
    found = [series(run.results, name) for run in runs]
    for run, own in zip(runs, found, strict=True):
        first = own.cells(own.place_of(run.tick))
        whole = extent_of(run.results, name, first.shape)
        others = (each.cells(place) for each, place in (_replicates(run, name)[1:] if run.is_compared else ()))
        alike = [
            merged(cells, whole, _MOST_CELLS_A_SIDE)
            for cells in itertools.chain([first], others)
            if cells.shape == first.shape
        ]
        grids.append(mean_of(cells for cells, _ in alike).mean)
        extents.append(alike[0][1])
        counts.append(len(alike))
    note = _joined(replicates_note(runs, counts, has_interval=False), _note(runs, found))
    return Drawn(title="", note=note, figures=drawing.cell_figures(runs, grids, extents, _unit(panel, runs[0].results)))
