"""SimulationRuns."""

from fastapi import APIRouter
from fastapi.responses import PlainTextResponse

from services.runs import runs
from services.runs.runs import RunView
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId

router = APIRouter(tags=["Runs"])


@router.post("/plans/{id}/runs", status_code=201)
def start_run(caller: Calling, id: PathId) -> RunView:
    return runs.start(caller, id)


@router.get("/projects/{project_id}/runs")
def list_runs(caller: Calling, project_id: PathId, paging: Paged) -> Page[RunView]:
    return runs.listing(caller, project_id, paging)


@router.get("/runs/{id}")
def read_run(caller: Calling, id: PathId) -> RunView:
    return runs.read(caller, id)


@router.post("/runs/{id}/cancel")
def cancel_run(caller: Calling, id: PathId) -> RunView:
    return runs.cancel(caller, id)


@router.get("/runs/{id}/log", response_class=PlainTextResponse)
def read_log(caller: Calling, id: PathId) -> str:
    return runs.log(caller, id)
