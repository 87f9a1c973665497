"""Studies."""

from typing import Annotated, Literal

from fastapi import APIRouter, Path, Query
from fastapi.responses import HTMLResponse, PlainTextResponse, StreamingResponse

from exploration.queues import Report
from services.runs.views import RunView
from services.studies import points, remote_queues, results, starting
from services.studies import service as studies
from services.studies.figures import Picture
from services.studies.ledger_reader import Table
from services.studies.lifecycle import Step
from services.studies.points import EvaluationView, Indicators, PointFilter, PointView
from services.studies.remote_queues import Accepted, NewResults, PointsForm, ResultsQuery
from services.studies.service import ExtendForm, StudyView
from services.studies.starting import PointRunForm, StudyForm
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId
from websuite.api.exports import FILES, attachment, download

router = APIRouter(tags=["Studies"])
Number = Annotated[int, Path(ge=0, lt=2**31)]


@router.post("/projects/{project_id}/studies", status_code=201)
def start_study(caller: Calling, project_id: PathId, form: StudyForm) -> StudyView:
    """Explore a plan's SimConfig, or a command. All that is wrong with the study is named before anything starts."""
    return starting.create(caller, project_id, form)


@router.get("/projects/{project_id}/studies")
def list_studies(caller: Calling, project_id: PathId, paging: Paged) -> Page[StudyView]:
    """List the project's studies, the newest first."""
    return studies.listing(caller, project_id, paging)


@router.get("/studies/{id}")
def read_study(caller: Calling, id: PathId) -> StudyView:
    """Get a study's state and progress, and its algorithm's latest conclusion."""
    return studies.read(caller, id)


@router.delete("/studies/{id}", status_code=204)
def delete_study(caller: Calling, id: PathId) -> None:
    """Delete a study with its evaluations. Only owners and admins may, and not while it is active."""
    studies.remove(caller, id)


@router.post("/studies/{id}/pause")
def pause_study(caller: Calling, id: PathId) -> StudyView:
    """Pause a study. The evaluations that are running finish and are stored. Then its engines end."""
    return studies.change(caller, id, Step.PAUSE)


@router.post("/studies/{id}/resume")
def resume_study(caller: Calling, id: PathId) -> StudyView:
    """Go on with a paused, failed or cancelled study. No evaluation that has ended is repeated."""
    return studies.change(caller, id, Step.RESUME)


@router.post("/studies/{id}/cancel")
def cancel_study(caller: Calling, id: PathId) -> StudyView:
    """Cancel a study, and stop its engines. Its results so far are kept."""
    return studies.change(caller, id, Step.CANCEL)


@router.post("/studies/{id}/extend")
def extend_study(caller: Calling, id: PathId, form: ExtendForm) -> StudyView:
    """Raise a study's budget, and continue it."""
    return studies.change(caller, id, Step.EXTEND, form)


@router.post("/studies/{id}/finish")
def finish_study(caller: Calling, id: PathId) -> StudyView:
    """Finish a study whose external algorithm is done before the budget is spent."""
    return studies.change(caller, id, Step.FINISH)


@router.post("/studies/{id}/points")
def put_points(caller: Calling, id: PathId, form: PointsForm) -> Accepted:
    """Queue the points of an external algorithm. A point that is sent twice is evaluated once."""
    return remote_queues.put(caller, id, form)


@router.get("/studies/{id}/results")
def get_results(caller: Calling, id: PathId, query: Annotated[ResultsQuery, Query()]) -> NewResults:
    """Read the queue of results, in the order in which they ended. Reading it removes nothing."""
    return remote_queues.get(caller, id, query)


@router.put("/studies/{id}/reports/{number}", status_code=204)
def put_report(caller: Calling, id: PathId, number: Number, form: Report) -> None:
    """Store an external algorithm's conclusion. The study shows the one with the highest number."""
    remote_queues.report(caller, id, number, form)


@router.get("/studies/{id}/points")
def list_points(caller: Calling, id: PathId, wanted: Annotated[PointFilter, Query()]) -> Page[PointView]:
    """List a study's points, sorted by their numbers or by an objective."""
    return points.listing(caller, id, wanted)


@router.get("/studies/{id}/points/{number}")
def read_point(caller: Calling, id: PathId, number: Number) -> PointView:
    """Get a point's parameters, and its objectives once its replicates have ended."""
    return points.read(caller, id, number)


@router.get("/studies/{id}/points/{number}/evaluations")
def list_evaluations(caller: Calling, id: PathId, number: Number, paging: Paged) -> Page[EvaluationView]:
    """List a point's evaluations: one for each replicate, with its seed and its hash, or why it failed."""
    return points.evaluations(caller, id, number, paging)


@router.get("/studies/{id}/points/{number}/evaluations/{replicate}")
def read_evaluation(caller: Calling, id: PathId, number: Number, replicate: Number) -> Indicators:
    """Get all indicators of one evaluation."""
    return points.indicators(caller, id, number, replicate)


@router.post("/studies/{id}/points/{number}/runs", status_code=201)
def run_point(caller: Calling, id: PathId, number: Number, form: PointRunForm | None = None) -> RunView:
    """Queue a full run of one replicate, which stores its agents too, and ends with the evaluation's hash."""
    return starting.run_point(caller, id, number, form or PointRunForm())


@router.get("/studies/{id}/figures")
def draw_study(caller: Calling, id: PathId, iteration: Annotated[int | None, Query(ge=0)] = None) -> list[Picture]:
    """Draw the standard Plotly figures of the study's method.

    `iteration` picks the viable region that is shown large.
    """
    return results.figures(caller, id, iteration)


@router.get("/studies/{id}/report.html", response_class=HTMLResponse)
def download_study_report(caller: Calling, id: PathId) -> HTMLResponse:
    """Download a study's figures as one HTML file that needs no server."""
    name, text = results.report(caller, id)
    return HTMLResponse(text, headers=attachment(name))


@router.get("/studies/{id}/export", response_class=StreamingResponse, responses=FILES)
def export_study(
    caller: Calling, id: PathId, table: Table = "points", format: Literal["csv", "parquet"] = "csv"
) -> StreamingResponse:
    """Download a table of a study.

    It has a row for each point, each evaluation, each value of every indicator, or each of active learning's
    candidates.
    """
    return download(results.table(caller, id, table, format))


@router.get("/studies/{id}/log", response_class=PlainTextResponse)
def read_study_log(caller: Calling, id: PathId) -> str:
    """Get the last 64 KiB that a study's engines and its script printed."""
    return studies.log(caller, id)
