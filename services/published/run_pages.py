"""Drafts the page of a run: its dashboard, its replay and its downloads.

`caller` is the user who publishes, `draft` is the page so far, and `choices` says which parts it gets.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import partial
from typing import Literal

import shapely

from life_engine.base.errors import UserError, did_you_mean
from life_engine.results.manifest import Manifest
from life_engine.results.reader import Results
from life_engine.runtime.play.records import PlayLimits
from services.errors import Conflict
from services.exports.service import Selection
from services.plans.simconfigs import Recipe
from services.platform import Caller
from services.published.backgrounds import add_backgrounds
from services.published.bundles import add_bundle
from services.published.draft import Draft
from services.published.narrowing import POSITION, narrowed, without_warnings
from services.published.play_offers import playable
from services.published.reporting import PageReport
from services.published.snapshot import (
    RESULTS,
    SCENERY,
    PublishedPage,
    PublishedPanel,
    Snapshot,
    StoredRun,
    StoredZones,
    keep_files,
)
from services.published.views import PageChoices
from services.reports.documentation import document
from services.results import dashboards, figures
from services.results.compared import compared, replicates_of
from services.results.drawing import ShownRun, date_of
from services.results.indicators import time_of
from services.results.panels import Panel
from services.results.scenery import scenery
from services.results.service import Contents, contents_of, results_if_any, results_of
from services.results.zones import Zones
from services.runners.resources import Resources
from services.runs.reporting import Group, origin_of_runs, variants_of
from services.tables.datasets import Dataset
from services.tables.plans import SimulationPlan
from services.tables.runs import RunState, SimulationRun

_OF_SINGLE_AGENTS = ("map", "network")


def draft_of_run(caller: Caller, run: SimulationRun, choices: PageChoices) -> Draft:
    """The page of `run`. Raises Conflict unless it has finished, since only then do its results stay as they are."""
    if run.state != RunState.FINISHED:
        raise Conflict(f"Only a finished run can be published, and run {run.number} is {run.state}.")
    recipe, results = Recipe.model_validate(run.recipe), without_warnings(results_of(caller, run.id))
    manifest, plan = results.manifest, caller.session.get_one(SimulationPlan, run.plan_id)
    page = PublishedPage(kind="run", title=plan.name)
    draft = Draft(run.project_id, Snapshot(page=page), {each.id for each in recipe.datasets.values()})
    has_map = bool(manifest.layers or manifest.rasters)
    draft.choices = [*["replay", "background"] * has_map, "report", "downloads", "bundle"]
    draft.fields = _stored_fields(manifest)
    page.replay = choices.replay and has_map

    band = _replicates(caller, run)
    if missing := len(replicates_of(caller, run)) - len(band):
        page.warnings = [f"{missing:,} of its replicates had not finished, and are not shown."]
        draft.show("Warnings", page.warnings)
    others = [found for each, found in band.items() if each is not run]
    for place, kept in enumerate([results, *others]):
        draft.writers[f"{RESULTS}/{place}"] = partial(keep_files, kept.folder)
    stored = draft.snapshot.run = StoredRun(
        label=f"Run {run.number}",
        band_label=f"{len(band)} replicates" * bool(others),
        band=list(range(len(band))) if others else [],
        scenario=recipe.scenario,
        panels=[],
        zones={},
        compilation=None,
        exports={},
    )
    period = " to ".join(date_of(time_of(results, tick)) for tick in (manifest.first_tick, manifest.tick))
    page.facts = {"Period": period, "Ticks": f"{manifest.tick:,}"} | ({"Replicates": str(len(band))} if others else {})
    draft.show("Facts", (f"{name}: {value}" for name, value in page.facts.items()))

    zones = partial(_zones, caller, draft, stored, compared(caller, run.id, [], band=False)[0].shown.zones)
    shown = ShownRun(stored.label, results, zones, [results, *others] if others else [], stored.band_label)
    _add_dashboard(draft, stored, dashboards.of_run(caller, run.id).panels, shown)

    drawn = {name for panel in stored.panels for name in panel.indicators}
    indicators = {
        each.name for each in manifest.shown if each.name in drawn or choices.downloads or (each.grid and page.replay)
    }
    fields = _chosen_fields(draft.fields, choices) if page.replay else {}
    contents = page.contents = contents_of(narrowed(results, fields, indicators), recipe.scenario.clock)
    if page.replay:
        _list_replay(draft, contents)
        _add_scenery(caller, draft, stored, run, choices)
        if choices.background:
            add_backgrounds(caller, draft, stored, run.id)
    if choices.downloads:
        _add_downloads(draft, stored, contents)
    limits = PlayLimits(fields=fields, indicators=sorted(indicators), shows_data=page.replay and choices.background)
    draft.playable = playable(caller.session, recipe, Resources.model_validate(run.resources), stored.panels, limits)
    repeat = [add_bundle(caller, draft, run)] if choices.bundle else []
    if choices.report:
        groups = [Group(stored.band_label or stored.label, list(band))]
        variants = variants_of(caller, groups)
        draft.report = PageReport(
            lambda title, origin, showing: document(title, variants, origin, showing),
            origin_of_runs(caller, groups),
            repeat,
        )
    return draft


def _replicates(caller: Caller, run: SimulationRun) -> dict[SimulationRun, Results]:
    """The results of the finished runs that were started together with `run`, its own included, in their order."""
    finished = (each for each in replicates_of(caller, run) if each.state == RunState.FINISHED)
    found = {each: results_if_any(caller.platform.files, each) for each in finished}
    return {each: without_warnings(results) for each, results in found.items() if results}


def _zones(caller: Caller, draft: Draft, stored: StoredRun, read: Callable[[str], Zones], name: str) -> Zones:
    """With `read`, get the polygons called `name` for a choropleth, and keep a copy of them."""
    zones, called = read(name), name
    if dataset := caller.session.get(Dataset, name):  # otherwise it is a dataset of the SimConfig
        draft.datasets.add(dataset.id)
        called = dataset.name
    if name not in stored.zones:
        draft.show("Zones, with their outlines and names", [called])
    stored.zones[name] = StoredZones(
        names=zones.names, shapes=list(shapely.to_wkb(zones.shapes, hex=True)), bounds=zones.bounds
    )
    return zones


def _add_dashboard(draft: Draft, stored: StoredRun, panels: list[Panel], shown: ShownRun) -> None:
    west, south, east, north = shown.results.manifest.bounds
    is_upright, listed = north - south > 0.9 * (east - west), []
    for panel in panels:
        if panel.kind in _OF_SINGLE_AGENTS and not draft.snapshot.page.replay:
            draft.left_out.append(f"The {panel.kind} shows single agents, so it needs the replay.")
            continue
        drawn = figures.draw(panel, [shown])
        if drawn.problem:
            draft.left_out.append(f'"{drawn.title}" cannot be drawn. {drawn.problem}')
            continue
        is_spatial = panel.kind == "choropleth" or (panel.kind == "heatmap" and panel.layer is not None)
        outline = PublishedPanel(
            title=drawn.title,
            kind=panel.kind,
            tiles=panel.tiles,
            tall=panel.kind in _OF_SINGLE_AGENTS or (is_spatial and is_upright),
            wide=panel.wide or len(drawn.figures) > 1,
        )
        if panel.kind == "network":
            outline.layer, outline.colour, outline.log = panel.layer, panel.colour, panel.log
        if panel.kind == "map":  # the browser draws it from the replay's routes
            drawn = drawn.model_copy(update={"figures": []})
        draft.add_panel(outline, drawn)
        stored.panels.append(panel)
        listed.append(_described(panel, drawn.title))
    draft.show("The dashboard's panels, at any stored tick", listed)


def _described(panel: Panel, title: str) -> str:
    """The panel's title, with all that it is made from, since a title of one's own can hide that."""
    if panel.kind == "map":
        return title
    parts = [*panel.indicators, panel.layer, panel.value, panel.against, panel.colour]
    condition = f", where {panel.where}" if panel.where else ""
    single = ", with a point for each agent" * (panel.kind in ("scatter", "network"))
    return f"{title} (from {', '.join(filter(None, parts))}{condition}{single})"


def _stored_fields(manifest: Manifest) -> dict[str, list[str]]:
    of_agents = {each.name: [f.name for f in each.fields if f.name not in POSITION] for each in manifest.layers}
    return of_agents | {each.name: [field.name for field in each.fields] for each in manifest.links}


def _chosen_fields(stored: dict[str, list[str]], choices: PageChoices) -> dict[str, list[str]]:
    if choices.fields is None:
        return stored
    for layer, names in choices.fields.items():
        if layer not in stored:
            raise UserError(f'fields: the run has no layer "{layer}".{did_you_mean(layer, stored)}')
        if unknown := [name for name in names if name not in (*stored[layer], *POSITION)]:
            advice = did_you_mean(unknown[0], stored[layer])
            raise UserError(f'fields: "{layer}" has no stored field "{unknown[0]}".{advice}')
    return {layer: choices.fields.get(layer, []) for layer in stored}


def _list_replay(draft: Draft, contents: Contents) -> None:
    listed = []
    for layer in contents.layers:
        place = "each agent's position and polygon" if layer.polygons else "each agent's position"
        fields = [each.name for each in layer.fields if each.name not in POSITION]
        listed.append(f"{layer.name}: {', '.join([place, *fields])}")
    for links in contents.links:
        listed.append(f"{links.name}: {', '.join(['which agents are linked', *(f.name for f in links.fields)])}")
    listed += [f"{each.name}: every cell" for each in contents.indicators if each.grid]
    draft.show("The replay, at any stored tick", listed)


def _add_scenery(caller: Caller, draft: Draft, stored: StoredRun, run: SimulationRun, choices: PageChoices) -> None:
    found = scenery(caller, run.id)
    if not choices.background:
        found = found.model_copy(update={"outline": [], "rasters": [], "elevation": None, "features": []})
    if found.rasters and run.compilation:
        stored.compilation = run.compilation
        draft.kept.add(run.compilation)
    draft.writers[SCENERY] = lambda path: path.write_text(found.model_dump_json(), "utf-8")
    draft.show(
        "Data under the map",
        [
            *["The outline of the area"] * bool(found.outline),
            *(f"{each.name}: the value of every cell" for each in found.rasters),
            *(f"{each.name}: its points and lines, without their columns" for each in found.features),
        ],
    )


def _add_downloads(draft: Draft, stored: StoredRun, contents: Contents) -> None:
    def offer(name: str, description: str, made: Selection | Literal["replicates"]) -> None:
        stored.exports[name] = made
        draft.offer(name, description)

    if numbers := ", ".join(each.name for each in contents.indicators if not (each.grid or each.histogram)):
        offer("indicators.csv", f"At every tick: {numbers}", Selection())
        if stored.band:
            offer("indicators-by-replicate.csv", f"For each replicate, with its seed: {numbers}", "replicates")
    for layer in [each.name for each in contents.layers] + [each.name for each in contents.links]:
        offer(f"{layer}-last-tick.csv", f"What the replay shows of {layer}, at the end", Selection(layer=layer))
        whole = Selection(layer=layer, format="parquet", first_tick=0)
        offer(f"{layer}-all-ticks.parquet", f"What the replay shows of {layer}, at every stored tick", whole)
    for grid in (each.name for each in contents.indicators if each.grid):
        offer(f"{grid}-last-tick.tif", f"Every cell of {grid}, at the end", Selection(layer=grid, format="geotiff"))
