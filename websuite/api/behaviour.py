"""Behaviour scripts: checking them, and following and steering a run that has some."""

from fastapi import APIRouter
from fastapi.responses import Response, StreamingResponse

from life_engine.behaviour.run_files import TimelineEntry
from services.behaviour import scripts
from services.behaviour import service as following
from services.behaviour.scripts import ScriptsForm, ScriptsReview
from services.behaviour.service import RunBehaviour, SpeedForm, ValueForm
from services.downloads import names
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId
from websuite.api.exports import attachment

router = APIRouter(tags=["Behaviour"])


class _Lines(Response):
    media_type = "application/jsonl"


class _Csv(StreamingResponse):
    media_type = "text/csv"


@router.post("/projects/{project_id}/scripts/check")
def check_scripts(caller: Calling, project_id: PathId, form: ScriptsForm) -> ScriptsReview:
    """Check behaviour scripts against a model.

    The answer has each error with its line and column, the states of each scenario, and the model's vocabulary.
    """
    return scripts.check(caller, project_id, form)


@router.get("/runs/{id}/behaviour")
def read_behaviour(caller: Calling, id: PathId) -> RunBehaviour:
    """Get the run's scenarios with the number of agents in each state, and the state of its meta-scenarios."""
    return following.read(caller, id)


@router.get("/runs/{id}/timeline")
def list_timeline(caller: Calling, id: PathId, paging: Paged) -> Page[TimelineEntry]:
    """List what the meta-scenarios did, and their conflicts, the newest first."""
    return following.timeline(caller, id, paging)


@router.post("/runs/{id}/values", status_code=204)
def send_value(caller: Calling, id: PathId, form: ValueForm) -> None:
    """Send a value for `?observeMetaEnvironment` and `!getMetaEnvironment`. The run takes it between two ticks."""
    following.send_value(caller, id, form)


@router.put("/runs/{id}/speed", status_code=204)
def set_speed(caller: Calling, id: PathId, form: SpeedForm) -> None:
    """Set the run's speed. It holds until a meta-scenario sets another."""
    following.set_speed(caller, id, form)


@router.post("/runs/{id}/end", status_code=204)
def end_run(caller: Calling, id: PathId) -> None:
    """Have a run with scripts finish between two ticks, with a state hash. A repeat of it ends at the same tick."""
    following.end(caller, id)


@router.get("/runs/{id}/inputs.jsonl", response_class=_Lines, status_code=200)
def download_inputs(caller: Calling, id: PathId) -> _Lines:
    """Download each input with its tick, in the form that `mars run --replay` takes."""
    return _Lines(following.log(caller, id), headers=attachment(names.of_run(caller, id, "inputs.jsonl")))


@router.get("/runs/{id}/inputs.csv", response_class=_Csv, status_code=200)
def export_inputs(caller: Calling, id: PathId) -> _Csv:
    """Download each input with its tick, its time and its participant's name, as CSV."""
    return _Csv(following.log_as_csv(caller, id), headers=attachment(names.of_run(caller, id, "inputs.csv")))
