"""Hides a part of a run's results. All readers go by the manifest, so what it does not name cannot be asked for."""

from __future__ import annotations

import copy
from collections.abc import Collection, Mapping

from life_engine.results.manifest import StoredField
from life_engine.results.reader import Results

POSITION = ("id", "x", "y")  # which every layer of agents keeps


def _with(results: Results, **changes: object) -> Results:
    changed = copy.copy(results)
    changed.manifest = results.manifest.model_copy(update=changes)
    return changed


def without_warnings(results: Results) -> Results:
    """`results` without the engine's remarks, which figures quote. They can name any field, agent or file."""
    return _with(results, warnings=[], notice="")


def narrowed(results: Results, fields: Mapping[str, Collection[str]], indicators: Collection[str]) -> Results:
    """`results` with only the layers in `fields`, each with the fields named there, and only these `indicators`."""

    def kept(stored: list[StoredField], wanted: Collection[str]) -> dict[str, object]:
        return {"fields": [each for each in stored if each.name in wanted]}

    manifest = results.manifest
    layers = [each for each in manifest.layers if each.name in fields]
    links = [each for each in manifest.links if each.name in fields]
    return _with(
        results,
        layers=[each.model_copy(update=kept(each.fields, (*POSITION, *fields[each.name]))) for each in layers],
        links=[each.model_copy(update=kept(each.fields, fields[each.name])) for each in links],
        indicators=[each for each in manifest.indicators if each.name in indicators],
        rasters=[each for each in manifest.rasters if each.name in indicators],
    )
