"""What a network panel shows: the figures of the whole network, its degree distribution, and a part of it to draw."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from pydantic import BaseModel, Field

from deimos.records import Record
from life_engine.base.errors import UserError, did_you_mean
from life_engine.results.link_reader import LinkReader
from services.results.agent_figures import last_up_to, tick_shown
from services.results.drawing import (
    GREY,
    RAMP,
    Drawn,
    Figure,
    RunAtTick,
    Trace,
    axes,
    colour,
    colour_bar,
    figure,
    listed,
    moment,
    plain,
    trace,
    words,
)
from services.results.networks import NetworkFigures, measure
from services.results.panels import Panel, Text
from services.results.scanning import Floats, Ids, Selection, decoded, places_in, require_fields

_LAYOUT_STEPS = 60
_MOST_BARS = 80  # more would be too thin to see
_MOST_NAMED = 12  # colours in a report's legend


class NetworkQuery(Record):
    """Which state of a network to draw, and what colours its nodes."""

    tick: int | None = Field(None, ge=0, lt=2**53, description="The last state up to it. Left out: the latest")
    colour: Text | None = Field(None, description="A field of the agents")


class Network(BaseModel):
    """A network's figures, and the whole of it or a connected sample. The nodes' lists have one order."""

    tick: int = Field(description="At which both the links and their agents were stored")
    figures: NetworkFigures
    layers: list[str] = Field(description="Each node's layer of agents")
    ids: list[int] = Field(description="Each node's agent")
    links: list[tuple[int, int]] = Field(description="All between these nodes, as the places of their tail and head")
    values: list[bool | float | str | None] = Field(description="Each node's `colour`, from its last stored state")
    members: list[str] = Field(description="All members of `colour` if it is an enum, or the texts among the values")
    smaller_layers: int = Field(description="How many layers have fewer agents than the tails'. Colours go by that")


def network_tick(links: LinkReader, tick: int | None) -> int:
    """The last tick up to `tick` at which `links` and their agents were stored, or the first. None gives the latest."""
    return last_up_to(links.ticks_with_agents(), links.tick_with_agents(), tick)


def _colours(links: LinkReader, query: NetworkQuery, layers: Ids, ids: Ids) -> tuple[list[object], list[str]]:
    """Each node's value, or None if its agent has no such field, and the names that a value can have."""
    values: list[object] = [None] * len(ids)
    members: dict[str, None] = {}
    if not (name := query.colour):
        return values, []
    results = links.results
    kinds = [{each.name: each.type for each in results.layer(layer).fields} for layer in links.agent_layers]
    if not any(name in each for each in kinds):
        advice = did_you_mean(name, [field for each in kinds for field in each])
        raise UserError(f'The agents of "{links.stored.name}" have no stored field "{name}".{advice}')
    for number, layer in enumerate(links.agent_layers):
        if name not in kinds[number]:
            continue
        require_fields(results, layer, [name])
        own = np.flatnonzero(layers == number)
        place_of = places_in(ids[own])
        for rows in Selection.at(results, layer, tick_shown(results, layer, query.tick)).batches(["id", name]):
            places = place_of(rows["id"].to_numpy())
            found = decoded(rows[name].filter(places >= 0)).to_pylist()
            if pa.types.is_dictionary(rows[name].type):
                is_enum = kinds[number][name] == "enum"
                members |= dict.fromkeys(rows[name].dictionary.to_pylist() if is_enum else sorted(found))
            for place, value in zip(own[places[places >= 0]], found, strict=True):
                values[place] = None if isinstance(value, float) and not math.isfinite(value) else value
    return values, list(members)


def network(links: LinkReader, query: NetworkQuery) -> Network:
    """The network of `links` as `query` asks for it. Raises UserError if it is not stored yet, or the field is not."""
    found = measure(links, tick := network_tick(links, query.tick))
    values, members = _colours(links, query, found.layers, found.ids)
    results = links.results
    names = [layer.name for layer in results.manifest.layers if results.manifest.stored_ticks(layer)]
    sizes = {name: Selection.at(results, name, tick_shown(results, name, query.tick)).stored_rows() for name in names}
    return Network.model_validate(
        {
            "tick": tick,
            "figures": found.figures,
            "layers": [links.agent_layers[each] for each in found.layers],
            "ids": found.ids.tolist(),
            "links": found.links.tolist(),
            "values": values,
            "members": members,
            "smaller_layers": sum(size < sizes[links.stored.tails] for size in sizes.values()),
        }
    )


def _facts(figures: NetworkFigures) -> str:
    return (
        f"agents: {figures.agents:,}, links: {figures.links:,}, mean degree: {figures.mean_degree:.3g}, "
        f"pieces: {figures.pieces:,}, largest piece: {figures.largest_piece:,}"
    )


