"""The standard Plotly figures of each exploration method. `reader` reads the study that they show."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np
from pydantic import Field

from exploration.definition import distances, goals
from exploration.space import Floats, Range, Value
from services.results.drawing import (
    GREY,
    RAMP,
    Drawn,
    Figure,
    axes,
    colour,
    colour_bar,
    figure,
    listed,
    outline,
    plain,
    trace,
)
from services.results.report import page
from services.studies.ledger_reader import LedgerReader
from services.studies.point_styles import axis_of, markers, shown
from services.studies.region_figures import region_figures

SizedPanels = Iterator[tuple[Drawn, str]]  # each with its size: any of "tall" and "wide"
_SIDE_BY_SIDE, _MOST_OBJECTIVES, _MOST_PARAMETERS, _FITS = 3, 4, 12, 40
_PRIOR_SLICES = 2000  # samples that estimate the prior of logarithmic steps, whose shares differ
_BARS = {
    "sobol_sensitivity": ("Sobol indices", "Share of the variance", {"first": "Alone", "total": "With interactions"}),
    "morris": ("Morris effects", "Effect over the whole range", {"mu_star": "Mean size", "sigma": "Deviation"}),
}


class Picture(Drawn):
    """A panel of a study's figures, with its size in the page."""

    tall: bool = False
    wide: bool = Field(False, description="It takes two columns")


def _sensitivity(reader: LedgerReader) -> SizedPanels:
    title, axis, bars = _BARS[reader.study.algorithm.name]
    summary = reader.summaries[-1]
    for objective in reader.study.objectives:
        if (indices := summary["indices"].get(objective)) is None:
            yield (
                Drawn(title=f"{title}: {objective}", problem="It does not vary, or too few evaluations gave it."),
                "wide",
            )
            continue
        traces = [
            trace(
                "bar",
                x=list(map(plain, indices)),
                y=[each[index] for each in indices.values()],
                error_y={
                    "array": [each.get(f"{index}_margin") for each in indices.values()],
                    "color": GREY,
                    "thickness": 1,
                },
                name=name,
                marker={"color": colour(2 * number)},
            )
            for number, (index, name) in enumerate(bars.items())
        ]
        note = f"From {summary['samples']:,} samples, with 95 % intervals"
        yield (
            Drawn(title=f"{title}: {objective}", note=note, figures=[figure(traces, axes("", axis, type="category"))]),
            "wide",
        )


def _convergence(reader: LedgerReader) -> SizedPanels:
    (goal,) = goals(reader.study)
    bests = [each["best"] for each in reader.summaries if each["best"]]
    line = trace(
        "scatter",
        x=[best["point"] for best in bests],
        y=[best["objectives"][goal] for best in bests],
        customdata=[best["point"] for best in bests],
        mode="lines+markers",
        name="Best so far",
        line={"color": colour(0), "shape": "hv"},
    )
    traces = [markers(reader.drawn, None, goal, "Evaluated", {"color": GREY, "size": 4, "opacity": 0.6}), line]
    yield Drawn(title="Convergence", figures=[figure(traces, axes("Point", goal))]), "tall wide"


def _pareto(reader: LedgerReader) -> SizedPanels:
    x, y, *others = goals(reader.study)
    front = list(reader.results(reader.summaries[-1]["front"][:20_000]).values())
    style: dict[str, Any] = {"color": colour(0), "size": 8}
    if others:
        shades = [each.objectives[others[0]] for each in front]
        style |= {"color": shades, "colorscale": RAMP, "colorbar": colour_bar(others[0])}
    traces = [
        markers(reader.drawn, x, y, "Evaluated", {"color": GREY, "size": 4, "opacity": 0.5}),
        markers(front, x, y, "On the front", style),
    ]
    note = f"{len(front):,} points that no other beats in every objective"
    yield Drawn(title="Pareto front", note=note, figures=[figure(traces, axes(x, y))]), "tall wide"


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


