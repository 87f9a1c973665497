"""What all figures share: the runs that they show, their colours and axes, and the escaping of users' text."""

from __future__ import annotations

import base64
import html
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from plotly.io.json import to_json_plotly
from pydantic import BaseModel, Field

from deimos.scenario import Bounds
from exploration.experiments.statistics import RunningMean
from life_engine.results.reader import Results
from services.results.indicators import time_of
from services.results.scanning import Floats
from services.results.zones import Zones

COLOURS = ("#cf5420", "#4c8c6b", "#3b76b8", "#9061b0", "#c49a1c", "#6b7280", "#1d9fb0", "#c2558b")
GREY = "#8a9099"
RAMP = "Viridis"
DIFFERENCE_RAMP = [[0, "rgb(31,90,158)"], [0.5, "rgb(232,232,232)"], [1, "rgb(190,60,12)"]]
_DOUBLE_NOISE = 1e-11  # values that differ by less than this share of their size differ by rounding
_SINGLE_NOISE = 1e-6  # the same share for values that are sent in single precision

Trace = dict[str, Any]


@dataclass(frozen=True)
class ShownRun:
    """A run as a figure shows it.

    Attributes:
        label: Its name in legends.
        results: Its results.
        zones: Reads the polygons of a dataset, given its name.
        replicates: The results of its replicates, its own included, whose mean figures show. Empty for none.
        band_label: The name of all those replicates together.
    """

    label: str
    results: Results
    zones: Callable[[str], Zones]
    replicates: Sequence[Results] = ()
    band_label: str = ""

    @property
    def members(self) -> Sequence[Results]:
        """The results that its line is made from: those of its replicates, or else only its own."""
        return self.replicates or [self.results]

    @property
    def line_label(self) -> str:
        """The name of its line: that of the band if it has one, or else its own."""
        return self.band_label or self.label


@dataclass(frozen=True)
class RunAtTick:
    """A run at the tick at which a panel shows it.

    Attributes:
        run: The run.
        label: Its name in this panel, which is that of its replicates together where the panel shows their mean.
        tick: Its own tick, up to which its last stored state is shown. None is its latest.
        hue: The number of its colour, which stays the same when a panel leaves another run out.
        is_compared: Whether other runs were asked for too, so that figures must name this one.
    """

    run: ShownRun
    label: str
    tick: int | None
    hue: int
    is_compared: bool

    @property
    def results(self) -> Results:
        """The run's results."""
        return self.run.results

    @property
    def caption(self) -> str:
        """What stands above a figure that shows this run alone."""
        return self.label if self.is_compared else ""


class Figure(BaseModel):
    """One Plotly figure. `plotly` holds its `data` and `layout`."""

    label: str = Field("", description="The run, where several stand side by side")
    plotly: dict[str, Any]


class Drawn(BaseModel):
    """A panel with its figures, or with the reason why it has none."""

    title: str
    note: str = ""
    figures: list[Figure] = []
    problem: str | None = None
    blank: str = Field("", description="Why the figures are empty, or a part of them is")


def plain(text: str) -> str:
    """Escape `text` for Plotly, which reads tags and entities in every label, and fields in hover templates."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def words(name: str) -> str:
    """The identifier `name` with spaces for its underscores."""
    return name.replace("_", " ")


def sentence(text: str) -> str:
    """`text` with its first letter in upper case, and the rest unchanged."""
    return text[:1].upper() + text[1:]


def colour(number: int, opacity: float = 1.0) -> str:
    """Colour `number` of the palette, which repeats, as a CSS colour with `opacity` from 0 to 1."""
    red, green, blue = bytes.fromhex(COLOURS[number % len(COLOURS)][1:])
    return f"rgba({red},{green},{blue},{opacity})"


def listed(values: ArrayLike) -> Any:
    """`values` as nested lists, which any reader of JSON understands. What is not finite becomes None."""
    numbers = np.asarray(values, np.float64)
    return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()


def packed(values: Floats, kind: str = "f8") -> dict[str, str]:
    """`values` as Plotly's typed array of the NumPy type `kind`. It is smaller than a list, and far quicker to make."""
    data = base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()
    return {"dtype": kind, "bdata": data, "shape": ", ".join(map(str, values.shape))}


def date_of(time: datetime) -> str:
    """`time` as exactly as it needs, as in "3 Mar 2020" or "3 Mar 2020 14:30"."""
    precision = "milliseconds" if time.microsecond else "seconds" if time.second else "minutes"
    clock = f" {time.time().isoformat(precision)}".removesuffix(" 00:00")
    return f"{time.day} {time:%b} {time.year}{clock}"


def time_texts(times: NDArray[np.datetime64]) -> list[str]:
    """`times` as Plotly reads them on an axis of dates."""
    return list(np.datetime_as_string(times, "auto").tolist())


def moment(results: Results, tick: int) -> str:
    """`tick` of `results` with its simulated time, as in "3 Mar 2020 14:30, tick 1,200"."""
    return f"{date_of(time_of(results, tick))}, tick {tick:,}"


