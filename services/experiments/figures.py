"""An experiment's Plotly figures. Each is made from all replicates. `reader` reads the experiment."""

from __future__ import annotations

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any, Literal

import numpy as np
from pydantic import Field

from exploration.experiments.design import ExperimentOutcome
from exploration.experiments.sentences import counted
from exploration.experiments.statistics import RunningMean
from exploration.experiments.table import values_of
from exploration.residents.messages import Caption
from services.experiments.means import HistogramMeans, LineMeans, MapMeans, Means
from services.experiments.reader import ExperimentReader
from services.results import drawing
from services.results.drawing import GREY, Figure, Trace, axes, colour, figure, listed, plain, sentence, trace, words
from services.results.indicator_figures import points_to_draw
from services.studies.figures import Picture

_MOST_DOTS = 300  # of a variant. Means and intervals are of all replicates
_BASELINE_HUE, _HUES = 5, (0, 2, 1, 3, 4, 6, 7)  # the baseline is grey
_DASHES = ("solid", "dash", "dot")
_NO_CAPTION = Caption(unit="", description="")


class ExperimentPicture(Picture):
    """A panel of an experiment's figures."""

    kind: Literal["outcome", "line", "difference", "histogram", "map"]
    name: str = Field(description="Of the outcome, the indicator or the layer that it shows")
    variant: str | None = Field(None, description="Of a map: the one whose difference it shows")


def _hue(variant: int) -> int:
    return _HUES[(variant - 1) % len(_HUES)] if variant else _BASELINE_HUE


