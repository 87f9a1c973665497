"""Experiments."""

from typing import Annotated, Literal

from fastapi import APIRouter, Query
from fastapi.responses import HTMLResponse, PlainTextResponse, StreamingResponse

from exploration.experiments.table import ExperimentTable, Replicate
from services.experiments import results, starting
from services.experiments import service as experiments
from services.experiments.figures import ExperimentPicture
from services.experiments.reader import TableName
from services.experiments.results import ReplicateFilter
from services.experiments.service import ExperimentView, MoreReplicatesForm
from services.experiments.starting import ExperimentForm, ReplicateRunForm
from services.runs.views import RunView
from services.studies.lifecycle import Step
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId
from websuite.api.exports import FILES, attachment, download

router = APIRouter(tags=["Experiments"])


@router.post("/projects/{project_id}/experiments", status_code=201)
def start_experiment(caller: Calling, project_id: PathId, form: ExperimentForm) -> ExperimentView:
    """Run a baseline and its variants on paired seeds. What is wrong with them is named before anything starts."""
    return starting.create(caller, project_id, form)


@router.get("/projects/{project_id}/experiments")
def list_experiments(caller: Calling, project_id: PathId, paging: Paged) -> Page[ExperimentView]:
    """List the project's experiments, the newest first."""
    return experiments.listing(caller, project_id, paging)


@router.get("/experiments/{id}")
def read_experiment(caller: Calling, id: PathId) -> ExperimentView:
    """Get an experiment's design, state and progress."""
    return experiments.read(caller, id)


@router.delete("/experiments/{id}", status_code=204)
def delete_experiment(caller: Calling, id: PathId) -> None:
    """Delete an experiment with its replicates. Only owners and admins may, and not while it is going."""
    experiments.remove(caller, id)


@router.post("/experiments/{id}/pause")
def pause_experiment(caller: Calling, id: PathId) -> ExperimentView:
    """Pause an experiment. The replicates that are running finish and are stored."""
    return experiments.change(caller, id, Step.PAUSE)


@router.post("/experiments/{id}/resume")
def resume_experiment(caller: Calling, id: PathId) -> ExperimentView:
    """Go on with a paused, failed or cancelled experiment. No replicate that has ended is repeated."""
    return experiments.change(caller, id, Step.RESUME)


@router.post("/experiments/{id}/cancel")
def cancel_experiment(caller: Calling, id: PathId) -> ExperimentView:
    """Cancel an experiment, and stop its engines. Its results so far are kept."""
    return experiments.change(caller, id, Step.CANCEL)


@router.post("/experiments/{id}/extend")
def extend_experiment(caller: Calling, id: PathId, form: MoreReplicatesForm) -> ExperimentView:
    """Add replicates to every variant, on the next seeds."""
    return experiments.add_replicates(caller, id, form)


@router.get("/experiments/{id}/table")
def read_experiment_table(caller: Calling, id: PathId) -> ExperimentTable:
    """Get each outcome of each variant so far, with its paired difference from the baseline, and the failures."""
    return results.table(caller, id)


@router.get("/experiments/{id}/figures")
def draw_experiment(caller: Calling, id: PathId) -> list[ExperimentPicture]:
    """Draw an experiment's Plotly figures from all its replicates."""
    return results.figures(caller, id)


@router.get("/experiments/{id}/replicates")
def list_experiment_replicates(
    caller: Calling, id: PathId, wanted: Annotated[ReplicateFilter, Query()]
) -> Page[Replicate]:
    """List an experiment's runs, each with its seed, its outcomes and its hash, or why it failed."""
    return results.replicates(caller, id, wanted)


@router.post("/experiments/{id}/runs", status_code=201)
def run_experiment_replicate(caller: Calling, id: PathId, form: ReplicateRunForm) -> RunView:
    """Queue a full run of one replicate, which stores its agents too, and ends with the replicate's hash."""
    return starting.run_replicate(caller, id, form)


@router.get("/experiments/{id}/export", response_class=StreamingResponse, responses=FILES)
def export_experiment(
    caller: Calling, id: PathId, table: TableName = "table", format: Literal["csv", "parquet"] = "csv"
) -> StreamingResponse:
    """Download an experiment's table, a row for each of its runs, or a row for each value of every indicator."""
    return download(results.download(caller, id, table, format))


@router.get("/experiments/{id}/report.html", response_class=HTMLResponse)
def download_experiment_report(caller: Calling, id: PathId) -> HTMLResponse:
    """Download an experiment's table and figures as one HTML file, with its model, data, seeds and hashes."""
    name, text = results.report(caller, id)
    return HTMLResponse(text, headers=attachment(name))


@router.get("/experiments/{id}/log", response_class=PlainTextResponse)
def read_experiment_log(caller: Calling, id: PathId) -> str:
    """Get the last 64 KiB that an experiment's engines printed."""
    return experiments.log(caller, id)
