"""Shows a coupled run's graph and the state of its kernels, and swaps a kernel while the run goes.

`caller` is the user who asks, and `run_id` names a run that they must be allowed to see.
"""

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
    """A request to replace a running kernel by another of its files."""

    kernel: str = Field(max_length=100)
    to: str = Field(max_length=500, description="One of the kernel's files")


def graph_of(session: Session, run: SimulationRun) -> Coupling | None:
    """The coupling graph of the model of `run`, as its check stored it in `session`. None if it is not coupled."""
    graph = (session.get_one(ModelVersion, run.model_id).interface or {}).get("coupling")
    return Coupling.model_validate(graph) if graph else None


def read(caller: Caller, run_id: str) -> Coupling | None:
    """The run's graph with the latest state of its kernels. None if the model is not coupled."""
    run = access.one(caller, SimulationRun, run_id)
    if (graph := graph_of(caller.session, run)) is None:
        return None
    status = read_status(caller.platform.files.run(run.id) / RESULTS) or graph
    if run.ended_at:  # an engine that was killed could not say so
        status.end()
    return status


def swap(caller: Caller, run_id: str, form: SwapForm) -> None:
    """Ask the engine for the swap in `form`, and commit an audit record. It does not wait for the swap.

    Needs the right to edit. Raises Conflict if the model is not coupled, or its kernels are not running.
    """
    run = access.one(caller, SimulationRun, run_id, Right.EDIT)
    results = caller.platform.files.run(run.id) / RESULTS
    if graph_of(caller.session, run) is None:
        raise Conflict("This run's model is not coupled, so it has no kernels to swap.")
    if run.state != RunState.RUNNING or read_status(results) is None:
        raise Conflict("Kernels can be swapped only while they run.")
    request_swap(results, form.kernel, form.to)
    audit.record(caller, "run.swap", run, f"{form.kernel}: {form.to}")
    caller.session.commit()
