"""The figures of a calibration: ABC's posteriors, and any study's fit. `reader` reads the study that they show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from exploration import methods
from exploration.objectives import Objective, Observed
from exploration.residents.messages import Outcome
from exploration.space import Floats, Range, Value
from services.results.drawing import GREY, Drawn, Figure, axes, colour, figure, listed, outline, trace
from services.studies.calibration import left_out, only_prior
from services.studies.ledger_reader import LedgerReader
from services.studies.point_styles import MOST_OBJECTIVES, MOST_PARAMETERS, axis_of, shown

_MOST_RUNS, _TICKS_OF_A_LINE = 40, 400
_PRIOR_SLICES = 2000  # samples that estimate the prior of logarithmic steps, whose shares differ


def posterior_figure(name: str, allowed: Range, values: list[Value], weights: Floats) -> Figure:
    """The posterior of one parameter beside its prior, which is uniform in the range's own scale.

    Args:
        name: The parameter's name.
        allowed: Its range. One with listed values or up to 30 steps is drawn as bars, and any other as a density.
        values: Its value at each accepted point.
        weights: The weight of each of those points. They add up to 1.
    """
    if allowed.values or (allowed.count or 99) <= 30:
        levels = allowed.levels(0)
        labels = list(map(shown, levels))
        counts = Counter(allowed.at((each + 0.5) / _PRIOR_SLICES) for each in range(_PRIOR_SLICES))
        prior = [counts[level] / _PRIOR_SLICES if allowed.log else 1 / len(levels) for level in levels]
        shares = [float(weights[[value == level for value in values]].sum()) for level in levels]
        bars = [
            trace("bar", x=labels, y=prior, name="Prior", marker={"color": GREY}),
            trace("bar", x=labels, y=shares, name="Posterior", marker={"color": colour(0)}),
        ]
        return figure(bars, axes(name, "Share", **axis_of(allowed)))
    ends, numbers = np.array(allowed.ends), np.array(values, np.float64)
    width = np.ptp(np.log(ends) if allowed.log else ends)
    bins = min(30, round(len(numbers) ** 0.5))
    density, edges = np.histogram(np.log(numbers) if allowed.log else numbers, bins, weights=weights, density=True)
    steps = outline(np.exp(edges) if allowed.log else edges, density, "Posterior", {"color": colour(0)})
    lines = [
        outline(ends, np.array([1 / width]), "Prior", {"color": GREY}),
        steps | {"fill": "tozeroy", "fillcolor": colour(0, 0.2)},
    ]
    return figure(lines, axes(name, "Density", **axis_of(allowed)))


def _sample(reader: LedgerReader) -> tuple[list[int], Floats]:
    """The points of ABC's last whole generation, and their weights."""
    report = reader.report(len(reader.summaries) - 1)
    assert report
    detail: dict[str, Any] = report.detail
    return detail["points"], np.array(detail["weights"])


def inference_figures(reader: LedgerReader) -> Iterator[tuple[Drawn, str]]:
    """The panels of ABC that has made a report, each with its size. There are none until it has rejected a point."""
    if only_prior(reader):
        return
    study, summaries, (points, weights) = reader.study, reader.summaries, _sample(reader)
    found = reader.results(points)
    note = f"Generation {len(summaries)}, within a distance of {summaries[-1]['tolerance']:.4g}"
    for name in list(study.parameters)[:MOST_PARAMETERS]:
        values = [found[point].parameters[name] for point in points]
        posterior = posterior_figure(name, study.parameters[name], values, weights)
        yield Drawn(title=f"Posterior: {name}", note=note, figures=[posterior]), ""
    xs, ys = ([each[key] for each in summaries] for key in ("generations", "tolerance"))
    curve = trace("scatter", x=xs, y=ys, mode="lines+markers", line={"color": colour(2)})
    layout = axes("Generation", "Distance", tickformat="d", dtick=1 + len(xs) // 8)
    yield Drawn(title="Tolerance", figures=[figure([curve], layout)]), ""


def _fit(objective: Objective, observed: Observed, runs: Sequence[Outcome], name: str) -> Figure:
    """The course of `runs`, which the legend calls `name`, behind the observations."""
    courses = [series for run in runs if (series := run.series.get(objective.indicator))]
    last = max([*observed.ticks, *(series.last_tick for series in courses)])
    between = np.linspace(min(objective.change_every or 0, last), last, _TICKS_OF_A_LINE).astype(np.int64)
    ticks = np.union1d(between, observed.ticks)
    line = {"color": colour(0, max(0.25, 1 / max(1, len(courses)))), "width": 2 if len(courses) == 1 else 1}
    style = {"mode": "lines", "line": line, "hoverinfo": "skip", "name": name, "legendgroup": "runs"}
    traces = [
        trace("scatter", x=ticks.tolist(), y=listed(objective.course(series, ticks)), showlegend=at == 0, **style)
        for at, series in enumerate(courses)
    ]
    dots = {"mode": "markers", "name": "Observed", "marker": {"color": colour(2)}}
    traces.append(trace("scatter", x=observed.ticks, y=observed.values, **dots))
    return figure(traces, axes("Tick", objective.course_name) | {"showlegend": True})


def fit_figures(reader: LedgerReader) -> Iterator[tuple[Drawn, str]]:
    """A panel for each objective that has observations, with its size.

    It shows runs from the posterior if there is one, and otherwise those of the point with the least distance.
    """
    study = reader.study
    has_posterior = isinstance(study.algorithm, methods.Abc) and reader.summaries and not only_prior(reader)
    fitted = [(name, each, each.observed) for name, each in study.objectives.items() if each.observed]
    for name, objective, observed in fitted[:MOST_OBJECTIVES]:
        if has_posterior:
            points, weights = _sample(reader)
            drawn = np.random.default_rng(0).choice(points, _MOST_RUNS, p=weights / weights.sum())
            runs, legend, note = reader.outcomes(set(drawn.tolist())), "Runs", "Lines are runs from the posterior"
        elif best := reader.least(name):
            runs, legend = reader.replicates_of(best.point, _MOST_RUNS), f"Point {best.point}"
            which = "of the viable points " * bool(best.viable)
            note = f"Point {best.point}, which {which}has the least distance: {best.objectives[name]:.4g}"
        else:
            continue
        title = "Fit" if len(fitted) == 1 else f"Fit: {name}"
        yield (
            Drawn(title=title, note=note, blank=left_out(observed), figures=[_fit(objective, observed, runs, legend)]),
            "wide",
        )
