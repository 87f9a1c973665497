"""Applies a mapping to a compilation, which gives the inputs of an engine, or a review of what it would give.

`interface` is what the model publishes, `compilation` holds the datasets, and `mapping` says which fills what.
"""

from __future__ import annotations

import sys
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from deimos.compilation import Compilation
from deimos.content import Floats
from deimos.description import PREVIEW_ROWS, Cell, as_cell
from deimos.findings import Report
from life_engine.base.inputs import BLOCK_ROWS, Edges, GridStack, Inputs, LayerData, LayerOutput, Links, Rows
from shuttle.agents import MappedAgents
from shuttle.completeness import check_complete
from shuttle.completeness import unmapped as unmapped
from shuttle.data_layers import Data, data_layer
from shuttle.gaps import warn_of_gaps
from shuttle.interface import ModelInterface, PublishedLayer
from shuttle.links.layers import MappedLinks, mapped_links
from shuttle.polygons import polygons_of
from shuttle.problems import MappingProblem, Problems
from shuttle.rows import LayerTask
from shuttle.simconfig import Mapping
from shuttle.values import parameter_value, with_text_codes

REVIEWED_AGENTS = 16 * BLOCK_ROWS


class LayerPreview(Report):
    """How many agents a layer starts with, and the first of them."""

    count: int
    checked: int  # how many of the agents were made and checked
    rows: list[dict[str, Cell]]  # the first agents, exactly as a run with this seed starts them


class LinksPreview(Report):
    """How many links a layer starts with, and the first of them, by the ids of their agents."""

    count: int | None  # None where only making them all would tell, and there are too many agents for a review
    mean_degree: float | None  # of the agents at which they begin
    checked: int  # how many of the links were made and checked
    rows: list[dict[str, Cell]]


class RowsKept(Report):
    """How many of a dataset's rows a layer's `where` keeps."""

    kept: int
    total: int


class Review(Report):
    """The errors and warnings of a mapping, and a preview of its agents and links. It is `ok` if it has no errors."""

    ok: bool
    problems: list[MappingProblem]
    layers: dict[str, LayerPreview] = {}
    rows: dict[str, RowsKept] = {}  # of the layers that choose among their dataset's rows
    links: dict[str, LinksPreview] = {}


@dataclass
class _Layers:
    """What the mapped layers start with, by name."""

    agents: dict[str, MappedAgents]
    polygons: dict[str, NDArray[np.object_]]
    data: dict[str, Data]
    links: dict[str, MappedLinks]


def _layers(
    interface: ModelInterface,
    mapping: Mapping,
    compilation: Compilation,
    problems: Problems,
    *,
    count_gaps: bool,
    is_review: bool = False,
) -> _Layers:
    check_complete(interface, mapping, problems)
    made = _Layers({}, {}, {}, {})
    gridded: list[tuple[LayerTask, Floats | GridStack]] = []
    for layer in sorted(interface.layers, key=lambda each: each.kind == "links"):  # links need their agents
        if (given := mapping.layers.get(layer.name)) is None:
            continue
        task = LayerTask(layer, given, compilation, mapping.seed, problems, mapping.portable)
        if layer.kind == "links":
            if (links := mapped_links(task, made.agents, is_review=is_review)) is not None:
                made.links[layer.name] = links
        elif layer.kind == "agents":
            _add_agents(task, made)
        elif given.source is not None and (data := data_layer(task)) is not None:
            made.data[layer.name] = data
            gridded += [(task, data)] if isinstance(data, np.ndarray | GridStack) else []
    for task, cells in gridded if count_gaps else ():
        warn_of_gaps(task, cells, made.agents)
    return made


def _add_agents(task: LayerTask, made: _Layers) -> None:
    table = None if task.given.source is None else task.rows()
    if table is not None or (task.given.source is None and task.given.count is not None):
        made.agents[task.layer.name] = MappedAgents(task, table, made.agents)
    if table is not None and task.layer.has_polygons:
        with task.problems.at(task.key("from")):
            made.polygons[task.layer.name] = polygons_of(table)


