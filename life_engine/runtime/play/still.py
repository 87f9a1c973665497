"""A simulation's present picture for a notebook: as HTML that needs no script, and as a Plotly figure."""

from __future__ import annotations

import base64
import io
from collections.abc import Mapping, Sequence
from html import escape
from typing import Any

import numpy as np
from PIL import Image, ImageDraw

from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.indicators import Histogram, IndicatorValue
from life_engine.base.scenario import Grid
from life_engine.runtime.manager import SimulationManager
from life_engine.runtime.play.charts import charts_of
from life_engine.runtime.play.controls import plain
from life_engine.runtime.play.picture import Picture
from life_engine.runtime.play.records import PlayLayer, PlayLimits
from life_engine.runtime.play.shading import CATEGORIES, palette, unpacked

Rows = Sequence[Mapping[str, IndicatorValue]]

_PIXELS = 800  # along the longer side, which is shown half as long
_PAPER = "#faf9f6"
_CHART_HEIGHT = 170


def _layers_of(manager: SimulationManager) -> list[PlayLayer]:
    """The layers from the bottom up. With several processes there are none, as each has only a share."""
    if manager.cluster.size > 1:
        return []
    picture = Picture(manager, PlayLimits())
    return sorted([*picture.scenery(), *picture.layers()], key=lambda each: ("cells", "lines", "dots").index(each.kind))


def image_of(layers: Sequence[PlayLayer], grid: Grid) -> Image.Image:
    """The `layers` of a world on `grid`, drawn in their order."""
    sides = np.array([grid.xmax - grid.xmin, grid.ymax - grid.ymin])
    scale = _PIXELS / sides.max()
    width, height = np.maximum(1, (sides * scale).round().astype(int)).tolist()
    image = Image.new("RGBA", (width, height), _PAPER)
    pen = ImageDraw.Draw(image)
    for layer in layers:
        colours = palette(layer.shades)[unpacked(layer.codes, np.uint8) if layer.codes else np.ones(layer.shown, int)]
        if layer.kind == "cells":
            cells = Image.fromarray(colours.reshape(-1, layer.width, 4))
            size = layer.cell_size * scale
            window = (0, 0, width / size, height / size)
            image.alpha_composite(cells.transform(image.size, Image.Transform.EXTENT, window, Image.Resampling.NEAREST))
            continue
        places = unpacked(layer.places, np.uint16).reshape(-1, 2) / 65535 * (width, height)
        if layer.kind == "lines":
            for ends in places.reshape(-1, 4).tolist():
                pen.line(ends, layer.shades.colours[0])
            continue
        radius = min(8, max(1, 0.28 * (width * height / (layer.shown + 1)) ** 0.5))
        radius = min(radius, max(1, grid.cell_size * scale / 2)) if layer.on_grid else radius
        for (x, y), colour in zip(places.tolist(), colours.tolist(), strict=True):
            if colour[3]:
                pen.ellipse((x - radius, y - radius, x + radius, y + radius), tuple(colour))
    return image.convert("RGB")


def _address_of(image: Image.Image) -> str:
    image.save(stored := io.BytesIO(), "PNG")
    return f"data:image/png;base64,{base64.b64encode(stored.getvalue()).decode()}"


def _keys(layers: Sequence[PlayLayer]) -> list[tuple[str, str]]:
    """The legend, as pairs of a colour and its meaning."""
    keys = []
    for layer in (each for each in reversed(layers) if each.name):
        shades, name = layer.shades, layer.name.replace("_", " ")
        title = shades.title if layer.count is None else f"{name}: {shades.title}"
        if shades.members:
            keys += [
                (colour, f"{title} {each}") for colour, each in zip(shades.colours[:12], shades.members, strict=False)
            ]
        elif shades.low is not None:
            keys += [
                (shades.colours[0], f"{title} {shades.low:.4g}"),
                (shades.colours[-1], f"{title} {shades.high:.4g}"),
            ]
        else:
            keys.append((shades.colours[0], name))
    return list(dict.fromkeys(keys))


def _latest(rows: Rows, name: str) -> IndicatorValue | None:
    return next((row[name] for row in reversed(rows) if name in row), None)


def _figure_of(value: object) -> str:
    return f"{value:,.6g}" if isinstance(value, float) else f"{value:,}" if type(value) is int else str(value)


