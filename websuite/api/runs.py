"""SimulationRuns."""

from typing import Annotated

from fastapi import APIRouter, Header, Query
from fastapi.responses import PlainTextResponse, Response, StreamingResponse

from life_engine.results.resuming import ResumeLoss
from services.downloads import names
from services.runs import events, forking, logs, provenance, starting, usage
from services.runs import service as runs
from services.runs.forking import Changes, ForkOptions
from services.runs.provenance import Provenance
from services.runs.service import ResumeForm, RunFilter
from services.runs.starting import ReplicatesForm, StartForm
from services.runs.usage import UsageSample
from services.runs.views import RunView
from services.views import Page
from websuite.api.callers import Calling, Paged, PathId, Token
from websuite.api.exports import attachment
from websuite.api.streams import Events

router = APIRouter(tags=["Runs"])


class _Zip(StreamingResponse):
    media_type = "application/zip"


@router.post("/plans/{id}/runs", status_code=201)
def start_run(caller: Calling, id: PathId, form: StartForm | None = None) -> RunView:
    """Queue a run of the plan as it stands now."""
    return starting.start(caller, id, form)


@router.post("/plans/{id}/replicates", status_code=201)
def start_replicates(caller: Calling, id: PathId, form: ReplicatesForm) -> Page[RunView]:
    """Queue several runs that differ only in their seeds."""
    started = starting.replicate(caller, id, form)
    return Page(items=started, total=len(started))


@router.get("/plans/{id}/next-seeds")
def list_next_seeds(caller: Calling, id: PathId, count: Annotated[int, Query(ge=1, le=1000)] = 1) -> list[int]:
    """List the seeds that `count` replicates would get now, if they were started with no seed."""
    return starting.next_seeds(caller, id, count)


@router.get("/projects/{project_id}/runs")
def list_runs(caller: Calling, project_id: PathId, wanted: Annotated[RunFilter, Query()]) -> Page[RunView]:
    """List the project's runs, the newest first."""
    return runs.listing(caller, project_id, wanted)


@router.get("/runs/{id}")
def read_run(caller: Calling, id: PathId) -> RunView:
    """Get a run's state and progress, or why it waits or has failed."""
    return runs.read(caller, id)


@router.delete("/runs/{id}", status_code=204)
def delete_run(caller: Calling, id: PathId) -> None:
    """Delete a run with its results. Only owners and admins may, and not while it is active."""
    runs.remove(caller, id)


@router.post("/runs/{id}/pause")
def pause_run(caller: Calling, id: PathId) -> RunView:
    """Pause a run. It is `pausing` until its checkpoint is written, and then `paused`."""
    return runs.pause(caller, id)


@router.get("/runs/{id}/resume-loss")
def read_resume_loss(caller: Calling, id: PathId) -> ResumeLoss | None:
    """Get the stored results that resuming the run would discard, or null if it would discard none."""
    return runs.loss_on_resuming(caller, id)


@router.post("/runs/{id}/resume")
def resume_run(caller: Calling, id: PathId, form: ResumeForm | None = None) -> RunView:
    """Queue a paused, failed or cancelled run again. It goes back to its newest checkpoint, or to its start."""
    return runs.resume(caller, id, form or ResumeForm())


@router.post("/runs/{id}/cancel")
def cancel_run(caller: Calling, id: PathId) -> RunView:
    """Stop a run. Its results so far are kept."""
    return runs.cancel(caller, id)


@router.get("/runs/{id}/fork-options")
def read_fork_options(caller: Calling, id: PathId) -> ForkOptions:
    """Get the ticks at which a run can be forked, and the parameters that a fork would change in vain."""
    return forking.options(caller, id)


@router.post("/runs/{id}/fork", status_code=201)
def fork_run(caller: Calling, id: PathId, changes: Changes | None = None) -> RunView:
    """Queue a new run from any tick that this one has reached, with other parameters, another seed or another end."""
    return forking.fork(caller, id, changes or Changes())


@router.post("/runs/{id}/repeat", status_code=201)
def repeat_run(caller: Calling, id: PathId) -> RunView:
    """Queue a new run with the same model version, data, settings and seed."""
    return starting.repeat(caller, id)


@router.get("/runs/{id}/log", response_class=PlainTextResponse)
def read_log(caller: Calling, id: PathId, response: Response, whole: bool = False) -> str:
    """Get what the engine printed: the last 64 KiB, or all of it with `whole`."""
    if whole:
        response.headers.update(attachment(names.of_run(caller, id, "engine.log")))
    return logs.read(caller, id, whole)


@router.get("/runs/{id}/usage")
def list_usage(caller: Calling, id: PathId, paging: Paged) -> Page[UsageSample]:
    """List the samples of each node's CPU, memory and network, the oldest first."""
    return usage.listing(caller, id, paging)


@router.get("/runs/{id}/events", response_class=Events, status_code=200)
def follow_run(
    caller: Calling,
    token: Token,
    id: PathId,
    last_event_id: Annotated[str | None, Header(pattern=events.CURSOR)] = None,
) -> Events:
    """Follow a run by server-sent events: `run` with each change, `log`, `usage`, and `end` once it has ended.

    A client that connects again with `Last-Event-ID` gets each line of the log and each sample once.
    """
    stream = events.follow(caller, token, id, last_event_id)
    return Events(stream)


@router.get("/runs/{id}/provenance")
def read_provenance(caller: Calling, id: PathId) -> Provenance:
    """Get the run's model version, dataset hashes, SimConfig, seed, library versions and state hash."""
    return provenance.read(caller, id)


@router.get("/runs/{id}/bundle.zip", response_class=_Zip, status_code=200)
def download_bundle(caller: Calling, id: PathId) -> _Zip:
    """Download the model, data and SimConfig, with which `mars run` repeats the run."""
    headers = attachment(names.of_run(caller, id, "bundle.zip"))
    return _Zip(provenance.bundle(caller, id), headers=headers)
