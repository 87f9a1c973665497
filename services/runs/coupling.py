"""A coupled run's graph and what its kernels are doing, and the swapping of one of them."""

from __future__ import annotations

from pydantic import Field
from sqlalchemy.orm import Session

from deimos.records import Record
from life_engine.coupling.description.status import Coupling, read_status, request_swap
from services.accounts import audit
from services.errors import Conflict
from services.platform import Caller
from services.projects import access
from services.runs.folders import RESULTS
from services.tables.models import ModelVersion
from services.tables.projects import Right
from services.tables.runs import RunState, SimulationRun


class SwapForm(Record):
    kernel: str = Field(max_length=100)
    to: str = Field(max_length=500, description="One of the kernel's files")


def graph_of(session: Session, run: SimulationRun) -> Coupling | None:
    """As the model's check found it. None unless the model is coupled."""
    graph = (session.get_one(ModelVersion, run.model_id).interface or {}).get("coupling")
    return Coupling.model_validate(graph) if graph else None


def read(caller: Caller, run_id: str) -> Coupling | None:
    run = access.one(caller, SimulationRun, run_id)
    if (graph := graph_of(caller.session, run)) is None:
        return None
    status = read_status(caller.platform.files.run(run.id) / RESULTS) or graph
    if run.ended_at:  # an engine that was killed could not say so
        status.end()
    return status


def swap(caller: Caller, run_id: str, form: SwapForm) -> None:
    run = access.one(caller, SimulationRun, run_id, Right.EDIT)
    results = caller.platform.files.run(run.id) / RESULTS
    if graph_of(caller.session, run) is None:
        raise Conflict("This run's model is not coupled, so it has no kernels to swap.")
    if run.state != RunState.RUNNING or read_status(results) is None:
        raise Conflict("Kernels can be swapped only while they run.")
    request_swap(results, form.kernel, form.to)
    audit.record(caller, "run.swap", run, f"{form.kernel}: {form.to}")
    caller.session.commit()
