"""What every figure shares: the runs that it shows, its colours, and the rule that users' text stays text."""

from __future__ import annotations

import base64
import html
import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from plotly.io.json import to_json_plotly
from pydantic import BaseModel, Field

from deimos.scenario import Bounds
from life_engine.results.reader import Results
from services.results.indicators import time_of
from services.results.scanning import Floats
from services.results.zones import Zones

COLOURS = ("#cf5420", "#4c8c6b", "#3b76b8", "#9061b0", "#c49a1c", "#6b7280", "#1d9fb0", "#c2558b")
GREY = "#8a9099"
RAMP = "Viridis"
_DOUBLE_NOISE = 1e-11  # values that differ by less than this share of their size differ by rounding
_SINGLE_NOISE = 1e-6  # and so do these, once they are sent in single precision

Trace = dict[str, Any]


@dataclass(frozen=True)
class Shown:
    """A run in a figure. Lines show its replicates, of which it is one, as a band."""

    label: str
    results: Results
    zones: Callable[[str], Zones]
    replicates: Sequence[Results] = ()
    band_label: str = ""  # names all of its replicates

    @property
    def members(self) -> Sequence[Results]:
        return self.replicates or [self.results]

    @property
    def line_label(self) -> str:
        return self.band_label or self.label


class Figure(BaseModel):
    label: str = Field("", description="The run, where several stand side by side")
    plotly: dict[str, Any]


class Drawn(BaseModel):
    """A panel with its figures, or with the reason why it has none."""

    title: str
    note: str = ""
    figures: list[Figure] = []
    problem: str | None = None


def plain(text: str) -> str:
    """Plotly reads tags and entities in every label, and fields in hover templates."""
    return html.escape(text, quote=False).replace("%", "&#37;").replace("$", "&#36;")


def words(name: str) -> str:
    return name.replace("_", " ")


def sentence(text: str) -> str:
    return text[:1].upper() + text[1:]


def colour(number: int, opacity: float = 1.0) -> str:
    red, green, blue = bytes.fromhex(COLOURS[number % len(COLOURS)][1:])
    return f"rgba({red},{green},{blue},{opacity})"


def listed(values: ArrayLike) -> Any:
    """As JSON's own arrays, which any reader understands. What is not finite becomes null."""
    numbers = np.asarray(values, np.float64)
    return np.where(np.isfinite(numbers), numbers.astype(object), np.array(None)).tolist()


def packed(values: Floats, kind: str = "f8") -> dict[str, str]:
    """As Plotly's typed array, for many values: it is smaller than their text, and far quicker to make."""
    data = base64.b64encode(values.astype(f"<{kind}").tobytes()).decode()
    return {"dtype": kind, "bdata": data, "shape": ", ".join(map(str, values.shape))}


def moment(results: Results, tick: int) -> str:
    time = time_of(results, tick)
    precision = "milliseconds" if time.microsecond else "seconds" if time.second else "minutes"
    clock = f" {time.time().isoformat(precision)}".removesuffix(" 00:00")
    return f"{time.day} {time:%b} {time.year}{clock}, tick {tick:,}"


def trace(kind: str, **properties: Any) -> Trace:
    """Plotly's own classes check every point, which takes longer than all the rest of a dashboard. Tests use them."""
    return {"type": kind, **properties}


def figure(traces: Sequence[Trace], layout: dict[str, Any], label: str = "") -> Figure:
    legend = {"orientation": "h", "x": 0, "y": 1, "yanchor": "bottom", "traceorder": "normal"}
    shared = {"legend": legend, "margin": {"l": 4, "r": 8, "t": 4, "b": 4}}
    return Figure(label=label, plotly=json.loads(to_json_plotly({"data": traces, "layout": shared | layout})))


def axes(x: str, y: str, **x_options: Any) -> dict[str, Any]:
    def axis(title: str) -> dict[str, Any]:
        named = {"text": plain(title), "standoff": 6, "font": {"size": 11}}
        return {"title": named, "automargin": True, "zeroline": False, "ticklabelstandoff": 3}

    return {"xaxis": axis(x) | {"showgrid": False} | x_options, "yaxis": axis(y)}


