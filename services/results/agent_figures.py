"""The figures of panels that show a layer's agents at one stored tick."""

from __future__ import annotations

import bisect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import plotly.colors
import shapely

from deimos.projection import parse_crs
from life_engine.base.errors import UserError
from life_engine.results.reader import Results
from services.results import aggregates, drawing
from services.results.aggregates import Bins, Measure
from services.results.drawing import (
    Drawn,
    Figure,
    RunAtTick,
    axes,
    colour,
    date_of,
    figure,
    listed,
    moment,
    plain,
    sentence,
    trace,
    words,
)
from services.results.heat_cells import heat_cells
from services.results.indicators import time_of
from services.results.panels import Panel
from services.results.replicates import mean_of, replicates_at, replicates_note
from services.results.scanning import Floats, Selection
from services.results.zones import Zones

_SHADES = 48
_MAP_POINTS = 6000

Groups = Sequence[Sequence[Selection]]  # for each run, its own agents and then those of its replicates


def title_of(panel: Panel) -> str:
    """The default title of `panel`, made from its kind, layer and statistic."""
    layer, value = words(panel.layer or ""), words(panel.value or "")
    measured = {"count": layer, "sum": f"total {value} of {layer}", "mean": f"mean {value} of {layer}"}[panel.statistic]
    titles = {
        "map": "Map",
        "network": f"network of {layer}",
        "bars": f"{measured} by {words(panel.against or '')}",
        "histogram": f"{layer} by {value}",
        "scatter": f"{value} of {layer} against {words(panel.against or '')}",
        "heatmap": f"where the {layer} are" if panel.statistic == "count" else measured,
        "choropleth": f"{measured} by zone",
    }
    return sentence(titles[panel.kind])


def tick_shown(results: Results, layer: str, tick: int | None) -> int:
    """The last tick up to `tick` at which `results` store `layer`, or else the first. None gives the latest."""
    latest = results.stored_tick(layer)
    return last_up_to(results.manifest.stored_ticks(results.layer(layer)), latest, tick)


def last_up_to(ticks: list[int], latest: int, tick: int | None) -> int:
    """The last of the rising `ticks` up to `tick`, or else the first. None gives the `latest`."""
    return latest if tick is None else ticks[max(0, bisect.bisect_right(ticks, tick) - 1)]


def draw(panel: Panel, runs: Sequence[RunAtTick]) -> Drawn:
    """Draw the agents that `panel` selects in each of `runs`.

    The title is left empty. Raises UserError if the panel does not fit the results.
    """
    if panel.kind == "map":
        return Drawn(title="", note="An even sample of each layer", figures=[_map(run) for run in runs])
    layer, is_map = panel.layer or "", panel.kind in ("heatmap", "choropleth")
    groups = []
    for run in runs:  # a map of a run that is shown alone is its own, as the replay beside it is
        if panel.kind == "scatter" or (is_map and not run.is_compared):
            members = [(run.results, tick_shown(run.results, layer, run.tick))]
        else:
            members = replicates_at(run, lambda results, tick: tick_shown(results, layer, tick))
        groups.append([Selection.at(results, layer, tick, panel.where) for results, tick in members])
    agents = [group[0] for group in groups]
    notes = list(filter(None, [replicates_note(runs, list(map(len, groups)), has_interval=not is_map)]))
    notes += dict.fromkeys(moment(each.results, each.tick) for each in agents)
    figures = _KINDS[panel.kind](panel, runs, groups)
    if panel.kind == "scatter":
        total = aggregates.pairs(agents[0], panel.against or "", panel.value or "")[2]
        notes += [f"{aggregates.SCATTER_POINTS:,} of {total:,}"] * (total > aggregates.SCATTER_POINTS)
    return Drawn(title="", note=" · ".join(notes + [f"where {panel.where}"] * bool(panel.where)), figures=figures)


def _field_unit(agents: Selection, expression: str | None) -> str:
    return next((each.unit for each in agents.results.layer(agents.layer).fields if each.name == expression), "")


def _axis(agents: Selection, expression: str | None, unit: str = "") -> str:
    unit = unit or _field_unit(agents, expression)
    return words(expression or "")[:60] + (f" ({unit})" if unit else "")


def _unit(panel: Panel, agents: Selection) -> str:
    if panel.statistic == "count":
        return panel.unit or words(agents.layer)
    return panel.unit or _field_unit(agents, panel.value) or words(panel.value or "")[:40]