def draw(panel: Panel, runs: Sequence[RunAtTick]) -> Drawn:
    """The degree distributions of the network that `panel` names in each of `runs`, with their figures as the note."""
    traces, notes = [], []
    for run in runs:
        links = LinkReader(run.results, panel.layer or "")
        found = measure(links, tick := network_tick(links, run.tick))
        notes.append(f"{run.caption or moment(run.results, tick)} · {_facts(found.figures)}")
        highest = max(each.degrees.max(initial=0) for each in found.distributions)
        for number, each in enumerate(found.distributions):
            kept = each.degrees >= panel.log  # a logarithmic axis has no 0
            style = {"color": colour(run.hue if run.is_compared else number, 0.85)}
            points = {"x": listed(each.degrees[kept]), "y": listed(each.counts[kept])}
            name = plain(", ".join(filter(None, (run.caption, words(each.name)))))
            shared = {"name": name, "hovertemplate": "Degree %{x:,}: %{y:,}<extra></extra>", **points}
            if panel.log or run.is_compared or highest > _MOST_BARS:
                marker = style | {"size": 6, "symbol": "circle-open" if number else "circle"}
                traces.append(trace("scatter", mode="markers", marker=marker, **shared))
            else:
                traces.append(trace("bar", marker=style, width=0.85 / len(found.distributions), **shared))
    layout = axes("degree", "agents")
    for axis in layout.values():
        axis |= (
            {"type": "log", "minorloglabels": "complete"} if panel.log else {"type": "linear", "rangemode": "tozero"}
        )
        axis["uirevision"] = axis["type"]  # a range that was zoomed to means nothing on the other kind of axis
    return Drawn(title="", note="; ".join(notes), figures=[figure(traces, layout | {"showlegend": len(traces) > 1})])


def _layout(count: int, pairs: Ids) -> Floats:
    """Places for the nodes whose distances are close to those along the links, by stress majorisation."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import shortest_path
    from scipy.spatial.distance import cdist

    hops = shortest_path(coo_array((np.ones(len(pairs)), pairs.T), (count, count)).tocsr(), "D", False, unweighted=True)
    is_joined = np.isfinite(hops)
    hops[~is_joined] = max(hops[is_joined].max(initial=0) + 1, math.sqrt(count) / 4)
    weights = np.divide(1, hops**2, out=np.zeros_like(hops), where=hops > 0)
    inverse = np.linalg.inv(np.diag(weights.sum(axis=1)) - weights + 1)
    places = hops[:, [0, int(hops[0].argmax())]] + np.random.default_rng(0).normal(size=(count, 2))
    for _ in range(_LAYOUT_STEPS):
        pulls = weights * hops / cdist(places, places).clip(min=1e-9)
        places = inverse @ (pulls.sum(axis=1)[:, None] * places - pulls @ places)
    return np.asarray(places)


def _node_traces(found: Network, places: Floats, field: str) -> list[Trace]:
    def dots(chosen: Floats, marker: Trace, **more: object) -> Trace:
        x, y = listed(chosen.T)
        return trace("scatter", x=x, y=y, mode="markers", marker=marker | {"size": 6}, hoverinfo="skip", **more)

    if field and not found.members and not any(isinstance(each, bool) for each in found.values):
        shading: Trace = {"color": found.values, "colorscale": RAMP, "colorbar": colour_bar(words(field))}
        return [dots(places, shading, showlegend=False)]
    texts = [("yes" if each else "no") if isinstance(each, bool) else each for each in found.values]
    groups, names = (
        (np.array(texts, object), found.members or ["no", "yes"])
        if field
        else (np.array(found.layers), sorted({*found.layers}))
    )
    traces = [
        dots(places[groups == name], {"color": colour(number)}, name=plain(name or "(empty)"))
        for number, name in enumerate(names[:_MOST_NAMED])
    ]
    rest = [each not in names[:_MOST_NAMED] for each in groups]
    return traces + [dots(places[rest], {"color": GREY}, name="(all others)")] * any(rest)


def picture(panel: Panel, run: RunAtTick) -> Figure:
    """The network that `panel` names in `run`, drawn for a report. The browser app lays it out itself."""
    found = network(LinkReader(run.results, panel.layer or ""), NetworkQuery(tick=run.tick, colour=panel.colour))
    pairs = np.array(found.links, np.int64).reshape(-1, 2)
    places = _layout(len(found.ids), pairs).round(3) if found.ids else np.empty((0, 2))
    x, y = listed(np.concatenate([places[pairs], np.full((len(pairs), 1, 2), np.nan)], axis=1).reshape(-1, 2).T)
    line = {"color": colour(5, 0.35), "width": 0.6}
    lines = trace("scatter", x=x, y=y, mode="lines", line=line, hoverinfo="skip", showlegend=False)
    layout = {"xaxis": {"visible": False}, "yaxis": {"visible": False, "scaleanchor": "x"}, "showlegend": True}
    sample = f"A sample: {len(found.ids):,} of {found.figures.agents:,} agents" * (
        len(found.ids) < found.figures.agents
    )
    label = " · ".join(filter(None, (run.caption, sample)))
    return figure([lines, *_node_traces(found, places, panel.colour or "")], layout, label)
