"""Saves a plan's dashboard, and draws it for one run or several.

`caller` is the user who asks. They must be allowed to see the plan `plan_id`, the run `run_id` and any compared runs.
"""

from __future__ import annotations

import re
from collections import Counter

from pydantic import BaseModel, Field

from deimos.records import Record
from services.datasets.sharing import source_of, usable_dataset
from services.downloads import names
from services.downloads.formats import Export, Rows, export
from services.errors import NotFound
from services.etags import begin_edit
from services.platform import Caller
from services.projects import access
from services.results import figures
from services.results.comparison import line_rows
from services.results.drawing import Drawn, ShownRun
from services.results.panels import MOST_PANELS, Dashboard, Panel, Text, default_dashboard
from services.results.report import Report
from services.results.service import recipe_of_run, results_if_any, results_of
from services.results.zones import Zones, read_zones
from services.tables.plans import SimulationPlan
from services.tables.projects import Right
from services.tables.results import SavedDashboard
from services.tables.runs import SimulationRun
from services.views import Id


class RunDashboard(BaseModel):
    """The panels to show for a run: those saved with its plan, or else the default ones."""

    panels: list[Panel]
    saved: bool = Field(description="False for the default, which is made from the model")
    replicates: int = Field(description="The runs that were started together with this one, itself included")


class Comparing(Record):
    """Which runs and replicates to show together with a run."""

    compare: list[Id] = Field([], max_length=5, description="Other runs to show beside this one")
    band: bool = Field(True, description="Whether lines show the mean and range of each run's replicates")


class Viewing(Comparing):
    """Which runs to show, and at which tick."""

    tick: int | None = Field(
        None,
        ge=0,
        lt=2**53,
        description="Of this run. Each run shows its last state up to that time. Left out: the latest",
    )


class LinesRequest(Comparing):
    """Which indicators to download over time, and of which runs."""

    indicators: list[Text] = Field([], max_length=100, description="Left out: all that are numbers")
    each: bool = Field(False, description="A row for each replicate, in place of their mean and range")


class FigureRequest(Viewing):
    """Which panels to draw, for which runs, and at which tick."""

    panels: list[Panel] | None = Field(None, max_length=MOST_PANELS, description="Left out: the run's dashboard")


def saved(caller: Caller, plan_id: str) -> Dashboard | None:
    """The dashboard that is saved with the plan, or None if it uses the default."""
    row = caller.session.get(SavedDashboard, access.one(caller, SimulationPlan, plan_id).id)
    return None if row is None else Dashboard.model_validate(row.definition)


def save(caller: Caller, plan_id: str, dashboard: Dashboard) -> Dashboard:
    """Save `dashboard` with the plan, commit, and return it. Needs the right to edit.

    Raises `Stale` if the caller's If-Match is not the ETag of what is saved.
    """
    _begin_edit(caller, plan_id)
    caller.session.merge(SavedDashboard(plan_id=plan_id, definition=dashboard.model_dump(exclude_defaults=True)))
    caller.session.commit()
    return dashboard


def reset(caller: Caller, plan_id: str) -> None:
    """Delete the plan's saved dashboard, if it has one, and commit. It is refused as `save` is."""
    _begin_edit(caller, plan_id)
    if row := caller.session.get(SavedDashboard, plan_id):
        caller.session.delete(row)
    caller.session.commit()


def _begin_edit(caller: Caller, plan_id: str) -> None:
    access.one(caller, SimulationPlan, plan_id, Right.EDIT)
    begin_edit(caller, lambda: saved(caller, plan_id), Dashboard)


def of_run(caller: Caller, run_id: str) -> RunDashboard:
    """The run's dashboard. The default one is made from its results, so that raises Conflict until there are some."""
    run = access.one(caller, SimulationRun, run_id)
    own = saved(caller, run.plan_id)
    panels = (own or default_dashboard(results_of(caller, run_id).manifest)).panels
    return RunDashboard(panels=panels, saved=own is not None, replicates=len(_replicates(caller, run)))


