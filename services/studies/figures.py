"""The standard Plotly figures of each exploration method. `reader` reads the study that they show."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

from pydantic import Field

from exploration.definition import goals
from services.reports.blocks import Documentation
from services.results.drawing import GREY, RAMP, Drawn, axes, colour, colour_bar, figure, plain, trace
from services.results.report import page
from services.studies.calibration import warnings_of
from services.studies.calibration_figures import fit_figures, inference_figures
from services.studies.ledger_reader import LedgerReader
from services.studies.point_styles import MOST_OBJECTIVES, MOST_PARAMETERS, axis_of, markers
from services.studies.region_figures import region_figures

SizedPanels = Iterator[tuple[Drawn, str]]  # each with its size: any of "tall" and "wide"
_SIDE_BY_SIDE = 3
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
    for objective, label in reader.study.labels.items():
        if (indices := summary["indices"].get(objective)) is None:
            yield (
                Drawn(title=f"{title}: {label}", problem="It does not vary, or too few evaluations gave it."),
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
            Drawn(title=f"{title}: {label}", note=note, figures=[figure(traces, axes("", axis, type="category"))]),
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
    yield Drawn(title="Convergence", figures=[figure(traces, axes("Point", reader.study.labels[goal]))]), "tall wide"


def _pareto(reader: LedgerReader) -> SizedPanels:
    (x, y, *others), labels = goals(reader.study), reader.study.labels
    front = list(reader.results(reader.summaries[-1]["front"][:20_000]).values())
    style: dict[str, Any] = {"color": colour(0), "size": 8}
    if others:
        shades = [each.objectives[others[0]] for each in front]
        style |= {"color": shades, "colorscale": RAMP, "colorbar": colour_bar(labels[others[0]])}
    traces = [
        markers(reader.drawn, x, y, "Evaluated", {"color": GREY, "size": 4, "opacity": 0.5}),
        markers(front, x, y, "On the front", style),
    ]
    note = f"{len(front):,} points that no other beats in every objective"
    yield Drawn(title="Pareto front", note=note, figures=[figure(traces, axes(labels[x], labels[y]))]), "tall wide"


def _responses(reader: LedgerReader) -> SizedPanels:
    """The figures that every study has: each objective over the parameters."""
    ranges, results = reader.study.parameters, reader.drawn
    note = f"{len(results):,} of {reader.totals.results:,} points" * (len(results) < reader.totals.results)
    names = list(ranges)[:MOST_PARAMETERS]
    for objective, label in list(reader.study.labels.items())[:MOST_OBJECTIVES]:
        known = [each for each in results if each.objectives[objective] is not None]
        if len(names) == 2:
            shades = [each.objectives[objective] for each in known]
            style = {"color": shades, "colorscale": RAMP, "colorbar": colour_bar(label), "size": 7}
            layout = axes(*names[:2], **axis_of(ranges[names[0]]))
            layout["yaxis"] |= axis_of(ranges[names[1]])
            figures = [figure([markers(known, names[0], names[1], "", style)], layout)]
            yield Drawn(title=f"{label} over the space", note=note, figures=figures), "wide"
            continue
        style = {"color": colour(2, 0.6), "size": 4}
        figures = [
            figure([markers(known, x, objective, "", style)], axes(x, label, **axis_of(ranges[x]))) for x in names
        ]
        for start in range(0, len(figures), _SIDE_BY_SIDE):
            title = f"{label} by {', '.join(names[start : start + _SIDE_BY_SIDE])}"
            yield Drawn(title=title, note=note, figures=figures[start : start + _SIDE_BY_SIDE]), "wide"


def study_figures(reader: LedgerReader, iteration: int | None = None) -> list[Picture]:
    """All panels of the study so far: those of its method, its fit, and then each objective over the parameters.

    For active learning, `iteration` picks the viable region that is shown large. None is the latest.
    """
    method = reader.study.algorithm.name
    own = {"cma_es": _convergence, "nsga2": _pareto, "abc": inference_figures} | dict.fromkeys(_BARS, _sensitivity)
    made = list(region_figures(reader, iteration)) if method == "active_learning" else []
    made += own[method](reader) if method in own and reader.summaries else ()
    made += fit_figures(reader)
    made += _responses(reader) if reader.drawn else ()
    return [Picture(**dict(drawn), tall="tall" in size, wide="wide" in size) for drawn, size in made]


def html_report(title: str, reader: LedgerReader, documentation: Documentation | None = None) -> str:
    """The study's totals and figures under `title`, amid its `documentation`, as one HTML page that needs no server."""
    study, totals = reader.study, reader.totals
    drawn = [Picture(title="Warning", problem=each) for each in warnings_of(reader)] + study_figures(reader)
    counts = totals.results, study.replicates, totals.evaluations, totals.failures
    table = [
        ("Algorithm", "Points", "Replicates", "Evaluations", "Failed", "Seed"),
        (study.algorithm.name, *(f"{count:,}" for count in counts), str(study.seed)),
    ]
    return page(title, table, drawn, [["tall"] * each.tall + ["wide"] * each.wide for each in drawn], documentation)
