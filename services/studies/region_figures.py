"""The figures of active learning: the viable region by iteration, and the cross-validation curve."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import numpy as np

from exploration.algorithms.candidates import candidates, unpacked
from exploration.space import Floats, Range
from services.results.drawing import Drawn, Figure, axes, colour, colour_bar, figure, listed, trace
from services.studies.ledger_reader import LedgerReader
from services.studies.point_styles import axis_of, markers, shown

_BINS = 101
_SCALE = [[0, "#9dc0e6"], [0.5, "#5d5a63"], [1, "#f5b37a"]]  # darkest where the forest is least sure
_KINDS = {"Viable": "#111111", "Not viable": "#d6202b", "New": "#17a34a"}


def _cells(allowed: Range, units: Floats, most: int) -> tuple[Any, list[Any]]:
    """Each candidate's cell along an axis, and the cells' values."""
    centres, cells = np.unique(units, return_inverse=True)
    if len(centres) > _BINS:
        centres, cells = (np.arange(most) + 0.5) / most, np.minimum((units * most).astype(int), most - 1)
    return cells, [shown(allowed.at(centre)) for centre in centres.tolist()]


def _region(reader: LedgerReader, units: Floats, iteration: int, since: int, *, small: bool = False) -> Figure:
    """The predicted chance to be viable, over the first two parameters and averaged over any others."""
    ranges, report = reader.study.parameters, reader.report(iteration)
    assert report
    (x, *others), chances = ranges, unpacked(str(report.detail["chances"]))
    y, most = others[0] if others else None, _BINS if len(others) < 2 else 24
    columns, xs = _cells(ranges[x], units[:, 0], most)
    rows, ys = _cells(ranges[y], units[:, 1], most) if y else (np.zeros(len(units), int), [0])
    cell = rows * len(xs) + columns
    with np.errstate(invalid="ignore"):
        means = np.bincount(cell, chances, len(xs) * len(ys)) / np.bincount(cell, None, len(xs) * len(ys))
    traces = [
        trace(
            "heatmap",
            x=xs,
            y=ys,
            z=listed(means.reshape(len(ys), len(xs)).round(2)),
            zmin=0,
            zmax=1,
            colorscale=_SCALE,
            colorbar=colour_bar("Chance to be viable"),
            showscale=not small,
            hoverinfo="skip",
        )
    ]
    known = [result for result in reader.drawn if result.batch <= iteration and result.viable is not None]
    for name, paint in _KINDS.items():
        is_new = name == "New"
        chosen = [
            each for each in known if (each.batch > since) == is_new and (is_new or each.viable == (name == "Viable"))
        ]
        style = {"color": paint, "size": 4 if small else 7, "line": {"color": "#fff", "width": 0 if small else 0.7}}
        traces.append(markers(chosen, x, y, name, style))
    layout: dict[str, Any] = axes(x, y or "") | {"showlegend": not small}
    for side, along, values in (("xaxis", x, xs), ("yaxis", y, ys)):
        layout[side] |= axis_of(ranges[along]) if along else {"visible": False}
        if along and ranges[along].values is None and not ranges[along].log:
            margin = (values[1] - values[0]) / 2
            layout[side] |= {"range": [values[0] - margin, values[-1] + margin], "showgrid": False}
    return figure(traces, layout, f"Iteration {iteration}" if small else "")


def _curve(reader: LedgerReader) -> Figure:
    rows = [each for each in reader.summaries if each["accuracy"] is not None]
    xs = [each["iteration"] for each in rows]
    mean, deviation = (np.array([each[name] for each in rows]) for name in ("accuracy", "accuracy_deviation"))
    band = {"mode": "lines", "line": {"width": 0}, "hoverinfo": "skip"}
    traces = [
        trace("scatter", x=xs, y=listed(mean - deviation), **band),
        trace(
            "scatter", x=xs, y=listed(np.minimum(mean + deviation, 1)), fill="tonexty", fillcolor=colour(2, 0.2), **band
        ),
        trace(
            "scatter",
            x=xs,
            y=listed(mean),
            mode="lines+markers",
            line={"color": colour(2)},
            marker={"size": 4},
            hovertemplate="Iteration %{x}: %{y:.3f}<extra></extra>",
        ),
    ]
    return figure(traces, axes("Iteration", "Accuracy") | {"showlegend": False})


def region_figures(reader: LedgerReader, iteration: int | None) -> Iterator[tuple[Drawn, str]]:
    """The panels of the study that `reader` reads, each with its size. There are none before the first report.

    `iteration` picks the region that is shown large. None is the latest.
    """
    if not reader.summaries:
        return
    latest, units = len(reader.summaries) - 1, candidates(reader.study.space)
    chosen = latest if iteration is None else min(iteration, latest)
    note = f"Iteration {chosen}. The forest's prediction is darkest where it is least sure"
    note += ", and is the mean over the other parameters" * (len(reader.study.parameters) > 2)
    yield (
        Drawn(title="Viable region", note=note, figures=[_region(reader, units, chosen, max(0, chosen - 1))]),
        "tall wide",
    )
    if latest:
        steps = sorted({round(latest * share / 3) for share in range(4)})
        panels = [
            _region(reader, units, step, since, small=True) for step, since in zip(steps, [0, *steps], strict=False)
        ]
        yield Drawn(title="By iteration", note="Green points are new since the panel before", figures=panels), "wide"
    if reader.summaries[-1]["accuracy"] is not None:
        note = "The mean of ten folds, and their standard deviation"
        yield Drawn(title="Cross-validation", note=note, figures=[_curve(reader)]), "wide"
