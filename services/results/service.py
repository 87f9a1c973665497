"""Opens a run's results, which can be read from its first chunk on.

`caller` is the user who asks, and `run_id` names a run that they must be allowed to see.
"""

from __future__ import annotations

import math
from dataclasses import replace
from pathlib import Path

from pydantic import BaseModel, Field

from deimos.scenario import Bounds
from life_engine.base.errors import UserError
from life_engine.base.scenario import Clock
from life_engine.results.link_reader import LinkReader
from life_engine.results.manifest import StoredField, StoredIndicator
from life_engine.results.reader import Results
from life_engine.results.records import read_manifest
from services.downloads import names
from services.downloads.formats import Export, export
from services.errors import Conflict
from services.files import Files
from services.plans.simconfigs import Recipe
from services.platform import Caller
from services.projects import access
from services.results.scanning import DAMAGED
from services.results.search import ExportedSearch, Search, Searcher
from services.runs.folders import RESULTS
from services.tables.runs import SimulationRun


class LayerContents(BaseModel):
    """The fields that are stored of a layer of agents, and the ticks at which they are."""

    name: str
    fields: list[StoredField]
    ticks: list[int]
    polygons: int = Field(0, description="The agents with lower ids than this have a polygon each")


class LinkContents(BaseModel):
    """The fields that are stored of a layer of links, the layers that it joins, and the ticks at which it is stored."""

    name: str
    tails: str
    heads: str
    directed: bool
    fields: list[StoredField]
    ticks: list[int]


class RasterContents(BaseModel):
    """The ticks at which a raster is stored with all its cells."""

    name: str
    ticks: list[int]


class Contents(BaseModel):
    """What a run has stored so far, from `first_tick` to `tick`."""

    first_tick: int
    tick: int
    crs: str | None
    bounds: Bounds
    clock: Clock
    layers: list[LayerContents]
    links: list[LinkContents]
    indicators: list[StoredIndicator]
    rasters: list[RasterContents]  # the grids among the indicators that are stored with all their cells
    notice: str = ""  # why only one of the run's processes works, if so


def open_results(folder: Path) -> Results:
    """The results in `folder`. Raises UserError if the manifest is impossible, as with bounds that have no area."""
    results = Results(folder)
    manifest = results.manifest
    west, south, east, north = manifest.bounds
    sound = 0 < east - west < math.inf and 0 < north - south < math.inf and 0 <= manifest.tick <= manifest.ticks < 2**53
    if not sound or manifest.start.tzinfo or manifest.end.tzinfo:
        raise UserError(DAMAGED)
    return results


def results_if_any(files: Files, run: SimulationRun) -> Results | None:
    """The results of `run` among `files`, or None before its first chunk. It checks no rights.

    Raises UserError if they are damaged.
    """
    folder = files.run(run.id) / RESULTS
    if folder.is_symlink() or read_manifest(folder) is None:
        return None
    results = open_results(folder)
    if results.manifest.ticks > run.ticks:
        raise UserError(DAMAGED)
    return results


def results_of(caller: Caller, run_id: str) -> Results:
    """The run's results. Raises Conflict if it has none."""
    run = access.one(caller, SimulationRun, run_id)
    if (results := results_if_any(caller.platform.files, run)) is None:
        raise Conflict(f"Run {run.number} has no results{'' if run.ended_at else ' yet'}.")
    return results


def links_of(caller: Caller, run_id: str, layer: str) -> LinkReader:
    """The run's `layer` of links. Raises Conflict if it has no results, and UserError if they have no such layer."""
    return LinkReader(results_of(caller, run_id), layer)


def recipe_of_run(caller: Caller, run_id: str) -> Recipe:
    """The recipe that the run was started with, whatever has happened to its plan since."""
    return Recipe.model_validate(access.one(caller, SimulationRun, run_id).recipe)


def contents(caller: Caller, run_id: str) -> Contents | None:
    """What the run has stored so far, or None until its first chunk is complete."""
    if (results := results_if_any(caller.platform.files, access.one(caller, SimulationRun, run_id))) is None:
        return None
    return contents_of(results, recipe_of_run(caller, run_id).scenario.clock)


def contents_of(results: Results, clock: Clock) -> Contents:
    """What `results` hold, whose scenario has this `clock`. It checks no rights."""
    manifest = results.manifest
    return Contents(
        first_tick=manifest.first_tick,
        tick=manifest.tick,
        crs=manifest.crs,
        bounds=manifest.bounds,
        clock=clock,
        layers=[
            LayerContents(name=e.name, fields=e.fields, ticks=manifest.stored_ticks(e), polygons=e.polygons)
            for e in manifest.layers
        ],
        links=[LinkContents(**dict(each), ticks=manifest.stored_ticks(each)) for each in manifest.links],
        indicators=manifest.shown,
        rasters=[RasterContents(name=each.name, ticks=manifest.stored_ticks(each)) for each in manifest.rasters],
        notice=manifest.notice,
    )


def searcher(caller: Caller, run_id: str, layer: str, search: Search) -> Searcher:
    """Prepare `search` in the run's `layer`. Raises Conflict if the run has no results."""
    return Searcher(results_of(caller, run_id), recipe_of_run(caller, run_id).scenario.clock, layer, search)


def export_search(caller: Caller, run_id: str, layer: str, search: ExportedSearch) -> Export:
    """All that `search` finds in the run's `layer`, as a download."""
    found = searcher(caller, run_id, layer, search)
    made = export(caller.platform.files, found.rows(), search.format)
    return replace(made, name=names.of_run(caller, run_id, names.with_ticks(made.name, found.ticks)))