def as_html(manager: SimulationManager, rows: Rows) -> str:
    """The map, agents, parameters and latest indicators of `manager`. `rows` has each tick's indicators."""
    container, schema, layers = manager.container, manager.schema, _layers_of(manager)
    numbers = (each for each in schema.indicators if each.result in (int, float))
    groups: dict[str, list[tuple[str, object, str]]] = {
        "Agents and links": [(each.name, each.count, "") for each in layers if each.count is not None],
        "Parameters": [(n, plain(container.world.number(n)), each.unit) for n, each in schema.parameters.items()],
        "Indicators": [(each.name, _latest(rows, each.name), each.unit) for each in numbers],
    }
    table = "".join(
        f'<tr><th colspan="2" style="text-align:left">{title}</th></tr>'
        + "".join(
            f'<tr><td style="text-align:left">{escape(name)}</td><td>{escape(f"{_figure_of(value)} {unit}")}</td></tr>'
            for name, value, unit in facts
        )
        for title, facts in groups.items()
        if facts
    )
    legend = " ".join(
        f'<span style="white-space:nowrap"><span style="color:{colour}">&#9632;</span> {escape(text)}</span>'
        for colour, text in _keys(layers)
    )
    parts, side = f"<table>{table}</table>", f"{_PIXELS // 2}px"
    if layers:
        address = _address_of(image_of(layers, manager.inputs.grid))
        picture = f'<img alt="The map" style="max-width:100%;max-height:{side}" src="{address}">'
        parts = f'<div style="max-width:{side}">{picture}<br><small>{legend}</small></div>{parts}'
    when = f"tick {container.tick:,}, {manager.inputs.clock.time(container.tick):%Y-%m-%d %H:%M}"
    return (
        f"<div><p><b>{escape(schema.model.__name__)}</b> at {when}, with seed {manager.inputs.seed}</p>"
        f'<div style="display:flex;flex-wrap:wrap;gap:16px;align-items:start">{parts}</div></div>'
    )


def as_figure(manager: SimulationManager, rows: Rows, names: Sequence[str]) -> Any:
    """A Plotly figure of the indicators with these `names`, from the `rows` of each tick.

    With no name, it has the map of `manager` and all of them. Raises UserError for a name that cannot be drawn.
    """
    from plotly import graph_objects, subplots

    known = {chart.indicators[0]: chart for chart in charts_of(manager.schema, None, None)}
    if unknown := [name for name in names if name not in known]:
        advice = did_you_mean(str(unknown[0]), known)
        raise UserError(f"The model has no indicator {unknown[0]!r:.60} that is a number or a histogram.{advice}")
    charts, layers = [known[name] for name in names or known], [] if names else _layers_of(manager)
    count, column = max(1, len(charts)), 1 + bool(layers and charts)
    specs: list[list[Any]] = [[{"rowspan": count} if row == 0 else None, {}][-column:] for row in range(count)]
    titles = [f"Tick {manager.container.tick:,}"] * bool(layers) + [escape(each.title, False) for each in charts]
    figure = subplots.make_subplots(count, column, specs=specs, subplot_titles=titles, horizontal_spacing=0.12)
    if layers:
        image, grid = image_of(layers, manager.inputs.grid), manager.inputs.grid
        place = {"x": grid.xmin, "y": grid.ymax, "sizex": grid.xmax - grid.xmin, "sizey": grid.ymax - grid.ymin}
        for colour, text in _keys(layers):
            figure.add_scatter(
                x=[None], y=[None], mode="markers", marker_color=colour, name=escape(text, False), row=1, col=1
            )
        figure.add_layout_image(source=_address_of(image), xref="x", yref="y", sizing="stretch", **place)
        figure.update_xaxes(range=[grid.xmin, grid.xmax], constrain="domain", showgrid=False, row=1, col=1)
        figure.update_yaxes(
            range=[grid.ymin, grid.ymax], constrain="domain", showgrid=False, scaleanchor="x", row=1, col=1
        )
    for row, chart in enumerate(charts, 1):
        name, colour = chart.indicators[0], CATEGORIES[0]
        if isinstance(latest := _latest(rows, name), Histogram):
            widths = np.diff(latest.edges)
            trace = graph_objects.Bar(x=latest.edges[:-1], y=latest.counts, width=widths, offset=0, marker_color=colour)
            figure.update_xaxes(title=escape(chart.unit, False), row=row, col=column)
        else:
            ticks = [tick for tick, each in enumerate(rows) if name in each]
            trace = graph_objects.Scatter(x=ticks, y=[rows[tick][name] for tick in ticks], line_color=colour)
            figure.update_xaxes(title="tick" * (row == len(charts)), row=row, col=column)
            figure.update_yaxes(title=escape(chart.unit, False), row=row, col=column)
        figure.add_trace(trace.update(name=name, showlegend=False), row=row, col=column)
    height, margin = max(440, _CHART_HEIGHT * count), {"l": 50, "r": 20, "t": 40, "b": 40}
    return figure.update_layout(template="plotly_white", height=height, margin=margin, legend_orientation="h")