def map_axes(bounds: Bounds) -> dict[str, Any]:
    """North is up, and both axes have one scale."""
    west, south, east, north = bounds
    hidden = {"visible": False, "constrain": "domain"}
    return {
        "xaxis": hidden | {"range": [west, east]},
        "yaxis": hidden | {"range": [south, north], "scaleanchor": "x"},
        "showlegend": False,
    }


def colour_bar(unit: str) -> dict[str, Any]:
    title = {"text": plain(unit), "side": "right", "font": {"size": 11}}
    return {"title": title, "thickness": 10, "outlinewidth": 0, "len": 0.9, "xpad": 4}


def _extremes(arrays: Sequence[Floats]) -> tuple[float, float]:
    values = np.concatenate([each[np.isfinite(each)] for each in arrays])
    return (float(values.min()), float(values.max())) if values.size else (0.0, 1.0)


def shared_range(arrays: Sequence[Floats]) -> tuple[float, float]:
    """One colour scale for maps that stand side by side. Rounding errors are not spread over it."""
    low, high = _extremes(arrays)
    return low, high if high - low > _SINGLE_NOISE * abs(low) else low + max(1.0, abs(low))


def steady_axis(arrays: Sequence[Floats]) -> dict[str, Any]:
    """The range for a quantity that is conserved but for rounding, which Plotly would magnify to fill the axis."""
    low, high = _extremes(arrays)
    if 0 < high - low <= _DOUBLE_NOISE * abs(low):
        return {"range": [low - abs(low) / 10, high + abs(low) / 10]}
    return {}


def outline(edges: Floats, counts: Floats, name: str, line: dict[str, Any]) -> Trace:
    """A histogram as steps, so that several can lie over each other."""
    steps = listed(np.append(counts, counts[-1:]))
    return trace("scatter", x=listed(edges), y=steps, mode="lines", name=plain(name), line=line | {"shape": "hv"})


def histogram_traces(runs: Sequence[Shown], histograms: Sequence[tuple[Floats, Floats]]) -> list[Trace]:
    """Bars for one run, and outlines for several."""
    if len(runs) > 1:
        return [
            outline(edges, counts, run.label, {"color": colour(number)})
            for number, (run, (edges, counts)) in enumerate(zip(runs, histograms, strict=True))
        ]
    edges, counts = histograms[0]
    bars = trace(
        "bar",
        x=listed((edges[:-1] + edges[1:]) / 2),
        y=listed(counts),
        width=listed(0.92 * np.diff(edges)),
        customdata=listed(np.column_stack([edges[:-1], edges[1:]])),
        hovertemplate="%{customdata[0]:,.6~g} to %{customdata[1]:,.6~g}: %{y:,}<extra></extra>",
        marker={"color": colour(0, 0.85)},
        name="At this tick",
    )
    return [bars]


def cell_figures(runs: Sequence[Shown], grids: Sequence[Floats], extents: Sequence[Bounds], unit: str) -> list[Figure]:
    """A heat map for each run. A grid's north row comes first."""
    low, high = shared_range(grids)
    made = []
    for run, cells, (west, south, east, north) in zip(runs, grids, extents, strict=True):
        dx, dy = (east - west) / cells.shape[1], (north - south) / cells.shape[0]
        heatmap = trace(
            "heatmap",
            z=packed(cells[::-1], "f4"),
            x0=west + dx / 2,
            dx=dx,
            y0=south + dy / 2,
            dy=dy,
            zmin=low,
            zmax=high,
            colorscale=RAMP,
            colorbar=colour_bar(unit),
            hoverongaps=False,
            hovertemplate=f"%{{z:,.4~g}} {plain(unit)}<extra></extra>",
        )
        made.append(figure([heatmap], map_axes((west, south, east, north)), run.label if len(runs) > 1 else ""))
    return made