def _line_style(variant: int) -> dict[str, Any]:
    """The baseline's line is wider, so that it still shows where a variant's lies on it."""
    dash = _DASHES[max(variant - 1, 0) // len(_HUES)]
    return {"color": colour(_hue(variant)), "width": 2 if variant else 4, "dash": dash}


def _of_replicates(means: Mapping[int, RunningMean], noun: str = "replicate") -> str:
    counts = sorted({int(each.counts.max()) for each in means.values()})
    return f"{counts[0]:,} to " * (len(counts) > 1) + counted(counts[-1], noun)


def _title(reader: ExperimentReader, name: str) -> str:
    return reader.captions.get(name, _NO_CAPTION).description.split("\n")[0][:200] or sentence(words(name))


def _unit(reader: ExperimentReader, name: str) -> str:
    return reader.captions.get(name, _NO_CAPTION).unit


def _outcome(reader: ExperimentReader, outcome: ExperimentOutcome) -> ExperimentPicture:
    """A bar for each variant's mean with its interval, and a dot for each replicate."""
    traces, names = [], reader.design.names
    for variant, runs in enumerate(reader.runs):
        values, mean = values_of(runs, outcome.label), RunningMean(1)
        for value in values:
            mean.add(np.array([value]))
        bar = {"marker": {"color": colour(_hue(variant), 0.45)}, "error_y": drawing.error_bars(mean.margin)}
        traces.append(trace("bar", x=[variant], y=listed(mean.mean), name=plain(names[variant]), width=0.7, **bar))
        shown = values[:_MOST_DOTS]
        dots = trace(
            "scatter",
            x=listed(variant + np.linspace(-0.28, 0.28, len(shown) + 2)[1:-1]),
            y=listed(shown),
            customdata=[run.seed for run in runs[:_MOST_DOTS]],
            mode="markers",
            marker={"color": colour(_hue(variant)), "size": 4},
            hovertemplate="Seed %{customdata}: %{y:,.5~g}<extra></extra>",
        )
        traces.append(dots)
    ticks = ["<br>".join(map(plain, textwrap.wrap(name, 18, max_lines=2, placeholder="…"))) for name in names]
    layout = axes("", _unit(reader, outcome.indicator), tickvals=list(range(len(names))), ticktext=ticks)
    dotted = "each replicate" if reader.design.replicates <= _MOST_DOTS else f"each of the first {_MOST_DOTS}"
    return ExperimentPicture(
        kind="outcome",
        name=outcome.label,
        title=sentence(outcome.label),
        note=f"Mean and 95 % interval, with a dot for {dotted}",
        figures=[figure(traces, layout | {"showlegend": False, "barmode": "overlay"})],
    )


def _over_time(reader: ExperimentReader, name: str, line: LineMeans, means: Mapping[int, RunningMean]) -> Figure:
    traces: list[Trace] = []
    for variant, each in sorted(means.items()):
        mean, margin, label = each.mean, each.margin, reader.design.names[variant]
        kept = points_to_draw(mean - np.nan_to_num(margin), mean + np.nan_to_num(margin))
        x = drawing.time_texts(reader.clock.times(line.ticks[kept].tolist()))
        traces += drawing.interval_band(x, mean[kept], margin[kept], _hue(variant), label)
        style = {"mode": "lines" if len(x) > 1 else "markers", "line": _line_style(variant)}
        traces.append(trace("scatter", x=x, y=listed(mean[kept]), name=plain(label), **style))
    layout = axes("", _unit(reader, name), type="date")
    layout |= {"showlegend": True, "hovermode": "x unified"}
    layout["yaxis"] |= drawing.steady_axis([each.mean for each in means.values()])
    if means is line.means.differences:
        layout["yaxis"] |= {"zeroline": True, "zerolinecolor": GREY, "rangemode": "tozero"}
    return figure(traces, layout)


def _line(reader: ExperimentReader, name: str, line: LineMeans) -> ExperimentPicture:
    note = f"Mean and 95 % interval of {_of_replicates(line.means.own)}"
    figures = [_over_time(reader, name, line, line.means.own)]
    return ExperimentPicture(kind="line", name=name, title=_title(reader, name), note=note, figures=figures)


def _difference(reader: ExperimentReader, name: str, line: LineMeans) -> ExperimentPicture:
    return ExperimentPicture(
        kind="difference",
        name=name,
        title=f"Difference in {words(name)}",
        note=f'From "{reader.design.baseline.name}". Mean and 95 % interval of '
        + _of_replicates(line.means.differences, "pair"),
        figures=[_over_time(reader, name, line, line.means.differences)],
    )


def _histogram(reader: ExperimentReader, name: str, found: HistogramMeans) -> ExperimentPicture:
    picture = ExperimentPicture(kind="histogram", name=name, title=_title(reader, name))
    if found.edges is None:
        picture.problem = "Its bins differ between runs, so the counts have no mean. Give it fixed edges."
        return picture
    traces: list[Trace] = []
    for variant, each in sorted(found.means.own.items()):
        label = reader.design.names[variant]
        traces += drawing.interval_steps(found.edges, each.mean, each.margin, _hue(variant), label)
        traces.append(drawing.outline(found.edges, each.mean, label, _line_style(variant)))
    picture.note = f"At the end. Mean and 95 % interval of {_of_replicates(found.means.own)}"
    picture.figures = [figure(traces, axes(_unit(reader, name), "count") | {"showlegend": True})]
    return picture


def _maps(reader: ExperimentReader, name: str, found: MapMeans) -> Iterator[ExperimentPicture]:
    """For each variant, its mean difference beside the baseline's mean. All differences share one scale."""
    first, means, names = found.first, found.means, reader.design.names
    if not means.differences:
        return
    base = means.own[0].mean
    differences = {variant: each.mean for variant, each in sorted(means.differences.items())}
    if first.is_count:
        differences = {n: np.where(base + means.own[n].mean == 0, np.nan, each) for n, each in differences.items()}
        base = np.where(base == 0, np.nan, base)
    scale = drawing.difference_scale(list(differences.values()))
    beside = drawing.cell_figure(base, first.bounds, drawing.value_scale([base]), first.unit, names[0])
    for variant, cells in differences.items():
        if not np.isfinite(cells).any():
            continue
        margin = means.differences[variant].margin
        note = f"At the end. Mean of {_of_replicates({0: means.differences[variant]}, 'pair')}"
        if (judged := np.isfinite(cells) & np.isfinite(margin)).any():
            share = np.mean(abs(cells[judged]) > margin[judged])
            note += f". {100 * share:.0f} % of the cells differ clearly; chance alone gives about 5 %"
        yield ExperimentPicture(
            kind="map",
            name=name,
            variant=names[variant],
            title=sentence(first.title) + f": {names[variant]}" * (len(names) > 2),
            note=note,
            figures=[
                beside,
                drawing.cell_figure(cells, first.bounds, scale, first.unit, f"Change with {names[variant]}"),
            ],
            wide=True,
            tall=first.height > 0.6 * first.width,
        )


def experiment_figures(reader: ExperimentReader) -> list[ExperimentPicture]:
    """All panels so far: the outcomes with their indicators over time, then the maps, then the other indicators."""
    means, pictures = Means(reader), list[ExperimentPicture]()
    if not means.lines:
        return []
    chosen = dict.fromkeys(each.indicator for each in reader.design.outcomes if each.indicator in means.lines)
    for name in chosen:
        pictures += [_outcome(reader, each) for each in reader.design.outcomes if each.indicator == name]
        pictures.append(_line(reader, name, line := means.lines[name]))
        pictures += [_difference(reader, name, line)] if line.means.differences else []
    pictures += [picture for name, found in means.maps.items() for picture in _maps(reader, name, found)]
    pictures += [_line(reader, name, line) for name, line in means.lines.items() if name not in chosen]
    pictures += [_histogram(reader, name, found) for name, found in means.histograms.items()]
    for picture in pictures:  # many names need a wide legend or axis
        picture.wide |= len(reader.design.names) > 3
    return pictures