def _area_unit(results: Results) -> tuple[float, str]:
    """The unit in which areas are shown: its size in the scenario's coordinates, and its name."""
    if results.manifest.crs is None:
        return 1.0, "unit²"
    crs = parse_crs(results.manifest.crs)
    if crs.is_geographic or not crs.axis_info:
        return 1.0, "degree²"
    return (1000 / crs.axis_info[0].unit_conversion_factor) ** 2, "km²"


def _bar_name(key: object, *, is_text: bool) -> str:
    """An enum's member is written as words. What comes from a text field stays as it is."""
    if key is aggregates.OTHER_TEXTS:
        return "(all others)"
    if is_text and isinstance(key, str):
        return key or "(empty)"
    return f"{key:g}" if isinstance(key, float) else words(str(key)).lower()


def _bars(panel: Panel, runs: Sequence[RunAtTick], groups: Groups) -> list[Figure]:
    measure, agents = Measure(panel.statistic, panel.value), groups[0]
    tallies = [[aggregates.by_group(each, measure, panel.against or "") for each in group] for group in groups]
    keys = list(dict.fromkeys(key for group in tallies for found in group for key in found))
    is_text = agents[0].formula(panel.against or "").reads_text
    if is_text:
        keys.sort(key=lambda key: (key is aggregates.OTHER_TEXTS, isinstance(key, str), key))
    elif not any(isinstance(key, str) for key in keys):
        keys.sort()
    names = [plain(_bar_name(key, is_text=is_text)) for key in keys]
    missing = np.nan if panel.statistic == "mean" else 0.0
    traces = [
        drawing.bar_trace(run, names, mean_of(np.array([found.get(key, missing) for key in keys]) for found in group))
        for run, group in zip(runs, tallies, strict=True)
    ]
    layout = axes(_axis(agents[0], panel.against), _unit(panel, agents[0]), type="category")
    return [figure(traces, layout | {"showlegend": runs[0].is_compared})]


def _histogram(panel: Panel, runs: Sequence[RunAtTick], groups: Groups) -> list[Figure]:
    value, agents = panel.value or "", groups[0]
    bins = Bins.covering([aggregates.extent(each, value) for group in groups for each in group], panel.bins or 30)
    counts = [mean_of(aggregates.by_bin(each, value, bins) for each in group) for group in groups]
    traces = drawing.histogram_traces(runs, [(bins.edges, each) for each in counts])
    layout = axes(_axis(agents[0], value, panel.unit), words(agents[0].layer))
    return [figure(traces, layout | {"showlegend": runs[0].is_compared})]


def _scatter(panel: Panel, runs: Sequence[RunAtTick], groups: Groups) -> list[Figure]:
    agents = [group[0] for group in groups]
    traces, across, up = [], [], []
    for run, each in zip(runs, agents, strict=True):
        x, y, _ = aggregates.pairs(each, panel.against or "", panel.value or "")
        across.append(x)
        up.append(y)
        marker = {"color": colour(run.hue, 0.45), "size": 4}
        traces.append(trace("scatter", x=listed(x), y=listed(y), mode="markers", marker=marker, name=plain(run.label)))
    layout = axes(_axis(agents[0], panel.against), _axis(agents[0], panel.value, panel.unit))
    layout["xaxis"] |= drawing.steady_axis(across)
    layout["yaxis"] |= drawing.steady_axis(up)
    return [figure(traces, layout | {"showlegend": runs[0].is_compared})]


def _heatmap(panel: Panel, runs: Sequence[RunAtTick], groups: Groups) -> list[Figure]:
    measure, first, grids, extents = Measure(panel.statistic, panel.value), groups[0][0], [], []
    for group in groups:  # runs of one area get the same cells, so that they have a difference
        results = group[0].results
        grid = heat_cells(first if results.manifest.bounds == first.results.manifest.bounds else group[0], panel.bins)
        cells = mean_of(aggregates.by_cell(each, measure, grid) for each in group).mean
        grids.append(cells / (grid.cell_size**2 / _area_unit(results)[0]) if panel.per_area else cells)
        south, east = grid.ymax - grid.height * grid.cell_size, grid.xmin + grid.width * grid.cell_size
        extents.append((grid.xmin, south, east, grid.ymax))
    share = f"/{_area_unit(first.results)[1]}" if panel.per_area else " a cell" * (panel.statistic != "mean")
    return drawing.cell_figures(runs, grids, extents, _unit(panel, first) + share, is_sum=panel.statistic != "mean")


