"""Saves a plan's dashboard, and draws it for one run or several.

`caller` is the user who asks. They must be allowed to see the plan `plan_id`, the run `run_id` and any compared runs.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import pyarrow as pa
import pyarrow.compute as pc
from pydantic import BaseModel, Field

from deimos.records import Record
from services.downloads import names
from services.downloads.formats import Export, Rows, export
from services.errors import Conflict
from services.etags import begin_edit
from services.platform import Caller
from services.projects import access
from services.reports.as_markdown import as_markdown
from services.reports.blocks import Documentation
from services.results import figures
from services.results.compared import Compared, compared, replicates_of
from services.results.comparison import line_rows
from services.results.drawing import Drawn
from services.results.panels import MOST_PANELS, Dashboard, Panel, Text, default_dashboard
from services.results.report import Report
from services.results.service import results_of
from services.runs.reporting import Group, documentation_of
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
    band: bool = Field(True, description="Whether figures show the mean and interval of each run's replicates")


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
    return RunDashboard(panels=panels, saved=own is not None, replicates=len(replicates_of(caller, run)))


def draw(caller: Caller, run_id: str, request: FigureRequest) -> list[Drawn]:
    """Draw the panels that `request` asks for. One that cannot be drawn has a `problem` instead of figures."""
    runs = [each.shown for each in compared(caller, run_id, request.compare, band=request.band)]
    panels = of_run(caller, run_id).panels if request.panels is None else request.panels
    return [figures.draw(panel, runs, request.tick) for panel in panels]


def lines_csv(caller: Caller, run_id: str, request: LinesRequest) -> Export:
    """The indicators that `request` asks for, over time, as a CSV download."""
    runs = compared(caller, run_id, request.compare, band=request.band)
    rows = _with_labels(line_rows([each.shown for each in runs], request.indicators, request.each), runs)
    manifest = runs[0].shown.results.manifest
    name = names.with_ticks("replicates" if request.each else "lines", [manifest.first_tick, manifest.tick])
    return export(caller.platform.files, Rows(names.of_run(caller, run_id, name), rows), "csv")


def _with_labels(rows: pa.RecordBatchReader, runs: Sequence[Compared]) -> pa.RecordBatchReader:
    """`rows` with the legend's words in a last column `label`, and with only the runs' numbers in `runs`."""
    labels, plain = pa.array(each.shown.line_label for each in runs), pa.array(each.name for each in runs)
    schema, at = rows.schema.append(pa.field("label", pa.string())), rows.schema.get_field_index("runs")

    def batches() -> Iterator[pa.RecordBatch]:
        for batch in rows:
            columns = [*batch.columns, batch.column(at)]
            columns[at] = plain.take(pc.index_in(columns[at], labels))
            yield pa.record_batch(columns, schema=schema)

    return pa.RecordBatchReader.from_batches(schema, batches())


def _title(caller: Caller, run_id: str) -> str:
    return caller.session.get_one(SimulationPlan, access.one(caller, SimulationRun, run_id).plan_id).name


def html_report(caller: Caller, run_id: str, viewing: Viewing) -> tuple[str, str]:
    """The run's report as one HTML page, with the runs and tick of `viewing`. Returns a file name and the text."""
    runs, title = compared(caller, run_id, viewing.compare, band=viewing.band), _title(caller, run_id)
    manifest = runs[0].shown.results.manifest
    tick = manifest.tick if viewing.tick is None else max(manifest.first_tick, min(viewing.tick, manifest.tick))
    name = names.of_run(caller, run_id, names.with_ticks("report", [tick]))
    dashboard = Dashboard(panels=of_run(caller, run_id).panels)
    report = Report(title, dashboard, [each.shown for each in runs], viewing.tick)
    return f"{name}.html", report.html(documentation_of(caller, title, [each.group for each in runs]))


def documentation(caller: Caller, run_id: str) -> Documentation:
    """All that the report on the run alone says besides its charts. It needs no results."""
    run, title = access.one(caller, SimulationRun, run_id), _title(caller, run_id)
    return documentation_of(caller, title, [Group(f"{title}, run {run.number}", [run])])


def odd_markdown(caller: Caller, run_id: str) -> tuple[str, str]:
    """A draft ODD description of the run's model, which needs no results. Returns a file name and the Markdown."""
    if (chapter := documentation(caller, run_id).odd) is None:
        raise Conflict("The run's model has not passed its check, so nothing is known of it.")
    return names.of_run(caller, run_id, "ODD.md"), as_markdown(chapter)
