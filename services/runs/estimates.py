"""Estimates how much a plan's run will store, before it is started."""

from __future__ import annotations

from pydantic import BaseModel, Field

from life_engine.results.manifest import default_every
from services.datasets.sharing import usable_dataset
from services.plans.simconfigs import Recipe, recipe_of
from services.platform import Caller
from services.projects import access
from services.runs.folders import free_disk_mb
from services.runs.starting import interface_of
from services.tables.plans import SimConfig, SimulationPlan
from shuttle.simconfig import Output

_ALWAYS = ("id", "x", "y")


class LayerEstimate(BaseModel):
    """What one layer of agents will store, if its state is stored once in `every` ticks."""

    name: str
    agents: int = Field(description="At the start, with every row of its dataset counted")
    every: int
    stored_ticks: int
    bytes: int


class Estimate(BaseModel):
    """The disk space that a run will need, and the space that is free.

    It assumes that populations keep their size. It counts bytes before compression, and before constant fields are
    stored only once.
    """

    ticks: int
    layers: list[LayerEstimate]
    checkpoint_bytes: int
    bytes: int
    free_bytes: int


def _agents(caller: Caller, project_id: str, recipe: Recipe, layer: str) -> int:
    if (mapped := recipe.mapping.layers.get(layer)) is None:
        return 0
    if mapped.count is not None or mapped.source not in recipe.datasets:
        return mapped.count or 0
    return int(usable_dataset(caller, recipe.datasets[mapped.source].id, project_id).content.get("rows") or 0)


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
        agents, widths = _agents(caller, plan.project_id, recipe, layer.name), layer.stored_bytes
        wanted = recipe.mapping.output.get(layer.name, Output())
        every = default_every(ticks, agents) if wanted.every is None else wanted.every
        stored = -(-ticks // every) + 1 if every else 1
        kept = widths if wanted.fields is None else (*_ALWAYS, *wanted.fields)
        size = agents * stored * sum(width for name, width in widths.items() if name in kept)
        layers.append(LayerEstimate(name=layer.name, agents=agents, every=every, stored_ticks=stored, bytes=size))
        state += agents * sum(widths.values())
    total = sum(layer.bytes for layer in layers) + state + 8 * (ticks + 1) * (2 + len(interface.indicators))
    free = free_disk_mb(caller.platform.files.root) << 20
    return Estimate(ticks=ticks, layers=layers, checkpoint_bytes=state, bytes=total, free_bytes=free)