def map_inputs(interface: ModelInterface, mapping: Mapping, compilation: Compilation, *, warn: bool = False) -> Inputs:
    """Return the inputs of a run. Raise `UserError` with a line for each thing that is unmapped or wrong.

    Only the first block of each layer's agents is checked here. The others are checked when they are made.
    With `warn`, the mapping's warnings are printed on standard error, and go with the inputs into the results.
    """
    made = _layers(interface, mapping, compilation, problems := Problems(), count_gaps=warn)
    data: dict[str, LayerData] = {**made.data, **{name: each.links for name, each in made.links.items()}}
    for source in made.agents.values():
        source.make(0, min(source.count, BLOCK_ROWS), problems)
    problems.raise_errors()
    for warning in problems.found if warn else ():
        print(f"Warning: {warning}", file=sys.stderr, flush=True)
    scenario, fields = compilation.manifest.scenario, {field.name: field for field in interface.parameters}
    return Inputs(
        grid=compilation.manifest.grid,
        clock=scenario.clock,
        seed=mapping.seed,
        crs=scenario.crs,
        mask=compilation.mask(),
        parameters={name: parameter_value(value, fields[name]) for name, value in mapping.parameters.items()},
        agents=made.agents,
        polygons=made.polygons,
        data={
            name: replace(each, columns=with_text_codes(each.columns)) if isinstance(each, Edges | Links) else each
            for name, each in data.items()
        },
        output={
            name: LayerOutput(each.every, None if each.fields is None else tuple(each.fields))
            for name, each in mapping.output.items()
        },
        compilation=compilation.manifest.hash,
        warnings=tuple((each.key, each.message) for each in problems.found if warn),
    )


def review(
    interface: ModelInterface, mapping: Mapping, compilation: Compilation, most_agents: int = REVIEWED_AGENTS
) -> Review:
    """Return all errors and warnings, and each layer's first agents or links.

    It checks whole blocks of each layer's agents, until it has checked `most_agents` of them.
    """
    made = _layers(interface, mapping, compilation, problems := Problems(), count_gaps=True, is_review=True)
    previews, rows = {}, {}
    for layer in interface.layers:
        given = mapping.layers.get(layer.name)
        if given and given.source and given.where is not None:
            task = LayerTask(layer, given, compilation, mapping.seed, Problems(), mapping.portable)
            if (table := task.rows()) is not None and not task.problems.errors:
                total = compilation.table(given.source).places.num_rows
                rows[layer.name] = RowsKept(kept=table.places.num_rows, total=total)
        if source := made.agents.get(layer.name):
            first = source.make(0, checked := min(source.count, BLOCK_ROWS), problems)
            while checked < min(source.count, most_agents):
                source.make(checked, checked := min(source.count, checked + BLOCK_ROWS), problems)
            previews[layer.name] = LayerPreview(count=source.count, checked=checked, rows=_first_rows(first, layer))
    links = {each.name: _preview(made.links[each.name], each) for each in interface.layers if each.name in made.links}
    return Review(ok=not problems.errors, problems=problems.found, layers=previews, rows=rows, links=links)


def _preview(mapped: MappedLinks, layer: PublishedLayer) -> LinksPreview:
    links = mapped.links
    assert isinstance(links, Links)  # a review makes only the first
    rows = _first_rows({"tail": links.tails, "head": links.heads, **links.columns}, layer)
    return LinksPreview(count=mapped.count, mean_degree=mapped.mean_degree, checked=len(links.tails), rows=rows)


def _first_rows(block: Rows, layer: PublishedLayer) -> list[dict[str, Cell]]:
    columns = {name: values[:PREVIEW_ROWS].tolist() for name, values in block.items()}
    for field in layer.fields:
        if field.choices and field.name in columns:
            columns[field.name] = [field.choices[number] for number in columns[field.name]]
    return [dict(zip(columns, map(as_cell, row), strict=True)) for row in zip(*columns.values(), strict=True)]