def trace(kind: str, **properties: Any) -> Trace:
    """A Plotly trace of the type `kind` with `properties`, as a plain dictionary.

    Plotly's own classes check every point, which takes longer than all the rest of a dashboard. Only tests use them.
    """
    return {"type": kind, **properties}


def figure(traces: Sequence[Trace], layout: dict[str, Any], label: str = "") -> Figure:
    """A figure of `traces`. `layout` overrides the shared legend and margins, and `label` is its caption."""
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
    shared = {"legend": legend, "margin": {"l": 4, "r": 8, "t": 4, "b": 4}}
    return Figure(label=label, plotly=json.loads(to_json_plotly({"data": traces, "layout": shared | layout})))


def axes(x: str, y: str, **x_options: Any) -> dict[str, Any]:
    """A layout whose axes have the titles `x` and `y`. `x_options` are further Plotly options for the x axis."""

    def axis(title: str) -> dict[str, Any]:
        named = {"text": plain(title), "standoff": 6, "font": {"size": 11}}
        return {"title": named, "automargin": True, "zeroline": False, "ticklabelstandoff": 3}

    return {"xaxis": axis(x) | {"showgrid": False} | x_options, "yaxis": axis(y)}


def map_axes(bounds: Bounds) -> dict[str, Any]:
    """A layout for a map of `bounds`: the axes are hidden and have one scale, and north is up."""
    west, south, east, north = bounds
    hidden = {"visible": False, "constrain": "domain"}
    return {
        "xaxis": hidden | {"range": [west, east]},
        "yaxis": hidden | {"range": [south, north], "scaleanchor": "x"},
        "showlegend": False,
    }


def colour_bar(unit: str) -> dict[str, Any]:
    """Plotly's options for a narrow colour bar with the title `unit`."""
    title = {"text": plain(unit), "side": "right", "font": {"size": 11}}
    return {"title": title, "thickness": 10, "outlinewidth": 0, "len": 0.9, "xpad": 4}


def _extremes(arrays: Sequence[Floats]) -> tuple[float, float]:
    values = np.concatenate([each[np.isfinite(each)] for each in arrays])
    return (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)


def shared_range(arrays: Sequence[Floats]) -> tuple[float, float]:
    """The ends of one colour scale for all `arrays`. It is widened if their values differ only by rounding."""
    low, high = _extremes(arrays)
    return low, high if high - low > _SINGLE_NOISE * abs(low) else low + max(1.0, abs(low))


def steady_axis(arrays: Sequence[Floats]) -> dict[str, Any]:
    """Axis options for the values in `arrays`, where Plotly's own would mislead.

    It would magnify the rounding errors of a conserved quantity until they fill the axis, and write 0.0005 as "500µ".
    """
    low, high = _extremes(arrays)
    if 0 < high - low <= _DOUBLE_NOISE * abs(low):
        return {"range": [low - abs(low) / 10, high + abs(low) / 10]}
    return {"tickformat": "~g"} if 0 < max(-low, high) < 0.01 else {}


def outline(edges: Floats, counts: Floats, name: str, line: dict[str, Any]) -> Trace:
    """A histogram as a line of steps, so that several can lie over each other.

    Args:
        edges: The edges of the bins, one more than there are counts.
        counts: The height of each bin.
        name: The trace's name in the legend.
        line: Plotly's line options.
    """
    steps = listed(np.append(counts, counts[-1:]))
    return trace("scatter", x=listed(edges), y=steps, mode="lines", name=plain(name), line=line | {"shape": "hv"})


def interval_band(
    x: Sequence[Any], mean: Floats, margin: Floats, hue: int, whose: str, shape: str = "linear"
) -> list[Trace]:
    """The band of a 95 % interval, or nothing if no point has one.

    Args:
        x: Where the points lie.
        mean: The middle of the band at each.
        margin: How far it reaches to either side. Where that is NaN, the band narrows to the mean.
        hue: The number of its colour.
        whose: What it is the interval of, or "" if the figure has only one.
        shape: How Plotly joins the points.
    """
    if not np.isfinite(margin).any():
        return []
    margin, name = np.where(np.isfinite(margin), margin, 0.0), plain(f"{whose}, ") * bool(whose)
    rim = {"x": x, "mode": "lines", "line": {"width": 0, "shape": shape}, "showlegend": False}
    fill = {"fill": "tonexty", "fillcolor": colour(hue, 0.2)}
    return [
        trace("scatter", y=listed(mean - margin), name=f"{name}interval from", **rim),
        trace("scatter", y=listed(mean + margin), name=f"{name}interval to", **rim, **fill),
    ]


def interval_steps(edges: Floats, mean: Floats, margin: Floats, hue: int, whose: str) -> list[Trace]:
    """The same as `interval_band` with `mean`, `margin`, `hue` and `whose`, for a histogram with these `edges`."""
    return interval_band(listed(edges), np.append(mean, mean[-1:]), np.append(margin, margin[-1:]), hue, whose, "hv")


