"""A run's results, for those who may see them, from its first chunk on."""

from __future__ import annotations

from collections.abc import Iterator

from pydantic import BaseModel

from deimos.scenario import Bounds
from life_engine.results.manifest import StoredField, StoredIndicator
from life_engine.results.reader import Results, read_manifest
from services.errors import Conflict
from services.platform import Caller
from services.projects import access
from services.runs.folders import RESULTS
from services.runs.tables import SimulationRun


class LayerContents(BaseModel):
    name: str
    fields: list[StoredField]
    ticks: list[int]


class Contents(BaseModel):
    tick: int
    crs: str | None
    bounds: Bounds
    layers: list[LayerContents]
    indicators: list[StoredIndicator]


def results_of(caller: Caller, run_id: str) -> Results:
    folder = caller.platform.files.run(access.one(caller, SimulationRun, run_id).id) / RESULTS
    if folder.is_symlink() or read_manifest(folder) is None:
        raise Conflict("The run has no results yet.")
    return Results(folder)


def contents(caller: Caller, run_id: str) -> Contents:
    manifest = results_of(caller, run_id).manifest
    layers = [LayerContents(name=e.name, fields=e.fields, ticks=manifest.stored_ticks(e)) for e in manifest.layers]
    return Contents(
        tick=manifest.tick, crs=manifest.crs, bounds=manifest.bounds, layers=layers, indicators=manifest.indicators
    )


def indicators_csv(caller: Caller, run_id: str) -> bytes:
    return results_of(caller, run_id).indicators_csv()


def agents_csv(caller: Caller, run_id: str, layer: str, tick: int | None) -> Iterator[bytes]:
    results = results_of(caller, run_id)
    return results.agents_csv(layer, [results.stored_tick(layer, tick)])
