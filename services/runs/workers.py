"""The workers and the queue as an admin sees them: who uses what, but nothing of a run's content.

`caller` must be an admin, which the routes check. `paging` selects a page. An unknown `worker_id` raises NotFound.
"""

from __future__ import annotations

from datetime import datetime

from pydantic import BaseModel, Field
from sqlalchemy import select

from deimos.records import Record
from services.accounts import audit
from services.errors import Conflict, NotFound
from services.etags import begin_edit
from services.platform import Caller
from services.runners.resources import Resources
from services.runs.lifecycle import Step, advance
from services.runs.queue import Queue, is_alive
from services.tables.accounts import User
from services.tables.projects import Project
from services.tables.runs import RunState, SimulationRun, Worker
from services.views import Page, Paging, View, page_of


class WorkerForm(Record):
    """What an admin can change about a worker."""

    draining: bool = Field(description="It finishes its runs, and takes no more")


class WorkerView(View):
    """A worker, with its size and the part of it that runs and studies use."""

    name: str
    runner: str
    alive: bool
    draining: bool
    heartbeat_at: datetime | None
    cpus: float
    memory_mb: int
    free_disk_mb: int
    used_cpus: float
    used_memory_mb: int
    runs: int


class QueuedRun(BaseModel):
    """A waiting or active run of any project, without its content."""

    id: str
    created_at: datetime
    project_id: str
    project_name: str
    user_name: str
    number: int
    state: RunState
    worker: str | None
    resources: Resources
    tick: int
    ticks: int
    waiting_reason: str | None


def _view(caller: Caller, queue: Queue, worker: Worker) -> WorkerView:
    used, runs = queue.used(worker), sum(entry.worker == worker.name for entry in queue.active)
    alive = is_alive(worker, caller.platform.settings)
    return WorkerView(**vars(worker), alive=alive, used_cpus=used.cpus, used_memory_mb=used.memory_mb, runs=runs)


def _worker(caller: Caller, worker_id: str) -> Worker:
    if (worker := caller.session.get(Worker, worker_id)) is None:
        raise NotFound("There is no such worker.")
    return worker


def listing(caller: Caller, paging: Paging) -> Page[WorkerView]:
    """A page of all known workers, alive or not, by name."""
    queue = Queue(caller.session, caller.platform.settings)
    workers = caller.session.scalars(select(Worker).order_by(Worker.name))
    return page_of([_view(caller, queue, worker) for worker in workers], paging)


def read(caller: Caller, worker_id: str) -> WorkerView:
    """The worker, alive or not."""
    return _view(caller, Queue(caller.session, caller.platform.settings), _worker(caller, worker_id))


def change(caller: Caller, worker_id: str, form: WorkerForm) -> WorkerView:
    """Let the worker drain, or take runs again, as `form` says. Commits."""
    begin_edit(caller, lambda: read(caller, worker_id), WorkerForm)
    worker = _worker(caller, worker_id)
    worker.draining = form.draining
    audit.record(caller, "worker.drain" if form.draining else "worker.open", worker)
    caller.session.commit()
    return read(caller, worker_id)


def forget(caller: Caller, worker_id: str) -> None:
    """Delete the row of a worker, and commit. Raises Conflict if the worker is alive."""
    if is_alive(worker := _worker(caller, worker_id), caller.platform.settings):
        raise Conflict("This worker is running. Stop it first.")
    audit.record(caller, "worker.delete", worker)
    caller.session.delete(worker)
    caller.session.commit()


def queued(caller: Caller, paging: Paging) -> Page[QueuedRun]:
    """A page of the active runs, followed by the waiting ones in their order."""
    queue, run = Queue(caller.session, caller.platform.settings), SimulationRun
    ids = [entry.id for entry in (*queue.active, *queue.waiting)]
    shown = ids[paging.offset : paging.offset + paging.limit]
    rows = select(run, Project.name, User.name).join(Project).join(User, User.id == run.user_id)
    found = {
        row.id: QueuedRun(**vars(row), project_name=project, user_name=user, waiting_reason=queue.reason(row.id))
        for row, project, user in caller.session.execute(rows.where(run.id.in_(shown)))
    }
    return Page(items=[found[run_id] for run_id in shown if run_id in found], total=len(ids))


def evict(caller: Caller, run_id: str) -> None:
    """Cancel the run `run_id` of any project, and commit. Raises NotFound if it does not exist or has ended."""
    if (run := caller.session.get(SimulationRun, run_id)) is None or not advance(caller.session, run_id, Step.CANCEL):
        raise NotFound("There is no such run in the queue.")
    audit.record(caller, "run.cancel", run)
    caller.session.commit()
