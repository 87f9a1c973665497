"""Estimates how much a plan's run will store, before it is started."""

from __future__ import annotations

import contextlib
import math

from pydantic import BaseModel, Field

from life_engine import link_generators
from life_engine.base.errors import UserError
from life_engine.results.manifest import default_every, default_links_every
from services.datasets.sharing import usable_dataset
from services.plans.simconfigs import Recipe, recipe_of
from services.platform import Caller
from services.projects import access
from services.runs.folders import free_disk_mb
from services.runs.starting import interface_of
from services.tables.plans import SimConfig, SimulationPlan
from shuttle.interface import PublishedLayer
from shuttle.simconfig import LayerMapping, Output

_ALWAYS = ("id", "x", "y")
_END_BYTES, _CHECKPOINT_END_BYTES = 4, 16  # of a link's two ids. Results store the steps between them


class LayerEstimate(BaseModel):
    """What one layer of agents will store, if its state is stored once in `every` ticks."""

    name: str
    agents: int = Field(description="At the start, with every row of its dataset counted")
    every: int
    stored_ticks: int
    bytes: int


class LinksEstimate(BaseModel):
    """What one layer of links will store at most: that is, if they change between any two stored ticks."""

    name: str
    links: int | None = Field(description="At the start. Null if only the run can tell, as when the model makes them")
    every: int | None = Field(description="Null if it depends on the number of links, and that is not known")
    stored_ticks: int | None
    bytes: int | None


class Estimate(BaseModel):
    """The disk space that a run will need, and the space that is free.

    It assumes that populations keep their size. It counts bytes before compression, and before constant fields are
    stored only once.
    """

    ticks: int
    layers: list[LayerEstimate]
    links: list[LinksEstimate]
    checkpoint_bytes: int
    bytes: int
    free_bytes: int


def _rows(caller: Caller, project_id: str, recipe: Recipe, layer: str) -> int:
    if (mapped := recipe.mapping.layers.get(layer)) is None:
        return 0
    if mapped.count is not None or mapped.source not in recipe.datasets:
        return mapped.count or 0
    return int(usable_dataset(caller, recipe.datasets[mapped.source].id, project_id).content.get("rows") or 0)


def _stored_ticks(ticks: int, every: int) -> int:
    return -(-ticks // every) + 1 if every else 1


def _link_widths(layer: PublishedLayer) -> dict[str, int]:
    return {each.name: 8 for each in layer.fields} | layer.stored_bytes


def _generated(layer: PublishedLayer, given: LayerMapping | None, tails: int, heads: int) -> int:
    """The most links that the layer's generator makes. It is 0 if there is none, or if that depends on the data."""
    others = None if layer.tail_layer == layer.head_layer else heads
    given = given or LayerMapping()
    neighbours = given.neighbours or 0
    with contextlib.suppress(UserError):  # SHUTTLE reports settings that are wrong
        match given.generator:
            case "random":
                return link_generators.count_random(
                    tails, given.mean_degree or 0, heads=others, directed=layer.directed
                )
            case "small_world":
                return link_generators.count_small_world(tails, neighbours, directed=layer.directed)
            case "preferential_attachment":
                return link_generators.count_preferential_attachment(tails, neighbours)
            case "nearest":
                return link_generators.count_nearest(tails, neighbours, heads=others)
    return 0


def _of_links(layer: PublishedLayer, count: int | None, recipe: Recipe, agents_every: int) -> LinksEstimate:
    wanted, ticks = recipe.mapping.output.get(layer.name, Output()), recipe.scenario.clock.ticks
    every = wanted.every
    if every is None and count is not None:
        every = default_links_every(ticks, count, agents_every)
    stored = None if every is None else _stored_ticks(ticks, every)
    kept = (width for name, width in _link_widths(layer).items() if wanted.fields is None or name in wanted.fields)
    size = count * stored * (_END_BYTES + sum(kept)) if count and stored else None
    return LinksEstimate(name=layer.name, links=count, every=every, stored_ticks=stored, bytes=size)


def estimate(caller: Caller, plan_id: str) -> Estimate:
    """The space that a run of the plan `plan_id` would need, with one checkpoint. `caller` must see the plan.

    Raises Conflict if the model has not passed its check.
    """
    plan = access.one(caller, SimulationPlan, plan_id)
    recipe = recipe_of(caller, caller.session.get_one(SimConfig, plan.simconfig_id))
    interface, ticks = interface_of(caller, recipe), recipe.scenario.clock.ticks
    layers, state = [], 0
    for layer in interface.layers:
        if layer.kind != "agents":
            continue
        agents, widths = _rows(caller, plan.project_id, recipe, layer.name), layer.stored_bytes
        wanted = recipe.mapping.output.get(layer.name, Output())
        every = default_every(ticks, agents) if wanted.every is None else wanted.every
        stored = _stored_ticks(ticks, every)
        kept = widths if wanted.fields is None else (*_ALWAYS, *wanted.fields)
        size = agents * stored * sum(width for name, width in widths.items() if name in kept)
        layers.append(LayerEstimate(name=layer.name, agents=agents, every=every, stored_ticks=stored, bytes=size))
        state += agents * sum(widths.values())
    links = []
    for layer in interface.layers:
        if layer.kind == "links" and interface.kind != "coupled":  # which stores no links
            tails, heads = (next(e for e in layers if e.name == name) for name in (layer.tail_layer, layer.head_layer))
            generated = _generated(layer, recipe.mapping.layers.get(layer.name), tails.agents, heads.agents)
            count = generated or _rows(caller, plan.project_id, recipe, layer.name) or None
            links.append(_of_links(layer, count, recipe, math.lcm(tails.every, heads.every)))
            state += (count or 0) * (_CHECKPOINT_END_BYTES + sum(_link_widths(layer).values()))
    total = (
        sum(each.bytes for each in layers)
        + sum(each.bytes or 0 for each in links)
        + state
        + 8 * (ticks + 1) * (2 + len(interface.indicators))
    )
    free = free_disk_mb(caller.platform.files.root) << 20
    return Estimate(ticks=ticks, layers=layers, links=links, checkpoint_bytes=state, bytes=total, free_bytes=free)
