"""The workers and the queue, for admins."""

from fastapi import APIRouter, Response

from services.admin import studies
from services.admin.studies import QueuedStudy
from services.runs import workers
from services.runs.workers import QueuedRun, WorkerForm, WorkerView
from services.views import Page
from websuite.api.callers import Admin, Paged, PathId
from websuite.api.etags import Editing, tagged

router = APIRouter(prefix="/admin", tags=["Workers"])


@router.get("/workers")
def list_workers(caller: Admin, paging: Paged) -> Page[WorkerView]:
    """List each worker, with its capacity and how much of that is in use."""
    return workers.listing(caller, paging)


@router.get("/workers/{id}")
def read_worker(caller: Admin, id: PathId, response: Response) -> WorkerView:
    """Get one worker, with its ETag."""
    return tagged(response, workers.read(caller, id), WorkerForm)


@router.put("/workers/{id}")
def change_worker(_: Admin, caller: Editing, id: PathId, form: WorkerForm, response: Response) -> WorkerView:
    """Drain a worker, or let it take runs again."""
    return tagged(response, workers.change(caller, id, form), WorkerForm)


@router.delete("/workers/{id}", status_code=204)
def forget_worker(caller: Admin, id: PathId) -> None:
    """Take a worker that no longer runs off the list."""
    workers.forget(caller, id)


@router.get("/queue")
def list_queue(caller: Admin, paging: Paged) -> Page[QueuedRun]:
    """List the active runs of all projects, and then the waiting ones in their order."""
    return workers.queued(caller, paging)


@router.delete("/queue/{id}", status_code=204)
def evict_run(caller: Admin, id: PathId) -> None:
    """Cancel a run of any project. Its results stay."""
    workers.evict(caller, id)


@router.get("/studies")
def list_going_studies(caller: Admin, paging: Paged) -> Page[QueuedStudy]:
    """List the active studies of all projects, with the resources that their engines take."""
    return studies.listing(caller, paging)


@router.post("/studies/{id}/cancel", status_code=204)
def evict_study(caller: Admin, id: PathId) -> None:
    """Cancel a study of any project. Its results stay."""
    studies.cancel(caller, id)