def error_bars(margin: Floats) -> dict[str, Any]:
    """Plotly's options for whiskers that reach `margin` to either side of each bar. NaN gives none."""
    return {"array": listed(margin), "visible": bool(np.isfinite(margin).any()), "color": GREY, "thickness": 1.5}


def bar_trace(run: RunAtTick, names: Sequence[str], heights: RunningMean) -> Trace:
    """The bars of `run` with these `names`. If `heights` is the mean of several replicates, they have whiskers."""
    whiskers = {"error_y": error_bars(heights.margin)} if heights.counts.max(initial=0) > 1 else {}
    marker = {"color": colour(run.hue, 0.85)}
    return trace("bar", x=names, y=listed(heights.mean), name=plain(run.label), marker=marker, **whiskers)


def histogram_traces(runs: Sequence[RunAtTick], histograms: Sequence[tuple[Floats, RunningMean]]) -> list[Trace]:
    """Bars for one run, and outlines for several. `histograms` has the edges and mean counts for each of `runs`."""
    if runs[0].is_compared:
        return [
            each
            for run, (edges, counts) in zip(runs, histograms, strict=True)
            for each in (
                *interval_steps(edges, counts.mean, counts.margin, run.hue, run.label),
                outline(edges, counts.mean, run.label, {"color": colour(run.hue)}),
            )
        ]
    edges, counts = histograms[0]
    bars = bar_trace(runs[0], listed((edges[:-1] + edges[1:]) / 2), counts) | {
        "width": listed(0.92 * np.diff(edges)),
        "customdata": listed(np.column_stack([edges[:-1], edges[1:]])),
        "hovertemplate": "%{customdata[0]:,.6~g} to %{customdata[1]:,.6~g}: %{y:,.10~g}<extra></extra>",
        "name": "At this tick",
    }
    return [bars]


def change_captions(runs: Sequence[RunAtTick]) -> dict[int, str]:
    """What stands above the map of how each of `runs` differs from the first, by its place among them.

    With more than three runs there is no room for such maps.
    """
    ordinals = dict(zip(range(1, len(runs)), ("second", "third"), strict=False)) if len(runs) <= 3 else {}
    return {at: f"Difference: {ordinal} minus first" for at, ordinal in ordinals.items()}


def cell_figures(
    runs: Sequence[RunAtTick], grids: Sequence[Floats], extents: Sequence[Bounds], unit: str, *, is_sum: bool = False
) -> list[Figure]:
    """A heat map for each run, all on one colour scale, and then how each later one differs from the first.

    Args:
        runs: The runs.
        grids: The cells of each, with the north row first.
        extents: The bounds that each grid covers. Only grids with the same cells have a difference.
        unit: The title of the colour bar.
        is_sum: Whether a cell with 0 is empty, and so is left blank.
    """
    shown = [np.where(cells == 0, np.nan, cells) if is_sum else cells for cells in grids]
    scale = value_scale(shown)
    made = [
        cell_figure(cells, bounds, scale, unit, run.caption)
        for run, cells, bounds in zip(runs, shown, extents, strict=True)
    ]
    captions = change_captions(runs)
    changes = {
        at: np.where(is_sum & (cells == 0) & (grids[0] == 0), np.nan, cells - grids[0])
        for at, cells in enumerate(grids)
        if at in captions and (cells.shape, extents[at]) == (grids[0].shape, extents[0])
    }
    scale = difference_scale(list(changes.values())) if changes else {}
    return made + [cell_figure(cells, extents[0], scale, unit, captions[at]) for at, cells in changes.items()]


def value_scale(grids: Sequence[Floats]) -> dict[str, Any]:
    """Plotly's options for one colour scale over all `grids`."""
    low, high = shared_range(grids)
    if _extremes(grids) == (1, 1):  # as for the agents of an exclusive grid
        low, high = 0, 1
    return {"zmin": low, "zmax": high, "colorscale": RAMP}


def difference_scale(grids: Sequence[Floats]) -> dict[str, Any]:
    """The same for `grids` of differences: blue below 0, pale at 0, and red above."""
    reach = max(map(abs, _extremes(grids))) or 1.0
    return {"zmin": -reach, "zmax": reach, "colorscale": DIFFERENCE_RAMP}


def cell_figure(cells: Floats, bounds: Bounds, scale: dict[str, Any], unit: str, caption: str) -> Figure:
    """A heat map.

    Args:
        cells: Its values, with the north row first.
        bounds: What they cover.
        scale: The options of its colour scale.
        unit: The title of the colour bar.
        caption: What stands above it.
    """
    west, south, east, north = bounds
    dx, dy = (east - west) / cells.shape[1], (north - south) / cells.shape[0]
    heatmap = trace(
        "heatmap",
        z=packed(cells[::-1], "f4"),
        x0=west + dx / 2,
        dx=dx,
        y0=south + dy / 2,
        dy=dy,
        colorbar=colour_bar(unit),
        hoverongaps=False,
        hovertemplate=f"%{{z:,.4~g}} {plain(unit)}<extra></extra>",
        **scale,
    )
    return figure([heatmap], map_axes(bounds), caption)