def _replicates(caller: Caller, run: SimulationRun) -> list[SimulationRun]:
    if run.replicate_group is None:
        return [run]
    group = access.all_of(caller, SimulationRun, run.project_id).filter_by(replicate_group=run.replicate_group)
    return list(caller.session.scalars(group.order_by(None).order_by(SimulationRun.number)))


def _shown(caller: Caller, run_id: str, band: bool, with_plan: bool) -> ShownRun:
    run, results, files = access.one(caller, SimulationRun, run_id), results_of(caller, run_id), caller.platform.files

    def zones(name: str) -> Zones:
        recipe = recipe_of_run(caller, run_id)
        sources = recipe.sources(files)
        if name not in sources and re.fullmatch("[0-9a-f]{16}", name):
            sources[name] = source_of(caller, usable_dataset(caller, name, run.project_id))
        return read_zones(recipe.scenario, sources, name, files.compilations)

    group = _replicates(caller, run) if band else []
    members = {other.number: found for other in group if (found := results_if_any(files, other))}
    plan = caller.session.get_one(SimulationPlan, run.plan_id)
    word = f"{plan.name}, run" if with_plan else "Run"
    band_label = f"{word}s {_listed(list(members))}" if len(members) > 1 else ""
    return ShownRun(f"{word} {run.number}", results, zones, list(members.values()), band_label)


def _listed(numbers: list[int]) -> str:
    is_unbroken = numbers[-1] - numbers[0] == len(numbers) - 1
    return f"{numbers[0]}-{numbers[-1]}" if is_unbroken else ", ".join(map(str, numbers))


def _all_shown(caller: Caller, run_id: str, viewing: Comparing) -> list[ShownRun]:
    """The runs to draw. Replicates that are compared with each other get no band, as their bands would be the same."""
    runs = [access.one(caller, SimulationRun, run_id)]
    try:
        runs += [access.one(caller, SimulationRun, each) for each in dict.fromkeys(viewing.compare) if each != run_id]
    except NotFound:
        raise NotFound("A run to compare with has been deleted, or is not one that you may see.") from None
    with_plan, groups = len({run.plan_id for run in runs}) > 1, Counter(run.replicate_group for run in runs)
    return [_shown(caller, run.id, viewing.band and groups[run.replicate_group] == 1, with_plan) for run in runs]


def draw(caller: Caller, run_id: str, request: FigureRequest) -> list[Drawn]:
    """Draw the panels that `request` asks for. One that cannot be drawn has a `problem` instead of figures."""
    runs = _all_shown(caller, run_id, request)
    panels = of_run(caller, run_id).panels if request.panels is None else request.panels
    return [figures.draw(panel, runs, request.tick) for panel in panels]


def lines_csv(caller: Caller, run_id: str, request: LinesRequest) -> Export:
    """The indicators that `request` asks for, over time, as a CSV download."""
    runs = _all_shown(caller, run_id, request)
    rows, manifest = line_rows(runs, request.indicators, request.each), runs[0].results.manifest
    name = names.with_ticks("replicates" if request.each else "lines", [manifest.first_tick, manifest.tick])
    return export(caller.platform.files, Rows(names.of_run(caller, run_id, name), rows), "csv")


def html_report(caller: Caller, run_id: str, viewing: Viewing) -> tuple[str, str]:
    """The run's dashboard as one HTML page, with the runs and tick of `viewing`. Returns a file name and the text."""
    runs, run = _all_shown(caller, run_id, viewing), access.one(caller, SimulationRun, run_id)
    title, panels = caller.session.get_one(SimulationPlan, run.plan_id).name, of_run(caller, run_id).panels
    manifest = runs[0].results.manifest
    tick = manifest.tick if viewing.tick is None else max(manifest.first_tick, min(viewing.tick, manifest.tick))
    name = names.of_run(caller, run_id, names.with_ticks("report", [tick]))
    return f"{name}.html", Report(title, Dashboard(panels=panels), runs, viewing.tick).html()