def _choropleth(panel: Panel, runs: Sequence[RunAtTick], groups: Groups) -> list[Figure]:
    measure, first = Measure(panel.statistic, panel.value), groups[0][0]
    zones, values = [each.run.zones(panel.zones or "") for each in runs], []
    for run, group, areas in zip(runs, groups, zones, strict=True):
        found = mean_of(aggregates.by_zone(each, measure, areas) for each in group).mean
        values.append(found / (shapely.area(areas.shapes) / _area_unit(run.results)[0]) if panel.per_area else found)
    unit = _unit(panel, first) + (f"/{_area_unit(first.results)[1]}" if panel.per_area else "")
    scale = drawing.shared_range(values)
    made = [
        figure(_zone_traces(areas, found, scale, drawing.RAMP, unit), drawing.map_axes(areas.bounds), run.caption)
        for run, areas, found in zip(runs, zones, values, strict=True)
    ]
    base, captions = zones[0], drawing.change_captions(runs)
    changes = {
        at: values[at] - values[0]
        for at, areas in enumerate(zones)
        if at in captions and areas.names == base.names and shapely.equals_exact(areas.shapes, base.shapes).all()
    }
    for at, change in changes.items():
        reach = drawing.difference_scale(list(changes.values()))["zmax"]
        traces = _zone_traces(base, change, (-reach, reach), drawing.DIFFERENCE_RAMP, unit)
        made.append(figure(traces, drawing.map_axes(base.bounds), captions[at]))
    return made


def _zone_traces(zones: Zones, values: Floats, scale: tuple[float, float], ramp: Any, unit: str) -> list[Any]:
    """Draw zones as filled outlines, because Plotly's own choropleth knows only degrees and fetches a world map."""
    west, south, east, north = zones.bounds
    drawn = shapely.orient_polygons(shapely.simplify(zones.shapes, max(east - west, north - south) / 1500))
    shades = np.where(np.isfinite(values), np.rint((values - scale[0]) / (scale[1] - scale[0]) * _SHADES), -1)
    traces = []
    for shade in np.unique(shades):
        rings = shapely.get_rings(shapely.get_parts(drawn[shades == shade]))
        x, y = np.concatenate([np.vstack([ring.coords, [np.nan, np.nan]]) for ring in rings]).T
        fill = plotly.colors.sample_colorscale(ramp, [shade / _SHADES])[0] if shade >= 0 else colour(5, 0.15)
        style = {"fill": "toself", "fillcolor": fill, "line": {"color": "rgba(255,255,255,0.7)", "width": 0.6}}
        traces.append(trace("scatter", x=listed(x), y=listed(y), mode="lines", hoverinfo="skip", **style))
    x, y = shapely.get_coordinates(shapely.point_on_surface(zones.shapes)).T
    shading = {"color": drawing.packed(values), "cmin": scale[0], "cmax": scale[1], "colorscale": ramp}
    labels = trace(
        "scatter",
        x=listed(x),
        y=listed(y),
        mode="markers",
        marker=shading | {"opacity": 0, "size": 24, "colorbar": drawing.colour_bar(unit)},
        text=[plain(name) for name in zones.names],
        customdata=listed(values),
        hovertemplate=f"%{{text}}: %{{customdata:,.4~g}} {plain(unit)}<extra></extra>",
    )
    return [*traces, labels]


def _map(run: RunAtTick) -> Figure:
    """A map for reports. The browser app draws this panel itself, from frames."""
    results, samples = run.results, []
    for layer in results.manifest.layers:
        if results.manifest.stored_ticks(layer):
            agents = Selection.at(results, layer.name, tick_shown(results, layer.name, run.tick))
            name = f"{words(layer.name)}, {date_of(time_of(results, agents.tick))}"
            samples.append((name, *aggregates.pairs(agents, "x", "y", _MAP_POINTS)))
    if not samples:
        raise UserError("No layer of agents is stored yet.")
    traces = [
        trace(
            "scatter",
            x=drawing.packed(x),
            y=drawing.packed(y),
            mode="markers",
            marker={"color": colour(number, 0.8), "size": 2 if total > _MAP_POINTS else 4},
            name=plain(f"{total:,} {name}"),
            hoverinfo="skip",
        )
        for number, (name, x, y, total) in enumerate(sorted(samples, key=lambda sample: sample[3]))
    ]
    legend = {"orientation": "h", "itemsizing": "constant", "y": 0}
    layout = drawing.map_axes(results.manifest.bounds) | {"showlegend": True, "legend": legend}
    return figure(traces[::-1], layout, run.caption)


_KINDS: dict[str, Callable[[Panel, Sequence[RunAtTick], Groups], list[Figure]]] = {
    "bars": _bars,
    "histogram": _histogram,
    "scatter": _scatter,
    "heatmap": _heatmap,
    "choropleth": _choropleth,
}
