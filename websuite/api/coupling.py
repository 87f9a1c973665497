"""The kernels and conduits of a coupled run."""

from fastapi import APIRouter

from life_engine.coupling.description.status import Coupling
from services.runs import coupling
from websuite.api.callers import Calling, PathId

router = APIRouter(prefix="/runs/{id}", tags=["Runs"])


@router.get("/coupling")
def read_coupling(caller: Calling, id: PathId) -> Coupling | None:
    """The graph, each kernel's scale, and who waits for whom. Null unless the run's model is coupled."""
    return coupling.read(caller, id)


@router.post("/swaps", status_code=204)
def swap_kernel(caller: Calling, id: PathId, form: coupling.SwapForm) -> None:
    """At its next step, a kernel hands its state to one of its alternatives. The run's `coupling` shows when."""
    coupling.swap(caller, id, form)