def _inference(reader: LedgerReader) -> SizedPanels:
    study, summaries = reader.study, reader.summaries
    report = reader.report(len(summaries) - 1)
    assert report
    detail: dict[str, Any] = report.detail
    found = reader.results(detail["points"])
    results, weights = [found[point] for point in detail["points"]], np.array(detail["weights"])
    note = f"Generation {len(summaries)}, within a distance of {summaries[-1]['tolerance']:.4g}"
    for name in list(study.parameters)[:_MOST_PARAMETERS]:
        posterior = posterior_figure(
            name, study.parameters[name], [result.parameters[name] for result in results], weights
        )
        yield Drawn(title=f"Posterior: {name}", note=note, figures=[posterior]), ""
    xs, ys = ([each[key] for each in summaries] for key in ("generations", "tolerance"))
    curve = trace("scatter", x=xs, y=ys, mode="lines+markers", line={"color": colour(2)})
    yield (
        Drawn(
            title="Tolerance",
            figures=[figure([curve], axes("Generation", "Distance", tickformat="d", dtick=1 + len(xs) // 8))],
        ),
        "",
    )
    objective = study.objectives[distances(study)[0]]
    if observed := objective.observed:
        drawn = np.random.default_rng(0).choice([result.point for result in results], _FITS, p=weights / weights.sum())
        courses = (each.series.get(objective.indicator) for each in reader.outcomes(set(drawn.tolist())))
        faint = {
            "mode": "lines",
            "line": {"color": colour(0, 0.25), "width": 1},
            "hoverinfo": "skip",
            "showlegend": False,
        }
        traces = [
            trace("scatter", x=observed.ticks, y=listed(objective.course(series, np.array(observed.ticks))), **faint)
            for series in courses
            if series
        ]
        traces.append(
            trace(
                "scatter",
                x=observed.ticks,
                y=observed.values,
                mode="markers",
                name="Observed",
                marker={"color": colour(2)},
            )
        )
        note = "Lines are runs from the posterior"
        yield (
            Drawn(
                title="Fit",
                note=note,
                figures=[figure(traces, axes("Tick", objective.indicator) | {"showlegend": True})],
            ),
            "",
        )


def _responses(reader: LedgerReader) -> SizedPanels:
    """The figures that every study has: each objective over the parameters."""
    ranges, results = reader.study.parameters, reader.drawn
    note = f"{len(results):,} of {reader.totals.results:,} points" * (len(results) < reader.totals.results)
    names = list(ranges)[:_MOST_PARAMETERS]
    for objective in list(reader.study.objectives)[:_MOST_OBJECTIVES]:
        known = [each for each in results if each.objectives[objective] is not None]
        if len(names) == 2:
            shades = [each.objectives[objective] for each in known]
            style = {"color": shades, "colorscale": RAMP, "colorbar": colour_bar(objective), "size": 7}
            layout = axes(*names[:2], **axis_of(ranges[names[0]]))
            layout["yaxis"] |= axis_of(ranges[names[1]])
            figures = [figure([markers(known, names[0], names[1], "", style)], layout)]
            yield Drawn(title=f"{objective} over the space", note=note, figures=figures), "wide"
            continue
        style = {"color": colour(2, 0.6), "size": 4}
        figures = [
            figure([markers(known, x, objective, "", style)], axes(x, objective, **axis_of(ranges[x]))) for x in names
        ]
        for start in range(0, len(figures), _SIDE_BY_SIDE):
            title = f"{objective} by {', '.join(names[start : start + _SIDE_BY_SIDE])}"
            yield Drawn(title=title, note=note, figures=figures[start : start + _SIDE_BY_SIDE]), "wide"


def study_figures(reader: LedgerReader, iteration: int | None = None) -> list[Picture]:
    """All panels of the study so far: those of its method, and then each objective over the parameters.

    For active learning, `iteration` picks the viable region that is shown large. None is the latest.
    """
    method = reader.study.algorithm.name
    own = {"cma_es": _convergence, "nsga2": _pareto, "abc": _inference} | dict.fromkeys(_BARS, _sensitivity)
    made = list(region_figures(reader, iteration)) if method == "active_learning" else []
    made += own[method](reader) if method in own and reader.summaries else ()
    made += _responses(reader) if reader.drawn else ()
    return [Picture(**dict(drawn), tall="tall" in size, wide="wide" in size) for drawn, size in made]


def html_report(title: str, reader: LedgerReader) -> str:
    """The study's totals and figures under `title`, as one HTML page that needs no server."""
    study, totals, drawn = reader.study, reader.totals, study_figures(reader)
    counts = totals.results, study.replicates, totals.evaluations, totals.failures
    table = [
        ("Algorithm", "Points", "Replicates", "Evaluations", "Failed", "Seed"),
        (study.algorithm.name, *(f"{count:,}" for count in counts), str(study.seed)),
    ]
    return page(title, table, drawn, [["tall"] * each.tall + ["wide"] * each.wide for each in drawn])
