"""Decides what a run stores, before it writes anything."""

from __future__ import annotations

from collections.abc import Collection, Mapping

from life_engine.base.errors import UserError, did_you_mean
from life_engine.base.indicators import Cells, Histogram
from life_engine.base.inputs import Inputs
from life_engine.base.schema import ModelSchema
from life_engine.distribution.cluster import Cluster
from life_engine.results.link_states import plan_links
from life_engine.results.manifest import Manifest, RunWarning, StoredIndicator
from life_engine.results.rasters import plan_raster
from life_engine.results.snapshots import plan_layer
from life_engine.storage.table import Table


def empty_manifest(inputs: Inputs, ranks: int, first_tick: int = 0) -> Manifest:
    """The manifest, with no layer or indicator yet, of a run of `inputs` on so many `ranks` from `first_tick` on."""
    return Manifest(
        seed=inputs.seed,
        ranks=ranks,
        crs=inputs.crs,
        bounds=inputs.grid.bounds,
        start=inputs.clock.start,
        end=inputs.clock.time(inputs.clock.ticks),
        ticks=inputs.clock.ticks,
        first_tick=first_tick,
        tick=first_tick,
        layers=[],
        indicators=[],
        warnings=[
            RunWarning(code="mapping", name=key, message=f"{key}: {message}") for key, message in inputs.warnings
        ],
        compilation=inputs.compilation,
    )


def plan_results(
    schema: ModelSchema,
    inputs: Inputs,
    written: Mapping[Table, Collection[str]],
    cluster: Cluster,
    first_tick: int,
    links: Mapping[str, int] | None = None,
) -> Manifest:
    """The manifest of a model's run that has not written yet. Collective.

    Args:
        schema: The model.
        inputs: The run's scenario, and what its SimConfig says to store.
        written: For each layer's table, the fields that can change during the run. The others are stored once.
        cluster: The run's ranks.
        first_tick: 0, or the tick from which a fork starts.
        links: The number of links in each layer of them that is to be stored.
    """
    links = links or {}
    names = [*(table.layer.name for table in written), *links, *(each.name for each in schema.rasters)]
    if unknown := sorted(inputs.output.keys() - names):
        advice = did_you_mean(unknown[0], names)
        raise UserError(
            f'The output names "{unknown[0]}", which is not a layer of agents or links, or a raster.{advice}'
        )
    manifest = empty_manifest(inputs, cluster.size, first_tick)
    manifest.layers = [
        plan_layer(table, cluster.total(table.real), inputs, fields) for table, fields in written.items()
    ]
    every = {layer.name: layer.every for layer in manifest.layers}
    manifest.links = [plan_links(e, links[e.name], inputs, every) for e in schema.link_layers if e.name in links]
    manifest.wraps = schema.wraps
    manifest.indicators = [
        StoredIndicator(
            name=each.name,
            histogram=each.result is Histogram,
            grid=each.result is Cells,
            unit=each.unit,
            description=each.description,
        )
        for each in schema.indicators
    ]
    manifest.rasters = [
        plan_raster(each.name, each.unit, each.description, each.every, inputs) for each in schema.rasters
    ]
    return manifest
